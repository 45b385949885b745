"""The manual's examples. Those that need a server are run by the end-to-end tests."""

import os
import re
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import gateclock
from gateclock.economics.tables import DERIVED
from gateclock.loading import load_scenario
from gateclock.loading.document import parse_yaml
from gateclock.loading.draft import Draft
from gateclock.loading.spelling import respell
from gateclock.markets.catalog import KINDS
from gateclock.reports.report import write_report
from gateclock.reports.tables_page import tables_page
from gateclock.runs.folder import RunFolder
from gateclock.runs.tables.catalog import TABLES
from gateclock.runs.verify import verify
from gateclock_tools.cli import app
from manual import FENCED, PAGES, ROOT, examples
from markets import SMALL, received, scenario_folder

# How many blocks of a page and language some test runs. Any other must be labelled a fragment.
RUN_BY_TESTS = {
    ("analysis.md", "python"): 2,
    ("clearing.md", "python"): 1,
    ("commands.md", "python"): 1,
    ("commitment.md", "python"): 1,
    ("contributing.md", "python"): 3,  # test_contributing.py
    ("example.md", "python"): 1,
    ("example.md", "yaml"): 1,
    ("files.md", "yaml"): 2,
    ("grid.md", "python"): 2,
    ("learning.md", "python"): 2,  # test_learning.py
    ("learning.md", "yaml"): 2,  # test_learning.py
    ("market-rules.md", "sh"): 1,
    ("new-market.md", "python"): 2,
    ("new-market.md", "yaml"): 1,
    ("operations.md", "nginx"): 1,  # test_proxy.py
    ("operations.md", "sh"): 1,  # test_one_engine.py
    ("own-contract.md", "python"): 3,  # test_own_contract.py
    ("own-contract.md", "yaml"): 1,  # test_own_contract.py
    ("participants.md", "python"): 2,  # test_api_programs.py
    ("participants.md", "sh"): 1,  # test_api.py
    ("plants.md", "python"): 1,
    ("plants.md", "yaml"): 1,
    ("python.md", "pycon"): 16,  # test_reference.py
    ("real-year.md", "python"): 1,  # test_real_year.py
    ("real-year.md", "sh"): 2,  # test_real_year.py
    ("results.md", "python"): 1,
    ("strategies.md", "python"): 2,
    ("strategies.md", "yaml"): 1,
    ("traders.md", "python"): 1,
    ("traders.md", "yaml"): 1,
    ("tutorial.md", "sh"): 5,  # test_new_user.py
}


def fragments(language):
    return [text for page in PAGES for text in examples(page, f"{language} fragment")]


def test_every_example_is_run_or_is_labelled_a_fragment():
    others = ("text", "csv", "json", "sh fragment", "yaml fragment")
    found = Counter()
    for name, page in PAGES.items():
        found.update((name, label) for label, _ in FENCED.findall(page.read_text()))
        prose = FENCED.sub("", page.read_text())
        assert not re.search(r"\n\n {4}\S", prose), f"{name}: put a fence around indented code"
    assert {key: count for key, count in found.items() if key[1] not in others} == RUN_BY_TESTS


@pytest.mark.parametrize("text", fragments("yaml"))
def test_a_yaml_fragment_has_only_keys_and_choices_that_exist(text):
    draft = Draft("fragment", parse_yaml(text).value)
    respell(draft)
    assert not draft.problems


@pytest.mark.parametrize("text", fragments("sh"))
def test_a_shell_fragment_has_only_commands_and_flags_that_exist(text):
    for line in text.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
        elif program == "gateclock":
            command = typer.main.get_command(app)
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            command.make_context(program, words)
    subprocess.run(["sh", "-nc", text], check=True)


def test_a_json_example_is_a_valid_bid():
    for text in (text for page in PAGES for text in examples(page, "json")):
        assert gateclock.Bid.model_validate_json(text).unit


def test_the_example_of_a_strategy(tmp_path):
    (tmp_path / "scenario.yaml").write_text(examples("strategies.md", "yaml")[0])
    (tmp_path / "mine.py").write_text(examples("strategies.md", "python")[0])
    run = gateclock.simulate(tmp_path, set={"cycles": 1, "units.town.forecast": 190})
    assert run.awards.query("unit == 'plant'").mw.tolist() == [180]


def test_the_examples_of_files(tmp_path):
    units, plants, load = examples("files.md", "csv")
    (tmp_path / "units.csv").write_text(units)
    (tmp_path / "load.csv").write_text(load)
    (tmp_path / "plants.csv").write_text(plants)
    (tmp_path / "scenario.yaml").write_text(examples("files.md", "yaml")[0])
    assert load_scenario(tmp_path).scenario.units["Quay"].type == "gas"
    (tmp_path / "scenario.yaml").write_text(examples("files.md", "yaml")[1])
    shown = CliRunner().invoke(app, ["check", str(tmp_path)]).output
    assert shown.startswith(examples("files.md", "text")[0])
    listed = load_scenario(tmp_path, settings=["units=units.csv", "units.plant.price=60"])
    plant, town = listed.scenario.units.values()
    assert (plant.price.value, plant.flexibility.up_mw, town.forecast.daily) == (60, 40, [80, 120])


def test_the_examples_of_clearing_and_of_results(tmp_path, monkeypatch, capsys):
    exec(examples("clearing.md", "python")[0], {})
    assert capsys.readouterr().out == "[40.0, 90.0]\n"
    monkeypatch.chdir(tmp_path)
    gateclock.simulate("balancing-paper", out="runs/first")
    exec(examples("results.md", "python")[0], {})
    assert "[6 rows" in capsys.readouterr().out


@pytest.mark.slow
def test_from_a_question_to_a_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("analysis.md", "python")[:2]), names := {})
    paid = names["city"].groupby(names["strike"]).paid_per_mwh.mean().tolist()
    assert paid[0] < paid[1] < paid[2]
    assert "paid_per_mwh" in (tmp_path / "strike.html").read_text()


def test_the_example_of_match(tmp_path):
    variables = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    script = examples("market-rules.md", "sh")[0]
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=variables, check=True)
    assert (tmp_path / "matched/trades.csv").read_text() == examples("market-rules.md", "text")[0]


@pytest.mark.parametrize(
    ("page", "folder"), [("example.md", "hour"), ("plants.md", "market"), ("traders.md", "market")]
)
def test_a_worked_example_prints_what_its_page_says(tmp_path, monkeypatch, capsys, page, folder):
    monkeypatch.chdir(tmp_path)
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "scenario.yaml").write_text(examples(page, "yaml")[0])
    exec(examples(page, "python")[0], {})
    assert capsys.readouterr().out == examples(page, "text")[0]


def test_a_new_kind_of_market_needs_one_class_and_one_line(tmp_path, monkeypatch):
    exec(examples("new-market.md", "python")[0], names := {"__name__": "hour_ahead"})
    monkeypatch.setitem(KINDS, "hour_ahead", names["HourAhead"])
    bids = {"plant": [{"buy": [[3, 35, 10]]}], "spare": [{"sell": [[3, 20, 50]]}]}
    units = SMALL["units"] | {"spare": {"zone": "z"}}
    market = scenario_folder(
        tmp_path / "m", units=units, markets={"ha": {"kind": "hour_ahead", "replayed": bids}}
    )
    run = gateclock.simulate(market, out=tmp_path / "run")
    assert set(run.trades.auction) == {"ha-2026-01-05-3"}
    assert received(run.ledger, "spare") == 10 * 20
    assert verify(RunFolder(tmp_path / "run"))


def test_a_product_of_ones_own_moves_no_energy_and_is_settled_and_reported(tmp_path, monkeypatch):
    exec(examples("new-market.md", "python")[1], names := {"__name__": "certificates"})
    monkeypatch.setitem(KINDS, "certificates", names["Certificates"])
    (file := tmp_path / "scenario.yaml").write_text(examples("new-market.md", "yaml")[0])
    run, folder = gateclock.simulate(file, out=tmp_path / "run"), RunFolder(tmp_path / "run")
    assert run.trades[["unit", "product", "mw", "price"]].to_numpy().tolist() == [
        ["wind", "certificate", 10, 4],
        ["town", "certificate", -10, 4],
    ]
    assert set(run.ledger.kind) == {"energy", "certificate"}
    assert received(run.ledger, "wind", kind="certificate") == 40
    assert run.economics.revenue.tolist() == [40, -40]
    without = gateclock.simulate(file, set={"markets": {}})
    assert run.readings.equals(without.readings) and run.balancing.equals(without.balancing)
    assert verify(folder)
    assert run.resettle({}).ledger.equals(run.ledger)
    page = write_report(folder, tmp_path / "report.html").read_text()
    assert "<td>Certificates green certificate, z</td><td>certificate</td>" in page
    assert "Traded after the day-ahead auction" not in page
    dear = gateclock.simulate(file, set={"markets.green.replayed.town": [{"buy": [[1, 51, 1]]}]})
    assert "above the cap of 50" in dear.bids.query("status == 'invalid'").reason.item()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("start_us - 300", "start_us + 180", "must close by the start of its first cycle"),
        ("start_us - 300", "start_us - 400", "must open before it closes"),
        ('Product("certificate"', 'Product("imbalance"', "has the kind 'imbalance' already"),
        ('Product("certificate"', 'Product("my permit"', "is no name for a product"),
        ("cap=50", "cap=1e13", "the product's cap"),
        ("floor=0", "floor=60", "floor must be below its cap"),
    ],
)
def test_a_faulty_kind_of_market_is_refused(tmp_path, monkeypatch, old, new, message):
    exec(examples("new-market.md", "python")[1].replace(old, new), names := {"__name__": "own"})
    monkeypatch.setitem(KINDS, "certificates", names["Certificates"])
    with pytest.raises(gateclock.InputError, match=message):
        load_scenario(scenario_folder(tmp_path / "m", markets={"green": {"kind": "certificates"}}))


def test_the_page_of_tables_is_that_of_their_declarations():
    assert PAGES["tables.md"].read_text() == tables_page(), (
        "run: gateclock schema --tables > docs/tables.md"
    )
    for name, table in gateclock.simulate("grid").items():
        declared = TABLES[name] if name in TABLES else DERIVED[name]
        assert list(table.columns) == [column.name for column in declared.columns]


def test_every_link_between_pages_has_its_target():
    for page in PAGES.values():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
                anchors = {
                    re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
                }
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_the_example_of_commitment(capsys):
    exec(examples("commitment.md", "python")[0], {})
    assert capsys.readouterr().out == examples("commitment.md", "text")[0]


def test_the_example_of_simulate(capsys):
    exec(examples("commands.md", "python")[0], {})
    assert re.search(r"north +\d+\.\d+\nsouth +\d+\.\d+", capsys.readouterr().out)


def test_the_examples_of_the_grid(capsys):
    for code, printed in zip(
        examples("grid.md", "python"), examples("grid.md", "text"), strict=True
    ):
        exec(code, {})
        assert capsys.readouterr().out == printed
