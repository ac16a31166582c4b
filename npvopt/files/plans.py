"""`load_plan`: a plan from its file, checked against its study."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from npvopt.files.notes import collected_notes
from npvopt.files.plan_documents import PlanDocument
from npvopt.files.plan_export import write_plan_files
from npvopt.files.plan_tables import PlanTable, open_plan, plan_source
from npvopt.files.studies import load_study
from npvopt.files.tabular.columns import Context
from npvopt.files.tabular.sources import Source, inline
from npvopt.model.plan import Plan, counted_from
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.schedule import resolve
from npvopt.model.schema import with_warnings
from npvopt.model.study import Study
from npvopt.support.errors import InputError, describe, inside, placed

__all__ = ["load_plan", "write_plan_files"]


def load_plan(path: Any, study: Study | str | os.PathLike[str] | None = None, *, reference: bool = False) -> Plan:
    """Read a plan from a file or a data frame.

    Args:
        path: TOML with a `[plan]` table, a result's JSON, or a table of actions such as `optimize` writes and
            `Plan.table` gives. A table may be given as in a study: `{"file": ..., "sheet": ..., "columns": ...}`.
        study: The study that the plan is for, or its file. With it the names are checked, and calendar years become
            years from its start. A plan that a run stored keeps its calendar dates.
        reference: Whether it is the plan in force, which may name components that the study no longer has.

    Raises:
        InputError: With every problem of the file, each with its place and its mend.
    """
    if isinstance(study, str | os.PathLike):
        study = load_study(Path(study))
    table = "reference" if reference else "plan"
    with collected_notes() as notes:
        found = _opened(path, study, table)
        plan = _of_table(found, study, table) if isinstance(found, PlanTable) else _of_document(found, study, table)
    return with_warnings(plan, notes)


def _opened(path: Any, study: Study | None, table: str) -> PlanTable | PlanDocument:
    if isinstance(path, str | os.PathLike):
        source = Source(Path(path), spell=partial(_in_the_study, table))
    else:
        source = plan_source(path, Path())
    if study is None:
        return open_plan(source, Context(), names=(), interventions=())
    return open_plan(
        source,
        Context(study.currency, study.start_year),
        names={asset.name for asset in (*study.parts, *study.components)},
        interventions=[each.name for each in study.interventions],
    )


def _in_the_study(table: str, path: tuple[str, ...], value: Any) -> str:
    """A plan that is named on the command line can take pins only once the study names it."""
    return f"{table} = {{ file = ..., {inline(path, value)} }} in the study"


def _of_table(found: PlanTable, study: Study | None, table: str) -> Plan:
    try:
        plan = _checked(found.lists, study, table)
    except InputError as error:
        raise InputError(*found.table.all_problems(map(found.locate, error.problems))) from None
    if problems := found.table.all_problems():
        raise InputError(*problems)
    return plan


def _of_document(found: PlanDocument, study: Study | None, table: str) -> Plan:
    lists = found.lists_for(study.start_year if study else None)
    try:
        plan = _checked(lists, study, table)
    except InputError as error:
        raise InputError(*placed(error.problems, lambda at: f"{found.path}, {describe(at, {table: lists})}")) from None
    return counted_from(plan, found.start_year) if study is None else plan


def _checked(lists: Any, study: Study | None, table: str) -> Plan:
    if study is not None:
        return resolve(ResolvedPlant(study), lists, table)
    try:
        return Plan.model_validate(lists)
    except InputError as error:
        raise InputError(*inside((table,), error)) from None
