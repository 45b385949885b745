"""`gateclock compare`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from gateclock.domain.errors import InputError
from gateclock_tools.cli.flags import DateOrder, Decimal, Encoding, RunPath, Sheet
from gateclock_tools.cli.recorded import recorded


def compare(
    run: RunPath,
    prices: Annotated[Path, Argument(metavar="PRICES", help="A table of real prices by time.")],
    out: Annotated[Path, Option(metavar="DIR", help="For index.html, and the figures as CSV.")],
    zone: Annotated[str | None, Option(help="Needed if the run has several.")] = None,
    column: Annotated[str | None, Option(help="Needed if the table has several of prices.")] = None,
    timezone: Annotated[
        str | None, Option(help="Of the table's times. Default: the run's.")
    ] = None,
    stamps: Annotated[
        Literal["start", "end"] | None, Option(help="What a row's time marks.")
    ] = None,
    unit: Annotated[str | None, Option(help="Of the prices, such as ct/kWh.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
) -> None:
    """Hold a run's day-ahead prices against real ones."""
    from pydantic import ValidationError

    from gateclock.domain.bids import first_error
    from gateclock.economics.comparison import figures_of, side_by_side
    from gateclock.loading.real_prices import read_real_prices
    from gateclock.loading.shapes import SeriesFile
    from gateclock.reports.comparison_page import error_tables, write_comparison
    from gateclock.spreadsheets.csv_out import write_tables
    from gateclock_tools.printing import print_table

    folder = recorded(run)
    form = {"encoding": encoding, "decimal": decimal, "date_order": date_order, "sheet": sheet}
    times = {"column": column, "timezone": timezone, "stamps": stamps, "unit": unit}
    try:
        source = SeriesFile.model_validate({"file": str(prices)} | form | times)
    except ValidationError as error:
        raise InputError(f"--{first_error(error)}") from None
    real, notes = read_real_prices(source, folder.scenario, folder.days)
    print(*notes, sep="\n", file=sys.stderr)
    figures = figures_of(both := side_by_side(folder, real, zone))
    _claim(out)
    tables = {"figures": figures.to_frame().T, "compared": both.reset_index()}
    write_tables(out, {name: [table] for name, table in tables.items()})
    errors, sides = error_tables(figures)
    print_table(f"Errors, {folder.scenario.currency}/MWh", errors)
    print_table("Prices", sides)
    print(write_comparison(out / "index.html", folder.scenario, both, figures))


def _claim(out: Path) -> None:
    """A new folder, or one that holds only an earlier comparison."""
    from gateclock.runs.folder import claim_folder

    own = {"index.html", "figures.csv", "compared.csv"}
    if not (out.is_dir() and {file.name for file in out.iterdir()} == own):
        claim_folder(out)
