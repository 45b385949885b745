import json

import pandas as pd
import pytest

from gateclock_tools.soak.audit import audit
from gateclock_tools.soak.ramp import MOST_TRIALS, highest_rate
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
    assert all(
        0 <= each["p50"] <= each["p99"] <= each["max"] for each in report["latency_ms"].values()
    )
    assert {"redis", "clock", "balancing-1"} <= {
        name for each in report["samples"] for name in each["memory_mb"]
    }
    assert "Audit: every accepted bid" in done.stdout
    assert "Gate lag" in (tmp_path / "soak/report.html").read_text()


def test_a_missed_threshold_sets_the_exit_code_on_the_users_server(tmp_path, redis_url):
    flags = ("--market", "day-ahead", "--participants", 6, "--gates", 1, "--gate-every", 1)
    done = gateclock(
        "soak", *flags, "--max-publish-ms", 0, "--redis", redis_url, code=1, cwd=tmp_path
    )
    assert "publish p99 is" in done.stderr
    refused = gateclock("soak", "--fault", "kill:redis", "--redis", redis_url, code=2, cwd=tmp_path)
    assert "use the embedded server" in refused.stderr


@pytest.mark.slow
def test_a_ramp_stops_at_its_bound(tmp_path):
    flags = "--ramp --rate 20 --max-rate 40 --gates 2 --gate-every 0.5 --max-receipt-ms 60000"
    assert (
        "is 40 bids a second"
        in gateclock("soak", *flags.split(), "--out", tmp_path / "ramp").stdout
    )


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
