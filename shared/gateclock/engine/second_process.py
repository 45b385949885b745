"""Plays a simulation on two cores: a second process trades and meters, and this one settles.

No bid and no reading depends on the ledger, so the days are those of `Simulation` alone.
"""

import copyreg
import gc
import io
import multiprocessing
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gateclock.domain.errors import InputError, RunError
from gateclock.domain.scenario import Scenario
from gateclock.engine.recompute import recompute
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation, fewer_collections, in_lock_step
from gateclock.engine.timetable import Timetable
from gateclock.settlement.own_contract import Answers

# How far the second process may get ahead.
_DAYS_AHEAD = 16


@contextmanager
def days_of(scenario: Scenario, answers: Answers | None = None) -> Iterator[Iterator[DayRecord]]:
    """A simulation's days. The playing starts at once, so start this before importing much."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    if cores < 2:
        with closing(Simulation(scenario, answers=answers)) as simulation:
            yield simulation.days()
        return
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    process = context.Process(target=_trade, args=(scenario, sending, receiving))
    process.start()
    sending.close()
    try:
        timetable = Timetable(in_lock_step(scenario))
        records = _received(scenario, receiving)
        yield recompute(timetable, records, clear_again=False, answers=answers)
    finally:
        receiving.close()
        process.kill()
        process.join()


def _received(scenario: Scenario, pipe: Connection) -> Iterator[DayRecord]:
    for day in scenario.calendar.days:
        try:
            message = pickle.loads(pipe.recv_bytes())
        except (EOFError, OSError):
            raise RunError(f"the process that plays the markets ended before {day.date}") from None
        if isinstance(message, Exception):
            raise message
        results, arrivals, incident_log = message
        yield DayRecord(day, results, arrivals, incident_log=incident_log)


def _trade(scenario: Scenario, pipe: Connection, other_end: Connection) -> None:
    """Ends when the first process does, since the pipe then breaks."""
    other_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()
    under_way = deque[Future[None]]()
    with ThreadPoolExecutor(1) as sender, suppress(BrokenPipeError), fewer_collections():
        for message in _messages(scenario):
            under_way.append(sender.submit(pipe.send_bytes, _pickled(message)))
            while under_way and (under_way[0].done() or len(under_way) > _DAYS_AHEAD):
                under_way.popleft().result()


def _pickled(message: object) -> bytes:
    """A day has hundreds of small arrays, and NumPy's own way takes several times as long."""

    def reduced(array: NDArray[Any]) -> Any:
        if array.ndim != 1 or array.dtype.kind not in "bif":
            return array.__reduce__()
        return np.frombuffer, (array.tobytes(), array.dtype.char)

    pickler = pickle.Pickler(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | {np.ndarray: reduced}
    pickler.dump(message)
    return buffer.getvalue()


def _messages(scenario: Scenario) -> Iterator[object]:
    try:
        for record in Simulation(scenario, settles=False).days():
            yield record.results, record.arrivals, record.incident_log
    except (InputError, RunError) as error:
        yield error
