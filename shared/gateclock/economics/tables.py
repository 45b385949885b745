"""The tables `units` and `economics`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gateclock.domain.scenario import Scenario
from gateclock.economics import line_flows
from gateclock.economics.profit import DayProfit, profit_by_day
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.tables.kinds import ENERGY, MONEY, NUMBER, POWER, PRICE, TEXT, WHOLE, in_unit
from gateclock.runs.tables.table import DAY, Column


class Derived(NamedTuple):
    """A table that is worked out when it is asked for, so every run folder has it."""

    meaning: str
    columns: Sequence[Column]
    build: Callable[[RecordedRun], pd.DataFrame]


_UNIT_COLUMNS = [
    Column("unit", TEXT, "The unit"),
    Column("participant", TEXT, "Its owner"),
    Column("zone", TEXT, "Its zone"),
    Column("type", TEXT, "Its technology"),
    Column("capacity_mw", POWER, "Its capacity, if it has one"),
]
_FIGURE_COLUMNS = [
    Column(
        "metered_mwh",
        ENERGY,
        "By the last reading that counted, or else the estimate. Consuming is negative",
    ),
    Column(
        "revenue",
        MONEY,
        "All that its owner's account got for it. A correction counts on the day that it corrects, "
        "and a window's payment on the window's last day",
    ),
    Column("cost", MONEY, "What [its energy cost](results.md#economics)"),
    Column("profit", MONEY, "Revenue less cost"),
    Column(
        "capture_price",
        PRICE,
        "The day-ahead price, or a pool's SMP, weighted by metered energy. For a store, by what "
        "it gave",
    ),
    Column("curtailed_mwh", ENERGY, "Of wind and solar: what was available and not produced"),
    Column(
        "shed_mwh",
        ENERGY,
        "Of demand: what was [shed](market-rules.md#the-physical-world). "
        "It is empty in a folder of version 1",
    ),
    Column("starts", WHOLE, "How often a generator went from off to on"),
    Column("co2_t", in_unit(NUMBER, "t"), "The CO2 from its fuel"),
]
FIGURES = tuple(column.name for column in _FIGURE_COLUMNS)
_AMOUNTS = ("metered_mwh", "priced_mwh", "curtailed_mwh", "shed_mwh", "co2_t")
_OF_ENERGY = (*_AMOUNTS, "cost", "worth", "starts")


def units_table(scenario: Scenario) -> pd.DataFrame:
    rows = [
        (name, unit.participant or name, unit.zone, unit.type, unit.capacity_mw)
        for name, unit in scenario.units.items()
    ]
    columns = [column.name for column in _UNIT_COLUMNS]
    return pd.DataFrame(rows, columns=columns).astype({"capacity_mw": float})


def daily_figures(run: RecordedRun, sums: pa.Table | None = None) -> pd.DataFrame:
    """What `totals` adds up. `sums` are the `ledger_sums`, if they are at hand."""
    return figures_of(run.scenario, list(profit_by_day(run, sums)))


def figures_of(scenario: Scenario, days: Sequence[DayProfit]) -> pd.DataFrame:
    """A row for each day and unit. What a participant gets as a counterparty has no unit."""
    units = units_table(scenario)
    of_units = units.loc[np.tile(units.index, len(days)), ["participant", "unit", "type"]].assign(
        day=np.repeat(np.array([profit.day.date for profit in days], dtype=object), len(units)),
        revenue_minor=np.ravel([profit.revenue_minor for profit in days]),
        **{name: np.ravel([getattr(p.energy, name) for p in days]) for name in _OF_ENERGY},
    )
    rows = [(p.day.date, *pair) for p in days for pair in p.as_counterparty.items()]
    if not rows:
        return of_units.reset_index(drop=True)
    others = pd.DataFrame(rows, columns=["day", "participant", "revenue_minor"])
    both = pd.concat([of_units, others.assign(**dict.fromkeys(_OF_ENERGY, 0))])
    return both.sort_values("day", kind="stable", ignore_index=True)


def totals(scenario: Scenario, daily: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The `FIGURES` by some of day, participant, unit and type. What is not known stays empty."""
    columns = ["revenue_minor", *_OF_ENERGY]
    sums = daily.groupby(keys, sort=False, dropna=False)[columns].sum(skipna=False)
    revenue = sums["revenue_minor"].astype(float) / 10**scenario.decimals
    sums = sums.round({"cost": scenario.decimals} | dict.fromkeys(_AMOUNTS, 6))
    figures = sums.assign(
        revenue=revenue,
        profit=(revenue - sums["cost"]).round(scenario.decimals),
        capture_price=(sums["worth"] / sums["priced_mwh"].replace(0, np.nan)).round(6),
    )
    return figures[list(FIGURES)].reset_index()


def economics_table(run: RecordedRun) -> pd.DataFrame:
    return totals(run.scenario, daily_figures(run), ["day", "participant", "unit"])


DERIVED = {
    "units": Derived("The scenario's units.", _UNIT_COLUMNS, lambda run: units_table(run.scenario)),
    "economics": Derived(
        "What each unit earned and spent on each day.",
        [
            DAY,
            Column("participant", TEXT, "The unit's owner"),
            Column("unit", TEXT, "It is empty for what a participant pays as a counterparty"),
            *_FIGURE_COLUMNS,
        ],
        economics_table,
    ),
    "line_flows": Derived("The flow on each line.", line_flows.COLUMNS, line_flows.line_flows),
}
