"""Real prices from a table, read as any series is, for the days of a run."""

from pathlib import Path

import pandas as pd

from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.loading.series.columns import TIME_COLUMNS
from gateclock.loading.series.reading import SeriesReader
from gateclock.loading.shapes import SeriesFile
from gateclock.loading.sources import Sources


def read_real_prices(
    source: SeriesFile, scenario: Scenario, days: list[Day]
) -> tuple["pd.Series[float]", list[str]]:
    """By each cycle's start, with notes. A day that the file does not cover whole is left out."""
    sources, calendar = Sources(Path()), scenario.calendar
    table, reader = sources.table(source, TIME_COLUMNS), SeriesReader(calendar, scenario.currency)
    prices: dict[int, float] = {}
    said, faults = list[str](), list[InputError]()

    def read(some: list[Day]) -> None:
        try:
            reading = reader.read(table, source, some, ("price",), whole=False)
        except InputError as error:
            # Any fault but a missing row or value is one of the whole file.
            if len(some) == 1 or "has no " not in str(error):
                faults.extend([error] * len(some))
            else:
                read(some[: len(some) // 2])
                read(some[len(some) // 2 :])
            return
        series = Series.model_validate(reading.series)
        for cycles in map(calendar.cycles_of, some):
            prices.update(
                zip((cycle.start_us for cycle in cycles), series.over(cycles), strict=True)
            )
        said.append(reading.description)

    read(days)
    if not prices:
        raise faults[0]
    notes = [*sources.notes, *said[:1]]
    if faults:
        notes.append(f"warning: {len(faults):,} of {len(days):,} days are left out. {faults[0]}")
    starts = pd.to_datetime(list(prices), unit="us", utc=True)
    return pd.Series(list(prices.values()), starts), notes
