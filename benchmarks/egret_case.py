"""Solve a case of pglib-uc with Egret's tight model and HiGHS, and print its cost and time."""

import json
import sys
import time

from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from pyomo.contrib.solver.solvers.highs import Highs

case, gap, limit_s = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
started = time.process_time()
model = create_tight_unit_commitment_model(create_ModelData(case))
results = Highs().solve(
    model,
    rel_gap=gap,
    threads=1,
    time_limit=limit_s,
    load_solutions=False,
    raise_exception_on_nonoptimal_result=False,
)
figures = {"cost": results.incumbent_objective, "seconds": time.process_time() - started}
print(json.dumps(figures | {"stopped": results.termination_condition.name == "maxTimeLimit"}))
