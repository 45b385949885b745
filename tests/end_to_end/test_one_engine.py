"""`simulate` against the live market, and a third market from end to end."""

import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import gateclock as product
from browser import browser
from digests import digests
from gateclock.bus import lifecycle
from gateclock.domain.bids import Bid
from gateclock.engine.simulation import Simulation
from gateclock.runs.folder import RunFolder
from intraday import IDA1, UNITS, intraday_folder
from manual import examples
from markets import SMALL, STEADY, received, scenario_folder
from own_contracts import assert_twins_agree, twin_market
from stack import bus_of, finished, gateclock, is_gone, service_process, sign_ins, started, until

STRATEGY = """import random
class Mine:
    def bid(self, outlook):
        rise = outlook.memory["rise"] = outlook.memory.get("rise", 0) + random.randrange(9)
        return {"sell": [(period, price + rise, mw) for period, price, mw in outlook.sell]}
"""
GUEST = {"zone": "z", "external": True, "capacity_mw": 50, "markets": ["ida1"]}
LABEL = "Intraday auction ida1 2026-01-05"
# The plant buys 30 MW back, if anyone is cheaper than its own 40.
BUY_BACK = IDA1 | {"replayed": {"plant": [{"buy": [[1, 35, 30]]}]}}


def play_with_kills(market, out):
    """Kills a service every four cycles of the first two days."""
    services = ["markets", "participants", "metering", "clock", "settlement", "balancing"] * 2
    random.Random(1).shuffle(services)
    with started("run", market, "--speed", "max", "--out", out) as process:
        with bus_of(out) as bus:
            for cycle, service in zip(range(0, 48, 4), services, strict=True):
                until(lambda cycle=cycle: bus.view().head("settlement") >= cycle)
                victim = until(lambda service=service: service_process(bus, service))
                victim.kill()
                until(lambda victim=victim: is_gone(victim))
        end = finished(process)
    assert end.returncode == 0, end.stderr


@pytest.mark.slow
def test_a_plants_state_outlasts_kills_and_midnight(tmp_path):
    flexibility = {"up_mw": 15, "down_mw": 15}
    steam = {"capacity_mw": 100, "price": 20, "min_mw": 40, "ramp_mw": 15, "stop_mw": 45}
    steam |= {"min_up_hours": 9, "min_down_hours": 7, "initial_mw": 0, "start_cost": 500}
    units = {
        "steam": steam | {"flexibility": flexibility, "outage_rate": 0.5},
        "lake": {"type": "hydro", "capacity_mw": 30, "price": 5, "energy_mwh": 200, "inflow": 6},
        "plant": SMALL["units"]["plant"],
        "town": {"type": "demand", "forecast": {"daily": [8, 8, 90, 130, 60, 120]}, "error": 0.05},
    }
    reserve = {"kind": "reserve", "opens": "D-1 00:10", "closes": "D-1 00:40", "up_mw": {"z": 20}}
    market = scenario_folder(
        tmp_path / "market",
        days=3,
        units={name: unit | {"zone": "z"} for name, unit in units.items()},
        markets={"reserve": reserve, "ida1": IDA1},
        metering={"late_share": 0.1, "correction_days": 1},
    )
    play_with_kills(market, live := tmp_path / "live")
    product.simulate(market, out=tmp_path / "simulated")
    assert digests(live) == digests(tmp_path / "simulated")
    readings = product.open_run(live).readings.query("unit == 'steam'")
    assert readings.query("period == 1 and day > day.min()").limit.notna().any()
    assert readings.minutes_on_or_off.nunique() > 8
    gateclock("verify", live)


@pytest.mark.slow
def test_simulate_gives_the_run_folder_of_a_live_run_with_kills(tmp_path):
    units = UNITS | {
        "gas": UNITS["gas"]
        | {"strategy": "mine.py:Mine", "flexibility": {"up_mw": 20, "down_mw": 20}},
        "city": UNITS["city"] | {"error": 0.05, "forecast": {"daily": [50, 100]}},
        "battery": {
            "zone": "south",
            "type": "storage",
            "capacity_mw": 5,
            "energy_mwh": 12,
            "strategy": "storage",
            "flexibility": {"up_mw": 5, "down_mw": 5, "spread": 0.01},
        },
    }
    market = intraday_folder(tmp_path / "market", units=units, days=3, metering={"late_share": 0.1})
    (market / "mine.py").write_text(STRATEGY)
    live = tmp_path / "live"
    play_with_kills(market, live)
    done = gateclock("simulate", market, "--out", tmp_path / "simulated")
    assert digests(live) == digests(tmp_path / "simulated")
    run = product.open_run(live)
    assert len(run.trades) == 12
    assert run.readings.charge_mwh.nunique() > 10
    assert "battery" in set(run.activations.unit)
    assert (live / "scenario.json").read_text() == (
        tmp_path / "simulated/scenario.json"
    ).read_text()
    assert "days: 3 of 3" in done.stderr
    assert "ida1, south" in gateclock("summary", live).stdout
    assert "Traded after the day-ahead" in (tmp_path / "simulated/report.html").read_text()
    gateclock("verify", live)


@pytest.mark.slow
def test_a_stopped_simulation_resumes(tmp_path):
    market, out = scenario_folder(tmp_path / "market", days=60), tmp_path / "run"
    with started("simulate", market, "--out", out) as process:
        until((out / "days/2026-01-06").is_dir)
        process.send_signal(signal.SIGINT)
        end = finished(process)
    assert (end.returncode, "gateclock resume" in end.stderr) == (1, True)
    gateclock("resume", out)
    assert "Verified 60 days" in gateclock("verify", out).stdout


@pytest.mark.slow
def test_an_outside_unit_trades_intraday_and_one_that_does_not_is_shown_none(tmp_path):
    other = {"zone": "z", "external": True, "capacity_mw": 5, "reports_done": True}
    units = SMALL["units"] | {"guest": GUEST | {"reports_done": True}, "other": other}
    market = scenario_folder(
        tmp_path / "market", units=units, cycles=1, speed="max", markets={"ida1": BUY_BACK}
    )
    bid, out = Bid(auction="ida1-2026-01-05", unit="guest", sell=[(1, 20, 60)]), tmp_path / "run"
    with started("run", market, "--out", out, "--linger", 600) as process:
        links = sign_ins(process, 3)
        with (
            product.connect(links["Trading page of guest"], patience_s=60) as guest,
            product.connect(links["Trading page of other"], patience_s=60) as others,
        ):
            others.done("da-2026-01-05")
            auction = next(
                e.auction for e in guest.events() if e.auction and e.auction.id == bid.auction
            )
            assert (auction.label, auction.rules.takes_orders) == (LABEL, False)
            assert (
                "does not trade in ida1"
                in others.submit(bid.model_copy(update={"unit": "other"})).reason
            )
            assert guest.submit(bid).accepted
            guest.done(bid.auction)
            others.done("bal-2026-01-05-1")
            seen = {event.auction.market for event in others.events() if event.auction}
            assert (
                seen
                == {each.market for each in others.auctions(auction.day)}
                == {"day_ahead", "balancing"}
            )
            [award] = guest.awards(auction.day)
            assert (award.market, award.mw, award.price, award.clipped_mw) == ("ida1", 30, 20, 10)
            assert [price.price for price in others.market_prices(auction.day)] == [20]
    run = product.open_run(out)
    assert received(run.ledger, "guest") == 600
    simulation = Simulation(RunFolder(out).scenario)
    while getattr(simulation.advance(), "auction", None) != bid.auction:
        pass
    simulation.submit(bid)
    [record] = simulation.days()
    assert record.results["ida1"][0].cycles[0].trades == [
        ("guest", 30_000, None),
        ("plant", -30_000, None),
    ]


@pytest.mark.slow
def test_a_person_bids_in_an_intraday_auction_on_the_page(tmp_path):
    keys = {
        "units": STEADY | {"guest": GUEST},
        "cycles": 2,
        "speed": 1,
        "markets": {"ida1": BUY_BACK | {"opens": "D-1 11:30", "closes": "D-1 21:00"}},
    }
    market, out = scenario_folder(tmp_path / "market", **keys), tmp_path / "run"
    with (
        browser() as (open_page, errors),
        started("run", market, "--out", out, "--linger", 600) as process,
    ):
        links = sign_ins(process, 2)
        room, desk = open_page(links["Control room"]), open_page(links["Trading page of guest"])
        with bus_of(out) as bus:
            lifecycle.set_speed(bus, 4000)
            until(lambda: all(bus.view().head(f"sent:ida1:{shard}") for shard in (0, 1)))
            lifecycle.set_speed(bus, 1)
            expect(desk.locator("#auction")).to_have_text(LABEL)
            desk.get_by_label("Price, EUR/MWh").fill("20")
            desk.get_by_label("MW", exact=True).fill("60")
            desk.keyboard.press("Enter")
            expect(desk.locator("#receipt")).to_contain_text(f"for guest, {LABEL}")
            lifecycle.set_speed(bus, 40_000)
        expect(desk.locator("#awards")).to_contain_text("30 (no room for 10)")
        expect(desk.locator("#bill")).to_contain_text("2026-01-05 come to 600.00 EUR")
        expect(room.locator("#markets")).to_contain_text("ida1")
        expect(room.locator("#traded")).to_contain_text("Sold, MW")
        room.get_by_role("link", name="Curves").click()
        room.locator("#curve-market").select_option("ida1")
        expect(room.locator("#curves")).to_contain_text("Crossing: 30.0 MW at 20")
        assert errors == []


@pytest.mark.slow
def test_rq_info_lists_a_run_whatever_prefix_the_user_has_and_sigusr1_hangs_nothing(tmp_path):
    market = scenario_folder(
        tmp_path / "market", units=STEADY, cycles=2, speed=1, markets={"ida1": BUY_BACK}
    )
    out, theirs = tmp_path / "run", os.environ | {"RQ_KEY_PREFIX": "mine"}
    with started("run", market, "--out", out, env=theirs) as process:
        with bus_of(out) as bus:
            [command] = examples("operations.md", "sh")
            variables = {
                "PATH": str(Path(sys.executable).parent),
                "GATECLOCK_REDIS": json.loads((out / "live.json").read_text())["redis"],
            }

            def listing():
                return subprocess.check_output(command, shell=True, env=variables, text=True)

            until(lambda: "4 workers, 4 queues" in listing())
            assert f"idle {bus.run}-ida1" in listing()
            assert bus.redis.keys("mine*") == []
            for child in psutil.Process(process.pid).children():
                if "balancing" in " ".join(child.cmdline()):
                    child.send_signal(signal.SIGUSR1)
            lifecycle.set_speed(bus, 50_000)
        end = finished(process)
    assert (end.returncode, "restarted" in end.stderr) == (0, False), end.stderr


@pytest.mark.slow
def test_own_contracts_live_with_kills_and_late_readings(tmp_path):
    market, live = twin_market(tmp_path / "market", markets={"ida1": IDA1}), tmp_path / "live"
    play_with_kills(market, live)
    product.simulate(market, out=tmp_path / "simulated")
    assert digests(live) == digests(tmp_path / "simulated")
    assert_twins_agree(product.open_run(live).ledger)
    gateclock("verify", live, "--run-code")


@pytest.mark.slow
def test_a_live_run_stops_at_a_failing_contract_and_goes_on_once_it_is_mended(tmp_path):
    market, out = twin_market(tmp_path / "market"), tmp_path / "run"
    good = (market / "mine.py").read_text()
    fails_on_31st = good.replace("self.mw *", "self.mw / (cycles.start[0].day != 31) *")
    (market / "mine.py").write_text(fails_on_31st)
    end = gateclock("run", market, "--speed", "max", "--out", out, code=1)
    assert "for 2026-01-31: mine.py, line 23: `settle` returned nan" in end.stderr
    (market / "mine.py").write_text(good)
    gateclock("resume", out)
    assert_twins_agree(product.open_run(out).ledger)
    gateclock("verify", out, "--run-code")
