"""What the units have committed to for one cycle. It is a sum over trades, and is never stored."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from gateclock.domain.units import Unit

_NOTHING: Mapping[str, int] = MappingProxyType({})


class Position(NamedTuple):
    """kW by unit, with injection positive. Reserve that is held is positive either way.

    >>> sold, bought_back = Position({"wind": 100}), Position({"wind": -20})
    >>> position = sold.plus(bought_back).plus(Position(activation_kw={"wind": -5}))
    >>> position.scheduled_kw("wind"), position.planned_kw()["wind"]
    (80, 75)
    """

    energy_kw: Mapping[str, int] = _NOTHING
    activation_kw: Mapping[str, int] = _NOTHING
    reserve_up_kw: Mapping[str, int] = _NOTHING
    reserve_down_kw: Mapping[str, int] = _NOTHING

    def scheduled_kw(self, unit: str) -> int:
        """What telemetry deviates from, and what a unit's room is counted from."""
        return self.energy_kw.get(unit, 0)

    def planned_kw(self) -> Mapping[str, int]:
        """What imbalance is counted from."""
        return _added(self.energy_kw, self.activation_kw)

    def room_kw(self, name: str, unit: Unit) -> tuple[int, int]:
        """How much energy a unit may still sell and buy. Its upward reserve is kept out."""
        up_kw, down_kw = unit.room_kw(self.scheduled_kw(name))
        if held_kw := self.reserve_up_kw.get(name, 0):
            if unit.sign > 0:
                up_kw = unit.most_kw - self.scheduled_kw(name)
            up_kw = max(0, up_kw - held_kw)
        return up_kw, down_kw

    def plus(self, other: "Position") -> "Position":
        return Position(*map(_added, self, other))


def _added(first: Mapping[str, int], second: Mapping[str, int]) -> Mapping[str, int]:
    if not (first and second):
        return first or second
    return {**first, **{unit: first.get(unit, 0) + kw for unit, kw in second.items()}}
