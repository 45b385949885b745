"""What the plants' state and offers settle before any search. Arrays are by cycle and plant."""

from typing import NamedTuple

import numpy as np

from gateclock.clearing.commitment.problem import Central
from gateclock.domain.book import Flags, Ints


class Reach(NamedTuple):
    """An outage or a missing offer makes a plant unavailable, which overrides its minimum times."""

    is_available: Flags
    may_be_on: Flags
    must_be_on: Flags
    # Above the minimum: what is offered, how much of it is within reach, and what must run.
    range_kw: Ints
    highest_kw: Ints
    must_kw: Ints
    # Whether `must_run` asks for it to be on, and some schedule could have it so.
    wants_to_run: Flags
    # A plant that does only what it is forced to, with no look ahead: whether it is on, and what it
    # gives above its minimum.
    is_forced: Flags
    least_kw: Ints


def reach_of(central: Central, offered_kw: Ints) -> Reach:
    plants = central.plants
    is_available = offered_kw >= np.maximum(plants.min_kw, 1)
    range_kw = np.where(is_available, offered_kw - plants.min_kw, 0)
    on_soonest, highest_kw = _rising(central, is_available, range_kw)
    must = (plants.must_kw > 0) & on_soonest
    must_kw = np.where(must, np.clip(plants.must_kw - plants.min_kw, 0, highest_kw), 0)
    is_forced, least_kw = _least(central, is_available, range_kw, must, must_kw)
    must_be_on = (must & is_forced) | held_on(central, is_forced) | ~plants.switches
    waited = cycles_since(central) + np.arange(len(offered_kw))[:, None] >= plants.min_down
    may_be_on = is_available & (waited | central.before.on | ~central.before.is_known)
    return Reach(
        is_available=is_available,
        may_be_on=may_be_on | ~plants.switches,
        must_be_on=must_be_on,
        range_kw=range_kw,
        highest_kw=highest_kw,
        must_kw=must_kw,
        is_forced=is_forced | ~plants.switches,
        least_kw=least_kw,
        wants_to_run=must,
    )


def cycles_since(central: Central) -> Ints:
    """For how many whole cycles each plant has been on or off before the first."""
    return central.before.minutes // central.cycle_minutes


def _rising(central: Central, is_available: Flags, range_kw: Ints) -> tuple[Flags, Ints]:
    """Each plant if it starts as soon as it can, and rises as fast as it can."""
    plants, before = central.plants, central.before
    on, highest_kw = np.zeros_like(is_available), np.zeros_like(range_kw)
    was_on, above_kw, is_free = before.on, before.above_min_kw, ~before.is_known
    cycles_off = np.where(before.on, 0, cycles_since(central))
    for cycle, available in enumerate(is_available):
        on[cycle] = available & (was_on | is_free | (cycles_off >= plants.min_down))
        starting_kw = np.minimum(plants.ramp_up_kw, plants.start_kw - plants.min_kw[cycle])
        top_kw = np.where(was_on, above_kw + plants.ramp_up_kw, starting_kw)
        top_kw = np.where(is_free, range_kw[cycle], np.minimum(top_kw, range_kw[cycle]))
        was_on, above_kw = on[cycle], np.where(on[cycle], top_kw, 0)
        cycles_off = np.where(was_on, 0, np.where(is_free, plants.min_down, cycles_off + 1))
        highest_kw[cycle], is_free = above_kw, np.zeros_like(is_free)
    return on, highest_kw


def _least(
    central: Central, is_available: Flags, range_kw: Ints, must: Flags, must_kw: Ints
) -> tuple[Flags, Ints]:
    """Each plant if it starts only when it `must`, and comes down and stops as soon as it can."""
    plants, before = central.plants, central.before
    on, least_kw = np.zeros_like(is_available), np.zeros_like(range_kw)
    was_on, is_free = before.on & before.is_known, ~before.is_known
    above_kw, output_kw = before.above_min_kw * was_on, before.output_kw + before.reserve_kw
    cycles = np.where(is_free, plants.min_up + plants.min_down, cycles_since(central))
    for cycle, available in enumerate(is_available):
        min_kw = plants.min_kw[cycle]
        is_high = (output_kw > plants.stop_kw) | (above_kw > plants.ramp_down_kw)
        stays = must[cycle] | is_high | (cycles < plants.min_up)
        on[cycle] = available & np.where(was_on, stays, must[cycle] & (cycles >= plants.min_down))
        starting_kw = np.minimum(plants.ramp_up_kw, plants.start_kw - min_kw)
        top_kw = np.where(was_on, above_kw + plants.ramp_up_kw, starting_kw)
        rising_kw = np.where(is_free, must_kw[cycle], np.minimum(must_kw[cycle], top_kw))
        above_kw = np.maximum(above_kw - plants.ramp_down_kw, np.maximum(rising_kw, min_kw == 0))
        least_kw[cycle] = above_kw = np.minimum(above_kw, range_kw[cycle]) * on[cycle]
        cycles = np.where((on[cycle] == was_on) | is_free, cycles + 1, 1)
        was_on, output_kw, is_free = on[cycle], min_kw + above_kw, np.zeros_like(is_free)
    return on, least_kw


def held_on(central: Central, is_available: Flags) -> Flags:
    """The first cycles, in which a plant cannot yet be off however fast it comes down."""
    plants, before = central.plants, central.before
    held, still = np.zeros_like(is_available), before.on & before.is_known
    above_kw, output_kw = before.above_min_kw, before.output_kw + before.reserve_kw
    for cycle, available in enumerate(is_available):
        is_young = cycles_since(central) + cycle < plants.min_up
        is_high = (output_kw > plants.stop_kw) | (above_kw > plants.ramp_down_kw)
        held[cycle] = still = still & available & (is_young | is_high)
        above_kw = np.maximum(above_kw - plants.ramp_down_kw, 0)
        output_kw = plants.min_kw[cycle] + above_kw
    return held


def keeping_times(central: Central, reach: Reach, wanted: Flags) -> Flags:
    """A commitment with all that is `wanted` on, and more where the minimum times need it."""
    plants, before = central.plants, central.before
    on: Flags = (wanted | reach.must_be_on) & reach.may_be_on
    was_on = np.where(before.is_known, before.on, on[0])
    cycles = np.where(before.is_known, cycles_since(central), plants.min_up + plants.min_down)
    ahead = np.arange(len(on))[:, None]
    for cycle, available in enumerate(reach.is_available):
        is_wanted_soon = (on[cycle:] & (ahead[: len(on) - cycle] < plants.min_down)).any(axis=0)
        stays_on = was_on & available & ((cycles < plants.min_up) | is_wanted_soon)
        stays_off = ~was_on & (cycles < plants.min_down) & plants.switches
        on[cycle] = (on[cycle] | stays_on) & ~stays_off
        cycles, was_on = np.where(on[cycle] == was_on, cycles + 1, 1), on[cycle]
    return on
