"""RQ's forking worker, made to outlast an outage and to end a job that makes no progress."""

import ctypes
import logging
import mmap
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

from redis.client import Pipeline

from gateclock.bus.connection import OUTAGES
from gateclock.bus.expiring import ExpiringConnection
from gateclock.bus.patience import Patience
from gateclock.bus.rq_names import (
    Job,
    JSONSerializer,
    Queue,
    Worker,
    check_prefix,
    worker_registration,
)
from gateclock.bus.sweep_queue import HEARTBEAT_S, QUEUE, SILENT_S
from gateclock.domain.errors import RunError

T = TypeVar("T")

log = logging.getLogger("rq.worker")

_DEQUEUE_S, _REPLY_S, _PAUSE_S = 5, 10, 0.2
_PR_SET_PDEATHSIG = 1


class _Progress:
    """A flag in memory that a worker shares with its forks."""

    def __init__(self) -> None:
        self._flag = mmap.mmap(-1, 1)

    def note(self) -> None:
        self._flag[0] = 1

    def take(self) -> bool:
        """Whether there was any since the last call."""
        if noted := bool(self._flag[0]):
            self._flag[0] = 0
        return noted


_progress = _Progress()
# A job calls this after each of its steps.
note_progress = _progress.note


class _GaveUp(SystemExit):
    """RQ's loop logs and swallows every other exception."""


class _Queue(Queue):
    @classmethod
    def lmove(cls, connection: Any, queue_key: str, timeout: int | None) -> Any:
        """RQ would move the job to a list with no expiry. The sweep notices a lost job itself."""
        return cls.lpop([queue_key], timeout, connection)


def _patiently(patience: Patience, work: Callable[[], T]) -> T:
    while True:
        try:
            with patience.attempt():
                return work()
        except RunError as error:
            raise _GaveUp(str(error)) from None
        time.sleep(_PAUSE_S)


class _SweepWorker(Worker):
    # RQ would back off for up to a minute.
    max_connection_wait_time = _PAUSE_S

    def __init__(self, url: str, patience: Patience) -> None:
        self._patience = patience
        self._stalled_s, self._hung = 0, ""
        super().__init__(
            QUEUE,
            connection=ExpiringConnection(url, _REPLY_S),
            queue_class=_Queue,
            serializer=JSONSerializer,
            job_monitoring_interval=HEARTBEAT_S,
            maintenance_interval=SILENT_S,
        )

    @property
    def dequeue_timeout(self) -> int:
        return _DEQUEUE_S

    @property
    def connection_timeout(self) -> int:
        return _REPLY_S

    def register_birth(self) -> None:
        self.birth_date = datetime.now(UTC)
        self.heartbeat()

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        """Also lists the worker anew, as the server may have lost its data."""
        if pipeline is None:
            _patiently(self._patience, self._send_heartbeat)
            return
        super().heartbeat(SILENT_S, pipeline)
        fields: dict[Any, Any] = self.serialize()
        pipeline.hset(self.key, mapping=fields)
        worker_registration.register(self, pipeline)

    def _send_heartbeat(self) -> None:
        with self.connection.pipeline() as pipeline:
            self.heartbeat(pipeline=pipeline)
            pipeline.execute()

    def execute_job(self, job: Job, queue: Queue) -> None:
        self._stalled_s, self._hung = 0, ""
        # The sweep finds the job silent, and enqueues it again.
        with suppress(*OUTAGES):
            super().execute_job(job, queue)

    def maintain_heartbeats(self, job: Job, execution: Any) -> None:
        """RQ calls this in the worker every second, for as long as the job's fork lives."""
        try:
            with self._patience.attempt():
                if self.connection.hexists(job.key, "data"):
                    super().maintain_heartbeats(job, execution)
                    self._end_if_hung(job)
                else:
                    self.kill_horse()
        except RunError as error:
            self.kill_horse()
            raise _GaveUp(str(error)) from None

    def _end_if_hung(self, job: Job) -> None:
        """Counts heartbeats, so the time of an outage or of a frozen worker is left out."""
        self._stalled_s = 0 if _progress.take() else self._stalled_s + HEARTBEAT_S
        if self._stalled_s >= job.meta.get("stall_s", float("inf")):
            self._hung = job.meta["stall_error"]
            job.retries_left = 0
            self.kill_horse()

    def main_work_horse(self, job: Job, queue: Queue) -> None:
        if sys.platform == "linux":
            # Without its worker, nothing would end a fork that hangs.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        super().main_work_horse(job, queue)

    def prepare_execution(self, job: Job) -> Any:
        return _patiently(self._patience, partial(super().prepare_execution, job))

    def prepare_job_execution(self, *args: Any, **keys: Any) -> None:
        _patiently(self._patience, partial(super().prepare_job_execution, *args, **keys))

    def handle_execution_ended(self, *args: Any, **keys: Any) -> None:
        _patiently(self._patience, partial(super().handle_execution_ended, *args, **keys))

    def handle_job_success(self, *args: Any, **keys: Any) -> None:
        _patiently(self._patience, partial(super().handle_job_success, *args, **keys))

    def handle_job_failure(self, *args: Any, **keys: Any) -> None:
        if self._hung:
            keys["exc_string"] = self._hung
        super().handle_job_failure(*args, **keys)

    def run_maintenance_tasks(self) -> None:
        """Only clears RQ's lists. RQ would also take a try from each job that an outage held up."""
        self.last_cleaned_at = datetime.now(UTC)  # type: ignore[assignment]
        queue = self.queues[0]
        with suppress(*OUTAGES):
            worker_registration.clean_worker_registry(queue)
            queue.finished_job_registry.cleanup()
            queue.failed_job_registry.cleanup()
            self.connection.zremrangebyscore(queue.started_job_registry.key, 0, time.time())

    def set_state(self, state: str, pipeline: Pipeline | None = None) -> None:
        with suppress(*OUTAGES):
            super().set_state(state, pipeline)

    def check_for_suspension(self, burst: bool) -> None:
        _patiently(self._patience, partial(super().check_for_suspension, burst))

    def set_shutdown_requested_date(self) -> None:
        with suppress(*OUTAGES):
            super().set_shutdown_requested_date()  # type: ignore[no-untyped-call]

    def register_death(self) -> None:
        with suppress(*OUTAGES):
            super().register_death()  # type: ignore[no-untyped-call]

    def subscribe(self) -> None:
        """Nobody sends it RQ's commands, and RQ's listener does not outlast a silent server."""


def work(url: str, *, quiet: bool) -> None:
    """Serve sweeps until a signal comes. Each job runs in a fork of this process."""
    check_prefix()
    patience = Patience(url, log.warning)
    try:
        worker = _patiently(patience, partial(_SweepWorker, url, patience))
        worker.work(logging_level="WARNING" if quiet else "INFO")
    except _GaveUp as error:
        raise RunError(str(error)) from None
