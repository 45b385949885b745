import io

import pandas as pd
import pytest

from markets import SMALL, received, scenario_folder
from stack import exported, gateclock, ledger_csv, live

PREMIUM = {"kind": "premium", "unit": "farm", "reference": 10, "floor": 60}


@pytest.mark.slow
def test_a_run_across_a_months_end_closes_each_window_once_and_settles_again(tmp_path):
    folder = scenario_folder(
        tmp_path / "market",
        start="2026-01-30",
        days=4,
        units=SMALL["units"] | {"farm": {"zone": "z", "forecast": 10}},
        contracts={each: PREMIUM | {"window": each} for each in ("day", "week", "month")},
        metering={
            "correction_days": 1,
            "late": [
                {
                    "unit": "town",
                    "day": "2026-02-01",
                    "period": 1,
                    "first_mw": 1,
                    "delay_cycles": 46,
                }
            ],
        },
    )
    ledger = live(tmp_path / "run", folder)["ledger"]
    closings = ledger[ledger.period.isna() & (ledger.account == "participant:farm")]
    a_day = 24 * 10 * (60 - 40 - 10)
    assert sorted(closings[["contract", "day", "amount"]].itertuples(index=False, name=None)) == [
        *(("day", day, a_day) for day in ("2026-01-30", "2026-01-31", "2026-02-01", "2026-02-02")),
        ("month", "2026-01-31", 2 * a_day),
        ("month", "2026-02-02", 2 * a_day),
        ("week", "2026-02-01", 3 * a_day),
        ("week", "2026-02-02", a_day),
    ]
    assert ((closings["flags"] == "cut_short") == (closings.contract != "day")).all()

    span = ("--from", "2026-02-01", "--to", "2026-02-01")
    lines = pd.read_csv(
        io.StringIO(gateclock("statement", tmp_path / "run", "town", *span, "--csv").stdout)
    )
    assert round(lines.amount.sum(), 2) == received(ledger, "town", day="2026-02-01")
    assert lines["flags"].dropna().tolist() == ["reversal correction", "correction"]
    assert ((lines.quantity * lines.rate + lines.offset - lines.amount).abs() < 0.00501).all()
    assert "award x day-ahead price" in gateclock("statement", tmp_path / "run", "farm").stdout

    assert (
        "No account gains"
        in gateclock("resettle", tmp_path / "run", "--out", tmp_path / "same").stdout
    )
    assert ledger_csv(tmp_path / "same") == ledger_csv(tmp_path / "run")
    change = ("--set", "contracts.week.floor=61", "--out", tmp_path / "more")
    gains = gateclock("resettle", tmp_path / "run", *change).stdout.splitlines()
    assert [(line.split()[0], line.split()[-1]) for line in gains[2:4]] == [
        ("participant:farm", "960.00"),
        ("support:renewables", "-960.00"),
    ]
    assert received(exported(tmp_path / "more")["ledger"], "farm") == received(ledger, "farm") + 960
