"""The tables `units` and `economics`."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from gateclock.domain.scenario import Scenario
from gateclock.economics.energy import energy_by_day
from gateclock.economics.positions import line_flows
from gateclock.runs.frames import to_frame
from gateclock.runs.recorded import RecordedRun

FIGURES = (
    "metered_mwh",
    "revenue",
    "cost",
    "profit",
    "capture_price",
    "curtailed_mwh",
    "shed_mwh",
)
# The stored tables that they are derived from.
SOURCES = ("prices", "awards", "trades", "activations", "readings", "late_readings", "ledger")
_ENERGIES = ("metered_mwh", "curtailed_mwh", "shed_mwh")
_PARTICIPANT = "participant:"
_POSTING = ["day", "account", "unit", "kind"]


def units_table(scenario: Scenario) -> pd.DataFrame:
    rows = [
        (name, unit.participant or name, unit.zone, unit.type, unit.capacity_mw)
        for name, unit in scenario.units.items()
    ]
    columns = ["unit", "participant", "zone", "type", "capacity_mw"]
    return pd.DataFrame(rows, columns=columns).astype({"capacity_mw": float})


def ledger_sums(run: RecordedRun) -> pd.DataFrame:
    """The sum and count of the postings, by the day that is settled, account, unit and kind."""
    sums = [("amount_minor", "sum"), ("amount_minor", "count")]
    columns = [*_POSTING, "amount_minor"]
    days = (run.read_day(day, "ledger", columns) for day in run.days)
    parts = [table.group_by(_POSTING, use_threads=False).aggregate(sums) for table in days]
    if not parts:
        parts = [run.read("ledger", columns).group_by(_POSTING).aggregate(sums)]
    return to_frame(pa.concat_tables(parts))


def daily_figures(run: RecordedRun, sums: pd.DataFrame | None = None) -> pd.DataFrame:
    """What `totals` adds up. `sums` are the `ledger_sums`, if they are at hand."""
    scenario, days = run.scenario, list(energy_by_day(run))
    units = units_table(scenario)
    names = ("metered_mwh", "cost", "worth", "curtailed_mwh", "shed_mwh")
    energy = units.loc[np.tile(units.index, len(days)), ["participant", "unit", "type"]].assign(
        day=np.repeat(np.array([day.date for day in run.days], dtype=object), len(units)),
        **{name: np.ravel([day[name] for day in days]) for name in names},
    )
    revenue = _revenue(ledger_sums(run) if sums is None else sums, units)
    of_units = energy.merge(revenue, "left", ["day", "participant", "unit"])
    of_others = revenue[revenue["unit"].isna()].assign(**dict.fromkeys(names, 0.0))
    both = pd.concat([of_units, of_others]).fillna({"revenue_minor": 0})
    return both.sort_values("day", kind="stable", ignore_index=True)


def totals(scenario: Scenario, daily: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The `FIGURES` by some of day, participant, unit and type. What is not known stays empty."""
    columns = ["metered_mwh", "revenue_minor", "cost", "worth", "curtailed_mwh", "shed_mwh"]
    sums = daily.groupby(keys, sort=False, dropna=False)[columns].sum(skipna=False)
    revenue = sums["revenue_minor"].astype(float) / 10**scenario.decimals
    sums = sums.round({"cost": scenario.decimals} | dict.fromkeys(_ENERGIES, 6))
    figures = sums.assign(
        revenue=revenue,
        profit=(revenue - sums["cost"]).round(scenario.decimals),
        capture_price=(sums["worth"] / sums["metered_mwh"].replace(0, np.nan)).round(6),
    )
    return figures[list(FIGURES)].reset_index()


def economics_table(run: RecordedRun) -> pd.DataFrame:
    return totals(run.scenario, daily_figures(run), ["day", "participant", "unit"])


def _revenue(sums: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """What an account gets for another owner's unit, as a counterparty, has no unit."""
    ours = sums[sums["account"].str.startswith(_PARTICIPANT)]
    participant = ours["account"].str.removeprefix(_PARTICIPANT)
    is_own = ours["unit"].map(units.set_index("unit")["participant"]) == participant
    marked = ours.assign(participant=participant, unit=ours["unit"].where(is_own))
    by_unit = marked.groupby(["day", "participant", "unit"], sort=False, dropna=False)
    return by_unit["amount_minor_sum"].sum().reset_index(name="revenue_minor")


DERIVED: dict[str, Callable[[RecordedRun], pd.DataFrame]] = {
    "units": lambda run: units_table(run.scenario),
    "economics": economics_table,
    "line_flows": line_flows,
}
