"""Finds a plan within the limits where best paths do not, or else the nearest plan, and if it can a proof.

The certain limits are tried alone first, so that a clash of deadlines and budgets is not blamed on a level of service.
A proof is a bound above 0 on the least stretch of the limits, from `programme.py`.
"""

from typing import NamedTuple

import numpy as np

from npvopt.planner.annealing import anneal_excess
from npvopt.planner.deadline import Deadline
from npvopt.planner.instance import CostedPlan, Instance
from npvopt.planner.kernel.records import NONE
from npvopt.planner.programme import Programme, stretch_of, stretches
from npvopt.planner.working_plan import WorkingPlan
from npvopt.support.arrays import Floats, Ints

_SURELY_POSITIVE = 1e-5  # A stretch, in typical actions.
_STRETCH_TOLERANCE = 1e-3
_FIRST_TRY = 0.02  # Of the work of annealing.
_LAST_TRY = 0.3
_NODES = 300
_LINEARISATIONS = 2


class Nearest(NamedTuple):
    """It is within the limits if its plan has no excess."""

    plan: CostedPlan
    proven: bool  # That no plan is, as far as the equations are right.
    prices: Floats  # By row. Those that have one take part in the conflict.


def nearest_plan(instance: Instance, tried: CostedPlan, prices: Floats, deadline: Deadline) -> Nearest:
    """`tried` is a plan that breaks the limits, and `prices` are those that led to it."""
    is_expected = instance.model.is_expected
    certain = instance.under(np.where(is_expected, np.inf, instance.bounds), ignores_cost=True)
    nearest = Nearest(certain.valued(tried.paths), proven=False, prices=np.zeros(len(prices)))
    if nearest.plan.excess:
        nearest = _keep_certain_limits(certain, nearest.plan, deadline)
        if nearest.plan.excess:
            return nearest
    every = instance.under(instance.bounds, ignores_cost=True)
    return _keep_every_limit(every, every.valued(nearest.plan.paths), prices, deadline)


def _total_stretch(instance: Instance, plan: CostedPlan) -> float:
    numbers, _ = stretches(instance)
    weights = np.zeros(numbers.max() + 1)
    weights[numbers] = instance.weights
    return float(weights @ stretch_of(instance, plan.levels)) if plan.excess else 0.0


def _nearer(instance: Instance, *plans: CostedPlan) -> CostedPlan:
    return min(plans, key=lambda each: _total_stretch(instance, each))


def _annealed(instance: Instance, start: CostedPlan, share: float, deadline: Deadline) -> CostedPlan:
    work = share * instance.parameters.stages.feasibility_work
    return _nearer(instance, start, anneal_excess(WorkingPlan(instance, start.paths), work, deadline))


def _due_arcs(instance: Instance) -> Ints:
    """Those of the units that must act, on paths with one free job. Further work keeps no budget and no crew."""
    items = instance.items
    nodes = items.graphs.nodes
    due = np.flatnonzero(instance.bare.arcs[:, 1:].max(axis=1, initial=NONE) != NONE)
    arcs = items.describe(items.arcs_of(due))
    is_first = arcs.tails == items.table["root"][arcs.items]
    by_a_fixed_job = nodes["fixed"][arcs.tails] | nodes["fixed"][arcs.heads]
    return arcs.columns[(arcs.layers == 0) & (is_first | by_a_fixed_job | (arcs.actions == NONE))]


def _keep_certain_limits(instance: Instance, tried: CostedPlan, deadline: Deadline) -> Nearest:
    items = instance.items
    no_prices = np.zeros(len(instance.bounds))
    bare = instance.valued(instance.bare)
    # A job may lower a level if it is in the reference, or if it puts off the replacements of a fixed age limit.
    if items.fleet.counts_changes or any(plan.age_limits for plan in items.fixed):
        reference = instance.valued(items.paths_of(items.fleet.reference))
        return _keep_every_limit(instance, _nearer(instance, tried, bare, reference), no_prices, deadline)
    if not bare.excess:
        return Nearest(bare, proven=False, prices=no_prices)
    columns = _due_arcs(instance)
    if not len(columns):
        return Nearest(bare, proven=True, prices=no_prices)
    best = _nearer(instance, bare, tried)
    # Packing is often easy by annealing and hard by branching, and a proof is the other way round.
    for share, nodes in ((_FIRST_TRY, 1), (1.0, _NODES)):
        best = _annealed(instance, best, share, deadline)
        if not best.excess:
            break
        branched = Programme(instance, bare).branch(
            columns, nodes, _STRETCH_TOLERANCE * instance.typical_cost, deadline
        )
        if branched.bound > _SURELY_POSITIVE * instance.typical_cost:
            # The programme's plan has no needless work, so it shows best what conflicts.
            return Nearest(instance.valued(branched.paths), proven=items.every_date, prices=no_prices)
        best = _nearer(instance, instance.valued(branched.paths), best)
    return Nearest(best, proven=False, prices=no_prices)


def _keep_every_limit(instance: Instance, best: CostedPlan, prices: Floats, deadline: Deadline) -> Nearest:
    model = instance.model
    parameters = instance.parameters.programme
    unit = instance.typical_cost
    bound = 0.0
    conflicting: Floats = np.zeros(len(prices))
    best = _annealed(instance, best, _FIRST_TRY, deadline)
    for _ in range(_LINEARISATIONS if model.has_coupled_levels else 1):
        if (
            not best.excess
            or (relaxation := Programme(instance, best).relax(prices, 10 * _STRETCH_TOLERANCE * unit, deadline)) is None
        ):
            break
        prices = conflicting = relaxation.duals.prices
        rounded = instance.valued(relaxation.rounded)
        best = _nearer(instance, best, rounded)
        bound = relaxation.duals.bound
        # Branching is slow, and at marginal prices it would prove nothing.
        if best.excess and not model.has_coupled_levels:
            programme = Programme(instance, rounded)
            columns, left_out = programme.core(relaxation.duals.slacks, parameters.few_arcs)
            tolerance = max(_STRETCH_TOLERANCE * relaxation.cost, _SURELY_POSITIVE * unit)
            branched = programme.branch(columns, _NODES, tolerance, deadline)
            bound = max(bound, min(branched.bound, bound + left_out))
            best = _nearer(instance, best, instance.valued(branched.paths))
    proven = bound > _SURELY_POSITIVE * unit and not model.has_coupled_levels
    if best.excess and not proven:
        best = _annealed(instance, best, _LAST_TRY, deadline)
    return Nearest(best, proven=proven and instance.items.whole, prices=conflicting * (bound > 0))
