"""The reference: the plan that every other is valued against. It is empty unless a plan is in force."""

from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, resolve, schedule
from npvopt.model.schema import reading_warnings, with_warnings
from npvopt.model.study import Study


def reference_schedule(study: Study) -> Schedule:
    """A pool whose share of a plan equals its share of this one has the same history on both sides."""
    return schedule(study, study.reference)


def with_reference(study: Study, reference: Plan | None) -> Study:
    """The study with this reference in place of its own, if one is given."""
    if reference is None:
        return study
    changed = study.model_copy(update={"reference": resolve(study, reference, "reference")})
    return with_warnings(changed, reading_warnings(reference))
