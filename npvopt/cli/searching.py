"""What `optimize` and `frontier` share: the progress bar, and a search that finds nothing feasible."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from npvopt.cli import console
from npvopt.cli.running import deliver
from npvopt.estimate.results import header
from npvopt.model.search import Search
from npvopt.model.study import Study
from npvopt.report import wording
from npvopt.search.results import NoFeasiblePlan, Progress
from npvopt.support.errors import InputError


def run_search(
    search: Callable[..., Any], study: Study, settings: dict[str, Any], workers: dict[str, Any], **delivery: Any
) -> None:
    command = search.__name__
    settings = settings | {"max_regret": _regret_limit(settings["max_regret"])}

    def work(checkpoint: Path | None) -> dict[str, Any]:
        try:
            with console.progress_bar("Searching") as update:
                watched = {"checkpoint": checkpoint, "progress": lambda state: update(state.fraction, _in_brief(state))}
                return search(study, **settings, **workers, **watched).to_dict()
        except NoFeasiblePlan as failure:
            return failure.to_dict() | header(command)

    # A database's address may hold a password, and does not change the result.
    options = {key: value for key, value in settings.items() if key != "storage"}
    deliver(command, study, options, work, from_own_plan=True, **delivery)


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
