"""Importing RTS-GMLC and MATPOWER with the limits of their plants."""

import numpy as np
import pandas as pd
import pytest

from gateclock import InputError, simulate
from gateclock.economics.costs import Costs
from gateclock.importers.matpower import import_matpower
from gateclock.importers.rts_gmlc import import_rts_gmlc
from gateclock.loading import load_scenario
from gateclock.world.world import World
from gateclock_tools.cli.files import import_

# An hour costs 1,000 at 40 MW, 1,510 at 70 MW and 2,140 at 100 MW.
STEAM = {
    "GEN UID": "steam",
    "Bus ID": 1,
    "Unit Type": "STEAM",
    "Fuel": "Coal",
    "PMax MW": 100,
    "Ramp Rate MW/Min": 2,
    "Fuel Price $/MMBTU": 2,
    "VOM": 1,
    **{f"Output_pct_{n}": share for n, share in enumerate([0.4, 0.7, 1, "NA", "NA"])},
    "HR_avg_0": 12000,
    **{f"HR_incr_{n}": rate for n, rate in enumerate([8000, 10000, "NA", "NA"], 1)},
}
LIMITS = {
    "PMin MW": 40,
    "Min Up Time Hr": 3,
    "Min Down Time Hr": 1.5,
    "Emissions CO2 Lbs/MMBTU": 200,
    "Non Fuel Start Cost $": 50,
    "Start Time Hot Hr": 1,
    "Start Time Warm Hr": 4,
    "Start Time Cold Hr": 10,
    "Start Heat Hot MBTU": 100,
    "Start Heat Warm MBTU": 200,
    "Start Heat Cold MBTU": 300,
}
PLANT = STEAM | LIMITS


def rts(folder, *plants, load=(100,) * 24):
    (data := folder / "SourceData").mkdir()
    pd.DataFrame(plants).to_csv(data / "gen.csv", index=False)
    (data / "bus.csv").write_text("Bus ID,Area\n1,1\n")
    (data / "branch.csv").write_text("From Bus,To Bus,Cont Rating\n1,1,10\n")
    (data / "timeseries_pointers.csv").write_text(
        "Simulation,Category,Object,Parameter,Data File\nDAY_AHEAD,Area,1,MW Load,load.csv\n"
    )
    hours = "".join(f"2020,1,1,{hour},{mw}\n" for hour, mw in enumerate(load, 1))
    (data / "load.csv").write_text("Year,Month,Day,Period,1\n" + hours)
    return folder


def matpower(folder, cost, least_mw=20):
    (file := folder / "case.m").write_text(
        "mpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0; 2 1 60 0 0];\n"
        f"mpc.gen = [1 0 0 0 0 1 100 1 100 {least_mw}; 2 0 0 0 0 1 100 1 50 0];\n"
        "mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];\n"
        f"mpc.gencost = [{cost}; 2 0 0 2 90 7];\n"
    )
    return file


def imported(importer, source, folder):
    notes = importer(source, folder / "out", plant_limits=True)
    return load_scenario(folder / "out").scenario, " ".join(notes)


def hourly_cost(scenario, mw):
    """Of the first unit."""
    day = scenario.calendar.days[0]
    output_mw = np.full((len(day.cycles), len(scenario.units)), float(mw))
    return Costs(World(scenario)).of_day(day, output_mw, None).cost[0] / len(day.cycles)


@pytest.mark.parametrize(("average", "at_minimum"), [(12000, 1000), (7000, 600)])
def test_an_rts_plant_costs_what_its_heat_rates_say(tmp_path, average, at_minimum):
    source = rts(tmp_path, PLANT | {"HR_avg_0": average})
    scenario, notes = imported(import_rts_gmlc, source, tmp_path)
    costs = [hourly_cost(scenario, mw) - at_minimum for mw in (40, 55, 70, 100)]
    assert costs == pytest.approx([0, 255, 510, 1140], abs=0.001)
    assert "part load" not in notes


def test_an_rts_plant_keeps_its_limits_and_pays_for_a_warm_start(tmp_path):
    source = rts(tmp_path, PLANT, load=[100] * 4 + [0] * 5 + [100] * 15)
    steam = imported(import_rts_gmlc, source, tmp_path)[0].units["steam"]
    assert (steam.min_mw, steam.min_up_hours, steam.min_down_hours) == (40, 3, 1.5)
    [row] = simulate(tmp_path / "out").economics.query("unit == 'steam'").itertuples()
    assert (row.starts, row.cost) == (1, pytest.approx(19 * 2140 + 450, abs=0.01))
    assert row.co2_t == pytest.approx(19 * 1020 * 200 * 0.00045359237, rel=1e-5)


@pytest.mark.parametrize(
    ("hours", "steps"),
    [
        ((1, 4, 10), [(0, 250), (4, 450), (10, 650)]),
        ((0, 0, 1), [(0, 450), (1, 650)]),
        ((1, 4, 4), [(0, 250), (4, 650)]),
        ((9999, 9999, 9999), [(0, 650)]),
        ((1, "NA", 10), [(0, 250), (10, 650)]),
    ],
)
def test_start_costs_go_by_the_hours_off(tmp_path, hours, steps):
    titles = (f"Start Time {state} Hr" for state in ("Hot", "Warm", "Cold"))
    source = rts(tmp_path, PLANT | dict(zip(titles, hours, strict=True)))
    assert imported(import_rts_gmlc, source, tmp_path)[0].units["steam"].start_costs == steps


def test_plants_share_a_fuel_only_at_the_same_price_and_co2(tmp_path):
    changes = [{}, {"Emissions CO2 Lbs/MMBTU": 210}, {"Fuel Price $/MMBTU": 3}, {}]
    plants = [PLANT | change | {"GEN UID": f"p{n}"} for n, change in enumerate(changes)]
    scenario, _ = imported(import_rts_gmlc, rts(tmp_path, *plants), tmp_path)
    assert [scenario.units[f"p{n}"].fuel for n in range(4)] == ["coal", "coal-2", "coal-3", "coal"]
    assert scenario.fuels["coal"].price.value == pytest.approx(2 * 3.412142)


@pytest.mark.parametrize("change", [{"HR_incr_2": 7000}, {"PMin MW": 30}])
def test_a_curve_that_bands_cannot_follow_is_named(tmp_path, change):
    _, notes = imported(import_rts_gmlc, rts(tmp_path, PLANT | change), tmp_path)
    assert "The cost of steam differs" in notes


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (PLANT | {"PMin MW": 101}, "above PMax"),
        (PLANT | {"Min Up Time Hr": -1}, "negative"),
        (PLANT | {"HR_avg_0": 12, "HR_incr_1": 8, "HR_incr_2": 10}, "Btu per kWh"),
        (STEAM, "PMin MW"),
    ],
)
def test_an_rts_plant_that_cannot_be_is_refused(tmp_path, plant, message):
    with pytest.raises(InputError, match=message):
        imported(import_rts_gmlc, rts(tmp_path, plant), tmp_path)


def test_without_the_flag_rts_needs_and_writes_no_limits(tmp_path):
    import_rts_gmlc(rts(tmp_path, STEAM), tmp_path / "out")
    scenario = load_scenario(tmp_path / "out").scenario
    assert [band.price.value for band in scenario.units["steam"].bands] == [25, 17, 21]
    assert not scenario.fuels
    assert not scenario.units["steam"].commits


@pytest.mark.parametrize(
    ("cost", "least_mw", "by_mw"),
    [
        ("2 0 0 3 0.1 10 300", 20, {20: 540, 60: 1260, 100: 2300}),
        ("2 0 0 2 10 -100", 20, {20: 100, 100: 900}),
        ("2 0 0 2 10 300", 100, {100: 1300}),
        ("1 0 0 3 20 900 50 1200 100 2200", 20, {20: 900, 35: 1050, 100: 2200}),
        ("1 0 0 3 0 0 20 900 100 1700", 20, {20: 900, 60: 1300, 100: 1700}),
    ],
)
def test_a_matpower_plant_costs_what_its_curve_says(tmp_path, cost, least_mw, by_mw):
    scenario, _ = imported(import_matpower, matpower(tmp_path, cost, least_mw), tmp_path)
    assert scenario.units["gen-1"].min_mw == least_mw
    assert not scenario.units["gen-2"].commits
    assert {mw: hourly_cost(scenario, mw) for mw in by_mw} == pytest.approx(by_mw, abs=0.01)


def test_the_flag_leaves_the_bids_of_a_matpower_case_as_they_are(tmp_path):
    file = matpower(tmp_path, "2 0 0 3 0.1 10 300")
    import_("matpower", file, tmp_path / "plain")
    import_("matpower", file, tmp_path / "kept", plant_limits=True)
    assert (tmp_path / "plain/bids.csv").read_text() == (tmp_path / "kept/bids.csv").read_text()
    assert "min_mw" not in (tmp_path / "plain/units.csv").read_text()
    assert simulate(tmp_path / "kept").economics.query("unit == 'gen-1'").cost.item() == 1260


def test_the_flag_is_refused_for_other_importers(tmp_path):
    with pytest.raises(InputError, match="--plant-limits is for `import rts-gmlc` and `import mat"):
        import_("jepx", tmp_path, tmp_path / "out", plant_limits=True)
