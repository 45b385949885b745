"""A relay between the test's own processes and Redis, in which the network can be made to fail.

SIGUSR1 drops every connection. SIGUSR2 loses the replies of the next half second: their requests
have been carried out, and their connections stay open but silent.
"""

import asyncio
import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import parse_qs, quote, unquote, urlsplit

from gateclock_services.names import REDIS_VARIABLE

LOSS_S = 0.5


def url_through(socket: Path, url: str) -> str:
    """The relay's address, with the user, password and database of the server's."""
    parts = urlsplit(url)
    login = parts.netloc.rpartition("@")[0]
    path = "" if parts.scheme == "unix" else parts.path.strip("/")
    query = parts.query if "db" in parse_qs(parts.query) or not path else f"db={path}&{parts.query}"
    return f"unix://{login and login + '@'}{quote(str(socket))}?{query}".rstrip("?&")


class Relay:
    def __init__(self, url: str) -> None:
        self._server = urlsplit(url)
        self._open: set[asyncio.StreamWriter] = set()
        self._losing_until = 0.0

    def drop(self) -> None:
        for writer in self._open:
            writer.transport.abort()

    def lose(self) -> None:
        self._losing_until = time.monotonic() + LOSS_S

    async def join(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        server = self._server
        try:
            if server.scheme == "unix":
                replies, requests = await asyncio.open_unix_connection(unquote(server.path))
            else:
                replies, requests = await asyncio.open_connection(
                    server.hostname, server.port or 6379
                )
        except OSError:
            writer.close()
            return
        self._open |= {writer, requests}
        await asyncio.gather(self._copy(reader, requests, False), self._copy(replies, writer, True))
        self._open -= {writer, requests}

    async def _copy(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, lossy: bool
    ) -> None:
        silent = False
        with suppress(OSError):
            while chunk := await reader.read(2**16):
                silent = silent or (lossy and time.monotonic() < self._losing_until)
                if not silent:
                    writer.write(chunk)
                    await writer.drain()
        writer.close()


async def main(socket: str) -> None:
    relay = Relay(os.environ[REDIS_VARIABLE])
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, relay.drop)
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR2, relay.lose)
    await (await asyncio.start_unix_server(relay.join, socket)).serve_forever()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
