"""The arguments and options that commands share. Their values are checked by the functions that take them."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _word(text: str) -> str:
    return text.strip().lower()


StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study: a TOML file or a workbook.")]
PlanFile = Annotated[
    Path | None,
    Option("--plan", metavar="FILE", help="A plan in TOML, JSON, CSV or XLSX.  [default: the study's own]"),
]

ReferenceFile = Annotated[
    Path | None,
    Option("--reference", metavar="FILE", help="The plan in force, to value against.  [default: the study's own]"),
]

Method = Annotated[str, Option("--method", parser=_word, metavar="mc|qmc|aqmc|rqmc|raqmc", help="The estimator.")]
_POINTS = "Histories in each replicate; a power of 2 is best.  [default: 4096, suited to the fleet and the time]"
Points = Annotated[int | None, Option("--points", metavar="N", help=_POINTS)]
Replicates = Annotated[int, Option("--replicates", metavar="N", help="Independent replicates, which give intervals.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="The same seed gives the same numbers.")]
Conditioning = Annotated[
    bool, Option("--conditioning/--no-conditioning", help="Take the noise of rare events out of the mean.")
]
Randomization = Annotated[
    str, Option("--randomization", parser=_word, metavar="scramble|shift", help="How Sobol points are randomised.")
]
Explain = Annotated[
    bool, Option("--explain/--no-explain", help="Add each action's worth, the cash flow, the outlook and stock-outs.")
]

Engine = Annotated[str, Option("--engine", parser=_word, metavar="pymoo|optuna", help="The search engine.")]
Sampler = Annotated[
    str | None, Option("--sampler", parser=_word, metavar="tpe|nsga2|nsga3|gp", help="Optuna's sampler.")
]
Storage = Annotated[
    str | None, Option("--storage", metavar="FILE|URL", help="Keep Optuna's trials there, for optuna-dashboard.")
]
MaxRegret = Annotated[
    str | None, Option("--max-regret", metavar="P", help="The highest chance of a loss allowed, as 0.1 or 10%.")
]
Evaluations = Annotated[int | None, Option("--evaluations", metavar="N", help="Stop after so many scores of plans.")]
TimeLimit = Annotated[float | None, Option("--time-limit", metavar="SECONDS", help="Stop after so long.")]

Threads = Annotated[int | None, Option("--threads", metavar="N", help="Local threads.  [default: every core]")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Write the result and its report to this folder.")]
Resume = Annotated[bool, Option("--resume", help="Go on with the run in --out, or start it if there is none.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the run that --out holds.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def _sampling(
    method: Method = "raqmc",
    replicates: Replicates = 16,
    seed: Seed = 0,
    conditioning: Conditioning = True,
    randomization: Randomization = "scramble",
) -> None:
    """Which histories are simulated, apart from their number."""


def _searching(
    max_regret: MaxRegret = None,
    time_limit: TimeLimit = None,
    evaluations: Evaluations = None,
    engine: Engine = "pymoo",
    sampler: Sampler = None,
    storage: Storage = None,
) -> None:
    """How a search runs."""


def _workers(threads: Threads = None, scheduler: Scheduler = None) -> None:
    """Where the work is done, which changes no result."""


def _output(out: Out = None, overwrite: Overwrite = False, as_json: Json = False) -> None:
    """Where the result goes."""


# A command's parameter of one of these types stands for a group of options, and gets their values by name.
Sampling = Annotated[dict[str, Any], _sampling]
Searching = Annotated[dict[str, Any], _searching]
Workers = Annotated[dict[str, Any], _workers]
Output = Annotated[dict[str, Any], _output]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it: with each group's options in the group's place."""
    spelt = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        members = [parameter]
        if parameter.annotation in (Sampling, Searching, Workers, Output):
            groups[name] = inspect.signature(parameter.annotation.__metadata__[0]).parameters
            members = list(groups[name].values())
        spelt += [member.replace(kind=inspect.Parameter.KEYWORD_ONLY) for member in members]

    def run(**values: Any) -> None:
        grouped = {name: {key: values.pop(key) for key in keys} for name, keys in groups.items()}
        command(**grouped, **values)

    run.__doc__, run.__signature__ = command.__doc__, inspect.Signature(spelt)  # type: ignore[attr-defined]
    return run
