"""What a unit was moved for in redispatch and did not deliver earns it nothing."""

import numpy as np

from gateclock.domain.book import Flags, Ints
from gateclock.domain.journal import Postings
from gateclock.domain.market_results import TradeColumns
from gateclock.domain.money import exact, widened
from gateclock.settlement.facts import Facts
from gateclock.settlement.payments.imbalance import imbalance_rates
from gateclock.settlement.rates import Rates


def given_back(facts: Facts, moves: TradeColumns) -> Postings:
    """Each move's gain over the imbalance price, for the part that was not delivered.

    A unit fails a move if its meter falls short of it. It also fails one that only undoes a trade
    which it could not have kept, such as selling sun at night. That part would have been imbalance.
    """
    telemetry, direction = facts.inputs.telemetry, np.sign(moves.net_kw)
    before_kw = facts.inputs.position.energy_kw - moves.net_kw
    beyond_kw = np.where(
        direction > 0, telemetry.lowest_kw - before_kw, before_kw - telemetry.highest_kw
    )
    # A shortfall counts against the operator's move first.
    short_kw = np.clip(direction * (facts.planned_kw - facts.metered_kw), 0, np.abs(moves.net_kw))
    unreal_kw = np.clip(beyond_kw, 0, np.abs(moves.net_kw) - short_kw)
    # The best-paid parts of a move count first.
    rows = np.flatnonzero(np.sign(moves.kw) == direction[moves.unit])
    rows = rows[np.lexsort((-np.sign(moves.kw[rows]) * moves.price[rows], moves.unit[rows]))]
    unit, kw, price = moves.unit[rows], np.abs(moves.kw[rows]), moves.price[rows]
    before = kw.cumsum() - kw
    before -= before[unit.searchsorted(unit)]
    short = np.clip(short_kw[unit] - before, 0, kw)
    unreal = np.clip((short_kw + unreal_kw)[unit] - before, 0, kw) - short
    upward = direction[unit] > 0
    return _gains(facts, unit, short, price, upward, ~upward).joined(
        _gains(facts, unit, unreal, price, upward, upward)
    )


def _gains(facts: Facts, unit: Ints, kw: Ints, price: Ints, upward: Flags, long: Flags) -> Postings:
    """Negative postings for a move's price against the imbalance price, where that is a gain."""
    counts, step = imbalance_rates(facts, unit, long)[0]
    steps_a_tick = int(exact(facts.scenario.prices.tick) / step)
    gain = np.where(upward, 1, -1) * (widened(price, 4 * steps_a_tick) * steps_a_tick - counts)
    pays = (kw > 0) & (gain > 0)
    return facts.pay_rows(unit[pays], -kw[pays], Rates(gain[pays], step))
