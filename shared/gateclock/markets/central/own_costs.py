"""A plant's own costs in the form of an offer, and the arithmetic of such offers."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from gateclock.domain.commitment import StartingOffer
from gateclock.domain.money import KW_PER_MW
from gateclock.world.world import World


def own_offer(world: World, unit: int, index: int) -> StartingOffer:
    """What a unit would offer for a cycle by its keys alone."""
    scenario, bands = world.scenario, world.bands
    cycle = scenario.calendar.cycle(index)
    curves = world.cost_curves(cycle.day)
    cells = cycle.period - 1, slice(bands.first[unit], bands.last[unit] + 1)
    ticks = np.rint(curves.price[cells] / scenario.prices.tick).astype(np.int64)
    widths_kw = curves.end_kw[cells] - curves.start_kw[cells]
    steps = [step for step in zip(ticks.tolist(), widths_kw.tolist(), strict=True) if step[1]]
    return StartingOffer(scenario.roster[unit].unit.no_load_cost or 0, steps)


def hourly_cost(offer: StartingOffer, output_kw: int, tick: float) -> float:
    """Power beyond the offer counts at its last price.

    >>> hourly_cost(StartingOffer(5, [(10, 2000), (30, 1000)]), 4000, tick=1)
    85.0
    """
    return offer.no_load_cost + _worth(offer, output_kw) * tick / KW_PER_MW


def capped_beyond(offer: StartingOffer, chosen_kw: int, own: StartingOffer) -> StartingOffer:
    """An offer, at no more than the plant's `own` costs beyond what the operator chose to take.

    >>> offer, own = StartingOffer(9, [(10, 20), (900, 30)]), StartingOffer(5, [(50, 50)])
    >>> capped_beyond(offer, 30, own)
    StartingOffer(no_load_cost=9, steps=[(10, 20), (900, 10), (50, 20)])
    >>> capped_beyond(offer, 0, own)
    StartingOffer(no_load_cost=5, steps=[(10, 20), (50, 30)])
    """
    steps = [
        (asked if end_kw <= chosen_kw else min(asked, cost), kw)
        for end_kw, kw, (asked, cost) in _side_by_side([offer, own], chosen_kw)
    ]
    no_load_cost = offer.no_load_cost if chosen_kw else min(offer.no_load_cost, own.no_load_cost)
    return StartingOffer(no_load_cost, steps)


def as_expected(
    offer: StartingOffer, expected: Iterable[StartingOffer], own: StartingOffer
) -> StartingOffer:
    """An offer, at no more than the `expected` ones, as far as they cover the plant's `own` costs.

    >>> offer, own = StartingOffer(0, [(900, 50)]), StartingOffer(0, [(60, 50)])
    >>> as_expected(offer, [StartingOffer(0, [(10, 20), (70, 30)])], own).steps
    [(60, 20), (70, 30)]
    """
    differing = [other for other in expected if other.steps and other.steps != offer.steps]
    if not differing:
        return offer
    steps = [
        (min(asked, max(cost, min(others))), kw)
        for _, kw, (asked, cost, *others) in _side_by_side([offer, own, *differing])
    ]
    return offer._replace(steps=steps)


def _side_by_side(
    offers: Sequence[StartingOffer], cut_kw: int = 0
) -> Iterator[tuple[int, int, list[int]]]:
    """The first offer in parts: where each ends, its width, and each offer's price there."""
    ends = {cut_kw, *(end for by in offers for end in accumulate(kw for _, kw in by.steps))}
    start_kw, most_kw = 0, sum(kw for _, kw in offers[0].steps)
    for end_kw in sorted(end for end in ends if 0 < end <= most_kw):
        prices = [_worth(by, end_kw) - _worth(by, end_kw - 1) for by in offers]
        yield end_kw, end_kw - start_kw, prices
        start_kw = end_kw


def _worth(offer: StartingOffer, output_kw: int) -> int:
    """In ticks times kW."""
    worth, left_kw = 0, output_kw
    for ticks, kw in offer.steps:
        worth, left_kw = worth + ticks * min(kw, left_kw), max(left_kw - kw, 0)
    return worth + (left_kw * offer.steps[-1][0] if offer.steps else 0)
