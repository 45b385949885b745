"""Fits steps to the bid rules, as a careful bidder would."""

import numpy as np

from gateclock.bidders.steps import Steps, StepTable
from gateclock.domain.book import Floats
from gateclock.domain.gate import BidRules
from gateclock.domain.money import KW_PER_MW, all_to_kw, to_kw
from gateclock.domain.rules import Prices

# Below this, NumPy rounds to ten decimals exactly as Python does.
_SMALL_PRICE = 10**5


def fit_table(prices: Prices, rules: BidRules, steps: StepTable) -> StepTable:
    """Puts prices on the tick and in range, and makes the bands as the rules ask.

    Each of `steps` has its own width. The result is sorted by unit, side, period and merit order.
    """
    kw = all_to_kw(steps.mw)
    curve = (steps.unit * 2 + ~steps.sell) * 2**22 + steps.period
    rows = np.lexsort((np.where(steps.sell, steps.price, -steps.price), curve))
    rows = rows[kw[rows] >= max(1, to_kw(rules.min_band_mw))]
    kw = kw[rows]
    if rules.cumulative:
        curve, total_kw = curve[rows], kw.cumsum()
        kw = total_kw - (total_kw - kw)[curve.searchsorted(curve)]
    price = prices_on_tick(prices, steps.price[rows])
    return StepTable(steps.unit[rows], steps.sell[rows], steps.period[rows], price, kw / KW_PER_MW)


def fit_steps(prices: Prices, rules: BidRules, steps: Steps) -> Steps:
    """The same for one unit.

    >>> fit_steps(Prices(), BidRules(cumulative=True), Steps([(1, 9999, 5), (1, 0.351, 2)], []))
    Steps(sell=[(1, 0.35, 2.0), (1, 4000.0, 7.0)], buy=[])
    """
    return fit_table(prices, rules, StepTable.of(steps)).steps_of([0])[0]


def prices_on_tick(prices: Prices, wanted: Floats) -> Floats:
    # Adding 0 turns minus zero into zero.
    price = np.rint(wanted / prices.tick) * prices.tick + 0.0
    if not float(prices.tick).is_integer():
        large = np.abs(price) >= _SMALL_PRICE
        price[large] = [round(number, 10) for number in price[large].tolist()]
        price = np.where(large, price, price.round(10))
    return np.minimum(np.maximum(price, prices.floor), prices.cap)
