"""The ledger as a table: a day's postings, joined from columns and from single entries."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow.compute as pc

from gateclock.domain.book import Floats, Ints
from gateclock.domain.fleet import Fleet
from gateclock.domain.journal import Entries, Entry, Postings
from gateclock.domain.logs import SETTLEMENT
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.runs.tables.kinds import (
    DATE,
    MONEY,
    NUMBER,
    TEXT,
    TIME,
    WHOLE,
    Coded,
    WithGaps,
    in_unit,
)
from gateclock.runs.tables.table import Column, Rows, Table, cycle_of, joined

K = TypeVar("K", bound=Hashable)


class _Codes(dict[K, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: K) -> int:
        self[key] = code = len(self)
        return code

    def of(self, keys: Iterable[K]) -> Ints:
        return np.fromiter(map(self.__getitem__, keys), dtype=np.int64)


class _Head(NamedTuple):
    """What the postings of an entry share, apart from its cycle."""

    kind: str
    rule: str
    contract: str
    window: bool
    flags: tuple[str, ...]


class _Postings(NamedTuple):
    """Some of a day's postings. `part` is the place of the `Entry` or `Entries` that each is from.

    `opens` is 1 for an entry's first posting. `head`, `account` and `unit` are codes.
    """

    part: Ints
    opens: Ints
    cycle: Ints
    head: Ints
    account: Ints
    unit: Ints
    amount: Ints
    quantity: Floats
    rate: Floats
    offset: Ints


class _Joiner:
    def __init__(self, fleet: Fleet) -> None:
        self.heads, self.accounts = _Codes[tuple[Any, ...]](), _Codes[str]()
        self.units = _Codes(fleet.numbers)
        self._owners = self.accounts.of(fleet.accounts)

    def singles(self, places: Sequence[int], entries: Sequence[Entry]) -> _Postings:
        kind, rule, postings, cycle, contract, window, flags = zip(*entries, strict=True)
        account, unit, amount, quantity, rate, offset = zip(*chain(*postings), strict=True)
        entry = np.arange(len(entries)).repeat(list(map(len, postings)))
        head = self.heads.of(zip(kind, rule, contract, window, flags, strict=True))
        return _Postings(
            np.array(places)[entry],
            np.diff(entry, prepend=-1),
            np.array(cycle)[entry],
            head[entry],
            self.accounts.of(account),
            self.units.of(unit),
            np.array(amount, dtype=np.int64),
            np.array(quantity, dtype=np.float64),
            np.array(rate, dtype=np.float64),
            np.array(offset, dtype=np.int64),
        )

    def columns(self, places: Sequence[int], parts: Sequence[Entries]) -> _Postings:
        owners = Postings(*map(np.concatenate, zip(*(p.postings for p in parts), strict=True)))
        part = np.arange(len(parts)).repeat([len(p.postings.unit) for p in parts])
        payer = np.array([-1 if p.payer is None else self.accounts[p.payer] for p in parts])[part]
        head = np.concatenate([self._heads_of(p) for p in parts])
        opens = np.where(payer < 0, np.diff(part, prepend=-1), 1)
        # A posting that has a payer is followed by its opposite.
        row = np.arange(len(part)).repeat(np.where(payer < 0, 1, 2))
        is_owners = np.diff(row, prepend=-1)
        sign, unit, part = 2 * is_owners - 1, owners.unit[row], part[row]
        return _Postings(
            np.array(places)[part],
            opens[row] * is_owners,
            np.array([p.cycle for p in parts])[part],
            head[row],
            np.where(is_owners, self._owners[unit], payer[row]),
            unit,
            sign * owners.amount[row],
            sign * owners.quantity[row],
            owners.rate[row],
            sign * owners.offset[row],
        )

    def _heads_of(self, part: Entries) -> Ints:
        codes = [self.heads[part.kind, rule, "", False, flags] for rule, flags in part.labels]
        if part.label is None:
            return np.full(len(part.postings.unit), codes[0])
        return np.array(codes)[part.label]


def _postings(timetable: Timetable, record: DayRecord) -> Rows:
    by_cycle = [settled.posted for settled in record.results[SETTLEMENT]]
    parts, joiner = list(chain(*by_cycle)), _Joiner(timetable.scenario.fleet)
    found = []
    if places := [place for place, part in enumerate(parts) if isinstance(part, Entry)]:
        found.append(joiner.singles(places, [parts[place] for place in places]))
    if places := [place for place, part in enumerate(parts) if isinstance(part, Entries)]:
        found.append(joiner.columns(places, [parts[place] for place in places]))
    columns = [joined([part[n] for part in found]) for n in range(len(_Postings._fields))]
    if len(found) > 1:
        order = columns[0].argsort(kind="stable")
        columns = [column[order] for column in columns]
    rows = Rows(**_Postings(*columns)._asdict(), accounts=list(joiner.accounts))
    rows.units, rows.heads = list(joiner.units), list(map(_Head._make, joiner.heads))
    rows.in_window = np.array([head.window for head in rows.heads], dtype=bool)[rows.head]
    rows.posted_offset = np.arange(len(by_cycle)).repeat(list(map(len, by_cycle)))[rows.part]
    return rows


def _entry_ids(rows: Rows) -> Coded:
    """DATE-PERIOD-NUMBER, by the cycle that posted the entry."""
    offset = rows.posted_offset[rows.opens == 1]
    number = np.arange(len(offset)) - offset.searchsorted(offset)
    day = f"{rows.record.day.date:%Y%m%d}"
    stems = [f"{day}-{period:03}-" for period in rows.record.day.periods]
    numbers = [f"{n:04}" for n in range(1, number.max(initial=0) + 2)]
    halves = (
        TEXT.write(rows.scenario, Coded(*half)) for half in ((stems, offset), (numbers, number))
    )
    return Coded(pc.binary_join_element_wise(*halves, ""), rows.opens.cumsum() - 1)


def _of_head(rows: Rows, field: str) -> Coded:
    return Coded([getattr(head, field) for head in rows.heads], rows.head)


LEDGER = Table(
    "ledger",
    "Every posting. See [reading the ledger](contracts.md#reading-the-ledger).",
    [
        Column("entry", TEXT, "The entry's id. Its postings sum to zero", _entry_ids),
        Column("day", DATE, "The day that is settled", lambda rows: cycle_of(rows).day),
        Column(
            "period",
            WHOLE,
            "The cycle that is settled. It is empty for a contract's window",
            lambda rows: WithGaps(cycle_of(rows).period, rows.in_window),
        ),
        Column("kind", TEXT, "The kind of payment", lambda rows: _of_head(rows, "kind")),
        Column("account", TEXT, "Who is paid", lambda rows: Coded(rows.accounts, rows.account)),
        Column("unit", TEXT, "The unit that it is for", lambda rows: Coded(rows.units, rows.unit)),
        Column("amount", MONEY, "quantity x rate + offset. Positive receives"),
        Column(
            "start",
            TIME,
            "When that cycle starts",
            lambda rows: WithGaps(cycle_of(rows).start_us, rows.in_window),
        ),
        # Adding 0 turns minus zero into zero.
        Column("quantity", NUMBER, "Mostly MWh; `rule` says", lambda rows: rows.quantity + 0.0),
        Column("rate", in_unit(NUMBER, "currency"), "The price of one of that quantity"),
        Column("offset", MONEY, "What is paid besides, such as the rounding of a shared cost"),
        Column("rule", TEXT, "The formula, in words", lambda rows: _of_head(rows, "rule")),
        Column("contract", TEXT, "The contract's name", lambda rows: _of_head(rows, "contract")),
        Column(
            "flags",
            TEXT,
            "Such as `estimated` or `correction`, with spaces between",
            lambda rows: Coded([" ".join(head.flags) for head in rows.heads], rows.head),
        ),
        Column(
            "amount_minor",
            in_unit(WHOLE, "minor units"),
            "The exact amount, such as in cents. Exports leave this column out",
            "amount",
        ),
    ],
    _postings,
    lambda _: [SETTLEMENT],
)
