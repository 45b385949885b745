"""Plays a run to its end in the foreground."""

import signal
import sys
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from math import isfinite
from types import FrameType

from gateclock.bus import tokens
from gateclock.bus.connection import OUTAGES, patiently
from gateclock.bus.replicas import NotReplicated
from gateclock.domain.errors import RunError
from gateclock.domain.retry import retry
from gateclock.runs.folder import RunFolder
from gateclock_services.listening import others_can_reach
from gateclock_tools.launcher.monitor import PATIENCE_S, HealthMonitor
from gateclock_tools.launcher.progress import ProgressDisplay
from gateclock_tools.launcher.stack import Options, Stack, launch

LOOK_EVERY_S = 0.1


class Stopped(RunError):
    """The user stopped the run by a signal."""


@contextmanager
def stop_signals() -> Iterator[Callable[[], None]]:
    """Gives a check that raises once a signal has come, so no clean-up is ever cut short."""
    caught: list[int] = []

    def note(number: int, _: FrameType | None) -> None:
        caught.append(number)

    def check() -> None:
        if caught:
            raise Stopped(f"stopped by {signal.Signals(caught[0]).name}")

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield check
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def play(
    folder: RunFolder, options: Options, linger_s: float, conclude: Callable[[], None]
) -> None:
    """Play a run to its end, and call `conclude` while the control room is still up."""
    try:
        with stop_signals() as check, launch(folder, options) as stack:
            _follow(stack, check)
            over = time.monotonic() + linger_s
            conclude()
            if (left_s := over - time.monotonic()) > 0:
                how_long = f" for {left_s:.0f} s" if isfinite(left_s) else ""
                print(f"The market stays up{how_long}; Ctrl-C ends it.", file=sys.stderr)
            with suppress(Stopped):
                while time.monotonic() < over:
                    check()
                    time.sleep(LOOK_EVERY_S)
    except RunError as error:
        if folder.complete:
            raise
        command = f"gateclock resume {folder.path}"
        if options.url:
            command += " --redis URL"
        raise RunError(f"{error}\nTo go on with the run: {command}") from None


def _follow(stack: Stack, check: Callable[[], None]) -> None:
    with ProgressDisplay(stack.bus) as display:
        folder = stack.folder
        display.tell(f"{folder.scenario.name}: run {folder.id} writes to {folder.path}")
        for line in _confirmed_sign_ins(stack, check, display.tell):
            display.tell(line)
        if folder.scenario.rounds:
            display.tell(
                f"Close each round in the control room, or by: gateclock next {folder.path}"
            )
            if not others_can_reach(stack.options.address):
                display.tell("Only this computer can join. For phones, start with --host 0.0.0.0.")
        stack.start_services()
        monitor = HealthMonitor(stack)
        while not monitor.finished:
            check()
            time.sleep(LOOK_EVERY_S)
            try:
                notices = monitor.look()
            except RunError:
                with suppress(*OUTAGES):
                    display.tell_events()
                raise
            for notice in notices:
                display.tell(notice)
            if monitor.view and not monitor.lacks_replicas:
                display.show(monitor.view)


def _confirmed_sign_ins(
    stack: Stack, check: Callable[[], None], tell: Callable[[str], None]
) -> list[str]:
    """The run and its tokens must outlast a failover, so this waits for the replicas."""
    known = patiently(lambda: tokens.holders(stack.bus))

    def wait(error: Exception) -> None:
        check()
        list(stack.supervisor.restart_dead())
        if isinstance(error, NotReplicated):
            tell(f"waiting: {error}")

    issue = partial(stack.bus.confirmed, lambda: list(sign_ins(stack, known)))
    try:
        return retry(issue, OUTAGES, PATIENCE_S, between=wait)
    except OUTAGES as error:
        raise RunError(f"{error}, and that has lasted {PATIENCE_S} s") from None


def sign_ins(stack: Stack, known: Container[str] = ()) -> Iterator[str]:
    """The lines that give the sign-in links of the operator and of the outside participants.

    A token stands after `#`, which a browser sends to no server. Those of `known` holders stay.
    """
    if stack.options.listener is None:
        return
    address, bus = stack.options.address, stack.bus
    yield f"Control room: {address}/#token={tokens.issue(bus, tokens.OPERATOR)}"
    for name in stack.folder.scenario.outsiders:
        if name in known:
            yield f"Trading page of {name}, whose token still holds: {address}/trade"
        else:
            yield f"Trading page of {name}: {address}/trade#token={tokens.issue(bus, name)}"
