"""A sweep's cases as ordinary RQ jobs: on stock workers, with RQ's registries and retries."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import redis

from gateclock.bus.connection import connect, without_password
from gateclock.bus.rq_names import Job, JSONSerializer, Queue, Result, Retry, Worker, check_prefix
from gateclock.domain.errors import RunError

_QUEUE = "sweep"
_RETRIES = 2
_KEPT_S = 24 * 3600
_HEARTBEAT_S = 1
# RQ gives a job up a minute after its next heartbeat was due. A sweep waits only this long.
_SILENT_S, _RQ_GRACE_S = 15, 60
_REPLY_S = 30


class JobEnd(NamedTuple):
    """What a job returned, or else the error of its last try."""

    result: Any
    error: str | None


class SweepQueue:
    def __init__(self, url: str) -> None:
        check_prefix()
        self._url, self._redis = url, connect(url, _REPLY_S)
        self._queue = Queue(_QUEUE, self._redis, serializer=JSONSerializer)
        self._cleaned = time.monotonic()

    def enqueue(self, function: str, arguments: tuple[Any, ...], description: str) -> str:
        job = self._queue.enqueue_call(
            function,
            arguments,
            description=description,
            timeout=-1,
            retry=Retry(_RETRIES),
            result_ttl=_KEPT_S,
            failure_ttl=_KEPT_S,
        )
        return job.id

    def workers(self) -> int:
        return Worker.count(queue=self._queue)

    def take_ended(self, ids: list[str]) -> dict[str, JobEnd]:
        """Those of the jobs that have finished or failed for good. The server forgets them."""
        if time.monotonic() - self._cleaned > _HEARTBEAT_S:
            self._cleaned = time.monotonic()
            self._queue.started_job_registry.cleanup(time.time() + _RQ_GRACE_S - _SILENT_S)
        with self._redis.pipeline(transaction=False) as pipeline:
            for job_id in ids:
                pipeline.hget(Job.key_for(job_id), "status")
            statuses = dict(zip(ids, pipeline.execute(), strict=True))
        ended = (None, b"finished", b"failed", b"stopped", b"canceled")
        return {
            job_id: self._take(job_id) for job_id, status in statuses.items() if status in ended
        }

    def _take(self, job_id: str) -> JobEnd:
        job = self._queue.fetch_job(job_id)
        result = job and job.latest_result()
        self.drop([job_id])
        if result and result.type is result.Type.SUCCESSFUL:
            return JobEnd(result.return_value, None)
        text = (result and result.exc_string) or "its job was stopped or removed"
        return JobEnd(None, text.strip().splitlines()[-1])

    def drop(self, ids: list[str]) -> None:
        for job in filter(None, map(self._queue.fetch_job, ids)):
            job.delete()
            self._redis.delete(Result.get_key(job.id))  # type: ignore[no-untyped-call]

    def is_up(self) -> bool:
        try:
            return bool(self._redis.ping())
        except redis.RedisError:
            return False

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Words a server's failure for the user, and closes the connection at the end."""
        try:
            yield
        except redis.RedisError as error:
            raise RunError(f"the server at {without_password(self._url)} failed: {error}") from None
        finally:
            self._redis.close()


def work(url: str, *, quiet: bool) -> None:
    """Serve sweeps until a signal comes. Each job runs in a fork of this process."""
    check_prefix()
    worker = Worker(
        _QUEUE,
        connection=connect(url),
        serializer=JSONSerializer,
        job_monitoring_interval=_HEARTBEAT_S,
        maintenance_interval=_SILENT_S,
        worker_ttl=2 * _SILENT_S,
    )
    worker.work(logging_level="WARNING" if quiet else "INFO")
