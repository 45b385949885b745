"""`/metrics`, for Prometheus."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import Scope

from gateclock.bus import presence
from gateclock.bus.backlog import queue_depths
from gateclock.bus.run import Bus

BUCKETS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 60, 1000)


class RunMetrics(Collector):
    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    def collect(self) -> Iterator[Metric]:
        view = self._bus.view()
        yield GaugeMetricFamily(
            "gateclock_market_time_seconds", "Market time", view.market_us / 1e6
        )
        yield GaugeMetricFamily("gateclock_speed", "Market seconds per second", view.rate)
        yield CounterMetricFamily(
            "gateclock_cycles_settled", "Cycles settled", view.head("settlement")
        )
        bids = CounterMetricFamily("gateclock_bids", "Bids at the gates", labels=["answer"])
        for answer in ("accepted", "refused"):
            bids.add_metric([answer], view.count(answer))
        depth = GaugeMetricFamily(
            "gateclock_queue_depth", "Jobs due and not done", labels=["queue"]
        )
        for queue, jobs in queue_depths(self._bus.timetable, view).items():
            depth.add_metric([queue], jobs)
        memory = GaugeMetricFamily(
            "gateclock_process_memory_bytes",
            "Resident memory of live processes",
            labels=["service", "replica"],
        )
        seen: list[str] = []
        for process in sorted(
            presence.alive(self._bus, view.wall_us), key=lambda p: (p.host, p.pid)
        ):
            memory.add_metric(
                [process.service, str(seen.count(process.service))], process.memory_bytes
            )
            seen.append(process.service)
        yield from (bids, depth, memory)


class HttpMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._seconds = Histogram(
            "gateclock_http_request_seconds",
            "From a request to the start of its answer",
            ["route"],
            registry=registry,
            buckets=BUCKETS_S,
        )
        self._answers = Counter(
            "gateclock_http_requests", "Answers by status", ["route", "status"], registry=registry
        )

    def note(self, scope: Scope, status: int, seconds: float) -> None:
        """Record an answer under its route's pattern, so that callers cannot add labels."""
        route = getattr(scope.get("route"), "path", "other")
        self._seconds.labels(route).observe(seconds)
        self._answers.labels(route, status).inc()
