"""The message of `/outlook`. It needs no server, so a client over HTTP can import it."""

from dataclasses import dataclass, field

from gateclock.bidders.strategies.outlook import Outlook


@dataclass(frozen=True)
class OwnOutlook(Outlook):
    """What a strategy sees. Lists have an item for each of `periods`, and steps are
    `[period, price, mw]`: `sell` and `buy` are the unit's costs."""

    demand_mw: list[float] = field(default_factory=list)
    """The sum of all loads' forecasts."""
    out_periods: list[int] = field(default_factory=list)
    """Those in which the operator has put the unit out."""
