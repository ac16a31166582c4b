"""Search the station with pymoo's own algorithms: first for one plan, then for the trade-off with regret."""

from pathlib import Path

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize

import npvopt

study = npvopt.load_study(Path(__file__).with_name("station.toml"))
objective = npvopt.Objective(study, points=1024, seed=0)

found = minimize(npvopt.PymooProblem(objective), DE(pop_size=40), ("n_gen", 40), seed=0, return_least_infeasible=True)
# The search's own score flatters its winner, so value the plan on other points.
result = npvopt.evaluate(study, objective.space.decode(found.X))
print(f"Differential evolution: mean NPV {result.mean_npv.value:,.0f}, regret {result.regret.value:.3f}")

front = minimize(npvopt.PymooProblem(objective, objectives=2), NSGA2(pop_size=40), ("n_gen", 25), seed=0)
for loss, regret in sorted(front.F.tolist())[:5]:
    print(f"NSGA-II: mean NPV {-loss:,.0f}, regret {regret:.3f}")
