"""A plant's costs and limits, at the meter and in the default bids."""

import pytest

import gateclock
from gateclock.loading import load_scenario
from markets import scenario_folder

FUELS = {"fuels": {"gas": {"price": 30, "co2": 0.2}}, "co2_price": 50}


def run_of(tmp_path, plant, town, **keys):
    """The plant is the cheapest, and nobody balances."""
    units = {
        "plant": {"zone": "z", "capacity_mw": 100} | plant,
        "spare": {"zone": "z", "capacity_mw": 500, "price": 500},
        "town": {"zone": "z", "type": "demand", "forecast": town},
    }
    return gateclock.simulate(
        scenario_folder(tmp_path / "m", units=units, cycles=len(town), **keys)
    )


def of_plant(table):
    return table.query("unit == 'plant'")


OFF, ON = {"initial_mw": 0}, {"initial_mw": 80}


@pytest.mark.parametrize(
    ("keys", "sold", "given", "limits"),
    [
        ({"min_mw": 50}, [10, 25, 30, 25], [0, 0, 50, 50], ["min_mw"] * 4),
        ({"availability": [0.5, 1], "min_mw": 40}, [90, 10], [50, 0], ["availability", "min_mw"]),
        ({"must_run": 0.3, "availability": [1, 0.5]}, [0, 0], [30, 15], ["must_run"] * 2),
        ({"min_mw": 20, "min_up_hours": 2} | OFF, [60, 0, 0], [60, 20, 0], ["min_up_hours"]),
        ({"min_down_hours": 2} | ON, [0, 60, 60], [0, 0, 60], ["min_down_hours"]),
        ({"min_down_hours": 3, "initial_hours": 2} | OFF, [9, 9], [0, 9], ["min_down_hours"]),
        ({"min_mw": 20, "ramp_mw": 10} | OFF, [90, 90], [30, 40], ["ramp_mw"] * 2),
        ({"ramp_mw": 50, "ramp_down_mw": 10} | ON, [0, 100], [70, 100], ["ramp_mw"]),
        ({"ramp_mw": 10}, [90, 0], [90, 80], ["ramp_mw"]),
        ({"min_mw": 20, "start_mw": 25} | OFF, [90, 90], [25, 90], ["start_mw"]),
        ({"min_mw": 20, "stop_mw": 30} | ON, [0, 0], [20, 0], ["stop_mw"]),
        (
            {"ramp_mw": 5, "min_up_hours": 9, "availability": [1, 0]},
            [80, 80],
            [80, 0],
            ["availability"],
        ),
        (
            {"type": "hydro", "energy_mwh": 50, "initial": 1, "inflow": [30, 10, 10]},
            [0, 90, 90],
            [0, 60, 10],
            ["energy_mwh"] * 2,
        ),
    ],
)
def test_the_meter_gives_the_nearest_output(tmp_path, keys, sold, given, limits):
    bids = [{"sell": [[period, 0, mw] for period, mw in enumerate(sold, 1)]}]
    run = run_of(tmp_path, keys | {"bids": bids}, [100] * len(sold), day_ahead={"ramps": False})
    readings = of_plant(run.readings)
    assert readings.metered_mw.tolist() == given
    assert readings.limit.dropna().tolist() == limits


def test_a_store_takes_in_no_more_than_its_charge_mw(tmp_path):
    store = {"type": "storage", "energy_mwh": 99, "charge_mw": 4, "bids": [{"buy": [[1, 900, 4]]}]}
    auction = {"kind": "intraday_auction", "opens": "D-1 14:00", "closes": "D-1 15:00"}
    auction |= {"replayed": {"plant": [{"buy": [[1, 900, 20]]}]}, "default_bidders": True}
    run = run_of(tmp_path, store, [100], markets={"id": auction})
    assert of_plant(run.readings).metered_mw.tolist() == [-4]


def test_a_store_may_bid_for_a_charge_mw_above_its_capacity(tmp_path):
    store = {
        "type": "storage",
        "energy_mwh": 999,
        "charge_mw": 120,
        "bids": [{"buy": [[1, 900, 120]]}],
    }
    assert of_plant(run_of(tmp_path, store, [100]).readings).metered_mw.tolist() == [-120]


def test_a_table_of_units_tells_initial_mw_from_initial(tmp_path):
    market = scenario_folder(tmp_path / "m", units="units.csv")
    (market / "units.csv").write_text(
        "name,zone,type,capacity_mw,price,energy_mwh,Initial (%),Initial (MW),initial_hours\n"
        "lake,z,hydro,100,5,900,50,40,3\n"
    )
    lake = load_scenario(market).scenario.units["lake"]
    assert (lake.initial, lake.initial_mw, lake.initial_hours) == (0.5, 40, 3)


def test_cost_counts_fuel_co2_hours_on_and_starts(tmp_path):
    plant = {"price": 3, "fuel": "gas", "efficiency": 0.5, "no_load_cost": 7, "initial_hours": 1}
    plant |= {"start_cost": [[0, 100], [2, 300]], "initial_mw": 0}
    run = run_of(tmp_path, plant, [10, 0, 0, 20, 0, 30], **FUELS)
    # It spreads a start of 100 and an hour on over the 100 MWh of its shortest run.
    assert run.prices.price[0] == 84.07
    figures = of_plant(run.economics).iloc[0]
    assert (figures.cost, figures.starts, figures.co2_t) == (60 * 83 + 3 * 7 + 500, 3, 24)


def test_what_must_run_is_offered_at_the_floor_and_still_burns_fuel(tmp_path):
    run = run_of(tmp_path, {"fuel": "gas", "efficiency": 0.5, "must_run": 0.4}, [30], **FUELS)
    assert (run.prices.price[0], of_plant(run.economics).cost.iloc[0]) == (-100, 40 * 80)


@pytest.mark.parametrize("ramps", [True, False])
def test_the_first_ramp_counts_from_the_initial_output(tmp_path, ramps):
    plant = {"price": 10, "ramp_mw": 10, "initial_mw": 20}
    run = run_of(tmp_path, plant, [90, 90], day_ahead={"ramps": ramps})
    assert of_plant(run.awards).mw.tolist() == [30, 40]
    assert "imbalance" not in set(run.ledger.kind)


def test_a_default_reservoir_delivers_all_that_it_sells_and_ends_as_it_began(tmp_path):
    plant = {"type": "hydro", "price": 5, "energy_mwh": 500, "initial": 0.5, "inflow": 12}
    run = run_of(tmp_path, plant, [90] * 72)
    assert "imbalance" not in set(run.ledger.kind)
    assert of_plant(run.economics).metered_mwh.sum() == pytest.approx(72 * 12, abs=0.1)


def test_a_gate_just_after_midnight_finds_the_state_of_the_day_before(tmp_path):
    plant = {"price": 5, "min_mw": 20, "min_up_hours": 2, "flexibility": {"up_mw": 10}}
    reserve = {"kind": "reserve", "opens": "D-1 00:10", "closes": "D-1 00:20", "up_mw": {"z": 10}}
    run = run_of(
        tmp_path, plant, [50] * 96, markets={"r": reserve}, metering={"correction_days": 1}
    )
    assert run.trades.mw.tolist() == [10] * 96


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_mw": 120}, "min_mw: 120 is above the unit's `capacity_mw`, 100"),
        ({"fuel": "gass", "efficiency": 0.5}, "unknown fuel 'gass'.*'gas'"),
        (
            {"price": None, "bands": [{"mw": 50, "price": 1}], "min_mw": 70},
            "above the unit's bands",
        ),
        ({"fuel": "gas"}, "needs an `efficiency`"),
        ({"availability": 90}, "availability: is a share"),
        ({"min_mw": 40, "start_mw": 30}, "could never start"),
        ({"min_mw": 40, "initial_mw": 30}, "must be 0, or at least"),
        ({"initial_hours": 3}, "needs an `initial_mw`"),
        ({"start_cost": [[8, 5], [2, 9]]}, "rising hours"),
        ({"inflow": 5}, "fills a reservoir"),
        ({"charge_mw": 5}, "is for a store"),
        ({"type": "demand", "min_mw": 5}, "is for a generator"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(tmp_path, keys, message):
    units = {"plant": {"zone": "z", "capacity_mw": 100, "price": 1} | keys}
    with pytest.raises(gateclock.InputError, match=message):
        load_scenario(scenario_folder(tmp_path / "m", units=units, **FUELS))


def test_a_table_of_units_has_the_keys_of_a_plant(tmp_path):
    market = scenario_folder(tmp_path / "m", units="units.csv", **FUELS)
    (market / "units.csv").write_text(
        "name;zone;capacity;fuel;efficiency (%);min_mw;availability;min_up_hours;start_cost (EUR)\n"
        "steam;z;100;gas;45,5;40,5;90 %;2,5;1.200,50\n"
        "turbine;z;50;gas;35;;;;[[0, 10], [8, 20]]\n"
    )
    steam, turbine = load_scenario(market).scenario.units.values()
    assert (steam.efficiency, steam.min_mw, steam.availability.value) == (0.455, 40.5, 0.9)
    assert (steam.min_up_hours, steam.start_cost) == (2.5, 1200.5)
    assert turbine.start_cost == [(0, 10), (8, 20)]
