"""`npvopt optimize`."""

from npvopt.cli import options
from npvopt.cli.running import read_study


def command(
    *,
    study_file: options.StudyFile,
    reference_file: options.ReferenceFile = None,
    searching: options.Searching,
    sampling: options.Sampling,
    points: options.Points = None,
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
    run_search(optimize, read_study(study_file, reference_file), settings, workers, resume=resume, **output)
