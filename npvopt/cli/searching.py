"""What `optimize` and `frontier` share: the progress bar, and a search that finds nothing feasible."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from npvopt.cli import console
from npvopt.cli.advising import warn_of_study
from npvopt.cli.plan_view import show_plan
from npvopt.cli.running import deliver
from npvopt.cli.value_view import show_value
from npvopt.estimate.results import header
from npvopt.files.studies import load_study
from npvopt.model.errors import InputError
from npvopt.model.search import Search
from npvopt.model.study import Study
from npvopt.report import wording
from npvopt.report.blocks import Json
from npvopt.search.results import NoFeasiblePlan, Optimization, Progress


def run_search(
    search: Callable[..., Any],
    show: Callable[[Study, Json], None],
    study_file: Path,
    settings: dict[str, Any],
    *,
    threads: int | None,
    scheduler: str | None,
    **delivery: Any,
) -> None:
    study, command = load_study(study_file), search.__name__
    settings = settings | {"max_regret": _regret_limit(settings["max_regret"])}

    def work(checkpoint: Path | None) -> dict[str, Any]:
        warn_of_study(study, [study.plan])
        try:
            with console.progress_bar("Searching") as update:
                result = search(
                    study,
                    **settings,
                    threads=threads,
                    scheduler=scheduler,
                    checkpoint=checkpoint,
                    progress=lambda state: update(state.fraction, _in_brief(state)),
                )
        except NoFeasiblePlan as failure:
            return failure.to_dict() | header(command)
        if isinstance(result, Optimization):
            warn_of_study(study, [result.plan], known=study.plan)
        return result.to_dict()

    def show_either(result: Json) -> None:
        (_show_infeasible if result.get("feasible") is False else show)(study, result)

    # A database's address may hold a password, and does not change the result.
    deliver(
        command,
        study,
        {key: value for key, value in settings.items() if key != "storage"},
        work,
        show_either,
        **delivery,
    )


def _regret_limit(text: str | None) -> float | None:
    """Read as the study's own key is, so that "10%" and 0.1 are one option."""
    try:
        return Search.model_validate({"max_regret": text}).max_regret
    except InputError as error:
        raise InputError(f"--max-regret: {error.problems[0].text}") from None


def _in_brief(state: Progress) -> str:
    best = "no plan yet"
    if size := sum(map(len, state.plan.to_dict().values())):
        best = f"NPV {wording.number(state.mean_npv)}, regret {state.regret:.1%}, {wording.several(size, 'action')}"
    return f"{state.stage}: {best}, {state.evaluations:,} tried"


def _show_infeasible(study: Study, result: Json) -> None:
    console.say(study.name, "bold")
    if any(result["nearest"]["plan"].values()):
        show_plan(study, result["nearest"], "The nearest plan")
        show_value(study, result["nearest"], "Its value")
    else:
        console.say("\nThe nearest plan is the empty one, whose NPV is 0.")
    console.say()
    console.say(" ".join(wording.recommendation(study, result)), "bold")
