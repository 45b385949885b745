"""Why each band of a unit's day-ahead bid won or lost, in a sentence."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from gateclock.clearing.headroom import within_room
from gateclock.domain.book import Book, Status
from gateclock.domain.money import KW_PER_MW, plain
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member, Scenario

_WORDS = {
    "won": "{Won} in {periods}, where the price ({prices}) was {better} it.",
    "marginal": "{Won} in {periods}, where it set the price.",
    "shared": "{Won} only in part in {periods}: it set the price, and only some was needed.",
    "tied": "Lost in {periods}: the price was the same, but others' bids were enough.",
    "lost": "Lost in {periods}, where the price ({prices}) was {worse} it.",
    "idle": "Lost in {periods}, where nothing was traded.",
    "out": "Left out in {periods}, as the unit was out.",
    "held": "Held back in {periods} by reserve or a ramp, though the price ({prices}) would do.",
    "forced": "{Won} at a loss in {periods} (price {prices}), as a ramp or the grid required it.",
}
_SIDES = {
    True: {"Won": "Sold", "better": "above", "worse": "below"},
    False: {"Won": "Bought", "better": "below", "worse": "above"},
}


class Verdict(NamedTuple):
    """A band is all of a unit's steps on one side at one price."""

    side: str
    price: float
    bid_mwh: float
    won_mwh: float
    why: str


def verdicts(
    scenario: Scenario,
    member: Member,
    books: tuple[Book, Book],
    result: DayAheadResult,
    out: list[bool],
) -> Iterator[Verdict]:
    """`books` are that of the plain steps, and the one with what accepted orders must trade.
    `out` says for each period whether the unit was put out."""
    steps, booked = (book.take((book.unit == member.number) & (book.kw > 0)) for book in books)
    schedules = result.schedules
    won = within_room(booked, result.by_period("sell_kw"), result.by_period("buy_kw"))
    mwh = scenario.cycle_minutes / 60 / KW_PER_MW
    for sell, ticks in sorted(set(zip(steps.sell.tolist(), steps.price.tolist(), strict=True))):
        band = (booked.sell == sell) & (booked.price == ticks)
        prices_by_cause = defaultdict[str, list[float]](list)
        for offset in sorted(set(booked.period[band].tolist())):
            rows, schedule = band & (booked.period == offset), schedules[offset]
            price = schedule.price[member.zone]
            margin = price - ticks if sell else ticks - price
            cause = _cause(margin, int(won.kw[rows].sum()), int(booked.kw[rows].sum()))
            if schedule.status[member.zone] == Status.NO_TRADE:
                cause = "idle"
            cause = "out" if out[offset] else cause
            prices_by_cause[cause].append(float(scenario.prices.from_ticks(price)))
        yield Verdict(
            "sell" if sell else "buy",
            float(scenario.prices.from_ticks(ticks)),
            float(booked.kw[band].sum() * mwh),
            float(won.kw[band].sum() * mwh),
            " ".join(
                _sentence(cause, sell, prices_by_cause[cause])
                for cause in _WORDS
                if cause in prices_by_cause
            ),
        )


def _cause(margin: int, won_kw: int, bid_kw: int) -> str:
    """`margin` is by how much the price was better than the band asked for."""
    if margin > 0:
        return "won" if won_kw == bid_kw else "held"
    if margin < 0:
        return "forced" if won_kw else "lost"
    if won_kw == bid_kw:
        return "marginal"
    return "shared" if won_kw else "tied"


def _sentence(cause: str, sell: bool, prices: list[float]) -> str:
    span = " to ".join(map(plain, sorted({min(prices), max(prices)})))
    periods = f"{len(prices)} {'periods' if len(prices) > 1 else 'period'}"
    return _WORDS[cause].format(periods=periods, prices=span, **_SIDES[sell])
