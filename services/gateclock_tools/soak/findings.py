"""From a trial's raw measurements to its figures and its verdict."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gateclock.domain.errors import RunError
from gateclock.runs.frames import to_frame
from gateclock.runs.verify import verify
from gateclock_tools.soak.audit import audit
from gateclock_tools.soak.trial import Trial

VERSION = 1
_STAGES = {
    "gate_lag": "close_lag_ms",
    "queue_wait": "queue_ms",
    "read": "read_ms",
    "solve": "solve_ms",
    "publish": "publish_ms",
}


def read_receipts(trial: Trial) -> pd.DataFrame:
    texts = dict.fromkeys(("auction", "unit", "id", "answer"), "str")
    parts = (pd.read_csv(file, dtype=texts) for file in sorted(trial.receipts.glob("*.csv")))
    return pd.concat((part for part in parts if len(part)), ignore_index=True)


def read_bids(trial: Trial) -> pd.DataFrame:
    columns = ["auction", "unit", "id", "status"]
    days = (trial.folder.read_day(day, "bids").select(columns) for day in trial.folder.days)
    return to_frame(pa.concat_tables(days))


def deadlines_us(trial: Trial) -> dict[str, int]:
    return {gate.auction: gate.closes_us for gate in trial.plan.gates_of(trial.folder.scenario)}


def findings(trial: Trial, limits: dict[str, float]) -> dict[str, Any]:
    """The report, as it is written to JSON. `limits` are on a p99 in ms, or on `recovery` in s."""
    receipts, every_gate = read_receipts(trial), to_frame(trial.folder.read("gates"))
    gates = every_gate[every_gate["auction"].isin(deadlines_us(trial))]
    answered = receipts[~receipts["answer"].isin(["unsent", "unanswered"])]
    times = {"receipt": answered["latency_ms"]} | {name: gates[at] for name, at in _STAGES.items()}
    times["settlement"] = every_gate["settle_ms"].dropna()
    report: dict[str, Any] = {
        "format": "gateclock-soak",
        "version": VERSION,
        "plan": trial.plan.model_dump(),
        "bids": {"due": len(receipts)} | receipts["answer"].value_counts().to_dict(),
        "latency_ms": {name: _spread(values) for name, values in times.items()},
        "faults": [asdict(episode) for episode in trial.episodes],
        "faults_not_reached": sorted({*trial.plan.faults} - {e.fault for e in trial.episodes}),
        "audit": audit(receipts, read_bids(trial), deadlines_us(trial)),
        "limits": limits,
    }
    failures = [*report["audit"], *_verify(trial), *_missed(report)]
    if lost := len(receipts) - len(answered):
        failures.append(f"{lost} bids got no receipt")
    if trial.plan.faults and not trial.episodes:
        failures.append("it ended before its first fault")
    if (gates["close_lag_ms"] < 0).any():
        failures.append("a gate closed early")
    by_gate = gates.set_index("auction")[list(_STAGES.values())]
    by_gate["receipt_p99_ms"] = answered.groupby("auction")["latency_ms"].quantile(0.99)
    series = {"gates": by_gate.reset_index().to_dict("records"), "samples": trial.samples}
    return report | {"passed": not failures, "failures": failures} | series


def _spread(values: "pd.Series[float]") -> dict[str, float | None]:
    """Each percentile is a value that was measured, rounding up in rank."""
    shares = {"p50": 0.5, "p99": 0.99, "max": 1}
    if values.empty:
        return dict.fromkeys(shares)
    return {
        name: float(np.quantile(values, at, method="inverted_cdf")) for name, at in shares.items()
    }


def _verify(trial: Trial) -> list[str]:
    try:
        verify(trial.folder)
    except RunError as error:
        return [str(error)]
    return []


def _missed(report: dict[str, Any]) -> list[str]:
    missed = []
    for name, limit in report["limits"].items():
        if name == "recovery":
            slow = [each for each in report["faults"] if (each["catch_up_s"] or 0) > limit]
            missed += [
                f"{e['fault']} took {e['catch_up_s']} s to catch up, over {limit:g} s" for e in slow
            ]
        elif (p99 := report["latency_ms"][name]["p99"] or 0) > limit:
            missed.append(f"{name.replace('_', ' ')} p99 is {p99:g} ms, over {limit:g} ms")
    return missed
