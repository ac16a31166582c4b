"""`npvopt optimize`."""

from typing import Annotated

from typer import Option

from npvopt.cli import options


def command(
    study_file: options.StudyFile,
    max_regret: options.MaxRegret = None,
    time_limit: options.TimeLimit = None,
    evaluations: options.Evaluations = None,
    engine: options.Engine = "pymoo",
    sampler: options.Sampler = None,
    storage: options.Storage = None,
    method: options.Method = "raqmc",
    points: Annotated[
        int | None,
        Option(metavar="N", help="Histories in each replicate of the figures.  [default: 4096, or more near a limit]"),
    ] = None,
    replicates: options.Replicates = 16,
    seed: options.Seed = 0,
    conditioning: options.Conditioning = True,
    randomization: options.Randomization = "scramble",
    explain: options.Explain = True,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Find the plan with the highest mean NPV within the limits.

    Ctrl-C stops the search, and validates and shows what it has found.
    """
    from npvopt.cli.searching import run_search
    from npvopt.cli.value_view import show_evaluation
    from npvopt.search.optimize import optimize

    settings = options.sampling(method, points, replicates, seed, conditioning, randomization)
    settings |= {"engine": engine, "sampler": sampler, "storage": storage, "explain": explain}
    settings |= {"max_regret": max_regret, "evaluations": evaluations, "time_limit": time_limit}
    folder = {"out": out, "resume": resume, "overwrite": overwrite, "as_json": as_json}
    run_search(optimize, show_evaluation, study_file, settings, threads=threads, scheduler=scheduler, **folder)
