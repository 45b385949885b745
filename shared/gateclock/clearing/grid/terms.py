"""What an auction on a grid is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gateclock.clearing.grid.limits import Limits
from gateclock.domain.book import Ints


@dataclass(frozen=True)
class Terms:
    """What an auction has besides its book and links. The names are those that the model uses.

    `scheduled_kw` is [period, zone]: what earlier auctions inject into the grid.
    `overloads` says what becomes of limits that are passed: `refuse` raises, `keep` lets those of
    the earlier auctions stay, and `reduce` passes them as little as it can.
    Without `has_limits`, links are all that joins the zones. `trades_ties` is whether steps at one
    price trade with each other.
    """

    units: Sequence[str]
    zones: Sequence[str]
    periods: Sequence[int]
    tick: float
    limits: Limits
    scheduled_kw: Ints | None = None
    overloads: Literal["refuse", "keep", "reduce"] = "refuse"
    trades_ties: bool = True
    constraints: Callable[[Any], object] | None = None
    has_limits: bool = True
