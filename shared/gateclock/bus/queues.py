"""RQ, kept under the run's prefix. RQ carries the work; the logs are the record of it."""

from typing import Any

import redis
from redis.client import Pipeline
from rq import Queue, SimpleWorker
from rq.job import Job
from rq.serializers import JSONSerializer

from gateclock.bus.connection import TIMEOUT_S, connect
from gateclock.bus.run import Bus


def _prefixed(prefix: str, arguments: tuple[Any, ...]) -> list[Any]:
    return [
        prefix + each if type(each) is str and each.startswith("rq:") else each
        for each in arguments
    ]


class _PrefixedPipeline(Pipeline):
    prefix = ""

    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        return super().execute_command(*_prefixed(self.prefix, arguments), **options)  # type: ignore[no-untyped-call]


class _PrefixedRedis(redis.Redis):
    """RQ's key names are fixed in its source, so they get the run's prefix on the way out."""

    prefix = ""

    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        return super().execute_command(*_prefixed(self.prefix, arguments), **options)  # type: ignore[no-untyped-call]

    def pipeline(self, transaction: bool = True, shard_hint: Any = None) -> Pipeline:
        pipeline = _PrefixedPipeline(
            self.connection_pool, self.response_callbacks, transaction, shard_hint
        )
        pipeline.prefix = self.prefix
        return pipeline


class WarmWorker(SimpleWorker):
    """Runs jobs in its own process, without RQ's books on them.

    Leases, heartbeats and results are kept in the run's own state. RQ's copies would cost some
    fifteen more round trips a job, most of them with a write to the disk.
    """

    def execute_job(self, job: Job, queue: Queue) -> None:
        try:
            job.perform()
        finally:
            with self.connection.pipeline() as pipeline:
                pipeline.lrem(queue.intermediate_queue_key, 0, job.id)
                pipeline.delete(job.key)
                pipeline.execute()

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        pass

    def set_state(self, state: str, pipeline: Pipeline | None = None) -> None:
        pass

    def procline(self, message: str) -> None:
        pass

    def check_for_suspension(self, burst: bool) -> None:
        pass

    def run_maintenance_tasks(self) -> None:
        pass

    @property
    def dequeue_timeout(self) -> int:
        return 1

    @property
    def connection_timeout(self) -> Any:
        return TIMEOUT_S

    # RQ would back off for up to a minute.
    max_connection_wait_time = 0.2
    exponential_backoff_factor = 1.0

    def subscribe(self) -> None:
        """Nobody sends it RQ's commands, whose channel lies outside the run's prefix."""

    def unsubscribe(self) -> None:
        """See `subscribe`."""

    def _install_signal_handlers(self) -> None:
        """A signal ends it at once; the lease runs out and the job goes to another worker."""


def queue_of(bus: Bus, name: str) -> Queue:
    connection: Any = connect(bus.url, _PrefixedRedis)
    connection.prefix = bus.key("")
    return Queue(name, connection=connection, serializer=JSONSerializer)
