"""One window of continuous trading: its bids, one at a time, against the resting orders."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from gateclock.clearing.matching import LimitOrder, OrderBook
from gateclock.clearing.spare import Spare
from gateclock.domain.bids import BidHead
from gateclock.domain.book import Ints
from gateclock.domain.gate import Gate
from gateclock.domain.market_results import Resting, TradedCycle
from gateclock.domain.money import divide
from gateclock.domain.past import Past
from gateclock.domain.results import Trade
from gateclock.domain.scenario import Scenario


class TradingWindow:
    """The books of a window's cycles. Each is set up when an order first needs it."""

    def __init__(
        self,
        scenario: Scenario,
        gate: Gate,
        past: Past,
        resting: list[Resting],
        room_kw: Callable[[int], tuple[Ints, Ints]],
    ) -> None:
        """`room_kw` gives what each unit may sell and buy in a cycle."""
        self._scenario, self._gate, self._past, self._room_kw = scenario, gate, past, room_kw
        self._books: dict[int, OrderBook] = {}
        self._fill_times = defaultdict[int, list[int]](list)
        # Each unit's orders by the id of their bid, with their periods.
        self._placed = defaultdict[str, dict[str, dict[str, int]]](lambda: defaultdict(dict))
        for period, unit, order_id, sell, price, kw in resting:
            order = LimitOrder(unit, order_id, scenario.members[unit].zone, sell, price, kw)
            self._book(period).rest(order)
            self._ids(unit, order_id)[order_id] = period
        # An auction may have freed link capacity since the last window.
        for period, book in self._books.items():
            book.uncross()
            self._stamp_fills(period, gate.opens_us)

    def take(
        self, unit: str, bid: BidHead, steps: Iterator[tuple[int, bool, int, int]], market_us: int
    ) -> None:
        for target in list(self._placed.get(unit, ())) if bid.withdraw else bid.cancel:
            self._cancel(unit, target)
        zone, ids = self._scenario.members[unit].zone, self._ids(unit, bid.id)
        for number, (offset, sell, price, kw) in enumerate(steps, 1):
            order_id, period = f"{bid.id}/{number}", self._gate.periods[offset]
            if order_id in ids:
                self._cancel(unit, order_id)
            ids[order_id] = period
            order = LimitOrder(unit, order_id, zone, sell, price, kw)
            self._book(period).submit(order, bid.order_type)
            self._stamp_fills(period, market_us)

    def _stamp_fills(self, period: int, market_us: int) -> None:
        times = self._fill_times[period]
        times += [market_us] * (len(self._books[period].fills) - len(times))

    def _cancel(self, unit: str, target: str) -> None:
        """`target` is an order's id, or a bid's."""
        ids = self._ids(unit, target)
        for order_id in [target] if "/" in target else list(ids):
            if order_id in ids:
                self._books[ids.pop(order_id)].cancel(unit, order_id)

    def _ids(self, unit: str, order_id: str) -> dict[str, int]:
        return self._placed[unit][order_id.partition("/")[0]]

    def _book(self, period: int) -> OrderBook:
        if period not in self._books:
            cycle, fleet = self._gate.day.cycles[period - 1], self._scenario.fleet
            sell_kw, buy_kw = self._room_kw(cycle)

            def room_kw(name: str) -> tuple[int, int]:
                unit = fleet.numbers[name]
                return sell_kw.item(unit), buy_kw.item(unit)

            self._books[period] = OrderBook(Spare(self._past.spare_kw(cycle)), room_kw)
        return self._books[period]

    def resting(self) -> list[Resting]:
        return [
            Resting(period, order.unit, order.id, order.sell, order.price, order.kw)
            for period, book in sorted(self._books.items())
            for order in book.resting()
        ]

    def traded(self) -> dict[int, TradedCycle]:
        books = sorted(self._books.items())
        return {
            period: self._traded(book, self._fill_times[period])
            for period, book in books
            if book.fills or book.clipped
        }

    def _traded(self, book: OrderBook, times_us: list[int]) -> TradedCycle:
        """A zone's price is the mean of its units' trades, weighted by their size."""
        zones = range(len(self._scenario.zones))
        trades, kw_in, worth_in = [], [0 for _ in zones], [0 for _ in zones]
        for buy, sell, price, kw in book.fills:
            trades += [Trade(sell.unit, kw, price), Trade(buy.unit, -kw, price)]
            for zone in (buy.zone,) if buy.zone == sell.zone else (buy.zone, sell.zone):
                kw_in[zone] += kw
                worth_in[zone] += kw * price
        return TradedCycle(
            price=[divide(worth_in[zone], kw_in[zone]) if kw_in[zone] else None for zone in zones],
            trades=trades,
            flows=book.spare.flows(),
            clipped=[Trade(order.unit, kw if order.sell else -kw) for order, kw in book.clipped],
            filled=[
                (order.id, market_us)
                for fill, market_us in zip(book.fills, times_us, strict=True)
                for order in (fill.sell, fill.buy)
            ],
        )
