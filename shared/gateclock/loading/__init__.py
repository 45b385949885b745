"""From `scenario.yaml`, its tables and the command line's settings to a checked `Scenario`."""

from gateclock.loading.load import Loaded, change_scenario, load_scenario
from gateclock.loading.locate import bundled_folder, bundled_names, is_scenario

__all__ = [
    "Loaded",
    "bundled_folder",
    "bundled_names",
    "change_scenario",
    "is_scenario",
    "load_scenario",
]
