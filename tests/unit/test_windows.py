from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from gateclock.client.windows import Windows

START = datetime(2026, 3, 1, tzinfo=UTC)


def heard(numbers, joined_in):
    """A client that joined while one window was open, and has heard of some."""
    rules, windows = SimpleNamespace(continuous=True), Windows()
    gates = (
        SimpleNamespace(id=f"x-{n}", rules=rules, closes_at=START + timedelta(n)) for n in numbers
    )
    events = (SimpleNamespace(auction=gate) for gate in gates)
    list(windows.hear(events, lambda: START + timedelta(joined_in - 0.5)))
    return windows


@pytest.mark.parametrize(
    ("numbers", "joined_in", "moved"),
    [(range(1, 33), 33, []), (range(1, 33), 1, [32]), ((), 33, [1])],
    ids=["replayed", "fallen behind", "known from elsewhere"],
)
def test_of_many_late_bids_at_most_one_goes_to_the_open_window(numbers, joined_in, moved):
    windows = heard(numbers, joined_in)
    assert [n for n in range(1, 33) if windows.may_move("u", f"x-{n}", "x-33")] == moved


def test_all_bids_that_just_missed_one_window_go_on():
    windows = heard([5], joined_in=5)
    assert all(windows.may_move(unit, "x-5", "x-6") for unit in ("u", "u", "v"))
