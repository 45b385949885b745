"""`gateclock soak`."""

from math import ceil, isfinite
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from gateclock.domain.errors import InputError
from gateclock_tools.cli.flags import Redis
from gateclock_tools.cli.live import new_folder, warn_about

_Limit = Annotated[float | None, Option(min=0, metavar="MS", help="Exit 1 if its p99 is higher.")]
_FAULTS = (
    "kill:SERVICE, freeze:SERVICE (also redis), drop, lose-replies, malformed, hang; "
    "or kill, freeze, all. May repeat."
)


def soak(
    market: Annotated[
        Literal["balancing", "day-ahead"], Option(help="One-cycle offers, or whole-day bids.")
    ] = "balancing",
    participants: Annotated[int, Option(min=1, max=20_000, help="Units that bid.")] = 100,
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
    duration: Annotated[float | None, Option(min=0.1, help="Seconds. Default: 20.")] = None,
    gates: Annotated[int | None, Option(min=1, help="Gates, in place of --duration.")] = None,
    gate_every: Annotated[
        float | None, Option(min=0.02, max=3600, help="Seconds. Default: 2, or 10 day-ahead.")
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
) -> None:
    """Load the real stack, inject faults, measure gate timing, and audit every bid."""
    from gateclock_tools.soak.faults import expand_faults
    from gateclock_tools.soak.plan import SHAPES, Plan
    from gateclock_tools.soak.session import ramp_up, soak_once

    given = {
        "receipt": max_receipt_ms,
        "gate_lag": max_gate_lag_ms,
        "publish": max_publish_ms,
        "settlement": max_settlement_ms,
        "recovery": max_recovery_s,
    }
    limits = {name: limit for name, limit in given.items() if limit is not None}
    numbers = (rate, duration, gate_every, fault_every, job_timeout, max_rate, *limits.values())
    if not all(isfinite(number or 0) for number in numbers):
        raise InputError("a rate, time or threshold must be a finite number")
    if gates and duration:
        raise InputError("--gates and --duration both set the length; give one of them")
    if ramp and not limits:
        raise InputError("--ramp needs a threshold to meet, such as --max-receipt-ms 50")
    if max_rate and not ramp:
        raise InputError("--max-rate is where a ramp stops; add --ramp, or use --rate")
    if max_recovery_s is not None and not fault:
        raise InputError("--max-recovery-s would measure nothing; add a --fault")
    name = market.replace("-", "_")
    shape, faults = SHAPES[name], expand_faults(fault or (), redis, viewers)
    gate_every = gate_every or shape.gate_every_s
    plan = Plan(
        market=name,
        participants=participants,
        steps=bid_steps or shape.steps,
        rate=rate or participants,
        arrivals=arrivals,
        gates=gates or ceil((duration or 20) / gate_every),
        gate_every_s=gate_every,
        senders=senders,
        workers=workers,
        viewers=viewers,
        faults=faults,
        fault_every_s=fault_every,
        job_timeout_s=job_timeout or (5 if "hang" in faults else 300),
        seed=seed,
    )
    plan.check_bounds()
    warn_about(redis)
    if ramp:
        ramp_up(plan, limits, out or new_folder("ramp"), redis, max_rate or 50_000)
    else:
        soak_once(plan, limits, out or new_folder("soak"), redis)
