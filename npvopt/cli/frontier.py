"""`npvopt frontier`."""

from npvopt.cli import options
from npvopt.cli.running import read_study


def command(
    *,
    study_file: options.StudyFile,
    reference_file: options.ReferenceFile = None,
    searching: options.Searching,
    sampling: options.Sampling,
    points: options.SearchPoints = None,
    workers: options.Workers,
    output: options.Output,
    resume: options.Resume = False,
) -> None:
    """Find the plans that trade mean NPV against regret.

    Ctrl-C stops the search, and validates and shows what it has found.
    """
    from npvopt.cli.searching import run_search
    from npvopt.search.frontier import frontier

    settings = sampling | searching | {"points": points}
    run_search(frontier, read_study(study_file, reference_file), settings, workers, resume=resume, **output)
