"""Link capacity that is still free, as power is sent from zone to zone over any route."""

from collections.abc import Mapping
from itertools import pairwise

from gateclock.domain.results import Flow

Ends = tuple[int, int]


class Spare:
    """The free capacity of links, which sending power uses up one way and frees the other way.

    >>> spare = Spare({(0, 1): 10, (1, 2): 4})
    >>> spare.send(0, 2, 9), spare.reaches(0, 2), spare.reaches(2, 0)
    (4, False, True)
    """

    def __init__(self, kw: Mapping[Ends, int]) -> None:
        self._first_kw = {(target, source): 0 for source, target in kw} | dict(kw)
        self.kw = dict(self._first_kw)
        self._next: dict[int, list[int]] = {}
        for source, target in sorted(self.kw):
            self._next.setdefault(source, []).append(target)
        self._routes: dict[int, dict[int, int]] = {}

    def reaches(self, source: int, target: int) -> bool:
        return source == target or target in self._routes_from(source)

    def send(self, source: int, target: int, most_kw: int) -> int:
        """Send as much as fits, by the shortest routes first, and return how much that is."""
        left_kw = 0 if source == target else most_kw
        while left_kw and target in (came_from := self._routes_from(source)):
            route = [target]
            while route[-1] != source:
                route.append(came_from[route[-1]])
            links = list(pairwise(reversed(route)))
            kw = min(left_kw, *(self.kw[link] for link in links))
            for start, end in links:
                if self.kw[start, end] == kw or not self.kw[end, start]:
                    self._routes = {}
                self.kw[start, end] -= kw
                self.kw[end, start] += kw
            left_kw -= kw
        return most_kw - left_kw

    def go_back(self, kw: dict[Ends, int]) -> None:
        """Restore the free capacity to an earlier copy of `kw`."""
        self.kw, self._routes = kw, {}

    def flows(self) -> list[Flow]:
        """The net flow on each link of all that was sent."""
        used_kw = ((ends, kw - self.kw[ends]) for ends, kw in sorted(self._first_kw.items()))
        return [Flow(*ends, kw) for ends, kw in used_kw if kw > 0]

    def _routes_from(self, source: int) -> dict[int, int]:
        """For each zone that `source` can reach, the zone before it on the route."""
        if source not in self._routes:
            came_from, waiting = {source: source}, [source]
            for zone in waiting:
                for other in self._next.get(zone, ()):
                    if other not in came_from and self.kw[zone, other] > 0:
                        came_from[other] = zone
                        waiting.append(other)
            self._routes[source] = came_from
        return self._routes[source]
