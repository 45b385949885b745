"""A client for load over HTTP. It does so little that one core can play a thousand programs."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from urllib.parse import urlsplit

_TRY_AGAIN = (429, 502, 503, 504)
_REPLY_S, _PAUSE_S = 5, 0.2
_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)
FAILURES = (OSError, EOFError, asyncio.LimitOverrunError)


class Connection:
    """One request at a time. It connects when it has to."""

    def __init__(self, address: str) -> None:
        self._address = urlsplit(address)
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def post(
        self, path: str, token: str, body: bytes, patience_s: float
    ) -> tuple[int, bytes]:
        """The status, or 0 if none came, and the answer. It tries again as the client does."""
        deadline = time.monotonic() + patience_s
        while True:
            # The server closes a connection that is idle, and that is no cause to wait.
            pause_s = 0 if self._streams else _PAUSE_S
            try:
                async with asyncio.timeout(_REPLY_S):
                    status, head, reader = await self._ask(f"POST {path}", token, body)
                    length = _LENGTH.search(head)
                    answer = await reader.readexactly(int(length[1])) if length else b""
                if status not in _TRY_AGAIN:
                    return status, answer
                pause_s = _PAUSE_S
            except FAILURES:
                self.close()
            if time.monotonic() > deadline:
                return 0, b""
            await asyncio.sleep(pause_s)

    async def chunks(self, path: str, token: str) -> AsyncIterator[bytes]:
        """The parts of a streamed answer as they come, until it ends or breaks."""
        with suppress(*FAILURES):
            status, _, reader = await self._ask(f"GET {path}", token, b"")
            while status == 200 and (size := int(await reader.readuntil(b"\r\n"), 16)):
                yield (await reader.readexactly(size + 2))[:-2]
        self.close()

    async def _ask(
        self, line: str, token: str, body: bytes
    ) -> tuple[int, bytes, asyncio.StreamReader]:
        place = self._address
        self._streams = self._streams or await asyncio.open_connection(place.hostname, place.port)
        reader, writer = self._streams
        writer.write(
            f"{line} HTTP/1.1\r\nHost: {place.netloc}\r\nAuthorization: Bearer {token}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n".encode()
            + body
        )
        head = await reader.readuntil(b"\r\n\r\n")
        return int(head[9:12]), head, reader

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None
