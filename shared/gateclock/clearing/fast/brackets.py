"""Find the price levels that can be marginal, so that the model need hold no others.

Try one price in a set of zones, and route what each would then export. The zones left short,
and those that could still help them, must be dearer; the rest need not be, and the links from
the rest to them are full. So each trial halves every zone's bracket, on any grid.
"""

from dataclasses import dataclass

import numpy as np

from gateclock.clearing.fast.curves import Curves
from gateclock.clearing.fast.network import Network
from gateclock.domain.book import Ints

# The trial prices are a sample of the book's own, so they are dense where its steps are.
MOST_TRIAL_PRICES = 2**15
# With this few levels left, one more trial costs more than it saves the model.
LEVELS_PER_NODE = 1
LEVELS_BESIDES = 8


@dataclass(frozen=True)
class Brackets:
    """Each node's price is above `trial_prices[below]` and at most `trial_prices[above]`."""

    trial_prices: Ints
    below: Ints
    above: Ints

    def levels(self, curves: Curves) -> tuple[Ints, Ints]:
        """Each node's first level in its bracket, and the first past it."""
        return (
            curves.level_above(self.trial_prices[self.below]),
            curves.level_above(self.trial_prices[self.above]),
        )

    def widen(self, widen_by: int) -> "Brackets":
        return Brackets(
            self.trial_prices,
            np.maximum(self.below - widen_by, 0),
            np.minimum(self.above + widen_by, len(self.trial_prices) - 1),
        )


def bracket_prices(curves: Curves, network: Network) -> Brackets:
    trial_prices = _trial_prices(curves)
    below = np.zeros(curves.nodes, dtype=np.int64)
    above = np.full(curves.nodes, len(trial_prices) - 1)
    start, stop = curves.first[:-1], curves.first[1:]
    spare = network.kw.copy()
    for _ in range((len(trial_prices) - 2).bit_length()):
        if (stop - start).sum() <= LEVELS_PER_NODE * curves.nodes + LEVELS_BESIDES:
            break
        # Rounding up makes the trial of a bracket of one rung a repeat, which changes nothing.
        trial = (below + above + 1) // 2
        level = curves.level_above(trial_prices[trial])
        surplus = curves.export_kw(level) - network.export_kw(network.kw - spare)
        dearer = network.route(network.arcs_within(below), spare, surplus)
        below, above = np.where(dearer, trial, below), np.where(dearer, above, trial)
        start, stop = np.where(dearer, level, start), np.where(dearer, stop, level)
    return Brackets(trial_prices, below, above)


def _trial_prices(curves: Curves) -> Ints:
    levels = len(curves.key)
    sample = curves.price(np.arange(0, levels, levels // MOST_TRIAL_PRICES + 1))
    ends = [curves.least_price - 1, curves.least_price + curves.span - 1]
    prices = np.sort(np.concatenate((ends, sample)))
    return np.concatenate((prices[:1], prices[1:][prices[1:] > prices[:-1]]))
