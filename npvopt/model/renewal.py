"""A unit's expected course, from the renewal equation. The planner and the budgets' count both read it.

The problem: a unit is renewed at each failure and at its age limit. Find how many failures, repairs and so on are
expected in each cell of time. If `first` is such a flow until the first failure, `f` that flow for failures, and `new`
and `g` the same two for the unit that a failure brings in, then with * for convolution

    flow = first + failures * new,    where    failures = f + failures * g.

Each failure is put in the middle of its cell, which is the second-order scheme of Xie (1989), "On the solution of
renewal-type integral equations". The convolutions are Fourier transforms, with exponential tilting against wrap-around.

A job that keeps some of the age finds a mixture of cohorts, each of one age, and each is followed from there. So the
curves form a tree, whose branches are jobs.

A failed unit is taken to wait the lead time if its part starts with no stock, and otherwise not at all.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import scipy  # It loads scipy.sparse on first use, which a check seldom makes.

from npvopt.model.grid import Grid
from npvopt.model.instants import TOLERANCE
from npvopt.model.laws import Law, cumulative_hazard, log_covariance_root
from npvopt.model.pools import REPLACEMENT, Pool, Wear
from npvopt.support.arrays import Floats, Ints, Records

_NEGLIGIBLE = 1e-10
_NEVER = 1e9  # Years. It stands for an infinite age limit, which arithmetic would turn into NaN.
_LARGEST_HAZARD = 1e100
_LARGEST_EXPONENT = 60.0
_WRAP_AROUND = 1e-10  # What tilting leaves of the part of a convolution that wraps around.
_MOST_AT_ONCE = 300_000  # Values in one array, which then stays in the processor's cache.


class Flow(IntEnum):
    """What a curve holds for each cell."""

    FAILURES = 0
    AGE_LIMITS = 1  # Replacements at the age limit.
    LATENESS = 2  # The same, each times the share of its cell that is over when it comes.
    RUNNING = 3  # Years at work, weighted by the growth of the running cost with age.
    END_VALUE = 4  # The mean of an `EndValue`, if the study were to stop at the end of the cell.
    IN_PLACE = 5  # 1 until the first job, and 0 after.
    SKIPPED = 6  # In the first cell, the chance that the job is skipped for its minimum age.
    REPAIRS = 7  # Of the first mode, before the factors of the unit's place. The other modes follow.


EndValue = Callable[[Ints, Floats, Floats, Floats], Floats]
"""From units of a pool, and their ages, conditions and protections, which have a row for each."""


class Start(NamedTuple):
    """A unit at the root of a tree of curves. Units with equal starts have equal curves."""

    age: float
    condition: float
    pause: float  # Years until it works.
    life_factor: float  # All that multiplies its life's hazard for good.
    age_limit: float
    pause_after_failure: float
    preventive_time: float
    running_growth: float  # A continuous rate.
    valued_as: int  # The unit whose `EndValue` it has.

    def under(self, age_limit: float) -> "Start":
        return self if age_limit == math.inf else self._replace(age_limit=age_limit)


class Branch(NamedTuple):
    """The curve after a job. A parent comes before its branches."""

    parent: int | None = None  # None at a root, which begins with the start.
    offset: int = 0  # The parent's cells before the job.
    kind: int | None = None  # None at a root that has no job.
    min_age: float = 0.0
    protection: float = 1.0  # The lowest hazard factor of this job and those before.


def first_spares(pool: Pool) -> dict[int, float]:
    """When each unit that waits at the start gets a spare, if no more are ordered. They are served in order."""
    waiting = [index for index, unit in enumerate(pool.units) if unit.waiting]
    deliveries = sorted([(0.0, pool.part.stock), *((each.at, each.quantity) for each in pool.part.on_order)])
    arrivals = itertools.chain(*(itertools.repeat(*each) for each in deliveries), itertools.repeat(_NEVER))
    return dict(zip(waiting, arrivals, strict=False))


def start_of(pool: Pool, index: int, first_spare: float | None, valued_as: int = 0) -> Start:
    """A unit at time 0, with no age limit. `first_spare` is None unless it waits then."""
    unit = pool.units[index]
    wait = 0.0 if pool.part.stock else pool.part.lead_time
    working = Start(
        age=unit.age,
        condition=unit.condition,
        pause=0.0,
        life_factor=unit.hazard_factor * unit.life_factor if pool.fails else 0.0,
        age_limit=_NEVER,
        pause_after_failure=wait + unit.repair_time,
        preventive_time=unit.preventive_time,
        running_growth=math.log1p(unit.running_cost_growth),
        valued_as=valued_as,
    )
    if first_spare is None:
        return working
    return working._replace(age=0.0, condition=1.0, pause=first_spare + unit.repair_time)


def quadrature(law: Law) -> list[tuple[Law, float]]:
    """Laws and weights that stand for an uncertain law, by Gauss-Hermite quadrature."""
    root = log_covariance_root(law)
    if root is None:
        return [(law, 1.0)]
    root = root[:, root.any(axis=0)]
    dimensions = root.shape[1]
    points, weights = np.polynomial.hermite_e.hermegauss(5 if dimensions == 1 else 3)
    weights /= weights.sum()
    stated = np.array(list(law.parameters.values()))
    laws = []
    for chosen in map(list, itertools.product(range(len(points)), repeat=dimensions)):
        values = stated * np.exp(root @ points[chosen])
        drawn = law.model_copy(update=dict(zip(law.parameters, values.tolist(), strict=True)))
        laws.append((drawn, float(weights[chosen].prod())))
    return laws


def trace(
    pool: Pool,
    grid: Grid,
    starts: Sequence[Start],
    branches: Sequence[Branch],
    flows: Sequence[int],
    end_value: EndValue | None = None,
) -> Floats:
    """The curves by start, branch, flow, and cell from the branch's job on. The first of `flows` is the failures."""
    curves = np.zeros((len(starts), len(branches), len(flows), grid.cells), np.float32)
    at_once = max(_MOST_AT_ONCE // (len(branches) * grid.cells), 1)
    for first in range(0, len(starts), at_once):
        some = slice(first, first + at_once)
        for life, weight in quadrature(pool.life):
            tracer = _Tracer(pool, life, grid, starts[some], flows, end_value)
            curves[some] += weight * tracer.trace(branches)
    return curves


# A cohort is some probability that a unit is in one state. These fields decide its course.
_COHORT = np.dtype([(name, float) for name in (*Start._fields, "protection")])


class _Course:
    """Where cohorts are at some times, if they have not failed. Arrays have a row for each cohort."""

    def __init__(self, cohorts: Records, times: Floats) -> None:
        self.cohorts = cohorts = cohorts[..., None]
        self.limit = cohorts["age_limit"]
        self.limited = bool((self.limit < _NEVER).any())
        self.cycle = self.limit + cohorts["preventive_time"]
        years_to_limit = np.maximum(self.limit - cohorts["age"], 0.0)
        self.first_due = cohorts["pause"] + years_to_limit
        self.age_when_due = cohorts["age"] + years_to_limit
        self._first_age = cohorts["age"] + np.clip(times - cohorts["pause"], 0.0, years_to_limit)
        """The age of the first unit, which stays as it is once that is replaced."""
        self.age = self._first_age
        self.condition = cohorts["condition"]
        if self.limited:
            # A replacement at one of the times comes just after it.
            self.replacements = np.maximum(np.floor((times - self.first_due - TOLERANCE) / self.cycle) + 1, 0.0)
            renewed = self.replacements > 0
            since_last = times - self.first_due - (self.replacements - 1) * self.cycle
            self._later_age = renewed * np.maximum(since_last - cohorts["preventive_time"], 0.0)
            self.age = np.where(renewed, self._later_age, self._first_age)
            self.condition = np.where(renewed, 1.0, self.condition)

    def accrued(self, by_age: Callable[[Floats], Floats], condition: Floats | float) -> Floats:
        """What has built up along the course, of a quantity that a new unit has `by_age`."""
        total = condition * (by_age(self._first_age) - by_age(self.cohorts["age"]))
        if self.limited:
            total += np.maximum(self.replacements - 1, 0.0) * by_age(self.limit) + by_age(self._later_age)
        return total


class _Generation(NamedTuple):
    """The branches at one depth of the tree. Arrays are by start and branch."""

    branches: list[int]
    cohorts: Records  # And by cohort, just after the job.
    weights: Floats  # The same.
    failures: Floats  # And by cell.


class _Tracer:
    """Traces trees from some starts, under one law of life."""

    def __init__(
        self,
        pool: Pool,
        life: Law,
        grid: Grid,
        starts: Sequence[Start],
        flows: Sequence[int],
        end_value: EndValue | None,
    ) -> None:
        self._pool = pool
        self._life = life
        self._grid = grid
        self._starts = np.array([(*start, 1.0) for start in starts], _COHORT)
        self._flows = flows
        self._end_value = end_value

    def trace(self, branches: Sequence[Branch]) -> Floats:
        curves = np.zeros((len(self._starts), len(branches), len(self._flows), self._grid.cells))
        parents = None
        members = [index for index, branch in enumerate(branches) if branch.parent is None]
        while members:
            jobs = [branches[index] for index in members]
            if parents is None:
                cohorts = np.tile(self._starts[:, None, None], (1, len(jobs), 1))
                weights: Floats = np.ones(cohorts.shape)
            else:
                cohorts, weights = self._found_by(jobs, parents)
            skipped = self._do(jobs, cohorts, weights)
            flows = self._until_failure(cohorts, weights)
            if self._pool.fails:
                flows = self._renewed(flows, after_failure=self._until_failure(self._new_units(cohorts), 1.0))
            if Flow.SKIPPED in self._flows:
                flows[:, :, self._flows.index(Flow.SKIPPED), 0] = skipped
            curves[:, members] = flows
            parents = _Generation(members, cohorts, weights, failures=flows[:, :, Flow.FAILURES])
            known = set(members)
            members = [index for index, branch in enumerate(branches) if branch.parent in known]
        if Flow.IN_PLACE in self._flows:
            curves[:, :, self._flows.index(Flow.IN_PLACE)] = [[branch.kind is None] for branch in branches]
        return curves

    def _new_units(self, cohorts: Records) -> Records:
        """For each start and branch, the one cohort that a failure in the first cell brings in."""
        new = cohorts[:, :, :1].copy()
        new["age"] = 0.0
        new["condition"] = 1.0
        new["pause"] = self._grid.step / 2 + new["pause_after_failure"]
        return new

    def _found_by(self, jobs: Sequence[Branch], parents: _Generation) -> tuple[Records, Floats]:
        """The cohorts and weights that jobs find: the survivors of the parent's, and one for each cell of failure."""
        place_of = {branch: place for place, branch in enumerate(parents.branches)}
        places = [place_of[job.parent or 0] for job in jobs]
        offsets = np.array([job.offset for job in jobs])[:, None]
        cohorts, weights = self._advanced(parents.cohorts[:, places], parents.weights[:, places], offsets)
        if self._pool.fails:
            last = offsets.max()
            cells_ago = offsets - np.arange(last)
            born = np.repeat(self._new_units(parents.cohorts[:, places]), last, axis=2)
            births = parents.failures[:, places, :last] * (cells_ago > 0)
            born, births = self._advanced(born, births, np.maximum(cells_ago, 0))
            cohorts = np.concatenate([cohorts, born], axis=2)
            weights = np.concatenate([weights, births], axis=2)
        return cohorts, weights

    def _advanced(self, cohorts: Records, weights: Floats, cells: Ints) -> tuple[Records, Floats]:
        """What is left of cohorts after so many cells."""
        years = self._grid.step * cells
        course = _Course(cohorts, years[..., None])
        later = cohorts.copy()
        later["age"] = course.age[..., 0]
        later["condition"] = course.condition[..., 0]
        later["pause"] = np.maximum(cohorts["pause"] - years, 0.0)
        return later, weights * self._survival(course)[..., 0]

    def _do(self, jobs: Sequence[Branch], cohorts: Records, weights: Floats) -> Floats:
        """Apply each branch's job to its cohorts. Returns the chances that it is skipped."""
        skipped = np.zeros(cohorts.shape[:2])
        for place, job in enumerate(jobs):
            if job.kind is None:
                continue
            effect = self._pool.effect(0, job.kind)
            found = cohorts[:, place]
            done = found["age"] >= job.min_age - TOLERANCE
            duration = found["preventive_time"] if job.kind == REPLACEMENT else effect.duration
            after = effect.on(Wear(age=found["age"], condition=found["condition"]))  # type: ignore[arg-type]
            found["age"] = np.where(done, after.age, found["age"])
            found["condition"] = np.where(done, after.condition, found["condition"])
            found["pause"] = np.where(done, duration, found["pause"])
            found["protection"] = job.protection
            skipped[:, place] = (weights[:, place] * ~done).sum(axis=1)
        return skipped

    def _hazard(self, ages: Floats) -> Floats:
        return _finite_hazard(self._life, ages)

    def _survival(self, course: _Course) -> Floats:
        cohorts = course.cohorts
        if not self._pool.fails:
            return np.ones(course.age.shape)
        hazard = course.accrued(self._hazard, cohorts["condition"])
        return np.exp(-cohorts["life_factor"] * cohorts["protection"] * hazard)

    def _until_failure(self, cohorts: Records, weights: Floats | float) -> Floats:
        """The flows of each start and branch until its first failure. Equal cohorts are followed once."""
        starts, branches, size = cohorts.shape
        weights = np.broadcast_to(weights, cohorts.shape).ravel()
        present = np.flatnonzero(weights > _NEGLIGIBLE)
        distinct, which = _distinct(cohorts.ravel()[present])
        mixture = scipy.sparse.csc_array(
            (weights[present], (present // size, which)), (starts * branches, len(distinct))
        )
        total = np.zeros((starts * branches, len(self._flows) * self._grid.cells))
        at_once = _MOST_AT_ONCE // self._grid.cells
        for first in range(0, len(distinct), at_once):
            flows = self._follow(distinct[first : first + at_once])
            total += mixture[:, first : first + at_once] @ flows.reshape(len(flows), -1)
        return total.reshape(starts, branches, len(self._flows), -1)

    def _follow(self, cohorts: Records) -> Floats:
        """The flows of each cohort until it fails."""
        course = _Course(cohorts, self._grid.edges)
        alive = self._survival(course)
        mean_alive = (alive[:, :-1] + alive[:, 1:]) / 2
        found: dict[int, Floats] = {Flow.FAILURES: -np.diff(alive)}
        if course.limited:
            found[Flow.AGE_LIMITS], found[Flow.LATENESS] = self._age_limits(course)
        if Flow.RUNNING in self._flows:
            growth = course.cohorts["running_growth"]
            found[Flow.RUNNING] = mean_alive * np.diff(course.accrued(lambda ages: _running(growth, ages), 1.0))
        if self._end_value is not None:
            units = cohorts["valued_as"].astype(int)
            values = self._end_value(units, course.age, course.condition, course.cohorts["protection"])
            found[Flow.END_VALUE] = (alive * values)[:, 1:]
        for mode, repair in enumerate(self._pool.repairs):
            if Flow.REPAIRS + mode in self._flows:
                repairs = course.accrued(_mean_hazard(repair.rate), course.cohorts["condition"])
                found[Flow.REPAIRS + mode] = mean_alive * course.cohorts["protection"] * np.diff(repairs)
        return np.stack([found.get(flow, np.zeros_like(mean_alive)) for flow in self._flows], axis=1)

    def _age_limits(self, course: _Course) -> tuple[Floats, Floats]:
        """The replacements in each cell, and their lateness. Their chances form a geometric series."""
        cohorts = course.cohorts
        factor = cohorts["life_factor"] * cohorts["protection"]
        until_due = cohorts["condition"] * (self._hazard(course.age_when_due) - self._hazard(cohorts["age"]))
        in_a_cycle = np.maximum(factor * self._hazard(course.limit), 1e-300)
        series = np.expm1(-in_a_cycle * course.replacements) / np.expm1(-in_a_cycle)
        counts = np.exp(-factor * until_due) * np.diff(series)
        middle_one = (course.replacements[:, :-1] + course.replacements[:, 1:] - 1) / 2
        late = (course.first_due + middle_one * course.cycle - self._grid.edges[:-1]) / self._grid.step
        return counts, counts * np.clip(late, 0.0, 1.0)

    def _renewed(self, first: Floats, after_failure: Floats) -> Floats:
        """Solve the renewal equation."""
        cells = self._grid.cells
        tilt = _WRAP_AROUND ** (np.arange(cells) / (2 * cells))
        # A life far shorter than a cell would fail without end in one.
        after_failure[:, :, Flow.FAILURES, 0] = np.minimum(after_failure[:, :, Flow.FAILURES, 0], 0.999)
        new = np.fft.rfft(after_failure * tilt, 2 * cells)
        first_failures = np.fft.rfft(first[:, :, :1] * tilt, 2 * cells)
        failures = first_failures / (1 - new[:, :, :1])
        later = np.fft.irfft(failures * new)[..., :cells] / tilt
        return first + np.where(np.abs(later) > _NEGLIGIBLE, later, 0.0)


def _distinct(cohorts: Records) -> tuple[Records, Ints]:
    """As `np.unique` with its inverse, which is many times slower on records."""
    table = cohorts.view(float).reshape(len(cohorts), len(Start._fields) + 1)
    varying = table[:, (table != table[:1]).any(axis=0)]
    order = np.lexsort(varying.T) if varying.size else np.arange(len(cohorts))
    is_first = np.ones(len(cohorts), bool)
    is_first[1:] = np.diff(varying[order], axis=0).any(axis=1)
    which = np.empty(len(cohorts), int)
    which[order] = np.cumsum(is_first) - 1
    return cohorts[order[is_first]], which


def _finite_hazard(law: Law, ages: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.fmin(cumulative_hazard(law, ages), _LARGEST_HAZARD)


def _mean_hazard(rate: Law) -> Callable[[Floats], Floats]:
    laws = quadrature(rate)
    return lambda ages: np.sum([weight * _finite_hazard(law, ages) for law, weight in laws], axis=0)


def _running(growth: Floats, ages: Floats) -> Floats:
    """The integral of exp(growth * age) from age 0."""
    growth = np.where(growth == 0, 1e-15, growth)
    return np.expm1(np.minimum(growth * ages, _LARGEST_EXPONENT)) / growth
