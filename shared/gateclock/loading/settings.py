"""Apply `--set KEY=VALUE` and the flags that stand for top-level keys."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_origin

import orjson

from gateclock.domain.checks import Key
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.loading.document import Unquoted, YamlError, clean_key, parse_yaml
from gateclock.loading.draft import Draft, dotted
from gateclock.loading.shapes import (
    LISTS,
    SeriesFile,
    TableFile,
    child_shape,
    is_model,
    keys_of,
    names_table,
    refined,
)
from gateclock.loading.unit_limit import MAX_UNITS, too_many_units

_PART = re.compile(r""""([^"]+)"|'([^']+)'|([^.\[\]]+)""")
_SETTING = re.compile(r"""((?:"[^"]*"|[^=])+)=(.*)""", re.DOTALL)
_OF_A_UNIT = re.compile(
    rf"\s*units\.(?!(?:{'|'.join(keys_of(TableFile))})\s*=|(?:columns|values|defaults|where)\.)"
)
_MAX_LABEL = 80
_MAX_PARTS = 40


def settings_from(values: Mapping[str, Any] | None) -> list[str]:
    """Python's `set={key: value}`, as `--set` takes it."""
    if not isinstance(values, Mapping | None):
        raise InputError(f"set: {values!r:.60} is no mapping; write one like {{'seed': 2}}")
    units = (values or {}).get("units")
    if isinstance(units, Mapping) and len(units) > MAX_UNITS:
        raise InputError(f"set: units: {too_many_units(len(units))}")
    return [f"{key}={as_yaml(value)}" for key, value in (values or {}).items()]


def as_yaml(value: Any) -> str:
    """A value as YAML in the style of JSON, with quotes on all text but that read without them."""
    if isinstance(value, Unquoted):
        return value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(str(k))}: {as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    return (
        as_yaml(value.tolist()) if hasattr(value, "tolist") else orjson.dumps(value, str).decode()
    )


def apply_settings(
    draft: Draft,
    settings: Sequence[str],
    overrides: Mapping[str, object],
    inline_units: Callable[[], None],
) -> None:
    """Apply the `--set` settings and the overriding flags to a draft.

    A table of units is read before the first setting that changes one, or else at the end.
    """
    for text in settings:
        if _OF_A_UNIT.match(text):
            inline_units()
        label = f"--set {text if len(text) <= _MAX_LABEL else text[:_MAX_LABEL] + '...'}"
        try:
            _apply(draft, text, label)
        except ValueError as error:
            draft.problems[f"{label}: {error}"] = 0
    for name, value in overrides.items():
        draft.data[name] = str(value) if isinstance(value, bool) else value
        draft.flags[(name,)] = f"--{name} {value}"
    if ("days",) in draft.flags and "days" in draft.data:
        asks_for_cycles = ("cycles",) in draft.flags and (
            "days" not in overrides or "cycles" in overrides
        )
        if not asks_for_cycles:
            draft.data.pop("cycles", None)
    inline_units()


def _apply(draft: Draft, text: str, label: str) -> None:
    setting = _SETTING.fullmatch(text)
    parts = ["".join(groups) for groups in _PART.findall(clean_key(setting[1]))] if setting else []
    if not setting or not 0 < len(parts) <= _MAX_PARTS:
        raise ValueError("write KEY=VALUE, such as imbalance.pricing=two_price")
    value = _value(setting[2])
    node: Any = draft.data
    shape: Any = Scenario
    key: Key = ()
    while True:
        name, parts = _next_name(node, shape, parts, key)
        key = (*key, name)
        if value is None and isinstance(node, dict) and name not in node:
            return _check_known(node, shape, key, parts)
        if not parts:
            break
        shape = child_shape(shape, name)
        child = _opened(_child(node, name), shape, parts[0], key, removing=value is None)
        if child is not _child(node, name):
            _put(draft, node, key, child, label)
        node, shape = child, refined(shape, child)
    if value is None:
        _remove(draft, node, key, label)
    else:
        _put(draft, node, key, value, label)
    return None


def _value(text: str) -> Any:
    if not text.strip():
        raise ValueError("has no value; give one, or null to remove the key")
    try:
        document = parse_yaml(text)
    except YamlError:
        if text.lstrip().startswith(tuple("[{\"'")):
            raise
        return text.strip()
    if document.repeats:
        raise ValueError(document.repeats[0][1])
    # Text such as `Case 2: high wind` or `Unit #2` means itself on a command line.
    is_flow = text.lstrip().startswith(tuple("[{\"'")) or "\n" in text
    is_null = text.strip().lower() in ("null", "~")
    return document.value if is_flow or is_null else Unquoted(text.strip())


def _next_name(node: Any, shape: Any, parts: list[str], key: Key) -> tuple[str | int, list[str]]:
    """The name that the next parts spell, which may hold dots, and the parts after it."""
    if isinstance(node, list):
        if not re.fullmatch("[0-9]{1,9}", parts[0]) or int(parts[0]) > len(node):
            raise ValueError(
                f"{dotted(key)} is a list of {len(node)}; "
                f"give a place from 0 in place of {parts[0]!r}, or {len(node)} to add one"
            )
        return int(parts[0]), parts[1:]
    lengths = [n for n in range(len(parts), 0, -1) if ".".join(parts[:n]) in node]
    if not lengths and get_origin(shape) is dict and is_model(item := child_shape(shape, "")):
        lengths = [n for n in range(1, len(parts)) if parts[n] in keys_of(item)]
    length = lengths[0] if lengths else 1
    return ".".join(parts[:length]), parts[length:]


def _child(node: Any, name: str | int) -> Any:
    if isinstance(node, dict):
        return node.get(name)
    return node[name] if int(name) < len(node) else None


def _opened(child: Any, shape: Any, part: str, key: Key, *, removing: bool) -> Any:
    """The mapping or list in which `part` can be set, in place of a short or missing form."""
    if shape is Series and not removing:
        if isinstance(child, list) and part.isdigit():
            return child
        if isinstance(child, list) and part == "cycles":
            return {"cycles": child}
        from_file = part in keys_of(SeriesFile) and refined(shape, child) is SeriesFile
        return child if isinstance(child, dict) and (part in child or from_file) else {}
    may_be_table = (len(key) == 1 and key[0] in LISTS) or (key == ("units",) and names_table(child))
    names_file = shape is TableFile or (may_be_table and part in keys_of(TableFile))
    if names_file and not isinstance(child, dict):
        return {"file": child} if isinstance(child, str) else {}
    if child is None:
        return [] if get_origin(shape) is list else {}
    if not isinstance(child, dict | list):
        raise ValueError(f"{dotted(key)} is a single value with no {part!r}; set it as a whole")
    return child


def _put(draft: Draft, node: Any, key: Key, value: Any, label: str) -> None:
    if isinstance(node, list) and key[-1] == len(node):
        node.append(value)
    else:
        node[key[-1]] = value
    draft.flags = {
        flagged: flag for flagged, flag in draft.flags.items() if flagged[: len(key)] != key
    }
    draft.flags[key] = label


def _remove(draft: Draft, node: Any, key: Key, label: str) -> None:
    if isinstance(node, list):
        if key[-1] == len(node):
            raise ValueError(f"{dotted(key[:-1])} is a list of {len(node)}; count from 0")
        # The items after it move up, so their lines in the file no longer hold.
        draft.flags[key[:-1]] = label
    del node[key[-1]]
    draft.flags[key] = label


def _check_known(node: dict[str, Any], shape: Any, key: Key, parts: list[str]) -> None:
    """Refuse to remove a misspelt key, though removing a known one that is absent is harmless."""
    for name in (str(key[-1]), *parts):
        known = keys_of(shape) if is_model(shape) else node
        if name not in known:
            raise ValueError(f"there is no {name!r} to remove; {suggest(name, known)}")
        shape, node = child_shape(shape, name), {}
