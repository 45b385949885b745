"""Reads the event stream once for all listeners, and keeps the gates' timing from it."""

import asyncio
from collections import OrderedDict, deque
from collections.abc import AsyncIterator, Container
from contextlib import suppress
from typing import Any

from prometheus_client import CollectorRegistry, Histogram

from gateclock.bus.connection import OUTAGES
from gateclock.bus.events import BusEvent, event_number, events_after
from gateclock.bus.run import Bus
from gateclock.live.feed import public_event
from gateclock.live.messages import Event
from gateclock_services.web.metrics import BUCKETS_S

_KEPT, _KEPT_GATES = 5000, 200
_POLL_S, _KEEP_ALIVE_S = 0.05, 2
_RECENT = 40

EventNumber = tuple[int, ...]


class EventBroadcaster:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._kept: deque[tuple[EventNumber, str, str]] = deque(maxlen=_KEPT)
        self.recent: deque[Event] = deque(maxlen=_RECENT)
        self._news = asyncio.Event()
        self._last_id, self._ended = "0", False
        self._gates: OrderedDict[str, dict[str, Any]] = OrderedDict()
        self.registry = CollectorRegistry()
        self._lag, self._publish = (
            Histogram(
                f"gateclock_{name}_seconds",
                text,
                ["market"],
                registry=self.registry,
                buckets=BUCKETS_S,
            )
            for name, text in (
                ("gate_lag", "From a deadline to the gate's closed event"),
                ("publish", "From a deadline to the auction's result"),
            )
        )

    @property
    def gates(self) -> list[dict[str, Any]]:
        """The latest gates, with `close_lag_ms` and, once cleared, `publish_ms`."""
        return list(self._gates.copy().values())

    async def run(self) -> None:
        while True:
            with suppress(*OUTAGES):
                if batch := await asyncio.to_thread(self._read):
                    for event in batch:
                        self._take(event)
                    news, self._news = self._news, asyncio.Event()
                    news.set()
            await asyncio.sleep(_POLL_S)

    def _read(self) -> list[BusEvent]:
        if batch := events_after(self._bus, self._last_id, _KEPT):
            self._bus.confirm()
        return batch

    def _take(self, event: BusEvent) -> None:
        public = public_event(self._bus.timetable, event)
        self._last_id, self._ended = event.id, public.ends_run
        text = f"id: {event.id}\ndata: {public.model_dump_json()}\n\n"
        market = public.auction.market if public.auction else ""
        self._kept.append((event_number(event.id), text, market))
        self.recent.append(public)
        if not public.auction:
            return
        auction = public.auction.id
        if event.type == "gate_closed":
            lag_us = event.data["lag_us"]
            self._lag.labels(market).observe(lag_us / 1e6)
            gate = {"auction": auction, "market": market, "due_us": event.wall_us - lag_us}
            self._gates[auction] = gate | {"close_lag_ms": lag_us / 1000, "publish_ms": None}
            if len(self._gates) > _KEPT_GATES:
                self._gates.popitem(last=False)
        elif event.type == "cleared" and auction in self._gates:
            took_us = event.wall_us - self._gates[auction]["due_us"]
            self._publish.labels(market).observe(took_us / 1e6)
            self._gates[auction]["publish_ms"] = took_us / 1000

    async def listen(
        self, after: EventNumber, seconds: float, hidden: Container[str]
    ) -> AsyncIterator[str]:
        """Server-sent events. A `gap` event says that the one to go on from is no longer kept."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + seconds
        yield "retry: 500\n\n"
        while True:
            news, ended = self._news, self._ended
            if self._kept and (0,) < after < self._kept[0][0]:
                yield self._gap(after)
            fresh = []
            for at, text, market in reversed(self._kept):
                if at <= after:
                    break
                fresh.append((at, "" if market in hidden else text))
            after = fresh[0][0] if fresh else after
            yield "".join(text for _, text in reversed(fresh)) or ": still here\n\n"
            if ended or loop.time() >= deadline:
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(news.wait(), min(_KEEP_ALIVE_S, deadline - loop.time()))

    def _gap(self, after: EventNumber) -> str:
        event = BusEvent("gap", {}, "-".join(map(str, after)))
        return f"data: {public_event(self._bus.timetable, event).model_dump_json()}\n\n"
