"""The operator's commands for a run that is live."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from typer import Argument

from gateclock.domain.errors import InputError, RunError
from gateclock_tools.cli.flags import Redis, RunPath

if TYPE_CHECKING:
    from gateclock.bus.run import Bus
    from gateclock.domain.gate import Gate

T = TypeVar("T")


def pause(run: RunPath, redis: Redis = None) -> None:
    """Stop market time until `gateclock resume`. Open gates stay open."""
    steer(run, redis, "pause")


def next_(run: RunPath, redis: Redis = None) -> None:
    """Close the open round of a run with --rounds, and play on to the next."""
    from gateclock.bus.rounds import require_open_round
    from gateclock.live.address import run_in

    with closing(run_in(run, redis)) as bus:
        gate = _confirmed(bus, partial(require_open_round, bus))
        _confirmed(bus, partial(_close_round, bus, gate))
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
        _report(bus, partial(lifecycle.set_speed, bus, rate))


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
        print(_confirmed(bus, partial(tokens.issue, bus, name or tokens.OPERATOR)))


def steer(run: Path, redis: str | None, action: Literal["pause", "resume"]) -> None:
    from gateclock.bus import lifecycle
    from gateclock.live.address import run_in

    with closing(run_in(run, redis)) as bus:
        _report(bus, partial(lifecycle.steer, bus, action))


def _confirmed(bus: "Bus", work: Callable[[], T]) -> T:
    from gateclock.bus.connection import patiently

    try:
        return patiently(partial(bus.confirmed, work))
    except RunError as error:
        raise RunError(f"{error}; the command may have taken effect all the same") from None


def _close_round(bus: "Bus", gate: "Gate") -> None:
    """It may be repeated."""
    from gateclock.bus.rounds import play_on

    if bus.view().count("rounds_closed") == gate.index:
        play_on(bus, gate.auction)


def _report(bus: "Bus", move: Callable[[], bool]) -> None:
    moved, view = _confirmed(bus, lambda: (move(), bus.view()))
    if not moved:
        raise InputError(f"the run is {view.status}, so its clock cannot be changed")
    now = bus.scenario.calendar.local(view.market_us)
    pace = "in lock-step" if bus.scenario.lock_step else f"speed {view.fields['speed']}"
    print(f"{view.status} at {now:%Y-%m-%d %H:%M:%S}, {pace}")
