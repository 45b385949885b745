"""Play the market of simulate.py in ASSUME, and write its results as CSV.

Usage: python assume_market.py MARKET.json OUT
"""

import json
import sys
from datetime import datetime, timedelta
from pathlib import Path

from assume import World
from assume.common.fast_pandas import FastIndex
from assume.common.forecaster import DemandForecaster, PowerplantForecaster
from assume.common.market_objects import MarketConfig, MarketProduct
from dateutil import rrule

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def main(file: str, out: str) -> None:
    market = json.loads(Path(file).read_text())
    first = datetime.fromisoformat(market["start"])
    start, end = first - DAY, first + HOUR * len(market["load_mw"])
    index = FastIndex(start, end + DAY, freq="h")
    world = World(export_csv_path=out, log_level="ERROR")
    world.setup(start, end, "bench", save_frequency_hours=24 * 30)
    config = MarketConfig(
        market_id="EOM",
        opening_hours=rrule.rrule(rrule.DAILY, dtstart=start + HOUR, until=end, cache=True),
        opening_duration=HOUR,
        market_mechanism="pay_as_clear",
        market_products=[MarketProduct(HOUR, 24, 23 * HOUR)],
        maximum_bid_volume=10**6,
    )
    world.add_market_operator("operator")
    world.add_market("operator", config)
    world.add_unit_operator("owner")
    load = [0.0] * 24 + [-mw for mw in market["load_mw"]]
    load += [0.0] * (len(index) - len(load))
    demand = {"min_power": 0, "max_power": -(10**6), "technology": "demand"}
    demand["bidding_strategies"] = {"EOM": "demand_energy_naive"}
    world.add_unit("load", "demand", "owner", demand, DemandForecaster(index, demand=load))
    for name, (mw, cost) in market["plants"].items():
        plant = {"max_power": mw, "additional_cost": cost, "technology": "other"}
        plant["bidding_strategies"] = {"EOM": "powerplant_energy_naive"}
        forecaster = PowerplantForecaster(index, fuel_prices={"others": 0, "co2": 0})
        world.add_unit(name, "power_plant", "owner", plant, forecaster)
    world.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
