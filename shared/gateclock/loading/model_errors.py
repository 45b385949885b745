"""Validate part of a draft against a model, and word pydantic's errors for a user."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gateclock.domain.checks import Key
from gateclock.domain.errors import suggest
from gateclock.domain.scenario import MAX_SPEED
from gateclock.loading.draft import Draft

M = TypeVar("M", bound=BaseModel)

_KINDS = {
    "float": ("a number", "write one like 1200.5"),
    "finite": ("a finite number", "write one like 1200.5"),
    "int": ("a whole number", "write one like 12"),
    "bool": ("true or false", "write one of those"),
    "string": ("text", "write a word, in quotes if it holds brackets or a colon"),
    "date": ("a date", "write one like 2026-03-02"),
    "time": ("a time of day", "write one like 11:30"),
    "list": ("a list", "write one like [a, b]"),
    "tuple": ("a list", "write one like [10, 20]"),
    "dict": ("a mapping", "write `key: value` lines below it, or {key: value}"),
    "model": ("a mapping", "write `key: value` lines below it, or {key: value}"),
}
_BOUNDS = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}


def validated(draft: Draft, model: type[M], data: Any, key: Key) -> M | None:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        _report(draft, error, data, key)
        return None


def _report(draft: Draft, error: ValidationError, data: Any, below: Key) -> None:
    for fault in error.errors(include_url=False):
        key = _given(data, fault["loc"])
        if fault["type"] == "missing" and isinstance(_at(data, key), dict):
            message = f"is missing; {_remedy_for_missing(draft, (*below, *key))}"
            draft.report((*below, *key, fault["loc"][len(key)]), message)
        elif (*below, *key) == ("speed",):
            remedy = f"give a number from 1 to {MAX_SPEED:,}, or max"
            draft.report(key, f"{fault['input']!r} is not a speed; {remedy}")
        else:
            draft.report((*below, *key), _worded(fault))


def _remedy_for_missing(draft: Draft, key: Key) -> str:
    # A table's row is plainly a new unit, and a search for each row would take quadratic time.
    if len(key) == 2 and key[0] == "units" and draft.flags.get(key, "").startswith("--set"):
        others = [name for name in draft.data["units"] if name != key[1]]
        return (
            f"add it, if {key[1]!r} is meant as a new unit; if not, {suggest(str(key[1]), others)}"
        )
    return "add it"


def _given(data: Any, location: Key) -> Key:
    """As much of pydantic's location as the user wrote: it adds long forms and union members."""
    for length, part in enumerate(location):
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        in_mapping = isinstance(data, dict) and part in data
        if in_list or in_mapping:
            data = data[part]
        elif isinstance(data, list) and part == "cycles":
            return (*location[:length], *_given(data, location[length + 1 :]))
        else:
            return location[:length]
    return location


def _at(data: Any, key: Key) -> Any:
    for part in key:
        data = data[part]
    return data


def _worded(error: Mapping[str, Any]) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    shown = _KINDS[type(given).__name__][0] if type(given) in (dict, list) else repr(given)[:60]
    if kind == "value_error":
        return str(context["error"])
    if given is None:
        return "is empty; give a value, or remove the key"
    if kind == "missing":
        return "has too few items; a step is [period, price, mw], or [price, mw] in a standing bid"
    for name, words in _BOUNDS.items():
        if name in context:
            bound = context[name]
            limit = f"{bound:,.12g}" if isinstance(bound, float) else bound
            return f"{given} is out of range; give {words} {limit}"
    if kind in ("too_short", "too_long"):
        limit = context.get("min_length", context.get("max_length"))
        words = "at least" if kind == "too_short" else "at most"
        return f"has {context['actual_length']} items; give {words} {limit}"
    if kind == "string_pattern_mismatch":
        example = "three capitals, such as EUR" if error["loc"] == ("currency",) else None
        example = example or ("a month like 2026-03" if "by_month" in error["loc"] else None)
        return f"{shown} has the wrong form; write {example or context['pattern']}"
    if kind == "literal_error":
        return f"{shown} is not allowed; use {context['expected']}"
    if wanted := _KINDS.get(kind.split("_")[0]):
        if isinstance(given, str) and given.lower().endswith((".csv", ".xlsx")):
            return f"{shown} is not {wanted[0]}; a series from a table is {{file: {given}}}"
        return f"{shown} is not {wanted[0]}; {wanted[1]}"
    return str(error["msg"])
