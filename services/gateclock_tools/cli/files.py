"""Commands that work on users' files, without a server."""

import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from gateclock.domain.errors import InputError
from gateclock_tools.cli.flags import DateOrder, Decimal, Encoding, Sheet
from gateclock_tools.cli.live import warn

if TYPE_CHECKING:
    import pandas as pd

    from gateclock.tables import TableFormat

_CLEARED = ("prices", "awards", "flows", "orders")


def clear(
    source: Annotated[str, Argument(metavar="BIDS|SCENARIO", help="A bid table or a scenario.")],
    links: Annotated[Path | None, Option(metavar="FILE", help="A bid table's links.")] = None,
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
    from gateclock.tables.csv_out import claim_for_tables, write_csv, write_tables

    rules = {"price_rule": price_rule, "tie_rule": tie_rule}
    given: dict[str, str] = {key: rule for key, rule in rules.items() if rule}
    if not is_scenario(source):
        form = _table_format(encoding, decimal, date_order, sheet)
        tables = _clear_table(Path(source), links, given, form)
    elif links:
        raise InputError("--links goes with a bid table; a scenario has its own `links`")
    else:
        tables = _clear_scenario(source, given)
    if out:
        claim_for_tables(out, _CLEARED)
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
    from gateclock.frames.match import match_files
    from gateclock.tables.csv_out import claim_for_tables, write_tables

    trades, book, notes = match_files(orders, links, _table_format(encoding, decimal, None, sheet))
    warn(notes)
    claim_for_tables(out, ("trades", "book"))
    write_tables(out, {"trades": [trades], "book": [book]})
    print(f"Trades: {len(trades):,}. Orders left in the book: {len(book):,}. Written to {out}.")


def _clear_table(
    bids: Path, links: Path | None, rules: dict[str, str], form: "TableFormat"
) -> dict[str, "pd.DataFrame"]:
    from gateclock.domain.zone_names import misspelt_zones
    from gateclock.frames.bid_tables import read_bids, read_links
    from gateclock.frames.clear import clear

    tables = [read_bids(bids, form), *([read_links(links, form)] if links else [])]
    warn([note for table in tables for note in table.attrs["notes"]])
    cleared = clear(*tables, **rules)  # type: ignore[arg-type]
    by_zone = tables[0].groupby("zone", observed=True)["side"].unique()
    sides = dict(zip(by_zone.index, by_zone, strict=True))
    linked = {zone for table in tables[1:] for zone in (*table["from"], *table["to"])}
    warn([f"{bids}: {warning}" for warning in misspelt_zones(sides, sorted(linked))])
    _warn_of_gap("the auction", cleared.gap)
    return {name: getattr(cleared, name) for name in _CLEARED}


def _clear_scenario(source: str, rules: dict[str, str]) -> dict[str, "pd.DataFrame"]:
    from gateclock.loading import load_scenario
    from gateclock.results import Run
    from gateclock.runs.in_memory import RunInMemory
    from gateclock.runs.simulating import simulate_into

    loaded = load_scenario(
        source, settings=[f"day_ahead.{key}={rule}" for key, rule in rules.items()]
    )
    warn(loaded.warnings)
    simulate_into(memory := RunInMemory(loaded.scenario), loaded.scenario)
    run = Run(memory)
    for day, gap in run["gates"].dropna(subset="gap")[["day", "gap"]].itertuples(index=False):
        _warn_of_gap(str(day), gap)
    return {name: run[name] for name in _CLEARED}


def _warn_of_gap(auction: str, gap: float) -> None:
    if gap:
        warn(
            [
                f"{auction}: the search among orders stopped at its limit; the gap is at most "
                f"{gap:,.2f}"
            ]
        )


def import_(
    kind: Annotated[Literal["jepx", "omie", "rts-gmlc"], Argument(help="Whose files these are.")],
    source: Annotated[Path, Argument(metavar="SOURCE", help="Their file or folder.")],
    out: Annotated[Path, Option(metavar="SCENARIO", help="The scenario folder to make.")],
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
) -> None:
    """Turn an exchange's published files into a scenario."""
    name = kind.replace("-", "_")
    importer = getattr(import_module(f"gateclock.importers.{name}"), f"import_{name}")
    for note in importer(source, out, _table_format(encoding, decimal, date_order, sheet)):
        print(note, file=sys.stderr)
    print(out)


def _table_format(
    encoding: str | None, decimal: str | None, date_order: str | None, sheet: str | None
) -> "TableFormat":
    from pydantic import ValidationError

    from gateclock.domain.bids import first_error
    from gateclock.tables import TableFormat

    flags = {"encoding": encoding, "decimal": decimal, "date_order": date_order, "sheet": sheet}
    try:
        return TableFormat.model_validate({key: given for key, given in flags.items() if given})
    except ValidationError as error:
        raise InputError(f"--{first_error(error)}") from None
