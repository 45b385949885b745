"""Revenue support by the revenue estimation method: monthly, whatever the unit really produced."""

from collections.abc import Callable, Iterator
from datetime import date
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Annotated, Literal

from pydantic import Field

from gateclock.domain.fields import Mw, Problem
from gateclock.domain.journal import Entry, Posting
from gateclock.domain.money import Exact, exact, nearest, plain, simplest
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.settlement.contract import FLAG, Contract, SupportAccount, Totals, count_flags
from gateclock.settlement.facts import Facts
from gateclock.settlement.windows import Window, window_of

_PASS_MARK = Fraction(8, 10)
_PAYBACK = Fraction(95, 100)
_Amount = Annotated[float, Field(ge=0, le=10**12)]


class RevenueSupport(Contract):
    """A fixed payment less the net revenue that the unit is deemed to have earned."""

    kind: Literal["revenue_support"]
    account: SupportAccount = "support:capacity"
    """The support account that pays, and gets any payback."""
    capacity_mw: Mw
    """The contract capacity."""
    support_level: _Amount
    """The net revenue support level, per MW and day, at the base CPI."""
    test_score: Series = Field(default_factory=lambda: Series(value=1))
    """The result of the capacity test, from 0 to 1. Below 0.8 is a breach."""
    cpi: Series = Field(default_factory=lambda: Series(value=100))
    """The consumer price index that applies, usually `by_year`."""
    base_cpi: Annotated[float, Field(gt=0)] = 100
    """The index when the contract was signed."""
    beta: Annotated[float, Field(ge=0, le=0.2)] = 0
    """The share of the support level that follows the index."""
    gas_price: Series
    """Per unit of gas, usually `by_day`."""
    heat_rate: _Amount
    """Units of gas per MWh."""
    om_cost: _Amount = 0
    """Variable operation and maintenance per MWh, at the base CPI."""
    start_gas: _Amount = 0
    """Units of gas for one start."""

    def window_on(self, day: date) -> Window:
        return window_of(day, "month")

    def tally(self, facts: Facts) -> Totals:
        cycle, zone = facts.cycle, facts.scenario.members[self.unit].zone
        score, cpi, gas_price = (
            self.test_score.at(cycle),
            self.cpi.at(cycle),
            self.gas_price.at(cycle),
        )
        mw, mw_days, fixed, breach = self._fixed(score, cpi, cycle.day.length)
        # Stages 2 and 3: it is deemed to run where the price is above its variable cost.
        margin = facts.price(zone) - self._variable_cost(gas_price, cpi)
        totals: Totals = {
            "mw_days": mw_days,
            "fixed": fixed,
            "hours": 0,
            "starts": 0,
            "net_revenue": 0,
        }
        if margin > 0:
            hours, starts = Fraction(cycle.minutes, 60), 0 if self._ran_before(facts) else 1
            start_cost = exact(gas_price) * exact(self.start_gas) if starts else 0
            totals |= {
                "hours": hours,
                "starts": starts,
                "net_revenue": mw * margin * hours - start_cost,
            }
        return totals | count_flags(facts.price_flags(zone) + breach)

    @cached_property
    def _fixed(self) -> Callable[[float, float, int], tuple[Exact, Exact, Exact, tuple[str, ...]]]:
        """Stage 1: the capacity that the test has shown, a cycle's MW-days, and what they earn."""

        @lru_cache(maxsize=64)
        def fixed(
            score: float, cpi: float, cycles: int
        ) -> tuple[Exact, Exact, Exact, tuple[str, ...]]:
            mw, beta = exact(score) * exact(self.capacity_mw), exact(self.beta)
            level = exact(self.support_level) * (beta * self._index(cpi) + 1 - beta)
            flags = ("breach",) if exact(score) < _PASS_MARK else ()
            return simplest(mw), simplest(mw / cycles), simplest(mw / cycles * level), flags

        return fixed

    def close(self, scenario: Scenario, totals: Totals, last_cycle: int) -> Iterator[Entry]:
        """Stage 4: support up to the fixed payment, or a payback of 95% of what exceeds it."""
        fixed, net = Fraction(totals["fixed"]), Fraction(totals["net_revenue"])
        scale = 10**scenario.decimals
        if net > fixed:
            rule, quantity, rate = "payback: the excess x 95%", net - fixed, -_PAYBACK
            amount = quantity * rate
        elif totals.get(f"{FLAG}breach"):
            rule, quantity, rate, amount = "breach: no support", *[Fraction(0)] * 3
        else:
            rule, quantity = (
                "MW-days x support level, less the net revenue",
                Fraction(totals["mw_days"]),
            )
            rate, amount = quantity and fixed / quantity, fixed - net
        account, product = scenario.members[self.unit].account, nearest(quantity * rate * scale)
        posting = Posting(account, self.unit, product, float(quantity), float(rate))
        posting = posting.making(nearest(amount * scale))
        rule += (
            f" (fixed payment {plain(fixed)}, imputed net revenue {plain(net)}, "
            f"deemed hours {plain(totals['hours'])}, starts {totals['starts']})"
        )
        yield Entry(self.kind, rule, (posting, posting.opposite(self.account)), last_cycle)

    def _index(self, cpi: float) -> Fraction:
        return exact(cpi) / exact(self.base_cpi)

    @cached_property
    def _variable_cost(self) -> Callable[[float, float], Exact]:
        """Per MWh, from the gas price and the consumer price index."""

        @lru_cache(maxsize=64)
        def cost(gas_price: float, cpi: float) -> Exact:
            fuel = exact(gas_price) * exact(self.heat_rate)
            return simplest(fuel + exact(self.om_cost) * self._index(cpi))

        return cost

    def _ran_before(self, facts: Facts) -> bool:
        """It is off when the contract or the run begins; after that its state carries on."""
        price = facts.price_before(facts.scenario.members[self.unit].zone)
        if price is None:
            return False
        before = facts.scenario.calendar.cycle(facts.cycle.index - 1)
        if not self.holds_on(before.day.date):
            return False
        return price > self._variable_cost(self.gas_price.at(before), self.cpi.at(before))

    def problems(self, scenario: Scenario) -> Iterator[Problem]:
        yield from super().problems(scenario)
        if not all(0 <= score <= 1 for score in self.test_score.values()):
            yield Problem(("test_score",), "give a share from 0 to 1, such as 0.9")
        if not all(index > 0 for index in self.cpi.values()):
            yield Problem(("cpi",), "an index is above 0")


CONTRACT = RevenueSupport
