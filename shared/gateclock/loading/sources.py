"""The tables that a scenario names, each read once."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from gateclock.domain.errors import InputError
from gateclock.loading.shapes import TableFile
from gateclock.tables import Column, Table, TableFormat, read_table


class Sources:
    """`files` maps the names that the scenario uses to paths."""

    def __init__(self, base: Path, defaults: TableFormat) -> None:
        self._base = base
        self._defaults = defaults.model_dump()
        self._read: dict[object, Table | InputError] = {}
        self.files: dict[str, Path] = {}

    @property
    def notes(self) -> list[str]:
        tables = (each for each in self._read.values() if isinstance(each, Table))
        return [note for table in tables for note in table.notes]

    def table(self, source: TableFile, columns: Sequence[Column], *, others: bool = False) -> Table:
        own = source.model_dump(include=set(self._defaults), exclude_none=True)
        fmt = TableFormat(**self._defaults | own)
        # A scenario written on Windows should run anywhere.
        name = Path(source.file.replace("\\", "/")).as_posix()
        key = name, tuple(fmt), tuple(columns)
        if key not in self._read:
            self.files[name] = path = self._path(name)
            try:
                self._read[key] = read_table(path, columns, fmt, name=name, others=others)
            except InputError as error:
                self._read[key] = error
        if isinstance(found := self._read[key], InputError):
            raise found
        return found

    def _path(self, name: str) -> Path:
        """The name's accents may be composed in the scenario and apart on the disk."""
        paths = [self._base / unicodedata.normalize(form, name) for form in ("NFC", "NFD")]
        return next(filter(os.path.exists, [self._base / name, *paths]), self._base / name)
