"""Random numbers as pure functions of a seed and a key, the same in any process and order."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from hashlib import blake2b
from math import cos, pi, sin
from statistics import NormalDist

import numpy as np

from gateclock.domain.book import Floats

_NORMAL = NormalDist()


def draw(*key: object) -> float:
    """A uniform number strictly between 0 and 1."""
    digest = blake2b(repr(key).encode(), digest_size=6).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48


def draw_for_each(seed: int, purpose: str, names: Iterable[str], last: object) -> Floats:
    """`draw(seed, purpose, name, last)` for each name.

    >>> float(draw_for_each(1, "late", ["a", "b"], 7)[1]) == draw(1, "late", "b", 7)
    True
    """
    started, ending = _started(seed, purpose), f"{last!r})".encode()
    # Two bytes of zeros before each digest make it a number of 64 bits.
    digests = [b""]
    for name in names:
        if name not in started:
            started[name] = blake2b(f"({seed!r}, {purpose!r}, {name!r}, ".encode(), digest_size=6)
        digest = started[name].copy()
        digest.update(ending)
        digests.append(digest.digest())
    return (np.frombuffer(b"\0\0".join(digests), dtype=">u8") + 0.5) / 2**48


@lru_cache(maxsize=16)
def _started(seed: int, purpose: str) -> dict[str, blake2b]:
    """By name, the hash of the start of its keys, which is worked out once."""
    return {}


class SmoothNoise:
    """Standard normal noise at some instants. It changes smoothly, and is new after two spans."""

    def __init__(self, instants_us: Sequence[int], span_us: int) -> None:
        knots, rests = zip(*(divmod(instant, span_us) for instant in instants_us), strict=True)
        self._knots = range(knots[0], knots[-1] + 2)
        self._before = np.array(knots) - knots[0]
        # The squares of cosine and sine add up to 1, so the variance is 1 between knots too.
        angles = [rest / span_us * pi / 2 for rest in rests]
        self._falling, self._rising = (np.array(list(map(f, angles))) for f in (cos, sin))

    def draw(self, *key: object) -> Floats:
        knots = np.array([_NORMAL.inv_cdf(draw(*key, knot)) for knot in self._knots])
        noise: Floats = self._falling * knots[self._before] + self._rising * knots[self._before + 1]
        return noise
