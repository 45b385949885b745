import json
from datetime import datetime, time, timedelta
from pathlib import Path

import jsonschema_rs
import pytest
from ruamel.yaml import YAML

from gateclock.formats.importers.jepx import import_jepx
from gateclock.formats.importers.omie import import_omie
from gateclock.formats.scenario import bundled_folder, bundled_names, load_scenario
from gateclock.formats.scenario.reference import json_schema, reference_page
from gateclock.market.errors import InputError
from gateclock.market.scenario import Scenario
from markets import played

WIND = (
    "zones: [NO]\nstart: 2026-03-14\ncycles: 2\nunits:\n  w: {zone: NO, forecast: {file: "
    "wind.csv}}\n"
)


def load(tmp_path, text, **files):
    (tmp_path / "scenario.yaml").write_text(text)
    for name, content in files.items():
        (tmp_path / f"{name}.csv").write_text(content)
    return load_scenario(tmp_path)


def forecast(tmp_path, table, text=WIND):
    market = load(tmp_path, text, wind=table).scenario
    return [
        market.units["w"].forecast.at(market.calendar.cycle(n))
        for n in range(market.calendar.cycle_count)
    ]


def stamped(minutes, values):
    times = (datetime(2026, 3, 14) + timedelta(minutes=minutes * n) for n in range(len(values)))
    return "time,MW\n" + "".join(f"{at},{value}\n" for at, value in zip(times, values, strict=True))


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_is_sound_survives_json_and_fits_the_schema(name):
    loaded = load_scenario(name)
    assert loaded.warnings == []
    assert (
        Scenario.model_validate_json(loaded.scenario.model_dump_json()).model_dump()
        == loaded.scenario.model_dump()
    )
    written = json.loads(
        json.dumps(YAML(typ="safe").load(bundled_folder(name) / "scenario.yaml"), default=str)
    )
    validator = jsonschema_rs.validator_for(json_schema())
    validator.validate(written)
    assert not validator.is_valid(written | {"imbalance": {"pricing": "three_price"}})


def test_the_reference_page_is_the_generated_one():
    page = Path(__file__).parents[3] / "docs/scenario.md"
    assert page.read_text() == reference_page(), (
        "run: gateclock schema --markdown > docs/scenario.md"
    )


def test_yaml_keeps_times_and_names(tmp_path):
    market = load(
        tmp_path,
        "zones: [NO]\nday_ahead: {opens: 8:00, closes: 11:30}\nunits:\n  001: {zone: NO, "
        "forecast: 5}\n",
    ).scenario
    assert (market.zones, list(market.units), market.day_ahead.closes) == (
        ["NO"],
        ["001"],
        time(11, 30),
    )


def test_all_problems_are_reported_at_once_with_their_lines(tmp_path):
    text = (
        "zones: [north]\ncycle_minutes: 60\nimbalance: {pricng: two_price}\nunits:\n"
        "  a: {zone: nort, forecast: [1, 2]}\ncontracts:\n"
        "  c: {kind: premium, unit: a, reference: 1, floor: 9, cap: 8}\n"
    )
    with pytest.raises(InputError) as raised:
        load(tmp_path, text)
    for expected in (
        "line 3: imbalance.pricng",
        "did you mean 'pricing'",
        "line 5: units.a.zone",
        "did you mean 'north'",
        "has 2 values",
        "line 7: contracts.c.floor",
    ):
        assert expected in str(raised.value)


@pytest.mark.parametrize(("price", "mw", "warning"), [(0.05, 10, "per kWh"), (50, 1000, "demand")])
def test_what_is_legal_but_suspicious_gets_a_warning(tmp_path, price, mw, warning):
    seller = f"a: {{zone: z, capacity_mw: 99, price: {price}}}"
    buyer = f"d: {{zone: z, type: demand, forecast: {mw}}}"
    [found] = load(tmp_path, f"zones: [z]\nunits: {{{seller}, {buyer}}}").warnings
    assert warning in found


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("cycle,wind\n2,20\n1,10\n", [10, 20]),
        ("cycle,wind (kW)\n1,500\n2,1500\n", [0.5, 1.5]),
        (stamped(30, [10, 20, 30, 50]), [15, 40]),
        (stamped(120, [7, 9]), [7, 7]),
        ("time,MW\n2026-03-14T01:00+01:00,1\n2026-03-14T02:00+01:00,2\n", [1, 2]),
    ],
)
def test_a_series_by_cycle_or_by_time_at_any_step(tmp_path, table, values):
    assert forecast(tmp_path, table) == values


def test_the_hour_that_a_clock_change_repeats_is_no_doubled_time(tmp_path):
    hours = "".join(f"2026-10-25 0{hour}:00,{n}\n" for n, hour in enumerate([0, 1, 2, 2, 3]))
    text = WIND.replace("2026-03-14", "2026-10-25\ntimezone: Europe/Rome").replace(
        "cycles: 2", "cycles: 5"
    )
    assert forecast(tmp_path, "time,MW\n" + hours, text) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (stamped(15, range(8)).replace("2026-03-14 00:45:00,3\n", ""), "00:45"),
        (stamped(60, [1, 2]) + "2026-03-14 01:00:00,3\n", "line 4.* repeats"),
        ("cycle,wind\n1,10\n", "no row for cycle 2"),
    ],
)
def test_a_gap_or_a_doubled_time_is_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        forecast(tmp_path, table)


def test_a_price_in_another_currency_is_refused(tmp_path):
    with pytest.raises(InputError, match="not in the scenario's currency, EUR"):
        load(
            tmp_path,
            "zones: [z]\nbids: bids.csv\n",
            bids="unit,zone,period,side,price (USD/MWh),mw\na,z,1,sell,5,5\n",
        )


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 5000 + "]" * 5000,
        "a0: &a0 [1, 1]\n"
        + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(30)),
    ],
    ids=["deep", "aliases"],
)
def test_a_scenario_past_the_limits_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"limit|more than"):
        load(tmp_path, text)


def test_orders_in_a_scenarios_bid_table(tmp_path):
    bids = (
        ""
        "unit,zone,period,side,price,mw,block_order,min_ratio\nb,z,1,sell,10,50,base,0.5\ns,z,1,sell,30,100,,\nd,z,1,buy,100,80,,\n"
    )
    run = played(load(tmp_path, "zones: [z]\ncycles: 1\nbids: bids.csv\n", bids=bids).scenario)
    assert (run["prices"].price.tolist(), run["orders"].surplus.tolist()) == ([30], [1000])
    with pytest.raises(InputError, match=r"line 2: order 'base': min_ratio is 5"):
        load(tmp_path, "zones: [z]\nbids: bids.csv\n", bids=bids.replace("0.5", "5"))


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_jepx_curves_in_either_encoding(tmp_path, encoding):
    points = ("0.00,0,300", "0.00,100,300", "8.50,200,300", "12.00,400,250", "20.00,400,50")
    rows = "".join(f"20260314,{period},{point},\n" for period in range(1, 49) for point in points)
    head = (
        "電力受渡日,商品コード,入札価格(円/kWh),売入札量累積(MW),買入札量累積(MW),分断エリア連番\n"
    )
    (file := tmp_path / "spot_bid_curves_20260314.csv").write_text(head + rows, encoding)
    import_jepx(file, tmp_path / "jepx")
    run = played(load_scenario(tmp_path / "jepx", {"cycles": 1}).scenario)
    assert (run["prices"].price.tolist(), run["awards"].mw.tolist()) == ([12_000], [250, 250])


def test_an_unknown_omie_layout_is_named(tmp_path):
    (tmp_path / "CAB_20240101.1").write_text(
        "1234567  1UNIT01 SOME NAME                     VNO   0.000\n"
    )
    with pytest.raises(InputError, match=r"CAB_20240101.1, line 1: .* the layout is unknown"):
        import_omie(tmp_path, tmp_path / "out")
