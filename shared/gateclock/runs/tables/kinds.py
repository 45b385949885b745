"""The kinds of column. Each turns the engine's values into those of a table, and back."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.book import Flags, Ints
from gateclock.domain.money import KW_MINUTES_PER_MWH, KW_PER_MW, exact, multiples
from gateclock.domain.scenario import Scenario


class WithGaps(NamedTuple):
    """A column's numbers, and which of its cells are left empty."""

    numbers: Any
    empty: Flags | None


class Coded(NamedTuple):
    """A column of text, as each row's place among a few texts."""

    texts: Sequence[str] | pa.Array
    place: Ints


class Kind(NamedTuple):
    """`name` and `unit` are for the manual. The functions take the scenario first."""

    name: str
    unit: str
    type: Callable[[Scenario], pa.DataType]
    write: Callable[[Scenario, Any], pa.Array]
    read: Callable[[Scenario, pa.ChunkedArray], Any] = lambda _, column: column.to_pylist()


def _with_gaps(values: Any, dtype: type) -> WithGaps:
    """A list has None for an empty cell."""
    if isinstance(values, WithGaps):
        return values
    if isinstance(values, np.ndarray) or None not in values:
        return WithGaps(np.asarray(values, dtype=dtype), None)
    empty = np.array([value is None for value in values])
    return WithGaps(np.array([value or 0 for value in values], dtype=dtype), empty)


def _numbers(name: str, type_of: Callable[[Scenario], pa.DataType], dtype: type) -> Kind:
    def write(scenario: Scenario, values: Any) -> pa.Array:
        numbers, empty = _with_gaps(values, dtype)
        return pa.array(numbers, type_of(scenario), mask=empty)

    return Kind(name, "", type_of, write)


def _counted(unit: str, step_of: Callable[[Scenario], Fraction]) -> Kind:
    """The engine counts whole steps, such as kW, and the table has their worth, such as MW."""

    def write(scenario: Scenario, values: Any) -> pa.Array:
        counts, empty = _with_gaps(values, np.int64)
        return pa.array(multiples(counts, step_of(scenario)), mask=empty)

    def read(scenario: Scenario, column: pa.ChunkedArray) -> Any:
        worth, (top, bottom) = column.to_numpy(), step_of(scenario).as_integer_ratio()
        counts = np.rint(np.nan_to_num(worth) * bottom / top).astype(np.int64)
        return np.ma.array(counts, mask=np.isnan(worth))

    return Kind("number", unit, lambda _: pa.float64(), write, read)


def _text(_: Scenario, values: Any) -> pa.Array:
    if isinstance(values, Coded):
        return _text(_, values.texts).take(values.place)
    return values if isinstance(values, pa.Array) else pa.array(values, pa.string())


def _numbered(names_of: Callable[[Scenario], list[str]]) -> Kind:
    """The engine has the place of each name in the scenario."""

    def write(scenario: Scenario, places: Any) -> pa.Array:
        return _text(scenario, Coded(names_of(scenario), np.asarray(places, dtype=np.int64)))

    def read(scenario: Scenario, column: pa.ChunkedArray) -> Ints:
        places = pc.index_in(column, pa.array(names_of(scenario), pa.string()))
        if places.null_count:
            raise LookupError(pc.filter(column, places.is_null())[0].as_py())
        return np.asarray(places.to_numpy(), dtype=np.int64)

    return Kind("text", "", lambda _: pa.string(), write, read)


def _date(scenario: Scenario, days: Any) -> pa.Array:
    first = np.datetime64(scenario.start, "D").astype(np.int64)
    return pa.array((first + np.asarray(days, dtype=np.int64)).astype(np.int32), pa.date32())


def _days(scenario: Scenario, column: pa.ChunkedArray) -> Any:
    return (column.to_numpy() - np.datetime64(scenario.start, "D")).astype(np.int64)


TEXT = Kind("text", "", lambda _: pa.string(), _text)
BYTES = Kind("text", "JSON", lambda _: pa.binary(), lambda _, bodies: pa.array(bodies, pa.binary()))
UNIT = _numbered(lambda scenario: scenario.fleet.names)
ZONE = _numbered(lambda scenario: scenario.zones)
WHOLE = _numbers("whole number", lambda _: pa.int64(), np.int64)
NUMBER = _numbers("number", lambda _: pa.float64(), np.float64)
FLAG = Kind("true or false", "", lambda _: pa.bool_(), lambda _, flags: pa.array(flags, pa.bool_()))
# The engine has a day's place in the run, and an instant in microseconds.
DATE = Kind("date", "", lambda _: pa.date32(), _date, _days)
TIME = _numbers("time", lambda scenario: pa.timestamp("us", scenario.timezone), np.int64)._replace(
    read=lambda _, column: column.cast(pa.int64()).to_pylist()
)
POWER = _counted("MW", lambda _: Fraction(1, KW_PER_MW))
ENERGY = _counted("MWh", lambda _: Fraction(1, KW_MINUTES_PER_MWH))
PRICE = _counted("currency/MWh", lambda scenario: exact(scenario.prices.tick))
MONEY = _counted("currency", lambda scenario: Fraction(1, 10**scenario.decimals))
DURATION = _counted("ms", lambda _: Fraction(1, 1000))


def in_unit(kind: Kind, unit: str) -> Kind:
    return kind._replace(unit=unit)
