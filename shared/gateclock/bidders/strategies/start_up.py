"""A thermal unit that must earn back its start."""

from typing import Annotated, Any

from pydantic import Field

from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.fields import Model, Mw


class StartUp(Model):
    """Offers its bands as one complex order: it runs all day and covers its start, or stays off."""

    start_cost: Annotated[float, Field(ge=0, le=10**15)] | None = None
    """In currency. It is left out if the unit is running as the day begins."""
    min_mw: Mw = 0
    """The least that it produces while it runs. Both count as the unit's own keys."""

    def bid(self, outlook: Outlook) -> dict[str, Any]:
        offered_mw = dict.fromkeys(outlook.periods, 0.0)
        for period, _, mw in outlook.sell:
            offered_mw[period] += mw
        minimum = [
            (period, round(min(mw, min_mw), 3))
            for (period, mw), min_mw in zip(offered_mw.items(), outlook.min_mw, strict=True)
        ]
        hours_on = outlook.cycle_hours * sum(mw > 0 for mw in offered_mw.values())
        start_cost = 0 if outlook.output_mw else outlook.start_cost
        fixed_cost = start_cost + hours_on * outlook.no_load_cost
        order = {"id": "day", "steps": outlook.sell, "minimum": minimum, "fixed_cost": fixed_cost}
        return {"complex": [order] if outlook.sell else []}
