"""A good valid selection of orders from the relaxation alone, with no MILP."""

from collections.abc import Callable

import numpy as np

from gateclock.clearing.blocks.stack import Floats, OrderStack
from gateclock.clearing.blocks.trial import TriedSelection

_MOST_DROPS, _MOST_ADDITIONS = 60, 12
# Dropping an order raises the others' prices, so only this share of the losers goes at a time.
_DROPPED = 0.2


def first_selection(
    stack: OrderStack, relaxed: Floats, attempt: Callable[[Floats], TriedSelection]
) -> TriedSelection | None:
    """Takes every order that the relaxation wants at all, and drops losers until none is left."""
    trial = attempt(_rounded_up(stack, relaxed))
    for _ in range(_MOST_DROPS):
        if trial.whole_prices is not None:
            return _with_more(stack, trial, attempt)
        if not (losses := trial.losses(trial.dual)):
            return None
        volume_kw = np.bincount(stack.order, trial.order_kw, len(stack)) + 1
        worst = sorted(losses, key=lambda order: -losses[order] / volume_kw.item(order))
        ratios, families = trial.ratios.copy(), stack.families(trial.ratios)
        for order in worst[: max(1, int(_DROPPED * len(worst)))]:
            ratios[families[order]] = 0
        trial = attempt(ratios)
    return None


def _rounded_up(stack: OrderStack, relaxed: Floats) -> Floats:
    ratios = np.zeros(len(stack))
    for order in np.argsort(-relaxed, kind="stable")[: np.count_nonzero(relaxed > 1e-6)].tolist():
        ratios[order] = 1
        is_tied = stack.parent[order] is not None or stack.orders[order].group
        if is_tied and not stack.allows(ratios):
            ratios[order] = 0
    return ratios


def _with_more(
    stack: OrderStack, best: TriedSelection, attempt: Callable[[Floats], TriedSelection]
) -> TriedSelection:
    """Tries the rejected orders that would gain most, one at a time."""
    gains = stack.surpluses(best.dual, stack.best_kw(best.dual), [True] * len(stack))
    rejected = [order for order, gain in enumerate(gains) if gain > 0 and not best.ratios[order]]
    for order in sorted(rejected, key=lambda order: -gains[order])[:_MOST_ADDITIONS]:
        ratios = best.ratios.copy()
        ratios[order] = 1
        if stack.allows(ratios):
            trial = attempt(ratios)
            if trial.welfare > best.welfare and trial.whole_prices is not None:
                best = trial
    return best
