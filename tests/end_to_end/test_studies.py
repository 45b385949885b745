import pandas as pd
import pytest

from gateclock_tools.studies import cfd, premium, revenue_support
from stack import gateclock


@pytest.mark.slow
def test_the_balancing_study_writes_its_tables_and_page(tmp_path):
    done = gateclock("study", "balancing", "--out", tmp_path)
    assert "Holds: The payments are those of Table 5. 40 of 40 are equal." in done.stdout
    assert pd.read_csv(tmp_path / "surplus.csv").two_price.tolist() == [0, 20, 68]
    assert "<script src" not in (tmp_path / "index.html").read_text().partition("</main>")[0]
    assert "not empty" in gateclock("study", "cfd", "--out", tmp_path, code=2).stderr


def test_the_cfd_study_stands_beside_the_paper_and_says_what_does_not_hold():
    study = cfd.run()
    smp, selling = study.tables["smp"], study.tables["selling_prices"]
    assert smp.ours.tolist() == smp.paper.tolist()
    assert (selling.ours_discounted - selling.paper_discounted).between(0, 0.01).all()
    assert (study.claims[0].verdict, study.claims[0].evidence) == (
        "does not hold",
        "Not for EF3, EF5.",
    )


def test_the_revenue_support_study_peaks_at_cost():
    study = revenue_support.run()
    total = study.tables["offers"].set_index("offer").total
    assert total[[550, 600, 640, 700]].tolist() == [71_000, 86_000, 56_050, -52_650]
    assert [claim.holds for claim in study.claims] == [True, True, True, False]


def test_the_premium_study_has_five_schemes_for_each_plant_and_grid():
    study = premium.run(days=2)
    table, prices = study.tables["premiums"], study.tables["daily_prices"]
    assert len(table) == 5 * 4 * 2
    fixed = table[table.scheme == "fixed"]
    assert fixed.premium.tolist() == fixed.reference.tolist()
    assert (prices["A1 without limit"] == prices["A2 without limit"]).all()
    level = prices["A2 with limit"].mean()
    monthly = table.query(
        "grid == 'with limit' and type == 'solar' and zone == 'A2' and scheme == 'month'"
    )
    assert prices["A1 with limit"].mean() < level
    assert abs(monthly.premium.item() - min(0.22955, max(0, 1.644 - level))) < 1e-5
