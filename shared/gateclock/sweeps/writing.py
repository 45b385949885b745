"""Writes a file so that it appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gateclock.domain.errors import RunError


def draft_of(file: Path) -> Path:
    return file.with_name(f".{file.name}.draft")


@contextmanager
def whole(file: Path) -> Iterator[Path]:
    """Gives a path to write to, which then takes the place of `file`."""
    draft = draft_of(file)
    try:
        with writing_to(file):
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(file)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Names the place in an error, which the one for a full disk does not do by itself."""
    try:
        yield
    except OSError as error:
        raise RunError(f"{path}: cannot be written ({error.strerror or error})") from None
