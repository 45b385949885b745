import pyarrow.parquet as pq
import pytest

from gateclock.domain.errors import InputError, RunError
from gateclock.loading import load_scenario
from gateclock.runs.verify import verify
from markets import SMALL, played, recorded, scenario, scenario_folder

PLANT, TOWN = SMALL["units"]["plant"], SMALL["units"]["town"] | {"error": 0}
DEAR = {"zone": "z", "capacity_mw": 500, "price": 90}


def market(plant, **changes):
    return scenario(
        **{"units": {"plant": PLANT | plant, "dear": DEAR, "town": TOWN}, "cycles": 1} | changes
    )


def sold(run, unit="plant"):
    awards = run["awards"][run["awards"].unit == unit]
    return awards.mw.where(awards.side == "sell", -awards.mw)


@pytest.mark.parametrize(
    ("strategy", "share", "price", "mw"), [("markup", 0.25, 50, 100), ("withholding", 0.6, 90, 80)]
)
def test_market_power(strategy, share, price, mw):
    run = played(market({"strategy": strategy, "options": {"share": share}}))
    assert (run["prices"].price[0], sold(run).item()) == (price, mw)


def test_storage_buys_low_and_sells_high_within_its_limits_across_days():
    store = {"zone": "z", "type": "storage", "capacity_mw": 10, "strategy": "storage"}
    store["options"] = {"energy_mwh": 25, "efficiency": 0.8}
    dear_mornings = PLANT | {"price": {"daily": [90, 50, 50, 10]}}
    run = played(scenario(units={"plant": dear_mornings, "town": TOWN, "store": store}, days=3))
    trades = (
        run["awards"].query("unit == 'store'").sort_values("start").merge(run["prices"], on="start")
    )
    charge = trades.mw.where(trades.side == "sell", -0.8 * trades.mw).mul(-1).cumsum()
    assert trades.mw.max() <= 10
    assert charge.min() >= -0.001 and 24.7 < charge.max() <= 25.01
    assert set(trades[trades.side == "buy"].price) == {10}
    assert set(trades[trades.side == "sell"].price) == {90}
    assert trades[trades.side == "sell"].mw.sum() == pytest.approx(50, abs=0.6)


@pytest.mark.parametrize(("start_cost", "mw"), [(24 * 60 * 50 - 1, 60), (24 * 60 * 50 + 1, 0)])
def test_a_thermal_unit_starts_only_if_that_pays(start_cost, mw):
    plant = {
        "capacity_mw": 60,
        "strategy": "start_up",
        "options": {"start_cost": start_cost, "min_mw": 30},
    }
    assert sold(played(market(plant, cycles=24))).tolist() == [mw] * 24


def test_a_search_with_no_round_still_takes_an_order_that_gains():
    plant = {"capacity_mw": 60, "strategy": "start_up", "options": {"start_cost": 4000}}
    run = played(market(plant, cycles=2, day_ahead={"round_limit": 0}))
    assert (sold(run).tolist(), run["gates"].gap[0]) == ([60, 60], 0)


def test_a_search_stopped_at_its_limit_says_so_and_verifies_only_while_valid(tmp_path):
    # If it is taken, it sets the price and cannot pay for its start.
    plant = {"capacity_mw": 101, "strategy": "start_up", "options": {"start_cost": 4000}}
    run = recorded(market(plant, cycles=2, day_ahead={"round_limit": 0}), tmp_path)
    [gate] = run.read("gates").slice(0, 1).to_pylist()
    assert gate["search"] == "stopped"
    assert 2 * 100 * 50 - 4000 <= gate["gap"] <= 2 * 101 * 50 - 4000
    assert run.read("orders")["status"].to_pylist() == ["paradoxically_rejected"]
    assert verify(run)
    orders = run.read("orders")
    pq.write_table(
        orders.set_column(5, "ratio", [[0.5]]), run.day_path(run.days[0]) / "orders.parquet"
    )
    with pytest.raises(RunError, match="breaks their rules"):
        verify(run)


def own(tmp_path, body, **changes):
    plant = PLANT | {"strategy": "mine.py:Mine", "standing_bid": {"sell": [[77, 200]]}}
    folder = scenario_folder(tmp_path / "market", units={"plant": plant, "town": TOWN}, **changes)
    (folder / "mine.py").write_text(f"class Mine:\n    def bid(self, outlook):\n        {body}\n")
    return folder


def test_a_users_strategy_sees_the_past_and_keeps_its_memory(tmp_path):
    body = (
        "import numpy; "
        "outlook.memory['days'] = days = outlook.memory.get('days', 0) + numpy.int64(1); "
        "price = days + (outlook.past[-1].prices[0] if outlook.past else 10); "
        "return {'sell': [(period, price, mw) for period, _, mw in outlook.sell]}"
    )
    prices = played(load_scenario(own(tmp_path, body, days=3)).scenario)["prices"]
    assert prices.groupby("day").price.first().tolist() == [11, 13, 16]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1 / 0", "mine.py, line 3: ZeroDivisionError"),
        ("while True: pass", "no answer within strategy_timeout_s, 1 s"),
        ("import os; os._exit(3)", "ended without an answer"),
        ("outlook.memory['seen'] = {1}; return {}", "its `memory` must fit JSON: it holds a set"),
        ("return 5", "it returned 5"),
        ("return {'sell': [(1, 5000, 1)]}", "above the cap"),
    ],
)
def test_a_strategy_that_fails_falls_back_to_the_standing_bid(tmp_path, caplog, body, cause):
    timeout = {"strategy_timeout_s": 1 if "True" in body else 100}
    run = played(load_scenario(own(tmp_path, body, cycles=1, simulators=timeout)).scenario)
    assert run["prices"].price.tolist() == [77]
    assert cause in caplog.text


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("mine.py:Mein", "did you mean 'Mine'"),
        ("other.py:Mine", "other.py cannot be read"),
        ("markups", "did you mean 'markup'"),
        ("storage", "plant.energy_mwh: is missing"),
    ],
)
def test_a_wrong_strategy_is_named_before_the_run(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        load_scenario(own(tmp_path, "pass"), settings=[f"units.plant.strategy={setting}"])
