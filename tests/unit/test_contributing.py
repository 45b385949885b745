"""The examples of docs/contributing.md, each put where that page says."""

from dataclasses import replace

import pytest

import gateclock
from gateclock.bidders.strategies.catalog import BUILT_IN
from gateclock.runs.folder import RunFolder
from gateclock.runs.tables import day_ahead
from gateclock.runs.tables.catalog import TABLES
from gateclock.runs.verify import verify
from gateclock.settlement.catalog import cycle_payments
from manual import examples
from markets import received, scenario_folder

PAYMENT, COLUMN, BIDDER = examples("contributing.md", "python")


@pytest.fixture
def market(tmp_path):
    units = {
        "town": {"zone": "z", "type": "demand", "forecast": 50},
        "plant": {"zone": "z", "capacity_mw": 100, "price": 20},
    }
    return scenario_folder(tmp_path / "m", units=units, prices={"floor": -10, "cap": 500})


def test_a_payment(market, tmp_path, monkeypatch):
    exec(PAYMENT, names := {})
    monkeypatch.setitem(cycle_payments(), "fee", names["settle"])
    run = gateclock.simulate(market, set={"cycles": 1}, out=tmp_path / "run")
    assert [received(run.ledger, unit, kind="fee") for unit in ("town", "plant")] == [-5, -5]
    assert verify(RunFolder(tmp_path / "run"))


def test_a_column(market, tmp_path, monkeypatch):
    gateclock.simulate(market, out=tmp_path / "older")
    columns = [*day_ahead.PRICES.columns, eval(COLUMN, dict(vars(day_ahead)))]
    monkeypatch.setitem(TABLES, "prices", replace(day_ahead.PRICES, columns=columns))
    assert set(gateclock.simulate(market).prices.above_floor) == {30}
    assert gateclock.open_run(tmp_path / "older").prices.above_floor.isna().all()


def test_a_bidder(market, monkeypatch):
    exec(BIDDER, names := {"__name__": "reluctant"})
    monkeypatch.setitem(BUILT_IN, "reluctant", names["Reluctant"])
    changes = {"units.plant.strategy": "reluctant", "units.plant.options": {"least": 30}}
    assert set(gateclock.simulate(market, set=changes).prices.price) == {30}
