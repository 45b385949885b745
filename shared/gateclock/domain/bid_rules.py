"""The bid rules. Clients and workers both call `check_bids`, so a receipt is final."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import chain, pairwise
from operator import iconcat
from struct import Struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateclock.domain.bids import Bid
from gateclock.domain.book import MAX_STEP_KW, NO_STEPS, Book, Flags, Floats, Ints
from gateclock.domain.commitment import as_start_costs
from gateclock.domain.errors import suggest
from gateclock.domain.gate import BidRules, Gate
from gateclock.domain.money import KW_PER_MW, plain, to_kw
from gateclock.domain.orders import Step, order_problem
from gateclock.domain.rules import Prices
from gateclock.domain.scenario import Member, Scenario


class Checked(NamedTuple):
    """The steps of the valid bids, the position of each step's bid, and why the others fail."""

    book: Book
    bid: Ints
    problems: dict[int, str]


class StepColumns(NamedTuple):
    """The steps of many bids, as they were sent. `bid` counts the bids from 0."""

    bid: Ints
    sell: Flags
    period: Ints
    price: Floats
    mw: Floats

    @classmethod
    def of(cls, sides: Sequence[Sequence[Step]]) -> "StepColumns":
        """From each bid's steps to sell and then to buy."""
        sizes = list(map(len, sides))
        # Twice as quick as NumPy's own ways from tuples, which were most of a client's work.
        numbers: list[float] = reduce(iconcat, chain.from_iterable(sides), [])
        table = np.frombuffer(Struct(f"{3 * sum(sizes)}d").pack(*numbers)).reshape(-1, 3)
        side = np.arange(len(sides)).repeat(sizes)
        period = _clip(table[:, 0], -(10**15), 10**15).astype(np.int64)
        return cls(side // 2, side % 2 == 0, period, table[:, 1], table[:, 2])


def check_bids(scenario: Scenario, gate: Gate, bids: Sequence[Bid]) -> Checked:
    """Check bids for one gate all at once. A bid that breaks a rule is left out whole."""
    if not bids:
        return Checked(NO_STEPS, NO_STEPS.unit, {})
    members, fallback = scenario.members, scenario.roster[0]
    owners = [members.get(bid.unit, fallback) for bid in bids]
    problems = {
        position: problem
        for position, (bid, member) in enumerate(zip(bids, owners, strict=True))
        if (problem := _problem(scenario, gate, bid, member))
    }
    steps = StepColumns.of([side for bid in bids for side in (bid.sell, bid.buy)])
    units = np.array([member.number for member in owners])
    return check_steps(scenario, gate, units, steps, problems)


def check_steps(
    scenario: Scenario,
    gate: Gate,
    units: Ints,
    columns: StepColumns,
    problems: dict[int, str] | None = None,
) -> Checked:
    """The rules on steps. `units` has each bid's unit, and `problems` what is already wrong."""
    steps, rules = _Steps(columns, problems or {}), gate.rules
    period = _periods(steps, gate)
    ticks = _ticks(steps, scenario.prices_of(gate.product))
    kw = _kw(steps)
    unit = units[steps.bid]
    if rules.cumulative or rules.min_band_mw or rules.max_bands or rules.within_capacity:
        curve = (steps.bid * 2 + steps.sell) * len(gate.periods) + period
        if rules.cumulative:
            kw = _own_widths(steps, curve, ticks, kw)
        _check_bands(steps, rules, curve, kw)
        if rules.within_capacity:
            fleet = scenario.fleet
            buying_kw = np.maximum(fleet.capacity_kw, -fleet.lowest_kw)
            _check_capacity(
                steps, curve, kw, np.where(steps.sell, fleet.capacity_kw[unit], buying_kw[unit])
            )
    book = Book(unit, scenario.fleet.zone[unit], period, steps.sell, ticks, kw)
    if not steps.problems:
        return Checked(book, steps.bid, {})
    valid = ~np.isin(steps.bid, list(steps.problems))
    return Checked(book.take(valid), steps.bid[valid], steps.problems)


class _Steps:
    """The steps that are being checked, and the first problem found in each bid."""

    def __init__(self, columns: StepColumns, problems: dict[int, str]) -> None:
        self.bid, self.sell, self.period, self.price, self.mw = columns
        self.problems = problems

    def refuse(self, broken: Flags, reason: Callable[[int], str]) -> None:
        if not np.count_nonzero(broken):
            return
        rows = np.flatnonzero(broken)
        bids, firsts = np.unique(self.bid[rows], return_index=True)
        for bid, row in zip(bids.tolist(), rows[firsts].tolist(), strict=True):
            side = "sell" if self.sell[row] else "buy"
            step = f"{side} step [{self.period[row]}, {self.price[row]:.12g}, {self.mw[row]:.12g}]"
            self.problems.setdefault(bid, f"{step}: {reason(row)}")


def _problem(scenario: Scenario, gate: Gate, bid: Bid, member: Member) -> str | None:
    """What is wrong with a bid apart from its steps."""
    if bid.unit != member.name:
        return f"unknown unit {bid.unit!r}; {suggest(bid.unit, scenario.members)}"
    if bid.auction != gate.auction:
        return f"the bid is for {bid.auction!r}, not for {gate.auction}"
    if member.unit.external and gate.market not in member.unit.markets:
        return f"{bid.unit!r} does not trade in {gate.market}; add that to the unit's `markets`"
    if bid.withdraw and (bid.sell or bid.buy or bid.orders):
        return "a withdrawal has no steps; leave them out, or leave out `withdraw`"
    if (bid.cancel or bid.order_type != "limit") and not gate.rules.continuous:
        return "`cancel` and `order_type` are for continuous trading"
    if gate.rules.block_starts and (problem := _uneven_block(gate.rules.block_starts, bid)):
        return problem
    if bid.costs and (problem := _costs_problem(scenario, gate, bid, member)):
        return problem
    return _orders_problem(scenario, gate, bid) if bid.blocks or bid.complex else None


def _costs_problem(scenario: Scenario, gate: Gate, bid: Bid, member: Member) -> str | None:
    """The cap holds for these costs too, as the operator starts any plant before it sheds load."""
    unit, starts = member.unit, as_start_costs(bid.start_cost)
    if not gate.rules.takes_costs:
        return "`start_cost` and `no_load_cost` are for a day-ahead auction with central commitment"
    if not (unit.commits and unit.controllable):
        return "only a plant with a minimum, or with such costs of its own, may ask for them"
    if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(starts)):
        return "`start_cost` is a number, or [hours off, cost] in which both rise"
    # An hour at the cap and at full power.
    hour = max(scenario.prices.cap, 0) * min(unit.most_kw / 1000, 10**7)
    for key, asked, own in (
        ("start_cost", starts[-1][1] if starts else 0, unit.start_cost_after(float("inf"))),
        ("no_load_cost", bid.no_load_cost or 0, unit.no_load_cost or 0),
    ):
        if asked > (most := max(hour, own)):
            return f"`{key}` is above {most:,.12g}, the unit's own or an hour at the cap"
    return None


def _uneven_block(starts: tuple[int, ...], bid: Bid) -> str | None:
    for steps in (bid.sell, bid.buy):
        by_period: dict[int, list[tuple[float, float]]] = {}
        for period, price, mw in sorted(steps):
            by_period.setdefault(period, []).append((price, mw))
        firsts: dict[int, int] = {}
        for period, bands in by_period.items():
            first = firsts.setdefault(bisect_right(starts, period), period)
            if bands != by_period[first]:
                return (
                    f"periods {first} and {period} are in one block, and have different steps; "
                    "give a block's steps once, in any of its periods"
                )
    return None


def _orders_problem(scenario: Scenario, gate: Gate, bid: Bid) -> str | None:
    """An order's steps keep to the rules on prices and capacity, but are no bands."""
    orders = bid.orders
    if not gate.rules.takes_orders:
        return (
            "block and complex orders are for the day-ahead auction, "
            "and not in a pool, on a grid or beside ramps, pay-as-bid or central commitment"
        )
    sides = [
        order.steps if side == order.side else [] for order in orders for side in ("sell", "buy")
    ]
    steps = _Steps(StepColumns.of(sides), {})
    _periods(steps, gate)
    _ticks(steps, scenario.prices)
    _kw(steps)
    if problem := next(
        ((orders[at].id, why) for at, why in steps.problems.items()), None
    ) or order_problem(orders):
        return f"order {problem[0]!r}: {problem[1]}"
    capacity_mw = scenario.units[bid.unit].capacity_mw
    for (side, period), mw in _most_mw(bid, gate.rules.cumulative).items():
        if capacity_mw is not None and mw > capacity_mw + 1e-6:
            return (
                f"period {period}'s steps and orders to {side} add up to {plain(mw)} MW; "
                f"the unit's capacity is {plain(capacity_mw)} MW"
            )
    return None


def _most_mw(bid: Bid, cumulative: bool) -> dict[tuple[str, int], float]:
    """The most that a bid can be awarded. Of an exclusive group, only the largest block counts."""
    parts: dict[tuple[str, int, object], float] = {}
    pieces: list[tuple[str, list[Step], object, bool]] = [
        ("sell", bid.sell, None, cumulative),
        ("buy", bid.buy, None, cumulative),
    ]
    for order in bid.orders:
        group = getattr(order, "group", None)
        pieces.append(
            (order.side, order.steps, ("group", group) if group else order.id, bool(group))
        )
    for side, steps, part, largest in pieces:
        for period, _, mw in steps:
            before = parts.get((side, period, part), 0)
            parts[side, period, part] = max(before, mw) if largest else before + mw
    totals: dict[tuple[str, int], float] = {}
    for (side, period, _), mw in parts.items():
        totals[side, period] = totals.get((side, period), 0) + mw
    return totals


def _clip(numbers: NDArray[Any], least: float, most: float) -> NDArray[Any]:
    """As `np.clip`, which takes longer to start than this takes on a small book."""
    clipped: NDArray[Any] = np.minimum(np.maximum(numbers, least), most)
    return clipped


def _integers(numbers: Floats) -> tuple[Ints, Flags]:
    """The nearest integers, and where more than float noise lies between."""
    rounded = np.rint(numbers)
    return rounded.astype(np.int64), np.abs(numbers - rounded) > 1e-6 + 1e-15 * np.abs(numbers)


def _periods(steps: _Steps, gate: Gate) -> Ints:
    first, last = gate.periods[0], gate.periods[-1]
    span = f"only period {first}" if first == last else f"periods {first} to {last}"
    steps.refuse(
        (steps.period < first) | (steps.period > last), lambda _: f"{gate.auction} has {span}"
    )
    return _clip(steps.period, first, last) - first


def _ticks(steps: _Steps, prices: Prices) -> Ints:
    floor, cap = prices.limits
    ticks, off = _integers(_clip(steps.price, -(10**11), 10**11) / prices.tick)
    steps.refuse(ticks < floor, lambda _: f"the price is below the floor of {plain(prices.floor)}")
    steps.refuse(ticks > cap, lambda _: f"the price is above the cap of {plain(prices.cap)}")
    steps.refuse(off, lambda _: f"the price is no multiple of the tick of {plain(prices.tick)}")
    return ticks


def _kw(steps: _Steps) -> Ints:
    most_mw = MAX_STEP_KW // KW_PER_MW
    kw, off = _integers(_clip(steps.mw, 0, most_mw) * KW_PER_MW)
    steps.refuse((steps.mw < 0) | (steps.mw > most_mw), lambda _: f"MW must be from 0 to {most_mw}")
    steps.refuse(off, lambda _: "MW must be a multiple of 0.001")
    return kw


def _own_widths(steps: _Steps, curve: Ints, ticks: Ints, kw: Ints) -> Ints:
    order = np.argsort(curve, kind="stable")
    follows = curve[order[1:]] == curve[order[:-1]]
    later, earlier = order[1:][follows], order[:-1][follows]
    width, rise = kw.copy(), np.zeros_like(ticks)
    width[later] -= kw[earlier]
    rise[later] = ticks[later] - ticks[earlier]
    steps.refuse(width < 0, lambda _: "bands are cumulative here, so MW must not fall along them")
    steps.refuse(
        np.where(steps.sell, rise < 0, rise > 0),
        lambda _: "cumulative bands go from the cheapest when selling, and the dearest when buying",
    )
    return width


def _check_bands(steps: _Steps, rules: BidRules, curve: Ints, kw: Ints) -> None:
    if rules.min_band_mw:
        steps.refuse(
            (kw > 0) & (kw < to_kw(rules.min_band_mw)),
            lambda row: (
                f"the band is {plain(kw[row] / KW_PER_MW)} MW wide; "
                f"the least is {plain(rules.min_band_mw)} MW"
            ),
        )
    if rules.max_bands:
        bands = np.bincount(curve, weights=kw > 0)[curve]
        steps.refuse(
            bands > rules.max_bands,
            lambda row: f"the period has {bands[row]:.0f} bands; the most is {rules.max_bands}",
        )


def _check_capacity(steps: _Steps, curve: Ints, kw: Ints, capacity_kw: Ints) -> None:
    total = np.bincount(curve, weights=kw)[curve]
    steps.refuse(
        total > capacity_kw,
        lambda row: (
            f"the period's steps add up to {plain(total[row] / KW_PER_MW)} MW; "
            f"the unit's capacity is {plain(capacity_kw[row] / KW_PER_MW)} MW"
        ),
    )
