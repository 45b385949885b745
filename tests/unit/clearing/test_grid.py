"""`gateclock.clear` on lines, with N-1, on a flow-based domain and with a user's constraints."""

import numpy as np
import pandas as pd
import pytest
from grids import meshed, welfare
from typer.testing import CliRunner

import gateclock
from gateclock_tools.cli import app

BIDS = ["unit", "zone", "period", "side", "price", "mw"]
LINES = ["name", "from", "to", "reactance", "mw"]
STEPS = [("coal", "a", 1, "sell", 20, 400), ("gas", "b", 1, "sell", 50, 300)]
TRIANGLE = [("ac", "a", "c", 1, 140), ("ab", "a", "b", 1, 200), ("bc", "b", "c", 1, 200)]


def cleared(lines=TRIANGLE, load_mw=300, more=(), **options):
    bids = pd.DataFrame([*STEPS, ("load", "c", 1, "buy", 900, load_mw), *more], columns=BIDS)
    return gateclock.clear(bids, lines=pd.DataFrame(lines, columns=LINES), **options)


def ptdf_of(lines, nodes):
    """By the dense pseudo-inverse, which the product does not use."""
    ends = pd.get_dummies(pd.Categorical(lines["from"], nodes), dtype=float).to_numpy()
    ends = ends - pd.get_dummies(pd.Categorical(lines["to"], nodes), dtype=float).to_numpy()
    by_angle = ends / lines.reactance.to_numpy()[:, None]
    return by_angle @ np.linalg.pinv(ends.T @ by_angle)


def injections(result):
    awards = result.awards.assign(mw=lambda rows: rows.mw.where(rows.side == "sell", -rows.mw))
    return awards.pivot_table("mw", "zone", "period", aggfunc="sum")


def test_a_price_can_lie_above_every_offer():
    result = cleared()
    assert result.prices.price.tolist() == [20, 50, 80]
    assert result.flows.set_index("line").mw.to_dict() == {"ac": 140, "ab": -20, "bc": 160}
    assert result.constraints[["name", "mw", "shadow_price"]].values.tolist() == [["ac", 140, 90]]


def test_with_n_1_the_load_is_served_as_far_as_the_weaker_line_alone_can():
    result = cleared(security="n-1")
    assert result.awards.set_index("unit").mw.to_dict() == {"coal": 140, "gas": 0, "load": 140}
    at_coal, at_gas, at_load = result.prices.price
    assert 20 == at_coal <= at_gas <= 50 < at_load == 900
    assert ["ac", "bc"] in result.constraints[["name", "outage"]].values.tolist()


def test_an_island_without_supply_trades_nothing_and_leaves_the_rest_alone():
    result = cleared([*TRIANGLE, ("xy", "x", "y", 1, None)], more=[("far", "x", 1, "buy", 900, 5)])
    assert result.prices.price[:3].tolist() == [20, 50, 80]
    assert result.prices.status[3:].tolist() == ["no_trade"] * 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (("z", "a", "b", 0, 5), "reactance is 0"),
        (("z", "a", "B", 1, 5), "'B' is also written 'b'"),
        (("z", "a", "a", 1, 5), "two different nodes"),
        (("ab", "a", "b", 1, 5), "name is taken"),
        (("z", "a", "b", 1, -5), "mw is negative"),
    ],
)
def test_a_wrong_line_is_named(line, message):
    with pytest.raises(gateclock.InputError, match=f"lines.*3.*{message}"):
        cleared([*TRIANGLE, line])


def test_limits_that_nothing_can_keep_are_named():
    lines = pd.DataFrame([(*line[:4], 1) for line in TRIANGLE], columns=LINES).assign(
        shift=[30, 0, 0]
    )
    with pytest.raises(gateclock.InputError, match=r"no result keeps these limits.* in period 1"):
        gateclock.clear(pd.DataFrame(STEPS, columns=BIDS), lines=lines)


@pytest.mark.parametrize("security", [None, "n-1"])
@pytest.mark.parametrize("seed", range(8))
def test_flows_obey_physics_and_the_rent_is_shadow_price_times_limit(seed, security):
    bids, lines = meshed(seed)
    result = gateclock.clear(bids, lines=lines, security=security)
    injected = injections(result)
    assert injected.sum().abs().max() < 1e-9
    flows = result.flows.pivot_table("mw", "line", "period").loc[lines.name]
    assert flows.to_numpy() == pytest.approx(
        ptdf_of(lines, injected.index) @ injected.to_numpy(), abs=0.001
    )
    # The last line alone reaches its node, so its loss is not a case.
    for lost in [[], *([line] for line in lines.index[:-1] if security)]:
        left = lines.drop(lost)
        carried = np.abs(ptdf_of(left, injected.index) @ injected.to_numpy())
        assert (carried.max(axis=1) <= left.mw + 0.005).all()
    rent = -(injected * result.prices.pivot_table("price", "zone", "period")).sum().sum()
    due = (result.constraints.shadow_price * result.constraints.limit_mw).sum()
    assert rent == pytest.approx(due, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_domain_with_every_node_as_a_zone_gives_the_nodal_prices(seed):
    bids, lines = meshed(seed)
    nodes = sorted(set(bids.zone))
    rows = pd.DataFrame(ptdf_of(lines, nodes), columns=nodes)
    domain = pd.concat(
        (way * rows).assign(name=lines.name + f" {way}", ram_mw=lines.mw) for way in (1, -1)
    )
    nodal, coupled = gateclock.clear(bids, lines=lines), gateclock.clear(bids, domain=domain)
    assert coupled.prices.price.tolist() == pytest.approx(nodal.prices.price.tolist(), abs=0.011)


@pytest.mark.parametrize("seed", range(8))
def test_with_links_alone_both_ways_to_clear_agree(seed):
    bids, lines = meshed(seed)
    bids["price"] = bids.price.round(-1)
    links = lines.drop_duplicates(["from", "to"])[["from", "to", "mw"]].round(3)
    on_model = gateclock.clear(bids, links, constraints=lambda model: None)
    lowest, highest = (
        gateclock.clear(bids, links, price_rule=end) for end in ("lowest", "highest")
    )
    assert welfare(bids, on_model.awards) == pytest.approx(welfare(bids, lowest.awards), abs=0.001)
    assert on_model.prices.price.between(lowest.prices.price, highest.prices.price).all()


@pytest.mark.parametrize(
    ("rule", "message"),
    [(lambda x: x * x <= 4, "must be linear"), (lambda x: x >= 500, "no result meets")],
)
def test_a_constraint_that_cannot_be_used_is_refused(rule, message):
    with pytest.raises(gateclock.InputError, match=message):
        cleared(constraints=lambda model: model.limits.add(rule(model.accepted[0])))


def test_a_line_that_ends_at_a_misspelt_node_is_warned_of(tmp_path):
    (tmp_path / "bids.csv").write_text(f"{','.join(BIDS)}\np,west,1,sell,5,9\nt,city,1,buy,9,5\n")
    (tmp_path / "lines.csv").write_text(f"{','.join(LINES)}\na,west,city,1,9\nb,west,ctiy,1,9\n")
    words = ["clear", str(tmp_path / "bids.csv"), "--lines", str(tmp_path / "lines.csv")]
    assert (
        "'ctiy' has one line and no bids, and looks like 'city'"
        in CliRunner().invoke(app, words).output
    )
