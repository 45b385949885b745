from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pytest
from hypothesis import given, settings

from gateclock.domain.errors import InputError
from gateclock.runs.resettle import resettle
from markets import SMALL, played, random_markets, received, recorded, scenario

FARM = {"zone": "z", "forecast": 10, "actual": 8}
PREMIUM = {"kind": "premium", "unit": "farm", "reference": 10, "floor": 60, "window": "day"}
CONTRACTS = {
    "premium": PREMIUM | {"unit": "u0", "reference": 3.33},
    "cfd": {"kind": "cfd", "unit": "u0", "counterparty": "owner1", "price": 33.33, "metered": 0.7},
}


def with_reading(days=3, horizon=7, **late):
    late = [{"unit": "farm", "day": "2026-01-05", "period": 24} | late] if late else []
    return played(
        scenario(
            units=SMALL["units"] | {"farm": FARM},
            days=days,
            contracts={"c": PREMIUM},
            capacity={"price": 3},
            metering={"late": late, "correction_days": horizon},
        )
    )


def totals(run):
    sums = (
        run["ledger"].groupby(["day", "period", "kind", "account"], dropna=False).amount_minor.sum()
    )
    return sums[sums != 0]


def test_a_revision_corrects_its_cycle_and_a_window_that_is_already_settled():
    run = with_reading(first_mw=5, delay_cycles=30)
    corrections = run["ledger"][run["ledger"]["flags"].str.contains("correction")]
    assert set(corrections.day) == {date(2026, 1, 5)}
    assert set(corrections.entry.str[:12]) == {"20260107-006"}
    assert received(corrections, "farm", kind="premium", period=24) == 3 * 10
    assert received(corrections[corrections.period.isna()], "farm") == 3 * (60 - 40 - 10)
    pd.testing.assert_series_equal(totals(run), totals(with_reading()))


def test_a_missing_reading_is_estimated_from_telemetry_and_flagged():
    ledger = with_reading(days=2, delay_cycles=2)["ledger"]
    estimated = ledger.query(
        "flags == 'estimated' and account == 'participant:farm' and period == 24"
    )
    assert estimated.set_index("kind").quantity.to_dict() == {
        "capacity": 8,
        "imbalance": -2,
        "premium": 8,
    }


@pytest.mark.parametrize(
    ("delay", "status", "premium"), [(24, "used", 3840), (25, "refused", 3780)]
)
def test_a_reading_behind_the_horizon_is_refused(delay, status, premium):
    run = with_reading(horizon=1, first_mw=5, delay_cycles=delay)
    assert run["late_readings"].status.tolist() == [status]
    assert received(run["ledger"], "farm", kind="premium", day=date(2026, 1, 5)) == premium


@given(random_markets())
@settings(max_examples=25)
def test_resettling_with_no_change_gives_the_same_ledger(keys):
    late = [{"unit": "u0", "day": "2026-01-05", "period": 1, "first_mw": 3}]
    capacity = {"price": 1.11, "basis": "schedule", "margin": 0.03}
    market = scenario(
        **keys | {"contracts": CONTRACTS, "capacity": capacity, "metering": {"late": late}}
    )
    with TemporaryDirectory() as folder:
        run = recorded(market, Path(folder, "a"))
        assert resettle(run, market, Path(folder, "b"), []).read("ledger") == run.read("ledger")


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"day_ahead": {"tie_rule": "time"}}, "day_ahead.tie_rule"),
        ({"balancing": {"short_price": 5}}, "balancing.short_price"),
        ({"seed": 2}, "seed"),
        ({"capacity": {"price": 1, "basis": "schedule"}}, "capacity.basis"),
    ],
)
def test_resettle_refuses_what_would_have_changed_the_clearing(tmp_path, changes, key):
    run = recorded(scenario(cycles=1), tmp_path / "a")
    with pytest.raises(InputError, match=f"--set {key}: .* needs a new run"):
        resettle(run, scenario(cycles=1, **changes), tmp_path / "b", [])
    assert not (tmp_path / "b").exists()
