"""What a worker does with one case and seed. All that it needs comes with the job."""

import gc
import logging
from collections.abc import Sequence
from contextlib import closing
from importlib.metadata import version
from typing import Any

import pyarrow as pa

from gateclock.bus.sweep_worker import note_progress, work
from gateclock.domain.calendar import Day
from gateclock.domain.errors import RunError
from gateclock.domain.scenario import Scenario
from gateclock.economics.profit import SOURCES, ledger_sums
from gateclock.economics.system import system_figures
from gateclock.economics.tables import daily_figures, totals, units_table
from gateclock.engine.simulation import Simulation
from gateclock.runs.frames import to_frame
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.recording import record_days

_RELEASE = version("gateclock")


def play(scenario_json: str, seed: int, release: str) -> dict[str, Any]:
    """`economics` over the run, the zones' and the system's figures, and the first warning."""
    if release != _RELEASE:
        raise RunError(f"the worker has gateclock {_RELEASE}, and the sweep {release}")
    scenario = Scenario.model_validate_json(scenario_json).changed(seed=seed)
    note_progress()
    warnings = _FirstWarning()
    logging.getLogger("gateclock").addHandler(warnings)
    try:
        with closing(Simulation(scenario, on_progress=note_progress)) as simulation:
            record_days(run := _WatchedRun(scenario), simulation.days(), only=SOURCES)
    finally:
        logging.getLogger("gateclock").removeHandler(warnings)
    sums = ledger_sums(run)
    daily = daily_figures(run, sums)
    rows = totals(scenario, daily, ["participant", "unit"])
    prices = to_frame(run.read("prices", ["zone", "price"]))
    by_zone = prices.groupby("zone")["price"].agg(["mean", "std", "min", "max"])
    zone_of = units_table(scenario).set_index("unit")["zone"]
    co2_t = daily["co2_t"].groupby(daily["unit"].map(zone_of)).sum()
    zones = by_zone.reindex(scenario.zones).assign(co2_t=co2_t).fillna({"co2_t": 0})
    return {
        "rows": rows.astype(object).where(rows.notna(), None).to_numpy().tolist(),
        "system": {"mean_price": float(prices["price"].mean())}
        | system_figures(scenario, daily, sums),
        "zones": zones.round(6).reset_index().to_numpy().tolist(),
        "warning": warnings.text,
    }


class _WatchedRun(RunInMemory):
    """Summing up a long run takes a while, so each day that is read counts as progress."""

    def read_day(self, day: Day, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        note_progress()
        return super().read_day(day, name, columns)


class _FirstWarning(logging.Handler):
    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text = self.text or record.getMessage()


def serve(url: str, *, quiet: bool = False) -> None:
    """Work on a sweep's jobs, after one small market so that no fork imports the solver again."""
    units = {
        "plant": {"zone": "a", "capacity_mw": 2, "price": 1},
        "load": {"zone": "b", "type": "demand", "forecast": 1},
    }
    links = [{"from": "a", "to": "b", "mw": 1}]
    keys = {"zones": ["a", "b"], "links": links, "units": units, "cycles": 1}
    play(Scenario.model_validate(keys).model_dump_json(), 1, _RELEASE)
    gc.freeze()
    work(url, quiet=quiet)
