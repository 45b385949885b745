"""From what a gate let in to the book: each unit's last valid bid, or its standing one."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from hashlib import blake2b
from itertools import accumulate
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Arrival, Bid, BidHead, first_error
from gateclock.domain.book import NO_STEPS, Book, Ints
from gateclock.domain.commitment import FixedCosts
from gateclock.domain.gate import Gate
from gateclock.domain.orders import Order, in_integers
from gateclock.domain.results import Intake
from gateclock.domain.scenario import Member, Scenario
from gateclock.domain.sealed import Sealed


class SentBid(NamedTuple):
    """A bid in continuous trading, and how many of the book's steps are its own."""

    unit: str
    head: BidHead
    steps: int
    market_us: int


class Selection(NamedTuple):
    """In continuous trading, `sent` has every bid in order, and `book` their steps in turn."""

    book: Book
    intake: Intake
    orders: list[Order]
    sent: Sequence[SentBid] = ()
    # The start and no-load costs that some units' bids have, by their numbers.
    costs: Mapping[int, FixedCosts] = MappingProxyType({})


def standing_bid(member: Member, gate: Gate) -> Bid | None:
    if steps := gate.cost_steps.get(member.name):
        return Bid(id="standing", auction=gate.auction, unit=member.name, **steps)
    if (standing := member.unit.standing_bid) is None or not gate.rules.uses_standing_bids:
        return None
    sell, buy = (
        [(period, *step) for period in gate.periods for step in side]
        for side in (standing.sell, standing.buy)
    )
    return Bid(id="standing", auction=gate.auction, unit=member.name, sell=sell, buy=buy)


class CheckedArrivals(NamedTuple):
    """By position among a gate's arrivals: the valid bids, their steps with the position of each,
    and what is wrong with the others."""

    heads: dict[int, BidHead]
    book: Book
    position: Ints
    malformed: dict[int, str]


Check = Callable[[Sequence[Arrival], list[int]], CheckedArrivals]


def check_arrivals(
    scenario: Scenario, gate: Gate, arrivals: Sequence[Arrival], positions: list[int]
) -> CheckedArrivals:
    malformed: dict[int, str] = {}
    bids = _parse(arrivals, positions, malformed)
    parsed = list(bids)
    book, owner, problems = check_bids(scenario, gate, list(bids.values()))
    malformed |= {parsed[number]: problem for number, problem in problems.items()}
    valid = {position: bid.head for position, bid in bids.items() if position not in malformed}
    return CheckedArrivals(valid, book, np.array(parsed, dtype=np.int64)[owner], malformed)


def select_bids(
    scenario: Scenario, gate: Gate, arrivals: Sequence[Arrival], check: Check | None = None
) -> Selection:
    """Build the book, in the order that the tie rule serves. A replaced bid is never looked at.

    `check` stands in for `check_arrivals`, and must give what that does.
    """
    check = check or partial(check_arrivals, scenario, gate)
    arrivals = [arrival for arrival in arrivals if not arrival.refusal]
    waiting: dict[str | int, list[int]] = {}
    for position, arrival in enumerate(arrivals):
        waiting.setdefault(rival_key(gate, arrival, position), []).append(position)
    chosen: dict[int, BidHead] = {}
    malformed: dict[int, str] = {}
    parts: list[tuple[Book, Ints]] = []
    while waiting:
        checked = check(arrivals, sorted(rivals.pop() for rivals in waiting.values()))
        parts.append((checked.book, checked.position))
        malformed |= checked.malformed
        chosen |= checked.heads
        served = {arrivals[position].unit for position in chosen}
        waiting = {unit: rest for unit, rest in waiting.items() if rest and unit not in served}
    return _selection(scenario, gate, arrivals, chosen, parts, malformed)


def admit_bids(
    scenario: Scenario, gate: Gate, sent: Sequence[Sealed]
) -> tuple[list[Arrival], Selection]:
    """What the gate and `select_bids` make of bids that come in time, with no second check.

    The arrivals are those let in, by time, and then those refused.
    """
    arrivals = [arrival for sealed in sent for arrival in sealed.arrivals]
    if not arrivals:
        return [], _selection(scenario, gate, [], {}, [], {})
    heads = [head for sealed in sent for head in sealed.heads]
    times = [arrival.market_us for arrival in arrivals]
    by_time = sorted(range(len(times)), key=times.__getitem__)
    let_in = [place for place in by_time if not arrivals[place].refusal]
    admitted = [arrivals[place] for place in let_in]
    refused = [arrivals[place] for place in by_time if arrivals[place].refusal]

    latest = {rival_key(gate, arrival, at): at for at, arrival in enumerate(admitted)}
    chosen = {position: heads[let_in[position]] for position in latest.values()}
    position_of = np.full(len(arrivals), -1)
    position_of[[let_in[position] for position in chosen]] = list(chosen)
    firsts = accumulate((len(sealed.arrivals) for sealed in sent), initial=0)
    position = np.concatenate(
        [position_of[first + sealed.bid] for first, sealed in zip(firsts, sent, strict=False)]
    )
    rows = position.argsort(kind="stable")[np.count_nonzero(position < 0) :]
    book = Book.together([sealed.book for sealed in sent]).take(rows)
    selection = _selection(scenario, gate, admitted, chosen, [(book, position[rows])], {})
    return admitted + refused, selection


def rival_key(gate: Gate, arrival: Arrival, position: int) -> str | int:
    """Of the arrivals with one key, only the last valid one counts."""
    return position if gate.rules.continuous else arrival.unit


def _selection(
    scenario: Scenario,
    gate: Gate,
    arrivals: Sequence[Arrival],
    chosen: dict[int, BidHead],
    parts: list[tuple[Book, Ints]],
    malformed: dict[int, str],
) -> Selection:
    """`parts` hold the steps of the `chosen` bids, with the position of each step's arrival."""
    standing: list[Bid] = []
    if gate.rules.uses_standing_bids:
        bidders = {
            arrivals[position].unit for position, head in chosen.items() if not head.withdraw
        }
        silent = (member for member in scenario.roster if member.name not in bidders)
        standing = [bid for member in silent if (bid := standing_bid(member, gate))]
    if standing:
        book, owner, _ = check_bids(scenario, gate, standing)
        parts.append((book, owner + len(arrivals)))
    parts = parts or [(NO_STEPS, NO_STEPS.unit)]
    intake = Intake(
        used=sorted(chosen),
        malformed=dict(sorted(malformed.items())),
        standing=[bid.unit for bid in standing],
        digest=digest_of(arrivals),
    )
    if gate.rules.continuous:
        book, position = parts[0]
        counts = np.bincount(position, minlength=len(arrivals)).tolist()
        sent = [
            SentBid(arrivals[at].unit, head, counts[at], arrivals[at].market_us)
            for at, head in chosen.items()
        ]
        return Selection(book, intake, [], sent)
    orders = [
        in_integers(order, member.number, member.zone, scenario.scale, gate.periods.index)
        for position, head in chosen.items()
        for order in head.orders
        if (member := scenario.members[arrivals[position].unit])
    ]
    orders.sort(key=lambda order: (order.unit, order.id))
    costs = {
        scenario.members[arrivals[position].unit].number: head.costs
        for position, head in chosen.items()
        if head.costs and not head.withdraw
    }
    return Selection(_in_order(scenario, parts), intake, orders, costs=costs)


def digest_of(arrivals: Sequence[Arrival]) -> str:
    digest = blake2b(digest_size=16)
    for unit, bid_id, market_us, _, body, _, _ in arrivals:
        digest.update(f"{unit}\n{bid_id}\n{market_us}\n{len(body)}\n".encode() + body)
    return digest.hexdigest()


def _parse(
    arrivals: Sequence[Arrival], positions: list[int], malformed: dict[int, str]
) -> dict[int, Bid]:
    bids = {}
    for position in positions:
        arrival = arrivals[position]
        try:
            bid = Bid.model_validate_json(arrival.body)
        except ValidationError as error:
            malformed[position] = f"not a bid: {first_error(error)}"
            continue
        if bid.unit == arrival.unit:
            bids[position] = bid
        else:
            malformed[position] = f"a bid of {bid.unit!r} was sent under the name {arrival.unit!r}"
    return bids


def _in_order(scenario: Scenario, parts: list[tuple[Book, Ints]]) -> Book:
    book = Book.together([part for part, _ in parts])
    if scenario.day_ahead.tie_rule == "pro_rata":
        return book
    arrival = np.concatenate([positions for _, positions in parts])
    rank = arrival if scenario.day_ahead.tie_rule == "time" else book.unit
    return book.take(np.argsort(rank, kind="stable"))
