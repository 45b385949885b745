"""Holds a schedule against a case of pglib-uc. It shares no code with the product."""

from itertools import groupby

import numpy as np

KW = 0.0021


def checked_cost(case, table):
    """The cost of a `commitment` table over all its days, which must keep every limit."""
    on, mw, reserve = (
        table.pivot(index="start", columns="unit", values=name)
        for name in ("on", "mw", "reserve_mw")
    )
    assert np.allclose(mw.sum(axis=1), case["demand"], atol=KW, rtol=0)
    assert (reserve.sum(axis=1) >= np.array(case["reserves"]) - 0.01).all()
    for name, plant in case["renewable_generators"].items():
        assert (mw[name] >= np.array(plant["power_output_minimum"]) - KW).all(), name
        assert (mw[name] <= np.array(plant["power_output_maximum"]) + KW).all(), name
        assert not reserve[name].any()
    columns = (on, mw, reserve)
    plants = case["thermal_generators"].items()
    return sum(_plant(plant, *(c[name].tolist() for c in columns)) for name, plant in plants)


def _plant(plant, on, mw, reserve):
    least, most = plant["power_output_minimum"], plant["power_output_maximum"]
    was_on, last, last_held = bool(plant["unit_on_t0"]), plant["power_output_t0"], 0
    before = [was_on] * int(plant["time_up_t0" if was_on else "time_down_t0"])
    points = [[point[key] for point in plant["piecewise_production"]] for key in ("mw", "cost")]
    cost = 0
    for is_on, output, held in zip(on, mw, reserve, strict=True):
        assert is_on or not (output or held or plant["must_run"])
        assert not is_on or (output >= least - KW and output + held <= most + KW)
        rise = (output - least * is_on) - (last - least * was_on)
        assert rise + held <= plant["ramp_up_limit"] + KW
        assert -rise <= plant["ramp_down_limit"] + KW
        assert was_on or output + held <= plant["ramp_startup_limit"] + KW
        assert is_on or last + last_held <= plant["ramp_shutdown_limit"] + KW
        cost += np.interp(output, *points) if is_on else 0
        was_on, last, last_held = is_on, output, held
    spells = [(state, len(list(hours))) for state, hours in groupby(before + on)]
    for state, hours in spells[:-1]:
        assert hours >= plant["time_up_minimum" if state else "time_down_minimum"]
        if not state:
            reached = [start for start in plant["startup"] if start["lag"] <= hours]
            cost += (reached or plant["startup"][:1])[-1]["cost"]
    return cost
