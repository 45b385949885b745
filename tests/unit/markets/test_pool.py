"""A pool's SMP, constrained-on pay, CfD and corrections, against sums by hand."""

from datetime import date

import pytest

import gateclock
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import received, scenario_folder

# The link holds coal to 50 MW, so oil runs. With no links, coal's first band would meet the load.
UNITS = {
    "coal": {"zone": "n", "bands": [{"mw": 100, "price": 20}, {"mw": 100, "price": 30}]},
    "oil": {"zone": "s", "capacity_mw": 100, "price": 90, "flexibility": {"up_mw": 50}},
    "sun": {"zone": "s", "type": "solar", "forecast": 30, "actual": 20},
    "city": {"zone": "s", "type": "demand", "forecast": 110},
}
HEDGE = {"kind": "cfd", "unit": "coal", "counterparty": "city", "price": 45, "mw": 40}


def pool(tmp_path, day_ahead=(), **changes):
    keys = {"zones": ["n", "s"], "links": [{"from": "n", "to": "s", "mw": 50}], "units": UNITS}
    keys |= {"cycles": 1, "contracts": {"hedge": HEDGE}, "capacity": {"price": 2}}
    keys |= {"day_ahead": {"pricing": "ex_post", **dict(day_ahead)}}
    run = gateclock.simulate(
        scenario_folder(tmp_path / "m", **keys | changes), out=tmp_path / "run"
    )
    verify(RunFolder(tmp_path / "run"))
    return run


def test_smp_constrained_on_pay_and_a_cfd(tmp_path):
    run = pool(tmp_path)
    ledger = run.ledger
    assert run.prices.price.tolist() == [20, 90]
    assert run.market_prices[["market", "price"]].to_numpy().tolist() == [["ex_post", 20]] * 2
    assert set(ledger.kind) == {"energy", "constrained_on", "capacity", "cfd"}
    # Oil is scheduled for 30 MW, and called for the 10 that the sun lacks.
    assert received(ledger, "oil") == 40 * 90 + 40 * 2
    assert received(ledger, "coal") == 50 * (20 + 2) + 40 * (45 - 20 - 2)
    assert received(ledger, "city") == -(110 * (20 + 2) + 40 * (90 - 20) + 40 * (45 - 20 - 2))


def test_the_cap_on_smp_and_settling_again_with_another(tmp_path):
    run = pool(tmp_path, {"smp_cap": 15})
    assert received(run.ledger, "coal", kind="constrained_on") == 50 * (20 - 15)
    assert run.resettle({"day_ahead.smp_cap": 99}).market_prices.price.tolist() == [20, 20]


@pytest.mark.parametrize(("cycles", "delay", "smp"), [(2, 1, [20]), (26, 25, [30, 20])])
def test_a_revised_reading_prices_the_cycle_again(tmp_path, cycles, delay, smp):
    late = {"unit": "city", "day": date(2026, 1, 5), "period": 1, "first_mw": 130}
    metering = {"late": [late | {"delay_cycles": delay}]}
    run = pool(tmp_path, cycles=cycles, metering=metering)
    first = run.ledger[(run.ledger.day == date(2026, 1, 5)) & (run.ledger.period == 1)]
    as_first_read = first[~first["flags"].str.contains("correction")]
    assert received(as_first_read, "coal") == 50 * (30 + 2) + 40 * (45 - 30 - 2)
    assert received(as_first_read, "operator:imbalance") == 20 * 30
    assert received(first, "coal") == 50 * (20 + 2) + 40 * (45 - 20 - 2)
    assert (received(first, "operator:imbalance"), received(first, "operator:clearing")) == (0, 0)
    prices = run.market_prices
    own = prices[(prices.day == date(2026, 1, 5)) & (prices.period == 1) & (prices.zone == "n")]
    assert own.price.tolist() == smp


def test_a_unit_with_nothing_available_is_left_out(tmp_path):
    run = pool(tmp_path, units=UNITS | {"coal": UNITS["coal"] | {"actual": 0}})
    assert run.market_prices.price.tolist() == [90, 90]


def test_a_pool_has_no_intraday_trading(tmp_path):
    with pytest.raises(gateclock.InputError, match="a pool pays for all of it at SMP"):
        pool(tmp_path, markets={"x": {"kind": "continuous", "opens": "D-1 16:00"}})
