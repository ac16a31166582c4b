"""`npvopt report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from npvopt.cli import console, options
from npvopt.support.errors import InputError


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")], as_json: options.Json = False
) -> None:
    """Rebuild a run's report.html from its stored result."""
    from npvopt.estimate.results import header
    from npvopt.files.runs import RESULT, STUDY, read_run
    from npvopt.report.page import write_report

    study, result = read_run(folder)
    try:
        path = write_report(study, result, folder)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"{folder / RESULT}: the result is damaged, or {STUDY} was changed since the run "
            f"({type(error).__name__}: {error}). Restore the file, or run the command again with --overwrite."
        ) from None
    if as_json:
        console.print_json({**header("report"), "report": str(path), "warnings": result.get("warnings", [])})
    else:
        console.say(f"Wrote {path}.")
