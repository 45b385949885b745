"""Starts a child process: another program, or this one again without loading it again.

A service takes about a second to import what it needs. On Linux the launcher imports that once and
forks, so a run starts several times sooner and a dead service is back in milliseconds.
"""

import gc
import os
import runpy
import signal
import sys
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NoReturn

from setproctitle import setproctitle

from gateclock_services.names import LISTENER_VARIABLE

FORKS_WARM = sys.platform == "linux"
_PYTHON = [sys.executable, "-P", "-m"]


def python_module(module: str, *arguments: object) -> list[str]:
    return [*_PYTHON, module, *map(str, arguments)]


class Process:
    def __init__(
        self, command: Sequence[str], variables: Mapping[str, str], log: Path, group: int
    ) -> None:
        self._code: int | None = None
        sys.stdout.flush()
        sys.stderr.flush()
        self.pid = os.fork()
        if not self.pid:
            try:
                _detach(variables, log, group)
                _become(list(command))
            except SystemExit as ending:
                os._exit(ending.code if isinstance(ending.code, int) else 1)
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(1)

    def poll(self, options: int = os.WNOHANG) -> int | None:
        """The exit code, or minus the signal that ended the process, or None while it lives."""
        if self._code is None:
            pid, status = os.waitpid(self.pid, options)
            self._code = os.waitstatus_to_exitcode(status) if pid else None
        return self._code

    def wait(self) -> None:
        self.poll(0)

    def send_signal(self, number: int) -> None:
        # Until it is waited for, nobody else can have its id.
        if self._code is None:
            os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


def _detach(variables: Mapping[str, str], log: Path, group: int) -> None:
    """Let go of the launcher's terminal, signal handlers, locks, pipes and connections."""
    os.setpgid(0, group)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    os.environ.update(variables)
    nothing = os.open(os.devnull, os.O_RDWR)
    kept = {nothing}
    if LISTENER_VARIABLE in variables:
        kept.add(listener := int(variables[LISTENER_VARIABLE]))
        os.set_inheritable(listener, True)
    # Replaced and not closed: objects that hold these numbers must not meet them in a new use.
    for descriptor in {int(entry.name) for entry in Path("/dev/fd").iterdir()} - kept:
        os.dup2(nothing, descriptor, inheritable=descriptor <= 2)
    output = os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
    os.dup2(output, 1)
    os.dup2(output, 2)
    sys.stdout = sys.stderr = os.fdopen(output, "w", 1, "utf-8", "backslashreplace")


def _become(command: list[str]) -> NoReturn:
    if not (FORKS_WARM and command[: len(_PYTHON)] == _PYTHON):
        os.execv(command[0], command)
    # What the launcher has loaded is never garbage, and passing over it makes collections short.
    gc.freeze()
    sys.argv = command[len(_PYTHON) :]
    setproctitle(" ".join(sys.argv).replace("gateclock_tools ", "gateclock ", 1))
    runpy.run_module(sys.argv[0], run_name="__main__")
    sys.exit(0)
