"""Search the station with pymoo's own algorithms: for one plan, for the trade-off with regret, and for a utility."""

from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from scipy.special import logsumexp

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

RISK_TOLERANCE = 300


def certainty_equivalent(samples: np.ndarray, plan: npvopt.Plan) -> float:
    """The sure amount that is as good as these NPVs, under an exponential utility."""
    return -RISK_TOLERANCE * (logsumexp(-samples / RISK_TOLERANCE) - np.log(len(samples)))


starts = objective.starts()  # The first has the best mean, whatever its risk.
problem = npvopt.PymooProblem(objective, value=certainty_equivalent, max_regret=1)
# There are only a few starts, so random vectors fill the first population.
others = np.random.default_rng(0).uniform(objective.space.lower, objective.space.upper, (30, len(starts[0])))
cautious = minimize(problem, GA(pop_size=30, sampling=np.vstack([starts, others])), ("n_gen", 30), seed=0)
fresh = npvopt.Objective(study, points=16384, seed=1)
for name, x in (("The best mean", starts[0]), ("The best utility", cautious.X)):
    print(f"{name}: as good as a sure {certainty_equivalent(fresh.samples(x), fresh.space.decode(x)):,.0f}")
