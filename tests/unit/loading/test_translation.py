"""Other tools' tables, read with `columns`, `values` and `defaults`."""

import pytest

from gateclock import InputError, simulate

PLANTS = """Name,Fueltype,Technology,Capacity (kW),Efficiency,Prize,price
Ridge,Wind,Onshore,120000,1,a,
Pit, hard  coal ,Steam,,0.4,b,25
Quay,Natural Gas,CCGT,400000,0.6,c,60
"""
SETTINGS = """
    cycles: 1
    zones: [z]
    units:
      file: plants.csv
      columns: {name: Name, type: Fueltype}
      values: {type: {Hard Coal: coal, Natural Gas: gas}}
      defaults: {zone: z, capacity_mw: 600.5, forecast: {daily: [70]}}
"""
GRID = """
    cycles: 1
    units:
      coal: {zone: west, capacity_mw: 400, price: 20}
      gas: {zone: east, capacity_mw: 300, price: 50}
      load: {zone: city, type: demand, forecast: 300}
"""
LINES = ",bus0,bus1,s_nom,x\nmain,west,city,140,0.1\ncross,west,east,200,0.1\nc,east,city,200,0.1"
NAMED = "lines={file: lines.csv, columns: {name: 1, from: bus0, to: bus1, mw: s_nom}}"


def test_a_plant_list_is_read_by_settings_alone(load):
    loaded = load(SETTINGS, plants=PLANTS)
    units = loaded.scenario.units.values()
    assert [(unit.type, unit.zone, unit.capacity_mw) for unit in units] == [
        ("wind", "z", 120),
        ("coal", "z", 600.5),
        ("gas", "z", 400),
    ]
    assert [unit.price and unit.price.value for unit in units] == [None, 25, 60]
    assert loaded.warnings == [
        "plants.csv: ignores the efficiency of 'Ridge' and 2 more, which have no `fuel`"
    ]


def test_a_column_may_be_left_out_or_serve_twice_and_a_word_may_empty_a_cell(load):
    settings = [
        "units.columns={type: Fueltype, fuel: Fueltype, price: null}",
        "units.values.fuel={Wind: null, Hard Coal: coal, Natural Gas: coal}",
        "fuels.coal.price=10",
    ]
    units = load(SETTINGS, settings, plants=PLANTS).scenario.units.values()
    assert [(unit.fuel, unit.efficiency, unit.price) for unit in units] == [
        (None, None, None),
        ("coal", 0.4, None),
        ("coal", 0.6, None),
    ]


def test_a_list_without_settings_gets_one_message_whose_block_loads(load):
    plants = "name,technology,max_power\n" + "".join(
        f"a{n},wind_onshore,5\nb{n},{kind},7\n" for n, kind in enumerate(["CCGT", "null"] * 100)
    )
    with pytest.raises(InputError) as error:
        load("zones: [z]\nunits: plants.csv", plants=plants)
    message, block = str(error.value).split("\n\n")
    assert "\n" not in message
    assert "'max_power'" in message
    for answer in ("max_power", "null", "gas", "oil", "z"):
        block = block.replace("FILL_IN", answer, 1)
    units = load(f"zones: [z]\n{block}").scenario.units
    assert [(units[name].type, units[name].capacity_mw) for name in ("a0", "b0", "b1")] == [
        ("wind", 5),
        ("gas", 7),
        ("oil", 7),
    ]


def test_one_fault_in_many_rows_is_not_said_for_each(problems):
    plants = "name,zone\n" + "".join(f"a{n},DE\n" for n in range(300))
    lines = problems("zones: [z]\nunits: plants.csv", plants=plants)
    assert len(lines) == 3
    assert lines[2].startswith("and 298 more")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        (
            "units.columns.type=Fuletype",
            "'Fuletype', which the settings name; did you mean 'Fueltype'",
        ),
        ("units.columns.capacty_mw=Name", "did you mean 'capacity_mw'?"),
        ("units.defaults.zoen=z", "`defaults` names 'zoen'"),
        ("units.values.node={a: b}", "has no 'node' for `values`"),
        ("units.defaults.price=dear", "'dear' is not a number"),
    ],
)
def test_a_setting_is_obeyed_or_refused(problems, setting, words):
    (line,) = problems(SETTINGS, [setting], plants=PLANTS)
    assert words in line


def test_where_keeps_some_rows(load):
    loaded = load(SETTINGS, ["units.where.Technology=ccgt"], plants=PLANTS)
    assert list(loaded.scenario.units) == ["Quay"]


@pytest.mark.parametrize("title", ["Capacity [kW] net", "Capacity kWel", "CapacityKW"])
def test_a_unit_amid_a_header_is_converted_and_a_foreign_one_is_warned_of(load, title):
    text = "zones: [z]\nunits: {file: p.csv, columns: {capacity_mw: 3, ramp_mw: 4, price: 4}}"
    loaded = load(text, p=f"name,zone,{title},Ramp MW/Min\na,z,2000,3\nGesamt,,2000,")
    assert [unit.capacity_mw for unit in loaded.scenario.units.values()] == [2]
    assert "'Ramp MW/Min' is read as it stands" in loaded.warnings[0]


def test_lines_of_another_tool(load, tmp_path):
    assert load(GRID, [NAMED], lines=LINES).warnings == []
    key, value = NAMED.split("=")
    (tmp_path / "scenario.yaml").write_text(f"{GRID}    {key}: {value}")
    prices = simulate(tmp_path).prices
    assert dict(zip(prices.zone, prices.price, strict=True)) == {"west": 20, "east": 50, "city": 80}


def test_bids_and_a_domain_of_another_tool(load):
    text = """
        cycles: 1
        zones: [a, b]
        bids: {file: bids.csv, columns: {unit: BMU, side: K}, values: {side: {V: sell, C: buy}},
               defaults: {period: 1}}
        domain: {file: domain.csv, columns: {name: cne, a: ptdf_A}}
    """
    bids = "BMU,zone,K,price,mw\nu,a,V,5,9\nv,b,C,50,9"
    scenario = load(text, bids=bids, domain="cne,ram,ptdf_A,b,fmax\nx,4,0.5,-0.5,7").scenario
    assert scenario.units["v"].bids[0].buy == [(1, 50, 9)]
    assert scenario.domain[0].ptdf == {"a": 0.5, "b": -0.5}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "main,west",
            "main,west.",
            "the node 'west.' has one line and no bids, and looks like 'west'",
        ),
        ("east,200", "east,0", "the line 'cross' may carry 0 MW"),
    ],
)
def test_a_likely_slip_in_the_lines_is_warned_of(load, old, new, words):
    (warning,) = load(GRID, [NAMED], lines=LINES.replace(old, new)).warnings
    assert words in warning


def test_real_lists_load_unedited(load, real_data):
    text = f"""
        zones: [de]
        fuels: {{uranium: {{price: 1}}, lignite: {{price: 2}}, hard coal: {{price: 8}},
                 natural gas: {{price: 25}}, oil: {{price: 25}}}}
        units:
          file: {real_data / "germany-2019/powerplant_units.csv"}
          columns: {{capacity_mw: max_power, min_mw: min_power, fuel: fuel_type}}
          values:
            fuel: {{renewable: null}}
            type: {{wind_onshore: wind, wind_offshore: wind, hard coal: coal,
                    combined cycle gas turbine: gas, open cycle gas turbine: gas}}
          defaults: {{zone: de}}
    """
    units = load(text).scenario.units
    isar = units["KKW ISAR 2"]
    assert (len(units), isar.capacity_mw, isar.min_mw, isar.efficiency) == (262, 1485, 590, 0.33)
    branches = real_data / "rts-gmlc/SourceData/branch.csv"
    text = f"lines: {{file: {branches}, columns: {{name: UID, mw: Cont Rating}}}}\n"
    lines = load(text + "units: {u: {zone: 101}}").scenario.lines
    assert (len(lines), lines[0].target, lines[0].reactance, lines[0].mw) == (
        120,
        "102",
        0.014,
        175,
    )
