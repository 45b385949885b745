"""A bare timer that wakes at each deadline, and then pings the server. See `stalls`."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from gateclock.bus import presence
from gateclock.bus.connection import OUTAGES
from gateclock.bus.run import Bus
from gateclock.runs.folder import RunFolder
from gateclock_services.names import REDIS_VARIABLE
from gateclock_tools.soak.schedule import once_running, read_plan
from gateclock_tools.soak.stalls import PROBES_FILE, SLOW_MS, Probe


def _waited_for_core_ms() -> float:
    """The ms that this process has waited for a core so far, or 0 if the kernel does not tell."""
    with suppress(OSError):
        return int(Path("/proc/self/schedstat").read_text().split()[1]) / 1e6
    return 0


def _probe(bus: Bus, auction: str, deadline: float) -> Probe:
    waited_ms = _waited_for_core_ms()
    time.sleep(max(0, deadline - time.monotonic()))
    woke, core_ms = time.monotonic(), _waited_for_core_ms() - waited_ms
    bus.redis.ping()
    ping_ms = (time.monotonic() - woke) * 1000
    return Probe(
        auction=auction,
        woke_ms=(woke - deadline) * 1000,
        core_ms=core_ms,
        ping_ms=ping_ms,
        fsync_ms=presence.last_slow_fsync_ms(bus) if ping_ms > SLOW_MS / 4 else 0,
    )


def main(folder: Path, run: RunFolder) -> None:
    bus, gates = Bus(os.environ[REDIS_VARIABLE], run.id), read_plan(folder).gates_of(run.scenario)
    with (folder / PROBES_FILE).open("a", buffering=1) as file:
        probe, probed = None, 0.0
        for gate, _, deadline in once_running(bus, gates):
            with suppress(*OUTAGES):
                if probe is None or deadline != probed:
                    probe, probed = _probe(bus, gate.auction, deadline), deadline
                file.write(
                    probe.model_copy(update={"auction": gate.auction}).model_dump_json() + "\n"
                )
    signal.pause()


if __name__ == "__main__":
    main(Path(sys.argv[1]), RunFolder(Path(sys.argv[2])))
