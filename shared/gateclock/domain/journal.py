"""The ledger's entries."""

from typing import NamedTuple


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
        postings = tuple(each.opposite(each.account) for each in self.postings)
        return self._replace(postings=postings, flags=(*self.flags, "reversal"))
