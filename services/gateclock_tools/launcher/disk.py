"""Keeps a run whole while the disk of its folder is full."""

import shutil

from gateclock.bus import embedded, lifecycle
from gateclock.bus.state import View
from gateclock_tools.launcher.stack import Stack

# Below the first, bids are refused. Below the second, the embedded server takes no write at all.
_FOR_BIDS_BYTES, _FOR_WRITES_BYTES = 16 * 2**20, 2 * 2**20


class DiskWatch:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self.full = self._stopped_writes = False

    def look(self) -> None:
        """It needs no answer from the server."""
        servers = self._stack.servers
        self.full = self._free_bytes() < _FOR_BIDS_BYTES
        if servers and self.full:
            embedded.release_reserve(servers.root)
        no_room = self.full and self._free_bytes() < _FOR_WRITES_BYTES
        self._stopped_writes |= no_room
        if servers and self._stopped_writes:
            servers.set_read_only(read_only=no_room)

    def tell_gates(self, view: View) -> None:
        if self.full != ("halt" in view.fields):
            lifecycle.halt(self._stack.bus, "the market's disk is full" if self.full else None)

    @property
    def troubles(self) -> list[str]:
        trouble = f"the disk of {self._stack.folder.path} is full, so bids are refused"
        return [trouble] if self.full else []

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._stack.folder.path).free
