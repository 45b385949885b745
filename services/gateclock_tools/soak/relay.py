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
from functools import partial
from pathlib import Path
from urllib.parse import parse_qs, quote, unquote, urlsplit

from gateclock.bus.embedded_group import HOST
from gateclock_services.names import REDIS_VARIABLE

LOSS_S = 0.5
# Before a group of servers, the relay has each one's port on this other loopback address.
RELAY_HOST = "127.0.0.2" if sys.platform == "linux" else "::1"


def url_through(socket: Path, url: str) -> str:
    """The relay's address, with the user, password and database of the server's."""
    parts = urlsplit(url)
    login = parts.netloc.rpartition("@")[0]
    path = "" if parts.scheme == "unix" else parts.path.strip("/")
    query = parts.query if "db" in parse_qs(parts.query) or not path else f"db={path}&{parts.query}"
    return f"unix://{login and login + '@'}{quote(str(socket))}?{query}".rstrip("?&")


class Relay:
    def __init__(self) -> None:
        self._open: set[asyncio.StreamWriter] = set()
        self._losing_until = 0.0

    def drop(self) -> None:
        for writer in self._open:
            writer.transport.abort()

    def lose(self) -> None:
        self._losing_until = time.monotonic() + LOSS_S

    async def join(
        self, url: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        server = urlsplit(url)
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


async def main(kind: str, *places: str) -> None:
    relay = Relay()
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, relay.drop)
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR2, relay.lose)
    if kind == "socket":
        await asyncio.start_unix_server(partial(relay.join, os.environ[REDIS_VARIABLE]), *places)
    else:
        for port in map(int, places):
            await asyncio.start_server(
                partial(relay.join, f"redis://{HOST}:{port}"), RELAY_HOST, port
            )
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
