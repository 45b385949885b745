"""The HTML pages of a soak test and of a ramp."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gateclock.reports.figure import Figure, columns_of, trace
from gateclock.reports.page import Block, Section, write_page
from gateclock_tools.soak.findings import load_lines

_BY_GATE = {
    "Gate lag": {"close_lag_ms": "deadline to closed"},
    "Receipts": {"receipt_max_ms": "slowest, from when a bid was due"},
    "From deadline to result": {
        "publish_ms": "in all",
        "queue_ms": "queue wait",
        "read_ms": "read",
        "solve_ms": "solve",
    },
}
_LIMIT_OF = dict(zip(_BY_GATE, ("gate_lag", "receipt", "publish"), strict=True))


def write_soak_page(file: Path, report: dict[str, Any]) -> None:
    plan = report["plan"]
    market = f"{plan['market'].replace('_', '-')} gates".strip()
    where = f"of {plan['source']}" if "source" in plan else f"{plan['gate_every_s']:g} s apart"
    lead = (
        f"{plan['participants']:,} participants, {plan['rate']:g} bids a second of {plan['steps']} "
        f"steps, {plan['arrivals']} arrivals, {plan['gates']} {market} {where}."
    )
    write_page(
        file, f"Soak test: {'passed' if report['passed'] else 'failed'}", lead, _sections(report)
    )


def _sections(report: dict[str, Any]) -> Iterator[Section]:
    clean = "Every accepted bid is in its auction once, none got in late, and the run verifies."
    yield "Audit", *(report["failures"] or [clean])
    if report["faults"]:
        note = "Dotted lines mark them in the plots of the queues and of memory."
        yield "Faults", note, pd.DataFrame(report["faults"])
    load: list[Block] = [*load_lines(report), pd.DataFrame([report["bids"]])]
    yield "Load and thresholds", *load
    yield (
        "Latency, ms",
        "A p99 needs 100 samples. With fewer, a threshold holds for the maximum.",
        pd.DataFrame(report["latency_ms"]).T.rename_axis("stage"),
    )
    gates = pd.DataFrame(report["gates"], index=range(1, len(report["gates"]) + 1))
    for title, names in _BY_GATE.items():
        series = gates[list(names)].rename(columns=names)
        plot = columns_of(series, "Gate", "Time, ms", mode="markers", marker={"size": 5})
        yield title, _with_limit(plot, report["limits"].get(_LIMIT_OF[title]))
    if report["slow_gates"]:
        yield "Gates that closed late", pd.DataFrame(report["slow_gates"])
    for key, title, unit in (
        ("queue_depth", "Queue depth", "Jobs due"),
        ("memory_mb", "Memory", "Resident, MB"),
    ):
        samples = report["samples"]
        series = pd.DataFrame(
            [sample[key] for sample in samples], index=[sample["at_s"] for sample in samples]
        )
        yield title, _marked(columns_of(series, "Time, s", unit), report["faults"])


def _with_limit(figure: Figure, limit_ms: float | None, name: str = "threshold") -> Figure:
    if limit_ms is not None:
        across = [x for line in figure["data"] for x in line["x"]] or [0]
        style = {"dash": "dash", "color": "#a63d00", "width": 1.5}
        figure["data"].append(trace(name, [min(across), max(across)], [limit_ms] * 2, line=style))
    return figure


def _marked(figure: Figure, faults: list[dict[str, Any]]) -> Figure:
    style = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    line = {"width": 1, "dash": "dot", "color": "#9aa6b2"}
    figure["layout"]["shapes"] = [
        style | {"x0": fault["at_s"], "x1": fault["at_s"], "line": line} for fault in faults
    ]
    return figure


def write_ramp_page(file: Path, ramp: dict[str, Any]) -> None:
    ordered = sorted(ramp["trials"], key=lambda trial: trial["rate"])
    worst = {
        trial["rate"]: {name: ms["p99"] or ms["max"] for name, ms in trial["latency_ms"].items()}
        for trial in ordered
    }
    verdicts = [
        {
            "bids a second": trial["rate"],
            "accepted a second": trial["achieved_rate"],
            "result": "; ".join(trial["failures"]) or "passed",
        }
        for trial in ordered
    ]
    times = pd.DataFrame(worst).T
    plot = columns_of(times, "Bids a second", "Time, ms", mode="lines+markers")
    for name in times.columns.intersection(list(ramp["limits"])):
        plot = _with_limit(plot, ramp["limits"][name], f"threshold of {name}")
    note = "The p99 of each stage, or its maximum where it has under 100 samples."
    sections: list[Section] = [("Latency by rate", note, plot), ("Trials", pd.DataFrame(verdicts))]
    write_page(file, "Ramp test", ramp["conclusion"], sections)
