"""A sweep's folder. A run's result is kept under what decides it, so a sweep can go on or grow."""

import fcntl
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gateclock.domain.errors import InputError
from gateclock.runs.folder import claim_folder

_ABOUT = {"format": "gateclock-sweep", "version": 1}


class SweepFolder:
    """The folder that keeps the result of each run of a sweep, by digest and seed.

    `digest` stands for a case's whole scenario and the release that plays it.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._about = path, path / "sweep.json"
        if not self._about.is_file():
            claim_folder(path)
            self._about.write_text(json.dumps(_ABOUT) + "\n")
        if _read(self._about) != _ABOUT:
            raise InputError(f"{self._about}: is no sweep of version 1; choose another --out")
        (path / "runs").mkdir(exist_ok=True)

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._about.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.path}: a sweep is still going there") from None
            yield

    def result(self, digest: str, seed: int) -> dict[str, Any] | None:
        """A run's result, or None if its file is missing or cut short and it must be played."""
        return _read(self._file(digest, seed))

    def keep(self, digest: str, seed: int, result: dict[str, Any]) -> None:
        self._file(digest, seed).write_text(json.dumps(result))

    def _file(self, digest: str, seed: int) -> Path:
        return self.path / "runs" / f"{digest}-{seed}.json"


def _read(file: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
