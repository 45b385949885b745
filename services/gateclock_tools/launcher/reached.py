"""Keeps in the run folder how far the server had come, so that `resume` notices if it went back."""

import json
from contextlib import suppress

from gateclock.bus.run import Bus
from gateclock.bus.server_watch import Reached
from gateclock.runs.folder import RunFolder

_FILE = "reached.json"


def keep_reached(folder: RunFolder, bus: Bus) -> None:
    """An older note, or none, only makes a loss harder to notice."""
    with suppress(OSError):
        (draft := folder.path / f".{_FILE}").write_text(json.dumps(bus.watch.reached._asdict()))
        draft.replace(folder.path / _FILE)


def recall_reached(folder: RunFolder, bus: Bus) -> None:
    """Before the bus has connected."""
    with suppress(OSError, ValueError, TypeError):
        bus.watch.reached = Reached(**json.loads((folder.path / _FILE).read_bytes()))


def forget_reached(folder: RunFolder) -> None:
    (folder.path / _FILE).unlink(missing_ok=True)
