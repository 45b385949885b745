import pytest

import gateclock
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import scenario_folder


@pytest.fixture
def play(tmp_path):
    """Plays a load and some plants, and verifies the run."""

    def play(load, plants, rules=(), code="", **keys):
        units = {"town": {"type": "demand", "forecast": load}} | plants
        units = {name: {"zone": "z"} | unit for name, unit in units.items()}
        day_ahead = {"commitment": "central", "gap": 0} | dict(rules)
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        scenario_folder(
            folder, **{"cycles": len(load), "units": units, "day_ahead": day_ahead} | keys
        )
        (folder / "s.py").write_text(code)
        run = gateclock.simulate(folder, out=folder / "run")
        assert verify(RunFolder(folder / "run")).startswith("Verified")
        return run

    return play
