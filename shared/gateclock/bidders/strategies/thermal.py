"""A plant that asks more when the system is tight."""

from contextlib import suppress
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from gateclock.domain.book import Floats
from gateclock.domain.fields import Model, Price

_Point = tuple[Annotated[float, Field(ge=-(10**9), le=10**9)], Price]


class Thermal(Model):
    """Bids as a plant does by default, and adds an amount that depends on its zone's residual load.

    Residual load is the forecast of demand without a price of its own, less wind and sun.
    """

    markup: Price | Annotated[list[_Point], Field(min_length=1, max_length=1000)] = 0
    """Per MWh: one amount, or points `[residual MW, amount]`. Between two points it changes evenly,
    and beyond the last it stays."""

    @field_validator("markup", mode="wrap")
    @classmethod
    def _rises(cls, given: object, parse: ValidatorFunctionWrapHandler) -> object:
        with suppress(ValidationError):
            markup = parse(given)
            if not isinstance(markup, list) or all(a[0] < b[0] for a, b in pairwise(markup)):
                return markup
        raise ValueError("give one amount, or a list of [residual MW, amount] with rising MW")

    def at(self, residual_mw: Floats) -> Floats:
        """
        >>> Thermal(markup=[(0, -10), (100, 10)]).at(np.array([-50, 75, 200])).tolist()
        [-10.0, 5.0, 10.0]
        """
        points = self.markup if isinstance(self.markup, list) else [(0, self.markup)]
        at_mw, amounts = zip(*points, strict=True)
        markups: Floats = np.interp(residual_mw, at_mw, amounts)
        return markups
