"""A sweep's folder. A run's result is kept under what decides it, so a sweep can go on or grow."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gateclock.domain.errors import InputError
from gateclock.runs.folder import claim_folder
from gateclock.sweeps.writing import draft_of, whole, writing_to

_ABOUT = {"format": "gateclock-sweep", "version": 1}
_ABOUT_TEXT = json.dumps(_ABOUT) + "\n"
_OWN_NAMES = {"sweep.json", "runs", "results.csv", "zones.csv", "index.html"}


class SweepFolder:
    """The folder that keeps the result of each run of a sweep, by digest and seed.

    `digest` stands for a case's whole scenario and the release that plays it.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._about = path, path / "sweep.json"
        if not path.is_dir():
            claim_folder(path)
        # `held` locks `sweep.json`, so a second sweep must not replace the one that a first made.
        with writing_to(path), _locked(path):
            self._start()
        if _read(self._about) != _ABOUT:
            raise InputError(f"{self._about}: is no sweep of version 1; choose another --out")
        with writing_to(path / "runs"):
            (path / "runs").mkdir(exist_ok=True)

    def _start(self) -> None:
        """Write `sweep.json` if it is missing, or if an earlier release left it empty."""
        draft_of(self._about).unlink(missing_ok=True)
        if not self._about.is_file():
            claim_folder(self.path)
        elif self._about.stat().st_size or not {f.name for f in self.path.iterdir()} <= _OWN_NAMES:
            return
        with whole(self._about) as draft:
            draft.write_text(_ABOUT_TEXT)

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
        with whole(self._file(digest, seed)) as draft:
            draft.write_text(json.dumps(result))

    def _file(self, digest: str, seed: int) -> Path:
        return self.path / "runs" / f"{digest}-{seed}.json"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        # Some network file systems cannot lock a folder.
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _read(file: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
