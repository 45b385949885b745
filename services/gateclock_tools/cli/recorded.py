"""Commands that read a run folder."""

import sys
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from gateclock.domain.errors import InputError
from gateclock_services.listening import LOOPBACK, listen
from gateclock_services.web_settings import WebSettings
from gateclock_tools.cli.flags import Host, Limits, Port, Proxies, PublicUrl, RunPath, Settings
from gateclock_tools.cli.warnings import warn

if TYPE_CHECKING:
    from gateclock.runs.folder import RunFolder

RunCode = Annotated[
    bool, Option("--run-code", help="Run the Python code of the run's own contracts.")
]
_DAY = ["%Y-%m-%d"]


def export(
    run: RunPath,
    out: Annotated[Path, Option(metavar="PATH", help="A folder for csv; otherwise a file.")],
    to: Annotated[Literal["csv", "xlsx", "beancount"], Option(help="The format.")] = "csv",
) -> None:
    """Write a run's tables in another format."""
    folder = recorded(run)
    if to != "csv":
        out = out / f"{folder.path.resolve().name}.{to}" if out.is_dir() else out
        if out.exists():
            raise InputError(f"{out}: exists, and would be overwritten; choose another --out")
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{out.parent}: {error.strerror}; choose another --out") from None
    getattr(import_module(f"gateclock.reports.export_{to}"), f"export_{to}")(folder, out)
    print(out)


def statement(
    run: RunPath,
    participant: Annotated[str, Argument(help="A participant, or an account such as support:x.")],
    first: Annotated[datetime | None, Option("--from", formats=_DAY, help="The first day.")] = None,
    last: Annotated[datetime | None, Option("--to", formats=_DAY, help="The last day.")] = None,
    csv: Annotated[
        bool, Option("--csv", help="Print the postings as CSV, without totals.")
    ] = False,
    by: Annotated[
        Literal["day", "month"] | None, Option(help="Total by day or month, with MWh.")
    ] = None,
    invoice: Annotated[
        Path | None, Option(metavar="FILE", help="Write the totals as one HTML page.")
    ] = None,
) -> None:
    """Show a participant's postings, each as quantity x rate + offset under its rule."""
    from gateclock.reports.statement import statement, totals_by, write_invoice
    from gateclock_tools.printing import print_statement, print_totals

    folder = recorded(run)
    postings = statement(folder, participant, first and first.date(), last and last.date())
    if invoice:
        _check_page(invoice, "--invoice")
        print(write_invoice(folder, participant, postings, by or "month", invoice))
    elif by:
        print_totals(folder.scenario, totals_by(postings, by), as_csv=csv)
    else:
        print_statement(folder.scenario, postings, as_csv=csv)


def resettle(
    run: RunPath,
    out: Annotated[Path, Option(metavar="RUN2", help="The run folder to make.")],
    settings: Settings = None,
    run_code: RunCode = False,
) -> None:
    """Settle a finished run again under other settlement rules, and show who gains and loses."""
    from gateclock.loading import change_scenario
    from gateclock.runs.resettle import resettle, resettle_warnings
    from gateclock_tools.printing import print_gains

    folder = recorded(run)
    scenario = change_scenario(folder.scenario, settings or (), Path())
    print_gains(folder, resettle(folder, scenario, out, settings or [], run_code))
    warn(resettle_warnings(folder, scenario))


def summary(run: RunPath) -> None:
    """Print all of a run's summary tables."""
    from gateclock.reports.summary import summarise
    from gateclock_tools.printing import print_summary

    folder = recorded(run)
    print_summary(folder, summarise(folder), in_full=True)


def report(
    run: RunPath,
    out: Annotated[Path | None, Option(metavar="FILE", help="Default: RUN/report.html.")] = None,
) -> None:
    """Write a run's plots as one self-contained HTML file."""
    from gateclock.reports.report import write_report

    if out:
        _check_page(out, "--out")
    print(write_report(recorded(run), out or run / "report.html"))


def _check_page(file: Path, flag: str) -> None:
    if file.is_dir() or not file.parent.is_dir():
        raise InputError(f"{flag} {file}: give a file in a folder that exists, such as page.html")


def verify(run: RunPath, run_code: RunCode = False) -> None:
    """Recompute every result and posting from the recorded bids and readings."""
    from gateclock.runs.verify import verify

    print(verify(recorded(run), run_code))


def recorded(path: Path) -> "RunFolder":
    """A run folder that has at least one day."""
    from gateclock.runs.folder import RunFolder

    folder = RunFolder(path)
    have, want = len(folder.days), len(folder.scenario.calendar.days)
    if not have:
        raise InputError(
            f"{path}: no day is recorded yet; finish it with `gateclock resume {path}`"
        )
    if have < want:
        print(f"warning: {path} is unfinished: it has {have} of {want} days", file=sys.stderr)
    return folder


def view(
    run: RunPath,
    port: Port = 0,
    host: Host = LOOPBACK,
    public_url: PublicUrl = None,
    proxies: Proxies = None,
    limits: Limits = None,
) -> None:
    """Open the control room on a finished run, until Ctrl-C."""
    from gateclock.runs.folder import RunFolder
    from gateclock_tools.launcher.stack import Options
    from gateclock_tools.launcher.viewing import show

    folder, web = RunFolder(run), WebSettings().changed(public_url, proxies, limits)
    show(folder, Options(services=["web"], listener=listen(host, port), web=web))
