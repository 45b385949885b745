"""Sweeps, on a real server and real RQ workers."""

import json
import signal

import pandas as pd
import psutil
import pytest

import gateclock as product
from markets import SMALL, scenario_folder
from stack import finished, gateclock, is_gone, started, until

HEDGE = {"hedge": {"kind": "cfd", "unit": "plant", "counterparty": "town", "price": 1, "mw": 60}}
VARY = ("--vary", "contracts.hedge.price=[45, 55]", "--seeds", 2)
# It waits while a file exists, so that a test can catch a run under way, or ends its worker's fork.
STRATEGY = """
import os, pathlib, time

class Slow:
    def __init__(self, hold, fatal=False):
        self.hold, self.fatal = pathlib.Path(hold), fatal

    def bid(self, outlook):
        if self.fatal:
            os.kill(os.getppid(), 9)
        if outlook.contracts["hedge"]["price"][0] == 55 and self.hold.exists():
            self.hold.with_name(f"held-by-{os.getppid()}").touch()
            while self.hold.exists():
                time.sleep(0.02)
        return {"sell": outlook.sell}
"""


@pytest.fixture
def market(tmp_path):
    plant = {"strategy": "mine.py:Slow", "options": {"hold": str(tmp_path / "hold")}}
    units = SMALL["units"] | {"plant": SMALL["units"]["plant"] | plant}
    keys = {"units": units, "contracts": HEDGE, "simulators": {"strategy_timeout_s": 100}}
    folder = scenario_folder(tmp_path / "market", days=2, **keys)
    (folder / "mine.py").write_text(STRATEGY)
    return folder


def assert_as_single_runs(table, market):
    assert table[["case", "seed"]].drop_duplicates().to_numpy().tolist() == [
        [1, 1],
        [1, 2],
        [2, 1],
        [2, 2],
    ]
    sums = ["metered_mwh", "revenue", "cost", "profit"]
    for (price, seed), rows in table.groupby(["contracts.hedge.price", "seed"]):
        alone = product.simulate(market, seed=seed, set={"contracts.hedge.price": price}).economics
        right = alone.groupby(["participant", "unit"], dropna=False, sort=False)[sums].sum()
        assert rows[sums].to_numpy() == pytest.approx(right.to_numpy(), abs=1e-6)


def held_fork(folder):
    return psutil.Process(int(until(lambda: list(folder.glob("held-by-*")))[0].name[8:]))


def test_the_rows_are_those_of_single_runs_on_any_number_of_workers(market, tmp_path):
    done = gateclock("sweep", market, *VARY, "--workers", 2, "--out", out := tmp_path / "sweep")
    assert "runs: 4 of 4" in done.stderr
    table = product.sweep(market, vary={"contracts.hedge.price": [45, 55]}, seeds=2, workers=1)
    pd.testing.assert_frame_equal(table, pd.read_csv(out / "results.csv"))
    zones = pd.read_csv(out / "zones.csv")
    assert (
        zones[["mean_price", "price_std", "highest_price"]].to_numpy().tolist() == [[40, 0, 40]] * 4
    )
    assert table.attrs["zones"] == zones.to_dict("list")
    assert_as_single_runs(table, market)
    assert "Profit of plant" in (out / "index.html").read_text()


@pytest.mark.slow
def test_a_killed_workers_case_is_run_again(market, tmp_path):
    (tmp_path / "hold").touch()
    with started("sweep", market, *VARY, "--workers", 1, "--out", tmp_path / "sweep") as process:
        fork = held_fork(tmp_path)
        fork.parent().kill()
        until(lambda: is_gone(fork))
        (tmp_path / "hold").unlink()
        assert finished(process).returncode == 0
    assert_as_single_runs(pd.read_csv(tmp_path / "sweep/results.csv"), market)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_goes_on_after_an_interruption(market, tmp_path, number):
    command = ("sweep", market, *VARY, "--workers", 1, "--out", out := tmp_path / "sweep")
    (tmp_path / "hold").touch()
    with started(*command) as process:
        held_fork(tmp_path)
        until(lambda: len(list(out.glob("runs/*.json"))) == 2)
        helpers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        assert finished(process).returncode == (1 if number == signal.SIGINT else -9)
    (tmp_path / "hold").unlink()
    until(lambda: all(map(is_gone, helpers)))
    assert "runs: 2 of 2" in gateclock(*command).stderr
    assert_as_single_runs(pd.read_csv(out / "results.csv"), market)


@pytest.mark.slow
def test_a_failed_case_is_reported_and_the_others_are_kept(market, tmp_path):
    vary = ("--vary", "units.plant.options.fatal=[true, false]", "--workers", 1)
    done = gateclock("sweep", market, *vary, "--out", out := tmp_path / "sweep", code=1)
    assert "case 1 (units.plant.options.fatal=true), seed 1: " in done.stderr
    assert set(pd.read_csv(out / "results.csv").case) == {2}
    assert "Failed runs" in (out / "index.html").read_text()
    assert json.loads((out / "sweep.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": {"prices.cap": [500, 30]}}, r"case 2 \(prices.cap=30\).*above `prices.cap`"),
        ({"vary": {"prices.cap": 500}}, "is no list"),
        ({"vary": {"seed": [1]}}, "seeds count from 1"),
        ({"seeds": 0}, "from 1"),
        ({"workers": 0}, "0 with --redis"),
    ],
)
def test_every_case_is_checked_before_the_first_starts(market, tmp_path, arguments, words):
    with pytest.raises(product.InputError, match=words):
        product.sweep(market, **arguments, out=tmp_path / "sweep")
    assert not (tmp_path / "sweep").exists()
