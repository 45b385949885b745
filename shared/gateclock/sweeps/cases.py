"""The cases of a sweep: each is one combination of the varied settings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

from gateclock.domain.errors import InputError
from gateclock.loading import Loaded
from gateclock.loading.document import YamlError, parse_yaml, typed
from gateclock.loading.settings import as_yaml, settings_from
from gateclock.loading.to_simulate import load_to_simulate

MAX_RUNS, MAX_CASES = 1_000_000, 10_000
_MOST_FAULTS = 10


class Case(NamedTuple):
    """One combination of `values` for the varied keys, with its `number` from 1."""

    number: int
    values: dict[str, Any]

    def __str__(self) -> str:
        settings = ", ".join(settings_from(self.values))
        return f"case {self.number} ({settings})" if settings else f"case {self.number}"

    @property
    def cells(self) -> dict[str, Any]:
        """The values for a table, where a list or a mapping is text."""
        return {key: _cell(value) for key, value in self.values.items()}


class Plan(NamedTuple):
    scenario: str
    vary: Mapping[str, Sequence[Any]]
    seeds: int
    days: int | None
    settings: Sequence[str]

    @property
    def case_count(self) -> int:
        return prod(map(len, self.vary.values()))

    @property
    def runs(self) -> int:
        return self.case_count * self.seeds

    def cases(self) -> Iterator[Case]:
        """Every combination of the varied values, with the last key changing fastest."""
        for number, values in enumerate(product(*self.vary.values()), 1):
            yield Case(number, dict(zip(self.vary, values, strict=True)))

    def check(self) -> None:
        if not isinstance(self.seeds, int) or self.seeds < 1:
            raise InputError(f"--seeds {self.seeds}: give a whole number from 1")
        for key, values in self.vary.items():
            if not values:
                raise InputError(f"--vary {key}: has no values; give a list such as [45, 55]")
        keys = [*self.vary, *(text.partition("=")[0].strip() for text in self.settings)]
        if "seed" in keys:
            raise InputError("a sweep's seeds count from 1; give their number with --seeds")
        if self.days is not None and "days" in self.vary:
            raise InputError("--days would overrule --vary days; give one of them")
        if self.runs > MAX_RUNS:
            raise InputError(f"a sweep has at most {MAX_RUNS:,} runs, not {self.runs:,}; vary less")
        if self.case_count > MAX_CASES:
            raise InputError(
                f"a sweep has at most {MAX_CASES:,} cases, as each is checked before any is "
                f"played, and not {self.case_count:,}; vary less, or split it"
            )

    def loaded(self) -> Iterator[tuple[Case, Loaded]]:
        """The sound cases. The others' faults are raised together at the end."""
        faults: dict[str, Case] = {}
        for case in self.cases():
            try:
                settings = [*self.settings, *settings_from(case.values)]
                yield case, load_to_simulate(self.scenario, self.days, None, settings)
            except InputError as error:
                faults.setdefault(str(error), case)
            if len(faults) == _MOST_FAULTS:
                break
        if faults:
            raise InputError("\n".join(f"{case}: {fault}" for fault, case in faults.items()))


def vary_from_flags(flags: Sequence[str]) -> dict[str, list[Any]]:
    """
    >>> vary_from_flags(["prices.cap=[45, 55]"])
    {'prices.cap': ['45', '55']}
    """
    vary = {}
    for flag in flags:
        key, _, text = (part.strip() for part in flag.partition("="))
        try:
            values = parse_yaml(text).value
        except YamlError as error:
            raise InputError(f"--vary {flag}: {error}") from None
        if not key or not isinstance(values, list):
            raise InputError(f"--vary {flag}: write KEY=[A, B], such as 'prices.cap=[500, 900]'")
        if key in vary:
            raise InputError(f"--vary {key}: is given twice; put all its values in one list")
        vary[key] = values
    return vary


def vary_from_python(vary: Mapping[str, Iterable[Any]] | None) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping | None):
        raise InputError(f"vary: {vary!r:.60} is no mapping; write one like {{'days': [1, 2]}}")
    for key, values in (vary or {}).items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"vary: {key}: {values!r:.60} is no list; write one like [45, 55]")
    return {key: list(values) for key, values in (vary or {}).items()}


def _cell(value: Any) -> Any:
    plain = value.tolist() if hasattr(value, "tolist") else typed(value)
    if isinstance(plain, Mapping | list | tuple):
        return as_yaml(value)
    return plain if isinstance(plain, bool | int | float | None) else str(plain)
