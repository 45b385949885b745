"""A run's day-ahead prices beside real ones."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gateclock.domain.errors import InputError, suggest
from gateclock.domain.scenario import Scenario
from gateclock.runs.frames import to_frame
from gateclock.runs.recorded import RecordedRun


def side_by_side(run: RecordedRun, real: "pd.Series[float]", zone: str | None) -> pd.DataFrame:
    """The columns `simulated` and `real`, by the start of each cycle that has both."""
    zones = run.scenario.zones
    if zone is None and len(zones) > 1:
        raise InputError(f"the run has several zones, so name one; {suggest('', zones)}")
    if zone is not None and zone not in zones:
        raise InputError(f"the run has no zone {zone!r}; {suggest(zone, zones)}")
    prices = to_frame(run.read("prices", ["start", "zone", "price"]))
    simulated = prices[prices["zone"] == (zone or zones[0])].set_index("start")["price"]
    starts = pd.DatetimeIndex(simulated.index)
    both = pd.DataFrame({"simulated": simulated, "real": _by_cycle(run.scenario, real, starts)})
    if both.dropna().empty:
        span = f"{starts[0]:%Y-%m-%d} to {starts[-1]:%Y-%m-%d}"
        raise InputError(
            f"no real price is for a cycle with trade in the run, which is from {span}"
        )
    return both.dropna()


def _by_cycle(
    scenario: Scenario, real: "pd.Series[float]", starts: pd.DatetimeIndex
) -> "pd.Series[float]":
    """Shorter steps are averaged, and a longer one holds for all its cycles."""
    if not isinstance(real, pd.Series) or not isinstance(real.index, pd.DatetimeIndex):
        raise InputError("give the real prices as a pandas Series with times as its index")
    times, zone = real.index, ZoneInfo(scenario.timezone)
    if times.tz is None:
        # Of an hour that the clocks repeat, the first is in summer time.
        times = times.tz_localize(zone, ambiguous=~times.duplicated(), nonexistent="NaT")
    try:
        known = pd.Series(real.to_numpy(float, na_value=np.nan), times.tz_convert(starts.tz))
    except (TypeError, ValueError) as error:
        raise InputError(f"the real prices must be numbers: {error}") from None
    known = known[known.index.notna()].sort_index().replace([np.inf, -np.inf], np.nan)
    if known.index.has_duplicates:
        raise InputError(f"the real prices have {known.index[known.index.duplicated()][0]} twice")
    cycle = pd.Timedelta(minutes=scenario.cycle_minutes)
    gaps = pd.Series(known.index).diff().dropna()
    if (step := gaps.min() if len(gaps) else cycle) < cycle:
        known, step = known.resample(cycle, origin=starts[0]).mean(), cycle
    known.index = pd.DatetimeIndex(known.index).as_unit(starts.unit)
    return known.reindex(starts, method="ffill", tolerance=step - pd.Timedelta(seconds=1))


def figures_of(both: pd.DataFrame) -> "pd.Series[float]":
    """`bias` is the mean of simulated less real. `correlation` is NaN where one never changes."""
    error, varies = both["simulated"] - both["real"], bool((both.nunique() > 1).all())
    figures = {
        "mae": error.abs().mean(),
        "rmse": np.sqrt((error**2).mean()),
        "correlation": both["simulated"].corr(both["real"]) if varies else np.nan,
        "bias": error.mean(),
        "cycles": len(both),
    }
    for name, prices in both.items():
        figures |= {
            f"{name}_mean": prices.mean(),
            f"{name}_std": prices.std(ddof=0),
            f"{name}_negative_cycles": (prices < 0).sum(),
        }
    return pd.Series(figures, dtype=float)
