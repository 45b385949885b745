"""The logs of a run that is played or recomputed in one process."""

from collections.abc import Container
from typing import Any

from gateclock.domain.calendar import Day
from gateclock.domain.logs import Trimmed
from gateclock.engine.perform import CHECKPOINTS
from gateclock.engine.timetable import Timetable


class MemoryLogs:
    def __init__(self, timetable: Timetable, left_out: Container[str] = ()) -> None:
        self._timetable = timetable
        self.items: dict[str, dict[int, Any]] = {
            log: {} for log in timetable.logs if log not in left_out
        }
        self.checkpoints = {log: kind() for log, kind in CHECKPOINTS.items()}

    def read(self, log: str, index: int) -> Any:
        try:
            return self.items[log][index]
        except KeyError:
            raise Trimmed(f"item {index} of the {log} log is not in memory") from None

    def take_day(self, day: Day) -> dict[str, list[Any]]:
        """A finished day's results. What no later step needs is then dropped."""
        results = {}
        for log, items in self.items.items():
            results[log] = [items[index] for index in self._timetable.indices(log, day)]
            oldest = self._timetable.oldest_needed(log, day)
            for index in [index for index in items if index < oldest]:
                del items[index]
        return results
