"""Two ways in which a seller may try to raise the price."""

from typing import Annotated, Any

from pydantic import Field

from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.fields import Model, Share


class Markup(Model):
    """Offers above its costs."""

    share: Annotated[float, Field(ge=0, le=100)] = 0.1
    """Each price is raised by this share of itself, up to the cap."""

    def bid(self, outlook: Outlook) -> dict[str, Any]:
        sell = [
            (period, min(outlook.cap, price + self.share * abs(price)), mw)
            for period, price, mw in outlook.sell
        ]
        return {"sell": sell, "buy": outlook.buy}


class Withholding(Model):
    """Keeps its dearest power off the market."""

    share: Share = 0.1
    """The share of each cycle's power that is not offered."""

    def bid(self, outlook: Outlook) -> dict[str, Any]:
        left_mw = dict.fromkeys(outlook.periods, 0.0)
        for period, _, mw in outlook.sell:
            left_mw[period] += (1 - self.share) * mw
        sell = []
        for period, price, mw in sorted(outlook.sell):
            sell.append((period, price, min(mw, left_mw[period])))
            left_mw[period] -= sell[-1][2]
        return {"sell": sell, "buy": outlook.buy}
