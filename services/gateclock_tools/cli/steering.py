"""The operator's commands for a run that is live."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument

from gateclock.domain.errors import InputError
from gateclock_tools.cli.flags import Redis, RunPath

if TYPE_CHECKING:
    from gateclock.bus.run import Bus


def pause(run: RunPath, redis: Redis = None) -> None:
    """Stop market time until `gateclock resume`. Open gates stay open."""
    steer(run, redis, "pause")


def next_(run: RunPath, redis: Redis = None) -> None:
    """Close the open round of a run with --rounds, and play on to the next."""
    from gateclock.bus.rounds import play_on
    from gateclock.live.address import run_in

    with closing(run_in(run, redis)) as bus:
        gate = play_on(bus)
        print(f"closed round {gate.index + 1}, {gate.auction}")


def speed(
    run: RunPath,
    speed: Annotated[str, Argument(metavar="N", help="Market seconds per second.")],
    redis: Redis = None,
) -> None:
    """Change a live run's speed. Deadlines follow market time."""
    from gateclock.bus import lifecycle
    from gateclock.domain.scenario import MAX_SPEED
    from gateclock.live.address import run_in

    try:
        rate = float(speed)
    except ValueError:
        rate = 0
    if not 1 <= rate <= MAX_SPEED:
        hint = ", as only `run` takes max" if speed == "max" else ""
        raise InputError(f"{speed!r} is no speed; give a number from 1 to {MAX_SPEED:,}{hint}")
    with closing(run_in(run, redis)) as bus:
        _report(bus, lifecycle.set_speed(bus, rate))


def token(
    run: RunPath,
    participant: Annotated[str | None, Argument(help="Left out: the operator.")] = None,
    redis: Redis = None,
) -> None:
    """Print a new token for a live run, which ends its holder's earlier one."""
    import unicodedata

    from gateclock.bus import tokens
    from gateclock.client.over_redis import RedisClient
    from gateclock.live.address import run_in

    name = None if participant is None else unicodedata.normalize("NFC", participant)
    with closing(run_in(run, redis)) as bus:
        RedisClient(bus, participant=name)  # Refuses an unknown name.
        print(tokens.issue(bus, name or tokens.OPERATOR))


def steer(run: Path, redis: str | None, action: Literal["pause", "resume"]) -> None:
    from gateclock.bus import lifecycle
    from gateclock.live.address import run_in

    with closing(run_in(run, redis)) as bus:
        _report(bus, lifecycle.steer(bus, action))


def _report(bus: "Bus", moved: bool) -> None:
    view = bus.view()
    if not moved:
        raise InputError(f"the run is {view.status}, so its clock cannot be changed")
    now = bus.scenario.calendar.local(view.market_us)
    pace = "in lock-step" if bus.scenario.lock_step else f"speed {view.fields['speed']}"
    print(f"{view.status} at {now:%Y-%m-%d %H:%M:%S}, {pace}")
