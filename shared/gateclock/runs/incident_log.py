"""A recorded run's incidents, and what they mean for its results."""

from collections import Counter
from collections.abc import Iterable

from gateclock.domain.calendar import Day
from gateclock.domain.incident_log import BIDS_MAY_BE_LOST, Incident
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.tables.gates import INCIDENTS

_COLUMNS = ("id", "time", "kind", "subject", "detail")


def incidents_of(run: RecordedRun, days: Iterable[Day] | None = None) -> list[Incident]:
    found: list[Incident] = []
    for day in run.days if days is None else days:
        if len(table := run.read_day(day, INCIDENTS.name)):
            columns = INCIDENTS.restore(run.scenario, table)
            found += map(Incident, *(columns[name] for name in _COLUMNS))
    return found


def loss_warnings(run: RecordedRun, incidents: Iterable[Incident]) -> list[str]:
    local = run.scenario.calendar.local
    return [
        f"Warning: at {local(incident.market_us):%Y-%m-%d %H:%M}, {incident.detail}. "
        "A result that was shown before then may have been replaced."
        for incident in incidents
        if incident.kind == BIDS_MAY_BE_LOST
    ]


def incident_counts(incidents: Iterable[Incident]) -> str:
    """
    >>> incident_counts([Incident("a", 0, "process_died", "clock", "")] * 2)
    'process_died 2'
    """
    counts = Counter(incident.kind for incident in incidents)
    return ", ".join(f"{kind} {count:,}" for kind, count in counts.most_common())
