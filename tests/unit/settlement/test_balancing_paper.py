import pytest

import gateclock

# The paper's Table 5: (case, unit) -> (one-price, two-price). It leaves out the zeros.
TABLE_5 = {
    (1, "d1"): (-1560, -1560),
    (1, "P2"): (560, 560),
    (1, "P5"): (1000, 1000),
    (1, "d2"): (-936, -936),
    (1, "P8"): (156, 156),
    (1, "P9"): (780, 780),
    (2, "P4"): (-156, -156),
    (2, "P5"): (156, 156),
    (2, "P10"): (891, 891),
    (2, "P11"): (-165, -185),
    (2, "P8"): (-330, -330),
    (2, "P9"): (-396, -396),
    (3, "P4"): (-160, -160),
    (3, "d1"): (-1560, -1560),
    (3, "P2"): (720, 720),
    (3, "P5"): (1000, 1000),
    (3, "P10"): (891, 891),
    (3, "P11"): (-165, -185),
    (3, "d2"): (-396, -444),
    (3, "P8"): (-330, -330),
}
TABLE_3 = {"P1": 100, "P2": 80, "P3": 50, "P4": 20, "P5": 65, "d1": 260}
TABLE_3 |= {"P6": 0, "P7": 0, "P8": 90, "P9": 55, "P10": 15, "P11": 25, "d2": 240}


@pytest.mark.parametrize(
    ("column", "pricing", "surplus"), [(0, "one_price", [0, 0, 0]), (1, "two_price", [0, 20, 68])]
)
def test_every_payment_of_table_5(column, pricing, surplus):
    run = gateclock.simulate("balancing-paper", set={"imbalance.pricing": pricing})
    assert set(run["prices"].price) == {37}
    assert run["awards"].query("period == 1").set_index("unit").mw.to_dict() == TABLE_3
    assert run["flows"].mw.tolist() == [55, 0] * 3
    assert run["balancing"].price.tolist() == [40, 39, 39, 33, 40, 33]
    ledger = run["ledger"].query("kind in ('balancing', 'imbalance')")
    paid = ledger[ledger.account == "participant:" + ledger.unit].groupby(["period", "unit"]).amount
    assert paid.sum().to_dict() == {key: both[column] for key, both in TABLE_5.items()}
    kept = ledger.query("account == 'operator:imbalance'").groupby("period").amount.sum()
    assert kept.tolist() == surplus
