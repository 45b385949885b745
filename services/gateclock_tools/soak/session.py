"""A soak test or a ramp as the user sees it: progress, files, a summary and the exit code."""

import sys
from pathlib import Path
from typing import Any

import orjson
import pandas as pd

from gateclock.domain.errors import RunError
from gateclock.runs.folder import claim_folder
from gateclock_tools.launcher.play import Stopped
from gateclock_tools.printing import print_table
from gateclock_tools.soak.bottleneck import VERDICTS
from gateclock_tools.soak.findings import VERSION, findings, load_lines
from gateclock_tools.soak.page import write_ramp_page, write_soak_page
from gateclock_tools.soak.plan import MOST_BIDS, Plan
from gateclock_tools.soak.ramp import highest_rate
from gateclock_tools.soak.trial import Setting, run_trial

_OF_A_TRIAL = (
    "passed",
    "failures",
    "latency_ms",
    "achieved_rate",
    "late",
    "thresholds",
    "bottleneck",
)


def soak_once(plan: Plan, limits: dict[str, float], out: Path, setting: Setting) -> None:
    report = _measure(plan, limits, out, setting)
    print_table("Latency, ms", pd.DataFrame(report["latency_ms"]).T)
    if report["faults"]:
        print_table("Faults", pd.DataFrame(report["faults"]).set_index("fault"))
    if missed := report["faults_not_reached"]:
        print(f"The test ended before these faults had their turn: {', '.join(missed)}.\n")
    if report["samples"]:
        for key, title in (("memory_mb", "Memory, MB"), ("queue_depth", "Queue depth")):
            series = pd.DataFrame([sample[key] for sample in report["samples"]]).bfill().ffill()
            ends = {"first": series.iloc[0], "highest": series.max(), "last": series.iloc[-1]}
            print_table(title, pd.DataFrame(ends))
    print("Bids: " + ", ".join(f"{count:,} {answer}" for answer, count in report["bids"].items()))
    print(*load_lines(report), sep="\n")
    if not report["audit"]:
        print("Audit: every accepted bid is in its auction once, and none got in late.")
    print(f"Report: {out / 'report.html'} and report.json")
    if not report["passed"]:
        raise RunError("the soak test failed: " + "; ".join(report["failures"]))


def ramp_up(plan: Plan, limits: dict[str, float], out: Path, setting: Setting, most: float) -> None:
    """Run soak tests at rising rates, to find the highest that passes.

    A least `rate` among the limits holds for the highest that passes, not for each trial.
    """
    claim_folder(out)
    least, limits = limits.get("rate", 0), {name: n for name, n in limits.items() if name != "rate"}
    trials: list[dict[str, Any]] = []

    def passes(rate: float) -> bool:
        _tell(f"trying {rate:g} bids a second")
        try:
            report = _measure(
                plan.model_copy(update={"rate": rate}), limits, out / f"{rate:g}", setting
            )
        except Stopped as stop:
            best = max((trial["rate"] for trial in trials if trial["passed"]), default=0)
            so_far = f"The best so far is {best:g} bids a second" if best else "No rate has passed"
            raise Stopped(f"{stop}. {so_far}, and the trials are in {out}") from None
        except RunError as error:
            report = {"audit": [], "passed": False, "failures": [str(error)], "latency_ms": {}}
        if report["audit"]:
            raise RunError(f"the audit failed at {rate:g} bids a second: {report['audit'][0]}")
        trials.append({"rate": rate} | {key: report.get(key) for key in _OF_A_TRIAL})
        _tell(f"{rate:g} bids a second: {'; '.join(report['failures']) or 'passed'}")
        return bool(report["passed"])

    best = highest_rate(passes, plan.rate, min(most, MOST_BIDS / plan.sending_s))
    broke = min((t for t in trials if not t["passed"]), key=lambda t: t["rate"], default=None)
    ramp = {"format": "gateclock-ramp", "version": VERSION, "highest_rate": best, "limits": limits}
    ramp |= {
        "limit_found": bool(best and broke),
        "conclusion": _conclusion(best, broke),
        "trials": trials,
    }
    _write_json(out, ramp)
    write_ramp_page(out / "report.html", ramp)
    for trial in trials:
        print(f"{trial['rate']:>10g} a second: {'; '.join(trial['failures']) or 'passed'}")
    print(f"Report: {out / 'report.html'} and report.json")
    if best is None:
        raise RunError(ramp["conclusion"])
    print(ramp["conclusion"])
    if best < least:
        raise RunError(f"{best:g} bids a second is under --min-rate {least:g}")


def _conclusion(best: float | None, broke: dict[str, Any] | None) -> str:
    if broke is None:
        return (
            f"No limit was found: every rate up to {best:g} bids a second passed, and there the "
            "ramp had to stop. Raise --max-rate or --rate."
        )
    why = f"At {broke['rate']:g}, {'; '.join(broke['failures'])}."
    if cause := broke.get("bottleneck"):
        why += f" {VERDICTS[cause]}."
    if best is None:
        return f"No rate that was tried meets the thresholds. {why}"
    return f"The highest rate that met the thresholds is {best:g} bids a second. {why}"


def _measure(plan: Plan, limits: dict[str, float], out: Path, setting: Setting) -> dict[str, Any]:
    claim_folder(out)
    _tell(f"{plan.gates:,} gates in about {plan.seconds:,.0f} s")
    trial = run_trial(plan, out, setting, _tell)
    _tell("auditing the receipts and verifying the run")
    report = findings(trial, limits)
    _write_json(out, report)
    write_soak_page(out / "report.html", report)
    return report


def _write_json(out: Path, report: dict[str, Any]) -> None:
    (out / "report.json").write_bytes(orjson.dumps(report, option=orjson.OPT_INDENT_2))


def _tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
