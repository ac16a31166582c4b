"""The planner as the search sees it: schedules in, schedules out."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from npvopt.model.fleet import Fleet
from npvopt.model.limits import Row
from npvopt.model.schedule import Schedule
from npvopt.model.study import Study
from npvopt.planner.conflicts import Conflict, LimitsConflict, explained
from npvopt.planner.deadline import Deadline
from npvopt.planner.equations.coverage import uncovered_keys
from npvopt.planner.feasibility import Nearest
from npvopt.planner.findings import Findings
from npvopt.planner.instance import CostedPlan, Instance
from npvopt.planner.linear import LinearModel
from npvopt.planner.neighbours import Move, Neighbours
from npvopt.planner.parameters import PlannerParameters
from npvopt.planner.stages import NoPlanFound, Stages, may_anneal
from npvopt.planner.working_plan import WorkingPlan
from npvopt.support.arrays import Floats
from npvopt.support.threads import Threads

_TOO_LOOSE = 0.1  # A gap of this share of the objective's scale says little.
_MOST_REMEMBERED = 16


class Proposal(NamedTuple):
    """What the planner found."""

    schedules: tuple[Schedule, ...]
    """Different whole plans, best first. Each keeps every limit but those on risk."""
    values: tuple[float, ...]
    """Their mean NPVs by the equations."""
    gap: float
    """How much more than the first any plan could gain. It is infinite if the planner was stopped before it knew."""
    proven: bool
    """Whether that is sure, up to the grid of the equations. Otherwise it is an estimate."""
    prices: dict[Row, float]
    """The mean NPV that one more unit of a row's bound would add. A row that is not listed has a price of 0."""
    caveat: str | None
    """Why the gap is unknown, or too wide to say much."""


class _CostAndLevels(NamedTuple):
    cost: float
    levels: dict[Row, float]


class Planner:
    """Plans a fleet from renewal equations. Its results do not depend on the number of threads.

    Args:
        fleet: Every plan keeps the `fixed` entries of its study's plan, and is valued against its reference.
        threads: How many to use.
        parameters: The tuning.
    """

    def __init__(self, fleet: Fleet, threads: int = 1, parameters: PlannerParameters | None = None) -> None:
        self._fleet = fleet
        self._threads = threads
        self._parameters = parameters or PlannerParameters()
        self._valued: dict[Schedule, _CostAndLevels] = {}

    def _model_around(self, fixed: Schedule, free: bool) -> LinearModel:
        with closing(Threads(self._threads)) as threads:
            return LinearModel(self._fleet, fixed, free, self._parameters.sizes, threads)

    @cached_property
    def _model(self) -> LinearModel:
        return self._model_around(self._fleet.fixed, free=True)

    @cached_property
    def _instance(self) -> Instance:
        return Instance(self._model, self._parameters)

    @cached_property
    def exact(self) -> bool:
        """Whether the equations are right up to their grid, and need no correction by simulation."""
        return self._fleet.grid.exact and not uncovered_keys(self._fleet.study)

    def plan(
        self,
        stop: Callable[[], bool] | None = None,
        seconds: float | None = None,
        effort: float = 1.0,
        bounds: Mapping[Row, float] | None = None,
        starts: Sequence[Schedule] = (),
    ) -> Proposal:
        """The best plans found. Raises `LimitsConflict` if none keeps the limits.

        Args:
            stop: Polled on the calling thread. Once it is true, the best plans so far are soon returned.
            seconds: The time into which all the stages are fitted. Without it, no clock decides anything.
            effort: Multiplies the work, which is counted and not timed.
            bounds: In place of the fleet's own, for some rows. An infinite one lifts the row.
            starts: Plans to begin from. Each is taken as the nearest that the planner has.
        """
        deadline = Deadline(stop, seconds)
        model = self._model
        items = model.items
        if late := tuple(unit for unit, choices in zip(items.units, items.unit_choices, strict=True) if choices.late):
            raise explained(self._fleet, Conflict(True, nearest=items.schedule_of(self._instance.bare), late=late))
        stated = np.array([(bounds or {}).get(row, self._fleet.bound(row)) for row in model.rows], float)
        instance = self._instance.under(stated * (1 + self._parameters.level_error * model.is_expected))
        with closing(Threads(self._threads)) as threads:
            stages = Stages(instance, self._reference_cost, effort, threads, deadline)
            try:
                findings = stages.run([items.paths_of(each) for each in starts])
            except NoPlanFound as error:
                raise self._conflict(instance, error.nearest, hurried=deadline.seconds_left == 0) from None
            finally:
                deadline.end()  # After Ctrl-C, the other threads stop too.
        return self._proposal(findings)

    def _proposal(self, findings: Findings) -> Proposal:
        parameters = self._parameters
        items = self._model.items
        best = findings.best
        worst_cost = best.cost + parameters.nearly_as_good * abs(self._reference_cost - best.cost)
        kept: list[CostedPlan] = []
        for each in sorted(findings.plans, key=lambda each: each.cost):
            is_new = all(len(each.paths.differences(other.paths)) for other in kept)
            if len(kept) < parameters.schedules and each.cost <= worst_cost and is_new:
                kept.append(each)
        proven = findings.bound.proven and self.exact and items.whole
        scale = findings.scale if self.exact else max(findings.scale, abs(self._reference_cost - best.cost))
        error = parameters.grid_error if proven else parameters.other_error
        if self._instance.is_small and not self._model.is_linear:
            error = parameters.small_plant_error
        gap = findings.gap + error * scale
        caveat = None
        if gap == math.inf:
            caveat = "The search was stopped before it had a bound."
        elif gap > _TOO_LOOSE * scale + 1e-9 * abs(best.cost):
            caveat = "The bound lets a share of a job be done, and here whole jobs fit the limits much less well."
        return Proposal(
            schedules=tuple(items.schedule_of(each.paths) for each in kept),
            values=tuple(self._reference_cost - each.cost for each in kept),
            gap=float(gap),
            proven=proven,
            prices={row: price for row, price in zip(self._model.rows, findings.prices.tolist(), strict=True) if price},
            caveat=caveat,
        )

    def _conflict(self, instance: Instance, nearest: Nearest, hurried: bool) -> LimitsConflict:
        model = self._model
        levels = nearest.plan.levels
        missed = instance.exceeded(levels)
        if (missed & ~model.is_expected).any():
            missed &= ~model.is_expected
        # Where only whole jobs do not fit, no row has a price. Those in the way are then the ones that are nearly full.
        in_the_way = nearest.prices > 0 if nearest.prices.any() else levels > instance.bounds - instance.typical_amounts
        is_sure = self.exact or not (missed & model.is_expected).any()
        conflict = Conflict(
            proven=nearest.proven and is_sure,
            nearest=model.items.schedule_of(nearest.plan.paths),
            missed={model.rows[row]: float(levels[row]) for row in np.flatnonzero(missed)},
            limits=tuple(self._fleet.limits[index] for index in np.unique(model.limit_of[missed | in_the_way])),
        )
        return explained(self._fleet, conflict, hurried)

    def value(self, actions: Schedule) -> float:
        """The mean NPV of any schedule, by the equations."""
        return self._reference_cost - self.cost(actions)

    def cost(self, actions: Schedule) -> float:
        """Its expected present cost. One that is not among the planner's choices needs curves of its own."""
        return self._value(actions).cost

    def levels(self, actions: Schedule) -> dict[Row, float]:
        """Its level in each row of the limits, but for those on risk."""
        return dict(self._value(actions).levels)

    @cached_property
    def _reference_cost(self) -> float:
        return self.cost(self._fleet.reference)

    def _value(self, actions: Schedule) -> _CostAndLevels:
        if actions not in self._valued:
            model = self._model
            paths = model.items.paths_of(actions)
            if model.items.schedule_of(paths) != actions:
                model = self._model_around(actions, free=False)
                paths = model.items.paths_of(actions)
            cost, levels, _ = model.value(paths)
            if len(self._valued) >= _MOST_REMEMBERED:
                self._valued.clear()
            self._valued[actions] = _CostAndLevels(cost, levels=dict(zip(model.rows, levels.tolist(), strict=True)))
        return self._valued[actions]

    def _by_row(self, prices: Mapping[Row, float]) -> Floats:
        return np.array([prices.get(row, 0.0) for row in self._model.rows], float)

    def moves(self, actions: Schedule, prices: Mapping[Row, float], count: int = 4) -> list[Move]:
        """The changes to a schedule that are best at these prices, best first.

        Args:
            actions: The schedule. A date that the planner does not have is taken as the nearest that it has.
            prices: A proposal's.
            count: How many to give for each unit and for each part's orders, besides doing nothing.
        """
        items = self._model.items
        neighbours = Neighbours(self._model, items.paths_of(actions), self._by_row(prices))
        moves = [move for index in range(len(items.table)) for move in neighbours.moves(index, count)]
        return sorted(moves, key=lambda move: -move.priced_gain)

    def adapted(self, actions: Schedule, pool: int, prices: Mapping[Row, float]) -> Schedule:
        """A schedule with one pool's work made to suit its orders, at these prices. It may break a limit."""
        items = self._model.items
        working = WorkingPlan(self._instance, items.paths_of(actions))
        working.charge(multipliers=self._by_row(prices))
        suited = working.descend(Deadline(), items=np.arange(*items.first_units[pool : pool + 2]), steps=4)
        return (*actions[:pool], items.schedule_of(suited.paths)[pool], *actions[pool + 1 :])


def warm_up_for(fleet: Fleet) -> Callable[[], None]:
    """A `warm_up` of only the kernels that a fleet may need. It pickles."""
    return partial(warm_up, anneals=may_anneal(fleet))


def warm_up(anneals: bool = True) -> None:
    """Compile the planner's kernels, or load them."""
    life = {"law": "weibull", "shape": 3, "scale": 4}
    costs = {"price": 1, "preventive_cost": 0, "corrective_cost": 9, "downtime_cost_per_year": 1}
    study = Study.model_validate(
        {
            "horizon": 3,
            "discount_rate": 0,
            "parts": [{"name": "part", "life": life, "lead_time": 0.1, **costs}],
            "components": [{"name": "unit", "part": "part", "age": 3}],
            "search": {"total_budget": 9 if anneals else None},
        }
    )
    planner = Planner(Fleet(study))
    planner.moves(planner.plan(effort=1e-3).schedules[0], prices={})
