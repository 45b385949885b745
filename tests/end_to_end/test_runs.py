import signal
from datetime import UTC, datetime

import pandas as pd
import psutil
import pytest

from gateclock.bus import lifecycle
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.domain.calendar import to_us
from gateclock.loading import load_scenario
from markets import STEADY, played, received, scenario_folder
from stack import (
    bus_of,
    exported,
    finished,
    gateclock,
    is_gone,
    ledger_csv,
    live,
    service_process,
    started,
    until,
)


@pytest.mark.slow
def test_one_seed_gives_one_ledger_however_the_units_are_dealt_out(tmp_path):
    flags = ("--seed", 7, "--set", "day_ahead.tie_rule=time")
    first = live(tmp_path / "a", "vietnam", *flags)
    live(tmp_path / "b", "vietnam", *flags, "--set", "simulators.processes=3")
    assert ledger_csv(tmp_path / "a") == ledger_csv(tmp_path / "b")
    assert first["gates"].refused.sum() == 0
    for seed in (7, 8):
        market = load_scenario("vietnam", {"seed": seed}, ["day_ahead.tie_rule=time"]).scenario
        in_one_process = played(market)["ledger"].amount.tolist()
        assert (in_one_process == first["ledger"].amount.tolist()) == (seed == 7)


@pytest.mark.slow
@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_a_day_of_clock_change_settles_in_full(tmp_path, day, hours):
    folder = scenario_folder(tmp_path / "market", timezone="Europe/Rome", start=day)
    run = live(tmp_path / "run", folder)
    assert run["balancing"].period.tolist() == list(range(1, hours + 1))
    assert run["prices"].start.nunique() == hours
    assert received(run["ledger"], "plant", kind="energy") == hours * 100 * 40


@pytest.mark.slow
@pytest.mark.parametrize("day", ["20240729", "20250115"])
def test_a_jepx_day_gives_the_published_prices(tmp_path, real_data, day):
    source = real_data / "jepx" / f"spot_bid_curves_{day}.csv"
    gateclock("import", "jepx", source, "--out", tmp_path / "jepx")
    summary = pd.read_csv(real_data / "jepx" / "spot_summary.csv")
    published = summary[summary.iloc[:, 0].str.replace("/", "") == day].iloc[:, 5]
    assert len(published) == 48
    prices = live(tmp_path / "run", tmp_path / "jepx")["prices"]
    assert prices.price.tolist() == (published * 1000).round().tolist()


@pytest.mark.slow
def test_the_gate_holds_while_the_clock_service_is_stopped(tmp_path):
    units = STEADY | {"guest": {"zone": "z", "external": True}}
    folder = scenario_folder(tmp_path / "market", units=units, cycles=2, speed=1)
    out = tmp_path / "run"
    with started("run", folder, "--set", "simulators.late_share=1", "--out", out) as process:
        with bus_of(out) as bus:
            client, gate = RedisClient(bus), bus.timetable.gate("day_ahead", 0)
            until(lambda: bus.view().head("opened:day_ahead"))
            (clock := service_process(bus, "clock")).suspend()
            before = client.submit(Bid(auction=gate.auction, unit="guest", sell=[(1, 1, 7)]))
            lifecycle.set_speed(bus, 6000)
            until(lambda: all(bus.view().head(f"sent:day_ahead:{shard}") for shard in (0, 1)))
            after = client.submit(Bid(auction=gate.auction, unit="guest", sell=[(1, 1, 9)]))
            assert (bus.view().head("closed:day_ahead"), bus.view().head("day_ahead")) == (1, 0)
            clock.resume()
            lifecycle.set_speed(bus, 50_000)
        end = finished(process)
    assert end.returncode == 0, end.stderr
    assert (before.accepted, after.refusal) == (True, "late")
    run = exported(out)
    assert run["awards"].query("unit == 'guest'").mw.tolist() == [7]
    revisions = run["bids"].query("id == 'sim-late' and auction == @gate.auction")
    assert revisions.status.tolist() == ["late", "late"]
    assert (run["gates"].close_lag_ms >= 0).all()
    assert "\x1b" not in end.stdout + end.stderr
    assert "postings sum to 0.00 EUR" in end.stdout


@pytest.mark.parametrize(
    "number",
    [
        signal.SIGINT,
        *(pytest.param(n, marks=pytest.mark.slow) for n in (signal.SIGTERM, signal.SIGKILL)),
    ],
)
def test_a_signal_leaves_no_process_behind(tmp_path, number):
    out = tmp_path / "run"
    with started("run", "balancing-paper", "--now", "--out", out) as process, bus_of(out) as bus:
        assert abs(bus.view().market_us - to_us(datetime.now(UTC))) < 60 * 10**6
        children = psutil.Process(process.pid).children(recursive=True)
        service_process(bus, "metering").suspend()
        process.send_signal(number)
        end = finished(process)
    assert len(children) >= 9
    if number == signal.SIGKILL:
        until(lambda: all(map(is_gone, children)))
    else:
        assert all(map(is_gone, children))
        assert (end.returncode, f"stopped by {number.name}" in end.stderr) == (1, True)
