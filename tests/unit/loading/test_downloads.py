"""Series in the layouts that grid operators and data portals publish. The numbers are made up."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from downloads import FROM_UTC, LOCAL, PLAIN, THOUSANDTHS, market, rows, values

BERLIN, LONDON = ZoneInfo("Europe/Berlin"), ZoneInfo("Europe/London")


@pytest.mark.parametrize(
    ("content", "source", "first"),
    [
        (rows("time,Load [kW] raw", PLAIN), "", THOUSANDTHS),
        (rows("time,Load (kW) - BZN|XX", PLAIN), "", THOUSANDTHS),
        (rows("time,load_kw_total", PLAIN), "", THOUSANDTHS),
        (rows("time,LoadKWh", PLAIN), "", THOUSANDTHS),
        (rows("time,Site 20 kW north", PLAIN), "", LOCAL),
        (rows("time,load,unit", PLAIN + ",kilowatts"), "", THOUSANDTHS),
        (rows("# Unit: kW\ntime,load", PLAIN), "", THOUSANDTHS),
        (rows("time,P", PLAIN) + "\nP: power, of all (kW)\nP: power (kW)\n", "", THOUSANDTHS),
        (rows("time,load", PLAIN), "unit: kW", THOUSANDTHS),
        (rows("time,Last [MWh] roh", PLAIN, "2026-06-02", 15, 96), "", [6, 22, 38]),
        (rows("HourUTC,load", PLAIN), "", FROM_UTC),
        (rows("Zeit GMT+1,load", PLAIN), "", [23, 24, 25]),
        (rows("Times are in UTC\nZeit,load", PLAIN), "", FROM_UTC),
        (rows("time,load", PLAIN), "timezone: UTC", FROM_UTC),
        (rows("time,load", PLAIN), "timezone: Etc/GMT-1", [23, 24, 25]),
        (
            rows("# time in UTC, local_time in CET, a in kW\ntime,local_time,a", "{t},{t},{n}"),
            "",
            [0.022, 0.023, 0.024],
        ),
        (rows("Hour Ending,load", "{t:%m/%d/%Y} {h:02}:00,{n}"), "date_order: mdy", LOCAL),
        (rows("Date,Hour,MW", "{t:%F},{h:02}:00,{n}"), "", LOCAL),
        (rows("Date,HE,MW", "{t:%F},{h},{n}"), "", LOCAL),
        (rows("IntervalEnd,MW", "{e},{n}"), "", LOCAL),
        (rows("time,MW", "{e},{n}"), "stamps: end", LOCAL),
        (rows("Datum bis,Datum von,MW", "{e},{t},{n}"), "", LOCAL),
        (rows("time,MW", "{t:%F %H:%M} - {t:%F} {h:02}:00,{n}"), "", LOCAL),
        (rows("Hour Ending,MW", "{h:02}:00,{n}", count=24), "", [0, 1, 2]),
        (rows("REGION,WHEN,MW", "X1,{t:%Y/%m/%d %H:%M:%S},{n}"), "", LOCAL),
        (rows("PublishTime,At,MW", "2026-07-01 09:00,{t},{n}"), "", LOCAL),
        (rows("a,b,MW", "{e},{t},{n}"), "time_column: b", LOCAL),
        (rows(",0", "{t}+02:00,{n}"), "", LOCAL),
        (rows(",Zeit,MW", "{n},{t},{n}"), "", LOCAL),
        (rows("period,value", "{t:%Y-%m-%dT%H},{n}"), "", LOCAL),
        (rows("time,P", "{t:%Y%m%d:%H%M},{n}") + "\n(c) Somebody, 2001-2024, all\n", "", LOCAL),
        (rows("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND", "{t:%d-%b-%Y},{h},{n}"), "", LOCAL),
        (rows("Ngày;Chu kỳ;Phụ tải (MW)", "{t:%d.%m.%Y};{h};{n},0"), "", LOCAL),
        (rows("Fecha,Hora,MW", "{t:%F},{h},{n}"), "", LOCAL),
        (rows("Tag,Nr,MW", "{t:%F},{h},{n}"), "period_column: Nr", LOCAL),
        (rows("Year,Month,Day,Hour,Minute,MW", "{t:%Y,%m,%d,%H,%M},{n}"), "", LOCAL),
        (rows("at_utc,zone,mw", "{t},AAA,7\n{t},DAY,{n}"), "where: {zone: DAY}", FROM_UTC),
        (rows("time,mw", PLAIN, "2019-06-01"), "year: 2019", LOCAL),
        (rows(",demand", "{n},{n}"), "time_column: 1", [0, 1, 2]),
        (rows("time,mw", PLAIN) + "2026-06-09 00:00,closed\n2026-06-09 00:00,-4\n", "", LOCAL),
    ],
)
def test_a_file_that_tells_is_read_without_a_warning(load, content, source, first):
    loaded = load(market(source=source), f=content)
    assert (values(loaded)[:3], loaded.warnings) == (first, [])


@pytest.mark.parametrize(
    ("content", "source", "first", "words"),
    [
        (rows("Capacity (kW): 5\ntime,load", PLAIN), "", LOCAL, "mentions kW"),
        (rows("time,load (kW)", PLAIN), "unit: MW", LOCAL, "mentions kW"),
        (rows("Made at noon UTC\ntime,load", PLAIN), "", LOCAL, "`timezone` decides"),
        (rows("Time CST,load", PLAIN), "", LOCAL, "`timezone` decides"),
        (rows("# Hour ending\ntime,load", PLAIN), "", LOCAL, "`stamps` decides"),
        (rows("time,load", "{e},{n}"), "", LOCAL, "read as the end of its step"),
        (rows("a,b,MW", "{t},{e},{n}"), "", LOCAL, "choose with `time_column`"),
        (rows(",demand", "{n},{n}"), "", [0, 1, 2], "`time_column: 1`"),
        (rows("time,mw", "soon,1\n" + PLAIN), "", LOCAL, "has no time that can be read"),
        (rows("Date,Hour,MW", "{t:%F},{h},1", "2026-03-01", count=2400), "", [1] * 3, "skip 2026"),
    ],
)
def test_what_is_guessed_or_not_used_is_said(load, content, source, first, words):
    loaded = load(market(source=source), f=content)
    (warning,) = loaded.warnings
    assert (values(loaded)[:3], words in warning) == (first, True), warning


@pytest.mark.parametrize(
    ("key", "content", "source", "words"),
    [
        ("price", rows("time,SpotPriceDKK", PLAIN), "", "'DKK' is not in the scenario's currency"),
        ("price", rows("Prices in £/MWh\ntime,spot", PLAIN), "", "not in the scenario's currency"),
        ("price", rows("time,By,Price", "{t},A,8\n{t},B,0"), "", "`where: {By: A}`"),
        ("price", rows("time,By,Price", "{t},A,8"), "where: {By: C}", "finds no 'C' in 'By'"),
        ("price", rows("time,Price", "{t},9{n}00"), "", "its highest in line 49"),
        ("forecast", rows("Tag,Nr,MW", "{t:%F},{h},{n}"), "column: MW", "`period_column: Nr`"),
        ("forecast", rows("time,mw", PLAIN, "2019-06-01"), "", "to 2019-06-03 23:00; change"),
        ("forecast", rows("time,mw", PLAIN, "2019-06-01"), "", "`year: 2019`"),
        ("forecast", rows("time,mw", PLAIN).replace(",30\n", ",-3\n"), "", "f.csv, line 32"),
        ("forecast", rows("time,mw", PLAIN).replace("02 06:00", "02 6:0"), "", "line 32: time:"),
        ("forecast", rows("time,mw", PLAIN), "timezone: Mars", "'Mars' is unknown"),
        ("forecast", rows("time,mw", PLAIN), "time_column: tme", "did you mean 'time'?"),
    ],
)
def test_a_message_names_the_real_cause(problems, key, content, source, words):
    (line,) = problems(market(key, source), f=content)
    assert words in line


def test_hours_may_be_followed_by_quarter_hours_and_a_gap_in_either_is_refused(load, problems):
    content = rows("time,mw", "{t},40", count=48) + rows("", PLAIN, "2026-06-03", 15, 96)
    assert values(load(market(days=2), f=content))[22:26] == [40, 40, 1.5, 5.5]
    for lost in ("2026-06-02 07:00:00,40\n", "2026-06-03 00:15,1\n", "2026-06-03 12:15,49\n"):
        assert "has no row for" in problems(market(days=2), f=content.replace(lost, ""))[0]


def instants_of_2026(zone, minutes):
    first, step = datetime(2026, 1, 1, tzinfo=zone).astimezone(UTC), timedelta(minutes=minutes)
    return [first + n * step for n in range(365 * 1440 // minutes)]


def test_a_year_of_entsoe_with_an_empty_row_for_the_skipped_hour(load):
    lines = ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|XX"']
    for n, instant in enumerate(instants_of_2026(BERLIN, 60)):
        wall = instant.astimezone(BERLIN).replace(tzinfo=None)
        if wall == datetime(2026, 3, 29, 3):
            lines.append('"29.03.2026 02:00 - 29.03.2026 03:00","",""')
        span = f"{wall:%d.%m.%Y %H:%M} - {wall + timedelta(hours=1):%d.%m.%Y %H:%M}"
        lines.append(f'"{span}","{n / 10}","EUR"')
    loaded = load(market("price", start="2026-01-01", days=365), f="\n".join(lines))
    assert (values(loaded), loaded.warnings) == ([n / 10 for n in range(8760)], [])


def test_a_year_of_entsoe_with_marks_of_summer_time(load):
    def stamp(instant):
        wall = instant.astimezone(BERLIN)
        is_near = f"{wall:%m-%d}" in ("03-29", "10-25") and 0 < wall.hour < 4
        return f"{wall:%d/%m/%Y %H:%M:%S}" + (f" ({wall.tzname()})" if is_near else "")

    lines = ['"MTU (CET/CEST)","Area","Price (EUR/MWh)"']
    for n, instant in enumerate(instants_of_2026(BERLIN, 60)):
        lines.append(f'"{stamp(instant)} - {stamp(instant + timedelta(hours=1))}","XX","{n / 10}"')
    loaded = load(market("price", start="2026-01-01", days=365), f="\n".join(lines))
    assert (values(loaded), loaded.warnings) == ([n / 10 for n in range(8760)], [])


@pytest.mark.parametrize("minutes", [30, 60])
def test_a_year_of_neso(load, minutes):
    lines, periods = ["SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD"], {}
    for n, instant in enumerate(instants_of_2026(LONDON, 30)):
        day = f"{instant.astimezone(LONDON):%d-%b-%Y}".upper()
        periods[day] = periods.get(day, 0) + 1
        lines.append(f"{day},{periods[day]},{n},0")
    assert {46, 48, 50} == set(periods.values())
    text = market("forecast", "column: ND", "Europe/London", "2026-01-01", minutes, 365)
    loaded = load(text, f="\n".join(lines))
    right = [*range(17520)] if minutes == 30 else [n + 0.5 for n in range(0, 17520, 2)]
    assert (values(loaded), loaded.warnings) == (right, [])


@pytest.mark.parametrize(
    ("day", "ends"),
    [
        ("2026-03-08", ["01:00", "02:00", *(f"{h:02}:00" for h in range(4, 25))]),
        ("2026-03-08", ["01:00", *(f"{h:02}:00" for h in range(3, 25))]),
        ("2026-11-01", ["01:00", "02:00", "02:00 DST", *(f"{h:02}:00" for h in range(3, 25))]),
        ("2026-11-01", ["01:00", *(f"{h:02}:00" for h in range(1, 25))]),
    ],
)
def test_ends_through_a_clock_change_by_the_old_clock_or_the_new(load, day, ends):
    content = "\n".join(["Hour Ending,MW", *(f"{day} {end},{n}" for n, end in enumerate(ends))])
    loaded = load(market(zone="America/Chicago", start=day), f=content)
    assert values(loaded) == [*range(len(ends))]


def test_another_year_stands_in_for_each_day_of_the_run(load):
    content = rows("time (UTC),mw", "{t},{t.month}{t.day:02}", "2019-01-01", count=8760)
    text = market(source="year: 2019", start="2028-01-01", days=61)
    found = values(load(text, f=content))
    assert (found[:2], found[12::24][-4:]) == ([1231, 101], [227, 228, 228, 301])


def test_settings_under_tables_hold_for_every_series(load):
    settings = ["tables={timezone: UTC, unit: GW}", "units.u.forecast.unit=MW"]
    assert values(load(market(), settings, f=rows("time,load", PLAIN)))[:3] == FROM_UTC


def test_how_a_series_was_read(load):
    content = rows("HourUTC,Load [kWh] raw", PLAIN, minutes=30, count=144)
    assert load(market(), f=content).readings == {
        "units.u.forecast": "f.csv, 'Load [kWh] raw' in kWh, by 'HourUTC' in UTC at the start of "
        "steps of 30 min: first row 0.088, from 0.088 to 0.182 MW"
    }


def test_a_forecast_far_above_capacity_is_warned_of(load):
    (warning,) = load(market(), ["units.u.capacity_mw=20"], f=rows("time,mw", PLAIN)).warnings
    assert "the `forecast` of 'u' reaches 47 MW, and is cut to its `capacity_mw` of 20" in warning
