"""The logs that every run has. Each market under `markets` has one more, under its own name.

A log holds the results of one kind of step, in order.
"""

from gateclock.domain.errors import RunError

DAY_AHEAD, BALANCING = "day_ahead", "balancing"
TELEMETRY, READINGS, SETTLEMENT = "telemetry", "readings", "settlement"
METERING_LOGS = (READINGS, TELEMETRY)


class Trimmed(RunError):
    """A log lacks an item: it is still to come, or only the run folder has it now."""
