"""Turn the DataFrames of lines or of a flow-based domain into the limits of an auction."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from gateclock.clearing.grid.limits import FlowDomain, Limits
from gateclock.clearing.grid.power_flow import Lines, PowerGrid
from gateclock.dataframes.bid_tables import frame_of
from gateclock.dataframes.columns import FrameColumns, Names, as_text
from gateclock.dataframes.grid_tables import (
    DOMAIN_COLUMNS,
    LINE_COLUMNS,
    domain_columns,
    line_columns,
    with_ptdf,
)
from gateclock.domain.bids import first_error
from gateclock.domain.errors import InputError
from gateclock.domain.network import MAX_NODES, MAX_SECURED_LINES, DomainRow
from gateclock.spreadsheets import TableFormat, read_table


def read_lines(path: Path, fmt: TableFormat) -> pd.DataFrame:
    return frame_of(table := read_table(path, LINE_COLUMNS, fmt), line_columns(table))


def read_domain(path: Path, fmt: TableFormat) -> pd.DataFrame:
    table = read_table(path, DOMAIN_COLUMNS, fmt, others=True)
    return frame_of(table, domain_columns(table))


class NetworkFrames:
    """The DataFrame of lines or of a flow-based domain, with the `zones` that it names."""

    def __init__(
        self, lines: pd.DataFrame | None, security: str | None, domain: pd.DataFrame | None
    ) -> None:
        if security not in (None, "n-1"):
            raise InputError(f"security {security!r} is unknown; give 'n-1', or none")
        if security and lines is None:
            raise InputError("security n-1 needs lines")
        if lines is not None and domain is not None:
            raise InputError("lines and a domain both limit the zones; give one of them")
        self._secure = bool(security)
        self._lines = None if lines is None else FrameColumns(lines, "lines", LINE_COLUMNS)
        table = self._lines
        self.line_ends = [(table, table.names(end)) for end in ("from", "to")] if table else []
        self._rows = [] if domain is None else _domain_rows(domain)
        self.zones = {zone for _, end in self.line_ends for zone in end.distinct}
        self.zones.update(self._rows[0].ptdf if self._rows else ())

    def limits(self, zones: Sequence[str]) -> Limits:
        if len(zones) > MAX_NODES:
            raise InputError(f"a grid has at most {MAX_NODES:,} nodes, not {len(zones):,}")
        if self._lines is None or self._lines.frame.empty:
            return FlowDomain(zones, self._rows)
        if self._secure and len(self._lines.frame) > MAX_SECURED_LINES:
            raise InputError(f"security n-1 is for grids of at most {MAX_SECURED_LINES:,} lines")
        lines = _lines(self._lines, [end for _, end in self.line_ends], zones)
        return PowerGrid(len(zones), lines, secure=self._secure)


def _lines(table: FrameColumns, ends: list[Names], zones: Sequence[str]) -> Lines:
    named = table.names("name")
    source, target = (end.index_in(zones) for end in ends)
    reactance, limit_mw = table.floats("reactance"), table.floats("mw", empty=np.inf)
    shift = table.floats("shift", empty=0) if "shift" in table.frame else np.zeros(len(source))
    for wrong, cause in (
        (pd.Index(named.codes).duplicated(), "the name is taken; give each line its own"),
        (source == target, "a line joins two different nodes"),
        (
            abs(reactance) < 1e-9,
            "reactance is 0; give a small one such as 0.0001, or join the two nodes",
        ),
        (~np.isfinite(reactance + shift), "reactance or shift is not finite; give a number"),
        (limit_mw < 0, "mw is negative; give 0 or more, or leave it empty for no limit"),
    ):
        if wrong.any():
            table.refuse(wrong, cause)
    names = [named.distinct[code] for code in named.codes.tolist()]
    return Lines(names, source, target, reactance, limit_mw, shift)


def _domain_rows(frame: pd.DataFrame) -> list[DomainRow]:
    table, rows = FrameColumns(frame, "domain", DOMAIN_COLUMNS[:2]), []
    for place, cells in enumerate(frame.rename(columns=as_text).to_dict("records")):
        row = {str(key): 0 if pd.isna(cell) else cell for key, cell in cells.items()}
        try:
            name_and_period = {"name": as_text(row["name"]), "period": row.get("period") or None}
            rows.append(
                DomainRow.model_validate(
                    with_ptdf(row) | name_and_period | {"ram_mw": cells["ram_mw"]}
                )
            )
        except ValidationError as error:
            table.refuse(np.arange(len(frame)) == place, first_error(error))
    return rows
