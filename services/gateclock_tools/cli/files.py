"""Commands that work on users' files, without a server."""

import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from gateclock.domain.errors import InputError
from gateclock.domain.logs import DAY_AHEAD
from gateclock_tools.cli.flags import DateOrder, Decimal, Encoding, Sheet
from gateclock_tools.cli.warnings import warn

if TYPE_CHECKING:
    import pandas as pd

    from gateclock.spreadsheets import TableFormat

_CLEARED = ("prices", "awards", "flows", "orders")


def clear(
    source: Annotated[str, Argument(metavar="BIDS|SCENARIO", help="A bid table or a scenario.")],
    links: Annotated[Path | None, Option(metavar="FILE", help="A bid table's links.")] = None,
    lines: Annotated[Path | None, Option(metavar="FILE", help="Lines, for nodal prices.")] = None,
    security: Annotated[Literal["n-1"] | None, Option(help="Also after any line's loss.")] = None,
    domain: Annotated[Path | None, Option(metavar="FILE", help="A flow-based domain.")] = None,
    price_rule: Annotated[
        Literal["lowest", "highest", "midpoint"] | None, Option(help="Default: lowest.")
    ] = None,
    tie_rule: Annotated[
        Literal["pro_rata", "time", "listed"] | None, Option(help="Default: pro_rata.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write prices, awards, flows and orders here.")
    ] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
) -> None:
    """Clear the day-ahead auction once, and print the prices as CSV."""
    from gateclock.loading import is_scenario
    from gateclock.spreadsheets.csv_out import claim_for_tables, write_csv, write_tables

    rules = {"price_rule": price_rule, "tie_rule": tie_rule}
    given: dict[str, str] = {key: rule for key, rule in rules.items() if rule}
    if not is_scenario(source):
        form = _table_format(encoding, decimal, date_order, sheet)
        tables = _clear_table(Path(source), (links, lines, domain), security, given, form)
    elif links or lines or security or domain:
        key = "links" if links else "lines" if lines else "security" if security else "domain"
        raise InputError(f"--{key} goes with a bid table; a scenario has its own `{key}`")
    else:
        tables = _clear_scenario(source, given)
    if out:
        claim_for_tables(out, _CLEARED, list(tables))
        write_tables(out, {name: [table] for name, table in tables.items()})
    write_csv(tables["prices"], sys.stdout)


def match(
    orders: Annotated[Path, Argument(metavar="ORDERS", help="A table of orders.")],
    out: Annotated[Path, Option(metavar="DIR", help="Write trades.csv and book.csv here.")],
    links: Annotated[Path | None, Option(metavar="FILE", help="The links between zones.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Trade a table of orders continuously, in the order of its rows."""
    from gateclock.dataframes.match import match_files
    from gateclock.spreadsheets.csv_out import claim_for_tables, write_tables

    trades, book, notes = match_files(orders, links, _table_format(encoding, decimal, None, sheet))
    warn(notes)
    claim_for_tables(out, ("trades", "book"))
    write_tables(out, {"trades": [trades], "book": [book]})
    print(f"Trades: {len(trades):,}. Orders left in the book: {len(book):,}. Written to {out}.")


def _clear_table(
    bids: Path,
    grid: tuple[Path | None, Path | None, Path | None],
    security: str | None,
    rules: dict[str, str],
    form: "TableFormat",
) -> dict[str, "pd.DataFrame"]:
    from gateclock.dataframes.bid_tables import read_bids, read_links
    from gateclock.dataframes.clear import clear
    from gateclock.domain.zone_names import line_warnings, misspelt_zones

    steps, lines, domain = read_bids(bids, form), None, None
    links = read_links(grid[0], form) if grid[0] else None
    if grid[1] or grid[2]:
        from gateclock.dataframes.network import read_domain, read_lines

        lines = read_lines(grid[1], form) if grid[1] else None
        domain = read_domain(grid[2], form) if grid[2] else None
    for table in (steps, links, lines, domain):
        warn([] if table is None else table.attrs["notes"])
    cleared = clear(steps, links, lines, security, domain, **rules)  # type: ignore[arg-type]
    by_zone = steps.groupby("zone", observed=True)["side"].unique()
    sides = dict(zip(by_zone.index, by_zone, strict=True))
    linked = {
        *cleared.flows["from"],
        *cleared.flows["to"],
        *(() if domain is None else domain.columns[2:]),
    }
    warn([f"{bids}: {warning}" for warning in misspelt_zones(sides, sorted(linked))])
    if lines is not None:
        rows = list(lines[["name", "from", "to", "mw"]].itertuples(index=False, name=None))
        warn([f"{grid[1]}: {warning}" for warning in line_warnings(rows, sides)])
    _warn_of_gap("the auction", cleared.gap)
    on_grid = ("constraints",) if grid[1] or grid[2] else ()
    return {name: getattr(cleared, name) for name in (*_CLEARED, *on_grid)}


def _clear_scenario(source: str, rules: dict[str, str]) -> dict[str, "pd.DataFrame"]:
    from gateclock.api import Run
    from gateclock.loading import load_scenario
    from gateclock.runs.in_memory import RunInMemory
    from gateclock.runs.recording import simulate_into

    loaded = load_scenario(
        source, settings=[f"day_ahead.{key}={rule}" for key, rule in rules.items()]
    )
    warn(loaded.warnings)
    simulate_into(memory := RunInMemory(loaded.scenario), loaded.scenario)
    run = Run(memory)
    stopped = run["gates"].query("search == 'stopped'")
    for day, gap in stopped[["day", "gap"]].itertuples(index=False):
        _warn_of_gap(str(day), gap)
    tables = {name: run[name] for name in _CLEARED}
    if loaded.scenario.is_central:
        tables["commitment"] = run["commitment"]
    if loaded.scenario.clears_on_grid:
        tables["constraints"] = run["constraints"].query(f"market == '{DAY_AHEAD}'")
    return tables


def _warn_of_gap(auction: str, gap: float) -> None:
    if gap:
        warn([f"{auction}: the search stopped at its limit; the gap is at most {gap:,.2f}"])


def import_(
    kind: Annotated[
        Literal["jepx", "omie", "rts-gmlc", "matpower", "assume", "pglib-uc"],
        Argument(help="Whose files these are."),
    ],
    source: Annotated[Path, Argument(metavar="SOURCE", help="Their file or folder.")],
    out: Annotated[Path, Option(metavar="SCENARIO", help="The scenario folder to make.")],
    nodal: Annotated[bool, Option("--nodal", help="For rts-gmlc: its whole grid.")] = False,
    case: Annotated[
        str | None, Option(metavar="NAME", help="For assume. Default: the first.")
    ] = None,
    timezone: Annotated[
        str | None,
        Option(metavar="ZONE", help="For assume: the zone of its times. Default: UTC."),
    ] = None,
    susceptance: Annotated[
        Literal["matpower", "pglib"] | None, Option(help="For matpower. Default: matpower.")
    ] = None,
    plant_limits: Annotated[
        bool,
        Option(
            "--plant-limits",
            help="For rts-gmlc and matpower: keep minimum outputs. For rts-gmlc also fuels, "
            "start costs, and minimum up and down times.",
        ),
    ] = False,
    central: Annotated[
        bool,
        Option("--central", help="For rts-gmlc: commit its plants centrally, with their limits."),
    ] = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
) -> None:
    """Turn an exchange's or another tool's files into a scenario."""
    options: dict[str, object] = {}
    for flag, value, owners in (
        ("case", case, ["assume"]),
        ("timezone", timezone, ["assume"]),
        ("nodal", nodal, ["rts-gmlc"]),
        ("central", central, ["rts-gmlc"]),
        ("susceptance", susceptance, ["matpower"]),
        ("plant_limits", plant_limits, ["rts-gmlc", "matpower"]),
    ):
        if value and kind not in owners:
            commands = " and ".join(f"`import {owner}`" for owner in owners)
            raise InputError(f"--{flag.replace('_', '-')} is for {commands}")
        options |= {flag: value} if value else {}
    name = kind.replace("-", "_")
    importer = getattr(import_module(f"gateclock.importers.{name}"), f"import_{name}")
    for note in importer(
        source, out, _table_format(encoding, decimal, date_order, sheet), **options
    ):
        print(note, file=sys.stderr)
    print(out)


def _table_format(
    encoding: str | None, decimal: str | None, date_order: str | None, sheet: str | None
) -> "TableFormat":
    from pydantic import ValidationError

    from gateclock.domain.bids import first_error
    from gateclock.spreadsheets import TableFormat

    flags = {"encoding": encoding, "decimal": decimal, "date_order": date_order, "sheet": sheet}
    try:
        return TableFormat.model_validate({key: given for key, given in flags.items() if given})
    except ValidationError as error:
        raise InputError(f"--{first_error(error)}") from None
