"""From a trial's raw measurements to its figures and its verdict."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gateclock.domain.calendar import SECOND_US
from gateclock.domain.errors import RunError
from gateclock.runs.frames import to_frame
from gateclock.runs.incident_log import incidents_of, loss_warnings
from gateclock.runs.verify import verify
from gateclock_tools.soak.audit import audit
from gateclock_tools.soak.bottleneck import VERDICTS, bottleneck
from gateclock_tools.soak.stalls import CAUSES, SLOW_MS, read_probes
from gateclock_tools.soak.traders import read_heard
from gateclock_tools.soak.trial import Trial

VERSION = 2
# Among fewer values, a p99 would only be another name for the largest.
_LEAST_FOR_P99 = 100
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
    if not (filled := [part for part in parts if len(part)]):
        raise RunError("no bid was sent; raise --rate, or see the senders' logs in the run folder")
    return pd.concat(filled, ignore_index=True)


def read_bids(trial: Trial) -> pd.DataFrame:
    columns = ["auction", "unit", "id", "status"]
    days = (trial.folder.read_day(day, "bids").select(columns) for day in trial.folder.days)
    return to_frame(pa.concat_tables(days))


def findings(trial: Trial, limits: dict[str, float]) -> dict[str, Any]:
    """The report, as it is written to JSON. `limits` are on a stage in ms, on `recovery` in s, on
    the count of `missed` bids, and the least `rate`."""
    receipts, every_gate = read_receipts(trial), to_frame(trial.folder.read("gates"))
    loaded = trial.plan.gates_of(trial.folder.scenario)
    deadlines_us = {gate.auction: gate.closes_us for gate in loaded}
    windows = [gate.auction for gate in loaded if gate.rules.continuous]
    gates = every_gate.set_index("auction").loc[list(deadlines_us)].reset_index()
    in_time, late = receipts["due_after_s"] < 0, receipts["answer"] == "late"
    accepted_share = (receipts["answer"][in_time] == "accepted").sum() / max(1, in_time.sum())
    answered = receipts[~receipts["answer"].isin(["unsent", "unanswered"])]
    times = {"receipt": answered["latency_ms"]} | {name: gates[at] for name, at in _STAGES.items()}
    times["settlement"] = every_gate["settle_ms"].dropna()
    times["sender_queue"] = ((answered["sent_after_s"] - answered["due_after_s"]) * 1000).round(3)
    if heard := trial.plan.traders and read_heard(trial.receipts):
        times["opening_heard"] = pd.Series(heard.delays_ms["gate_opened"])
        times["result_heard"] = pd.Series(heard.delays_ms["cleared"])
    # Bids also queue in a fault, and traders' always do, as they all come at once.
    expected = trial.episodes or (trial.plan.traders and not late.any())
    report: dict[str, Any] = {
        "format": "gateclock-soak",
        "version": VERSION,
        "plan": trial.plan.model_dump(),
        "bids": {"due": len(receipts)} | receipts["answer"].value_counts().to_dict(),
        "late": {"missed": int((late & in_time).sum()), "on_purpose": int((late & ~in_time).sum())},
        "achieved_rate": round(float(trial.plan.rate * accepted_share), 1),
        "longest_pause_s": _longest_pause_s(answered),
        "bottleneck": None
        if expected
        else bottleneck(answered, trial.samples, os.cpu_count() or 1),
        "events": {"heard": sum(heard.events), "lost": heard.lost} if heard else None,
        "slow_gates": list(_slow_gates(trial, gates, deadlines_us)),
        "latency_ms": {name: _spread(values) for name, values in times.items()},
        "faults": [asdict(episode) for episode in trial.episodes],
        "faults_not_reached": sorted({*trial.plan.faults} - {e.fault for e in trial.episodes}),
        "audit": audit(receipts, read_bids(trial), deadlines_us, windows),
        "limits": limits,
    }
    report["thresholds"] = [_threshold(report, name, limit) for name, limit in limits.items()]
    broken = [line["text"] for line in report["thresholds"] if not line["met"]]
    failures = [*report["audit"], *_verify(trial), *broken]
    if refused := int(receipts["answer"].isin(["invalid", "rejected"]).sum()):
        failures.append(f"{refused} bids broke a rule of the market, or a limit on their size")
    if lost := len(receipts) - len(answered):
        failures.append(f"{lost} bids got no receipt")
    if heard and heard.lost:
        failures.append(f"the traders lost {heard.lost} events, or heard them twice")
    failures += loss_warnings(trial.folder, incidents_of(trial.folder))
    if trial.plan.faults and not trial.episodes:
        failures.append("it ended before its first fault")
    if (gates["close_lag_ms"] < 0).any():
        failures.append("a gate closed early")
    by_gate = gates.set_index("auction")[list(_STAGES.values())]
    latencies = answered.groupby("auction")["latency_ms"]
    by_gate["receipt_p99_ms"] = latencies.quantile(0.99).where(latencies.size() >= _LEAST_FOR_P99)
    by_gate["receipt_max_ms"] = latencies.max()
    series = {"gates": by_gate.reset_index().to_dict("records"), "samples": trial.samples}
    return report | {"passed": not failures, "failures": failures} | series


def _longest_pause_s(answered: pd.DataFrame) -> float:
    """The longest that a bid waited for its receipt once it was sent."""
    waited_s = answered["latency_ms"] / 1000 - (answered["sent_after_s"] - answered["due_after_s"])
    return round(float(waited_s.max()), 3) if len(answered) else 0


def _spread(values: "pd.Series[float]") -> dict[str, float | None]:
    """The count, p50, p99 and maximum, each percentile rounded up to a measured value."""

    def percentile(share: float, least: int) -> float | None:
        enough = len(values) >= least
        return float(np.quantile(values, share, method="inverted_cdf")) if enough else None

    return {
        "samples": len(values),
        "p50": percentile(0.5, 1),
        "p99": percentile(0.99, _LEAST_FOR_P99),
        "max": percentile(1, 1),
    }


def _slow_gates(
    trial: Trial, gates: pd.DataFrame, deadlines_us: dict[str, int]
) -> Iterator[dict[str, Any]]:
    probes, start_us = read_probes(trial.receipts), trial.folder.timetable.start_us
    wall_us = float(trial.folder.scenario.speed) * SECOND_US
    slow = gates[gates["close_lag_ms"] > SLOW_MS]
    for auction, lag_ms in zip(slow["auction"], slow["close_lag_ms"], strict=True):
        at_s = (deadlines_us[auction] - start_us) / wall_us
        if any(episode.overlaps(at_s, at_s + lag_ms / 1000) for episode in trial.episodes):
            cause = "fault"
        else:
            cause = probes[auction].cause(lag_ms) if auction in probes else "server"
        yield {"auction": auction, "lag_ms": lag_ms, "cause": cause}


def _verify(trial: Trial) -> list[str]:
    try:
        verify(trial.folder)
    except RunError as error:
        return [str(error)]
    return []


def _threshold(report: dict[str, Any], name: str, limit: float) -> dict[str, Any]:
    if name == "rate":
        value = report["achieved_rate"]
        met, what = value >= limit, f"the achieved rate is {value:g} bids a second"
        return _line(name, limit, value, met, f"{what}, {'not ' if met else ''}under {limit:g}")
    if name == "missed":
        value = report["late"]["missed"]
        what, unit = f"{value} bids that were due in time were refused as late", ""
    elif name == "recovery":
        value, fault = max(
            ((e["catch_up_s"] or 0, e["fault"]) for e in report["faults"]), default=(0, "no fault")
        )
        what, unit = f"{fault} took {value:g} s to catch up", " s"
    else:
        spread = report["latency_ms"][name]
        value = spread["p99"] or spread["max"] or 0
        stage, unit = name.replace("_", " "), " ms"
        what = f"{stage} p99 is {value:g} ms"
        if spread["p99"] is None:
            what = f"the worst {stage} is {value:g} ms (too few samples for a p99)"
    met = value <= limit
    return _line(name, limit, value, met, f"{what}, {'not ' if met else ''}over {limit:g}{unit}")


def _line(name: str, limit: float, value: float, met: bool, text: str) -> dict[str, Any]:
    return {"name": name, "limit": limit, "value": value, "met": bool(met), "text": text}


def load_lines(report: dict[str, Any]) -> list[str]:
    """Lines for people on what was sent and what became of it."""
    events = report["events"]
    late, causes = report["late"], Counter(gate["cause"] for gate in report["slow_gates"])
    return [
        f"Rate: {report['achieved_rate']:g} bids a second accepted, of {report['plan']['rate']:g} "
        f"offered over {report['plan']['via']}.",
        f"Refused as late: {late['missed']:,} bids that were due before a deadline, and "
        f"{late['on_purpose']:,} that were sent after it on purpose.",
        f"The longest wait for a receipt, once a bid was sent: {report['longest_pause_s']:g} s.",
        *([f"Events: {events['heard']:,} heard, and {events['lost']:,} lost."] if events else []),
        *([f"{VERDICTS[report['bottleneck']]}."] if report["bottleneck"] else []),
        *(
            f"Gates over {SLOW_MS} ms late, by {cause}: {count} ({CAUSES[cause]})."
            for cause, count in causes.most_common()
        ),
        *(
            f"{'Met' if line['met'] else 'Missed'}: {line['text']}."
            for line in report["thresholds"]
        ),
    ]
