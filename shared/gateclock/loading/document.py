"""YAML to mappings, lists and text, with the line of each key.

Every scalar but null stays text, and the key's own type decides later what it means. That is what
keeps `NO`, `001` and `11:30` as they were written. Where a key has no type, `typed` gives YAML's.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from gateclock.domain.checks import Key
from gateclock.loading.unit_limit import MAX_UNITS, too_many_units

MAX_DEPTH = 40
MAX_VALUES = 1_000_000
_NULLS = ("", "~", "null", "Null", "NULL")
_CORE_TAGS = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|map|seq|timestamp)")


class YamlError(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class Unquoted(str):
    """Text that YAML may take for a number, or for true or false."""

    __slots__ = ()


class Document(NamedTuple):
    """Parsed YAML, with each key's line, and in `repeats` a line and message for each repeat."""

    value: Any
    lines: dict[Key, int]
    repeats: list[tuple[int, str]]


class _Node(NamedTuple):
    """A YAML value with its line, and its `size` and `depth` with every alias written out."""

    value: "str | list[_Node] | dict[str, _Node] | None"
    line: int
    size: int = 1
    depth: int = 0


def clean_key(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def parse_yaml(text: str) -> Document:
    """Parse YAML with aliases as copies, so that a change to one unit leaves the others alone."""
    # Text copied from a web page has no-break spaces where YAML needs plain ones.
    text = text.replace("\xa0", " ")
    builder = _Builder(YAML(typ="safe", pure=True).parse(text))
    try:
        root = builder.document()
    except YAMLError as error:
        raise _explained(error, text) from None
    lines: dict[Key, int] = {}
    return Document(_written_out(root, (), lines), lines, builder.repeats)


def typed(value: Any) -> Any:
    """The value with its unquoted text read as the numbers and booleans of YAML 1.2.

    >>> typed(parse_yaml("[0.9, '0.9', 3, true, NO, 11:30]").value)
    [0.9, '0.9', 3, True, 'NO', '11:30']
    """
    if isinstance(value, dict):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(typed, value))
    if isinstance(value, Unquoted) and re.fullmatch(r"[-+.\w]{1,100}", value):
        with suppress(YAMLError, ValueError):
            read = YAML(typ="safe", pure=True).load(str(value))
            # Dates and infinity stay text, as a stored scenario could not give them back.
            if isinstance(read, int) or (isinstance(read, float) and math.isfinite(read)):
                return read
    return str(value) if isinstance(value, Unquoted) else value


class _Builder:
    def __init__(self, stream: Iterator[Any]) -> None:
        self._stream = stream
        self._anchors: dict[str, _Node] = {}
        self.repeats: list[tuple[int, str]] = []

    def document(self) -> _Node:
        root = None
        for event in self._stream:
            if isinstance(event, events.DocumentStartEvent):
                node = self._node(next(self._stream), ())
                if root and node.value is not None:
                    raise YamlError(node.line, "a second document starts; remove the `---` above")
                root = root or node
        return root or _Node(None, 1)

    def _node(self, event: Any, key: Key) -> _Node:
        line = event.start_mark.line + 1
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                name = event.anchor
                raise YamlError(
                    line, f"*{name} has no whole &{name} above it; quote it if it is text"
                )
            return self._anchors[event.anchor]._replace(line=line)
        if event.tag and not _CORE_TAGS.fullmatch(str(event.tag)):
            raise YamlError(line, f"the tag {event.tag} is not known; remove it, or quote the text")
        if isinstance(event, events.ScalarEvent):
            is_null = not event.style and not event.tag and event.value in _NULLS
            is_text = event.style or str(event.tag).endswith(":str")
            value = event.value if is_text else Unquoted(event.value)
            node = _Node(None if is_null else value, line)
        else:
            node = self._collection(event, key, line)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _collection(self, event: Any, key: Key, line: int) -> _Node:
        too_deep = f"values are nested past the limit of {MAX_DEPTH} levels; flatten them"
        if len(key) > MAX_DEPTH:
            raise YamlError(line, too_deep)
        is_list = isinstance(event, events.SequenceStartEvent)
        value = self._list(key) if is_list else self._mapping(key)
        children = value.values() if isinstance(value, dict) else value
        size = 1 + sum(child.size for child in children)
        depth = 1 + max((child.depth for child in children), default=0)
        if depth > MAX_DEPTH:
            raise YamlError(line, too_deep)
        if size > MAX_VALUES:
            cause = f"with its aliases written out, this is past the limit of {MAX_VALUES:,} values"
            raise YamlError(line, f"{cause}; put long series in files")
        return _Node(value, line, size, depth)

    def _list(self, key: Key) -> list[_Node]:
        items: list[_Node] = []
        while not isinstance(event := next(self._stream), events.SequenceEndEvent):
            items.append(self._node(event, (*key, len(items))))
        return items

    def _mapping(self, key: Key) -> dict[str, _Node]:
        written: dict[str, _Node] = {}
        merged: dict[str, _Node] = {}
        while not isinstance(event := next(self._stream), events.MappingEndEvent):
            line = event.start_mark.line + 1
            given = self._node(event, (*key, "")).value
            text = event.value if isinstance(event, events.ScalarEvent) else given
            if not isinstance(text, str):
                raise YamlError(line, "a key must be a word; write `key: value`")
            name = clean_key(text)
            node = self._node(next(self._stream), (*key, name))._replace(line=line)
            if name == "<<":
                for source in node.value if isinstance(node.value, list) else [node]:
                    if not isinstance(source.value, dict):
                        raise YamlError(line, "`<<` takes over keys; give it a mapping's *alias")
                    merged = source.value | merged
            elif name in written:
                place = ".".join(map(str, (*key, name)))
                self.repeats.append(
                    (line, f"{place}: repeats line {written[name].line}; give it once")
                )
            else:
                written[name] = node
            if key == ("units",) and len(written) > MAX_UNITS:
                raise YamlError(line, f"units: {too_many_units()}")
        return merged | written


def _written_out(node: _Node, key: Key, lines: dict[Key, int]) -> Any:
    lines[key] = node.line
    if isinstance(node.value, dict):
        return {
            name: _written_out(child, (*key, name), lines) for name, child in node.value.items()
        }
    if isinstance(node.value, list):
        return [_written_out(child, (*key, place), lines) for place, child in enumerate(node.value)]
    return node.value


def _explained(error: YAMLError, text: str) -> YamlError:
    if not isinstance(error, MarkedYAMLError) or not error.problem_mark:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return YamlError(line, "holds a control character; remove it")
    line = min(error.problem_mark.line, text.rstrip("\n").count("\n")) + 1
    source = text.split("\n")[line - 1]
    if "\t" in source:
        return YamlError(line, "YAML does not allow a tab here; use spaces")
    if source.startswith("```"):
        return YamlError(line, "a code fence is no part of YAML; remove the lines with ```")
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line + 1 != line:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    remedy = "check indentation, brackets and the space after `:`, and quote text that holds `: `"
    return YamlError(line, f"{cause}; {remedy}")
