"""Built-in contracts written again as contracts of one's own, and a market that has both."""

from markets import SMALL, scenario_folder

CODE = """class Tariff:
    def __init__(self, price):
        self.price = price

    def settle(self, cycles):
        return ((self.price - cycles.price) * cycles.metered_mwh).sum()


class Premium:
    def __init__(self, reference, floor, cap):
        self.reference, self.floor, self.cap = reference, floor, cap

    def settle(self, cycles):
        level = cycles.price.mean()
        premium = max(min(max(self.reference, self.floor - level), self.cap - level), 0)
        return premium * cycles.metered_mwh.sum()


class Cfd:
    def __init__(self, price, mw):
        self.price, self.mw = price, mw

    def settle(self, cycles):
        return ((self.price - cycles.price) * self.mw * cycles.hours).sum()
"""
TERMS = {
    "tariff": ("cycle", {"price": 55.5}),
    "premium": ("month", {"reference": 10, "floor": 80, "cap": 95}),
    "cfd": ("day", {"price": 52, "mw": 7}),
}
WIND = {"zone": "z", "type": "wind", "capacity_mw": 50, "forecast": 30, "error": 0.2}


def twin_market(folder, **changes):
    """Three days around a month's end. Each contract `NAME` has a twin `own-NAME`."""
    units = SMALL["units"] | {"peak": {"zone": "z", "capacity_mw": 100, "price": 90}}
    units["town"] = units["town"] | {"forecast": {"daily": [150, 330]}}
    contracts = {}
    for name, (window, terms) in TERMS.items():
        units[name] = WIND
        payer = {"counterparty": "support:fund"}
        contracts[name] = {"kind": name, "unit": name} | terms | (payer if name == "cfd" else {})
        own = {"kind": f"mine.py:{name.title()}", "window": window, "options": terms}
        contracts[f"own-{name}"] = {"unit": name} | own | payer
    keys = {"start": "2026-01-30", "days": 3, "units": units, "contracts": contracts}
    revised = {"day": "2026-01-31", "period": 23, "delay_cycles": 5, "first_mw": 1}
    keys["metering"] = {"late_share": 0.2, "late": [revised | {"unit": name} for name in TERMS]}
    scenario_folder(folder, **keys | changes)
    (folder / "mine.py").write_text(CODE)
    return folder


def assert_twins_agree(ledger):
    """The built-in ones round each of 72 cycles to a cent."""
    owners = ledger[ledger.account.str.startswith("participant:")]
    paid = owners.groupby("contract").amount.sum()
    for name in TERMS:
        assert abs(paid[name]) > 1000
        assert abs(paid[f"own-{name}"] - paid[name]) <= 72 * 0.005
    assert owners.query("kind == 'contract'")["flags"].str.contains("reversal").any()
