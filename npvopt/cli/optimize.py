"""`npvopt optimize`."""

from typing import Annotated

from typer import Option

from npvopt.cli import options


def command(
    *,
    study_file: options.StudyFile,
    searching: options.Searching,
    sampling: options.Sampling,
    points: Annotated[
        int | None,
        Option(metavar="N", help="Histories in each replicate of the figures.  [default: 4096, or more near a limit]"),
    ] = None,
    explain: options.Explain = True,
    workers: options.Workers,
    output: options.Output,
    resume: options.Resume = False,
) -> None:
    """Find the plan with the highest mean NPV within the limits.

    Ctrl-C stops the search, and validates and shows what it has found.
    """
    from npvopt.cli.searching import run_search
    from npvopt.search.optimize import optimize

    settings = sampling | searching | {"points": points, "explain": explain}
    run_search(optimize, study_file, settings, workers, resume=resume, **output)
