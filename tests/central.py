"""Plants and readers that the tests of central commitment share."""

from markets import received

OFF = {"initial_mw": 0}
BASE = {"capacity_mw": 100, "price": 10}
PEAKER = {"capacity_mw": 50, "min_mw": 20, "price": 40, "start_cost": 1000} | OFF
UNNEEDED = {"capacity_mw": 100, "min_mw": 50, "price": 50, "start_cost": 1000} | OFF
CHEAP = {"capacity_mw": 200, "price": 20}


def mw(run, unit, column="mw"):
    return run.commitment.query("unit == @unit")[column].tolist()


def whole(run, unit):
    return received(run.ledger, unit, kind="make_whole")


def metered(run, unit):
    return run.readings.query("unit == @unit").metered_mw.tolist()
