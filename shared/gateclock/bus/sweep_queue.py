"""A sweep's runs as RQ jobs. The sweep remembers each job, so the server may lose any of them."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple
from uuid import uuid4

import redis

from gateclock.bus import expiring
from gateclock.bus.connection import without_password
from gateclock.bus.patience import Patience
from gateclock.bus.rq_names import (
    Job,
    JSONSerializer,
    Queue,
    Result,
    Retry,
    check_prefix,
    worker_registration,
)
from gateclock.domain.errors import RunError

QUEUE = "sweep"
HEARTBEAT_S = 1
# A job or a worker that has had no heartbeat for this long is given up.
SILENT_S = 15
_TRIES = 3
_MOST_LOSSES = 20
_REPLY_S = 30


class Task(NamedTuple):
    """A call for a worker. After `stall_s` without progress it fails with `stall_error`."""

    function: str
    arguments: Callable[[], tuple[Any, ...]]
    description: str
    stall_s: float
    stall_error: str


class JobEnd(NamedTuple):
    """What a job returned, or else the error of its last try."""

    result: Any
    error: str | None


@dataclass
class _Pending:
    """A task and its present job. Its fields, `signs`, have not changed for `silent_s`."""

    task: Task
    job_id: str = ""
    signs: tuple[Any, ...] = ()
    silent_s: float = 0
    met_outage: bool = False
    losses: int = 0
    dead_workers: int = 0


class SweepQueue:
    """`workers` is how many had a recent heartbeat at the last look."""

    def __init__(self, url: str, warn: Callable[[str], None]) -> None:
        check_prefix()
        self._url, self._redis = url, expiring.ExpiringConnection(url, _REPLY_S)
        self._queue = Queue(QUEUE, self._redis, serializer=JSONSerializer)
        self._patience = Patience(url, warn)
        self._pending: dict[str, _Pending] = {}
        self._to_remove: list[str] = []
        self._renewed = self._looked = time.monotonic()
        self.workers = 0

    @property
    def away(self) -> bool:
        """Whether the last look met an outage."""
        return self._patience.away

    def add(self, task: Task) -> str:
        """Returns the name under which `look` gives the task's end."""
        self._pending[name := uuid4().hex] = _Pending(task)
        return name

    def look(self) -> dict[str, JobEnd]:
        """Enqueue what is new or lost, and return the tasks that have ended since the last look."""
        ended: dict[str, JobEnd] = {}
        with self._patience.attempt():
            self.workers = self._count_workers()
            for name, end in self._ends():
                ended[name] = end
                self._forget_job(self._pending.pop(name))
            self._remove_jobs()
            self._renew_expiries()
            for pending in self._pending.values():
                if not pending.job_id:
                    self._enqueue(pending)
        if self.away:
            for pending in self._pending.values():
                pending.signs, pending.met_outage = (), True
        return ended

    def _count_workers(self) -> int:
        """A fork that outlives its worker's key makes that key again, but with no heartbeat."""
        with self._redis.pipeline(transaction=False) as pipeline:
            for key in worker_registration.get_keys(self._queue):
                pipeline.hexists(key, "last_heartbeat")
            return sum(pipeline.execute())

    def _ends(self) -> Iterator[tuple[str, JobEnd]]:
        sent = {name: pending for name, pending in self._pending.items() if pending.job_id}
        with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.lrange(self._queue.key, 0, -1)
            for pending in sent.values():
                pipeline.hmget(Job.key_for(pending.job_id), ["origin", "status", "last_heartbeat"])
            listed, *fields = pipeline.execute()
        # While the server or the sweep stood still, no heartbeat could be seen.
        watched_s = min(time.monotonic() - self._looked, HEARTBEAT_S)
        self._looked = time.monotonic()
        in_line = {job_id.decode() for job_id in listed}
        for (name, pending), (origin, status, heartbeat) in zip(sent.items(), fields, strict=True):
            end = None
            pending.silent_s += watched_s
            if not origin:
                self._note_loss(pending)
            elif status in (b"finished", b"failed"):
                end = self._result(pending)
            elif status in (b"stopped", b"canceled"):
                end = JobEnd(None, "its job was stopped")
            elif pending.job_id in in_line or pending.signs != (status, heartbeat):
                pending.signs, pending.silent_s = (status, heartbeat), 0
            elif pending.silent_s > SILENT_S:
                end = self._note_silence(pending, started=status == b"started")
            if end:
                yield name, end

    def _result(self, pending: _Pending) -> JobEnd | None:
        job = self._queue.fetch_job(pending.job_id)
        if not (result := job and job.latest_result()):
            self._note_loss(pending)
            return None
        if result.type is result.Type.SUCCESSFUL:
            return JobEnd(result.return_value, None)
        last_line = (result.exc_string or "its job failed").strip().splitlines()[-1]
        return JobEnd(None, re.sub(r"^gateclock\.domain\.errors\.\w+: ", "", last_line))

    def _note_loss(self, pending: _Pending) -> None:
        # A job that an outage kept from reaching the server is missing too.
        pending.losses += bool(pending.signs) or not pending.met_outage
        if pending.losses > _MOST_LOSSES:
            raise RunError(
                f"the server at {without_password(self._url)} keeps losing jobs; "
                "check that its maxmemory-policy is noeviction"
            )
        self._forget_job(pending)

    def _note_silence(self, pending: _Pending, *, started: bool) -> JobEnd | None:
        """A task may itself be what ends its workers, so that costs it a try."""
        if started and not pending.met_outage:
            pending.dead_workers += 1
        self._forget_job(pending)
        if pending.dead_workers < _TRIES:
            return None
        return JobEnd(None, f"its worker died or froze {_TRIES} times")

    def _enqueue(self, pending: _Pending) -> None:
        # The id is noted first, as the job may reach the server even if the reply is lost.
        pending.job_id, pending.signs, pending.met_outage = uuid4().hex, (), False
        task = pending.task
        self._queue.enqueue_call(
            task.function,
            task.arguments(),
            job_id=pending.job_id,
            description=task.description,
            meta={"stall_s": task.stall_s, "stall_error": task.stall_error},
            timeout=-1,
            retry=Retry(_TRIES - 1),
            result_ttl=expiring.KEPT_S,
            failure_ttl=expiring.KEPT_S,
        )

    def _forget_job(self, pending: _Pending) -> None:
        if pending.job_id:
            self._to_remove.append(pending.job_id)
        pending.job_id = ""

    def _remove_jobs(self) -> None:
        """A worker ends the fork of a job that is gone."""
        while self._to_remove:
            if job := self._queue.fetch_job(self._to_remove[-1]):
                job.delete()
            self._redis.delete(*_keys_of(self._to_remove[-1]))
            self._to_remove.pop()

    def _renew_expiries(self) -> None:
        if time.monotonic() - self._renewed < HEARTBEAT_S:
            return
        with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.expire(self._queue.key, expiring.KEPT_S)
            for pending in self._pending.values():
                for key in _keys_of(pending.job_id):
                    pipeline.expire(key, expiring.KEPT_S)
            pipeline.execute()
        self._renewed = time.monotonic()

    def is_up(self) -> bool:
        try:
            return bool(self._redis.ping())
        except redis.RedisError:
            return False

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Words a server's failure for the user. At the end it removes the jobs that are left."""
        try:
            yield
        except redis.RedisError as error:
            raise RunError(f"the server at {without_password(self._url)} failed: {error}") from None
        finally:
            for pending in self._pending.values():
                self._forget_job(pending)
            if not self.away:
                with suppress(redis.RedisError):
                    self._remove_jobs()
            self._redis.close()


def _keys_of(job_id: str) -> tuple[Any, ...]:
    return Job.key_for(job_id), Result.get_key(job_id)  # type: ignore[no-untyped-call]
