"""`npvopt compare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from npvopt.cli import console, options
from npvopt.cli.running import deliver, read_study
from npvopt.support.errors import InputError

_PlanFiles = Annotated[list[Path] | None, Argument(metavar="PLAN...", help="Plans in TOML, JSON, CSV or XLSX.")]
_Rules = Annotated[
    list[str] | None,
    Option(
        "--rule",
        metavar="oldest-first|worst-first|riskiest-first",
        help="Add the plan that this rule of thumb would make. Repeat it for several.",
    ),
]


def command(
    *,
    study_file: options.StudyFile,
    plan_files: _PlanFiles = None,
    rules: _Rules = None,
    reference_file: options.ReferenceFile = None,
    sampling: options.Sampling,
    points: options.Points = None,
    workers: options.Workers,
    output: options.Output,
) -> None:
    """Value plans on the same points, each against the first.

    With rules and no plan's file, the first is the study's own plan, if it has one.
    """
    from npvopt.estimate.evaluation import compare
    from npvopt.files.plans import load_plan
    from npvopt.model.rules_of_thumb import rule_plan

    study = read_study(study_file, reference_file)
    named = [({"name": str(path), "source": "file"}, load_plan(path, study)) for path in plan_files or ()]
    if rules and not named and any(study.plan.to_dict().values()):
        named.append(({"name": "the study's plan", "source": "study"}, study.plan))
    named += [({"name": rule.strip().lower(), "source": "rule"}, rule_plan(study, rule)) for rule in rules or ()]
    if len(named) < 2:
        raise InputError("compare needs at least two plans. Give another plan's file, or add --rule oldest-first.")
    plans = [plan for _, plan in named]
    settings: dict[str, Any] = sampling | {"points": points}

    def work(checkpoint: object) -> dict[str, Any]:
        with console.progress_bar("Simulating"):
            result = compare(study, plans, **settings, **workers).to_dict()
        for (label, _), entry in zip(named, result["plans"], strict=True):
            entry.update(label)
        return result

    deliver("compare", study, settings | {"plans": [plan.to_dict() for plan in plans]}, work, **output)
