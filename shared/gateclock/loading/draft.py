"""A scenario on its way in: its raw values, where each came from, and what is wrong so far."""

from dataclasses import dataclass, field
from typing import Any

from gateclock.domain.checks import Key
from gateclock.domain.errors import InputError
from gateclock.loading.series.reading import Reading

MAX_PROBLEMS = 200
_MOST_ALIKE = 2


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


@dataclass
class Draft:
    """A scenario's raw values while it is loaded, and the problems found so far.

    `lines` has the file's line for each key, and `flags` the flag or row that set it instead.
    `readings` has the series that came from tables.
    """

    name: str
    data: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    flags: dict[Key, str] = field(default_factory=dict)
    problems: dict[str, int] = field(default_factory=dict)
    faulty: set[Key] = field(default_factory=set)
    readings: dict[Key, Reading] = field(default_factory=dict)
    repeats: dict[tuple[Key, str], list[str | int]] = field(default_factory=dict)

    def report(self, key: Key, message: str) -> None:
        """Note a problem. What follows from it at or below the same key is left unsaid."""
        if self.is_faulty(key):
            return
        self.faulty.add(key)
        place, line = self._place(key)
        if key in self.readings:
            message += f" ({self.readings[key].extremes})"
        if len(key) > 2 and key[0] == "units" and ", " in self.flags.get(key[:2], ""):
            # A fault in many rows of a table is one problem.
            self.repeats.setdefault((key[2:], message), []).append(key[1])
            if len(self.repeats[key[2:], message]) > _MOST_ALIKE:
                return
        # What follows an empty line is for the user to paste.
        causes, gap, block = message.partition("\n\n")
        for cause in causes.splitlines():
            self.problems[": ".join(filter(None, (place, dotted(key), cause + gap + block)))] = line

    def is_faulty(self, key: Key) -> bool:
        return any(key[:length] in self.faulty for length in range(1, len(key) + 1))

    def flag_of(self, key: Key) -> str | None:
        prefixes = (key[:length] for length in range(len(key), 0, -1))
        return next((self.flags[prefix] for prefix in prefixes if prefix in self.flags), None)

    def _place(self, key: Key) -> tuple[str, int]:
        if flag := self.flag_of(key):
            return flag, 0
        for length in range(len(key), -1, -1):
            if line := self.lines.get(key[:length]):
                return f"{self.name}, line {line}", line
        return self.name, 0

    def raise_problems(self) -> None:
        if not self.problems:
            return
        lines = sorted(self.problems, key=self.problems.__getitem__)
        if len(lines) > MAX_PROBLEMS:
            lines[MAX_PROBLEMS:] = [f"and {len(lines) - MAX_PROBLEMS:,} more problems"]
        if more := sum(len(rows[_MOST_ALIKE:]) for rows in self.repeats.values()):
            lines.append(
                f"and {more:,} more like these in the table of units; its `columns`, `values` and "
                "`defaults` change what is read in every row"
            )
        raise InputError("\n".join(lines))
