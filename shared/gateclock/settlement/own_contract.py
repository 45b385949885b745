"""A contract of one's own: a class in the user's file says what each window pays."""

from collections.abc import Callable, Iterator
from datetime import date
from hashlib import blake2b
from typing import Annotated, Any, Literal

import orjson
from pydantic import Field

from gateclock.domain.fields import Problem
from gateclock.domain.journal import Entry, Posting
from gateclock.domain.money import KW_MINUTES_PER_MWH
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import UNLIMITED_KW
from gateclock.own_code.classes import class_problem, methods, option_problem
from gateclock.own_code.contract_call import Rows
from gateclock.settlement.contract import Totals, TwoSided, count_flags
from gateclock.settlement.facts import Facts
from gateclock.settlement.windows import Weekday, Window, window_of

# The kind of its entries.
CONTRACT_KIND = "contract"


class OwnContract(TwoSided):
    """A contract of one's own. Its class gets a window's cycles, and returns a sum."""

    kind: Annotated[str, Field(pattern=r"\.py:")]
    """`FILE.py:Class`."""
    window: Literal["cycle", "day", "week", "month"] = "day"
    """The span that is settled at once."""
    week_starts: Weekday = "monday"
    """The first day of a week."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The class's arguments."""
    timeout_s: Annotated[float, Field(gt=0, le=3600)] = 10
    """If it takes longer for one window, it has failed."""

    def window_on(self, day: date) -> Window | None:
        return None if self.window == "cycle" else window_of(day, self.window, self.week_starts)

    def tally(self, facts: Facts) -> Totals:
        return count_flags(self.flags(facts))

    def flags(self, facts: Facts) -> tuple[str, ...]:
        member = facts.scenario.members[self.unit]
        return facts.meter_flags(member) + facts.price_flags(member.zone)

    def row(self, facts: Facts) -> list[float | None]:
        """A cycle's `COLUMNS`. What is available is not known without telemetry or a limit."""
        member, inputs = facts.scenario.members[self.unit], facts.inputs
        balancing_price = facts.scenario.prices.from_ticks(inputs.balancing.price[member.zone])
        powers = (facts.schedule.award_kw, facts.metered_kw, inputs.telemetry.available_kw)
        kws = (by_unit.item(member.number) for by_unit in powers)
        mwh = (
            kw * facts.cycle.minutes / KW_MINUTES_PER_MWH if kw < UNLIMITED_KW // 2 else None
            for kw in kws
        )
        return [float(facts.price(member.zone)), float(balancing_price), *mwh]

    def rule(self, scenario: Scenario, rows: Rows) -> str:
        """It names the window and its figures, so that an answer can be found again by it."""
        first, last = (scenario.calendar.cycle(pick(rows)) for pick in (min, max))
        span = f"{first.day.date} to {last.day.date}"
        if first.day is last.day:
            span = f"{first.day.date}" + (
                f", period {first.period}" if self.window == "cycle" else ""
            )
        digest = blake2b(orjson.dumps(sorted(rows.items())), digest_size=8).hexdigest()
        return f"{self.kind} for {span} (figures {digest})"

    def entry(self, scenario: Scenario, rule: str, amount: int, last_cycle: int) -> Entry:
        account = scenario.members[self.unit].account
        posting = Posting(account, self.unit, amount, 1.0, amount / 10**scenario.decimals)
        return Entry(
            CONTRACT_KIND, rule, (posting, posting.opposite(self.other_account)), last_cycle
        )

    def problems(self, scenario: Scenario) -> Iterator[Problem]:
        yield from super().problems(scenario)
        if problem := class_problem(scenario.code, self.kind):
            yield Problem(("kind",), problem)
        elif "settle" not in methods(scenario.code, self.kind):
            yield Problem(("kind",), f"{self.kind} has no method `settle(self, cycles)`; add it")
        elif problem := option_problem(scenario.code, self.kind, self.options):
            yield Problem(("options",), problem)


# What a window pays in minor units, from the contract's name and terms, the rule and the rows.
Answers = Callable[[str, OwnContract, str, Rows], int]
