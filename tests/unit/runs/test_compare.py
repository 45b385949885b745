"""A run's prices against real ones."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import gateclock
from gateclock_tools.cli import app
from markets import SMALL, scenario_folder

HOURS = pd.date_range("2026-01-05", periods=48, freq="h", name="time")
# The run gives 10 until noon and then 30.
REAL = pd.Series(([6] * 12 + [38] * 12) * 2, HOURS, dtype=float, name="price")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    units = SMALL["units"] | {"plant": SMALL["units"]["plant"] | {"price": {"daily": [10, 30]}}}
    keys = {"units": units, "days": 2, "start": "2026-01-05", "timezone": "Europe/Berlin"}
    market = scenario_folder(tmp_path_factory.mktemp("compare") / "market", **keys)
    gateclock.simulate(market, out=market.with_name("run"))
    return market.with_name("run")


@pytest.mark.parametrize(
    "real",
    [
        REAL,
        REAL[::-1],
        REAL.tz_localize("Europe/Berlin").tz_convert("Asia/Tokyo"),
        REAL.reindex(pd.date_range(HOURS[0], periods=192, freq="15min"), method="ffill"),
        REAL[::12],
    ],
)
def test_the_figures_do_not_depend_on_the_order_zone_or_step(folder, real):
    found = gateclock.open_run(folder).compare(real)
    names = ["mae", "rmse", "bias", "correlation", "cycles", "simulated_std", "real_std"]
    assert found[names].tolist() == pytest.approx([6, 40**0.5, -2, 1, 48, 10, 16])


@pytest.mark.parametrize(
    ("real", "zone", "message"),
    [
        (REAL.shift(9, "D"), None, "no real price is for a cycle"),
        (REAL.reset_index(drop=True), None, "times as its index"),
        (pd.concat([REAL, REAL]), None, "twice"),
        (REAL, "y", "has no zone 'y'"),
    ],
)
def test_prices_that_cannot_be_compared_are_refused(folder, real, zone, message):
    with pytest.raises(gateclock.InputError, match=message):
        gateclock.open_run(folder).compare(real, zone)


def test_a_utc_day_that_is_written_with_offsets_is_not_taken_for_ends(tmp_path):
    market = scenario_folder(tmp_path / "m", start="2026-01-05", timezone="UTC", days=2)
    gateclock.simulate(market, out=tmp_path / "run")
    REAL.tz_localize("UTC").tz_convert("Europe/Berlin").to_csv(tmp_path / "real.csv")
    run, file, out = (str(tmp_path / name) for name in ("run", "real.csv", "out"))
    CliRunner().invoke(app, ["compare", run, file, "--out", out])
    assert pd.read_csv(tmp_path / "out/compared.csv").real.tolist() == REAL.tolist()


def test_the_command_reads_a_saved_table_and_says_which_days_it_lacks(folder, tmp_path):
    file, out = tmp_path / "real.csv", tmp_path / "out"
    (REAL[:30] / 10).rename("Preis").to_csv(file, sep=";", decimal=",")
    words = ["compare", str(folder), str(file), "--unit", "ct/kWh", "--out", str(out)]
    for _ in range(2):
        done = CliRunner().invoke(app, words)
        assert done.exit_code == 0, done.output
    assert "1 of 2 days are left out" in done.stderr
    assert pd.read_csv(out / "figures.csv")[["mae", "cycles"]].iloc[0].tolist() == [6, 24]
    assert "The mean day" in (out / "index.html").read_text()
