"""The HTML pages of a soak test and of a ramp."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gateclock.reports.figure import Figure, columns_of
from gateclock.reports.page import Section, write_page

_BY_GATE = {
    "Gate lag": {"close_lag_ms": "deadline to closed"},
    "Receipts": {"receipt_p99_ms": "p99, from when a bid was due"},
    "From deadline to result": {
        "publish_ms": "in all",
        "queue_ms": "queue wait",
        "read_ms": "read",
        "solve_ms": "solve",
    },
}


def write_soak_page(file: Path, report: dict[str, Any]) -> None:
    plan = report["plan"]
    lead = (
        f"{plan['participants']:,} participants, {plan['rate']:g} bids a second of {plan['steps']} "
        f"steps, {plan['arrivals']} arrivals, {plan['gates']} {plan['market'].replace('_', '-')} "
        f"gates {plan['gate_every_s']:g} s apart."
    )
    write_page(
        file, f"Soak test: {'passed' if report['passed'] else 'failed'}", lead, _sections(report)
    )


def _sections(report: dict[str, Any]) -> Iterator[Section]:
    clean = "Every accepted bid is in its auction once, none got in late, and the run verifies."
    yield "Audit and thresholds", *(report["failures"] or [clean]), pd.DataFrame([report["bids"]])
    yield "Latency, ms", pd.DataFrame(report["latency_ms"]).T.rename_axis("stage")
    gates = pd.DataFrame(report["gates"], index=range(1, len(report["gates"]) + 1))
    for title, names in _BY_GATE.items():
        series = gates[list(names)].rename(columns=names)
        yield title, columns_of(series, "Gate", "Time, ms", mode="markers", marker={"size": 5})
    for key, title, unit in (
        ("queue_depth", "Queue depth", "Jobs due"),
        ("memory_mb", "Memory", "Resident, MB"),
    ):
        samples = report["samples"]
        series = pd.DataFrame(
            [each[key] for each in samples], index=[each["at_s"] for each in samples]
        )
        yield title, _marked(columns_of(series, "Time, s", unit), report["faults"])
    if report["faults"]:
        yield (
            "Faults",
            "Dotted lines mark them in the two plots above.",
            pd.DataFrame(report["faults"]),
        )


def _marked(figure: Figure, faults: list[dict[str, Any]]) -> Figure:
    style = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    line = {"width": 1, "dash": "dot", "color": "#9aa6b2"}
    figure["layout"]["shapes"] = [
        style | {"x0": each["at_s"], "x1": each["at_s"], "line": line} for each in faults
    ]
    return figure


def write_ramp_page(file: Path, best: float | None, trials: list[dict[str, Any]]) -> None:
    ordered = sorted(trials, key=lambda each: each["rate"])
    p99 = {
        each["rate"]: {name: times["p99"] for name, times in each["latency_ms"].items()}
        for each in ordered
    }
    verdicts = [
        {"bids a second": each["rate"], "result": "; ".join(each["failures"]) or "passed"}
        for each in ordered
    ]
    lead = f"The highest rate that passed is {best:g} bids a second." if best else "No rate passed."
    plot = columns_of(pd.DataFrame(p99).T, "Bids a second", "p99, ms", mode="lines+markers")
    write_page(
        file, "Ramp test", lead, [("Latency by rate", plot), ("Trials", pd.DataFrame(verdicts))]
    )
