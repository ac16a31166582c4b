"""The reference: the plan that every other is valued against. It is empty unless a plan is in force."""

from npvopt.model.plan import Plan
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.schedule import resolve
from npvopt.model.schema import reading_warnings, with_warnings
from npvopt.model.study import Study


def with_reference(study: Study, reference: Plan | None) -> Study:
    """The study with this reference in place of its own, if one is given."""
    if reference is None:
        return study
    resolved = resolve(ResolvedPlant(study), reference, "reference")
    return with_warnings(study.with_keys(reference=resolved), reading_warnings(resolved))
