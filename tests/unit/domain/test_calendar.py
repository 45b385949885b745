from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateclock.domain.calendar import Calendar
from gateclock.domain.errors import InputError
from gateclock.domain.money import split
from gateclock.domain.series import Series
from gateclock.engine.timetable import Timetable
from markets import scenario


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Rome", date(2026, 3, 29), 23),
        ("Europe/Rome", date(2026, 10, 25), 25),
        ("America/Havana", date(2026, 3, 8), 23),  # This day has no midnight.
    ],
)
def test_a_day_follows_its_time_zone(zone, day, hours):
    calendar = Calendar(zone, day, 15, days=2)
    assert len(calendar.days[0].cycles) == 4 * hours
    assert calendar.cycle(4 * hours - 1).end_us == calendar.days[1].start_us


def test_a_day_that_cycles_do_not_fill_is_refused():
    with pytest.raises(InputError, match="use shorter cycles"):
        Calendar("Australia/Lord_Howe", date(2026, 10, 4), 60, days=1)


def test_gates_keep_their_local_time_and_are_found_by_name():
    market = scenario(timezone="Europe/Rome", start="2026-03-30", cycles=26)
    day_ahead, balancing = (
        Timetable(market).find(n) for n in ("da-2026-03-30", "bal-2026-03-31-2")
    )
    assert market.calendar.local(day_ahead.closes_us).isoformat() == "2026-03-29T11:30:00+02:00"
    assert market.calendar.local(balancing.opens_us).isoformat() == "2026-03-30T23:00:00+02:00"
    assert market.calendar.local(balancing.closes_us).isoformat() == "2026-03-31T00:45:00+02:00"
    for unknown in ("bal-2026-03-31-3", "bal-2026-03-30-0", "da-2026-02-30", "da-2026-03-29", ""):
        assert Timetable(market).find(unknown) is None


def test_a_daily_profile_follows_the_wall_clock_and_is_averaged():
    calendar = Calendar("Europe/Rome", date(2026, 10, 25), 60, days=1)
    halves = Series(daily=list(range(48)))
    assert [halves.at(calendar.cycle(index)) for index in range(5)] == [0.5, 2.5, 4.5, 4.5, 6.5]


@given(st.integers(-(10**15), 10**15), st.lists(st.integers(1, 10**9), min_size=1, max_size=20))
def test_shares_sum_to_the_whole_and_are_within_one_of_exact(total, weights):
    parts = split(total, weights)
    assert sum(parts) == total
    for part, weight in zip(parts, weights, strict=True):
        assert abs(part * sum(weights) - total * weight) < sum(weights)
