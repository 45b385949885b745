"""Play some days of an ASSUME scenario folder in ASSUME, and print the seconds that they took.

Usage: python assume_folder.py FOLDER DAYS OUT
"""

import shutil
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

import yaml
from assume import World
from assume.scenario.loader_csv import load_scenario_folder


def main(folder: str, days: str, out: str) -> None:
    """Its first case, in a copy of the folder whose end is moved."""
    copy = Path(shutil.copytree(folder, Path(out, "inputs/copy"), copy_function=shutil.copyfile))
    name, case = next(iter(yaml.safe_load((copy / "config.yaml").read_text()).items()))
    end = datetime.fromisoformat(case["start_date"]) + timedelta(int(days))
    (copy / "config.yaml").write_text(yaml.safe_dump({name: case | {"end_date": str(end)}}))
    world = World(export_csv_path=f"{out}/results", log_level="ERROR")
    load_scenario_folder(world, str(copy.parent), copy.name, name)
    began = time.perf_counter()
    world.run()
    print(time.perf_counter() - began)


if __name__ == "__main__":
    main(*sys.argv[1:])
