"""Nodal prices against published results and against PyPSA."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grids import meshed

import gateclock as product
from digests import digests
from gateclock.importers.matpower import import_matpower
from gateclock.importers.matpower_file import read_case
from stack import gateclock, lacking, live

ROOT = Path(__file__).parents[2]
COSTS = {
    "5_pjm": 17_480,
    "24_ieee_rts": 61_001,
    "89_pegase": 105_040,
    "118_ieee": 93_101,
    "118_ieee__api": 231_290,
    "1354_pegase": 1_218_200,
    "2869_pegase": 2_386_400,
}


@pytest.mark.slow
@pytest.mark.parametrize("day", ["2020-07-09", "2020-07-13", "2020-07-16"])
def test_an_rts_gmlc_day_gives_the_published_nodal_prices(tmp_path, real_data, day):
    data = real_data / "rts-gmlc-nodal"
    gateclock("clear", data / day / "bids.csv", "--lines", data / "lines.csv", "--out", tmp_path)
    published = pd.read_csv(data / day / "published-prices.csv")
    both = pd.read_csv(tmp_path / "prices.csv").merge(published, on=["period", "zone"])
    assert len(both) == 24 * 73
    assert ((both.price_x - both.price_y).abs() <= 0.05).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", COSTS)
def test_a_pglib_case_gives_its_published_cost(tmp_path, real_data, name):
    file = real_data / f"pglib/pglib_opf_case{name}.m"
    import_matpower(file, tmp_path / "case", susceptance="pglib")
    run = product.simulate(tmp_path / "case")
    mw = (
        run.awards.mw.where(run.awards.side == "sell", -run.awards.mw)
        .groupby(run.awards.unit)
        .sum()
    )
    cost = sum(
        np.polyval(row.cells[4:], mw.get(f"gen-{number}", 0))
        for number, row in enumerate(read_case(file, None)[0]["gencost"], 1)
    )
    assert cost == pytest.approx(COSTS[name], rel=0.0002)
    if name == "5_pjm":
        assert run.prices.price.round(2).tolist() == [16.98, 26.38, 30, 39.94, 10]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text + "\nmpc.branch(:, 6) = 0;\n", "MATLAB"),
        (lambda text: text.replace("0.0281", "0"), r"line \d+.*reactance is 0"),
    ],
)
def test_a_matpower_file_that_cannot_be_used_is_refused(tmp_path, real_data, change, message):
    text = (real_data / "pglib/pglib_opf_case5_pjm.m").read_text()
    (tmp_path / "case.m").write_text(change(text))
    with pytest.raises(product.InputError, match=message):
        import_matpower(tmp_path / "case.m", tmp_path / "case")


@pytest.mark.slow
@pytest.mark.parametrize("security", ["none", "n-1"])
def test_prices_and_welfare_are_those_of_pypsa(tmp_path, security):
    if not (peers := ROOT / ".venv-peers/bin/python").exists():
        lacking("PyPSA's environment is not there; `make test-all` makes it")
    folders = [tmp_path / str(seed) for seed in range(5)]
    for seed, folder in enumerate(folders):
        folder.mkdir()
        for name, table in zip(("bids", "lines"), meshed(seed, 10 + 4 * seed), strict=True):
            table.to_csv(folder / f"{name}.csv", index=False)

    def solved(python, solver):
        command = [python, ROOT / "benchmarks/grid_peer.py", solver, security, *folders]
        lines = subprocess.check_output(command, text=True).splitlines()
        prices = pd.concat(
            pd.read_csv(folder / f"{solver}-prices.csv").sort_values(["period", "zone"])
            for folder in folders
        )
        welfare = [json.loads(line)["welfare"] for line in lines if line.startswith("{")]
        return welfare, prices.price.tolist()

    ours, theirs = solved(sys.executable, "gateclock"), solved(peers, "pypsa")
    assert ours[0] == pytest.approx(theirs[0], rel=1e-5)
    assert ours[1] == pytest.approx(theirs[1], abs=0.011)


@pytest.mark.slow
def test_a_week_of_rts_gmlc_runs_live_on_its_73_nodes(tmp_path, real_data):
    market = tmp_path / "rts"
    gateclock("import", "rts-gmlc", real_data / "rts-gmlc", "--nodal", "--out", market)
    run = live(tmp_path / "live", market)
    gateclock("verify", tmp_path / "live")
    gateclock("simulate", market, "--out", tmp_path / "simulated")
    assert digests(tmp_path / "live") == digests(tmp_path / "simulated")
    assert run["prices"].zone.nunique() == 73
    binding = run["constraints"].query("market == 'day_ahead'")
    rent = (
        run["ledger"].query("kind == 'energy' and account.str.startswith('operator')").amount.sum()
    )
    # Each price is rounded by at most half a cent.
    rounding = 0.005 * run["awards"].mw.sum()
    assert rent > rounding
    assert rent == pytest.approx((binding.shadow_price * binding.limit_mw).sum(), abs=rounding)
