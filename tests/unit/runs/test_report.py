"""The report and the summary say what happened."""

import json
import re

from typer.testing import CliRunner

import gateclock
from gateclock.reports.report import write_report
from gateclock.runs.folder import RunFolder
from gateclock_tools.cli import app
from markets import STEADY, scenario_folder


def report(tmp_path, scenario, **settings):
    """The page's text, and its plots by their titles."""
    gateclock.simulate(scenario, set=settings, out=tmp_path / "run")
    page = write_report(RunFolder(tmp_path / "run"), tmp_path / "r.html").read_text()
    found = re.findall(r'<h2>([^<:]*)[^<]*</h2><div class="plot"></div><script[^>]*>(.*?)</', page)
    return page, {title: json.loads(text) for title, text in found}


def test_the_mix_is_the_meters_and_one_price_has_no_colour_scale(tmp_path):
    page, plots = report(tmp_path, "grid")
    assert "<main>\n<section><h2>What happened" in page
    assert "The power came from coal 52% and gas 48%." in page
    mix = plots["Generation by technology, as metered"]["data"]
    assert {trace["name"]: max(trace["y"]) for trace in mix} == {"coal": 150, "gas": 180}
    assert "colorbar" not in json.dumps(plots["The grid, when its limits mattered most"])


def test_a_spike_is_marked_at_the_edge_and_its_outage_is_named(tmp_path):
    page, plots = report(tmp_path, "europe", **{"units.south-nuclear.outage_rate": 1})
    prices = plots["Day-ahead and balancing prices"]
    assert prices["layout"]["yaxis"]["range"][1] < 200
    assert prices["data"][-1]["name"] == "beyond the axis, up to 4,000"
    [shade, *_] = plots["Generation by technology, as metered"]["layout"]["shapes"]
    assert shade["label"]["text"].startswith("outage")
    assert " went out at " in page
    curves = plots["Supply and demand at the highest price"]
    low, high = curves["layout"]["yaxis"]["range"]
    assert -50 < low < high < 300
    assert {"hydro", "wind"} <= {trace["name"] for trace in curves["data"]}


def test_a_long_run_is_drawn_by_the_day(tmp_path):
    _, plots = report(tmp_path, scenario_folder(tmp_path / "m", units=STEADY, cycles=30 * 24))
    assert {len(trace["x"]) for trace in plots["Day-ahead and balancing prices"]["data"]} == {30}


def test_the_summary_fits_a_screen_and_the_rest_comes_on_request(tmp_path):
    out = str(tmp_path / "run")
    short = CliRunner().invoke(app, ["simulate", "europe", "--out", out]).stdout
    assert len(short.splitlines()) <= 26
    full = CliRunner().invoke(app, ["summary", out]).stdout
    assert "MW and hour" in full
    assert "Profit by type" in full


def test_no_line_of_the_help_is_cut_off():
    assert "..." not in CliRunner().invoke(app, ["--help"]).stdout.partition("Commands:")[2]
