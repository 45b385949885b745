import pandas as pd
import pytest

from stack import free_port, gateclock

BIDS = """unit,zone,period,side,price,mw
=cmd,NO,1,sell,10,100
NA,NA,1,sell,50,100
town,NA,1,buy,90,80
"""


def test_clear_reads_tables_and_keeps_names_as_text(tmp_path):
    (tmp_path / "bids.csv").write_text(BIDS)
    (tmp_path / "links.csv").write_text("from,to,mw\nNO,NA,30\n")
    done = gateclock("clear", "bids.csv", "--links", "links.csv", "--out", "out", cwd=tmp_path)
    assert done.stdout == "period,zone,price,status\n1,NA,50.0,cleared\n1,NO,10.0,cleared\n"
    assert (tmp_path / "out/flows.csv").read_text() == "period,from,to,mw\n1,NO,NA,30.0\n"
    assert "1,NO,'=cmd,sell,30.0" in (tmp_path / "out/awards.csv").read_text()


def test_clear_takes_a_scenario_and_flags_override_it(tmp_path):
    gateclock("clear", "balancing-paper", "--tie-rule", "pro_rata", "--out", tmp_path)
    awards = pd.read_csv(tmp_path / "awards.csv").query("period == 1").set_index("unit").mw
    assert (awards["P2"], awards["P9"]) == (56.842, 78.158)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run vietnan", "did you mean 'vietnam'?"),
        ("run --speed fast", "--speed"),
        ("run --days 0", "--days"),
        ("run --set imbalance.pricing=three", "two_price"),
        ("run --out taken", "exists and is not empty"),
        ("run --redis redis://:hidden@127.0.0.1:{port}", "redis://127.0.0.1:{port}"),
        ("run --redis nowhere", "redis://localhost:6379"),
        ("clear taken/bids.csv", "line 3"),
        ("export taken --out csv", "not a run folder"),
        ("soak --duration 4 --fault kill:redis", "leaves no time for a fault"),
        ("soak --max-recovery-s 1", "add a --fault"),
        ("soak --max-rate 9", "add --ramp"),
        ("speed taken max", "only `run` takes max"),
        ("service clerk --redis x", "did you mean 'clock'?"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(tmp_path, arguments, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/bids.csv").write_text(BIDS.replace("50", "fifty"))
    port = free_port()
    done = gateclock(*arguments.format(port=port).split(), code=2, cwd=tmp_path)
    assert message.format(port=port) in done.stderr
    assert "hidden" not in done.stderr
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["bids.csv", "taken"]
