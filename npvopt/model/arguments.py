"""A public function's study and plans, each of which may be given as the path of its file.

Only entry points import this module. It reaches up to `files` when it is handed a path, so nothing that reads a file
may depend on it.
"""

import os
from collections.abc import Mapping
from typing import cast

from npvopt.model.plan import Plan
from npvopt.model.reference import with_reference
from npvopt.model.schema import Frame, holds_frames
from npvopt.model.study import Study
from npvopt.support.errors import InputError

StudyOrPath = Study | str | os.PathLike[str]
PlanOrPath = Plan | Frame | str | os.PathLike[str]


def given_study(study: StudyOrPath, reference: PlanOrPath | None = None) -> Study:
    """The study, with `reference` in place of its own if there is one."""
    if isinstance(study, str | os.PathLike):
        from npvopt.files.studies import load_study

        study = load_study(os.fspath(study))
    if not isinstance(study, Study):
        mend = "Write npvopt.Study(**keys)." if isinstance(study, Mapping) else "Give a Study, or the path of its file."
        raise InputError(f"The study is a {type(study).__name__}. {mend}")
    if reference is None:
        return study
    return with_reference(study, given_plan(study, reference, is_reference=True))


def given_plan(study: Study, plan: PlanOrPath | None, is_reference: bool = False) -> Plan:
    """The plan, or without one the study's own."""
    if plan is None:
        return study.plan
    if isinstance(plan, str | os.PathLike) or holds_frames(plan) or (isinstance(plan, Mapping) and "action" in plan):
        from npvopt.files.plans import load_plan

        return load_plan(plan, study, reference=is_reference)
    return cast(Plan, plan)  # Anything else is refused when it is resolved.
