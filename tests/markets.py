"""Small scenarios, and ways to play them in one process."""

from hypothesis import strategies as st
from ruamel.yaml import YAML

from gateclock.api import Run
from gateclock.domain.scenario import Scenario
from gateclock.engine.simulation import Simulation
from gateclock.loading.validation import scenario_problems
from gateclock.runs.folder import RunFolder
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.recording import simulate_into
from stack import ledger_csv

SMALL = {
    "zones": ["z"],
    "prices": {"floor": -100, "cap": 1000},
    "units": {
        "plant": {
            "zone": "z",
            "capacity_mw": 200,
            "price": 40,
            "flexibility": {"up_mw": 50, "down_mw": 50},
        },
        "town": {"zone": "z", "type": "demand", "forecast": 100, "error": 0.05},
    },
}

# For paced runs: with standing bids, a simulator that a busy machine makes late changes no award.
STEADY = {
    "plant": SMALL["units"]["plant"] | {"standing_bid": {"sell": [[40, 200]]}},
    "town": SMALL["units"]["town"] | {"standing_bid": {"buy": [[1000, 100]]}},
}


def scenario(**changes):
    built = Scenario.model_validate(SMALL | changes)
    assert list(scenario_problems(built, {}, set())) == []
    return built


def scenario_folder(folder, **changes):
    folder.mkdir()
    YAML(typ="rt").dump(SMALL | changes, folder / "scenario.yaml")
    return folder


def played(market):
    simulate_into(memory := RunInMemory(market), market)
    return dict(Run(memory))


def recorded(market, path):
    simulate_into(folder := RunFolder.create(path, market, {}), market)
    return folder


def day_records(market):
    return list(Simulation(market).days())


def calm_ledger(folder):
    """The ledger.csv that a lock-step run's scenario gives when nothing goes wrong."""
    return ledger_csv(
        recorded(RunFolder(folder).scenario, folder.with_name(f"{folder.name}-calm")).path
    )


def received(ledger, party, **where):
    rows = ledger[ledger.account == (party if ":" in party else f"participant:{party}")]
    for column, value in where.items():
        rows = rows[rows[column] == value]
    return round(float(rows.amount.sum()), 4)


@st.composite
def random_markets(draw):
    """Keys of a three-zone scenario with awkward numbers, ties, shortages and idle zones."""
    zones = ["a", "b", "c"]
    mw = st.integers(0, 90_000).map(lambda kw: kw / 1000)
    price = st.sampled_from([-3.33, 0, 17.01, 40, 40, 99.99])
    units = {}
    for number in range(draw(st.integers(2, 7))):
        unit = {"zone": draw(st.sampled_from(zones)), "participant": f"owner{number % 3}"}
        kind = (
            draw(st.sampled_from(["demand", "wind", "gas"]))
            if number > 1
            else ["gas", "demand"][number]
        )
        if kind == "gas":
            unit |= {"capacity_mw": draw(mw), "price": draw(price), "outage_rate": 0.5}
            unit |= {"flexibility": {"up_mw": draw(mw), "down_mw": draw(mw)}}
        else:
            unit |= {"forecast": draw(mw), "error": 0.2, "weather": 0.2}
        units[f"u{number}"] = unit | {"type": kind}
    pairs = [(a, b) for a in zones for b in zones if a != b]
    return {
        "zones": zones,
        "units": units,
        "links": [
            {"from": a, "to": b, "mw": draw(mw) // 4} for a, b in pairs if draw(st.booleans())
        ],
        "currency": draw(st.sampled_from(["VND", "EUR"])),
        "cycle_minutes": draw(st.sampled_from([5, 15, 30, 60])),
        "cycles": 4,
        "seed": draw(st.integers(0, 99)),
        "day_ahead": {"tie_rule": draw(st.sampled_from(["pro_rata", "time", "listed"]))},
        "imbalance": {"pricing": draw(st.sampled_from(["one_price", "two_price"]))},
        "metering": {"late_share": draw(st.sampled_from([0, 0.3]))},
    }
