"""The real stack, for benchmarks."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from books import Shape, make_book

import gateclock
from gateclock.bus import lifecycle, logs, step_results
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable
from gateclock.runs.folder import RunFolder
from gateclock_services.listening import LOOPBACK, listen
from gateclock_services.names import SERVICES
from gateclock_tools.launcher.stack import Options, Stack, launch


@contextmanager
def playing(
    scenario: Scenario, folder: Path, services: Sequence[str] = SERVICES, **more: Any
) -> Iterator[Stack]:
    options = Options(services=services, listener=listen(LOOPBACK, 0), **more)
    with launch(RunFolder.create(folder, scenario, {}), options) as stack:
        stack.start_services()
        yield stack


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the stack did not get there in two minutes")
        time.sleep(0.05)


def deadline_to_result_s(shape: Shape, repeats: int) -> float:
    """The median seconds from a gate's deadline to its result, over fresh stacks.

    Times are by the server's clock, and each clearing is its worker's first job.
    The gate closes two seconds after the last bid.
    """
    return statistics.median(_publish_s(shape) for _ in range(repeats))


def _publish_s(shape: Shape) -> float:
    book, links = make_book(shape)
    zones = book.groupby("unit").zone.first()
    scenario = Scenario(
        speed=1,
        cycle_minutes=1440 // shape.periods,
        zones=sorted(set(zones)),
        links=links.to_dict("records"),
        units={unit: {"zone": zone, "external": True} for unit, zone in zones.items()},
    )
    gate = Timetable(scenario).gate("day_ahead", 0)
    bids = [
        Bid(
            auction=gate.auction,
            unit=unit,
            **{side: rows[["period", "price", "mw"]].to_numpy().tolist()},
        )
        for (unit, side), rows in book.groupby(["unit", "side"])
    ]
    with tempfile.TemporaryDirectory() as folder, playing(scenario, Path(folder)) as stack:
        bus = stack.bus
        until(lambda: bus.view().status == "running")
        RedisClient(bus).submit_many(bids)
        lifecycle.set_speed(bus, 6000)
        until(lambda: bus.view().head("day_ahead"))
        [[due_us, _]], [job] = (
            logs.read_timings(bus, log, [0]) for log in ("closed:day_ahead", "day_ahead")
        )
        ticks = [
            price
            for schedule in step_results.read(bus, "day_ahead", 0).schedules
            for price in schedule.price
        ]
    if ticks != (gateclock.clear(book, links).prices.price * 100).round().tolist():
        raise AssertionError("the live prices are not those of gateclock.clear")
    return (job[-1] - due_us) / 1e6
