"""Writes tables as UTF-8 CSV that a spreadsheet opens safely."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TextIO

import pandas as pd

from gateclock.domain.errors import InputError

_FORMULA_START = r"^([=+\-@\t\r])"


def write_csv(frame: pd.DataFrame, target: TextIO, *, header: bool = True) -> None:
    """Times are ISO 8601 with their offset. Text that would be a formula gets a `'` before it."""
    columns = {}
    for name, column in frame.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            columns[name] = iso_times(column)
        elif isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
            columns[name] = column.astype("str").str.replace(_FORMULA_START, r"'\1", regex=True)
        else:
            columns[name] = column
    pd.DataFrame(columns).to_csv(target, index=False, header=header, lineterminator="\n")


def iso_times(column: "pd.Series[pd.Timestamp]") -> "pd.Series[str]":
    codes, moments = pd.factorize(column)
    texts = pd.array([moment.isoformat() for moment in moments], dtype="str")
    return pd.Series(texts.take(codes, allow_fill=True), index=column.index)


def claim_for_tables(folder: Path, names: Sequence[str], more: Sequence[str] = ()) -> None:
    """Make the folder. A whole earlier set of these tables is replaced; a lone namesake is not.

    A set is whole without the `more` tables, which an earlier release did not write.
    """
    present = [file for name in (*names, *more) if (file := folder / f"{name}.csv").exists()]
    if present and not {file.stem for file in present} >= set(names):
        raise InputError(f"{present[0]}: exists, and would be overwritten; choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; give a folder as --out") from None


def write_tables(folder: Path, tables: Mapping[str, Iterable[pd.DataFrame]]) -> None:
    """A file for each table, written part by part so that a long run needs little memory."""
    for name, parts in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            for number, part in enumerate(parts):
                write_csv(part, file, header=not number)
