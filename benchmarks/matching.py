"""Orders a second in one zone, beside pyorderbook. Exits with 1 if they trade other volumes."""

import random
import sys
import time
from collections.abc import Callable

from clearing import hardware, markdown

from gateclock.clearing.matching import LimitOrder, OrderBook
from gateclock.clearing.spare import Spare

Orders = list[tuple[bool, int, int]]


def make_orders(count: int) -> Orders:
    """Limit orders as (sell, price in ticks, kW), of which about half cross."""
    chance = random.Random(1)
    sides = (chance.random() < 0.5 for _ in range(count))
    return [
        (sell, round(chance.gauss(5020 if sell else 4980, 100)), chance.randint(1, 100))
        for sell in sides
    ]


def ours(orders: Orders, zones: int = 1) -> int:
    ring = {(zone, (zone + step) % zones): 500 for zone in range(zones) for step in (1, -1)}
    book, traded = OrderBook(Spare(ring if zones > 1 else {})), 0
    for number, (sell, price, kw) in enumerate(orders):
        book.submit(LimitOrder(name := str(number), name, number % zones, sell, price, kw))
        traded += sum(fill.kw for fill in book.fills)
        book.fills.clear()
    return traded


def theirs(orders: Orders) -> int:
    from pyorderbook import Book, ask, bid

    book, traded = Book(), 0
    for sell, price, kw in orders:
        trades = book.match((ask if sell else bid)("power", price, kw)).trades
        traded += sum(trade.fill_quantity for trade in trades)
    return traded


def timed(engine: Callable[[Orders], int], orders: Orders) -> tuple[float, int]:
    """The seconds of an engine's fastest run of three, and the volume that it trades."""
    times = []
    for _ in range(3):
        began = time.process_time()
        traded = engine(orders)
        times.append(time.process_time() - began)
    return min(times), traded


def main() -> None:
    table = [["Orders", "gateclock", "pyorderbook", "gateclock, 4 linked zones"]]
    for count in (20_000, 200_000):
        orders = make_orders(count)
        results = [
            timed(engine, orders) for engine in (ours, theirs, lambda stream: ours(stream, 4))
        ]
        if results[0][1] != results[1][1]:
            sys.exit("the two engines trade other volumes")
        table.append([f"{count:,}", *(f"{s:.2f} s, {count / s:,.0f} a second" for s, _ in results)])
    print(hardware(), markdown(table), sep="\n\n")


if __name__ == "__main__":
    main()
