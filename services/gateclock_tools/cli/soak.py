"""`gateclock soak`."""

from math import ceil, isfinite
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from gateclock.domain.errors import InputError
from gateclock_services.web_settings import NO_LIMITS
from gateclock_tools.cli.flags import Limits, Redis, Replicas, Settings, WaitReplicas
from gateclock_tools.cli.folders import new_folder
from gateclock_tools.cli.replication import replication_of
from gateclock_tools.cli.warnings import warn

_Limit = Annotated[float | None, Option(min=0, metavar="MS", help="Exit 1 if its p99 is higher.")]
_USUAL_NAMES = {"day-ahead": "day_ahead"}
# By default, so many traders get a second between two gates.
_TRADERS_A_SECOND = 200
_FAULTS = (
    "kill:SERVICE, freeze:SERVICE (also redis), drop, lose-replies, malformed, hang, "
    "failover:HOW (kill, freeze, cut, switch); or kill, freeze, failover, all. May repeat."
)


def soak(
    scenario: Annotated[
        str | None, Argument(metavar="SCENARIO", help="Left out, a market of the test's own.")
    ] = None,
    settings: Settings = None,
    market: Annotated[
        str | None,
        Option(help="balancing (the default), day-ahead, or one of SCENARIO's (default: all)."),
    ] = None,
    via: Annotated[
        Literal["redis", "http"] | None, Option(help="How the bids are sent. Default: redis.")
    ] = None,
    traders: Annotated[
        int | None,
        Option(
            min=1, max=20_000, help="Whole trading programs over HTTP, in place of --participants."
        ),
    ] = None,
    connections: Annotated[
        int | None,
        Option(
            min=1, max=20_000, help="Requests in flight over HTTP. Default: 32, or one a trader."
        ),
    ] = None,
    http_limits: Limits = None,
    participants: Annotated[
        int | None, Option(min=1, max=20_000, help="Units that bid. Default: 100.")
    ] = None,
    bid_steps: Annotated[
        int | None,
        Option(min=1, max=100_000, help="About 17 bytes each. Default: 6, or 480 day-ahead."),
    ] = None,
    rate: Annotated[
        float | None, Option(min=0.1, max=10**6, help="Bids a second. Default: one a participant.")
    ] = None,
    arrivals: Annotated[
        Literal["steady", "rush"],
        Option(help="A rush lasts from 1 s before a gate to 0.2 s after."),
    ] = "steady",
    duration: Annotated[
        float | None, Option(min=0.1, help="Seconds. Default: 20, or all of SCENARIO.")
    ] = None,
    gates: Annotated[int | None, Option(min=1, help="Gates, in place of --duration.")] = None,
    gate_every: Annotated[
        float | None,
        Option(
            min=0.02, max=3600, help="Seconds: 2, or 10 day-ahead. In SCENARIO, those of a cycle."
        ),
    ] = None,
    senders: Annotated[int, Option(min=1, max=32, help="Load processes.")] = 2,
    workers: Annotated[int, Option(min=1, max=8, help="Workers on each queue.")] = 1,
    viewers: Annotated[int, Option(min=0, max=100, help="Simulated control room pages.")] = 0,
    fault: Annotated[list[str] | None, Option(metavar="NAME", help=_FAULTS)] = None,
    fault_every: Annotated[float, Option(min=0, help="Calm seconds before each fault.")] = 5,
    job_timeout: Annotated[
        float | None, Option(min=0.1, max=3600, help="Seconds. Default: 300, or 5 with `hang`.")
    ] = None,
    max_receipt_ms: _Limit = None,
    max_gate_lag_ms: _Limit = None,
    max_publish_ms: _Limit = None,
    max_settlement_ms: _Limit = None,
    max_recovery_s: Annotated[
        float | None, Option(min=0, help="Exit 1 if catching up after a fault takes longer.")
    ] = None,
    max_missed: Annotated[
        int | None, Option(min=0, help="Exit 1 if more bids that were due in time come late.")
    ] = None,
    min_rate: Annotated[
        float | None, Option(min=0, help="Exit 1 if fewer bids a second are accepted.")
    ] = None,
    ramp: Annotated[
        bool, Option("--ramp", help="Find the highest rate that meets the thresholds.")
    ] = False,
    max_rate: Annotated[
        float | None, Option(min=0.1, max=10**6, help="Where a ramp stops. Default: 50,000.")
    ] = None,
    seed: Annotated[
        int, Option(min=0, max=2**62, help="Decides prices and the faults' order.")
    ] = 1,
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder to make.")] = None,
    redis: Redis = None,
    replicas: Replicas = None,
    wait_replicas: WaitReplicas = None,
) -> None:
    """Load the real stack, inject faults, measure gate timing, and audit every bid."""
    from gateclock_tools.soak.faults import expand_faults
    from gateclock_tools.soak.own_scenario import own_plan
    from gateclock_tools.soak.plan import SHAPES, Plan
    from gateclock_tools.soak.session import ramp_up, soak_once
    from gateclock_tools.soak.trial import Setting

    given = {
        "receipt": max_receipt_ms,
        "gate_lag": max_gate_lag_ms,
        "publish": max_publish_ms,
        "settlement": max_settlement_ms,
        "recovery": max_recovery_s,
        "missed": max_missed,
        "rate": min_rate,
    }
    limits = {name: limit for name, limit in given.items() if limit is not None}
    numbers = (rate, duration, gate_every, fault_every, job_timeout, max_rate, *limits.values())
    if not all(isfinite(number or 0) for number in numbers):
        raise InputError("a rate, time or threshold must be a finite number")
    if gates and duration:
        raise InputError("--gates and --duration both set the length; give one of them")
    if ramp and not limits.keys() - {"rate"}:
        raise InputError("--ramp needs a threshold to meet, such as --max-receipt-ms 50")
    if max_rate and not ramp:
        raise InputError("--max-rate is where a ramp stops; add --ramp, or use --rate")
    if max_recovery_s is not None and not fault:
        raise InputError("--max-recovery-s would measure nothing; add a --fault")
    if traders and (participants or rate or ramp or arrivals == "rush" or via == "redis"):
        raise InputError(
            "--traders bid over HTTP, once in each gate as it opens; leave out --participants, "
            "--rate, --ramp, --arrivals and --via redis"
        )
    via, participants = via or ("http" if traders else "redis"), traders or participants or 100
    if connections and via != "http":
        raise InputError("--connections counts requests over HTTP; add --via http")
    name = _USUAL_NAMES.get(market or "", market or "")
    keys: dict[str, Any] = {
        "participants": participants,
        "rate": rate or participants,
        "arrivals": arrivals,
        "senders": min(senders, connections or senders),
        "traders": bool(traders),
        "connections": connections or traders or 32,
        "workers": workers,
        "viewers": viewers,
        "fault_every_s": fault_every,
        "seed": seed,
        "via": via,
    }
    hangs = "hang" in expand_faults(fault or (), redis, (), replicas or 0)
    keys["job_timeout_s"] = job_timeout or (5 if hangs else 300)
    plan: Plan
    if scenario:
        keys |= {"market": name, "steps": bid_steps or SHAPES["balancing"].steps}
        length: dict[str, Any] = {"cycle_s": gate_every, "duration_s": duration, "gates": gates}
        plan, user_scenario = own_plan(scenario, settings or (), keys, **length)
    elif settings or name not in ("", *SHAPES):
        raise InputError("--set, and markets other than balancing and day-ahead, need a SCENARIO")
    else:
        shape, user_scenario = SHAPES[name := name or "balancing"], None
        gate_every = gate_every or max(shape.gate_every_s, (traders or 0) / _TRADERS_A_SECOND)
        gates = gates or ceil((duration or 20) / gate_every)
        plan = Plan(
            **keys,
            market=name,
            every_market=bool(traders and not market),
            steps=bid_steps or shape.steps,
            gates=gates,
            gate_every_s=gate_every,
        )
    if traders:
        plan.rate = round(
            traders * len(plan.gates_of(user_scenario or plan.scenario())) / plan.seconds, 1
        )
    started = {
        "markets": bool(user_scenario and user_scenario.markets),
        "web": viewers or via == "http",
    }
    plan.faults = expand_faults(
        fault or (), redis, [key for key, on in started.items() if not on], replicas or 0
    )
    plan.check_bounds()
    if user_scenario and duration and plan.seconds > duration + plan.cycle_s:
        warn([f"the first cycle ends after {plan.seconds:.0f} s, so the test lasts that long"])
    web = NO_LIMITS.changed(None, None, http_limits)
    setting = Setting(redis, user_scenario, web, *replication_of(redis, replicas, wait_replicas))
    if ramp:
        ramp_up(plan, limits, out or new_folder("ramp"), setting, max_rate or 50_000)
    else:
        soak_once(plan, limits, out or new_folder("soak"), setting)
