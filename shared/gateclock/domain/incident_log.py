"""What happened to a run, in words: its table `incidents`. No result depends on them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gateclock.domain.gate import Gate

BIDS_MAY_BE_LOST, STRATEGY_FAILED = "bids_may_be_lost", "strategy_failed"


class _Wording(NamedTuple):
    """`subject` is the key that says whom it happened to. Where `detail` could tell who bids how,
    all but the operator see `public`."""

    subject: str
    detail: str
    public: str = ""


_WORDING = {
    "process_died": _Wording("process", "{process} {ending}, and is restarted"),
    "fault_caused": _Wording("process", "a fault was caused on purpose: {what} {process}"),
    "job_lost": _Wording("queue", "the {queue} job {index} is enqueued again: {cause}"),
    "job_failed": _Wording(
        "queue", "the {queue} job {index} failed (try {count}): {cause}", "a job failed"
    ),
    STRATEGY_FAILED: _Wording(
        "unit", "{auction}: the strategy of {unit} failed: {cause}", "a unit's strategy failed"
    ),
    "declared_missing": _Wording("what", "{day} period {period}: no {what} came in time"),
    "outage": _Wording("unit", "{unit} is out from {start} to {end}"),
    "result_late": _Wording(
        "auction",
        "{auction}: the result of {late} came too late for offers, so balancing may be dear; "
        "its payments are flagged late_result",
    ),
    "failover": _Wording("", "failover: another Redis server is now the primary"),
    "server_restarted": _Wording("", "the Redis server has restarted"),
    BIDS_MAY_BE_LOST: _Wording("", "accepted bids may be lost: {cause}"),
    "resumed": _Wording("", "the run was resumed"),
}
KINDS = tuple(_WORDING)


class Incident(NamedTuple):
    id: str
    market_us: int
    kind: str
    subject: str
    detail: str

    @classmethod
    def of(cls, id: str, market_us: int, kind: str, data: Mapping[str, Any]) -> "Incident":
        """From an event's type and data."""
        wording = _WORDING[kind]
        return cls(
            id, market_us, kind, data.get(wording.subject, ""), wording.detail.format(**data)
        )

    @property
    def public_detail(self) -> str:
        return _WORDING.get(self.kind, _Wording("", "")).public or self.detail


def strategy_failure(gate: Gate, unit: str, cause: str) -> Incident:
    """It counts from its gate's opening, so that a live run and a simulation agree."""
    data = {"auction": gate.auction, "unit": unit, "cause": cause}
    return Incident.of(f"{gate.auction} {unit}", gate.opens_us, STRATEGY_FAILED, data)


def in_order(incidents: Iterable[Incident]) -> list[Incident]:
    """By market time. Strategies answer in any order, so their failures go by name."""
    return sorted(
        incidents,
        key=lambda found: (found.market_us, found.id if found.kind == STRATEGY_FAILED else ""),
    )
