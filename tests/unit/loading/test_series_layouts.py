"""What a series' file says of its times and units is used, and a setting is never passed over."""

import zipfile

import pytest

from downloads import FROM_UTC, LOCAL, PLAIN, THOUSANDTHS, market, rows, values

METEO = (
    "latitude,utc_offset_seconds,timezone,timezone_abbreviation\n10.0,32400,Asia/Tokyo,GMT+9\n\n"
)
MONTHS = "Date,Value,Updated\n05/2026,51,2026-06-01\n06/2026,52,2026-07-01\n07/2026,53,2026-08-01"


def across(titles, day="2026-06-{:02}", first="Date", step=1):
    days = (
        ",".join([day.format(d + 1), *(str(24 * d + n // step) for n in range(len(titles)))])
        for d in range(3)
    )
    return "\n".join([",".join([first, *titles]), *days])


@pytest.mark.parametrize(
    ("content", "source", "first"),
    [
        (rows("time,Time Zone,load", "{t},EDT,{n}"), "", [18, 19, 20]),
        (rows("Date,Hour,TZ,load", "{t:%F},{h},GMT,{n}"), "", FROM_UTC),
        (rows("time,UTC offset,load", "{t},+01:00,{n}"), "", [23, 24, 25]),
        (rows("time,zone,load", "{t},WEST,{n}"), "", LOCAL),
        (rows(METEO + "time,load", PLAIN), "", [31, 32, 33]),
        (rows("Zone,Asia/Tokyo\ntime,load", PLAIN), "", [31, 32, 33]),
        (rows("id,D,at,load", "x,{t:%Y%m%d},{t:%H:%M},{n}"), "column: load", LOCAL),
        (rows("id,MESS,load", "x,{t:%Y%m%d%H},{n}"), "", LOCAL),
        (rows("D,hour,load", "{t:%d%m%Y},{h},{n}"), "date_order: dmy", LOCAL),
        (rows("time,load", "{t:%F %I %p} CEST,{n}").replace("AM", "a.m."), "", LOCAL),
        (rows("Year,Month,Day,Hour,Minute,MW", "{e:%Y,%m,%d,%H,%M},{n}"), "stamps: end", LOCAL),
        (MONTHS, "column: Value, time_column: Date", [52] * 3),
        (MONTHS, "", [52] * 3),
        (across([f"{n:02}" for n in range(24)]), "", LOCAL),
        (across([f"HE{n}" for n in range(1, 25)]), "", LOCAL),
        (across([f"{n}:00" for n in range(1, 25)]), "", LOCAL),
        (across([str(n) for n in range(1, 49)], step=2), "", LOCAL),
        (across([str(n) for n in range(1, 25)], "2026,6,{}", "Year,Month,Day"), "", LOCAL),
        (
            across([str(n) for n in range(24)], "x,2026-06-0{}", "Area,Day"),
            "where: {Area: x}",
            LOCAL,
        ),
        (rows("time,KW RIVERSIDE 4", PLAIN), "", LOCAL),
        (rows("time,KW_Power_Station", PLAIN), "", LOCAL),
        (rows("time,Load KW", PLAIN), "", THOUSANDTHS),
        (rows("time,Riverside kW", PLAIN), "", THOUSANDTHS),
        (rows("time,Riverside (KW)", PLAIN), "", THOUSANDTHS),
    ],
)
def test_a_file_that_tells_is_read_without_a_warning(load, content, source, first):
    loaded = load(market(source=source), f=content)
    assert (values(loaded)[:3], loaded.warnings) == (first, [])


@pytest.mark.parametrize(
    ("content", "source", "first", "words"),
    [
        (rows("time,Riverside KW", PLAIN), "", LOCAL, "mentions KW"),
        (rows("time,Riverside (Block A)", PLAIN), "", LOCAL, "mentions Block A"),
        (rows("time,Time Zone,load", "{t},CST,{n}"), "", LOCAL, "`timezone` decides"),
        (rows("time,TZ,load", "{t},EDT,{n}"), "timezone: UTC", FROM_UTC, "`timezone` decides"),
        (
            rows("D,hour,load", "02062026,{h},{n}", count=24),
            "column: load",
            [0, 1, 2],
            "be the date",
        ),
        (across([str(n) for n in range(24)]), "column: 0", [24] * 3, "leave out `column`"),
        (rows("time,load", "{t}+02:00,{n}"), "timezone: UTC", LOCAL, "`timezone` has no effect"),
        (rows("hour,MW", "{h},{n}", count=24), "year: 2019", [0, 1, 2], "`year` has no effect"),
        (rows("time,load", PLAIN), "sheet: 2", LOCAL, "`sheet` has no effect"),
        (rows("time,tải", PLAIN), "encoding: cp1258", LOCAL, "`encoding` has no effect"),
    ],
)
def test_what_is_not_used_is_said(load, content, source, first, words):
    loaded = load(market(source=source), f=content)
    (warning,) = loaded.warnings
    assert (values(loaded)[:3], words in warning) == (first, True), warning


@pytest.mark.parametrize(
    ("content", "source", "words"),
    [
        (rows("D,at,load", "20260310,{t:%H:%M},{n}", count=24), "", "no row for 2026-06-02"),
        (rows("Date,Updated,MW", "x0,{t},{n}"), "time_column: Date", "'x0' is not a date"),
        (rows("n,p,MW", "{n},{h},{n}"), "time_column: n, period_column: p", "names 'p', but"),
        (rows("Date,Hour,MW", "{t:%F},{h},{n}"), "stamps: start", "`stamps` is start, but"),
        (rows("time,load", PLAIN), "unit: pu", "needs its `capacity_mw`"),
    ],
)
def test_a_message_names_the_real_cause(problems, content, source, words):
    (line,) = problems(market(source=source), f=content)
    assert words in line


@pytest.mark.parametrize("name", ["KW MAINZ 3", "GW Riverside", "BAY CT", "HKW_TL", "Neurath (P)"])
def test_a_plant_s_name_does_not_scale_or_refuse_its_price(load, name):
    assert values(load(market("price"), f=rows(f"time,{name}", PLAIN)))[:3] == LOCAL


@pytest.mark.parametrize(("summer", "winter"), [("EDT", "EST"), ("CEST", "CET"), ("CDT", "CST")])
def test_a_column_of_zones_tells_the_repeated_hour_in_any_order(load, summer, winter):
    marks = [(1, winter), (2, winter), (0, summer), (1, summer)]
    lines = [f"2026-11-01 0{hour}:00,{zone},{n}" for n, (hour, zone) in enumerate(marks)]
    zone = {"EDT": "Etc/GMT+4", "CEST": "Etc/GMT-2", "CDT": "Etc/GMT+5"}[summer]
    text = market(zone=zone, start="2026-11-01")
    loaded = load(text, ["cycles=4"], f="\n".join(["time,Time Zone,mw", *lines]))
    assert (values(loaded), loaded.warnings) == ([2, 3, 0, 1], [])


def test_shares_are_warned_of_until_the_unit_says_so(load):
    content, size = rows("time,wind", "{t},0.3"), ["units.u.capacity_mw=1000"]
    (warning,) = load(market(), size, f=content).warnings
    assert "set `unit: pu`" in warning
    loaded = load(market(source="unit: pu"), size, f=content)
    assert (set(values(loaded)), loaded.warnings) == ({300}, [])


def test_hours_from_1_are_shown_as_ends(load):
    loaded = load(market(), f=rows("Date,HOUR_ENDING,MW", "{t:%F},{h},{n}"))
    assert "at the end of steps" in loaded.readings["units.u.forecast"]


def test_the_table_in_a_zip(load, problems, tmp_path):
    with zipfile.ZipFile(tmp_path / "f.csv", "w") as archive:
        for name in ("a/load.csv", "__MACOSX/._load.csv", "readme.txt"):
            archive.writestr(name, rows("time,load", PLAIN))
    assert values(load(market()))[:3] == LOCAL
    with zipfile.ZipFile(tmp_path / "f.csv", "a") as archive:
        archive.writestr("other.csv", rows("time (UTC),load", PLAIN))
    assert "holds 'a/load.csv', 'other.csv'; choose" in problems(market())[0]
    loaded = load(market(source="sheet: other.csv"))
    assert (values(loaded)[:3], loaded.warnings) == (FROM_UTC, [])
