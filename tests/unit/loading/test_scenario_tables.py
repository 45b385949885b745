"""A scenario's tables of bids, offers and links."""

from datetime import date

import pytest

from gateclock import InputError, clear
from gateclock.dataframes.bid_tables import read_bids, read_links

HEADER = "unit,zone,period,side,price,mw\n"
BIDS = HEADER + "b,z,1,buy,90,5\ns,z,2,sell,20,9\ns,z,1,sell,10,9\nx,y,1,buy,1,1\nx,y,2,sell,5,1\n"
TEXT = "zones: [z, y]\ncycles: 2\nbids: bids.csv\n"


def test_a_table_declares_its_units_after_the_declared_ones(load, tmp_path):
    loaded = load(TEXT + "units: {s: {participant: p}}", bids=BIDS)
    units = loaded.scenario.units
    assert [(name, unit.zone, unit.type) for name, unit in units.items()] == [
        ("s", "z", "other"),
        ("b", "z", "demand"),
        ("x", "y", "storage"),
    ]
    assert units["s"].bids[0].sell == [(2, 20, 9), (1, 10, 9)]
    assert loaded.files == {name: tmp_path / name for name in ("scenario.yaml", "bids.csv")}
    assert loaded.warnings == []


def test_offers_go_up_and_down_and_a_file_has_its_own_settings(load):
    text = TEXT + 'tables: {decimal: "."}\noffers: {file: offers.csv, decimal: ","}'
    offers = HEADER + 's,z,1,Up,40,"1,200"\ns,z,1,down,5,2'
    (steps,) = load(text, bids=BIDS, offers=offers).scenario.units["s"].offers
    assert (steps.sell, steps.buy) == ([(1, 40, 1.2)], [(1, 5, 2)])


def test_a_table_with_days_must_have_each_day_of_the_run(load, problems):
    bids = f"day,{HEADER}2026-01-05,s,z,1,sell,10,9\n2026-01-06,s,z,1,sell,11,9"
    table = load(TEXT, ["days=2"], bids=bids).scenario.units["s"].bids
    assert [steps.day for steps in table] == [date(2026, 1, 5), date(2026, 1, 6)]
    assert "bids.csv: has no row for 2026-01-07" in problems(TEXT, ["days=3"])[0]


@pytest.mark.parametrize(
    ("more", "bids", "message"),
    [
        ("units: {s: {zone: y}}", BIDS, "line 3: zone: 's' is in 'z' here, but in 'y' in the scen"),
        ("", BIDS + "s,y,1,sell,1,1", "line 7: zone: 's' is in 'y' here, but in 'z' in line 3"),
        ("", BIDS.replace(",y,", ",yy,"), "line 5: zone: unknown zone 'yy'; did you mean 'y'?"),
        ("", BIDS.replace("price", "Price (USD/MWh)"), "not in the scenario's currency, EUR"),
        ("", BIDS.replace("sell", "up"), "line 3: side: 'up' is unknown"),
    ],
)
def test_a_fault_names_the_tables_line(problems, more, bids, message):
    (line,) = problems(TEXT + more, bids=bids)
    assert line.startswith("line 3: bids: bids.csv")
    assert message in line


def test_a_bid_that_the_gate_will_refuse_is_a_warning(load):
    offers = HEADER + "s,z,2,up,40.001,1"
    first, second = load(
        TEXT + "prices: {cap: 50}\noffers: offers.csv", bids=BIDS, offers=offers
    ).warnings
    assert first.startswith("bids.csv: da-2026-01-05 will refuse the bid of 'b'")
    assert second.startswith("offers.csv: bal-2026-01-05-2 will refuse the bid of 's'")


def test_only_periods_that_no_day_has_are_a_warning(load):
    bids = BIDS + "s,z,24,sell,10,9\n"
    assert load(TEXT, bids=bids).warnings == []
    assert load(TEXT, ["days=1", "timezone=Europe/Rome", "start=2026-03-29"]).warnings == []
    (warning,) = load(TEXT, bids=bids + "s,z,48,sell,10,9").warnings
    assert "period 48, but a day has 24" in warning


@pytest.mark.parametrize(
    ("links", "capacities"),
    [
        ("from,to,mw\nz,y,5\ny,z,6", [5, 6]),
        ("from,to,mw,period\nz,y,5,1\nz,y,6,2\ny,z,7,2", [[5, 6], [0, 7]]),
        ("from,to,mw,period,day\nz,y,5,,\nz,y,6,2,2026-01-05\nz,y,9,1,2026-01-06", [[5, 6]]),
    ],
)
def test_a_links_table(load, links, capacities):
    scenario = load(TEXT + "links: links.csv", bids=BIDS, links=links).scenario
    assert [link.mw.model_dump() for link in scenario.links] == capacities


def test_each_table_reports_its_own_fault(problems):
    links = "from,to,mw\nz,y,5\nz,y,6"
    first, second = problems(TEXT + "links: links.csv", links=links)
    assert "bids.csv: no such file" in first
    assert "links.csv, line 3: the link from 'z' to 'y' repeats line 2" in second


def test_a_table_reports_the_faults_of_every_column(problems):
    rows = ["a,z,1,sel,1,1", "b,q,1,buy,1,1", *(f"c,z,1,buy,x{n}x,1" for n in range(7))]
    lines = problems(TEXT, bids=HEADER + "\n".join(rows))
    assert [line.split(", ")[1].split(":")[:2] for line in lines] == [
        ["line 3", " zone"],
        ["line 2", " side"],
        *([f"line {n}", " price"] for n in range(4, 9)),
    ]
    assert lines[-1].endswith("(2 more rows to mend)")


def test_prices_in_two_currencies_are_refused(tmp_path):
    (file := tmp_path / "bids.csv").write_text(
        HEADER + "a,z,1,sell,$6.5,1\nb,z,1,buy,€50,1", "utf-8"
    )
    with pytest.raises(InputError, match=r"line 3: price: '€50' is in another currency than '\$'"):
        read_bids(file)


def test_columns_that_are_not_read_are_named(load):
    bids = HEADER.strip() + ",block,min_ratio\ns,z,1,sell,10,9,a,1"
    links = "from,to,mw,hour\nz,y,5,2"
    assert load(TEXT + "links: links.csv", bids=bids, links=links).warnings == [
        "bids.csv: ignores 'block'; only known columns are read",
        "bids.csv: ignores 'min_ratio', as no column names an order",
        "links.csv: ignores 'hour'; only known columns are read",
    ]


def test_a_day_of_hours_in_a_market_of_half_hours_is_a_warning(load):
    bids = HEADER + "s,z,24,sell,10,9"
    (warning,) = load(TEXT, ["days=1", "cycles=null", "cycle_minutes=30"], bids=bids).warnings
    assert warning == "bids.csv: ends with period 24, but a day has 48; check `cycle_minutes`"


def test_a_second_spelling_of_a_unit_is_a_warning(load):
    loaded = load(TEXT + "units: {S: {zone: z, price: 5, capacity_mw: 1}}", bids=BIDS)
    twins, *unlimited = loaded.warnings
    assert "the units 'S' and 's' are two" in twins
    assert all(" no `" in warning for warning in unlimited)


def test_a_bare_link_may_leave_its_period_empty(tmp_path):
    (tmp_path / "bids.csv").write_text(
        HEADER + "s,z,1,sell,1,9\ns,z,2,sell,1,9\nb,y,1,buy,5,9\nb,y,2,buy,5,9"
    )
    (tmp_path / "links.csv").write_text("from,to,mw,period\nz,y,5,\nz,y,6,2")
    cleared = clear(read_bids(tmp_path / "bids.csv"), read_links(tmp_path / "links.csv"))
    assert cleared.flows.mw.tolist() == [5, 6]
