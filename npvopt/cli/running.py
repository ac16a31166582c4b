"""What every command that computes a result does around its work."""

import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import typer

from npvopt.cli import console
from npvopt.report.blocks import Report


def read_study(study_file: Path, reference_file: Path | None) -> Any:
    """The study, with the plan of `--reference` as its reference. A run's copy of the study then keeps it."""
    from npvopt.model.arguments import given_study

    return given_study(study_file, reference_file)


def _write_report(made: list[Report], study: Any, result: Mapping[str, Any], folder: Path) -> None:
    """The report is also added to `made`, for the terminal: a large one takes seconds to make."""
    from npvopt.report.contents import contents
    from npvopt.report.page import write_page

    made.append(contents(study, result))
    write_page(made[0], folder)


def deliver(
    command: str,
    study: Any,
    options: Mapping[str, Any],
    work: Callable[[Path | None], dict[str, Any]],
    *,
    out: Path | None,
    as_json: bool,
    resume: bool | None = None,
    overwrite: bool = False,
    from_own_plan: bool = False,
) -> None:
    """Take the folder, get the result's JSON from `work(checkpoint)`, store it with its report, and print it.

    `options` are those that change the result, as JSON values. `study` is None for a fit. Warnings come before the
    work, and cover the study's plan if that work starts `from_own_plan`.
    """
    from npvopt.files.runs import open_run
    from npvopt.model.checks.advice import warnings
    from npvopt.model.fleet import Fleet
    from npvopt.model.plan import Plan

    with open_run(out, command, study, options, resume=resume, overwrite=overwrite) as run:
        if run.finished:
            console.note(f"The run in {out} has already finished. This is its result.")
        elif study is not None:
            console.warn(*warnings(Fleet(study), study.plan if from_own_plan else Plan()))
        with redirect_stdout(sys.stderr):
            result = run.finished or work(run.checkpoint)
        reports: list[Report] = []
        try:
            if out is not None and not run.finished:
                run.save(result, partial(_write_report, reports))
        finally:
            # Even on a full disk, the work is not lost.
            console.show(study, result, as_json, *reports)
    if out is not None:
        again = " Add --resume to go on with it." if result.get("stopped") == "interrupted" else ""
        console.note(("" if as_json else "\n") + f"The run is in {out}: open {out / 'report.html'}.{again}")
    if result.get("feasible") is False:
        raise typer.Exit(1)
