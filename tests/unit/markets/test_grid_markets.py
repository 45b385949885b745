"""Scenarios on a grid: redispatch, nodal prices in every auction, and ramps."""

import pytest

import gateclock
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import received, scenario_folder

LINES = [
    {"name": "ac", "from": "a", "to": "c", "reactance": 1, "mw": 140},
    {"name": "ab", "from": "a", "to": "b", "reactance": 1, "mw": 200},
    {"name": "bc", "from": "b", "to": "c", "reactance": 1, "mw": 200},
]
FLEXIBLE = {"flexibility": {"up_mw": 100, "down_mw": 100, "spread": 0}}
UNITS = {
    "coal": {"zone": "a", "capacity_mw": 400, "price": 20} | FLEXIBLE,
    "gas": {"zone": "b", "capacity_mw": 300, "price": 50} | FLEXIBLE,
    "load": {"zone": "c", "type": "demand", "forecast": 300},
}


def nodal(folder, **changes):
    keys = {"zones": ["a", "b", "c"], "lines": LINES, "units": UNITS, "cycles": 3}
    return scenario_folder(folder / "market", **keys | changes)


def test_redispatch_leaves_no_overload_and_reaches_the_cost_of_nodal_prices(tmp_path):
    at_cost = {"units.gas.flexibility.spread": 0}
    run = gateclock.simulate("grid", set=at_cost, out=tmp_path / "run")
    assert set(run.prices.price) == {20}
    assert run.line_flows.groupby("line").mw.max()["west-city"] == 140
    assert (run.line_flows.mw.abs() <= run.line_flows.limit_mw).all()
    # Eight hours of 150 MW of coal, and sixteen of 120 MW of coal and 180 MW of gas.
    assert received(run.ledger, "load") == -8 * 150 * 20 - 16 * (120 * 20 + 180 * 50)
    assert verify(RunFolder(tmp_path / "run"))


def test_the_bundled_gas_plant_gains_only_from_being_redispatched():
    profit = gateclock.simulate("grid").economics.set_index("unit").profit
    assert (profit["gas"], profit["coal"]) == (16 * 180 * (60 - 50), 0)


def test_an_overload_that_the_offers_cannot_relieve_is_reduced_and_reported():
    run = gateclock.simulate("grid", set={"units.gas.capacity_mw": 50})
    assert set(run.constraints.mw) == {round(250 * 2 / 3 + 50 / 3, 3)}
    assert set(run.constraints.limit_mw) == {140}


def test_the_operator_receives_the_congestion_rent(tmp_path):
    run = gateclock.simulate(nodal(tmp_path), out=tmp_path / "run")
    assert run.prices.price.tolist() == [20, 50, 80] * 3
    assert [received(run.ledger, unit) / 3 for unit in UNITS] == [2400, 9000, -24000]
    assert run.ledger[run.ledger.account.str.startswith("operator")].amount.sum() == 3 * 90 * 140
    assert verify(RunFolder(tmp_path / "run"))


def test_balancing_keeps_the_line_within_its_limit(tmp_path):
    units = UNITS | {"load": UNITS["load"] | {"actual": 310}}
    run = gateclock.simulate(nodal(tmp_path, units=units), out=tmp_path / "run")
    assert run.activations.query("period == 1").set_index("unit").mw.abs().to_dict() == {
        "coal": 10,
        "gas": 20,
    }
    assert run.balancing.query("period == 1").price.tolist() == [20, 50, 80]
    assert verify(RunFolder(tmp_path / "run"))


def test_an_intraday_auction_trades_only_on_what_the_lines_have_left(tmp_path):
    bids = {"coal": [{"sell": [[1, 20, 50]]}], "spare": [{"buy": [[1, 500, 50], [2, 500, 50]]}]}
    bids["gas"] = [{"sell": [[1, 50, 50]]}]
    market = {"kind": "intraday_auction", "opens": "D-1 14:00", "closes": "D-1 15:00"}
    units = UNITS | {
        "load": UNITS["load"] | {"forecast": 200},
        "spare": {
            "zone": "c",
            "type": "demand",
            "forecast": 50,
            "price": 1,
        },
    }
    folder = nodal(tmp_path, units=units, markets={"id": market | {"replayed": bids}})
    run = gateclock.simulate(folder, out=tmp_path / "run")
    # 6.667 MW are left on the line: a third of 20 MW from gas.
    assert run.trades.set_index("unit").mw.to_dict() == {"gas": 20, "spare": -20}
    assert verify(RunFolder(tmp_path / "run"))


def test_a_ramp_holds_a_cheap_plant_back(tmp_path):
    units = {
        "coal": {"zone": "z", "capacity_mw": 400, "price": 20, "ramp_mw": 50},
        "gas": {"zone": "z", "capacity_mw": 300, "price": 50},
        "load": {"zone": "z", "type": "demand", "forecast": [100] + [300] * 23},
    }
    market = scenario_folder(tmp_path / "m", units=units, cycles=6)
    run = gateclock.simulate(market, out=tmp_path / "run")
    assert run.awards.query("unit == 'coal'").mw.tolist() == [100, 150, 200, 250, 300, 300]
    assert verify(RunFolder(tmp_path / "run"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines": [LINES[0] | {"to": "cc"}]}, r"lines.*'cc'"),
        ({"lines": [LINES[0] | {"reactance": 0}]}, r"reactance.*is 0"),
        ({"markets": {"x": {"kind": "continuous", "opens": "D-1 15:00"}}}, "grid"),
    ],
)
def test_what_a_grid_cannot_have_is_refused(tmp_path, changes, message):
    with pytest.raises(gateclock.InputError, match=message):
        gateclock.simulate(nodal(tmp_path, **changes))
