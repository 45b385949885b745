"""Asks a contract of one's own what a window pays. It runs in a process of its own."""

import math
import random
import signal
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gateclock.domain.scenario import Scenario
from gateclock.own_code.classes import build, described, place_of

COLUMNS = ("price", "balancing_price", "award_mwh", "metered_mwh", "available_mwh")
# The `COLUMNS` of each cycle of a window, by its index in the run.
Rows = Mapping[int, Sequence[float | None]]
_MOST = 10**14


class Question(NamedTuple):
    kind: str
    options: Mapping[str, Any]
    rows: Rows
    timeout_s: float


class _TimeUp(BaseException):
    """No `except Exception` in the user's code catches it."""


def answer(scenario: Scenario, question: Question) -> float | str:
    """The sum in currency, or else why there is none."""
    cycles, file = _frame(scenario, question.rows), question.kind.rpartition(":")[0]
    random.seed(scenario.seed)
    np.random.seed(scenario.seed % 2**32)
    signal.signal(signal.SIGALRM, _time_up)
    signal.setitimer(signal.ITIMER_REAL, question.timeout_s)
    try:
        settle = build(scenario.code, question.kind, question.options).settle
        amount = settle(cycles)
    except _TimeUp as error:
        place = place_of(error, scenario.code)
        return f"{place}no answer within `timeout_s`, {question.timeout_s:g} s"
    except (Exception, SystemExit) as error:
        place = place_of(error, scenario.code) or f"{file}: "
        return f"{place}{described(error)}"[:1000]
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    is_number = isinstance(amount, Real | Decimal) and not isinstance(amount, bool)
    if is_number and math.isfinite(amount) and abs(amount) < _MOST:
        return float(amount)
    line = getattr(getattr(settle, "__code__", None), "co_firstlineno", 1)
    shown = f"a {type(amount).__name__}"
    if is_number or amount is None:
        shown = f"{amount!s:.40}"
    return f"{file}, line {line}: `settle` returned {shown}, and not one finite sum of money"


def _time_up(*_: object) -> NoReturn:
    # If the code goes on all the same, the next alarm ends its process.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(5)
    raise _TimeUp


def _frame(scenario: Scenario, rows: Rows) -> Any:
    import pandas as pd

    cycles = [scenario.calendar.cycle(index) for index in sorted(rows)]
    start = pd.to_datetime([cycle.start_us for cycle in cycles], unit="us", utc=True)
    values = np.array([rows[cycle.index] for cycle in cycles], dtype=float).T
    when = {"start": start.tz_convert(scenario.timezone), "hours": scenario.cycle_minutes / 60}
    return pd.DataFrame(when | dict(zip(COLUMNS, values, strict=True)))
