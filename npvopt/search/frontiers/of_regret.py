"""The plans that trade mean NPV against regret, by the epsilon-constraint method (Haimes, Lasdon and Wismer, 1971).

A local search runs under each of a ladder of ever lower limits on regret, from the optimum under the one before.
Restarts then serve all the limits at once, and the engine, with regret as a second objective, fills in between them.
"""

import math
import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.results import Evaluation
from npvopt.model.plan import Plan
from npvopt.model.schedule import schedule
from npvopt.model.study import Study
from npvopt.model.verdict import regret_verdict
from npvopt.search.conclusion import closing, no_feasible_plan, planned_search
from npvopt.search.results import Frontier
from npvopt.search.run.options import SearchOptions
from npvopt.search.run.progress import RESTARTS_BEGIN
from npvopt.search.run.session import open_session
from npvopt.search.scoring.archive import undominated
from npvopt.search.scoring.scores import REGRET, ScoreTarget
from npvopt.search.space.decisions import Candidate
from npvopt.search.stages import SearchRun
from npvopt.search.summary import Means, summary
from npvopt.search.validation import keeps_levels

# Ranks a regret that was never seen after the reference's, which is 0 for certain.
_UNSEEN = 1e-12


def regret_frontier(study: Study, options: SearchOptions) -> Frontier:
    started = time.perf_counter()
    with open_session(study, options) as session:
        session.reserve(figures=options.parameters.frontier.most_plans / 2, other_lives=0.0)
        search = planned_search(session, objectives=2)
        search.run(partial(_trace, search))
        valued = closing(search, partial(_valued, search))
        safe = [plan for plan in valued if _is_within_limits(search, plan)]
        if not safe:
            raise no_feasible_plan(search)
    plans = _worth_listing(safe, options.parameters.frontier.worth_a_row)
    means = Means(plan=plans[-1].mean_npv.value, at_any_risk=max(plan.mean_npv.value for plan in valued))
    return Frontier(
        **summary(search, means),
        study=study,
        plans=plans,
        max_regret=study.search.max_regret,
        seed=options.sampling.seed,
        seconds=time.perf_counter() - started,
    )


def _aim(search: SearchRun, regret: float) -> ScoreTarget:
    return search.evaluator.sizes.aim(search.target.with_regret(regret))


def _ladder(search: SearchRun) -> list[ScoreTarget]:
    """The targets: the search's own, then the regrets that people ask for, as far as they bind."""
    tuning = search.session.parameters.frontier
    highest = search.archive.best_score(search.target.with_regret(math.inf)).regret
    highest = min(highest, search.stated.max_regret or 1.0)
    if highest <= tuning.negligible:
        return [search.target]
    wanted = {*tuning.regrets, *(share * highest for share in tuning.shares_of_highest)}
    wanted.add(search.session.fleet.search.max_regret or 0.0)
    return [search.target, *(_aim(search, regret) for regret in sorted(wanted, reverse=True) if regret < highest)]


def _trace(search: SearchRun) -> None:
    session = search.session
    archive = search.archive
    search.find_first_optima()
    # The study's own limit comes first, in case the run is cut short.
    if session.fleet.search.max_regret is not None:
        own = _aim(search, session.fleet.search.max_regret)
        if archive.risk_binds(own):
            search.local.optimum_from(search.best_at_any_risk(), own)

    ladder = _ladder(search)
    optima = search.restarts.optima
    for step, target in enumerate(ladder[1:], 1):
        session.reporter.advance(RESTARTS_BEGIN * step / len(ladder))
        optima.append(search.local.optimum_from(optima[-1], target))
        if target.excess(archive.best_score(target)) > 0:
            # Nothing lower is in reach. The restarts still get one limit to try for.
            del ladder[max(step, 2) :]
            break
    if len(ladder) > 1:
        search.restarts.run(ladder, session.parameters.frontier.notable, search.idle_lives(ladder[-1]))
    search.engine.record(_thinned_front(search))


def _thinned_front(search: SearchRun) -> list[Candidate]:
    """The best under each target of the ladder, then whichever is furthest from those taken. By falling mean."""
    archive = search.archive
    most = search.session.parameters.frontier.most_plans
    limits = search.target.with_regret(search.stated.bounds[REGRET])
    front = [candidate for candidate in archive.front(search.target) if limits.accepts(archive[candidate])]
    if len(front) <= most:
        return front
    places = np.array([(archive[candidate].mean_npv, archive[candidate].regret) for candidate in front])
    spans = np.ptp(places, axis=0)
    places /= np.where(spans > 0, spans, 1.0)
    bests = [archive.best(target) for target in _ladder(search)]
    taken = {0, len(front) - 1, *(front.index(best) for best in bests if best in front)}
    while len(taken) < most:
        distances = np.abs(places[:, None] - places[sorted(taken)]).sum(axis=2).min(axis=1)
        distances[sorted(taken)] = -1
        taken.add(int(distances.argmax()))
    return [front[index] for index in sorted(taken)]


def _valued(search: SearchRun) -> list[Evaluation]:
    session = search.session
    choices = session.choices
    # The reference goes first, so that it wins a tie.
    plans: list[Plan] = [session.fleet.study.reference]
    if not search.stated.must_gain:
        plans = [choices.plan(session.constraints.least)]
    found = [*search.corrections.ranked()[:1], search.best_at_any_risk(), *_thinned_front(search)]
    plans += [choices.canonical_plan(candidate) for candidate in reversed(found)]
    return value_plans(
        session.simulator,
        list(dict.fromkeys(plans)),
        session.figure_sampling(),
        session.options.replicates,
        session.workers,
        compared=False,
    )


def _is_within_limits(search: SearchRun, plan: Evaluation) -> bool:
    """The limits on risk are judged by the plan's own 95% bounds, and those on levels by a validation."""
    fleet = search.session.fleet
    wanted = fleet.search.min_cvar
    if wanted is not None and plan.distribution._cvar_bound(wanted.level) < wanted.value:
        return False
    if regret_verdict(plan.regret.to_dict(), search.stated.max_regret) not in ("within", None):
        return False
    return keeps_levels(search.session, search.stated, schedule(fleet, plan.plan))


def _worth_listing(plans: Sequence[Evaluation], least_share: float) -> tuple[Evaluation, ...]:
    """By rising regret, those that add that share of the highest mean to the next safer one's."""
    costs = [(-plan.mean_npv.value, plan.regret.value or _UNSEEN * (plan.regret.high or 0.0)) for plan in plans]
    safest, *others = [plans[index] for index in reversed(undominated(costs))]
    least_gain = least_share * abs(max(plan.mean_npv.value for plan in plans))
    kept = [safest]
    for plan in others:
        if plan.mean_npv.value - kept[-1].mean_npv.value > least_gain:
            kept.append(plan)
    return tuple(kept)
