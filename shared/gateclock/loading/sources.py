"""The tables that a scenario names, each read once."""

import os
import unicodedata
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from gateclock.domain.errors import InputError
from gateclock.loading.shapes import SeriesFile, SeriesFormat, TableFile
from gateclock.spreadsheets import Column, Table, TableFormat, read_table
from gateclock.spreadsheets.reader import read_all_columns
from gateclock.spreadsheets.translation import Translation

F = TypeVar("F", TableFile, SeriesFile)


class Sources:
    """Reads a scenario's tables, and keeps in `files` the path for each name that it uses."""

    def __init__(self, base: Path) -> None:
        self._base = base
        self._read: dict[object, Table | InputError] = {}
        self.defaults = SeriesFormat()
        self.files: dict[str, Path] = {}

    @property
    def notes(self) -> list[str]:
        tables = (
            table_or_error
            for table_or_error in self._read.values()
            if isinstance(table_or_error, Table)
        )
        return [note for table in tables for note in table.notes]

    def completed(self, source: F) -> F:
        """A table's settings, with those under `tables` filled in where it gives none."""
        missing = {name for name, value in source if value is None}
        completed = source.model_copy(update=self.defaults.model_dump(include=missing))
        # What counts as set is still only what stands beside the file.
        completed.model_fields_set.intersection_update(source.model_fields_set)
        return completed

    def table(self, source: F, columns: Sequence[Column], *, others: bool = False) -> Table:
        fmt = TableFormat(**self.completed(source).model_dump(include={*TableFormat.model_fields}))
        read = (
            read_all_columns
            if isinstance(source, SeriesFile)
            else partial(read_table, others=others, translation=source)
        )
        # A scenario written on Windows should run anywhere.
        name = Path(source.file.replace("\\", "/")).as_posix()
        translation = source.model_dump_json(include={*Translation.model_fields})
        key = name, tuple(fmt), tuple(columns), translation
        if key not in self._read:
            self.files[name] = path = self._path(name)
            try:
                self._read[key] = read(path, columns, fmt, name=name)
            except InputError as error:
                self._read[key] = error
        if isinstance(found := self._read[key], InputError):
            raise found
        return found

    def _path(self, name: str) -> Path:
        """A named file's path, whether its accents are composed or apart on the disk."""
        paths = [self._base / unicodedata.normalize(form, name) for form in ("NFC", "NFD")]
        return next(filter(os.path.exists, [self._base / name, *paths]), self._base / name)
