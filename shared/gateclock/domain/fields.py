"""The base of every model that users write, and the types that their fields share."""

import unicodedata
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, NamedTuple, cast

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from gateclock.domain.described import Described

MAX_NAME = 100


class Model(Described):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        serialize_by_alias=True,
        defer_build=True,
    )


class _IsUnset(NamedTuple):
    default: Any
    version: int

    def __call__(self, value: Any, /) -> bool:
        return bool(value == self.default)


def added(default: Any, version: int = 2, **constraints: Any) -> Any:
    """A key that came with a later `version` of the Redis keys than the first.

    It is written out only where it is set, so that older releases still read the other scenarios.
    """
    return Field(default, exclude_if=cast(Any, _IsUnset(default, version)), **constraints)


def version_needed(node: object) -> int:
    """The version that added the newest key or value which is set in a model."""
    if isinstance(node, dict):
        return max(map(version_needed, node.values()), default=1)
    if not isinstance(node, BaseModel):
        return 1
    versions = [getattr(node, "version_of_values", 1)]
    for name, field in type(node).model_fields.items():
        value, is_unset = getattr(node, name), field.exclude_if
        if isinstance(is_unset, _IsUnset) and not is_unset(value):
            versions.append(is_unset.version)
        versions.append(version_needed(value))
    return max(versions)


class Problem(NamedTuple):
    """Something wrong at a key of the scenario, such as ("units", "P1", "zone")."""

    key: tuple[str | int, ...]
    message: str


def clean_name(text: str) -> str:
    """One spelling for each name, whether its accents were typed composed or apart."""
    name = unicodedata.normalize("NFC", text).strip()
    if not 0 < len(name) <= MAX_NAME:
        raise ValueError(f"a name has 1 to {MAX_NAME} characters, not {len(name)}")
    if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise ValueError(f"the name {name!r} holds a control character; remove it")
    return name


Name = Annotated[str, AfterValidator(clean_name)]
Share = Annotated[float, Field(ge=0, le=1)]
Mw = Annotated[float, Field(ge=0, le=10**7)]
Price = Annotated[float, Field(ge=-(10**10), le=10**10)]


def twins(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Names that differ only in case, spaces or how their accents are stored.

    >>> list(twins(["NO", "SE", "No "]))
    [('NO', 'No ')]
    """
    seen: dict[str, str] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFC", name).casefold().split())
        if (first := seen.setdefault(key, name)) != name:
            yield first, name
