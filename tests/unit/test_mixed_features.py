"""What must hold in any market, checked from its tables alone.

`MIXED_SCENARIOS=2000 make test ARGS="-k mixed_features"` tries that many.
"""

import os
from itertools import groupby
from random import Random
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import gateclock
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import received, scenario_folder
from mixed import ZONES, mixed_scenario, wild_steps

COUNT = int(os.environ.get("MIXED_SCENARIOS", "40"))
KW = 0.0011
CYCLE = ["day", "period"]


def play(tmp_path, keys, out=None):
    return gateclock.simulate(scenario_folder(tmp_path / "market", **keys), out=out)


def by_cycle_and_unit(run, table, column):
    """A row for each cycle in order, and a column for each unit."""
    cycles = pd.MultiIndex.from_frame(run.prices[CYCLE].drop_duplicates())
    sums = table.groupby([*CYCLE, "unit"])[column].sum(min_count=1).unstack()
    return sums.reindex(index=cycles, columns=run.units.unit).astype(float)


def metered(run):
    """It is empty where a reading came after the run's end."""
    late = by_cycle_and_unit(run, run.late_readings, "metered_mw")
    return by_cycle_and_unit(run, run.readings, "metered_mw").fillna(late)


def traded(run, *products):
    return by_cycle_and_unit(run, run.trades[run.trades["product"].isin(products)], "mw").fillna(0)


def position(run):
    awards = run.awards.assign(mw=run.awards.mw.where(run.awards.side == "sell", -run.awards.mw))
    return by_cycle_and_unit(run, awards, "mw").fillna(0) + traded(run, "energy", "redispatch")


def check_money(run):
    ledger = run.ledger
    assert not ledger.groupby("entry").amount_minor.sum().any()
    assert (
        not ledger.query("account == 'operator:clearing'").groupby(CYCLE).amount_minor.sum().any()
    )


def check_power(run):
    assert (position(run).sum(axis=1).abs() < KW).all()
    unmet = run.balancing.groupby(CYCLE).unmet_mw.sum()
    assert not (metered(run).sum(axis=1, skipna=False).abs() > unmet + KW).any()


def by_cycle(run, series, default):
    """The scenarios' shares are a number, or a profile of the day."""
    if series is None or not isinstance(series, dict):
        return default if series is None else series
    starts = run.prices.start.drop_duplicates()
    return np.array(series["daily"])[starts.dt.hour * len(series["daily"]) // 24]


def check_meters(run, keys):
    meters, hours = metered(run), keys["cycle_minutes"] / 60
    for name, unit in keys["units"].items():
        mw, readings = meters[name].to_numpy(), run.readings[run.readings.unit == name]
        share = by_cycle(run, unit.get("availability"), 1) * np.ones(len(mw))
        size = unit.get("capacity_mw", 1e9)
        if unit.get("type") == "storage":
            assert not (
                (mw > size * share + KW) | (-mw > unit.get("charge_mw", size) * share + KW)
            ).any()
        else:
            own = -mw if unit.get("type") == "demand" else mw
            assert not ((own < 0) | (own > size * share + KW)).any()
        if "energy_mwh" in unit:
            inflow = by_cycle(run, unit.get("inflow"), 0)
            charge = readings.charge_mwh.to_numpy()
            before = np.append(unit["initial"] * unit["energy_mwh"], charge[:-1])
            assert ((charge >= 0) & (charge <= unit["energy_mwh"] + 1e-6)).all()
            assert not ((mw - inflow) * hours > before + KW).any()
        if unit.get("type") not in ("demand", "storage"):
            check_plant(run, unit, readings, mw, share, hours)


def check_plant(run, unit, readings, mw, share, hours):
    """An outage, or a fall in what is available, overrides ramps and minimum times."""
    least = unit.get("min_mw", 0) * share
    available = readings.available_mw.fillna(np.inf).to_numpy()
    forced = (mw > available - KW) | (available < least + KW)
    assert not ((mw > 0) & (mw < least - KW)).any()
    if "must_run" in unit:
        assert not (~forced & (mw < by_cycle(run, unit["must_run"], 0) * available - KW)).any() or (
            {"ramp_mw", "start_mw", "min_down_hours"} & unit.keys()
        )
    if np.isnan(mw).any() or "options" in unit:
        return
    if "initial_mw" in unit:
        mw, least = np.append(unit["initial_mw"], mw), np.append(least[0], least)
        forced = np.append(False, forced)
    on = mw > 0
    rise = np.diff(np.where(on, mw - least, 0))
    assert not (rise > unit.get("ramp_mw", np.inf) + 2 * KW).any()
    fall = unit.get("ramp_down_mw", unit.get("ramp_mw", np.inf))
    assert not (~forced[1:] & (-rise > fall + 2 * KW)).any()
    assert not (on[1:] & ~on[:-1] & (mw[1:] > unit.get("start_mw", np.inf) + KW)).any()
    assert not (
        ~forced[1:] & on[:-1] & ~on[1:] & (mw[:-1] > unit.get("stop_mw", np.inf) + KW)
    ).any()
    spells, end = [(is_on, len(list(cycles))) for is_on, cycles in groupby(on)], 0
    for number, (is_on, length) in enumerate(spells[:-1]):
        end += length
        if number and not (is_on and forced[end]):
            assert length * hours >= unit.get("min_up_hours" if is_on else "min_down_hours", 0)


def check_nothing_is_sold_twice(run, keys):
    up, down, sold = traded(run, "reserve_up"), traded(run, "reserve_down"), position(run)
    for name, unit in keys["units"].items():
        bands_mw = sum(band["mw"] for band in unit.get("bands", [])) or 1e9
        size = unit.get("capacity_mw", bands_mw) * by_cycle(run, unit.get("availability"), 1)
        highest = 0 if unit.get("type") == "demand" else size
        if unit.get("type") != "demand":
            assert not ((up[name] > 0) & (sold[name] + up[name] > highest + KW)).any()
        if unit.get("type") != "storage":
            assert (up[name] + down[name] <= size + KW).all()
    moved = by_cycle_and_unit(run, run.activations, "mw").fillna(0)
    assert not (moved > by_cycle_and_unit(run, run.readings, "up_mw") + KW).any(axis=None)
    assert not (-moved > by_cycle_and_unit(run, run.readings, "down_mw") + KW).any(axis=None)


def check_overloads(run, keys):
    """The flows follow from the meters by Kirchhoff's laws, in the cycles that balance."""
    lines, meters = keys.get("lines", []), metered(run).dropna()
    meters = meters[meters.sum(axis=1).abs() < KW]
    node = [unit.get("node", unit["zone"]) for unit in keys["units"].values()]
    if not (lines or "domain" in keys) or meters.empty:
        return
    injected = meters.to_numpy() @ (np.array(node)[:, None] == ZONES)
    listed = run.constraints.query("market == 'balancing' and abs(mw) > limit_mw")
    listed = set(listed[[*CYCLE, "name"]].itertuples(index=False, name=None))
    if lines:
        ends = np.array(
            [[(n == line["from"]) - (n == line["to"]) for n in ZONES] for line in lines]
        )
        by_angle = ends / np.array([[line["reactance"]] for line in lines])
        flows = injected @ (by_angle @ np.linalg.pinv(ends.T @ by_angle)).T
        shown = run.line_flows.pivot(index=CYCLE, columns="line", values="metered_mw")
        assert np.allclose(
            shown.loc[meters.index, [line["name"] for line in lines]], flows, atol=0.01
        )
        limits = [(line["name"], np.abs(flows[:, n]) - line["mw"]) for n, line in enumerate(lines)]
    else:
        rows = keys["domain"]
        limits = [(r["name"], injected @ list(r["ptdf"].values()) - r["ram_mw"]) for r in rows]
    for name, over in limits:
        assert {(*cycle, name) for cycle in meters.index[over > 0.01]} <= listed


def check_commitment(run, keys):
    """Unless power had no buyer, the schedule keeps the minimums and the limits on starting."""
    made_whole = run.ledger.query("kind == 'make_whole'").groupby("unit").amount_minor.sum()
    is_cut = run.prices.groupby(CYCLE).price.min().fillna(-100).to_numpy() <= -100
    for name, rows in run.commitment.groupby("unit"):
        unit, on, mw = keys["units"][name], rows.on.to_numpy(), rows.mw.to_numpy()
        least = unit.get("min_mw", 0) * by_cycle(run, unit.get("availability"), 1)
        assert not (~on & ((mw > 0) | (rows.reserve_mw > 0))).any()
        assert not (on & ~is_cut & (mw < least - KW)).any()
        starts = on[1:] & ~on[:-1]
        assert not (starts & ((mw + rows.reserve_mw)[1:] > unit.get("start_mw", np.inf) + KW)).any()
        assert metered(run)[name].fillna(1).any() or made_whole.get(name, 0) == 0


@pytest.mark.parametrize("seed", range(COUNT))
def test_any_mix_of_features_keeps_the_rules(tmp_path, seed):
    keys = mixed_scenario(seed)
    run = SimpleNamespace(**play(tmp_path, keys, tmp_path / "run"))
    check_money(run)
    check_power(run)
    check_meters(run, keys)
    check_nothing_is_sold_twice(run, keys)
    check_overloads(run, keys)
    if keys["day_ahead"].get("commitment"):
        check_commitment(run, keys)
    assert verify(RunFolder(tmp_path / "run")).startswith("Verified")


_WITH_NOTHING = [
    {"type": "solar", "forecast": 0},
    {"type": "gas", "availability": 0},
    {"type": "wind", "forecast": 50, "actual": 0},
    {"type": "hydro", "energy_mwh": 50},
    {"type": "storage", "energy_mwh": 50, "availability": 0},
    {"type": "demand", "forecast": 0, "controllable": False},
]


@pytest.mark.parametrize("seed", range(COUNT // 2))
def test_a_unit_with_nothing_gains_nothing_from_the_operator(tmp_path, seed):
    """Every other unit does as it has traded, so this one alone is out of balance."""
    chance, keys = Random(seed), mixed_scenario(10**6 + seed)
    keys |= {"metering": {}, "contracts": {}, "cycles": 9}
    places = keys.get("nodes") or [{"zone": zone} for zone in keys["zones"]]
    flexibility = {"up_mw": 30, "down_mw": 30}
    keys["units"] = {
        f"plant{number}": {"capacity_mw": 150, "price": price, "flexibility": flexibility} | place
        for number, (place, price) in enumerate(zip(places, (20, 55, 90), strict=False))
    }
    keys["units"]["town"] = {"type": "demand", "forecast": 100} | places[-1]
    bids = {"bids": [wild_steps(chance)], "offers": [wild_steps(chance)], "participant": "sly"}
    keys["units"]["empty"] = (
        chance.choice(_WITH_NOTHING) | {"capacity_mw": 60} | bids | chance.choice(places)
    )
    partner = {"capacity_mw": 60, "offers": [wild_steps(chance)], "participant": "sly"}
    keys["units"]["partner"] = partner | chance.choice(places)
    for name, market in keys["markets"].items():
        table = {"empty": [wild_steps(chance, by_block=name.startswith("reserve"))]}
        market |= {"replayed": table, "default_bidders": True}
    run = play(tmp_path, keys)
    ledger = run.ledger

    for kind in ("reserve", "capacity", "constrained_on", "balancing", "make_whole"):
        assert received(ledger, "sly", unit="empty", kind=kind) == 0
    own = ledger.query("account == 'participant:sly'")
    paid = own.pivot_table("amount_minor", CYCLE, "kind", "sum")
    paid = paid.reindex(columns=["redispatch", "imbalance", "balancing"]).fillna(0)
    moved = traded(run, "redispatch")["empty"]
    short = -position(run)["empty"]
    rates = own.query("kind == 'imbalance' and unit == 'empty'").groupby(CYCLE).rate.first()
    if keys["imbalance"] == {}:
        # A move is worth no more to it than the imbalance that the move causes or saves.
        price = (
            run.balancing[run.balancing.zone == keys["units"]["empty"]["zone"]]
            .set_index(CYCLE)
            .price
        )
        minor = keys["cycle_minutes"] / 60 * (100 if keys["currency"] == "EUR" else 1)
        assert not (paid.redispatch - moved * price * minor > 3).any()
    if len(keys["zones"]) == 1 and keys["day_ahead"].get("pricing") != "ex_post":
        is_short = (short < 0) & (rates.reindex(short.index) >= 0)
        assert not ((paid.balancing + paid.imbalance > 3) & is_short).any()
