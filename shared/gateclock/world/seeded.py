"""Random numbers as pure functions of a seed and a key, the same in any process and order."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from hashlib import blake2b
from math import cos, pi, sin
from statistics import NormalDist

_NORMAL = NormalDist()


def draw(*key: object) -> float:
    """A uniform number strictly between 0 and 1."""
    digest = blake2b(repr(key).encode(), digest_size=6).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48


def draw_for_each(seed: int, purpose: str, names: Iterable[str], last: object) -> list[float]:
    """`draw(seed, purpose, name, last)` for each name, with what the keys share hashed once.

    >>> draw_for_each(1, "late", ["a", "b"], 7)[1] == draw(1, "late", "b", 7)
    True
    """
    ending, numbers = f"{last!r})".encode(), []
    for name in names:
        digest = _started(seed, purpose, name).copy()
        digest.update(ending)
        numbers.append((int.from_bytes(digest.digest()) + 0.5) / 2**48)
    return numbers


@lru_cache(maxsize=2**16)
def _started(seed: int, purpose: str, name: str) -> blake2b:
    return blake2b(f"({seed!r}, {purpose!r}, {name!r}, ".encode(), digest_size=6)


def smooth_noise(instants_us: Sequence[int], span_us: int, *key: object) -> list[float]:
    """Standard normal noise that changes smoothly, and is unrelated after two spans."""
    first, last = instants_us[0] // span_us, instants_us[-1] // span_us + 1
    knots = {knot: _NORMAL.inv_cdf(draw(*key, knot)) for knot in range(first, last + 1)}
    return [
        falling * knots[knot] + rising * knots[knot + 1]
        for knot, falling, rising in _weights(tuple(instants_us), span_us)
    ]


@lru_cache(maxsize=8)
def _weights(instants_us: tuple[int, ...], span_us: int) -> list[tuple[int, float, float]]:
    weights = []
    for instant_us in instants_us:
        knot, rest = divmod(instant_us, span_us)
        # The squares of cosine and sine add up to 1, so the variance is 1 between knots too.
        angle = rest / span_us * pi / 2
        weights.append((knot, cos(angle), sin(angle)))
    return weights
