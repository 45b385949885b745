"""The manual's examples that need no server."""

import re
from pathlib import Path

import gateclock
from gateclock.markets.catalog import KINDS
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import SMALL, received, scenario_folder

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)


def test_the_worked_example_prints_its_ledger(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hour").mkdir()
    (tmp_path / "hour/scenario.yaml").write_text(blocks("example.md", "yaml")[0])
    exec(blocks("example.md", "python")[0], {})
    assert capsys.readouterr().out == blocks("example.md", "text")[0]


def test_a_new_kind_of_market_needs_one_class_and_one_line(tmp_path, monkeypatch):
    exec(blocks("new-market.md", "python")[0], names := {"__name__": "hour_ahead"})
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


def test_every_link_between_pages_has_its_target():
    for page in (*DOCS.glob("*.md"), DOCS.parent / "README.md"):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
                anchors = {
                    re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
                }
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_the_example_of_simulate(capsys):
    exec(blocks("commands.md", "python")[0], {})
    assert re.search(r"north +\d+\.\d+\nsouth +\d+\.\d+", capsys.readouterr().out)
