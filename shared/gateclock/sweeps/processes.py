"""The server and the workers that a sweep starts for itself. They end when it does."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from gateclock.bus.embedded import server_command
from gateclock.domain.errors import RunError

# Ends its own process group when the pipe from the sweep closes, as it does even on `kill -9`.
_WHILE_PIPE_IS_OPEN = 'exec 3<&0; (read -r _ <&3; kill -9 0) & exec "$@" </dev/null 3<&-'
# The address may hold a password, so it is not put on the command line.
_WORKER = (
    "import os; from gateclock.sweeps.job import serve; "
    "serve(os.environ.pop('GATECLOCK_SWEEP_URL'), quiet=True)"
)
_MOST_RESTARTS = 5


class LocalProcesses:
    def __init__(self, scratch: Path) -> None:
        self._scratch, self._log = scratch, scratch / "log"
        self._server: subprocess.Popen[bytes] | None = None
        self._workers: list[subprocess.Popen[bytes]] = []
        self._restarts = self._server_restarts = 0

    @property
    def has_workers(self) -> bool:
        return bool(self._workers)

    def start_server(self) -> None:
        self._server = self._start(server_command(None, self._scratch), {})

    def start_workers(self, url: str, count: int) -> None:
        self._variables = {"GATECLOCK_SWEEP_URL": url, "OPENBLAS_NUM_THREADS": "1"}
        self._workers = [self._start_worker() for _ in range(count)]

    def keep_up(self, *, progressed: bool) -> None:
        """Replaces a process that has died, unless they keep dying with no case finished."""
        if progressed:
            self._restarts = self._server_restarts = 0
        if self._server and self._server.poll() is not None:
            self._server_restarts += 1
            if self._server_restarts > _MOST_RESTARTS:
                raise RunError(f"the embedded server keeps ending: {self._last_words()}")
            _end(self._server)
            self.start_server()
        for place, worker in enumerate(self._workers):
            if worker.poll() is not None:
                self._restarts += 1
                if self._restarts > _MOST_RESTARTS * len(self._workers):
                    raise RunError(f"the workers keep ending: {self._last_words()}")
                _end(worker)
                self._workers[place] = self._start_worker()

    def end_workers(self) -> None:
        """`keep_up` then starts new ones."""
        for worker in self._workers:
            _end(worker)

    def close(self) -> None:
        for process in filter(None, (*self._workers, self._server)):
            _end(process)

    def _start_worker(self) -> "subprocess.Popen[bytes]":
        return self._start([sys.executable, "-P", "-c", _WORKER], self._variables)

    def _start(
        self, command: Sequence[str], variables: dict[str, str]
    ) -> "subprocess.Popen[bytes]":
        with self._log.open("ab") as log:
            return subprocess.Popen(
                ["/bin/sh", "-c", _WHILE_PIPE_IS_OPEN, "sh", *command],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=os.environ | variables,
                start_new_session=True,
            )

    def _last_words(self) -> str:
        return self._log.read_text(errors="replace").strip().rpartition("\n")[2]


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process, and its children by id, as RQ runs each job in a process group of its own."""
    if process.poll() is None:
        process.send_signal(signal.SIGSTOP)
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        process.kill()
    if process.stdin:
        process.stdin.close()
    process.wait()
