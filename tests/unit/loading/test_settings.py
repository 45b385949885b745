"""`--set` and the flags that override a scenario."""

from datetime import date

import pytest

from gateclock import InputError
from gateclock.loading import change_scenario

TEXT = """
    cycles: 2
    zones: [z, y]
    links: [{from: z, to: y, mw: 5}]
    units:
      a: &thermal {zone: z, bands: [{mw: 10, price: 30}]}
      b: *thermal
      No. 1.5: {zone: z, forecast: [4, 5], capacity_mw: 9}
    contracts:
      c: {kind: cfd, unit: a, counterparty: b, price: 40, mw: 1}
"""


def value_at(scenario, *key):
    value = scenario.model_dump(mode="json")
    for part in key:
        value = value[part]
    return value


@pytest.mark.parametrize(
    ("setting", "key", "value"),
    [
        ("imbalance.pricing=two_price", ("imbalance", "pricing"), "two_price"),
        ("day_ahead.closes=9:30", ("day_ahead", "closes"), "09:30:00"),
        ("description=Case 2: a=b #1", ("description",), "Case 2: a=b #1"),
        ("links.0.mw=7", ("links", 0, "mw"), 7),
        ("links[1]={from: y, to: z, mw: 2}", ("links", 1, "from"), "y"),
        ("links.0=null", ("links",), []),
        ("units.No. 1.5.capacity_mw=null", ("units", "No. 1.5", "capacity_mw"), None),
        ("units.No. 1.5.forecast.1=6", ("units", "No. 1.5", "forecast"), [4, 6]),
        ("units.No. 1.5.forecast.daily=[3]", ("units", "No. 1.5", "forecast"), {"daily": [3]}),
        ("units.new.2.zone=y", ("units", "new.2", "zone"), "y"),
        ('units."a.b"={zone: y}', ("units", "a.b", "zone"), "y"),
        ("contracts.c.price.by_year.2026=9", ("contracts", "c", "price"), {"by_year": {"2026": 9}}),
        ("contracts.c.price.file=p.csv", ("contracts", "c", "price"), [41, 42]),
        ("capacity.margin=null", ("capacity",), None),
    ],
)
def test_a_setting_changes_its_key(load, tmp_path, setting, key, value):
    loaded = load(TEXT, [setting], p="cycle,price\n1,41\n2,42")
    assert value_at(loaded.scenario, *key) == value
    changed = change_scenario(load(TEXT).scenario, [setting], tmp_path)
    assert changed.model_dump_json() == loaded.scenario.model_dump_json()


def test_units_that_share_an_anchor_change_apart(load):
    units = load(TEXT, ["units.a.bands.0.price=35"]).scenario.units
    assert [units[name].bands[0].price.value for name in "ab"] == [35, 30]


def test_flags_come_last_and_days_drop_the_files_cycles(load):
    constant = "units.No. 1.5.forecast=4"
    flags = {"days": 2, "speed": "max", "start": date(2026, 3, 2)}
    scenario = load(TEXT, [constant, "days=5", "cycles=3"], flags).scenario
    assert (scenario.calendar.cycle_count, scenario.speed) == (48, "max")
    assert scenario.start == date(2026, 3, 2)
    assert load(TEXT, [constant, "days=1"]).scenario.calendar.cycle_count == 24


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("days", "write KEY=VALUE"),
        ("days=", "has no value"),
        ("seed=x", "seed: 'x' is not a whole number"),
        ("imbalanse.pricing=two_price", "did you mean 'imbalance'?"),
        ("imbalance.prising=null", "did you mean 'pricing'?"),
        ("contracts.cc=null", "did you mean 'c'?"),
        ("units.aa.capacity_mw=1", "did you mean 'a'?"),
        ("units.a.zone=x", "unknown zone 'x'"),
        ("links.5.mw=1", "links is a list of 1"),
        ("cycles.x=1", "cycles is a single value"),
        ("zones=[z", "not valid YAML"),
    ],
)
def test_a_bad_setting_is_named(problems, setting, message):
    (line,) = problems(TEXT, [setting])
    assert line.startswith(f"--set {setting}: ")
    assert message in line


def test_a_bad_flag_is_named(problems):
    assert problems(TEXT, [], {"seed": -1}) == [
        "--seed -1: seed: -1 is out of range; give at least 0"
    ]


def test_a_new_table_replaces_the_bids_that_were_read_in(load, tmp_path):
    table = "unit,zone,period,side,price,mw\na,z,1,sell,{},5"
    before = load("zones: [z]\nbids: old.csv", old=table.format(10), new=table.format(20)).scenario
    assert change_scenario(before, [], tmp_path).model_dump() == before.model_dump()
    after = change_scenario(before, ["bids=new.csv"], tmp_path)
    assert after.units["a"].bids[0].sell == [(1, 20, 5)]


def test_a_contract_cannot_start_earlier_than_its_series_was_read(load, tmp_path):
    settings = ["days=2", "units.No. 1.5.forecast=4", "contracts.c.start=2026-01-06"]
    table = "day,period,mw\n" + "".join(f"2026-01-06,{n},3\n" for n in range(1, 25))
    scenario = load(TEXT, [*settings, "contracts.c.mw={file: q.csv}"], q=table).scenario
    with pytest.raises(InputError, match="`mw` has no values before 2026-01-06"):
        change_scenario(scenario, ["contracts.c.start=null"], tmp_path)
    changed = change_scenario(scenario, ["contracts.c.start=null", "contracts.c.mw=2"], tmp_path)
    assert changed.contracts["c"]["mw"] == 2
