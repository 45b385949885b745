"""Measure what replicas cost, and what waiting for one adds, and print Markdown."""

import statistics
import tempfile
import time
from itertools import count
from pathlib import Path

from baselines import median_s
from clearing import hardware, markdown
from stacks import playing, until

from gateclock.bus import lifecycle
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.loading import load_scenario
from gateclock_tools.soak.plan import Plan, unit_name

SETTINGS = {
    "One server": {},
    "Two replicas, no wait": {"replicas": 2},
    "Two replicas, waiting for one": {"replicas": 2, "wait_replicas": 1},
}
MEASURES = (
    "One bid, to its receipt",
    "1,000 bids in one call",
    "A cycle of `vietnam` at `--speed max`",
)
ROUNDS = 3


def receipts_s(folder: Path, setting: dict[str, int]) -> list[float]:
    scenario = Plan(market="day_ahead", participants=1000).scenario()
    with playing(scenario, folder, services=(), **setting) as stack:
        lifecycle.set_speed(stack.bus, 1)
        lifecycle.steer(stack.bus, "start")
        client, ids = RedisClient(stack.bus), count()
        keys = {"auction": stack.bus.timetable.gate("day_ahead", 0).auction, "sell": [(1, 20, 5)]}

        def send(many: int) -> None:
            bids = [Bid(id=str(next(ids)), unit=unit_name(unit), **keys) for unit in range(many)]
            if not all(receipt.accepted for receipt in client.submit_many(bids)):
                raise AssertionError("a bid was refused")

        return [median_s(lambda: send(1), 500), median_s(lambda: send(1000), 9)]


def cycle_s(folder: Path, setting: dict[str, int]) -> float:
    """Over the second to fourth day."""
    scenario = load_scenario("vietnam", {"speed": "max", "days": 4}).scenario
    with playing(scenario, folder, **setting) as stack:
        until(lambda: stack.bus.view().head("settlement") >= 48)
        began = time.monotonic()
        until(lambda: stack.bus.view().head("settlement") == 4 * 48)
        return (time.monotonic() - began) / (3 * 48)


def main() -> None:
    rounds: dict[str, list[list[float]]] = {name: [] for name in SETTINGS}
    for _ in range(ROUNDS):
        for name, setting in SETTINGS.items():
            with tempfile.TemporaryDirectory() as folder:
                times = receipts_s(Path(folder, "a"), setting)
                rounds[name].append([*times, cycle_s(Path(folder, "b"), setting)])
    table = [["Measure", *SETTINGS]]
    for place, measure in enumerate(MEASURES):
        alone, *others = (
            statistics.median(one[place] for one in taken) for taken in rounds.values()
        )
        cells = (f"{seconds * 1000:.1f} ms, {seconds / alone:.1f} times" for seconds in others)
        table.append([measure, f"{alone * 1000:.1f} ms", *cells])
    print(hardware(), markdown(table), sep="\n\n")


if __name__ == "__main__":
    main()
