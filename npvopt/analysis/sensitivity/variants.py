"""Values one plan in variants of a study, all on the same points."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from npvopt.analysis.sensitivity.changes import Changes, Group, changed_study, group_touched, only_limits
from npvopt.estimate.evaluation import regret_estimate
from npvopt.estimate.groups import GroupSimulator, Outcome, batches
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import FleetSum, Tally, convolves
from npvopt.estimate.statistics import mean_estimate
from npvopt.model.costs import setup_value
from npvopt.model.fleet import Fleet
from npvopt.model.paths import Input
from npvopt.model.schedule import schedule
from npvopt.model.study import Study

_MOST_KEPT = 1 << 25
# Where the inputs that a set-up cost depends on begin.
_BEHIND_SETUPS = ("sites", "plan", "reference", "escalation", "discount_rate", "horizon")


class _PlannedGroup:
    """A group alone, with its share of the plan. Its pools' places in the whole fleet pick its points."""

    def __init__(self, whole: Fleet, group: Group, changes: Changes) -> None:
        alone = Fleet(changed_study(whole, changes, only=group))
        study = alone.study
        pools = [alone.pool_of[whole.pools[pool].part.name] for pool in group]
        self.simulator = GroupSimulator(alone, pools, group)
        self.plan = self.simulator.share(schedule(alone, study.plan))
        self.departs = self.plan != self.simulator.reference
        self.planned = any(entries for plan in (study.plan, study.reference) for _, entries in plan)

    def outcome(self, sampling: Sampling, replicate: int, histories: range) -> Outcome:
        return self.simulator.simulate([self.plan], sampling, replicate, histories, shuffled=not convolves(sampling))[0]


def _setups(fleet: Fleet) -> tuple[float, float]:
    """Their present cost in the reference, and in the study's plan."""
    return setup_value(fleet, fleet.reference), setup_value(fleet, schedule(fleet, fleet.study.plan))


class Variants:
    """Simulates again only the groups that a change touches. It pickles as its arguments; a worker builds it once.

    The mean NPV is a sum of terms: one for each group, and a last one for the set-up costs.
    """

    def __init__(self, study: Study, sampling: Sampling, replicates: int) -> None:
        self.study = study
        self.sampling = sampling
        self.replicates = replicates
        self._fleet = Fleet(study)
        self._groups = [_PlannedGroup(self._fleet, group, ()) for group in self._fleet.groups]
        self._touched: dict[str, Group | None] = {}
        self._kept: dict[tuple[int, int, int], Outcome] = {}
        self._keeps = len(self._groups) * replicates * sampling.points <= _MOST_KEPT
        self._setup_term = len(self._groups)
        self.terms = range(len(self._groups) + 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.study, self.sampling, self.replicates)

    def touches(self, changed: Input, term: int) -> bool:
        if only_limits(changed):
            return False
        if term == self._setup_term:
            return bool(self.study.sites) and changed.places[0].location[0] in _BEHIND_SETUPS
        if changed.path not in self._touched:
            self._touched[changed.path] = group_touched(self._fleet, changed)
        return self._groups[term].planned and self._touched[changed.path] in (None, self._fleet.groups[term])

    def lives(self, term: int) -> float:
        """How many lives one history of a term simulates, on both sides."""
        return 0 if term == self._setup_term else 2 * max(self._groups[term].simulator.lives, 1)

    def _group(self, index: int, changes: Changes) -> _PlannedGroup:
        return _PlannedGroup(self._fleet, self._fleet.groups[index], changes) if changes else self._groups[index]

    def _setups(self, changes: Changes) -> tuple[float, float]:
        return _setups(Fleet(changed_study(self._fleet, changes)) if changes else self._fleet)

    def _outcome(self, index: int, group: _PlannedGroup, replicate: int, histories: range) -> Outcome:
        if group is not self._groups[index] or not self._keeps:
            return group.outcome(self.sampling, replicate, histories)
        if (key := (index, replicate, histories.start)) not in self._kept:
            self._kept[key] = group.outcome(self.sampling, replicate, histories)
        return self._kept[key]

    def value(self, changes: Changes) -> dict[str, Any]:
        """The estimates that `evaluate` gives for the changed study, and each replicate's mean."""
        *moved, moved_setups = (
            [(each, value) for each, value in changes if self.touches(each, term) and value != each.base]
            for term in self.terms
        )
        groups = [self._group(index, own) for index, own in enumerate(moved)]
        setups = self._setups(moved_setups)
        tallies = [Tally() for _ in range(self.replicates)]
        for replicate, tally in enumerate(tallies):
            for histories in batches(self.sampling.points):
                total = FleetSum(self.sampling, replicate, histories, setups)
                for index, group in enumerate(groups):
                    if group.departs:
                        total.add(self._outcome(index, group, replicate, histories))
                tally.add(total.tally())
        means = [tally.mean_npv for tally in tallies]
        regret = regret_estimate(tallies, any(group.departs for group in groups))
        return {"mean_npv": mean_estimate(means).to_dict(), "regret": regret.to_dict(), "means": means}

    def term_means(self, task: tuple[int, Sequence[Changes]]) -> list[float]:
        """One term of the mean NPV in each of several variants, on the first replicate."""
        return [self._term_mean(task[0], changes) for changes in task[1]]

    def _term_mean(self, term: int, changes: Changes) -> float:
        if term == self._setup_term:
            without, with_plan = self._setups(changes)
            return without - with_plan
        group = self._group(term, changes)
        points = self.sampling.points
        outcomes = (group.outcome(self.sampling, 0, histories) for histories in batches(points) if group.departs)
        return sum(each.reference_cost - each.plan_cost for each in outcomes) / points


_rebuilt_once = lru_cache(maxsize=2)(Variants)


def _rebuilt(study: Study, sampling: Sampling, replicates: int) -> Variants:
    return _rebuilt_once(study, sampling, replicates)
