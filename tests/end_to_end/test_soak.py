import json

import pandas as pd
import pytest

import gateclock as product
from gateclock_tools.soak.audit import audit
from gateclock_tools.soak.bottleneck import bottleneck
from gateclock_tools.soak.ramp import MOST_TRIALS, highest_rate
from gateclock_tools.soak.traders import Heard, read_heard
from stack import gateclock


@pytest.mark.slow
def test_a_rush_with_faults_loses_nothing(tmp_path):
    faults = "kill:redis,freeze:clock,drop,lose-replies,malformed,hang"
    load = "--participants 20 --rate 100 --arrivals rush --gate-every 0.6 --gates 40 --workers 2"
    flags = f"{load} --fault {faults} --fault-every 0.2 --job-timeout 2"
    done = gateclock("soak", *flags.split(), "--out", tmp_path / "soak")
    report = json.loads((tmp_path / "soak/report.json").read_text())
    assert {each["fault"] for each in report["faults"]} == set(faults.split(","))
    assert report["bids"]["accepted"] + report["bids"]["late"] == report["bids"]["due"] == 40 * 60
    assert report["late"]["on_purpose"] == 40 * 20
    assert report["late"]["missed"] == report["bids"]["late"] - 40 * 20
    receipts, lags = report["latency_ms"]["receipt"], report["latency_ms"]["gate_lag"]
    assert 0 <= receipts["p50"] <= receipts["p99"] <= receipts["max"]
    assert (receipts["samples"], lags["samples"], lags["p99"]) == (2400, 40, None)
    assert "fault" in {gate["cause"] for gate in report["slow_gates"]}
    assert {"redis", "clock", "balancing-1"} <= {
        name for each in report["samples"] for name in each["memory_mb"]
    }
    assert "Audit: every accepted bid" in done.stdout
    assert "Gate lag" in (tmp_path / "soak/report.html").read_text()


@pytest.mark.slow
def test_a_missed_threshold_sets_the_exit_code_on_the_users_server(tmp_path, redis_url):
    flags = ("--market", "day-ahead", "--participants", 6, "--gates", 1, "--gate-every", 1)
    done = gateclock(
        "soak", *flags, "--max-publish-ms", 0, "--redis", redis_url, code=1, cwd=tmp_path
    )
    assert "the worst publish is" in done.stderr
    refused = gateclock("soak", "--fault", "kill:redis", "--redis", redis_url, code=2, cwd=tmp_path)
    assert "use the embedded server" in refused.stderr


@pytest.mark.slow
def test_a_ramp_stops_at_its_bound(tmp_path):
    flags = "--ramp --rate 20 --max-rate 40 --gates 2 --gate-every 0.5 --max-receipt-ms 60000"
    done = gateclock("soak", *flags.split(), "--out", tmp_path / "ramp")
    assert "No limit was found: every rate up to 40 bids a second passed" in done.stdout


@pytest.mark.slow
def test_a_ramp_over_http_says_which_threshold_broke(tmp_path):
    """One token may send 5 bids a second, and 10 at once."""
    flags = "--via http --participants 1 --senders 1 --http-limit token-rate=5 --ramp --rate 4"
    flags += " --gates 1 --gate-every 3 --max-missed 1"
    done = gateclock("soak", *flags.split(), "--out", tmp_path / "ramp")
    ramp = json.loads((tmp_path / "ramp/report.json").read_text())
    assert ramp["limit_found"]
    assert ramp["highest_rate"] < 12
    assert "due in time were refused as late, over 1." in done.stdout.splitlines()[-1]


@pytest.mark.slow
def test_a_scenario_of_ones_own_takes_bids_over_http_in_each_of_its_markets(tmp_path):
    flags = "--via http --participants 6 --rate 20 --gate-every 0.1 --duration 8 --min-rate 1000"
    done = gateclock("soak", "europe", *flags.split(), "--out", tmp_path / "soak", code=1)
    report = json.loads((tmp_path / "soak/report.json").read_text())
    [failure] = report["failures"]
    assert failure.startswith("the achieved rate is") and failure in done.stderr
    sent = product.open_run(tmp_path / "soak/run").bids.query("unit.str.startswith('soak-')")
    markets = {auction.partition("-")[0] for auction in sent.auction}
    assert markets >= {"reserve", "da", "ida1", "ida2", "xbid", "bal"}
    refused = gateclock("soak", "europe", "--market", "xbd", code=2, cwd=tmp_path)
    assert "did you mean 'xbid'" in refused.stderr


@pytest.mark.parametrize("limit", [0, 30, 100, 777, 9000])
def test_a_ramp_comes_close_to_the_limit_from_below(limit):
    tried = []
    found = highest_rate(lambda rate: tried.append(rate) or rate <= limit, 100, 50_000)
    assert len(tried) <= MOST_TRIALS
    assert limit / 1.15 <= found <= limit if limit else found is None


RECEIPTS = pd.DataFrame(
    [
        ("a", "u", "1", "accepted", 1, -1),
        ("a", "u", "2", "accepted", 2, -0.5),
        ("a", "u", "3", "late", 11, 0.1),
    ],
    columns=["auction", "unit", "id", "answer", "market_us", "sent_after_s"],
)
BIDS = RECEIPTS[["auction", "unit", "id"]].assign(status=["replaced", "used", "late"])


@pytest.mark.parametrize(
    ("receipts", "bids", "finding"),
    [
        (RECEIPTS, BIDS.drop(0), "accepted bids are not in their auction, such as a, u, 1"),
        (RECEIPTS, BIDS.iloc[[0, 1, 1, 2]], "twice"),
        (RECEIPTS, BIDS.assign(status=["used", "replaced", "late"]), "used though replaced"),
        (RECEIPTS, BIDS.assign(status=["replaced", "replaced", "used"]), "though not accepted"),
        (RECEIPTS.drop(0), BIDS, "nobody sent them"),
        (RECEIPTS.assign(market_us=[1, 10, 11]), BIDS, "after the deadline"),
        (RECEIPTS.assign(sent_after_s=[-1, 0.01, 0.1]), BIDS, "after the deadline"),
    ],
)
def test_the_audit_fails_when_a_bid_is_removed_or_altered(receipts, bids, finding):
    assert audit(RECEIPTS, BIDS, {"a": 10}) == []
    assert finding in audit(receipts, bids, {"a": 10})[0]


def test_the_audit_passes_when_no_bid_got_in():
    assert audit(RECEIPTS.tail(1), BIDS.tail(1), {"a": 10}) == []


@pytest.mark.slow
def test_traders_hear_every_event_and_bid_in_every_gate_through_a_restart(tmp_path):
    flags = "--traders 60 --gates 8 --gate-every 2 --fault kill:web --fault-every 4"
    done = gateclock("soak", *flags.split(), "--out", tmp_path / "soak")
    report = json.loads((tmp_path / "soak/report.json").read_text())
    assert report["bids"]["due"] == 60 * 9
    assert report["events"]["lost"] == 0
    assert report["events"]["heard"] > 60 * 9 * 3
    assert {report["latency_ms"][f"{what}_heard"]["samples"] for what in ("opening", "result")} == {
        540
    }
    assert len(product.open_run(tmp_path / "soak/run").scenario["units"]) == 63
    assert "0 lost" in done.stdout
    assert "leave out" in gateclock("soak", "--traders", 5, "--rate", 5, code=2).stderr


def test_an_event_that_one_trader_did_not_hear_is_counted(tmp_path):
    for number, counts in enumerate(([7, 7], [7, 5])):
        (tmp_path / f"{number}.heard").write_text(Heard(events=counts).model_dump_json())
    assert read_heard(tmp_path).lost == 2


@pytest.mark.parametrize(
    ("waited_s", "answer_ms", "cores", "verdict"),
    [
        (0.001, 300, {"sender-0": 0.9}, None),
        (1, 2, {"sender-0": 0.95, "web": 0.4}, "senders"),
        (1, 2, {"sender-0": 0.2, "web": 0.3}, "connections"),
        (1, 2, {"sender-0": 0.2, "web": 0.95}, "market"),
        (1, 300, {"sender-0": 0.2, "web": 0.3}, "market"),
        (1, 2, {"sender-0": 0.6, "web": 0.7, "redis": 0.6}, "host"),
    ],
)
def test_the_report_says_who_was_the_limit(waited_s, answer_ms, cores, verdict):
    row = {
        "due_after_s": -5,
        "sent_after_s": waited_s - 5,
        "latency_ms": waited_s * 1000 + answer_ms,
    }
    assert bottleneck(pd.DataFrame([row] * 9), [{"cores": cores}] * 4, cores=2) == verdict
