"""`npvopt frontier`."""

from npvopt.cli import options


def command(
    *,
    study_file: options.StudyFile,
    searching: options.Searching,
    sampling: options.Sampling,
    points: options.Points = 4096,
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
    run_search(frontier, study_file, settings, workers, resume=resume, **output)
