"""The end of a search: pick the winner among the finalists, and value it on points that played no part in that."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import NamedTuple, TypeVar

from npvopt.estimate.explanation import LIVES_FOR_ACTIONS, explain_plan
from npvopt.estimate.results import Evaluation
from npvopt.estimate.sampling import Sampling
from npvopt.estimate.statistics import Estimate
from npvopt.model.breaches import broken_limits
from npvopt.model.plan import Plan
from npvopt.search import reasons
from npvopt.search.proposals import Unplannable
from npvopt.search.results import NoFeasiblePlan, Optimization
from npvopt.search.run.measurement import Measurement
from npvopt.search.run.session import Session
from npvopt.search.scoring.sample_sizes import power_of_two_below
from npvopt.search.space.decisions import Candidate
from npvopt.search.stages import SearchRun
from npvopt.search.summary import Means, summary, validated_limits
from npvopt.search.validation import Validator

Closed = TypeVar("Closed")


class Winner(NamedTuple):
    plan: Plan
    test: Measurement
    was_close: bool  # Whether it needed more than the first test.


class _Fallback(NamedTuple):
    """Why the plan is the reference."""

    message: str
    rejected: Evaluation | None = None
    rejected_because: str | None = None


class _Valued(NamedTuple):
    result: Evaluation
    start: Evaluation | None
    unconstrained: Evaluation | None
    cost_of_limits: Estimate | None


def planned_search(session: Session, *, objectives: int = 1) -> SearchRun:
    """A search that has the planner's proposal. Raises `NoFeasiblePlan` where the certain limits conflict."""
    try:
        return SearchRun(session, objectives=objectives)
    except Unplannable as error:
        [nearest] = session.valued([session.choices.written(error.nearest)])
        raise reasons.unplannable(nearest, session.fleet, error.clash) from None


def closing(search: SearchRun, close: Callable[[], Closed]) -> Closed:
    """The last stage. A first Ctrl-C only cuts a search short, so one that comes now is passed over."""
    search.session.begin_closing()
    try:
        search.session.reporter.report(now=True)
        return close()
    except KeyboardInterrupt:
        if search.stopped == "interrupted":
            raise
    search.session.reporter.report(now=True)
    return close()


def winner_of(search: SearchRun) -> Winner | None:
    """The best plan that passes its validation and is not the reference."""
    session = search.session
    choices = session.choices
    found = dict.fromkeys(choices.schedule(choices.canonical(candidate)) for candidate in search.finalists())
    contests = [list(found)]
    # The study's own plan also stands as it was written: the search may only have come near it.
    own_is_new = choices.own_plan != Plan() and choices.own_schedule not in found
    if own_is_new and not broken_limits(session.fleet, choices.own_plan):
        contests.append([choices.own_schedule])

    winners = []
    for contest in contests:
        validator = Validator(session, search.stated, search.evaluator.sizes)
        passed = validator.first_to_pass([actions for actions in contest if actions != session.fleet.reference])
        if passed is not None:
            plan = choices.written(passed.actions) if passed.actions in found else choices.own_plan
            winners.append(Winner(plan, passed.test, was_close=passed.test.histories > validator.first_test))
    return max(winners, key=lambda winner: winner.test.score.mean_npv, default=None)


def nearest_miss(search: SearchRun) -> Plan:
    """The plan, other than the reference, that came nearest to passing."""
    choices = search.session.choices
    archived = search.archive.ranked(search.target)
    measured = [] if search.risk_binds else search.corrections.ranked()
    for candidate in (*measured, *archived, *search.proposal.starts):
        actions = choices.schedule(choices.canonical(candidate))
        if actions != search.session.fleet.reference:
            return choices.written(actions)
    return search.session.fleet.study.reference


def can_fall_back(search: SearchRun) -> bool:
    """Whether the reference keeps every limit."""
    return search.stated.must_gain and not reasons.needs_a_gain_in_the_tail(search.stated)


def no_feasible_plan(search: SearchRun) -> NoFeasiblePlan:
    [nearest] = search.session.valued([nearest_miss(search)])
    return reasons.none_passed(nearest, search.session.fleet, search.stated, search.proposal.clash, search.stopped)


def _fallback(search: SearchRun) -> _Fallback:
    session = search.session
    if not can_fall_back(search):
        raise no_feasible_plan(search)
    plan = nearest_miss(search)
    nearest = None if plan is session.fleet.study.reference else session.valued([plan])[0]
    can_act = bool(session.choices.decisions)
    message = reasons.why_unchanged(session.fleet, nearest, search.stated, search.stopped, can_act=can_act)
    if nearest is None:
        return _Fallback(message)
    return _Fallback(message, nearest, reasons.why_rejected(nearest, session.fleet, search.stated))


def _figure_sampling(search: SearchRun, winner: Winner | None) -> Sampling:
    """After a close call, about as many points as it took to settle it, so that the plan's intervals show it too."""
    session = search.session
    sampling = session.figure_sampling()
    if winner is None or not winner.was_close or session.options.points:
        return sampling
    history_lives = session.sizes.history_lives
    affordable = session.parameters.validation.last_test_lives / history_lives
    histories = power_of_two_below(affordable, least=1, most=winner.test.histories)
    if not session.clock.allows(4 * histories * history_lives):
        return sampling
    return replace(sampling, points=max(histories // session.options.replicates, sampling.points))


def _to_show_levels_kept(search: SearchRun, result: Evaluation, sampling: Sampling) -> Sampling | None:
    """More points, if noise has put a level that passed its validation over its bound, and they can be afforded."""
    session = search.session
    if session.options.points or all(period["kept"] for limit in result.limits for period in limit["periods"]):
        return None
    points = session.parameters.samples.growth * sampling.points
    lives = points * session.options.replicates * session.sizes.history_lives
    if lives > session.parameters.validation.last_test_lives or not session.clock.allows(4 * lives):
        return None
    return replace(sampling, points=points)


def _valued_together(search: SearchRun, plan: Plan, free_plan: Plan | None, sampling: Sampling) -> _Valued:
    """All on the same points, so that their differences have little noise."""
    choices = search.session.choices
    plans = {"result": plan}
    if choices.own_plan != Plan():
        plans["start"] = choices.own_plan
    if free_plan is not None:
        plans["unconstrained"] = free_plan
    found = dict(zip(plans, search.session.valued(list(plans.values()), sampling), strict=True))
    result = found["result"]
    start = found.get("start")
    unconstrained = found.get("unconstrained")
    if unconstrained is not None and unconstrained.mean_npv.value < result.mean_npv.value:
        unconstrained = result  # The limits cost nothing that can be seen.
    # Each came with its difference from the first, and a result gives its own from the start.
    return _Valued(
        result=replace(result, difference=None if start is None else _negated(start.difference)),
        start=None if start is None else replace(start, difference=result.difference),
        unconstrained=unconstrained,
        cost_of_limits=None if unconstrained is None else unconstrained.difference,
    )


def _negated(estimate: Estimate | None) -> Estimate | None:
    if estimate is None:
        return None
    low, high = (None if end is None else 0.0 - end for end in (estimate.high, estimate.low))
    return Estimate(value=0.0 - estimate.value, stderr=estimate.stderr, low=low, high=high)


def _means(search: SearchRun, result: Evaluation, rejected: Evaluation | None) -> Means:
    session = search.session
    known = {each.plan: each.mean_npv for each in (rejected, result) if each is not None}

    def mean_of(candidate: Candidate) -> Estimate:
        plan = session.choices.canonical_plan(candidate)
        if plan not in known:
            known[plan] = session.valued([plan])[0].mean_npv
        return known[plan]

    mean = result.mean_npv
    means = Means(plan=mean.value, at_any_risk=mean.value, reach=0.0 if mean.high is None else mean.high - mean.value)
    if search.risk_binds or (search.stated.limits_risk and not search.archive):
        means = means._replace(at_any_risk=max(mean_of(search.best_at_any_risk()).value, means.plan))
    if search.proof is not None:
        best = mean_of(search.proof.candidate)
        error = session.parameters.validation.standard_errors * (best.stderr or 0.0)
        means = means._replace(enumerated=best.value + error + search.proof.gap)
    return means


def conclude(search: SearchRun, unconstrained: Plan | None, explain: bool) -> Optimization:
    """Raises `NoFeasiblePlan` if no plan passes and the reference is not allowed."""
    session = search.session
    winner = winner_of(search)
    fallback = _fallback(search) if winner is None else None
    plan = session.fleet.study.reference if winner is None else winner.plan
    sampling = _figure_sampling(search, winner)
    valued = _valued_together(search, plan, unconstrained, sampling)
    while (more := _to_show_levels_kept(search, valued.result, sampling)) is not None:
        sampling = more
        valued = _valued_together(search, plan, unconstrained, sampling)
    result = replace(valued.result, limits=validated_limits(search, valued.result))

    means = _means(search, result, fallback.rejected if fallback else None)
    if explain:
        is_rushed = session.options.time_limit is not None or search.stopped == "interrupted"
        lives = LIVES_FOR_ACTIONS * session.clock.closing_share if is_rushed else None
        explanation = explain_plan(
            session.simulator, plan, sampling, session.options.replicates, session.workers, lives
        )
        result = replace(result, explanation=explanation)
    return Optimization(
        **{field.name: getattr(result, field.name) for field in fields(Evaluation)},
        **summary(search, means),
        max_regret=session.options.max_regret,
        acts=winner is not None,
        regret_bound=0.0 if winner is None else _regret_bound(search, winner.test),
        risk_limit_binds=means.at_any_risk > means.plan,
        message=fallback.message if fallback else reasons.why_at_a_loss(result, session.fleet),
        rejected=fallback.rejected if fallback else None,
        rejected_because=fallback.rejected_because if fallback else None,
        start=valued.start,
        unconstrained=valued.unconstrained,
        cost_of_limits=valued.cost_of_limits,
        progress=tuple(session.reporter.history),
    )


def _regret_bound(search: SearchRun, test: Measurement) -> float:
    return test.score.regret + search.session.parameters.validation.standard_errors * test.errors.regret
