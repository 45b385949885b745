"""The options of a store that buys low and sells high. `bidders/stores.py` makes its bids."""

from typing import Annotated

from pydantic import Field

from gateclock.domain.fields import Model, Share
from gateclock.domain.store import DEFAULT_EFFICIENCY


class Storage(Model):
    """Plans two days on the price forecast, from its real charge, and bids with limit prices.

    Its options may be given as the unit's own keys instead.
    """

    energy_mwh: Annotated[float, Field(gt=0, le=10**9)] | None = None
    """How much it holds."""
    efficiency: Annotated[float, Field(gt=0, le=1)] = DEFAULT_EFFICIENCY
    """The share of what it buys that it can sell again."""
    initial: Share = 0
    """How full it is when the run starts."""
