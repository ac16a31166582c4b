"""Values one plan after another on the same points, and simulates only what differs from the plans before.

Groups of pools are independent, so each group's outcomes are kept by its share of the plan. An edit then costs one
group's simulation, and the sum over the groups. The figures are those of `evaluate` with as many points.
"""

import copy
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from npvopt.estimate.cache import Cache
from npvopt.estimate.evaluation import evaluation_of
from npvopt.estimate.explanation import explain_plan
from npvopt.estimate.groups import FleetSimulator, GroupPlan, Outcome
from npvopt.estimate.law_uncertainty import law_uncertainty
from npvopt.estimate.levels import is_kept, level_estimates, settle_limits
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import FleetSum, Tally
from npvopt.estimate.statistics import Estimate, mean_estimate
from npvopt.model.breaches import broken_rules
from npvopt.model.costs import setup_value, yearly_spend
from npvopt.model.fleet import Fleet
from npvopt.model.limits import CERTAIN, Row, exceeds
from npvopt.model.schedule import PoolPlan, Schedule, split
from npvopt.model.usage import Usage
from npvopt.parallel.workers import Workers
from npvopt.workbench.drafts import Draft

REPLICATES = 16

_FEWEST_POINTS = 16
_MOST_POINTS = 4096
_FEWEST_REPLICATES = 4
# In simulated lives: what an edit may cost in the largest group, a job's curve, and the first plan in the whole fleet.
_LIVES_FOR_AN_EDIT = 2e6
_LIVES_FOR_A_CURVE = 8e6
_LIVES_FOR_THE_FLEET = 3e7
# With its systems priced, a pool takes about so many times as long.
_COST_OF_SYSTEMS = 3
_CACHE_BYTES = 192 << 20
# The plan at hand, the saved one, and those that an undo or two bring back.
_APPRAISALS_KEPT = 4


class PlanFigures(NamedTuple):
    """A plan's figures, and what they were made from."""

    schedule: Schedule
    tallies: list[Tally]  # By replicate.
    evaluation: Evaluation
    levels: dict[Row, float]  # Of every limit but those on risk. A row that is not listed is at 0.
    spend: dict[int, float]  # By year, as a budget counts it.
    broken_rules: list[str]  # Of `[search]`, such as its dates.


def gain_over(tallies: Sequence[Tally], others: Sequence[Tally]) -> Estimate:
    """One plan's mean NPV less another's, replicate by replicate."""
    return mean_estimate([tally.mean_npv - other.mean_npv for tally, other in zip(tallies, others, strict=True)])


class Alternative(NamedTuple):
    """A plan for one pool, and what the whole fleet's set-ups then cost, discounted."""

    plan: PoolPlan
    setups: float


def _shifted(outcome: Outcome, before: Outcome, after: Outcome) -> Outcome:
    return outcome._replace(
        npvs=outcome.npvs - before.npvs + after.npvs,
        plan_cost=outcome.plan_cost - before.plan_cost + after.plan_cost,
        levels=outcome.levels - before.levels + after.levels,
    )


class _Replicated(NamedTuple):
    """A group's outcomes under one plan."""

    outcomes: tuple[Outcome, ...]

    @property
    def nbytes(self) -> int:
        return sum(outcome.nbytes for outcome in self.outcomes)


class Simulated:
    """What has been simulated of a study at one discount rate. The bounds of its limits change none of it."""

    def __init__(self) -> None:
        self.blocks = Cache(_CACHE_BYTES)
        self.outcomes = Cache(_CACHE_BYTES)


class Appraiser:
    """A study's simulator, with what it has found so far. It may be called from several threads."""

    def __init__(self, fleet: Fleet, simulated: Simulated, workers: Workers) -> None:
        self.fleet = settle_limits(fleet)
        self.usage = Usage(self.fleet)
        self._workers = workers
        self._simulated = simulated
        self._lock = threading.Lock()
        self._appraised = lru_cache(_APPRAISALS_KEPT)(self._appraisal)

    @cached_property
    def simulator(self) -> FleetSimulator:
        return FleetSimulator(self.fleet)

    @cached_property
    def sampling(self) -> Sampling:
        """As many points as leave an edit quick. They depend on the study alone, and so the figures do."""
        largest = max(group.lives for group in self.simulator.groups)
        histories = min(_LIVES_FOR_AN_EDIT / max(largest, 1), _LIVES_FOR_THE_FLEET / max(self.simulator.lives, 1))
        points = min(max(histories / REPLICATES, _FEWEST_POINTS), _MOST_POINTS)
        return Sampling(points=1 << int(math.log2(points)))

    def appraise(self, draft: Draft) -> PlanFigures:
        with self._lock:
            return self._appraised(draft)

    def explained(self, draft: Draft) -> Evaluation:
        """The same figures, with all that `evaluate` adds for a report."""
        started = time.perf_counter()
        figures = self.appraise(draft)
        simulation = self.sampling, REPLICATES, self._workers
        mean = figures.evaluation.mean_npv.value
        return replace(
            figures.evaluation,
            law_uncertainty=law_uncertainty(self.simulator, figures.schedule, *simulation, mean),
            explanation=explain_plan(self.simulator, draft.plan, *simulation),
            seconds=time.perf_counter() - started,
        )

    def keeps(self, row: Row, level: float) -> bool:
        bound = self.fleet.bound(row)
        return not exceeds(level, bound) if self.fleet.limits[row.limit].measure in CERTAIN else is_kept(level, bound)

    def alternatives(
        self, schedule: Schedule, pool: int, choices: Sequence[Alternative], watch: Callable[[], object]
    ) -> list[list[Tally]]:
        """For each choice, the whole fleet's tallies in as many replicates as are quick. `watch` is called before each.

        The first choice stands for `schedule`, and the others count by their differences from it.
        """
        index = self.simulator.group_of[pool]
        group = self.simulator.groups[index]
        shares = [group.share((*schedule[:pool], each.plan, *schedule[pool + 1 :])) for each in choices]
        with self._lock:
            others = self._replicated(schedule)
        present = others.pop(index)

        def tallies(replicate: int) -> list[Tally]:
            watch()
            rests = {setups: self._sum(others, replicate, setups) for setups in {each.setups for each in choices}}
            outcomes = self._simulate(index, shares, replicate)
            found = []
            for choice, outcome in zip(choices, outcomes, strict=True):
                total = copy.deepcopy(rests[choice.setups])
                total.add(_shifted(present.outcomes[replicate], before=outcomes[0], after=outcome))
                found.append(total.tally(self.sampling.points))
            return found

        by_replicate = self._workers.map(tallies, range(self._quick_replicates(pool, len(choices))))
        return [list(each) for each in zip(*by_replicate, strict=True)]

    def _quick_replicates(self, pool: int, plans: int) -> int:
        simulator = self.simulator.pools[pool]
        lives = simulator.lives * (_COST_OF_SYSTEMS if simulator.systems else 1) * self.sampling.points * plans
        # The mean cost of repairs alone is exact, so more replicates would only tell more of the regret.
        is_exact = not (simulator.fails or simulator.systems or simulator.law_dimensions)
        fewest = _FEWEST_REPLICATES // 2 if is_exact else _FEWEST_REPLICATES
        return min(max(int(_LIVES_FOR_A_CURVE / max(lives, 1)), fewest), REPLICATES)

    def _appraisal(self, draft: Draft) -> PlanFigures:
        schedule = split(self.fleet, draft.plan)
        groups = self._replicated(schedule)
        setups = setup_value(self.fleet, schedule)
        tallies = [self._sum(groups, each, setups).tally(self.sampling.points) for each in range(REPLICATES)]
        expected = zip(self.simulator.rows, level_estimates(tallies), strict=True)
        return PlanFigures(
            schedule=schedule,
            tallies=tallies,
            evaluation=evaluation_of(self.simulator, draft.plan, schedule, tallies, self.sampling),
            levels=self.usage.levels(schedule) | {row: level.value for row, level in expected},
            spend=yearly_spend(self.fleet, schedule),
            broken_rules=broken_rules(self.fleet, draft.plan, schedule),
        )

    def _replicated(self, schedule: Schedule) -> list[_Replicated]:
        """Each group's outcomes. Only those that are not at hand are simulated."""
        keys = [(index, group.share(schedule)) for index, group in enumerate(self.simulator.groups)]
        found = [self._simulated.outcomes.get(key) for key in keys]
        missing = [key for key, kept in zip(keys, found, strict=True) if kept is None]

        def outcomes(replicate: int) -> list[Outcome]:
            return [self._simulate(index, [share], replicate)[0] for index, share in missing]

        by_replicate = self._workers.map(outcomes, range(REPLICATES if missing else 0))
        for (index, share), simulated in zip(missing, zip(*by_replicate, strict=True), strict=True):
            found[index] = _Replicated(simulated)
            self._simulated.outcomes.put((index, share), found[index])
        return found

    def _simulate(self, group: int, shares: Sequence[GroupPlan], replicate: int) -> list[Outcome]:
        histories = range(self.sampling.points)
        simulate = self.simulator.groups[group].simulate
        return simulate(shares, self.sampling, replicate, histories, self._simulated.blocks, shuffled=False)

    @cached_property
    def _reference_setups(self) -> float:
        return setup_value(self.fleet, self.fleet.reference)

    def _sum(self, groups: Sequence[_Replicated], replicate: int, setups: float) -> FleetSum:
        total = FleetSum(self.sampling, replicate, range(self.sampling.points), (self._reference_setups, setups))
        for group in groups:
            total.add(group.outcomes[replicate])
        return total
