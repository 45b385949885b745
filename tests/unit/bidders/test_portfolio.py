import pytest

import gateclock
from gateclock.loading import load_scenario
from manual import examples
from markets import SMALL, scenario_folder

CODE = examples("strategies.md", "python")[1]


def market(folder, code=CODE, **of_second):
    plant = {"zone": "z", "capacity_mw": 30, "participant": "firm", "strategy": "mine.py:Owner"}
    units = {"first": plant | {"price": 10}, "second": plant | {"price": 20} | of_second}
    scenario_folder(folder, cycles=1, units=SMALL["units"] | units)
    (folder / "mine.py").write_text(code)
    return folder


def test_one_object_bids_for_all_of_an_owners_units(tmp_path):
    sold = gateclock.simulate(market(tmp_path / "m")).awards.groupby("unit").mw.sum()
    assert (sold["first"], sold.get("second", 0)) == (30, 0)


def test_a_portfolio_cannot_bid_for_anothers_unit(tmp_path):
    code = "class Owner:\n    def bid_all(self, outlooks):\n        return {'plant': {}}\n"
    run = gateclock.simulate(market(tmp_path / "m", code))
    assert dict(run.awards.query("mw > 0")[["unit", "mw"]].to_numpy()) == {
        "plant": 100,
        "town": 100,
    }


@pytest.mark.parametrize(
    ("method", "meant"),
    [
        ("bid_all_balancing", "bid_balancing_all"),
        ("bid_reserves_all", "bid_reserve_all"),
        ("bid_reserve_all", None),
        ("bid_price", None),
    ],
)
def test_a_method_that_no_market_calls_is_warned_of(tmp_path, method, meant):
    code = f"{CODE}\n    def {method}(self, outlooks):\n        return {{}}\n"
    warnings = " ".join(load_scenario(market(tmp_path / "m", code)).warnings)
    assert ("no market calls" in warnings) == bool(meant)
    assert not meant or f"{method} of mine.py:Owner; did you mean {meant!r}?" in warnings


def test_the_units_of_a_portfolio_have_the_same_options(tmp_path):
    with pytest.raises(gateclock.InputError, match="one object bids for both"):
        gateclock.simulate(market(tmp_path / "m", options={"share": 1}))
