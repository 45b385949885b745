"""The ledger's entries. A payment to many units has them as columns, and any other one by one."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gateclock.domain.book import Floats, Ints
from gateclock.domain.fleet import Fleet


class Posting(NamedTuple):
    """One side of an entry. `amount` is in minor units, and positive receives.

    In currency, amount = round(quantity x rate) + offset.
    """

    account: str
    unit: str
    amount: int
    quantity: float
    rate: float
    offset: int = 0

    def making(self, amount: int) -> "Posting":
        """The same quantity and rate, with the offset that gives another amount."""
        offset = self.offset + amount - self.amount
        return Posting(self.account, self.unit, amount, self.quantity, self.rate, offset)

    def opposite(self, account: str) -> "Posting":
        return Posting(account, self.unit, -self.amount, -self.quantity, self.rate, -self.offset)


class Entry(NamedTuple):
    """Postings that sum to zero. `cycle` is the one settled; a window's entry has its last."""

    kind: str
    rule: str
    postings: tuple[Posting, ...]
    cycle: int
    contract: str = ""
    window: bool = False
    flags: tuple[str, ...] = ()

    def under(self, contract: str) -> "Entry":
        return Entry(
            self.kind, self.rule, self.postings, self.cycle, contract, self.window, self.flags
        )

    def reversed(self) -> "Entry":
        postings = tuple(posting.opposite(posting.account) for posting in self.postings)
        return self._replace(postings=postings, flags=(*self.flags, "reversal"))


class Postings(NamedTuple):
    """The fields of `Posting` as columns. Each row is for the account of a unit's owner."""

    unit: Ints
    amount: Ints
    quantity: Floats
    rate: Floats
    offset: Ints

    def total(self) -> int:
        """In Python's integers, since a sum need not fit where each amount does."""
        return sum(self.amount.tolist())

    def making(self, amount: Ints) -> "Postings":
        """The same quantities and rates, with the offsets that give other amounts."""
        offset = self.offset + amount - self.amount
        return Postings(self.unit, amount, self.quantity, self.rate, offset)

    def joined(self, other: "Postings") -> "Postings":
        columns: list[Any] = [np.concatenate(pair) for pair in zip(self, other, strict=True)]
        return Postings(*columns)

    def rows(self, fleet: Fleet) -> list[Posting]:
        units, *numbers = (column.tolist() for column in self)
        accounts, names = (map(texts.__getitem__, units) for texts in (fleet.accounts, fleet.names))
        return list(map(Posting, accounts, names, *numbers))


class Label(NamedTuple):
    """What an entry says of itself."""

    rule: str
    flags: tuple[str, ...] = ()


class Entries(NamedTuple):
    """With a `payer`, each posting and its opposite are an entry. Without, all form one entry.

    `label` gives each entry's place among `labels`, unless all have the first.
    """

    kind: str
    cycle: int
    postings: Postings
    payer: str | None
    labels: Sequence[Label]
    label: Ints | None = None

    def rows(self, fleet: Fleet) -> list[Entry]:
        postings = self.postings.rows(fleet)
        if self.payer is None:
            groups = [tuple(postings)]
        else:
            groups = [(posting, posting.opposite(self.payer)) for posting in postings]
        places = [0] * len(groups) if self.label is None else self.label.tolist()
        labels = map(self.labels.__getitem__, places)
        return [
            Entry(self.kind, rule, group, self.cycle, "", False, flags)
            for group, (rule, flags) in zip(groups, labels, strict=True)
        ]


# What a payment gives.
Posted = Entry | Entries


def one_by_one(fleet: Fleet, posted: Iterable[Posted]) -> list[Entry]:
    entries: list[Entry] = []
    for part in posted:
        entries += [part] if isinstance(part, Entry) else part.rows(fleet)
    return entries


def count_entries(part: Posted) -> int:
    return 1 if isinstance(part, Entry) or part.payer is None else len(part.postings.unit)


class ExPostPrice(NamedTuple):
    """A price in ticks that was set from a cycle's meters. `before` is the one that it corrects."""

    cycle: int
    ticks: int
    before: int | None = None


class Settled(NamedTuple):
    """What one cycle's settlement gives, for that cycle and for those that it corrects."""

    posted: list[Posted]
    prices: list[ExPostPrice]
