"""Random numbers as pure functions of a seed and a key, the same in any process and order."""

from collections.abc import Sequence
from hashlib import blake2b
from math import cos, pi, sin
from statistics import NormalDist

_NORMAL = NormalDist()


def draw(*key: object) -> float:
    """A uniform number strictly between 0 and 1."""
    digest = blake2b(repr(key).encode(), digest_size=6).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48


def smooth_noise(instants_us: Sequence[int], span_us: int, *key: object) -> list[float]:
    """Standard normal noise that changes smoothly, and is unrelated after two spans."""
    first, last = instants_us[0] // span_us, instants_us[-1] // span_us + 1
    knots = {knot: _NORMAL.inv_cdf(draw(*key, knot)) for knot in range(first, last + 1)}
    noise = []
    for instant_us in instants_us:
        knot, rest = divmod(instant_us, span_us)
        # The squares of cosine and sine add up to 1, so the variance is 1 between knots too.
        angle = rest / span_us * pi / 2
        noise.append(cos(angle) * knots[knot] + sin(angle) * knots[knot + 1])
    return noise
