"""Results keep their meaning through the JSON in which Redis holds them."""

from dataclasses import replace

import orjson
import pytest

from digests import RELEASED
from gateclock.bus.stored import from_stored, to_stored
from gateclock.engine.simulation import Simulation
from gateclock.loading import load_scenario
from gateclock.runs.tables.catalog import day_tables


def assert_same_tables(name, edit=lambda item: item):
    simulation = Simulation(load_scenario(RELEASED / "scenarios" / name).scenario)
    scenario, timetable = simulation.scenario, simulation.timetable
    for record in simulation.days():
        results = {
            log: [
                from_stored(scenario, timetable.result_types[log], edit(to_stored(scenario, item)))
                for item in items
            ]
            for log, items in record.results.items()
        }
        tables = day_tables(timetable, record)
        assert day_tables(timetable, replace(record, results=results)) == tables


@pytest.mark.parametrize("name", ["markets", "nodal", "grid", "pool"])
def test_stored_results_give_the_same_tables(name):
    assert_same_tables(name)


def test_a_pool_that_the_second_release_stored_keeps_its_prices():
    def without_prices(item):
        stored = orjson.loads(item)
        return orjson.dumps([e for e in stored if e[2]]) if isinstance(stored, list) else item

    assert_same_tables("pool", without_prices)
