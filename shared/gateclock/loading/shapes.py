"""Which type each key of a scenario file has, read from the models."""

from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.markets.catalog import KINDS
from gateclock.markets.listed import ListedMarket
from gateclock.settlement.catalog import contract_kinds
from gateclock.settlement.contract import Contract
from gateclock.tables import TableFormat


class TableFile(TableFormat):
    """A table beside the scenario, with any settings that differ from those under `tables`."""

    file: str
    """Its path from the scenario's folder."""


class SeriesFile(TableFile):
    """A series from a table."""

    column: str | None = None
    """The header of its column. It may be left out where the table has one column of values."""


_FILE_ONLY = {
    "tables": TableFormat,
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
        options = [each for each in get_args(annotation) if each is not NoneType]
        return bare(options[0]) if len(options) == 1 else annotation
    return annotation


def is_model(shape: Any) -> bool:
    return get_origin(shape) is None and isinstance(shape, type) and issubclass(shape, BaseModel)


@cache
def keys_of(model: type[BaseModel]) -> dict[str, Any]:
    keys = {each.alias or name: bare(each.annotation) for name, each in model.model_fields.items()}
    if issubclass(model, ListedMarket):
        return keys | {"bids": TableFile}
    return keys | _FILE_ONLY if model is Scenario else keys


def refined(shape: Any, value: Any) -> Any:
    """The type that a value picks for itself: its kind, or a file for a series."""
    if not isinstance(value, dict):
        return shape
    if kinds_of(shape) and isinstance(value.get("kind"), str):
        return kinds_of(shape).get(value["kind"], shape)
    if shape is Series and not value.keys().isdisjoint(keys_of(SeriesFile)):
        return SeriesFile
    return shape


def child_shape(shape: Any, name: str | int) -> Any:
    """The type below a key or an index, or None if the models do not know it."""
    if is_model(shape):
        return keys_of(shape).get(str(name))
    return bare(get_args(shape)[-1]) if get_origin(shape) in (list, dict) else None
