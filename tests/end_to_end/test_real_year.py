"""The manual's page on a real year: on a small made-up folder, and on Germany in 2019."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gateclock
from assume_folder import assume_folder
from gateclock.importers.assume import import_assume
from gateclock.spreadsheets import TableFormat
from manual import PAGES, examples


def follow_the_page(folder):
    """The figures without a markup, and those of the even weeks with the fitted one."""
    variables = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    script = "".join(examples("real-year.md", "sh"))
    subprocess.run(["sh", "-ec", script], cwd=folder, env=variables, check=True)
    [program] = examples("real-year.md", "python")
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True)
    fitted = {name: float(value) for name, value in map(str.split, printed.splitlines()[:-1])}
    co2_t = pd.read_csv(folder / "co2/results.csv").groupby("co2_price").co2_t.sum()
    assert co2_t[100] < co2_t[25]
    return pd.read_csv(folder / "compared/figures.csv").iloc[0], fitted


@pytest.mark.slow
def test_the_page_on_a_small_folder(tmp_path):
    assume_folder(tmp_path / "germany-2019", days=16)
    plain, fitted = follow_the_page(tmp_path)
    assert (plain.cycles, fitted["cycles"]) == (16 * 24, 7 * 24)
    assert fitted["mae"] < plain.mae


@pytest.mark.slow
def test_the_page_gives_its_figures_for_germany(tmp_path, real_data):
    (tmp_path / "germany-2019").symlink_to(real_data / "germany-2019")
    plain, fitted = follow_the_page(tmp_path)
    assert plain.mae <= 6.4 and fitted["mae"] <= 4.7
    page = PAGES["real-year.md"].read_text()
    for figures in (plain, fitted):
        assert f"| {figures['mae']:.1f} | {figures['rmse']:.1f} |" in page
    run = gateclock.open_run(tmp_path / "year")
    totals = run.economics.merge(run.units[["unit", "type"]]).groupby("type").sum(numeric_only=True)
    assert totals.profit["storage"] > 0
    imbalance = run.ledger.query("kind == 'imbalance' and account != 'operator:imbalance'")
    assert imbalance.quantity.abs().sum() < 0.02 * -totals.metered_mwh["demand"]


@pytest.mark.slow
def test_a_day_of_all_german_plants_as_complex_orders_has_no_price_at_the_cap(tmp_path, real_data):
    import_assume(real_data / "germany-2019", market := tmp_path / "germany", TableFormat())
    units = pd.read_csv(market / "units.csv")
    units.loc[units.min_mw.notna(), "strategy"] = "start_up"
    units.to_csv(market / "units.csv", index=False)
    run = gateclock.simulate(market, days=1, set={"start": "2019-01-16"})
    assert len(run.orders) == 257 and run.prices.price.max() < 3000
    assert run.awards.query("unit == 'demand_EOM'").mw.sum() == pytest.approx(
        -run.readings.query("unit == 'demand_EOM'").metered_mw.sum()
    )
