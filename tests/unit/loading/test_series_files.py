"""`{file: ..., column: ...}` in place of a series."""

import pytest

from gateclock.loading import sources

TEXT = """
    timezone: Europe/Berlin
    start: 2026-01-05
    cycles: 2
    zones: [z]
    units: {w: {zone: z, forecast: {file: f.csv}}}
"""


def values_of(loaded):
    calendar, series = loaded.scenario.calendar, loaded.scenario.units["w"].forecast
    return [series.at(calendar.cycle(index)) for index in range(calendar.cycle_count)]


def table(header, times):
    return "\n".join([header, *(f"{time},{number}" for number, time in enumerate(times, 1))])


def at(*clocks, day="2026-01-05"):
    return [f"{day} {clock}" for clock in clocks]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (table("cycle,mw", [2, 1, 3]), [2, 1]),
        (table("day,period,mw", ["2026-01-04,1", "2026-01-05,1", "2026-01-05,2"]), [2, 3]),
        (table("Year,Month,Day,Period,1", ["2026,1,5,1", "2026,1,5,2"]), [1, 2]),
        (table("period,wind (kW)", range(1, 25)), [0.001, 0.002]),
        (table("time,mw", at("00:00", "01:00")), [1, 2]),
        (table("time,mw", at("01:00", "00:00")), [2, 1]),
        (table("Tarih,mw", ["05.01.26 00:00", "05.01.26 01:00"]), [1, 2]),
        (table("date,time,mw", ["2026-01-05,12:00 AM", "2026-01-05,1:00 AM"]), [1, 2]),
        (table("start,mw", ["2026-01-04T23:00Z", "2026-01-05T07:00+07:00"]), [1, 2]),
        (table("Time (UTC),mw", ["2026-01-04 23:00", *at("00:00", "01:00")]), [1, 2]),
        (table("time,mw", at("00:00", "00:30", "01:00", "01:30")), [1.5, 3.5]),
        (table("time,mw", at("00:00", "03:00")), [1, 1]),
        (table("time,mw", [f"{hour}:00" for hour in range(24)]), [1, 2]),
        (table("day,mw", ["2026-01-04", "2026-01-05"]), [2, 2]),
        (table("Date,Hour,Load", ["2026-01-05,1", "2026-01-05,2"]), [1, 2]),
        (table("Date,Hour,Load", ["2026-01-05,1.0", "2026-01-05,0.0"]), [2, 1]),
        (table("Date,Hour,Load", ["2026-01-05,0:00", "2026-01-05,1:00"]), [1, 2]),
        (table("Date,Hour (UTC),Load", ["2026-01-04,24", "2026-01-05,1"]), [1, 2]),
        (table("hour,mw", range(24)), [1, 2]),
        (table("hour,mw", range(1, 25)), [1, 2]),
        (
            table(
                "MTU (CET/CEST),mw",
                at("00:00 - 05.01.2026 01:00", "01:00 - 05.01.2026 02:00", day="05.01.2026"),
            ),
            [1, 2],
        ),
        (table("date,time,mw", ["2026-01-05,00:00 - 01:00", "2026-01-05,01:00 - 02:00"]), [1, 2]),
        (table("month,mw", ["Dec 2025", "2026-01"]), [2, 2]),
        (table("month,mw", range(1, 13)), [1, 1]),
        (table("time,mw", ["2025-12-01", "2026-01-01"]), [2, 2]),
        (table("year,mw", [2025, 2026]), [2, 2]),
        ("cycle,mw\n1,1\n2,2\n3,", [1, 2]),
        ("day,wind (MWh)\n2026-01-05,48", [2, 2]),
    ],
)
def test_each_way_to_tell_the_time(load, content, values):
    assert values_of(load(TEXT, f=content)) == values


def test_periods_repeat_daily(load):
    loaded = load(TEXT, ["days=2"], f=table("period,mw", range(1, 25)))
    assert values_of(loaded) == [*range(1, 25)] * 2


@pytest.mark.parametrize(
    ("day", "hours"),
    [("2026-03-29", [0, 1, *range(3, 24)]), ("2026-10-25", [0, 1, 2, *range(2, 24)])],
)
def test_local_times_on_days_when_the_clocks_change(load, problems, day, hours):
    settings = [f"start={day}", "days=1"]
    content = table("time,mw", at(*(f"{hour}:00" for hour in hours), day=day))
    assert values_of(load(TEXT, settings, f=content)) == [*range(1, len(hours) + 1)]
    every_three = table("time,mw", at(*(f"{hour}:00" for hour in range(0, 24, 3)), day=day))
    assert values_of(load(TEXT, settings, f=every_three)) == [hour // 3 + 1 for hour in hours]
    plain_day = table("time,mw", at(*(f"{hour}:00" for hour in range(24)), day=day))
    assert f"{day} 02:00" in problems(TEXT, settings, f=plain_day)[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("cycle,mw", [1, 3]), "f.csv: has no row for cycle 2"),
        (table("cycle,mw", [1, 2, 2]), "f.csv, line 4: cycle 2 repeats line 3"),
        ("cycle,mw\n1,1\n2,n/a", "f.csv, line 3: mw: has no value"),
        (table("period,mw", range(1, 49)), "past the day's last period, 24"),
        (table("time,mw", at("00:00", "00:30", "01:30")), "no row for 2026-01-05 01:00+01:00"),
        (table("time,mw", at("01:00", "02:00")), "no row for 2026-01-05 00:00+01:00"),
        (table("time,mw", at("00:00", "01:00", day="2020-01-01")), "no row for 2026-01-05 00:00"),
        (table("time,mw", at("00:00", "01:00", "01:00")), "line 4: 2026-01-05 01:00+01:00 repeats"),
        (
            table("time,mw", at("00:00", *(f"{hour:02}:00" for hour in range(24)))),
            "name the table's `timezone` if its clocks went back",
        ),
        (table("time (Mars),mw", at("00:00", "01:00")), "the time zone 'Mars' is unknown"),
        (table("day,mw", ["2026-01-04", "2026-01-06"]), "has no row for 2026-01-05"),
        (table("cycle,wind (EUR/MWh)", [1, 2]), "'EUR/MWh' is a unit of price"),
        ("cycle,wind,sun\n1,1,1\n2,2,2", "choose one with `column`"),
        ("wind\n1\n2", "no column tells the time"),
    ],
)
def test_a_gap_or_a_doubled_time_is_named(problems, content, message):
    (line,) = problems(TEXT, f=content)
    assert line.startswith("line 5: units.w.forecast: f.csv")
    assert message in line


def test_columns_share_one_reading_of_the_file(load, problems, monkeypatch):
    read, paths = sources.read_all_columns, []
    monkeypatch.setattr(
        sources, "read_all_columns", lambda *a, **k: paths.append(a) or read(*a, **k)
    )
    settings = ["units.w.forecast.column=wind", "units.w.price={file: f.csv, column: cost}"]
    content = "cycle,Wind (GW),Cost (€/kWh)\n1,1,0.03\n2,2,0.04"
    unit = load(TEXT, settings, f=content).scenario.units["w"]
    assert (unit.forecast.cycles, unit.price.cycles, len(paths)) == ([1000, 2000], [30, 40], 1)
    assert "did you mean 'Wind (GW)'?" in problems(TEXT, ["units.w.forecast.column=wnd (GW)"])[0]


def test_a_contracts_series_need_cover_only_its_own_days(load):
    contract = "{kind: cfd, unit: w, counterparty: support:fund, mw: 1, price: {file: p.csv}}"
    settings = ["days=3", "units.w.forecast=1", f"contracts.c={contract}"]
    settings += ["contracts.c.start=2026-01-06", "contracts.c.end=2026-01-06"]
    prices = table("time,price", at("00:00", "12:00", day="2026-01-06"))
    scenario = load(TEXT, settings, p=prices).scenario
    assert scenario.contracts["c"]["price"][24:] == [1] * 12 + [2] * 12


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_hours_from_1_count_through_a_clock_change_at_any_step(load, day, hours):
    content = table("date,hour,mw", [f"{day},{hour}" for hour in range(1, hours + 1)])
    loaded = load(TEXT, [f"start={day}", "cycle_minutes=30"], {"days": 1}, f=content)
    assert values_of(loaded) == sorted([*range(1, hours + 1)] * 2)
