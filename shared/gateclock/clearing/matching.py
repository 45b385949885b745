"""The order book of continuous trading for one cycle, over zones with spare link capacity."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from gateclock.clearing.spare import Spare
from gateclock.domain.bids import OrderType
from gateclock.domain.money import divide
from gateclock.domain.units import UNLIMITED_KW


@dataclass(slots=True, eq=False)
class LimitOrder:
    """An order in continuous trading, with the `kw` left of it and its `arrival` place in time."""

    unit: str
    id: str
    zone: int
    sell: bool
    price: int
    kw: int
    arrival: int = 0

    @property
    def rank(self) -> tuple[int, int]:
        """The order's place in its side's queue, lowest first: by price, then time."""
        return self.price if self.sell else -self.price, self.arrival


class Fill(NamedTuple):
    buy: LimitOrder
    sell: LimitOrder
    price: int
    kw: int


# A heap of one side's orders in one zone. One with nothing left stays until it reaches the top.
_Queue = list[tuple[int, int, LimitOrder]]


class OrderBook:
    """The resting orders of one cycle, against which new ones are matched.

    `room_kw(unit)` is how much a unit may sell and buy before any trade here.
    `fills` gathers the trades in order, and `clipped` what was cut from orders for lack of room.
    """

    def __init__(
        self, spare: Spare, room_kw: Callable[[str], tuple[int, int]] | None = None
    ) -> None:
        self.spare, self._first_room_kw = spare, room_kw
        self.fills: list[Fill] = []
        self.clipped: list[tuple[LimitOrder, int]] = []
        self._queues: dict[bool, dict[int, _Queue]] = {
            True: defaultdict(list),
            False: defaultdict(list),
        }
        self._orders: dict[tuple[str, str], LimitOrder] = {}
        self._sold_kw: dict[str, int] = {}
        self._arrivals = count()

    def resting(self) -> Iterator[LimitOrder]:
        """The orders that rest in the book, oldest first."""
        return (order for order in self._orders.values() if order.kw)

    def rest(self, order: LimitOrder) -> None:
        """Put an order in the book without matching it."""
        order.arrival = next(self._arrivals)
        self._orders[order.unit, order.id] = order
        self._queue(order)

    def cancel(self, unit: str, order_id: str) -> None:
        if order := self._orders.pop((unit, order_id), None):
            order.kw = 0

    def submit(self, order: LimitOrder, kind: OrderType = "limit") -> None:
        """Match a new order, which takes the place of a resting one with the same unit and id."""
        if (order.unit, order.id) in self._orders:
            self.cancel(order.unit, order.id)
        room_kw, before = self._room_kw(order), len(self.fills)
        if kind == "fok" and (order.kw > room_kw or not self._would_fill(order)):
            return
        if order.kw > room_kw:
            self._clip(order, room_kw)
        while order.kw and (other := self._best_for(order)):
            if other.unit == order.unit:
                other.kw = 0
            else:
                self._trade(order, other, other.price)
        if order.kw and kind == "limit":
            self.rest(order)
        for fill in self.fills[before:]:
            if fill.buy.zone != fill.sell.zone:
                self.uncross()
                break

    def uncross(self) -> None:
        """Where freed capacity lets resting orders meet, they do: the widest margin first."""
        while True:
            pairs = [(buy, sell) for buy in self._tops(False) if (sell := self._best_for(buy))]
            if not pairs:
                return
            buy, sell = min(pairs, key=lambda pair: (pair[1].price - pair[0].price, pair[0].rank))
            self._clip(buy, self._room_kw(buy))
            self._trade(buy, sell, divide(buy.price + sell.price, 2))

    def _trade(self, order: LimitOrder, other: LimitOrder, price: int) -> None:
        """Trade as much between two orders as their room and the links allow.

        `order` is known to have room. The resting one may have used its own since it came.
        """
        self._clip(other, self._room_kw(other))
        buy, sell = (other, order) if order.sell else (order, other)
        if kw := self.spare.send(sell.zone, buy.zone, min(buy.kw, sell.kw)):
            buy.kw, sell.kw = buy.kw - kw, sell.kw - kw
            self.fills.append(Fill(buy, sell, price, kw))
            self._sold_kw[sell.unit] = self._sold_kw.get(sell.unit, 0) + kw
            self._sold_kw[buy.unit] = self._sold_kw.get(buy.unit, 0) - kw

    def _would_fill(self, order: LimitOrder) -> bool:
        """Whether the order would fill completely, by a trial that leaves the book as it was."""
        spare_kw, left_kw = dict(self.spare.kw), order.kw
        seen, used_kw = [], dict[str, int]()
        while left_kw and (other := self._best_for(order)):
            seen.append(heappop(self._queues[other.sell][other.zone])[2])
            if other.unit != order.unit:
                room_kw = self._room_kw(other) - used_kw.get(other.unit, 0)
                ends = (order.zone, other.zone) if order.sell else (other.zone, order.zone)
                kw = self.spare.send(*ends, min(left_kw, other.kw, room_kw))
                used_kw[other.unit] = used_kw.get(other.unit, 0) + kw
                left_kw -= kw
        for other in seen:
            self._queue(other)
        if spare_kw != self.spare.kw:
            self.spare.go_back(spare_kw)
        return not left_kw

    def _best_for(self, order: LimitOrder) -> LimitOrder | None:
        """The first resting order on the other side that `order` can reach at its price."""
        best, sells = None, order.sell
        # A queue ranks by price, with a bid's price negated.
        limit = -order.price if sells else order.price
        for zone, queue in self._queues[not sells].items():
            if queue and not queue[0][2].kw:
                self._drop_spent(queue)
            if not queue or (top := queue[0])[0] > limit or (best and best < top):
                continue
            if (
                self.spare.reaches(order.zone, zone)
                if sells
                else self.spare.reaches(zone, order.zone)
            ):
                best = top
        return best[2] if best else None

    def _tops(self, sell: bool) -> Iterator[LimitOrder]:
        for queue in self._queues[sell].values():
            self._drop_spent(queue)
            if queue:
                yield queue[0][2]

    def _drop_spent(self, queue: _Queue) -> None:
        while queue and not queue[0][2].kw:
            done = heappop(queue)[2]
            if self._orders.get((done.unit, done.id)) is done:
                del self._orders[done.unit, done.id]

    def _queue(self, order: LimitOrder) -> None:
        price = order.price if order.sell else -order.price
        heappush(self._queues[order.sell][order.zone], (price, order.arrival, order))

    def _room_kw(self, order: LimitOrder) -> int:
        if self._first_room_kw is None:
            return UNLIMITED_KW
        sell_kw, buy_kw = self._first_room_kw(order.unit)
        sold_kw = self._sold_kw.get(order.unit, 0)
        room_kw = sell_kw - sold_kw if order.sell else buy_kw + sold_kw
        return room_kw if room_kw > 0 else 0

    def _clip(self, order: LimitOrder, room_kw: int) -> None:
        if order.kw > room_kw:
            self.clipped.append((order, order.kw - room_kw))
            order.kw = room_kw
