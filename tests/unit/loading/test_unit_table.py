"""`units` as a table, the types of a strategy's options, and a zone that is a slip."""

import pytest

TEXT = "cycles: 2\nzones: [z, NO]\nunits: units.csv"
UNITS = """Name;Zone;Type;Capacity (kW);Price;Forecast;flexibility.up_mw;external;note
plant a;z;Gas;200000;50,5;;10;FALSE;old
001;NO;wind;9000;;{file: wind.csv};;;
"""
WIND = "cycle,mw\n1,3\n2,4"


def test_a_row_is_a_unit_and_its_keys_are_columns(load):
    loaded = load(TEXT, ["units.plant a.error=0.1"], units=UNITS, wind=WIND)
    written = """
        cycles: 2
        zones: [z, NO]
        units:
          plant a: {zone: z, type: gas, capacity_mw: 200, price: 50.5, flexibility: {up_mw: 10},
                    error: 0.1}
          001: {zone: NO, type: wind, capacity_mw: 9, forecast: [3, 4]}
    """
    assert loaded.scenario == load(written).scenario
    assert set(loaded.files) == {"scenario.yaml", "units.csv", "wind.csv"}
    assert loaded.warnings == ["units.csv: ignores 'note'; only known columns are read"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Gas", "gaz", "units.csv, line 2: units.plant a.type: 'gaz' is unknown"),
        ("001;NO", "001;SE", "units.csv, line 3: units.001.zone: unknown zone 'SE'"),
        ("001", "plant a", "units.csv, line 3: Name: 'plant a' repeats line 2"),
        ("50,5", "dear", "units.csv, line 2: Price: 'dear' is not a number"),
        ("wind.csv}", "wind.csv", "units.csv, line 3: Forecast: not valid YAML"),
        ("Price", "Prise", "did you mean 'price'?"),
    ],
)
def test_a_fault_names_its_row(problems, old, new, words):
    (line,) = problems(TEXT, units=UNITS.replace(old, new), wind=WIND)
    assert words in line


def test_a_footnote_is_no_unit(load):
    note = "NOTE: Information about plants that have retired is left out of this list.;;;;;;;;\n"
    plain, noted = (load(TEXT, units=UNITS + more, wind=WIND).scenario for more in ("", note))
    assert plain == noted


@pytest.mark.parametrize(("mw", "warns"), [(300, True), (450, False)])
def test_a_subtotal_is_warned_of(load, mw, warns):
    rows = [("gas", 50), ("coal 1", 100), ("coal 2", 200), ("Total Coal", mw), ("oil", 5)]
    units = "name,zone,price,capacity_mw\n" + "".join(f"{name},z,9,{mw}\n" for name, mw in rows)
    warnings = " ".join(load("zones: [z]\nunits: units.csv", units=units).warnings)
    assert ("'Total Coal' looks like the sum" in warnings) == warns


def test_a_unit_may_be_called_file(load):
    assert list(load("zones: [z]\nunits: {file: {zone: z}}").scenario.units) == ["file"]


def test_options_keep_their_yaml_types(load, tmp_path):
    (tmp_path / "s.py").write_text("class S: ...")
    options = "{a: 0.9, b: '0.9', c: [1, true, null], d: NO, e: {f: 1e3}, g: 2026-01-05}"
    text = f"zones: [z]\nunits: {{u: {{zone: z, strategy: 's.py:S', options: {options}}}}}"
    read = load(text, ["units.u.options.h=2"]).scenario.units["u"].options
    right = {"a": 0.9, "b": "0.9", "c": [1, True, None], "d": "NO", "e": {"f": 1000.0}}
    assert repr(read) == repr(right | {"g": "2026-01-05", "h": 2})


@pytest.mark.parametrize(
    ("zone", "count"), [("nroth", 1), ("nort", 1), ("north2", 0), ("south", 0)]
)
def test_a_zone_that_is_cut_off_and_looks_like_another(load, zone, count):
    rows = ["a,north,1,sell,5,9", "b,north,1,buy,50,9", f"c,{zone},1,sell,5,9"]
    bids = "\n".join(["unit,zone,period,side,price,mw", *rows])
    warnings = load(f"cycles: 1\nzones: [north, {zone}]\nbids: bids.csv", bids=bids).warnings
    assert sum(f"{zone!r} has no link, and looks like 'north'" in w for w in warnings) == count
