"""The reference: the plan that every other is valued against."""

from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, schedule
from npvopt.model.study import Study


def reference_plan(study: Study) -> Plan:
    return Plan()


def reference_schedule(study: Study) -> Schedule:
    """A pool whose share of a plan equals its share of this one costs the same on both sides."""
    return schedule(study, reference_plan(study))
