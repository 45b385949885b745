"""Profit, the contracts that reach bidding, and statements."""

import logging
import pickle
from datetime import date

import pandas as pd
import pytest
from typer.testing import CliRunner

import gateclock
from gateclock.reports.summary import summarise
from gateclock.runs.folder import RunFolder
from gateclock_tools.cli import app
from markets import SMALL, received, scenario_folder

HOUR = {
    "cycles": 1,
    "units": {
        "wind": {"zone": "z", "type": "wind", "forecast": 30},
        "plant": {
            "zone": "z",
            "type": "gas",
            "bands": [{"mw": 100, "price": 40}, {"mw": 50, "price": 20}],
            "strategy": "markup",
            "options": {"share": 0.25},
            "flexibility": {"up_mw": 30, "spread": 0.2},
        },
        "town": {"zone": "z", "type": "demand", "forecast": 100, "actual": 110},
    },
    "contracts": {
        "hedge": {"kind": "cfd", "unit": "plant", "counterparty": "town", "price": 55, "mw": 60},
        "aid": {"kind": "tariff", "unit": "wind", "price": 70},
    },
}


def run_of(tmp_path, **keys):
    return gateclock.simulate(scenario_folder(tmp_path / "m", **keys), out=tmp_path / "run")


def by_unit(run):
    return run.economics.dropna(subset="unit").groupby("unit").sum(numeric_only=True, skipna=False)


def test_profit_equals_a_sum_by_hand(tmp_path):
    run = run_of(tmp_path, **HOUR)
    # The plant sells 70 MW at 40 x 1.25 = 50, moves up 10 MW at 60, and is hedged 5 above 50.
    revenue, cost = 70 * 50 + 10 * 60 + 60 * 5, 50 * 20 + 30 * 40
    assert run.economics.drop(columns="day").astype(object).fillna(-1).to_numpy().tolist() == [
        ["wind", "wind", 30, 30 * 70, 0, 30 * 70, 50, 0, 0, 0, 0],
        ["plant", "plant", 80, revenue, cost, revenue - cost, 50, 0, 0, 0, 0],
        ["town", "town", -110, -5600, 0, -5600, 50, 0, 0, 0, 0],
        ["town", -1, 0, -300, 0, -300, -1, 0, 0, 0, 0],
    ]
    assert summarise(RunFolder(tmp_path / "run")).system.iloc[0].to_dict() == {
        "consumer_cost_per_mwh": 5900 / 110,
        "support_cost": 30 * 20,
        "production_cost": cost,
        "curtailed_mwh": 0,
        "shed_mwh": 0,
    }
    assert run.units.iloc[1].tolist()[:4] == ["plant", "plant", "z", "gas"]


def test_curtailment_shed_load_capture_price_and_unknown_cost(tmp_path):
    units = {
        "wind": {"zone": "z", "type": "wind", "forecast": [150, 20]},
        "replayed": {"zone": "z", "capacity_mw": 50, "bids": [{"sell": [[2, 60, 50]]}]},
        "town": {"zone": "z", "type": "demand", "forecast": 100},
    }
    figures = by_unit(run_of(tmp_path, cycles=2, units=units))
    assert (figures.curtailed_mwh["wind"], figures.shed_mwh["town"]) == (50, 30)
    assert figures.capture_price["wind"] == pytest.approx(20 * 1000 / 120)
    assert figures.loc["replayed", ["cost", "profit"]].isna().all()


def test_starts_cost_and_the_dearest_band_extends(tmp_path):
    bands = [{"mw": 60, "price": [10] * 24 + [30] * 24}, {"mw": 40, "price": 20}]
    plant = {"zone": "z", "bands": bands, "actual": 105, "controllable": False}
    plant |= {"strategy": "start_up", "options": {"start_cost": 500}}
    run = run_of(tmp_path, days=2, units=SMALL["units"] | {"own": plant})
    first, second = 24 * (60 * 10 + 45 * 20) + 500, 24 * (40 * 20 + 65 * 30)
    assert run.economics.query("unit == 'own'").cost.tolist() == [first, second]


@pytest.mark.parametrize("late", [{"delay_cycles": 30}, {"delay_cycles": 30, "first_mw": 1}])
def test_a_late_reading_counts_on_its_own_day(tmp_path, late):
    calm = gateclock.simulate(scenario_folder(tmp_path / "calm", days=2))
    metering = {"late": [{"unit": "plant", "day": date(2026, 1, 5), "period": 3} | late]}
    run = run_of(tmp_path, days=2, metering=metering)
    pd.testing.assert_frame_equal(run.economics, calm.economics)


def test_a_reading_that_never_counts_is_the_estimate_that_was_settled(tmp_path):
    calm = gateclock.simulate(scenario_folder(tmp_path / "calm", days=3))
    late = {"unit": "plant", "day": date(2026, 1, 5), "period": 3, "delay_cycles": 60}
    run = run_of(tmp_path, days=3, metering={"late": [late], "correction_days": 1})
    assert run.late_readings.status.tolist() == ["refused"]
    pd.testing.assert_frame_equal(run.economics, calm.economics)


def test_a_participants_rows_add_up_to_its_account():
    run = gateclock.simulate("vietnam", days=1)
    ledger = run.ledger
    for participant, revenue in run.economics.groupby("participant").revenue.sum().items():
        assert revenue == received(ledger, participant)


def supported(tmp_path, terms, cost=5):
    wind = {"zone": "z", "type": "wind", "forecast": 150, "price": cost, "strategy": "break_even"}
    units = {"wind": wind, "plant": SMALL["units"]["plant"], "town": SMALL["units"]["town"]}
    return run_of(tmp_path, cycles=1, units=units, contracts={"aid": {"unit": "wind"} | terms})


@pytest.mark.parametrize(
    ("terms", "price"),
    [
        ({"kind": "premium", "reference": 30}, -25),
        ({"kind": "premium", "reference": 30, "pay_when_negative": False}, 0),
        ({"kind": "premium", "reference": 30, "start": date(2026, 2, 1)}, 5),
        ({"kind": "premium", "reference": 1, "floor": 50, "window": "cycle"}, -100),
        ({"kind": "tariff", "price": 60}, -100),
        ({"kind": "tariff", "price": 4}, 40),
        ({"kind": "cfd", "counterparty": "town", "price": 50, "metered": 0.5}, -40),
        ({"kind": "cfd", "counterparty": "town", "price": 50, "mw": 100}, 5),
    ],
)
def test_a_seller_offers_down_to_where_producing_would_lose_it_money(tmp_path, terms, price):
    assert supported(tmp_path, terms).prices.price.tolist() == [price]


def test_resettle_warns_where_a_changed_contract_could_have_changed_a_bid(tmp_path, caplog):
    run = supported(tmp_path, {"kind": "premium", "reference": 30})
    with caplog.at_level(logging.WARNING):
        run.resettle({"imbalance.pricing": "two_price"})
        assert not caplog.text
        again = run.resettle({"contracts.aid.reference": 40})
    assert "'wind' may bid by its contracts, and 'aid' has changed" in caplog.text
    gain = by_unit(again).profit["wind"] - by_unit(run).profit["wind"]
    assert gain == pytest.approx(10 * by_unit(run).metered_mwh["wind"], abs=0.01)
    assert again.scenario["contracts"]["aid"]["reference"] == 40


def test_a_run_in_memory_is_settled_again_and_pickled(tmp_path):
    run = pickle.loads(pickle.dumps(gateclock.simulate(scenario_folder(tmp_path / "m", **HOUR))))
    again = run.resettle({"contracts.hedge.price": 60}, out=tmp_path / "again")
    assert by_unit(again).profit["plant"] == by_unit(run).profit["plant"] + 60 * 5
    with pytest.raises(gateclock.InputError, match="needs a new run"):
        run.resettle({"seed": 2})


def test_a_statement_by_month_and_an_invoice(tmp_path):
    units = {
        "plant": SMALL["units"]["plant"],
        "<b>": {"zone": "z", "type": "demand", "forecast": 9},
    }
    run_of(tmp_path, start=date(2026, 1, 30), days=3, units=units)
    command = ["statement", str(tmp_path / "run"), "<b>"]
    assert CliRunner().invoke(app, [*command, "--by", "month", "--csv"]).output.splitlines() == [
        "month,kind,unit,contract,mwh,amount",
        "2026-01,energy,<b>,,-432.0,-17280.00",
        "2026-02,energy,<b>,,-216.0,-8640.00",
    ]
    assert "Total: -25,920.00" in CliRunner().invoke(app, [*command, "--by", "day"]).output
    CliRunner().invoke(app, [*command, "--invoice", str(page := tmp_path / "invoice.html")])
    assert "&lt;b&gt; pays 25,920.00 EUR" in page.read_text()
