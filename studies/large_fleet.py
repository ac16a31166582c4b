"""A 1,000-component, 50-part fleet under a binding budget, against a greedy ranking. About 7 minutes."""

import numpy as np
from common import print_table, true_value
from fleets import fleet, with_budget
from scaling import peak_memory

import npvopt
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import FleetSimulator
from npvopt.model.limits import broken_limits, spend_by_year
from npvopt.parallel.workers import open_workers
from npvopt.search.local.moves import Move, made
from npvopt.search.scoring.scorer import MEAN, Scorer
from npvopt.search.space.candidates import Choices


def greedy_plan(study: npvopt.Study) -> npvopt.Plan:
    """Value each action alone, at each date. Take them by falling gain per cost, while the year's budget lasts."""
    choices = Choices(study)
    moves = [
        Move(pool, ((index, ((option, variant),)),), ())
        for pool, index in choices.places
        for option in range(len(choices.decisions[pool][index].options))
        for variant in range(len(choices.decisions[pool][index].variants))
    ]
    changes = [((move.pool, move.on(choices.empty)),) for move in moves]
    with open_workers() as workers:
        batches = Scorer(FleetSimulator(study), choices, None).batches(
            workers, Sampling(points=1024), choices.empty, changes
        )
        gains = np.array([row[MEAN] for rows in batches for row in rows])
    usage = [choices.resources.usage(choices.decisions[m.pool][m.changes[0][0]], m.changes[0][1])[0] for m in moves]
    room, taken = list(choices.resources.capacity), {}
    for rank in np.argsort(-gains / [cost for _, cost in usage]):
        (year, cost), decision = usage[rank], (moves[rank].pool, moves[rank].changes[0][0])
        if gains[rank] > 0 and cost <= room[year] and decision not in taken:
            room[year] -= cost
            taken[decision] = moves[rank]
    return choices.plan(made(choices.empty, list(taken.values())))


def row(study: npvopt.Study, name: str, plan: npvopt.Plan) -> list[str]:
    if broken := broken_limits(study, plan):
        raise SystemExit(broken[0])
    mean, regret = true_value(study, plan, 2048)
    full = sum(spend > 0.95 * study.search.yearly_budget for spend in spend_by_year(study, plan).values())
    return [name, f"{mean:,.0f}", f"{regret:.4f}", str(len(plan.replacements) + len(plan.orders)), str(full)]


if __name__ == "__main__":
    study = with_budget(fleet(0, [20] * 50, max_regret=0.05), 0.02)
    result = npvopt.optimize(study, time_limit=300)
    print(f"The search stopped ({result.stopped}) after {result.seconds:.0f} s, with a peak of {peak_memory()}.")
    print("Its progress:", [(each["evaluations"], round(each["mean_npv"])) for each in result.progress])
    plans = {"`optimize`": result.plan, "Greedy ranking": greedy_plan(study)}
    header = ["Plan", "Mean NPV", "Regret", "Actions", "Years with 95% of the budget spent"]
    print_table(header, (row(study, name, plan) for name, plan in plans.items()))
