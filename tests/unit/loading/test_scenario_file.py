"""scenario.yaml: how it is found and read, and how its faults are reported."""

import subprocess
import sys
from datetime import date, time

import pytest

from gateclock import InputError
from gateclock.domain.scenario import Scenario
from gateclock.loading import bundled_folder, bundled_names, is_scenario, load_scenario

SMALL = "zones: [z]\nunits:\n  coal: {zone: z, price: 30, capacity_mw: 100}\n"


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_survives_json(name):
    loaded = load_scenario(name)
    text = loaded.scenario.model_dump_json()
    assert Scenario.model_validate_json(text).model_dump_json() == text
    assert loaded.files["scenario.yaml"] == bundled_folder(name) / "scenario.yaml"


def test_loading_leaves_pandas_alone():
    code = (
        "import sys; from gateclock.loading import load_scenario;"
        "load_scenario('balancing-paper'); assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_path_wins_over_a_bundled_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"did you mean 'vietnam'\?"):
        load_scenario("vietnan")
    (tmp_path / "vietnam").mkdir()
    with pytest.raises(InputError, match=r"has no scenario\.yaml"):
        load_scenario("vietnam")
    (tmp_path / "vietnam" / "scenario.yaml").write_text(SMALL)
    scenario = load_scenario("vietnam").scenario
    assert (scenario.name, scenario.zones) == ("vietnam", ["z"])
    sources = ["vietnam", "balancing-paper", "x.YAML", "bids.csv", "bids.xlsx"]
    assert [is_scenario(source) for source in sources] == [True, True, True, False, False]


def test_values_stay_as_written(load):
    scenario = load("""
        start: 14.03.2026
        zones: [NO, 1.10, true]
        day_ahead: {opens: 8:00, closes: 11:30}
        metering:
        units:
          001: {zone: NO, price: 010, capacity_mw: 1e3}
          1.10: {zone: 1.10, participant: 2026-01-01, external: true}
    """).scenario
    assert scenario.start == date(2026, 3, 14)
    assert scenario.zones == ["NO", "1.10", "true"]
    assert (scenario.day_ahead.opens, scenario.day_ahead.closes) == (time(8), time(11, 30))
    assert scenario.participants == ["001", "2026-01-01"]
    assert (scenario.units["001"].price.value, scenario.units["001"].capacity_mw) == (10, 1000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_may_be_saved_by_windows(load, encoding):
    text = SMALL.replace("coal", "Mühle").replace("\n", "\r\n").replace(": [", ":\xa0[")
    assert list(load(text.encode(encoding)).scenario.units) == ["Mühle"]


def test_all_problems_come_at_once_and_none_follows_from_another(problems):
    assert problems("""
        zones: [north]
        days: true
        imbalance: {pricing: two_prices}
        prices: {floor: 5000, cap: lots}
        units:
          coal: {zoen: north, price: 30, capacity_mw: -1}
          wind: {zone: nort, forecast: [1, x]}
          sun: {forecast: 1}
        contracts:
          a: {kind: cdf}
          b: {kind: cfd, unit: cole, counterparty: sun, price: 1, mw: 1}
          c: {kind: cfd, unit: sun, counterparty: coal, mw: 1}
    """) == [
        "line 2: days: 'true' is not a whole number; write one like 12",
        "line 3: imbalance.pricing: 'two_prices' is unknown; did you mean 'two_price'?",
        "line 4: prices.cap: 'lots' is not a number; write one like 1200.5",
        "line 6: units.coal.zoen: unknown key; did you mean 'zone'?",
        "line 6: units.coal.capacity_mw: -1 is out of range; give at least 0",
        "line 7: units.wind.forecast.1: 'x' is not a number; write one like 1200.5",
        "line 7: units.wind.zone: unknown zone 'nort'; did you mean 'north'?",
        "line 8: units.sun.zone: is missing; add it",
        "line 10: contracts.a.kind: 'cdf' is unknown; did you mean 'cfd'?",
        "line 11: contracts.b.unit: unknown unit 'cole'; did you mean 'coal'?",
        "line 12: contracts.c.price: is missing; add it",
    ]


def laughs():
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 10)]
    return "\n".join(["a0: &a0 x", *levels])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("- a", "holds no keys"),
        (SMALL + "zones: [y]", "line 4: zones: repeats line 1"),
        (SMALL + "  Hòa: {zone: z}\n  Ho\u0300a: {zone: z}", "line 5: units.Hòa: repeats line 4"),
        (SMALL.replace("  coal", "\tcoal"), "line 3: YAML does not allow a tab here"),
        (SMALL.replace("[z]", "[z"), "not valid YAML"),
        (SMALL + "---\ndays: 2", "line 5: a second document starts"),
        (SMALL + "days: !!python/name:len ''", "line 4: the tag"),
        (SMALL + "links: &a [*a]", "line 4: *a has no whole &a above it"),
        (laughs(), "past the limit of 1,000,000 values"),
        ("a: " + "[" * 200 + "]" * 200, "past the limit of 40 levels"),
        (SMALL + "version: 2\nnovelty: 1", "line 4: version: 2 is newer than this release"),
        (SMALL + "start: 03/04/2026", "may be 2026-04-03 (dmy) or 2026-03-04 (mdy)"),
        (SMALL + "start: 2026-02-30", "line 4: start: '2026-02-30' is not a date"),
        (SMALL + "speed: fast", "line 4: speed: 'fast' is not a speed"),
        (SMALL + "cycle_minutes: 20", "use one of: 5, 15, 30, 60"),
        (SMALL + "days:", "line 4: days: is empty"),
        (SMALL + "day_ahead: {closes: 1130}", "'1130' is not a local time of day"),
        (SMALL + "tables: {encoding: klingon}", "tables.encoding: unknown encoding 'klingon'"),
        (SMALL.replace("30", "true"), "units.coal.price: 'true' is not a number"),
        (SMALL.replace("100", "1,200"), "a comma ends a value here"),
        (SMALL.replace("30", "p.csv"), "a series from a table is {file: p.csv}"),
        (SMALL.replace("30", "[30, 31]"), "the series has 2 values, but the run needs 24"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_fault_gets_one_line(problems, text, message):
    (line,) = problems(text)
    assert message in line


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (SMALL + "  city: {zone: z, type: demand, forecast: 150}", "above all capacity, 100 MW"),
        (SMALL.replace("30", "0.03"), "looks like a price per kWh"),
        (SMALL.replace("30", "1500") + "currency: VND", "looks like a price per kWh"),
        (SMALL + "  gas: {zone: z, capacity_mw: 5}", "'gas' will never bid"),
    ],
)
def test_what_is_legal_but_suspicious_is_a_warning(load, text, warning):
    (line,) = load(text).warnings
    assert warning in line
    assert load(SMALL).warnings == []


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        ("price: 1500000", "units.u.price: 1500000 is above `prices.cap`, 4000"),
        ("price: {daily: [5, -900]}", "units.u.price: -900 is below `prices.floor`, -500"),
        ("bands: [{mw: 5, price: 9000}]", "units.u.bands.0.price: 9000 is above `prices.cap`"),
        ("bands: [{mw: 2, price: 9}]", "units.u.bands.0.mw: 2 is below `day_ahead.min_band_mw`, 3"),
    ],
)
def test_a_cost_that_cannot_be_bid_is_refused_and_never_clamped(problems, unit, message):
    text = f"{SMALL}  u: {{zone: z, capacity_mw: 5, {unit}}}\nday_ahead: {{min_band_mw: 3}}"
    (line,) = problems(text)
    assert line.startswith(f"line 4: {message}")
