"""What every kind of contract has. A kind is a subclass in a file of its own in `payments`."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer, PlainValidator

from gateclock.domain.calendar import Cycle
from gateclock.domain.checks import series_problems
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Model, Name, Problem
from gateclock.domain.journal import Entry
from gateclock.domain.money import Exact
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.settlement.facts import Facts
from gateclock.settlement.windows import Window

Totals = dict[str, Annotated[Exact, PlainValidator(Fraction), PlainSerializer(str)]]
# A total whose name starts so counts cycles with that flag, which the window's entry then carries.
FLAG = "flag:"


def count_flags(flags: tuple[str, ...]) -> Totals:
    return {FLAG + flag: 1 for flag in flags}


def _support_account(name: str) -> str:
    if not name.startswith("support:") or name == "support:":
        raise ValueError(f"{name!r} is no support account; write one such as support:fund")
    return name


SupportAccount = Annotated[Name, AfterValidator(_support_account)]


class Contract(Model):
    """The keys that every contract has."""

    kind: str
    unit: Name
    """The unit whose owner is paid."""
    start: date | None = None
    """Its first day. Left out, it holds from the start of the run."""
    end: date | None = None
    """Its last day. Left out, it holds to the end of the run."""

    def holds_on(self, day: date) -> bool:
        return (self.start or day) <= day <= (self.end or day)

    def problems(self, scenario: Scenario) -> Iterator[Problem]:
        """What contradicts the scenario or the contract itself, by key within the contract."""
        if self.unit not in scenario.units:
            message = f"unknown unit {self.unit!r}; {suggest(self.unit, scenario.units)}"
            yield Problem(("unit",), message)
        if self.start and self.end and self.end < self.start:
            yield Problem(("end",), f"{self.end} is before the start, {self.start}")
        yield from series_problems(scenario, self, (), self.start, self.end)

    def telling_cycles(self, scenario: Scenario, *series: Series) -> Iterator[Cycle]:
        """Enough of the contract's cycles to meet every combination of some series' values."""
        within_day = any(values.varies_within_day for values in series)
        for day in scenario.calendar.days:
            if self.holds_on(day.date):
                yield from map(
                    scenario.calendar.cycle, day.cycles if within_day else day.cycles[:1]
                )

    def terms_in(self, cycles: list[Cycle]) -> dict[str, Any]:
        """Its keys as plain data, with each series as its values in some cycles of one day."""
        series = {key: value.over(cycles) for key, value in self if isinstance(value, Series)}
        return self.model_dump(mode="json", exclude=set(series)) | series

    def settle(self, facts: Facts) -> Iterator[Entry]:
        """What it pays for one cycle."""
        yield from ()

    def window_on(self, day: date) -> Window | None:
        """The days that it settles together with this one, if it does."""
        return None

    def tally(self, facts: Facts) -> Totals:
        """What one cycle adds to its window's totals."""
        return {}

    def close(self, scenario: Scenario, totals: Totals, last_cycle: int) -> Iterator[Entry]:
        """What it pays at a window's end."""
        yield from ()


class TwoSided(Contract):
    """A contract whose other side may be a participant."""

    counterparty: Name
    """A participant's name, or a support account such as `support:fund`."""

    @cached_property
    def other_account(self) -> str:
        if self.counterparty.startswith(("support:", "participant:")):
            return self.counterparty
        return f"participant:{self.counterparty}"

    def problems(self, scenario: Scenario) -> Iterator[Problem]:
        yield from super().problems(scenario)
        party = self.other_account.removeprefix("participant:")
        unit = scenario.units.get(self.unit)
        if self.other_account.startswith("participant:") and party not in scenario.participants:
            hint = suggest(party, scenario.participants)
            yield Problem(("counterparty",), f"unknown participant {party!r}; {hint}")
        elif unit and party == (unit.participant or self.unit):
            yield Problem(("counterparty",), f"{party!r} owns the unit; name the other party")
