"""Values one plan in variants of a study, all on the same points."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from npvopt.analysis.sensitivity.changes import Changes, changed_study
from npvopt.analysis.sensitivity.inputs import Group, Input, groups
from npvopt.estimate.evaluation import regret_estimate
from npvopt.estimate.groups import GroupSimulator, Outcome, batches
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.simulation import FleetSum, Tally, convolves
from npvopt.estimate.statistics import mean_estimate
from npvopt.model.costs import setup_value
from npvopt.model.fleet import fleet_of
from npvopt.model.schedule import schedule
from npvopt.model.study import Study

_MOST_KEPT = 1 << 25
# Where the inputs that a set-up cost depends on begin.
_BEHIND_SETUPS = ("sites", "plan", "reference", "escalation", "discount_rate", "horizon")


class _Group:
    """A group with its share of the study's plan. `places` are its pools' in the whole fleet, which pick its points."""

    def __init__(self, study: Study, parts: Group, places: Sequence[int]) -> None:
        self.simulator = GroupSimulator(study, [fleet_of(study).pool_of[part] for part in parts], places)
        self.plan = self.simulator.share(schedule(fleet_of(study), study.plan))
        self.departs = self.plan != self.simulator.reference
        self.planned = any(entries for plan in (study.plan, study.reference) for _, entries in plan)

    def outcome(self, sampling: Sampling, replicate: int, histories: range) -> Outcome:
        return self.simulator.simulate([self.plan], sampling, replicate, histories, shuffled=not convolves(sampling))[0]


def _setups(study: Study) -> tuple[float, float]:
    fleet = fleet_of(study)
    return setup_value(fleet, schedule(fleet_of(study), study.reference)), setup_value(
        fleet, schedule(fleet_of(study), study.plan)
    )


class Variants:
    """Simulates again only the groups that a change touches. It pickles as its arguments; a worker builds it once.

    The mean NPV is a sum of terms: one for each group, and a last one for the set-up costs.
    """

    def __init__(self, text: str, sampling: Sampling, replicates: int) -> None:
        self.text, self.sampling, self.replicates = text, sampling, replicates
        self.study = changed_study(text, ())
        self._parts = groups(self.study)
        self._groups = [self._group(index, ()) for index in range(len(self._parts))]
        self._kept: dict[tuple[int, int, int], Outcome] = {}
        self._keeps = len(self._parts) * replicates * sampling.points <= _MOST_KEPT
        self._setup_term = len(self._parts)
        self.terms = range(len(self._parts) + 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.text, self.sampling, self.replicates)

    def touches(self, each: Input, term: int) -> bool:
        if term == self._setup_term:
            return bool(self.study.sites) and each.cells[0].location[0] in _BEHIND_SETUPS and not each.is_limit
        return self._groups[term].planned and each.group in (None, self._parts[term]) and not each.is_limit

    def lives(self, term: int) -> float:
        """How many lives one history of a term simulates, on both sides."""
        return 0 if term == self._setup_term else 2 * max(self._groups[term].simulator.lives, 1)

    def _group(self, index: int, changes: Changes) -> _Group:
        parts = self._parts[index]
        return _Group(changed_study(self.text, changes, parts), parts, fleet_of(self.study).groups[index])

    def _outcome(self, index: int, group: _Group, replicate: int, histories: range) -> Outcome:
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
        fleet = [self._group(index, own) if own else self._groups[index] for index, own in enumerate(moved)]
        setups = _setups(changed_study(self.text, moved_setups) if moved_setups else self.study)
        tallies = [Tally() for _ in range(self.replicates)]
        for replicate, tally in enumerate(tallies):
            for histories in batches(self.sampling.points):
                total = FleetSum(self.sampling, replicate, histories, setups)
                for index, group in enumerate(fleet):
                    if group.departs:
                        total.add(self._outcome(index, group, replicate, histories))
                tally.add(total.tally())
        means, regret = (
            [tally.mean_npv for tally in tallies],
            regret_estimate(tallies, any(each.departs for each in fleet)),
        )
        return {"mean_npv": mean_estimate(means).to_dict(), "regret": regret.to_dict(), "means": means}

    def term_means(self, task: tuple[int, Sequence[Changes]]) -> list[float]:
        """One term of the mean NPV in each of several variants, on the first replicate."""
        return [self._term_mean(task[0], changes) for changes in task[1]]

    def _term_mean(self, term: int, changes: Changes) -> float:
        if term == self._setup_term:
            without, with_plan = _setups(changed_study(self.text, changes))
            return without - with_plan
        group, points = self._group(term, changes), self.sampling.points
        outcomes = (group.outcome(self.sampling, 0, histories) for histories in batches(points) if group.departs)
        return sum(each.reference_cost - each.plan_cost for each in outcomes) / points


_rebuilt_once = lru_cache(maxsize=2)(Variants)


def _rebuilt(text: str, sampling: Sampling, replicates: int) -> Variants:
    return _rebuilt_once(text, sampling, replicates)
