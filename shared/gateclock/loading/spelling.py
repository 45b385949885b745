"""Check a draft's keys and choices against the models, and read its dates and times."""

from datetime import date, datetime, time, timedelta
from difflib import get_close_matches
from typing import Any, Literal, NamedTuple, get_args, get_origin

from gateclock.domain.checks import Key
from gateclock.domain.errors import suggest
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.loading.document import typed
from gateclock.loading.draft import Draft
from gateclock.loading.shapes import (
    LISTS,
    SeriesFile,
    TableFile,
    bare,
    child_shape,
    is_model,
    keys_of,
    kinds_of,
    refined,
)
from gateclock.spreadsheets.dates import parse_clock, parse_date
from gateclock.spreadsheets.settings import DateOrder


class Reference(NamedTuple):
    """A series that is still to be read: `holder[key[-1]]` names its file."""

    key: Key
    holder: Any


def respell(draft: Draft) -> list[Reference]:
    """Rewrite the draft so that the models can validate it. What is reported is taken out."""
    tables = draft.data.get("tables")
    order = tables.get("date_order") if isinstance(tables, dict) else None
    walk = _Walk(draft, order if order in get_args(DateOrder) else None)
    draft.data = walk.mapping(draft.data, Scenario, ())
    return walk.references


class _Walk:
    def __init__(self, draft: Draft, order: DateOrder | None) -> None:
        self._draft = draft
        self._order = order
        self.references: list[Reference] = []

    def mapping(self, given: dict[str, Any], shape: Any, key: Key) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for written, value in given.items():
            try:
                name = self._name(written, given, shape, key)
                if name in result:
                    raise ValueError(f"repeats {name}; give it once")
                below = child_shape(shape, name)
                if value is not None or not _may_be_empty(shape, below):
                    result[name] = self._value(value, below, (*key, name), result)
            except ValueError as error:
                self._draft.report((*key, written), str(error))
        return result

    def _name(self, name: str, given: dict[str, Any], shape: Any, key: Key) -> str:
        if not is_model(shape):
            is_day = bare(get_args(shape)[0]) is date
            return str(parse_date(name, self._order)) if is_day else name
        known = [*keys_of(shape), *(["file"] if shape is Series else [])]
        if name in known:
            return name
        remedy = suggest(name, known)
        if name[:1].isdigit() and given[name] is None:
            remedy = "a comma ends a value here, so write numbers like 1200.5"
        elif ":" in name:
            remedy = "put a space after the colon"
        message = f"unknown key; {remedy}"
        near = get_close_matches(name.casefold(), list(keys_of(shape)), n=1)
        if not near or near[0] in given:
            if shape is Series:
                self._draft.report((*key, name), message)
                self._draft.faulty.add(key)
            raise ValueError(message)
        # Going on with the likely key lets the rest be checked without a chain of false alarms.
        self._draft.report((*key, name), message)
        self._draft.faulty.add((*key, near[0]))
        return str(near[0])

    def _value(self, value: Any, shape: Any, key: Key, holder: Any) -> Any:
        if key[::2] in (("units", "options"), ("contracts", "options")) and len(key) == 3:
            return typed(value)
        if len(key) == 1 and key[0] in LISTS and not isinstance(value, list):
            shape = TableFile
        if shape is TableFile and isinstance(value, str):
            return {"file": value}
        shape = refined(shape, value)
        if shape is SeriesFile:
            self.references.append(Reference(key, holder))
        if isinstance(value, dict) and kinds_of(shape):
            return self._kindless(value, shape, key)
        if isinstance(value, dict) and (is_model(shape) or get_origin(shape) is dict):
            return self.mapping(value, shape, key)
        if isinstance(value, list) and get_origin(shape) is list:
            return self._list(value, child_shape(shape, 0), key)
        if get_origin(shape) is Literal and isinstance(value, str):
            return _choice(value, get_args(shape))
        if shape is date and isinstance(value, str):
            return parse_date(value, self._order)
        if shape is time and isinstance(value, str):
            return _time(value)
        return value

    def _list(self, given: list[Any], shape: Any, key: Key) -> list[Any]:
        if not (is_model(shape) or shape in (date, time) or get_origin(shape) is Literal):
            return given
        result = list(given)
        for place, value in enumerate(given):
            try:
                result[place] = self._value(value, shape, (*key, place), result)
            except ValueError as error:
                self._draft.report((*key, place), str(error))
        return result

    def _kindless(self, terms: dict[str, Any], shape: Any, key: Key) -> dict[str, Any]:
        kind = terms.get("kind")
        cause = "is missing" if kind is None else f"{kind!r} is unknown"
        self._draft.report((*key, "kind"), f"{cause}; {suggest(str(kind), kinds_of(shape))}")
        self._draft.faulty.add(key)
        return terms


def _may_be_empty(parent: Any, shape: Any) -> bool:
    """Whether a key is a section, which keeps its defaults when nothing stands under it."""
    is_section = (is_model(shape) and shape is not Series) or get_origin(shape) in (list, dict)
    return is_model(parent) and is_section


def _choice(text: str, options: tuple[Any, ...]) -> Any:
    spelt = {str(option): option for option in options}
    if text in spelt:
        return spelt[text]
    if all(option.isalpha() or "_" in option for option in spelt):
        raise ValueError(f"{text!r} is unknown; {suggest(text, spelt)}")
    raise ValueError(f"{text!r} is not allowed; use one of: {', '.join(map(repr, options))}")


def _time(text: str) -> time:
    elapsed = parse_clock(text)
    if elapsed is None or elapsed >= timedelta(1):
        raise ValueError(f"{text!r} is not a local time of day; write one like 11:30")
    return (datetime.min + elapsed).time()
