"""Settles one cycle: its own payments, corrections for late readings, and the windows it ends."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import lru_cache

from pydantic import BaseModel, Field

from gateclock.domain.calendar import Cycle
from gateclock.domain.errors import RunError
from gateclock.domain.fields import added
from gateclock.domain.journal import Entry, ExPostPrice, Posted, Settled
from gateclock.domain.scenario import Scenario
from gateclock.own_code.contract_call import Rows
from gateclock.settlement.catalog import Payment, contracts_of
from gateclock.settlement.contract import FLAG, Contract, Totals
from gateclock.settlement.corrections import corrections
from gateclock.settlement.facts import Facts, Inputs
from gateclock.settlement.make_whole import MakeWhole
from gateclock.settlement.own_contract import Answers, OwnContract
from gateclock.settlement.windows import Window


class Tally(BaseModel):
    """A contract's window. `closed_by` is its last cycle, once that is settled."""

    totals: Totals = Field(default_factory=dict)
    closed_by: int | None = None
    # For a contract of one's own: each cycle's figures.
    rows: dict[int, list[float | None]] = added({}, 3)

    def add(self, totals: Totals, sign: int = 1) -> None:
        sums = self.totals
        for name, amount in totals.items():
            if amount or name not in sums:
                sums[name] = sums.get(name, 0) + (amount if sign > 0 else -amount)


class Carry(BaseModel):
    """All that one cycle's settlement hands to the next, back to the correction horizon."""

    windows: dict[str, dict[date, Tally]] = Field(default_factory=dict)
    revised_kw: dict[int, dict[str, int]] = Field(default_factory=dict)
    # What contracts of one's own have answered, by a window's last cycle and then by name and rule.
    # A correction thus reverses what was posted, even if the code has been mended since.
    answers: dict[int, dict[str, int]] = added({}, 3)


def correctable(scenario: Scenario, earlier: int, now: Cycle) -> bool:
    """Whether a reading for an earlier cycle is still taken when it comes in cycle `now`."""
    days = now.day.index - scenario.calendar.cycle(earlier).day.index
    return 0 <= earlier < now.index and days <= scenario.metering.correction_days


class Ledger:
    """The settlement rules of one scenario. It keeps nothing between cycles."""

    def __init__(
        self,
        scenario: Scenario,
        payments: Mapping[str, Payment],
        ex_post_price: Callable[[Facts], int | None],
        answers: Answers,
    ) -> None:
        """Entries are numbered as they are posted: by their payment's name, and then by contract.

        Recorded runs verify only while that order stays.
        """
        self._scenario, self._ex_post_price, self._answers = scenario, ex_post_price, answers
        self._cycle_payments = [payments[name] for name in sorted(payments)]
        # Make-whole belongs to no contract of the scenario's, so it has no name.
        self._contracts = contracts_of(scenario) | (
            {"": MakeWhole()} if scenario.is_central else {}
        )
        self._holding = lru_cache(maxsize=4)(self._find_holding)

    def settle(self, index: int, inputs: Callable[[int], Inputs], carry: Carry) -> Settled:
        """What cycle `index` posts. Moves `carry` on to the next cycle."""
        facts = self._facts(index, inputs(index), {})
        cycle, settled = facts.cycle, Settled(self._payments(facts, carry), _price_set(facts))
        self._tally(facts, carry)
        late: dict[int, dict[str, int]] = {}
        for earlier, unit, kw in facts.inputs.readings.late:
            if correctable(self._scenario, earlier, cycle):
                late.setdefault(earlier, {})[unit] = kw
        for earlier in sorted(late):
            correction = self._correct(earlier, late[earlier], inputs(earlier), carry)
            settled.posted.extend(correction.posted)
            settled.prices.extend(correction.prices)
        if cycle.ends_day:
            settled.posted.extend(self._close_windows(cycle, carry))
            self._forget(cycle, carry)
        for part in settled.posted:
            if _sum_of(part):
                raise RunError(f"an entry does not sum to zero, so nothing is posted: {part}")
        return settled

    def _facts(self, index: int, inputs: Inputs, revised_kw: dict[str, int]) -> Facts:
        facts = Facts(self._scenario, self._scenario.calendar.cycle(index), inputs, revised_kw)
        facts.ex_post_price = self._ex_post_price(facts)
        return facts

    def _payments(self, facts: Facts, carry: Carry) -> list[Posted]:
        posted: list[Posted] = []
        for payment in self._cycle_payments:
            posted += payment(facts)
        for name, contract, _ in self._holding(facts.cycle.day.date):
            for entry in contract.settle(facts):
                posted.append(entry.under(name))
            if isinstance(contract, OwnContract) and contract.window == "cycle":
                entry = self._own(name, contract, {facts.cycle.index: contract.row(facts)}, carry)
                posted.append(entry._replace(contract=name, flags=contract.flags(facts)))
        return posted

    def _own(self, name: str, contract: OwnContract, rows: Rows, carry: Carry) -> Entry:
        rule, answers = contract.rule(self._scenario, rows), carry.answers.setdefault(max(rows), {})
        if (key := f"{name}: {rule}") not in answers:
            answers[key] = self._answers(name, contract, rule, rows)
        return contract.entry(self._scenario, rule, answers[key], max(rows))

    def _find_holding(self, day: date) -> list[tuple[str, Contract, Window | None]]:
        """The contracts that hold on a day, each with its window if it has one."""
        holding = (pair for pair in self._contracts.items() if pair[1].holds_on(day))
        return [(name, contract, contract.window_on(day)) for name, contract in holding]

    def _tallies(self, day: date, carry: Carry) -> Iterator[tuple[str, Tally]]:
        """The window that holds a day, for each contract that has one."""
        for name, _, window in self._holding(day):
            if window:
                windows = carry.windows.setdefault(name, {})
                if window.first not in windows:
                    windows[window.first] = Tally()
                yield name, windows[window.first]

    def _tally(self, facts: Facts, carry: Carry, sign: int = 1) -> None:
        for name, tally in self._tallies(facts.cycle.day.date, carry):
            tally.add((contract := self._contracts[name]).tally(facts), sign)
            if isinstance(contract, OwnContract):
                tally.rows[facts.cycle.index] = contract.row(facts)

    def _correct(
        self, index: int, late_kw: dict[str, int], inputs: Inputs, carry: Carry
    ) -> Settled:
        """Settle an earlier cycle again; reverse each entry that changes, and post it anew."""
        revised_kw = carry.revised_kw.setdefault(index, {})
        before = self._facts(index, inputs, revised_kw)
        revised_kw |= late_kw
        after = self._facts(index, inputs, revised_kw)
        day = before.cycle.day.date
        old = [*self._payments(before, carry), *self._closings(day, carry)]
        self._tally(before, carry, -1)
        self._tally(after, carry)
        new = [*self._payments(after, carry), *self._closings(day, carry)]
        posted: list[Posted] = [*corrections(self._scenario.fleet, old, new)]
        prices = [price._replace(before=before.ex_post_price) for price in _price_set(after)]
        return Settled(posted, prices)

    def _close_windows(self, cycle: Cycle, carry: Carry) -> list[Entry]:
        day = cycle.day.date
        for name, tally in self._tallies(day, carry):
            if self._span(name, day)[1] == day or cycle.day is self._scenario.calendar.days[-1]:
                tally.closed_by = cycle.index
        return list(self._closings(day, carry))

    def _span(self, name: str, day: date) -> tuple[date, date]:
        """The days of a window on which its contract holds."""
        contract = self._contracts[name]
        first, last = contract.window_on(day) or (day, day)
        return max(first, contract.start or first), min(last, contract.end or last)

    def _closings(self, day: date, carry: Carry) -> Iterator[Entry]:
        """What the closed windows that hold a day pay, by their totals as they now stand."""
        calendar = self._scenario.calendar
        for name, tally in self._tallies(day, carry):
            if tally.closed_by is None:
                continue
            flags = sorted(
                key.removeprefix(FLAG)
                for key, count in tally.totals.items()
                if count and key.startswith(FLAG)
            )
            first, last = map(calendar.day_on, self._span(name, day))
            if not (first and last and last.complete):
                flags.append("cut_short")
            contract = self._contracts[name]
            entries = contract.close(self._scenario, tally.totals, tally.closed_by)
            if isinstance(contract, OwnContract):
                entries = iter([self._own(name, contract, tally.rows, carry)])
            for entry in entries:
                yield entry._replace(contract=name, window=True, flags=(*entry.flags, *flags))

    def _forget(self, now: Cycle, carry: Carry) -> None:
        def needed(index: int | None) -> bool:
            return index in (None, now.index) or correctable(self._scenario, index or 0, now)

        carry.revised_kw = {index: kw for index, kw in carry.revised_kw.items() if needed(index)}
        carry.answers = {index: found for index, found in carry.answers.items() if needed(index)}
        for name, windows in carry.windows.items():
            carry.windows[name] = {
                first: tally for first, tally in windows.items() if needed(tally.closed_by)
            }


def _price_set(facts: Facts) -> list[ExPostPrice]:
    """The price that a cycle's meters have set, unless they all show nothing."""
    if facts.ex_post_price is None or (facts.all_read and not facts.metered_kw.any()):
        return []
    return [ExPostPrice(facts.cycle.index, facts.ex_post_price)]


def _sum_of(part: Posted) -> int:
    if isinstance(part, Entry):
        return sum([posting.amount for posting in part.postings])
    return part.postings.total() if part.payer is None else 0
