"""The settings that decide what a table leaves open."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from gateclock.domain.fields import Model

DateOrder = Literal["dmy", "mdy", "ymd"]


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        hint = "use one such as utf-8, cp1252, cp1258 or shift_jis"
        raise ValueError(f"unknown encoding {name!r}; {hint}") from None
    return name


class TableFormat(Model):
    """Each setting is needed only where the file itself does not tell."""

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The code page of a file that is not Unicode, such as `cp1252`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one groups thousands."""
    date_order: DateOrder | None = None
    """Whether `03/04/2026` is in April (`dmy`) or in March (`mdy`)."""
    sheet: str | None = None
    """The name of a workbook's sheet, or of a file in a zip, or its number from 1."""


DEFAULT_FORMAT = TableFormat()


def setting(name: str) -> str:
    """How a message names a setting, for users of both scenarios and flags."""
    return f"`{name}` (under `tables:`, or --{name.replace('_', '-')})"
