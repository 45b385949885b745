"""A thermal unit that must earn back its start."""

from typing import Annotated, Any

from pydantic import Field

from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.fields import Model, Mw


class StartUp(Model):
    """Offers its bands as one complex order: it runs all day and covers its start, or stays off."""

    start_cost: Annotated[float, Field(ge=0, le=10**15)]
    """In currency. It is left out if the unit ran in the last cycle of the day before."""
    min_mw: Mw = 0
    """The least that it produces while it runs."""

    def bid(self, outlook: Outlook) -> dict[str, Any]:
        offered_mw = dict.fromkeys(outlook.periods, 0.0)
        for period, _, mw in outlook.sell:
            offered_mw[period] += mw
        running = outlook.past and outlook.past[-1].awards_mw[-1] > 0
        order = {
            "id": "day",
            "steps": outlook.sell,
            "minimum": [
                (period, round(min(mw, self.min_mw), 3)) for period, mw in offered_mw.items()
            ],
            "fixed_cost": 0 if running else self.start_cost,
        }
        return {"complex": [order] if outlook.sell else []}
