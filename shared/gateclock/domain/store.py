"""A store's charge, in kW-minutes."""

from fractions import Fraction
from typing import NamedTuple, Self

from gateclock.domain.money import KW_MINUTES_PER_MWH, exact, nearest

DEFAULT_EFFICIENCY = 0.85


class Store(NamedTuple):
    """
    >>> store = Store.of(energy_mwh=10, efficiency=0.8, initial=0.5)
    >>> store.limits_kw(store.initial, minutes=60)
    (5000, 6250)
    >>> store.after(store.initial, -1000, minutes=60) / KW_MINUTES_PER_MWH
    5.8
    """

    full: int
    efficiency: Fraction
    initial: int

    @classmethod
    def of(
        cls, energy_mwh: float, efficiency: float = DEFAULT_EFFICIENCY, initial: float = 0
    ) -> Self:
        full = nearest(exact(energy_mwh) * KW_MINUTES_PER_MWH)
        return cls(full, exact(efficiency), nearest(exact(initial) * full))

    def limits_kw(self, charge: int, minutes: int) -> tuple[int, int]:
        """The most that it can give, and take in, over a cycle."""
        kept, taken = self.efficiency.as_integer_ratio()
        return charge // minutes, -((charge - self.full) * taken // (kept * minutes))

    def after(self, charge: int, injected_kw: int, minutes: int) -> int:
        """The efficiency applies to what it takes in. Rounding never adds to the charge."""
        if injected_kw >= 0:
            return max(0, charge - injected_kw * minutes)
        kept, taken = self.efficiency.as_integer_ratio()
        return min(self.full, charge + -injected_kw * minutes * kept // taken)
