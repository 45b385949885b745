"""Why a gate closed late. It is told from what a bare timer met at the same deadline."""

from pathlib import Path

from pydantic import BaseModel

SLOW_MS = 10
CAUSES = {
    "fault": "a fault was under way",
    "host": "the host stood still: a bare timer woke as late, without waiting for a core",
    "cores": "all cores were busy: a bare timer waited as long for one",
    "fsync": "the server was waiting for its disk",
    "server": "the server was busy, or does not say whether it waited for its disk",
    "clock": "the timer and the server were prompt, so the clock itself was held up",
}
PROBES_FILE = "stalls.jsonl"


class Probe(BaseModel):
    """What the bare timer measured at one gate's deadline.

    `core_ms` is the part of `woke_ms` in which the timer was ready, and had no core.
    """

    auction: str
    woke_ms: float
    core_ms: float
    ping_ms: float
    fsync_ms: float

    def cause(self, lag_ms: float) -> str:
        """The largest share of a lag that the probe saw, if it saw half.

        >>> Probe(auction="a", woke_ms=1, core_ms=0, ping_ms=38, fsync_ms=41).cause(40)
        'fsync'
        >>> Probe(auction="a", woke_ms=1, core_ms=0, ping_ms=2, fsync_ms=0).cause(40)
        'clock'
        """
        fsync_ms = min(self.fsync_ms, self.ping_ms)
        shares = {
            "host": self.woke_ms - self.core_ms,
            "cores": self.core_ms,
            "fsync": fsync_ms,
            "server": self.ping_ms - fsync_ms,
        }
        seen = self.woke_ms + self.ping_ms >= lag_ms / 2
        return max(shares, key=shares.__getitem__) if seen else "clock"


def read_probes(folder: Path) -> dict[str, Probe]:
    lines = (folder / PROBES_FILE).read_text().splitlines()
    return {probe.auction: probe for probe in map(Probe.model_validate_json, lines)}
