import json

import pytest
from typer.testing import CliRunner

import gateclock
from gateclock.domain.errors import RunError
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from gateclock_tools.cli import app
from manual import examples
from markets import received, scenario_folder
from own_contracts import assert_twins_agree, twin_market


def market_with(folder, body, **terms):
    contract = {"kind": "mine.py:Mine", "unit": "plant", "counterparty": "town"} | terms
    scenario_folder(folder, days=2, contracts={"deal": contract})
    write(folder, body)
    return folder


def write(folder, body):
    (folder / "mine.py").write_text(f"class Mine:\n    def settle(self, cycles):\n        {body}\n")


def test_own_contracts_pay_what_the_built_in_ones_do(tmp_path):
    run = gateclock.simulate(twin_market(tmp_path / "market"), out=tmp_path / "run")
    assert_twins_agree(run.ledger)
    assert run.ledger.query("contract == 'own-premium'")["flags"].str.contains("cut_short").any()
    assert json.loads((tmp_path / "run/run.json").read_text())["version"] == 3
    assert "taken as recorded" in verify(RunFolder(tmp_path / "run"))
    assert "taken as recorded" not in verify(RunFolder(tmp_path / "run"), run_code=True)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "mine.py, line 3: ZeroDivisionError"),
        ("while True: pass", "mine.py, line 3: no answer within `timeout_s`"),
        ("return cycles.price", "mine.py, line 2: `settle` returned a Series"),
        ("return float('nan')", "mine.py, line 2: `settle` returned nan"),
        ("import os; os._exit(3)", ""),
    ],
)
def test_a_failure_names_the_file_the_line_and_the_window(tmp_path, body, message):
    with pytest.raises(RunError, match=f"'deal' failed, mine.py:Mine for 2026-01-05: {message}"):
        gateclock.simulate(market_with(tmp_path / "market", body, timeout_s=0.5))


def test_a_failed_run_goes_on_with_the_mended_file(tmp_path):
    market = market_with(tmp_path / "market", "return 600 / (6 - cycles.start[0].day)")
    out = tmp_path / "run"
    with pytest.raises(RunError, match="for 2026-01-06"):
        gateclock.simulate(market, out=out)
    write(market, "return 600 if cycles.start[0].day == 5 else 70")
    done = CliRunner().invoke(app, ["resume", str(out)])
    assert done.exit_code == 0, done.output
    assert received(gateclock.open_run(out).ledger, "plant", kind="contract") == 670
    assert "6 - cycles" in (out / "scenario/mine.py.1.before").read_text()
    assert verify(RunFolder(out), run_code=True)


def test_after_a_mend_a_correction_reverses_what_was_paid(tmp_path):
    body = "return cycles.metered_mwh.sum() / (6 - cycles.start[0].day)"
    market, out = market_with(tmp_path / "market", body), tmp_path / "run"
    late = {"unit": "plant", "day": "2026-01-05", "period": 24, "delay_cycles": 3, "first_mw": 1}
    with pytest.raises(RunError, match="for 2026-01-06"):
        gateclock.simulate(market, out=out, set={"metering.late": [late]})
    write(market, "return 2 * cycles.metered_mwh.sum()")
    assert CliRunner().invoke(app, ["resume", str(out)]).exit_code == 0
    run = gateclock.open_run(out)
    metered_mwh = run.economics.query("unit == 'plant'").metered_mwh.sum()
    assert received(run.ledger, "plant", kind="contract") == pytest.approx(
        2 * metered_mwh, abs=0.01
    )
    assert verify(RunFolder(out))


def test_code_runs_only_where_it_is_asked_for(tmp_path):
    sign = tmp_path / "ran"
    market = market_with(
        tmp_path / "market", f"open({str(sign)!r}, 'w'); return cycles.price.sum()"
    )
    (market / "mine.py").write_text(f"open({str(sign)!r}, 'w')\n{(market / 'mine.py').read_text()}")
    assert CliRunner().invoke(app, ["check", str(market)]).exit_code == 0
    assert not sign.exists()
    gateclock.simulate(market, out=tmp_path / "run")
    sign.unlink()
    run = gateclock.open_run(tmp_path / "run")
    verify(RunFolder(tmp_path / "run"))
    kept = run.resettle({"imbalance.margin": 0.1})
    assert received(kept.ledger, "plant", kind="contract") == 48 * 40
    for change in ({"metering.correction_days": 2}, {"contracts.deal.window": "cycle"}):
        with pytest.raises(gateclock.InputError, match=r"'deal' pays could change.*--run-code"):
            run.resettle(change)
    assert not sign.exists()
    shorter = run.resettle({"contracts.deal.end": "2026-01-05"}, run_code=True)
    assert received(shorter.ledger, "plant", kind="contract") == 24 * 40


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("class Mine:\n    pass\n", "has no method `settle"),
        ("class Other:\n    pass\n", "has no class 'Mine'"),
        ("class Mine\n", "mine.py, line 1"),
        ("class Mine:\n    def __init__(self, rate): ...\n    settle = 0\n", "needs 'rate'"),
    ],
)
def test_check_finds_what_parsing_can(tmp_path, text, message):
    (market_with(tmp_path / "market", "return 0") / "mine.py").write_text(text)
    with pytest.raises(gateclock.InputError, match=message):
        gateclock.simulate(tmp_path / "market")


@pytest.mark.parametrize("steps", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_collar_of_the_manual(tmp_path, monkeypatch, capsys, steps):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "design").mkdir()
    code, *scripts = examples("own-contract.md", "python")
    (folder / "scenario.yaml").write_text(examples("own-contract.md", "yaml")[0])
    (folder / "collar.py").write_text(code)
    exec("\n".join(scripts[:steps]), {})
    assert capsys.readouterr().out == "".join(examples("own-contract.md", "text")[:steps])
