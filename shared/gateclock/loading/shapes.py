"""Which type each key of a scenario file has, read from the models."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, Field

from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.markets.catalog import KINDS
from gateclock.markets.listed import ListedMarket
from gateclock.settlement.catalog import contract_kinds
from gateclock.settlement.contract import Contract
from gateclock.spreadsheets import TableFormat
from gateclock.spreadsheets.dates import zone_of
from gateclock.spreadsheets.measures import measure_of
from gateclock.spreadsheets.translation import Translation


class TableFile(Translation, TableFormat):
    """A table beside the scenario, with any settings that differ from those under `tables`."""

    file: str
    """Its path from the scenario's folder."""


def _known_zone(name: str) -> str:
    if not name.strip() or zone_of(name) is None:
        raise ValueError(f"the time zone {name!r} is unknown; write one like UTC or Asia/Tokyo")
    return name


def _known_unit(name: str) -> str:
    if measure_of(name) is None:
        raise ValueError(f"the unit {name!r} is unknown; write one like kW, MWh, EUR/MWh or pu")
    return name


class SeriesFormat(TableFormat):
    """Settings for reading tables. Those from `time_column` on are for series alone."""

    time_column: str | None = None
    """The header of the column of times or days, or its number from 1."""
    period_column: str | None = None
    """The header of the column that counts each day's periods or hours, or its number from 1."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """The zone of times without an offset, such as `UTC`. `Etc/GMT+5` is 5 hours west all year."""
    stamps: Literal["start", "end"] | None = None
    """Whether a row's time is the start or the end of its step."""
    unit: Annotated[str, AfterValidator(_known_unit)] | None = None
    """The unit of the values, such as `kW`, `MWh` or `EUR/MWh`."""
    where: dict[str, str] | None = None
    """Keeps the rows that have these values in these columns."""
    year: Annotated[int, Field(ge=1900, le=2299)] | None = None
    """The file's year that stands in for each year of the run."""


class SeriesFile(SeriesFormat):
    """A series from a table."""

    file: str
    """Its path from the scenario's folder."""
    column: str | None = None
    """The header of its column. It may be left out where the table has one column of values."""


# Lists that a table may stand in for.
LISTS = ("links", "lines", "nodes", "domain")
_FILE_ONLY = {
    "tables": SeriesFormat,
    "bids": TableFile,
    "offers": TableFile,
    "contracts": dict[str, Contract],
    "markets": dict[str, ListedMarket],
}


def kinds_of(shape: Any) -> Mapping[str, type[BaseModel]]:
    """The classes among which a `kind` chooses, if the shape has one."""
    if shape is Contract:
        return contract_kinds()
    return KINDS if shape is ListedMarket else {}


def bare(annotation: Any) -> Any:
    """The type without its constraints, and without `| None`."""
    if get_origin(annotation) is Annotated:
        return bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        options = [option for option in get_args(annotation) if option is not NoneType]
        return bare(options[0]) if len(options) == 1 else annotation
    return annotation


def is_model(shape: Any) -> bool:
    return get_origin(shape) is None and isinstance(shape, type) and issubclass(shape, BaseModel)


@cache
def keys_of(model: type[BaseModel]) -> dict[str, Any]:
    keys = {
        field.alias or name: bare(field.annotation) for name, field in model.model_fields.items()
    }
    if issubclass(model, ListedMarket):
        return keys | {"bids": TableFile}
    return keys | _FILE_ONLY if model is Scenario else keys


def refined(shape: Any, value: Any) -> Any:
    """The type that a value picks for itself: its kind, or a file for a series."""
    if not isinstance(value, dict):
        return shape
    if kinds_of(shape) and isinstance(value.get("kind"), str):
        with suppress(KeyError):
            return kinds_of(shape)[value["kind"]]
        return shape
    if shape is Series and not value.keys().isdisjoint(keys_of(SeriesFile)):
        return SeriesFile
    return shape


def child_shape(shape: Any, name: str | int) -> Any:
    """The type below a key or an index, or None if the models do not know it."""
    if is_model(shape):
        return keys_of(shape).get(str(name))
    return bare(get_args(shape)[-1]) if get_origin(shape) in (list, dict) else None


def names_table(units: Any) -> bool:
    """Whether `units` is a table's name or settings. A unit called `file` has keys below it."""
    return isinstance(units.get("file") if isinstance(units, dict) else units, str)
