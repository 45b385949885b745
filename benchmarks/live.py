"""Measure the live market, each figure beside its baseline in the same run, and print Markdown."""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from baselines import bare_timer, empty_rq_job_s, pipelined_xadd_s, small_pyomo_solve_s
from books import Shape
from clearing import hardware, markdown, measure
from over_http import bids_a_second
from release import RELEASE, release_variables
from simulate import COMMAND, timed
from stacks import deadline_to_result_s, playing

from gateclock.bus import intake, lifecycle, presence
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.loading import load_scenario
from gateclock_tools.launcher.stack import Stack
from gateclock_tools.soak.plan import Plan, unit_name
from gateclock_tools.soak.trial import Setting, run_trial

Rows = Iterator[list[str]]


def row(what: str, ours: str, baseline: str, target: str, met: bool | None) -> list[str]:
    return [what, ours, baseline, target, {True: "yes", False: "**no**", None: ""}[met]]


def gate_lag(folder: Path, viewers: int = 0) -> Rows:
    plan = Plan(
        participants=1000,
        steps=6,
        rate=1000,
        arrivals="rush",
        gates=100,
        gate_every_s=1.5,
        viewers=viewers,
    )
    with bare_timer(folder / "run", plan) as timer_ms:
        trial = run_trial(plan, folder, Setting(), lambda _: None)
    gates = trial.folder.read("gates").to_pandas()
    lags = gates[gates.market == "balancing"].close_lag_ms
    ours, bare = (np.quantile(ms, [0.5, 0.99], method="inverted_cdf") for ms in (lags, timer_ms))
    yield row(
        f"Gate lag, {plan.gates} gates rushed by 1,000 units, {viewers} viewers",
        f"p50 {ours[0]:.1f}, p99 {ours[1]:.1f}, least {lags.min():.2f} ms",
        f"Bare timer: p50 {bare[0]:.1f}, p99 {bare[1]:.1f} ms",
        "p99 within 5 ms; never early",
        bool(ours[1] <= bare[1] + 5 and lags.min() >= 0),
    )


def intake_rate(folder: Path) -> Rows:
    """The gate gets the same ready payloads as XADD. The client's own checks are shown apart."""
    with playing(
        Plan(market="day_ahead", participants=1000).scenario(), folder, services=()
    ) as stack:
        bus, auction = stack.bus, stack.bus.timetable.gate("day_ahead", 0).auction
        lifecycle.set_speed(bus, 1)
        lifecycle.steer(bus, "start")
        for steps, count, at_gate, by_client in ((520, 2000, 0.8, 0.6), (4, 20_000, 0.4, 0.42)):
            sell = [(1 + n % 24, 20.25 + n // 24, 12.5) for n in range(steps)]
            seconds = defaultdict(list)
            for repeat in range(7):
                checked, ready = (
                    [
                        Bid(
                            id=f"{kind}{steps}-{repeat}-{n}",
                            auction=auction,
                            unit=unit_name(n % 1000),
                            sell=sell,
                        )
                        for n in range(count)
                    ]
                    for kind in "cr"
                )
                envelopes = intake.seal(bus, auction, ready)
                seconds["xadd"].append(pipelined_xadd_s(bus, [bid.body for bid in envelopes]))
                began = time.perf_counter()
                answers = intake.deliver(bus, auction, envelopes, 10)
                seconds["gate"].append(time.perf_counter() - began)
                began = time.perf_counter()
                receipts = RedisClient(bus).submit_many(checked)
                seconds["client"].append(time.perf_counter() - began)
                if any(answer.refusal for answer in (*answers, *receipts)):
                    sys.exit("a bid was refused")
                bus.redis.delete(bus.key(f"bids:{auction}"))
            xadd, gate, client = (count / statistics.median(taken) for taken in seconds.values())
            what, bare = f"Bids of {len(envelopes[0].body):,} bytes", f"XADD: {xadd:,.0f} a second"
            for how, rate, share in (
                ("at the gate", gate, at_gate),
                ("checked, encoded and sent by one client", client, by_client),
            ):
                ours = f"{rate:,.0f} a second, {rate / xadd:.0%}"
                yield row(f"{what}, {how}", ours, bare, f"{share:.0%}", rate >= share * xadd)


def http_rate(folder: Path) -> Rows:
    rates = bids_a_second(folder)
    bare = f"A bare FastAPI route with XADD: {rates['bare']:,.0f} a second"
    for way, how, times in (("single", "one a request", 0.7), ("batch", "100 a request", 3)):
        ours = f"{rates[way]:,.0f} a second, {rates[way] / rates['bare']:.2f} times"
        what = f"Bids of 1,000 units over HTTP on 32 connections, {how}"
        yield row(what, ours, bare, f"{times} times", rates[way] >= times * rates["bare"])


def million_steps(_: Path) -> Rows:
    shape = Shape(1_000_000)
    ours = deadline_to_result_s(shape, 3)
    theirs = measure(sys.executable, "highspy_by_hand", shape, 3).seconds
    yield row(
        "A million steps, from the deadline to the result",
        f"{ours:.2f} s, {theirs / ours:.1f} times faster",
        f"highspy by hand, clearing alone: {theirs:.2f} s",
        "10 times",
        theirs >= 10 * ours,
    )


def long_run(folder: Path) -> Rows:
    """76 days of `vietnam` in lock-step: the first 30 are timed, and two are weighed."""
    scenario = load_scenario("vietnam", {"speed": "max", "days": 76}).scenario
    memory: dict[int, list[dict[str, int]]] = {45: [], 75: []}
    with playing(scenario, folder / "idle", services=()) as idle:
        job_s, solve_s = empty_rq_job_s(idle.bus.url), small_pyomo_solve_s()
    with playing(scenario, folder / "run") as stack:
        began = month_s = 0.0
        while (view := stack.bus.view()).head("recorded") < 75:
            began = began or (view.status == "running" and time.monotonic())
            month_s = month_s or (view.head("settlement") >= 30 * 48 and time.monotonic() - began)
            if (day := view.head("settlement") // 48 + 1) in memory:
                memory[day].append(weigh(stack))
            time.sleep(0.1)
    cycle_s, base_s = month_s / (30 * 48), 2 * job_s + solve_s
    yield row(
        "One cycle of `vietnam` at `--speed max`",
        f"{cycle_s * 1000:.1f} ms, {cycle_s / base_s:.1f} times; 30 days in {month_s:.0f} s",
        f"Two empty RQ jobs of {job_s * 1000:.1f} ms, a Pyomo solve of {solve_s * 1000:.1f} ms",
        "2 times",
        cycle_s <= 2 * base_s,
    )
    for name in memory[45][0]:
        early, late = (
            statistics.median(sample[name] for sample in day) / 1e6 for day in memory.values()
        )
        ours = f"{late:.1f} MB, {late / early - 1:+.1%}"
        yield row(
            f"Memory of {name} on day 75",
            ours,
            f"Day 45: {early:.1f} MB",
            "10%",
            late <= 1.1 * early,
        )


def weigh(stack: Stack) -> dict[str, int]:
    """A service's own pages only: those that it shares with the launcher would hide a leak."""
    services = {
        " ".join(beat.roles): psutil.Process(beat.pid).memory_full_info().uss
        for beat in presence.processes(stack.bus)
    }
    return {
        "Redis, resident": presence.server_memory_bytes(stack.bus),
        "Redis, in use": stack.bus.redis.info("memory")["used_memory"],
    } | dict(sorted(services.items()))


def cpu_of_a_cycle(folder: Path) -> Rows:
    """All processes together: three days less one day, which leaves out the start and the end."""
    chance, units = np.random.default_rng(1), {}
    for number in range(1800):
        keys = {"capacity_mw": int(chance.integers(50, 600)), "price": int(chance.integers(5, 150))}
        units[f"plant-{number}"] = {"zone": "z", "flexibility": {"up_mw": 20, "down_mw": 20}} | keys
    for number in range(200):
        units[f"load-{number}"] = {"zone": "z", "type": "demand", "forecast": 1700, "error": 0.02}
    (folder / "scenario.yaml").write_text(json.dumps({"zones": ["z"], "units": units}))

    def cycle_ms(name: str, env: dict[str, str] | None) -> float:
        flags = ("run", ".", "--speed", "max", "--port", 0, "--days")
        one, three = (
            timed(folder, COMMAND, *flags, days, "--out", f"{name}-{days}", env=env).cpu_seconds
            for days in (1, 3)
        )
        return (three - one) / 48 * 1000

    ours, theirs = cycle_ms("ours", None), cycle_ms("theirs", release_variables(folder))
    yield row(
        "CPU of all processes for one cycle of 2,000 units at `--speed max`",
        f"{ours:.0f} ms, {ours / theirs:.0%}",
        f"{RELEASE}: {theirs:.0f} ms",
        "70%",
        ours <= 0.7 * theirs,
    )


MEASURES = {
    "gate-lag": gate_lag,
    "viewers": partial(gate_lag, viewers=20),
    "intake": intake_rate,
    "http": http_rate,
    "million": million_steps,
    "long-run": long_run,
    "cycle-cpu": cpu_of_a_cycle,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=MEASURES, default=list(MEASURES))
    table = [["Measure", "gateclock", "Baseline", "Target", "Met"]]
    for name in parser.parse_args().rows:
        print(f"measuring {name}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            rows = list(MEASURES[name](Path(folder)))
        print(*rows, sep="\n", file=sys.stderr)
        table += rows
    print(hardware(), markdown(table), sep="\n\n")


if __name__ == "__main__":
    main()
