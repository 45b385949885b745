"""Link capacity that is still free, as power is sent from zone to zone over any route."""

from collections.abc import Mapping
from functools import lru_cache

from gateclock.domain.results import Flow

Ends = tuple[int, int]


@lru_cache(maxsize=8)
def _layout(links: tuple[Ends, ...]) -> tuple[dict[Ends, int], dict[int, list[int]]]:
    """Both directions of each link, in order and with no capacity, and each zone's neighbours."""
    both_ways = sorted({*links, *((target, source) for source, target in links)})
    neighbours: dict[int, list[int]] = {}
    for source, target in both_ways:
        neighbours.setdefault(source, []).append(target)
    return dict.fromkeys(both_ways, 0), neighbours


class Spare:
    """The free capacity of links, which sending power uses up one way and frees the other way.

    >>> spare = Spare({(0, 1): 10, (1, 2): 4})
    >>> spare.send(0, 2, 9), spare.reaches(0, 2), spare.reaches(2, 0)
    (4, False, True)
    """

    def __init__(self, kw: Mapping[Ends, int]) -> None:
        zeros, self._next = _layout(tuple(kw))
        self._first_kw = zeros | dict(kw)
        self.kw = dict(self._first_kw)
        self._routes: dict[int, dict[int, int]] = {}

    def reaches(self, source: int, target: int) -> bool:
        return source == target or target in self._routes_from(source)

    def send(self, source: int, target: int, most_kw: int) -> int:
        """Send as much as fits, by the shortest routes first, and return how much that is."""
        left_kw, free_kw = 0 if source == target else most_kw, self.kw
        while left_kw and target in (came_from := self._routes_from(source)):
            links, end, kw = [], target, left_kw
            while end != source:
                links.append(link := (came_from[end], end))
                kw, end = min(kw, free_kw[link]), came_from[end]
            for start, end in links:
                if free_kw[start, end] == kw or not free_kw[end, start]:
                    self._routes = {}
                free_kw[start, end] -= kw
                free_kw[end, start] += kw
            left_kw -= kw
        return most_kw - left_kw

    def go_back(self, kw: dict[Ends, int]) -> None:
        """Restore the free capacity to an earlier copy of `kw`."""
        self.kw, self._routes = kw, {}

    def flows(self) -> list[Flow]:
        """The net flow on each link of all that was sent."""
        used_kw = ((ends, kw - self.kw[ends]) for ends, kw in self._first_kw.items())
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
