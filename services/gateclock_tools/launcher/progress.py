"""What the terminal shows during a run: a live display, or plain lines when piped."""

import time
from collections import Counter
from contextlib import suppress
from functools import partial
from types import TracebackType
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from gateclock.bus import step_results
from gateclock.bus.connection import OUTAGES
from gateclock.bus.events import BusEvent, events_after
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.book import Status
from gateclock.domain.calendar import SECOND_US
from gateclock.domain.incident_log import KINDS, Incident
from gateclock.domain.logs import DAY_AHEAD, TELEMETRY, Trimmed
from gateclock.domain.money import plain

_PLAIN_EVERY_S = 2.0
_MOST_ZONES = 8
_CONFIRM_S = 1.5
# The launcher tells of these itself, also while the server is away.
_TOLD_AT_ONCE = ("process_died", "fault_caused", "server_restarted", "resumed")


class ProgressDisplay:
    def __init__(self, bus: Bus) -> None:
        self._bus, self._scenario = bus, bus.scenario
        self._console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._last_event = "0"
        self._shown, self._began_us = 0.0, time.time_ns() // 1000
        self._refusal = ""
        self._told: dict[str, str] = {}
        self._failed_strategies = Counter[str]()

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._live.stop()
        for unit, days in self._failed_strategies.items():
            self.tell(f"warning: the strategy of {unit} failed at {days} of its gates")

    def tell(self, notice: str) -> None:
        self._console.print(notice)

    def show(self, view: View) -> None:
        every_s = 0.2 if self._console.is_terminal else _PLAIN_EVERY_S
        if time.monotonic() - self._shown < every_s and view.status != "finished":
            return
        self._shown = time.monotonic()
        with suppress(*OUTAGES, Trimmed):
            self.tell_events()
            lines = self._bus.confirmed(lambda: self._lines(self._bus.view()), _CONFIRM_S)
            if self._console.is_terminal:
                self._live.update(self._panel(view, lines), refresh=True)
            elif lines != self._told:
                self._told = lines
                self.tell(" | ".join(f"{label}: {text}" for label, text in lines.items()))

    def tell_events(self) -> None:
        read = partial(events_after, self._bus, self._last_event, count=5000)
        for event in self._bus.confirmed(read, _CONFIRM_S):
            self._last_event = event.id
            if event.type == "bids_refused":
                self._refusal = " (last: {unit}, {refusal} for {auction})".format(**event.data)
            elif notice := _notice(event):
                earlier = event.wall_us < self._began_us
                when = f"at {self._scenario.calendar.local(event.market_us):%Y-%m-%d %H:%M}: "
                self.tell(when + notice if earlier else notice)
            if event.type == "strategy_failed":
                self._failed_strategies[event.data["unit"]] += 1

    def _lines(self, view: View) -> dict[str, str]:
        now = self._scenario.calendar.local(view.market_us)
        pace = "lock-step" if self._scenario.lock_step else f"{plain(view.rate)}x"
        taken, refused = view.count("accepted"), view.count("refused")
        pace = pace if view.status == "running" else view.status
        return {
            "market time": f"{now:%Y-%m-%d %H:%M} ({pace})",
            "next gate": self._next_gate(view),
            "bids": f"{taken} taken, {refused} refused{self._refusal}",
            "prices": self._prices(view),
            "settled": f"{view.head('settlement')} of {self._scenario.calendar.cycle_count} cycles",
        }

    def _next_gate(self, view: View) -> str:
        gates = list(self._bus.timetable.next_gates(lambda market: view.head(f"closed:{market}")))
        if not gates:
            return "none is left"
        gate = min(gates, key=lambda coming: coming.closes_us)
        minutes, seconds = divmod(max(0, gate.closes_us - view.market_us) // SECOND_US, 60)
        wall = f" ({view.seconds_until(gate.closes_us):.1f} s)" if view.rate > 1 else ""
        return f"{gate.auction} closes in {minutes // 60}:{minutes % 60:02}:{seconds:02}{wall}"

    def _prices(self, view: View) -> str:
        if not view.head(DAY_AHEAD):
            return "none yet"
        cycle = self._scenario.calendar.cycle(max(0, view.head(TELEMETRY) - 1))
        schedule = step_results.read(self._bus, DAY_AHEAD, cycle.day.index).schedules[
            cycle.period - 1
        ]
        from_ticks = self._scenario.prices.from_ticks
        zones = [
            f"{zone} no trade"
            if status == Status.NO_TRADE
            else f"{zone} {float(from_ticks(ticks)):,.12g}"
            for zone, ticks, status in zip(
                self._scenario.zones, schedule.price, schedule.status, strict=True
            )
        ]
        shown = "; ".join(zones[:_MOST_ZONES]) + ("; ..." if len(zones) > _MOST_ZONES else "")
        return f"{shown} (period {cycle.period}, {self._scenario.currency}/MWh)"

    def _panel(self, view: View, lines: dict[str, str]) -> RenderableType:
        table = Table.grid(padding=(0, 2))
        for label, text in lines.items():
            table.add_row(Text(label.capitalize(), "bold"), Text(text))
        calendar = self._scenario.calendar
        first_us = self._bus.timetable.start_us
        span_us = calendar.cycle(calendar.cycle_count - 1).end_us - first_us
        return Group(table, ProgressBar(span_us, view.market_us - first_us, width=60))


def _notice(event: BusEvent) -> str | None:
    if event.type in KINDS and event.type not in _TOLD_AT_ONCE:
        return Incident.of(event.id, event.market_us, event.type, event.data).detail
    wording = {
        "search_stopped": "{auction}: the search stopped at its limit, with a gap of {gap:,.2f}",
        "bid_malformed": "{auction}: an entry is refused: {reason}",
    }
    return wording[event.type].format(**event.data) if event.type in wording else None
