"""Seeded scenarios that mix every feature, since faults lie where features meet."""

from random import Random

PRICES = [-3.33, 0, 12.5, 17.01, 40, 40, 55.55, 99.99]
LAYOUTS = ["one zone", "links", "links", "nodal", "nodal n-1", "domain", "redispatch", "pool"]
ZONES = ["a", "b", "c"]
COLLAR = """class Collar:
    def settle(self, cycles):
        return ((cycles.price.clip(30, 60) - cycles.price) * cycles.metered_mwh).sum()
"""
FIRM = """class Firm:
    def bid_all(self, outlooks):
        return {name: {"sell": seen.sell} for name, seen in list(outlooks.items())[::-1][:2]}

    def bid_balancing_all(self, outlooks):
        return {name: {"sell": [[seen.periods[0], 80, 10]]} for name, seen in outlooks.items()}
"""


def mixed_scenario(seed):
    """The keys of a small scenario. `check` may refuse it."""
    chance = Random(seed)
    layout = chance.choice(LAYOUTS)
    keys = _calendar(chance) | _grid(chance, layout) | _rules(chance, layout) | {"seed": seed}
    places = [{"zone": zone} for zone in keys["zones"]]
    if "nodes" in keys:
        places = keys["nodes"]
    plain = layout in ("one zone", "links", "redispatch")
    has_orders = plain and chance.random() < 0.3
    kinds = ["plant", "load", *chance.choices(list(_UNITS), k=chance.randint(1, 6))]
    keys["units"] = {
        f"{kind}{number}": _UNITS[kind](chance) | chance.choice(places) | _owner(chance)
        for number, kind in enumerate(kinds)
    }
    first = keys["units"]["plant0"]
    keys["fuels"], keys["co2_price"] = {"gas": {"price": _price(chance), "co2": 0.2}}, 25
    if has_orders:
        first |= {"strategy": "start_up", "options": {"start_cost": 300, "min_mw": 5}}
        for key in ("min_mw", "start_cost", "start_mw", "stop_mw", "initial_mw", "initial_hours"):
            first.pop(key, None)
    keys["day_ahead"]["ramps"] = not has_orders and chance.random() < 0.7
    keys["markets"] = _markets(chance, layout, keys["zones"])
    for name in keys["markets"]:
        if chance.random() < 0.3:
            unit = chance.choice([name for name in keys["units"] if "outsider" not in name])
            table = {unit: [wild_steps(chance, by_block=name.startswith("reserve"))]}
            keys["markets"][name] |= {"replayed": table, "default_bidders": chance.random() < 0.8}
    keys["contracts"] = _contracts(chance, list(keys["units"]))
    if layout != "pool" and not has_orders:
        _choose_design(chance, keys)
    if chance.random() < 0.08:
        _add_own_contract(chance, keys)
    if chance.random() < 0.1:
        _add_portfolio(chance, keys, places)
    return keys


def _choose_design(chance, keys):
    if (design := chance.random()) < 0.1:
        keys["day_ahead"]["pricing"] = "pay_as_bid"
    elif design < 0.5:
        keys["day_ahead"] |= {
            "commitment": "central",
            "commitment_prices": chance.choice(["fixed", "relaxed"]),
            "lookahead_hours": chance.choice([0, 3, 24]),
        } | _maybe(chance, 0.5, reserve_mw=_mw(chance, 30))
        keys["markets"] = {n: m for n, m in keys["markets"].items() if m["kind"] != "reserve"}
        keys |= {"capacity": {"price": 2.5}} if "capacity" in keys else {}


def _mw(chance, most=90):
    return chance.choice([chance.randint(0, most), chance.randint(0, most * 1000) / 1000])


def _maybe(chance, share, **keys):
    return keys if chance.random() < share else {}


def _calendar(chance):
    minutes = chance.choice([15, 30, 60, 60, 60])
    start, timezone = chance.choice(
        [("2026-01-05", "UTC"), ("2026-03-29", "Europe/Berlin"), ("2026-10-25", "Europe/Berlin")]
    )
    cycles = chance.choice([3, 6, 27, 50]) if minutes == 60 else chance.choice([4, 9])
    return {"cycle_minutes": minutes, "start": start, "timezone": timezone, "cycles": cycles}


def _grid(chance, layout):
    lines = [
        {"name": a + b, "from": a, "to": b, "reactance": chance.choice([1, 1, 2])}
        | {"mw": chance.choice([10, 30, 200])}
        for a, b in ("ab", "bc", "ac")
    ]
    if layout == "one zone":
        return {"zones": ["a"]}
    if layout == "redispatch":
        return {"zones": ["z"], "nodes": [{"node": n, "zone": "z"} for n in ZONES], "lines": lines}
    if layout.startswith("nodal"):
        security = {"security": "n-1"} if layout.endswith("n-1") else {}
        return {"zones": ZONES, "lines": lines} | security
    if layout == "domain":
        rows = [
            {"name": f"row{sign}", "ram_mw": _mw(chance, 40)}
            | {"ptdf": {"a": sign * 0.6, "b": sign * 0.25, "c": 0}}
            for sign in (1, -1)
        ]
        return {"zones": ZONES, "domain": rows}
    pairs = [(a, b) for a in ZONES for b in ZONES if a != b and chance.random() < 0.7]
    return {
        "zones": ZONES,
        "links": [{"from": a, "to": b, "mw": _mw(chance, 40)} for a, b in pairs],
    }


def _rules(chance, layout):
    day_ahead = {
        "tie_rule": chance.choice(["pro_rata", "time", "listed"]),
        "price_rule": chance.choice(["lowest", "highest", "midpoint"]),
    } | _maybe(chance, 0.3, cumulative=True, max_bands=3)
    if layout == "pool":
        day_ahead |= {"pricing": "ex_post"} | _maybe(chance, 0.5, smp_cap=60)
    basis = _maybe(chance, 0.5, basis="schedule", margin=0.1)
    return {
        "currency": chance.choice(["EUR", "VND"]),
        "prices": {"floor": -100, "cap": 1000},
        "day_ahead": day_ahead,
        "balancing": {"coupled": chance.random() < 0.4}
        | _maybe(chance, 0.3, pricing="pay_as_bid")
        | _maybe(chance, 0.3, short_price=70, long_price=5),
        "imbalance": _maybe(chance, 0.4, pricing="two_price") | _maybe(chance, 0.3, margin=0.03),
        "metering": _maybe(chance, 0.4, late_share=0.2),
    } | _maybe(chance, 0.3, capacity={"price": 2.5} | basis)


def _flexibility(chance, share=0.7):
    keys = {"up_mw": _mw(chance, 40), "down_mw": _mw(chance, 40)}
    return _maybe(chance, share, flexibility=keys | _maybe(chance, 0.3, spread=0))


def _price(chance):
    daily = {"daily": [chance.choice(PRICES) for _ in range(12)]}
    return daily if chance.random() < 0.2 else chance.choice(PRICES)


def _profile(chance):
    return {"daily": [_mw(chance) for _ in range(chance.choice([1, 24]))]}


def _plant(chance):
    bands = [{"mw": _mw(chance, 50), "price": _price(chance)} for _ in range(chance.randint(1, 3))]
    costs = chance.choice(
        [
            {"capacity_mw": _mw(chance, 150), "price": _price(chance)},
            {"capacity_mw": _mw(chance, 150), "bands": bands},
            {"bands": bands},
        ]
    )
    return (
        {"type": chance.choice(["gas", "coal", "hydro"])}
        | costs
        | _flexibility(chance)
        | _maybe(chance, 0.3, outage_rate=0.9)
        | _maybe(chance, 0.2, error=0.05)
        | _limits(chance, min(costs.get("capacity_mw", 999), sum(band["mw"] for band in bands)))
    )


def _shares(chance):
    return {"daily": [chance.choice([0, 0.3, 0.5, 1, 1, 1]) for _ in range(chance.choice([1, 24]))]}


def _limits(chance, size_mw):
    if chance.random() < 0.4:
        return {}
    least_mw = round(size_mw * chance.choice([0, 0.2, 0.5]), 3)
    initial_mw = chance.choice([0, round(size_mw * 0.7, 3)])
    options = [
        {"availability": _shares(chance)},
        {"must_run": chance.choice([0.25, _shares(chance)])},
        {"min_mw": least_mw},
        {"min_up_hours": chance.choice([0.5, 3])},
        {"min_down_hours": chance.choice([0.5, 3])},
        {"ramp_mw": chance.choice([5, 30])},
        {"ramp_down_mw": chance.choice([0.5, 20])},
        {"start_mw": round(least_mw + 2, 3)},
        {"stop_mw": round(least_mw + 2, 3)},
        {"initial_mw": initial_mw} | _maybe(chance, 0.5, initial_hours=1),
        {"fuel": "gas", "efficiency": 0.45},
        {"start_cost": [[0, 100], [2, 300]], "no_load_cost": 10},
    ]
    return {key: value for keys in options if chance.random() < 0.35 for key, value in keys.items()}


def _reservoir(chance):
    keys = {"type": "hydro", "energy_mwh": 80, "initial": chance.choice([0, 0.5, 1])}
    return _plant(chance) | keys | _maybe(chance, 0.7, inflow=_profile(chance))


def _load(chance):
    behaviour = chance.choice([{"controllable": False}, _flexibility(chance, 0.5)])
    keys = {"type": "demand", "forecast": _profile(chance), "error": chance.choice([0, 0.1])}
    return keys | behaviour | _maybe(chance, 0.2, price=60) | _maybe(chance, 0.2, capacity_mw=80)


def _wind(chance):
    behaviour = chance.choice([{"controllable": False}, _flexibility(chance), {}])
    keys = {"type": chance.choice(["wind", "solar"]), "forecast": _profile(chance)}
    weather = chance.choice([{"error": 0.2, "weather": 0.2}, {"actual": _profile(chance)}, {}])
    return keys | behaviour | weather | _maybe(chance, 0.5, capacity_mw=70)


def _store(chance):
    keys = {"type": "storage", "capacity_mw": 1 + _mw(chance, 20), "energy_mwh": 30, "initial": 0.5}
    keys |= _maybe(chance, 0.3, charge_mw=4) | _maybe(chance, 0.2, availability=_shares(chance))
    return keys | _flexibility(chance) | _maybe(chance, 0.7, strategy="storage")


def wild_steps(chance, most_mw=60, by_block=False):
    """A day's bid that takes no notice of what its unit can do."""
    periods = [1] if by_block else chance.sample(range(1, 10), 4)
    prices = [*PRICES, -100, 1000]
    return {
        side: [[period, chance.choice(prices), _mw(chance, most_mw)] for period in periods]
        for side in chance.choice([["sell"], ["buy"], ["sell", "buy"]])
    }


def _trader(chance):
    keys = {"type": chance.choice(["gas", "demand", "storage"]), "capacity_mw": 60}
    if keys["type"] == "gas":
        keys |= _limits(chance, 60)
    return keys | {"bids": [wild_steps(chance)], "offers": [wild_steps(chance)]}


def _strategist(chance):
    strategy = chance.choice(["markup", "withholding", "break_even", "thermal"])
    options = {"markup": [[0, -300], [60, 7.77], [90, 2000]]} if strategy == "thermal" else {}
    return _plant(chance) | {"strategy": strategy, "options": options}


def _outsider(chance):
    standing = chance.choice([{"at_cost": True}, {"sell": [[30, 0.5]]}])
    keys = {"capacity_mw": 20, "price": 35, "external": True, "standing_bid": standing}
    return keys | {"reports_done": True}


_UNITS = {
    "plant": _plant,
    "load": _load,
    "wind": _wind,
    "store": _store,
    "reservoir": _reservoir,
    "trader": _trader,
    "strategist": _strategist,
    "outsider": _outsider,
}


def _owner(chance):
    return _maybe(chance, 0.3, participant="owner")


def _markets(chance, layout, zones):
    def reserve(opens, closes):
        needs = {key: {chance.choice(zones): _mw(chance, 30)} for key in ("up_mw", "down_mw")}
        shared = dict.fromkeys(zones, 10)
        return (
            {"kind": "reserve", "opens": opens, "closes": closes}
            | {"block_hours": chance.choice([1, 4, 24])}
            | needs
            | _maybe(chance, 0.4, import_mw=shared, export_mw=shared)
            | _maybe(chance, 0.3, pricing="pay_as_bid")
        )

    markets = _maybe(chance, 0.5, reserve=reserve("D-1 06:00", "D-1 06:30"))
    markets |= _maybe(chance, 0.2, reserve2=reserve("D-1 07:00", "D-1 07:30"))
    if layout != "pool":
        auction = {"kind": "intraday_auction", "opens": "D-1 14:00", "closes": "D-1 15:00"}
        markets |= _maybe(chance, 0.5, auction=auction)
    if layout in ("one zone", "links"):
        continuous = {"kind": "continuous", "opens": "D-1 21:00", "window_minutes": 60}
        markets |= _maybe(chance, 0.4, continuous=continuous)
    if layout == "redispatch":
        relief = {"kind": "redispatch", "opens": "D-1 16:00", "closes": "D-1 17:00"}
        markets |= _maybe(chance, 0.85, relief=relief)
    return markets


def _contracts(chance, units):
    kinds = {
        "cfd": {"kind": "cfd", "counterparty": "support:fund", "price": 50, "metered": 0.5},
        "hedge": {"kind": "vesting", "counterparty": "support:fund", "price": 33.3, "mw": 7},
        "tariff": {"kind": "tariff", "price": 55, "pay_when_negative": False},
        "premium": {"kind": "premium", "reference": 10, "floor": 45, "cap": 70, "window": "day"},
        "support": {"kind": "revenue_support", "capacity_mw": 9, "support_level": 700}
        | {"gas_price": 4, "heat_rate": 8, "start_gas": 30},
    }
    chosen = [name for name in kinds if chance.random() < 0.2]
    return {name: kinds[name] | {"unit": chance.choice(units)} for name in chosen}


def _add_portfolio(chance, keys, places):
    keys["code"] = keys.get("code", {}) | {"firm.py": FIRM}
    owned = {"participant": "firm", "strategy": "firm.py:Firm"}
    for number in range(3):
        keys["units"][f"firm{number}"] = _plant(chance) | chance.choice(places) | owned


def _add_own_contract(chance, keys):
    keys["code"] = keys.get("code", {}) | {"collar.py": COLLAR}
    keys["contracts"]["collar"] = {
        "kind": "collar.py:Collar",
        "unit": chance.choice(list(keys["units"])),
        "counterparty": "support:fund",
        "window": chance.choice(["cycle", "day", "month"]),
    }
