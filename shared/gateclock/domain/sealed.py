"""Bids that are ready for their gate: checked by the bid rules, and written as JSON."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import orjson

from gateclock.domain.bid_rules import Checked, StepColumns, check_bids, check_steps
from gateclock.domain.bids import Arrival, BidHead, TimedBid
from gateclock.domain.book import Book, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Scenario

_TIMES_IN_UTC = orjson.OPT_NAIVE_UTC | orjson.OPT_UTC_Z


class Sealed(NamedTuple):
    """`book` has the steps of the valid bids, and `bid` each step's place among `arrivals`.

    A bid that breaks a rule has the refusal that the gate will give it.
    """

    arrivals: list[Arrival]
    heads: list[BidHead]
    book: Book
    bid: Ints


def seal_bids(scenario: Scenario, gate: Gate, sent: Sequence[TimedBid]) -> Sealed:
    arrivals = [Arrival(bid.unit, bid.id, market_us, 0, bid.to_json()) for market_us, bid in sent]
    bids = [bid for _, bid in sent]
    return _sealed(arrivals, [bid.head for bid in bids], check_bids(scenario, gate, bids))


def seal_steps(
    scenario: Scenario, gate: Gate, head: BidHead, units: Ints, market_us: Ints, steps: StepColumns
) -> Sealed:
    """Gives what `seal_bids` would for a bid of plain steps from each of some simulated units.

    `steps` are sorted by bid, and each bid's steps to sell come first.
    """
    columns = (steps.period, steps.price, steps.mw)
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    ends = (2 * steps.bid + ~steps.sell).searchsorted(np.arange(2 * len(units) + 1)).tolist()
    # One message is filled in again and again, with its keys in the order of `Bid`.
    message = dict.fromkeys(("version", "id", "auction", "unit", "sent_at", "sell", "buy"))
    message |= {"version": 1, "id": head.id, "auction": gate.auction}
    if head.cancel:
        message |= {"blocks": [], "complex": [], "withdraw": False, "cancel": head.cancel}
    else:
        message["withdraw"] = False
    names, arrivals = scenario.fleet.names, []
    times = zip(market_us.tolist(), market_us.astype("datetime64[us]").tolist(), strict=True)
    for unit, (at_us, sent_at), first, middle, end in zip(
        units.tolist(), times, ends[::2], ends[1::2], ends[2::2], strict=False
    ):
        message["unit"], message["sent_at"] = names[unit], sent_at
        message["sell"], message["buy"] = rows[first:middle], rows[middle:end]
        body = orjson.dumps(message, None, _TIMES_IN_UTC)
        arrivals.append(Arrival(names[unit], head.id, at_us, 0, body))
    return _sealed(arrivals, [head] * len(units), check_steps(scenario, gate, units, steps))


def _sealed(arrivals: list[Arrival], heads: list[BidHead], checked: Checked) -> Sealed:
    for place, problem in checked.problems.items():
        arrivals[place] = arrivals[place]._replace(refusal="invalid", reason=problem)
    return Sealed(arrivals, heads, checked.book, checked.bid)
