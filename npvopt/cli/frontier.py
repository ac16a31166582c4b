"""`npvopt frontier`."""

from typing import Annotated

from typer import Option

from npvopt.cli import options
from npvopt.cli.running import read_study


def command(
    *,
    study_file: options.StudyFile,
    limit: Annotated[
        str | None, Option(metavar="NAME", help="Trade against the level of this limit, in place of regret.")
    ] = None,
    reference_file: options.ReferenceFile = None,
    searching: options.Searching,
    sampling: options.Sampling,
    points: options.Points = None,
    workers: options.Workers,
    output: options.Output,
    resume: options.Resume = False,
) -> None:
    """Find the plans that trade mean NPV against regret, or against a limit.

    Ctrl-C stops the search, and validates and shows what it has found.
    """
    from npvopt.cli.searching import run_search
    from npvopt.search.frontier import frontier

    settings = sampling | searching | {"points": points}
    if limit is not None:  # A run that was stored without one is still the same run.
        settings["limit"] = limit
    run_search(frontier, read_study(study_file, reference_file), settings, workers, resume=resume, **output)
