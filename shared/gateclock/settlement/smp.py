"""A pool's system marginal price (SMP), which is set from the meters after a cycle."""

from collections.abc import Mapping, Sequence

from gateclock.domain.results import Schedule
from gateclock.domain.scenario import Scenario


def ex_post_smp(
    scenario: Scenario,
    schedule: Schedule,
    metered_kw: Mapping[str, int],
    available_kw: Sequence[int],
) -> int:
    """In ticks: the last band needed for the metered load, in one merit order with no links.

    Wind and solar come first, at their metered output. Units with nothing available are left out.
    """
    floor, cap = scenario.limits
    first, bands = [], []
    for number, name, unit, _, _ in scenario.roster:
        own = schedule.offers.get(name, [])
        if unit.type in ("wind", "solar"):
            first.append((own[0][0] if own else floor, metered_kw[name]))
        elif not available_kw or available_kw[number]:
            bands += own
    load_kw, smp = -sum(kw for kw in metered_kw.values() if kw < 0), cap
    for price, kw in (*sorted(first), *sorted(bands)):
        load_kw -= max(kw, 0)
        if kw > 0 and load_kw <= 0:
            smp = price
            break
    smp_cap = scenario.day_ahead.smp_cap
    return smp if smp_cap is None else min(smp, scenario.prices.to_ticks(smp_cap))
