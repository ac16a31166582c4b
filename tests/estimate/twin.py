"""The model and the array method in slow, obvious Python. Only the lives' lengths come from the kernel."""

import math

from numba import njit

from npvopt.estimate.kernel.lives import life_from
from npvopt.estimate.kernel.uniforms import own_uniform, ranked_uniform

DATED, AGE_LIMIT, ORDER, ARRIVAL, FAILURE = range(5)  # The order of events at one instant.


@njit
def kernel_life(quantiles, uniform, age, survival):
    return life_from(quantiles, uniform, age, survival)


@njit
def kernel_uniforms(points, row, coordinate, sweep, is_reference):
    return own_uniform(points, row, coordinate), ranked_uniform(points, row, sweep, is_reference)


class History:
    """One pool under one plan. `run` yields a component whenever it needs a life, and is sent the length."""

    def __init__(self, study, pool, plan):
        self.study, self.part, self.units, self.plan = study, pool.part, pool.units, plan
        self.now, self.cost, self.stock, self.acted, self.corrective = 0.0, 0.0, pool.part.stock, False, False
        self.born = [-unit.age for unit in pool.units]
        self.queue, self.arrivals = [], []
        self.lives, self.dated, self.since_dated = ([0] * len(pool.units) for _ in range(3))

    def discount(self, at):
        rate = self.study.discount_rate
        return (1 + rate) ** -at if self.study.compounding == "annual" else math.exp(-rate * at)

    def wait_until(self, at):
        yearly = self.stock * self.part.holding_cost_per_year
        yearly += sum(self.units[component].downtime_cost_per_year for component in self.queue)
        force = -math.log(self.discount(1))
        self.cost += yearly * ((self.discount(self.now) - self.discount(at)) / force if force else at - self.now)
        self.now = at

    def pay(self, amount):
        self.cost += amount * self.discount(self.now)

    def order(self, quantity):
        self.arrivals += [self.now + self.part.lead_time] * quantity
        self.pay(quantity * self.part.price * (self.part.payment == "order"))

    def renew(self, component, corrective):
        unit = self.units[component]
        self.pay(unit.corrective_cost if corrective else self.part.price + unit.preventive_cost)
        self.acted |= not corrective
        self.corrective = corrective
        self.queue = [other for other in self.queue if other != component]
        self.lives[component] += 1
        self.since_dated[component] += 1
        self.born[component] = self.now
        self.fails[component] = self.now + (yield component)

    def run(self, first_lives):
        self.fails = list(first_lives)
        agenda = [(at, DATED, component, min_age) for at, component, min_age in self.plan.replacements]
        agenda += [(at, ORDER, 0, quantity) for at, quantity in self.plan.orders]
        while True:
            working = [component for component in range(len(self.units)) if component not in self.queue]
            events = agenda + [(at, ARRIVAL, 0, 0) for at in self.arrivals]
            events += [(self.fails[component], FAILURE, component, 0) for component in working]
            events += [(max(self.born[c] + age, 0), AGE_LIMIT, c, 0) for c, age in self.plan.age_limits if c in working]
            event = min(events, key=lambda event: (round(event[0], 9), *event[1:]), default=(math.inf, 0, 0, 0))
            at, kind, component, detail = event
            if round(at, 9) >= self.study.horizon:
                self.wait_until(self.study.horizon)
                return
            self.wait_until(at)
            agenda = [other for other in agenda if other != event]
            if kind == DATED:
                self.dated[component] += 1
                if component in self.queue or round(at - self.born[component], 9) >= detail:
                    self.since_dated[component] = -1
                    yield from self.renew(component, corrective=False)
            elif kind == AGE_LIMIT:
                yield from self.renew(component, corrective=False)
            elif kind == ORDER:
                self.acted = True
                self.order(detail)
            elif kind == ARRIVAL:
                self.arrivals.remove(at)
                self.pay(self.part.price * (self.part.payment == "delivery"))
                self.stock += 1
            else:
                if self.part.last_order is None or at <= self.part.last_order:
                    self.order(1)
                self.queue.append(component)
            if self.stock and self.queue:
                self.stock -= 1
                yield from self.renew(self.queue[0], corrective=True)


class Block:
    """Histories advanced together: each runs until it needs a sorted life, and those are dealt by jump time."""

    def __init__(self, study, pool, tables, points):
        self.study, self.pool, self.tables, self.points = study, pool, tables, points
        self.size, _, generations = points.sorted_lives.shape
        self.sorted = range(points.own_generations + 1, points.own_generations + 1 + generations)
        self.recorded = {}

    def length(self, uniform, age=0.0, survival=1.0):
        return float(kernel_life(self.tables.quantiles, uniform, age, survival)[0])

    def own(self, row, component, coordinate, *given):
        return self.length(
            kernel_uniforms(self.points, row, coordinate * len(self.pool.units) + component, 0, True)[0], *given
        )

    def life(self, row, history, component, is_reference):
        """None for a life that the sort deals."""
        if self.study.futures == "shared" or not history.acted:
            number = history.lives[component]
            if is_reference and number in self.sorted:
                return None
            recorded = self.recorded.get((row, component, number))
            return self.own(row, component, 2 * number) if recorded is None else recorded
        dated, since = history.dated[component], history.since_dated[component]
        if history.corrective and since in self.sorted:
            return None
        return self.own(row, component, (dated + since) * (dated + since + 1) + 2 * since - 1)

    def costs(self, plan):
        """The reference must come first."""
        is_reference, given = not any(plan), self.tables.components
        histories = [History(self.study, self.pool, plan) for _ in range(self.size)]
        runs = [
            history.run([self.own(row, index, 0, each["age"], each["survival"]) for index, each in enumerate(given)])
            for row, history in enumerate(histories)
        ]
        dealt, sweep = dict.fromkeys(range(self.size)), 0
        while dealt:
            waiting = {}
            for row, life in dealt.items():
                try:
                    component = runs[row].send(life)
                    while (life := self.life(row, histories[row], component, is_reference)) is not None:
                        component = runs[row].send(life)
                    waiting[row] = component
                except StopIteration:
                    pass
            dealt = dict.fromkeys(waiting)
            for rank, row in enumerate(by_jump_time({row: histories[row].now for row in waiting})):
                dealt[row] = self.length(kernel_uniforms(self.points, rank, 0, sweep, is_reference)[1] | 1)
                if is_reference:
                    self.recorded[row, waiting[row], histories[row].lives[waiting[row]]] = dealt[row]
            sweep += 1
        return [history.cost for history in histories]


def by_jump_time(times):
    """To within one of as many buckets as there are times."""
    earliest, latest = min(times.values(), default=0), max(times.values(), default=0)
    scale = (len(times) - 1) / max(latest - earliest, 1e-12)
    return sorted(times, key=lambda row: int((times[row] - earliest) * scale))
