"""Spot slips of the fingers in a grid: in the name of a zone or a node, or a line's limit."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import SequenceMatcher

_MOST_ZONES, _MOST_NODES = 200, 20


def misspelt_zones(sides: Mapping[str, Collection[str]], linked: Collection[str]) -> Iterator[str]:
    """A warning for each zone that is cut off and looks like another. `sides` are those bid in it.

    Where there are no links at all, a zone counts as cut off only if nothing can trade in it.
    """
    cut_off = [zone for zone in sides if zone not in linked and (linked or len(sides[zone]) < 2)]
    for zone in cut_off[:_MOST_ZONES]:
        others = (other for other in {**sides, **dict.fromkeys(linked)} if other != zone)
        if meant := next((other for other in others if _is_slip(zone, other)), None):
            yield (
                f"the zone {zone!r} has no link, and looks like {meant!r}; "
                "if they are one, spell it one way"
            )


def line_warnings(
    lines: Sequence[tuple[str, str, str, float | None]], bid_at: Collection[str]
) -> Iterator[str]:
    """Of lines, each as its name, ends and limit: a limit of 0, and a node that is a slip."""
    if closed := [name for name, _, _, mw in lines if mw == 0]:
        more = f" and {len(closed) - 1:,} more" if closed[1:] else ""
        yield (
            f"the line {closed[0]!r}{more} may carry 0 MW, which also holds back the lines around "
            "it; leave the limit empty for none, or remove the line"
        )
    lines_at = Counter(node for line in lines for node in line[1:3])
    idle = [node for node, count in lines_at.items() if count == 1 and node not in bid_at]
    for node in idle[:_MOST_NODES]:
        others = (other for other in (*sorted(bid_at), *lines_at) if other != node)
        if meant := next((other for other in others if _is_slip(node, other)), None):
            yield (
                f"the node {node!r} has one line and no bids, and looks like {meant!r}; "
                "if they are one, spell it one way"
            )


def _is_slip(name: str, other: str) -> bool:
    """
    >>> [_is_slip(*pair.split()) for pair in ("nroth north", "nor north", "NO1 NO2", "z_a z_b")]
    [True, True, False, False]
    """
    name, other = name.casefold(), other.casefold()
    stems = {re.sub(r"\d+|[\W_]\w$", "", spelling) for spelling in (name, other)}
    if len(stems) == 1 or min(len(name), len(other)) < 3:
        return False
    is_alike = sorted(name) == sorted(other) or SequenceMatcher(None, name, other).ratio() >= 0.8
    return is_alike or other.startswith(name)
