"""The curve of cost against service: the best plan at several levels of one limit, with every other limit held.

Each level is a search of its own, which starts from the plans of the others. The study's own level comes first, in
case the run is cut short. Then comes the plan that ignores the limit, whose level is the highest of any use. Then the
level is lowered until no plan keeps it, and the lowest that can be reached is looked for within that last step.
"""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.results import Evaluation
from npvopt.model.fleet import Fleet
from npvopt.model.limits import CERTAIN, EXPECTED, Limit, Measure
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.model.study import Study
from npvopt.model.usage import Usage
from npvopt.model.values import name_key
from npvopt.search import reasons
from npvopt.search.conclusion import can_fall_back, no_feasible_plan, winner_of
from npvopt.search.proposals import Unplannable
from npvopt.search.results import Frontier
from npvopt.search.run.measurement import measure
from npvopt.search.run.options import SearchOptions
from npvopt.search.run.progress import VALIDATION_BEGINS
from npvopt.search.run.session import Session, open_session
from npvopt.search.scoring.targets import with_bound
from npvopt.search.stages import SearchRun
from npvopt.search.summary import Means, summary
from npvopt.support.errors import InputError, quoted, suggestion

# A level is a multiple of the bounds, rounded up to so many decimals.
_DECIMALS = 3


def limit_frontier(study: Study, name: str, options: SearchOptions) -> Frontier:
    started = time.perf_counter()
    with open_session(study, options) as session:
        session.reserve(figures=options.parameters.frontier.most_plans / 3, other_lives=0.0)
        curve = _ServiceCurve(session, _indices_of(session.fleet, name))
        curve.trace()
        levels, plans = curve.valued()
    assert curve.last_search is not None
    best = plans[-1].mean_npv.value
    found = summary(curve.last_search, Means(plan=best, at_any_risk=best))
    found["stopped"] = "time_limit" if curve.stopped == "converged" and session.clock.has_cut else curve.stopped
    return Frontier(
        **found,
        study=study,
        plans=plans,
        limit=curve.name,
        levels=levels,
        max_regret=options.max_regret,
        seed=options.sampling.seed,
        seconds=time.perf_counter() - started,
    )


def _indices_of(fleet: Fleet, name: str) -> list[int]:
    """A limit on unavailability is one for each system."""
    usable = {
        index: limit.name
        for index, limit in enumerate(fleet.limits)
        if limit.measure in CERTAIN | EXPECTED and limit.measure is not Measure.CREW
    }
    indices = [index for index, known in usable.items() if name_key(known) == name_key(str(name))]
    if indices:
        return indices
    if not usable:
        raise InputError(f"The study has no limit {quoted(name)}, nor any other. Add one under [[limits]].")
    mend = suggestion(str(name), list(dict.fromkeys(usable.values())))
    raise InputError(f"The study has no limit {quoted(name)}. {mend}")


class _ServiceCurve:
    def __init__(self, session: Session, indices: Sequence[int]) -> None:
        self._session = session
        self._tuning = session.parameters.frontier
        self._indices = indices
        first = session.fleet.limits[indices[0]]
        self.name = first.name
        self._is_count = first.measure is Measure.CHANGES
        self._is_certain = first.measure in CERTAIN
        self._own_level = int(max(period.bound for period in first.periods)) if self._is_count else 1.0
        self._plans: dict[float, Plan] = {}
        self._out_of_reach = -math.inf
        self._nearest_miss: Plan | None = None
        self._searches = 0
        self.stopped = "converged"
        self.last_search: SearchRun | None = None
        """That of the highest level, whose ceiling holds for all."""

    def trace(self) -> None:
        """Raises `NoFeasiblePlan` if the other limits cannot be kept even without this one."""
        try:
            self._try(self._own_level)
            highest = self._lift()
            for level in self._levels_to_try(highest):
                if self.stopped != "converged" or self._session.clock.passed(self._session.clock.closing_begins):
                    break
                self._try(level)
        except KeyboardInterrupt:
            if self.stopped == "interrupted" or not self._plans:
                raise
            self.stopped = "interrupted"

    def _levels_to_try(self, highest: float) -> Iterator[float]:
        """Each depends on what the last one gave."""
        tuning = self._tuning
        usual = tuning.counts if self._is_count else (*tuning.lower_levels, *tuning.higher_levels)
        # Where the limit is far from binding, the usual multiples of its bounds say little.
        if not self._is_count and highest < 1:
            usual = tuple(self._rounded_up(level * highest) for level in tuning.lower_levels)
        lower = sorted((level for level in usual if level < self._own_level), reverse=True)
        higher = sorted((level for level in usual if level > self._own_level), reverse=True)
        for level in (*lower, *higher):
            if self._out_of_reach < level < highest and level not in self._plans:
                yield level
        yield from self._towards_the_lowest()
        for _ in range(tuning.fewest_levels - len(self._plans)):
            gaps = list(pairwise(sorted(level for level in self._plans if level <= highest)))
            if gaps:
                yield from self._between(*max(gaps, key=lambda gap: gap[1] - gap[0]))

    def _towards_the_lowest(self) -> Iterator[float]:
        """The planner's nearest plan tells the lowest level, if it was this limit that it missed. Else bisect."""
        if self._nearest_miss is not None:
            level = self._level_of(self._nearest_miss)
            if self._out_of_reach < level <= min(self._plans):
                if level not in self._plans:
                    yield level
                if level in self._plans:
                    return
        for _ in range(self._tuning.bisections):
            if self._out_of_reach > -math.inf:
                yield from self._between(self._out_of_reach, min(self._plans))

    def _between(self, low: float, high: float) -> Iterator[float]:
        middle = self._rounded_up((low + high) / 2)
        if low < middle < high:
            yield middle

    def _rounded_up(self, level: float) -> float:
        steps = 1 if self._is_count else 10**_DECIMALS
        # Without the inner rounding, 0.85 could become 0.851.
        whole = math.ceil(round(level * steps, 6))
        return whole if self._is_count else whole / steps

    def _at(self, limit: Limit, level: float) -> Limit:
        return with_bound(limit, level) if self._is_count or level == math.inf else limit.scaled(level)

    def _try(self, level: float) -> None:
        try:
            search = self._search(level)
        except Unplannable:
            self._note_miss(level, nearest=None)
            return
        plan = self._best_plan(search)
        if plan is not None:
            self._plans[level] = plan
        else:
            nearest = search.proposal.candidates[0] if search.proposal.clash else None
            self._note_miss(level, None if nearest is None else self._session.choices.plan(nearest))

    def _note_miss(self, level: float, nearest: Plan | None) -> None:
        if self._out_of_reach < level < min(self._plans, default=math.inf):
            self._out_of_reach = level
            self._nearest_miss = nearest

    def _lift(self) -> float:
        """Find the best plan that ignores the limit, and return its level."""
        session = self._session
        if self.stopped != "converged" and self._plans:
            return self._own_level
        try:
            search = self._search(math.inf)
        except Unplannable as error:
            [nearest] = session.valued([session.choices.written(error.nearest)])
            raise reasons.unplannable(nearest, session.fleet, error.clash) from None
        plan = self._best_plan(search)
        if plan is None and not self._plans:
            raise no_feasible_plan(search)
        if plan is None:
            return self._own_level
        level = self._level_of(plan)
        # No multiple of a bound of 0 admits the plan.
        if level < math.inf:
            self._plans[level] = plan
        elif not self._plans:
            raise InputError(f"No plan keeps {quoted(self.name)}, and no multiple of a bound of 0 is looser. Raise it.")
        return level

    def _search(self, level: float) -> SearchRun:
        outer = self._session
        limits = [
            self._at(limit, level) if index in self._indices else limit
            for index, limit in enumerate(outer.fleet.limits)
        ]
        session = outer.under(limits, name=f"level {level}")
        # The first two searches matter most, and the others start from their plans.
        share = self._tuning.first_time_share if self._searches < 2 else self._tuning.later_time_share
        outer.clock.give_share(share)
        self._searches += 1
        outer.reporter.advance(VALIDATION_BEGINS * self._searches / (self._searches + self._tuning.fewest_levels))
        search = SearchRun(session, starts=self._starts_for(level))
        search.run(partial(search.find_best, thorough=False))
        if search.stopped != "time_limit":
            self.stopped = search.stopped
        if self.last_search is None or level == math.inf:
            self.last_search = search
        return search

    def _starts_for(self, level: float) -> list[Plan]:
        """The plans of the next level down and the next up, and the one that came nearest to a lower level."""
        below = [known for known in sorted(self._plans) if known <= level][-1:]
        above = [known for known in sorted(self._plans) if known > level][:1]
        starts = [self._plans[known] for known in (*below, *above)]
        return starts if self._nearest_miss is None else [*starts, self._nearest_miss]

    def _best_plan(self, search: SearchRun) -> Plan | None:
        winner = winner_of(search)
        if winner is not None:
            return winner.plan
        return self._session.fleet.study.reference if can_fall_back(search) else None

    def _level_of(self, plan: Plan) -> float:
        """The lowest level that a plan keeps."""
        session = self._session
        actions = schedule(session.fleet, plan)
        if self._is_certain:
            levels = Usage(session.fleet).levels(actions)
        else:
            [found] = measure(session, [actions], "level", session.sizes.first_test)
            margin = session.parameters.validation.standard_errors
            upper = [
                level + margin * error for level, error in zip(found.score.levels, found.errors.levels, strict=True)
            ]
            levels = dict(zip(session.simulator.rows, upper, strict=True))
        highest = 0.0
        for row, level in levels.items():
            if row.limit in self._indices and level > 0:
                bound = 1.0 if self._is_count else session.fleet.bound(row)
                highest = max(highest, level / bound if bound else math.inf)
        return self._rounded_up(highest) if highest < math.inf else highest

    def valued(self) -> tuple[tuple[float, ...], tuple[Evaluation, ...]]:
        """By rising level, the plans that earn more than the one before. The study's own level is always listed."""
        session = self._session
        session.begin_closing()
        session.reporter.report(now=True)
        distinct = list(dict.fromkeys(self._plans.values()))
        sampling = session.figure_sampling()
        found = value_plans(
            session.simulator, distinct, sampling, session.options.replicates, session.workers, compared=False
        )
        evaluations = dict(zip(distinct, found, strict=True))
        listed: dict[float, Evaluation] = {}
        best: Evaluation | None = None
        for level in sorted(self._plans):
            evaluation = evaluations[self._plans[level]]
            if best is None or evaluation.mean_npv.value > best.mean_npv.value:
                best = listed[level] = evaluation
            elif level == self._own_level:
                listed[level] = best
        return tuple(listed), tuple(listed.values())
