"""A correction is the difference between two settlements of one cycle."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

from gateclock.domain.fleet import Fleet
from gateclock.domain.journal import Entry, Posted, one_by_one

P = TypeVar("P", bound=Posted)


def corrections(fleet: Fleet, old: Sequence[Posted], new: Sequence[Posted]) -> list[Entry]:
    """Reverses each entry that has changed, and posts it anew. Flags make no difference."""
    # Whole payments are compared first, so that only those that changed are taken apart.
    was, now = one_by_one(fleet, _without(old, new)), one_by_one(fleet, _without(new, old))
    undone = [entry.reversed() for entry in _without(was, now) if _moves_money(entry)]
    return [
        entry._replace(flags=(*entry.flags, "correction"))
        for entry in (*undone, *_without(now, was))
    ]


def _without(posted: Sequence[P], others: Sequence[P]) -> list[P]:
    same = set(map(_content, others))
    return [part for part in posted if _content(part) not in same]


def _content(part: Posted) -> Hashable:
    if isinstance(part, Entry):
        return part[:-1]
    columns = [column.tobytes() for column in part.postings]
    label = None if part.label is None else part.label.tobytes()
    return part.kind, part.payer, tuple(part.labels), label, *columns


def _moves_money(entry: Entry) -> bool:
    return any(posting.amount for posting in entry.postings)
