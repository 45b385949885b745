import json
from pathlib import Path

import jsonschema_rs
import pytest
from ruamel.yaml import YAML

from gateclock.domain.errors import InputError
from gateclock.importers.omie import import_omie
from gateclock.loading import bundled_folder, bundled_names, load_scenario
from gateclock.loading.reference import json_schema, reference_page
from markets import played


def load(tmp_path, text, **files):
    (tmp_path / "scenario.yaml").write_text(text)
    for name, content in files.items():
        (tmp_path / f"{name}.csv").write_text(content)
    return load_scenario(tmp_path)


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_is_sound_and_fits_the_schema(name):
    assert load_scenario(name).warnings == []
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


def test_an_unknown_omie_layout_is_named(tmp_path):
    (tmp_path / "CAB_20240101.1").write_text(
        "1234567  1UNIT01 SOME NAME                     VNO   0.000\n"
    )
    with pytest.raises(InputError, match=r"CAB_20240101.1, line 1: .* the layout is unknown"):
        import_omie(tmp_path, tmp_path / "out")
