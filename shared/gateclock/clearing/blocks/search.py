"""Finds the selection of orders with the most welfare among those that some prices keep whole."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gateclock.clearing.blocks.first_selection import first_selection
from gateclock.clearing.blocks.master import Master, Proposal
from gateclock.clearing.blocks.stack import Floats, OrderStack
from gateclock.clearing.blocks.trial import TriedSelection
from gateclock.domain.book import Book, ClearingRules, Grid, Outcome, Status
from gateclock.domain.errors import RunError
from gateclock.domain.orders import Order
from gateclock.domain.sums import total_by

_RELAXED_ROUNDS = 6
_DROPS_A_REPAIR = 8
# The work that each round adds to the search's allowance, in simplex iterations times entries.
_WORK_A_ROUND, _LEAST_WORK = 1_500_000, 10**8


class Verdict(NamedTuple):
    """What became of one order.

    `surplus` is in ticks times kW; for a rejected order, what it would have gained.
    """

    order: Order
    ratio: float
    status: str
    surplus: Fraction


@dataclass(frozen=True)
class Decided:
    """The result of an auction with block or complex orders.

    `book` has the orders' steps after the simple ones. `gap` is in ticks times kW.
    """

    book: Book
    outcome: Outcome
    verdicts: list[Verdict]
    welfare: Fraction
    gap: float
    stopped: bool


def clear_with_orders(
    book: Book,
    orders: Sequence[Order],
    grid: Grid,
    rules: ClearingRules,
    rounds: int,
    seconds: float,
    limits_work: bool = True,
) -> Decided:
    """Clear a book with the best selection of orders that the search finds.

    At a limit, the best valid selection so far; at worst, that of no order at all.
    """
    stack = OrderStack(orders, book, rules)
    search = _Search(stack, _levels(book, grid), grid, rules, rounds, seconds, limits_work)
    gap = search.run()
    return decide_as(book, orders, grid, rules, search.best.ratios, gap)


def decide_as(
    book: Book,
    orders: Sequence[Order],
    grid: Grid,
    rules: ClearingRules,
    ratios: Floats,
    gap: float | None,
) -> Decided:
    """The result of a selection, if it is valid. `gap` is None where it is proven the best."""
    stack = OrderStack(orders, book, rules)
    trial = TriedSelection.of(stack, ratios, book, grid, rules)
    if not stack.allows(ratios) or (price := trial.whole_prices) is None:
        raise RunError("the selection of orders breaks their rules, or no prices keep it whole")
    outcome, steps = trial.published(), stack.steps
    taken = total_by(stack.order, trial.order_kw, len(stack)) > 0
    priced = outcome.status[steps.period, steps.zone] != Status.NO_TRADE.value
    kw = np.where(taken[stack.order], trial.order_kw, stack.best_kw(price) * priced)
    verdicts = [
        Verdict(
            order,
            ratio,
            "accepted" if accepted else "paradoxically_rejected" if surplus > 0 else "rejected",
            surplus,
        )
        for order, ratio, accepted, surplus in zip(
            orders,
            ratios.tolist(),
            taken,
            stack.surpluses(price, kw, [True] * len(stack)),
            strict=True,
        )
    ]
    return Decided(trial.book, outcome, verdicts, trial.welfare, gap or 0.0, gap is not None)


def _levels(book: Book, grid: Grid) -> Book:
    """One step for each zone, period, side and price. Who bid it does not matter to the search."""
    curve = (book.period * grid.zones + book.zone) * 2 + book.sell
    order = np.lexsort((book.price, curve))
    starts = np.ones(len(book), dtype=bool)
    starts[1:] = (np.diff(curve[order]) != 0) | (np.diff(book.price[order]) != 0)
    first = book.take(order[starts])
    kw = total_by(starts.cumsum() - 1, book.kw[order], len(first))
    return Book(np.zeros_like(kw), first.zone, first.period, first.sell, first.price, kw)


class _Search:
    def __init__(
        self,
        stack: OrderStack,
        book: Book,
        grid: Grid,
        rules: ClearingRules,
        rounds: int,
        seconds: float,
        limits_work: bool,
    ) -> None:
        self._most_work = max(rounds * _WORK_A_ROUND, _LEAST_WORK) if limits_work else float("inf")
        self._stack, self._market, self._rounds = stack, (book, grid, rules), rounds
        self._deadline = time.monotonic() + seconds
        self.best = self._last = TriedSelection.of(stack, np.zeros(len(stack)), book, grid, rules)
        self._relaxed: Floats | None = None
        self._master = Master(stack, book, grid, self.best.dual, limits_work=limits_work)
        self._tried = {self.best.ratios.tobytes(): self.best}
        # If all orders are on one side and whole, one more only moves prices against the others.
        self._monotone = len({order.sell for order in stack.orders}) == 1 and all(
            order.min_ratio == 1 for order in stack.orders
        )

    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def run(self) -> float | None:
        """Returns the gap that remains at a limit, or None once the best selection is proven."""
        first = self._master.propose(float("inf"), relaxed=True)
        bound, self._relaxed = first.bound, first.ratios
        for number in range(_RELAXED_ROUNDS + self._rounds):
            if (seconds := self._seconds_left()) <= 0 or self._master.work > self._most_work:
                break
            proposal = self._master.propose(seconds, relaxed=(relaxed := number < _RELAXED_ROUNDS))
            bound = min(bound, proposal.bound)
            if proposal.ratios is None:
                return None if proposal.proven else self._gap(bound)
            if relaxed:
                self._relaxed = proposal.ratios
                self._learn(TriedSelection.of(self._stack, proposal.ratios, *self._market))
            elif self._is_final(proposal, proposal.ratios):
                return None if proposal.proven else self._gap(bound)
        return self._gap(bound)

    def _gap(self, bound: float) -> float:
        """A search that is cut short may have no good selection yet, so one is made for it."""
        if self._relaxed is not None:
            found = first_selection(
                self._stack,
                self._relaxed,
                lambda ratios: TriedSelection.of(self._stack, ratios, *self._market),
            )
            self.best = found if found and found.welfare > self.best.welfare else self.best
        return max(0.0, bound - float(self.best.welfare))

    def _is_final(self, proposal: Proposal, ratios: Floats) -> bool:
        """Try a proposed selection, and say whether the search can end.

        The MILP knows a tried selection's welfare, so proposing it again shows it the best.
        """
        repeated = ratios.tobytes() in self._tried
        trial = self._try(ratios)
        if trial.whole_prices is not None:
            return repeated or proposal.bound <= self.best.welfare
        # A block's ratio may be wrong only because the MILP has yet to learn the prices there.
        if repeated or all(order.min_ratio == 1 for order in self._stack.orders):
            self._master.cut_off(proposal.chosen, with_more=self._monotone)
            self._repair(trial)
        return proposal.bound <= self.best.welfare

    def _try(self, ratios: Floats) -> TriedSelection:
        if (trial := self._tried.get(ratios.tobytes())) is None:
            trial = self._tried[ratios.tobytes()] = TriedSelection.of(
                self._stack, ratios, *self._market
            )
            self._learn(trial)
            if trial.whole_prices is not None and trial.welfare > self.best.welfare:
                self.best = trial
        return trial

    def _learn(self, trial: TriedSelection) -> None:
        self._master.learn(trial.dual)
        # Prices swing from round to round, and the answer often lies between.
        self._master.learn((trial.dual + self._last.dual) // 2)
        if not trial.feasible:
            self._master.learn_limits(trial.dual)
        self._last = trial

    def _repair(self, trial: TriedSelection) -> None:
        """Drop the worst loser until the rest is valid, so that a limit finds a good result."""
        for _ in range(_DROPS_A_REPAIR):
            losses = trial.losses(trial.dual)
            if trial.whole_prices is not None or not losses or self._seconds_left() <= 0:
                return
            if trial.feasible and trial.welfare <= self.best.welfare:
                return
            ratios = trial.ratios.copy()
            ratios[self._stack.families(ratios)[max(losses, key=lambda order: losses[order])]] = 0
            trial = self._try(ratios)
