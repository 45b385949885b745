"""Reads the event stream once for all listeners, and keeps the gates' timing from it."""

import asyncio
import time
from collections import OrderedDict, deque
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from itertools import takewhile
from typing import Any

from prometheus_client import CollectorRegistry, Histogram

from gateclock.bus.connection import OUTAGES
from gateclock.bus.events import BusEvent, await_event, event_number, events_after
from gateclock.bus.run import Bus
from gateclock.live.feed import public_event
from gateclock.live.messages import Event
from gateclock_services.web.metrics import BUCKETS_S

_KEPT, _KEPT_GATES = 5000, 200
# Events that follow closely on each other go out together, as each listener costs a write.
_GATHER_S, _KEEP_ALIVE_S = 0.02, 2
_RECENT = 40
_TIME_IS_UP = b": this stream ends, as `seconds` is %g; connect again with Last-Event-ID\n\n"

EventNumber = tuple[int, ...]


class EventBroadcaster:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._kept: deque[tuple[EventNumber, str, str]] = deque(maxlen=_KEPT)
        self.recent: deque[Event] = deque(maxlen=_RECENT)
        self._news, self._woken = asyncio.Event(), 0.0
        # Most listeners are at the same place, and get the same bytes.
        self._since = lru_cache(maxsize=8)(self._text_since)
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
        loop = asyncio.get_running_loop()
        with ThreadPoolExecutor(1) as thread:
            while True:
                with suppress(*OUTAGES):
                    batch = await loop.run_in_executor(thread, self._read)
                    for event in batch:
                        self._take(event)
                    if batch:
                        self._wake_listeners()
                await asyncio.sleep(_GATHER_S)

    async def keep_alive(self) -> None:
        """Also while Redis is away."""
        while True:
            await asyncio.sleep(self._woken + _KEEP_ALIVE_S - time.monotonic())
            if time.monotonic() >= self._woken + _KEEP_ALIVE_S:
                self._wake_listeners()

    def _wake_listeners(self) -> None:
        self._since.cache_clear()
        news, self._news, self._woken = self._news, asyncio.Event(), time.monotonic()
        news.set()

    def _read(self) -> list[BusEvent]:
        await_event(self._bus, self._last_id)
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
        self, after: EventNumber, seconds: float, hidden: frozenset[str]
    ) -> AsyncIterator[bytes]:
        """Server-sent events. A `gap` event says that the one to go on from is no longer kept."""
        deadline = time.monotonic() + seconds
        yield b"retry: 500\n\n"
        while True:
            news, ended = self._news, self._ended
            text, after = self._since(after, hidden)
            yield text or b": still here\n\n"
            if ended:
                return
            if (left_s := deadline - time.monotonic()) <= 0:
                yield _TIME_IS_UP % seconds
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(news.wait(), None if left_s > _KEEP_ALIVE_S else left_s)

    def _text_since(self, after: EventNumber, hidden: frozenset[str]) -> tuple[bytes, EventNumber]:
        """With the number of the last event."""
        fresh = list(takewhile(lambda kept: kept[0] > after, reversed(self._kept)))
        texts = [text for _, text, market in reversed(fresh) if market not in hidden]
        if self._kept and (0,) < after < self._kept[0][0]:
            texts.insert(0, self._gap(after))
        return "".join(texts).encode(), fresh[0][0] if fresh else after

    def _gap(self, after: EventNumber) -> str:
        event = BusEvent("gap", {}, "-".join(map(str, after)))
        return f"data: {public_event(self._bus.timetable, event).model_dump_json()}\n\n"
