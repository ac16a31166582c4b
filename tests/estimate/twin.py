"""The model and the array method in slow, obvious Python. Only the uniforms and their lives are the kernel's.

Each repair is an event, dated by the model's own laws from the steps of the kernel's unit Poisson processes.

A group's pools run one after the other. Each notes which of its components are down between any two events, and the
systems are priced from those notes.
"""

import math
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from numba import njit

from npvopt.estimate.kernel.lives import cumulative_hazard, life_by_hazard, life_by_survival
from npvopt.estimate.kernel.repairs import process_key, unit_step
from npvopt.estimate.kernel.uniforms import own_uniform, ranked_uniform
from npvopt.estimate.tables.parameters import LawParameters
from npvopt.model.continuation import Continuation

# The order of events at one instant.
WORK_ENDS, DATED, AGE_LIMIT, ORDER, ARRIVAL, FAILURE, REPAIR, REPAIR_ENDS = range(8)
REPLACEMENT = "replacement"


@njit
def kernel_life(law, shape, scale, uniform, age, survival, factor):
    """A life's length, and one over the hazard at its end."""
    if not law.by_hazard:
        return life_by_survival(law, uniform, age, survival)
    past = cumulative_hazard(law, shape, age / scale) if age else 0.0
    return life_by_hazard(law, shape, scale, uniform, age, past, factor)


@njit
def kernel_uniforms(points, row, dimension, sweep, is_reference):
    return own_uniform(points, row, dimension), ranked_uniform(points, row, sweep, is_reference)


@njit
def kernel_step(draws, row, component, coordinate, mode, repairs):
    return unit_step(process_key(draws, row, component, coordinate, mode), repairs)


def instant(date):
    return round(date, 9)


def worth(study, kind, at):
    """The present value of 1 of today's money of that kind, spent at a date."""
    growth = getattr(study.escalation, kind, 0)
    if study.compounding == "annual":
        return ((1 + growth) / (1 + study.discount_rate)) ** at
    return math.exp((growth - study.discount_rate) * at)


def integral(first, last, years):
    """Of an exponential function, given its values at both ends."""
    ratio = math.log(last / first) if first else 0
    return first * years * (math.expm1(ratio) / ratio if ratio else 1)


def worth_yearly(study, kind, start, end):
    return integral(worth(study, kind, start), worth(study, kind, end), end - start)


@dataclass
class Place:
    """A component's state."""

    age: float
    condition: float
    protection: float = 1.0
    waits: bool = False
    repairs: tuple = ()  # The dates and modes of those to come in this life.
    repaired_until: float = 0.0
    work_ends: float | None = None
    fails_at: float = math.inf
    own_tau: float = math.inf
    lives: int = 0
    dated: int = 0
    since_dated: int = 0
    coordinate: int = 0

    @property
    def factor(self):
        return self.condition * self.protection

    @property
    def works(self):
        return not self.waits and self.work_ends is None


class History:
    """One pool under one plan. `run` yields a component that needs a life, and is sent its length and its repairs."""

    def __init__(self, study, pool, plan, reference, continuation):
        self.study, self.pool, self.part, self.plans = study, pool, pool.part, (plan, reference)
        self.continuation = continuation
        self.now, self.cost, self.stock, self.tau, self.corrective = 0.0, 0.0, pool.part.stock, math.inf, False
        self.places = [Place(unit.age, unit.condition, waits=unit.waiting) for unit in pool.units]
        self.queue = [component for component, unit in enumerate(pool.units) if unit.waiting]
        # Each spare's date, and its price if that is still to be paid.
        self.arrivals = [(each.at, None) for each in self.part.on_order for _ in range(each.quantity)]
        self.down, self.failures, self.repairs = [], [], []
        self.agenda = {(job.at, DATED, job.unit) for each in self.plans for job in each.jobs}
        self.agenda |= {(at, ORDER, 0) for each in self.plans for at, _ in each.orders}

    def pay(self, kind, amount):
        self.cost += amount * worth(self.study, kind, self.now)

    def wait_until(self, at):
        study, years = self.study, at - self.now
        self.cost += self.stock * self.part.holding_cost_per_year * worth_yearly(study, "holding", self.now, at)
        for component, (unit, place) in enumerate(zip(self.pool.units, self.places, strict=True)):
            if place.works:
                first = unit.running_cost_per_year * (1 + unit.running_cost_growth) ** place.age
                last = first * (1 + unit.running_cost_growth) ** years
                self.cost += integral(first * worth(study, "work", self.now), last * worth(study, "work", at), years)
                place.age += years
            if not place.works or self.now < place.repaired_until:
                self.cost += unit.downtime_cost_per_year * worth_yearly(study, "downtime", self.now, at)
                self.down.append((self.now, at, component))
        self.now = at

    def order(self, quantity, price):
        on_delivery = self.part.payment == "delivery"
        self.arrivals += [(self.now + self.part.lead_time, price if on_delivery else None)] * quantity
        self.pay("price", 0 if on_delivery else quantity * price)

    def suffer(self, component, severity):
        amounts = zip(self.pool.units[component].consequences, self.study.consequences, strict=True)
        self.pay("downtime", severity * sum(amount * each.value for amount, each in amounts))

    def repair(self, component):
        place = self.places[component]
        mode = self.pool.repairs[place.repairs[0][1]]
        place.repairs = place.repairs[1:]
        place.repaired_until = max(place.repaired_until, self.now + mode.duration)
        self.pay("work", mode.cost)
        self.suffer(component, mode.severity)
        self.repairs.append(self.now)

    def begin_life(self, component, start, life):
        place = self.places[component]
        length, repairs = life
        place.fails_at = start + length
        place.repairs = tuple((start + years, mode) for years, mode in repairs)

    def choice(self, plan, kind, component):
        """What a plan would do now, in the present state: a quantity to order, a job, or None."""
        now = instant(self.now)
        if kind == ORDER:
            return sum(quantity for at, quantity in plan.orders if instant(at) == now)
        place = self.places[component]
        if kind == AGE_LIMIT:
            return REPLACEMENT if instant(place.age) >= dict(plan.age_limits).get(component, math.inf) else None
        if place.work_ends is not None:
            return None
        for job in (job for job in plan.jobs if (instant(job.at), job.unit) == (now, component)):
            if not job.kind:
                return REPLACEMENT if place.waits or instant(place.age) >= job.min_age else None
            intervention = self.pool.interventions[job.kind - 1]
            return intervention if not place.waits or intervention.age_removed == 1 else None
        return None

    def work_on(self, component, duration, age, corrective=False):
        place, self.corrective = self.places[component], corrective
        self.queue = [other for other in self.queue if other != component]
        place.waits, place.age, place.condition = False, age, 1.0
        place.work_ends = self.now + duration if duration else None
        place.lives += 1
        place.since_dated += 1
        self.begin_life(component, self.now + duration, (yield component))

    def do(self, job, component):
        unit, place = self.pool.units[component], self.places[component]
        if job == REPLACEMENT:
            self.pay("price", unit.price)
            self.pay("work", unit.preventive_cost)
            yield from self.work_on(component, unit.preventive_time, 0.0)
        else:
            self.pay("work", job.cost)
            place.protection = min(place.protection, float(np.float32(job.hazard_factor)))
            yield from self.work_on(component, job.duration, place.age * (1 - job.age_removed))

    def events(self):
        yield from self.agenda
        yield from ((at, ARRIVAL, index) for index, (at, _) in enumerate(self.arrivals))
        for component, place in enumerate(self.places):
            if place.repaired_until > self.now:
                yield place.repaired_until, REPAIR_ENDS, component
            if place.work_ends is not None:
                yield place.work_ends, WORK_ENDS, component
            elif place.works:
                yield place.fails_at, FAILURE, component
                yield from ((at, REPAIR, component) for at, _ in place.repairs[:1])
                # Once the plan has departed from the reference here, the reference's limit tells nothing more.
                for plan in self.plans if place.own_tau == math.inf else self.plans[:1]:
                    if limit := dict(plan.age_limits).get(component):
                        yield self.now + max(limit - place.age, 0), AGE_LIMIT, component

    def run(self, first_lives):
        for component, life in enumerate(first_lives):
            self.begin_life(component, 0.0, life)
        # The stock comes to those that wait at the start as an arrival would.
        self.arrivals += [(0.0, None)] * self.stock
        self.stock = 0
        while True:
            event = min(self.events(), key=lambda event: (instant(event[0]), *event[1:]), default=(math.inf, 0, 0))
            at, kind, component = event
            if instant(at) >= self.study.horizon:
                return self.finish()
            self.wait_until(at)
            self.agenda.discard(event)
            if kind in (DATED, AGE_LIMIT, ORDER):
                yield from self.planned(kind, component)
            elif kind == WORK_ENDS:
                self.places[component].work_ends = None
            elif kind == ARRIVAL:
                self.pay("price", self.arrivals.pop(component)[1] or 0)
                self.stock += 1
            elif kind == REPAIR:
                self.repair(component)
            elif kind == FAILURE:
                self.suffer(component, 1)
                if self.part.last_order is None or at <= self.part.last_order:
                    self.order(1, self.pool.units[component].price)
                self.failures.append(at)
                self.places[component].waits = True
                self.queue.append(component)
            if self.stock and self.queue:
                self.stock -= 1
                unit = self.pool.units[self.queue[0]]
                self.pay("work", unit.corrective_cost)
                yield from self.work_on(self.queue[0], unit.repair_time, 0.0, corrective=True)

    def planned(self, kind, component):
        own, other = (self.choice(plan, kind, component) for plan in self.plans)
        if own != other:
            self.tau = min(self.tau, instant(self.now))
        if kind == ORDER:
            return self.order(own, self.part.price)
        place, plan = self.places[component], self.plans[0]
        if own != other:
            place.own_tau = min(place.own_tau, instant(self.now))
        if kind == DATED:
            place.dated += (self.now, component) in [(job.at, job.unit) for job in plan.jobs]
            place.since_dated = -1 if own else place.since_dated
        if own:
            yield from self.do(own, component)

    def finish(self):
        self.wait_until(self.study.horizon)
        period = self.part.depreciation_period
        if period or self.continuation:
            self.pay("price", -self.part.price * (self.stock + sum(unpaid is None for _, unpaid in self.arrivals)))
        for component, (unit, place) in enumerate(zip(self.pool.units, self.places, strict=True)):
            if self.continuation and place.waits:
                self.pay("nothing", self.continuation.waiting([component]).item())
            elif self.continuation:
                self.pay("nothing", self.continuation.cost([component], [place.age], place.factor).item())
            elif period and not place.waits:
                self.pay("price", -unit.price * max(1 - place.age / period, 0))


class Block:
    """One pool's histories, advanced together: each runs until it needs a sorted life, and those are dealt by date."""

    def __init__(self, fleet, index, tables, all_draws, reference):
        draws = all_draws.lives
        self.study, self.pool, self.tables, self.draws = fleet.study, fleet.pools[index], tables, draws
        self.repair_draws, self.size = all_draws.log, all_draws.log.histories
        self.continuation = Continuation(fleet, index) if fleet.study.beyond_horizon == "continue" else None
        self.reference = reference
        generations = draws.sorted_lives.shape[2]
        self.sorted = range(draws.own_generations + 1, draws.own_generations + 1 + generations)
        self.recorded = {}

    def repairs(self, row, place, component, mode, most_years):
        """After how many years of its life a unit has each repair of one mode."""
        unit, stated = self.pool.units[component], LawParameters.of(self.pool.repairs[mode].rate)
        shape, scale = self.repair_draws.rates[mode, row].tolist()
        law = stated._replace(shape=stated.shapes[shape, 0], scale=stated.scale * scale, shape_deviation=0)
        factor = unit.hazard_factor * unit.repair_factors[mode] * place.factor
        cumulative = law.cumulative_hazard(place.age).item()
        for repairs in count() if factor else ():
            cumulative += kernel_step(self.repair_draws, row, component, place.coordinate, mode, repairs) / factor
            if (years := law.age(cumulative).item() - place.age) > most_years:
                return
            yield years, mode

    def life(self, row, history, component, uniform):
        length = self.length(row, history, component, uniform) if self.pool.fails else math.inf
        place, years = history.places[component], min(length, self.study.horizon - history.now)
        modes = range(len(self.pool.repairs))
        return length, sorted(each for mode in modes for each in self.repairs(row, place, component, mode, years))

    def length(self, row, history, component, uniform):
        shape, scale = self.draws.laws[row].tolist() if len(self.draws.laws) else (0, 1.0)
        place = history.places[component]
        survival = 1.0 if place.lives else self.tables.components[component]["survival"]
        factor = self.pool.units[component].hazard_factor * self.pool.units[component].life_factor * place.factor
        return float(kernel_life(self.tables.law, int(shape), scale, uniform, float(place.age), survival, factor)[0])

    def own(self, row, component, coordinate):
        dimension = self.draws.offset + coordinate * self.draws.stride + component
        return kernel_uniforms(self.draws.points, row, dimension, 0, True)[0]

    def uniform(self, row, history, component, is_reference, tau):
        """None for a life that the sort deals. `tau` is the pool's."""
        place = history.places[component]
        tau = {"independent": tau, "by-component": place.own_tau, "shared": math.inf}[self.study.futures]
        if instant(history.now) < tau:
            place.coordinate = 2 * place.lives
            if is_reference and history.corrective and place.lives in self.sorted:
                return None
            return self.recorded.get((row, component, place.lives)) or self.own(row, component, place.coordinate)
        dated, since = place.dated, place.since_dated
        place.coordinate = (dated + since) * (dated + since + 1) + 2 * since - 1
        if history.corrective and since in self.sorted:
            return None
        return self.own(row, component, place.coordinate)

    def histories(self, plan):
        """The reference must come first. A first pass, on the reference's lives, finds each history's τ."""
        if plan == self.reference:
            return self.run(plan, [math.inf] * self.size)
        return self.run(plan, [history.tau for history in self.run(plan, [math.inf] * self.size)])

    def run(self, plan, taus):
        is_reference, components = plan == self.reference, range(len(self.pool.units))
        histories = [History(self.study, self.pool, plan, self.reference, self.continuation) for _ in range(self.size)]
        runs = [
            history.run([self.life(row, history, each, self.own(row, each, 0)) for each in components])
            for row, history in enumerate(histories)
        ]
        dealt, sweep = dict.fromkeys(range(self.size)), 0
        while dealt:
            waiting = {}
            for row, life in dealt.items():
                history = histories[row]
                try:
                    component = runs[row].send(life)
                    while (uniform := self.uniform(row, history, component, is_reference, taus[row])) is not None:
                        component = runs[row].send(self.life(row, history, component, uniform))
                    waiting[row] = component
                except StopIteration:
                    pass
            dealt = dict.fromkeys(waiting)
            for rank, row in enumerate(by_jump_time({row: histories[row].now for row in waiting})):
                uniform = kernel_uniforms(self.draws.points, rank, 0, sweep, is_reference)[1] | 1
                dealt[row] = self.life(row, histories[row], waiting[row], uniform)
                if is_reference:
                    self.recorded[row, waiting[row], histories[row].places[waiting[row]].lives] = uniform
            sweep += 1
        return histories


def by_jump_time(times):
    """To within one of as many buckets as there are times."""
    earliest, latest = min(times.values(), default=0), max(times.values(), default=0)
    scale = (len(times) - 1) / max(latest - earliest, 1e-12)
    return sorted(times, key=lambda row: int((times[row] - earliest) * scale))


def spans_down(system, histories):
    """Each span in which any of a system's trains is down, with their number. `histories` are by pool."""
    down = [
        (start, end, number)
        for number, train in enumerate(system.trains)
        for pool, unit in train
        for start, end, component in histories[pool].down
        if component == unit
    ]
    for start, end in pairwise(sorted({date for span in down for date in span[:2]})):
        trains = {number for first, last, number in down if first <= start and end <= last}
        if trains:
            yield start, end, len(trains)


def group_cost(fleet, histories):
    """Of one history of a group, given by pool."""
    cost = sum(history.cost for history in histories.values())
    for system in fleet.systems:
        if system.trains and system.trains[0][0][0] in histories:
            for start, end, trains in spans_down(system, histories):
                cost += system.costs_per_year[trains] * worth_yearly(fleet.study, "downtime", start, end)
    return cost


def both_sides(fleet, group, block, plan):
    """Each side's histories, each by pool."""
    sides = [{}, {}]
    for member, pool, draws, reference, own in zip(
        group.members, group.pools, block.draws, group.reference, plan, strict=True
    ):
        slow = Block(fleet, member, pool.tables, draws, reference)
        sides[0][member], sides[1][member] = slow.histories(reference), slow.histories(own)
    return [[dict(zip(side, row, strict=True)) for row in zip(*side.values(), strict=True)] for side in sides]
