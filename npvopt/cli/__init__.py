"""The command line. Commands import their work when they run, so that `--help` loads neither scipy nor numba."""

import atexit
import errno
import gc
from collections.abc import Sequence
from typing import Annotated

import typer

from npvopt._version import __version__
from npvopt.cli import (
    check,
    compare,
    console,
    convergence,
    evaluate,
    fit,
    frontier,
    init,
    optimize,
    options,
    report,
    sensitivity,
    serve,
)
from npvopt.support.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (init, check, optimize, serve, evaluate, compare, frontier, sensitivity, convergence, fit, report):
    # Left to itself, typer would cut a long summary short.
    _summary = (_module.command.__doc__ or "").partition("\n")[0]
    app.command(_module.__name__.rpartition(".")[2], short_help=_summary)(options.with_groups(_module.command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"npvopt {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """When to replace which component and when to buy spares: the plan with the highest mean NPV whose regret,
    the chance of a loss, is under a limit.
    """


def _about(error: OSError) -> str:
    mend = "Check the path and its permissions."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        mend = "The disk is full: free some space and run again, with --resume if the command has it."
    elif isinstance(error, PermissionError):
        mend = "If it is open in another program, such as Excel, close it and run again. Else check its permissions."
    return (f"{error.filename}: " if error.filename else "") + f"{error.strerror or error}. {mend}"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code: 0, 1 when no plan is feasible, 2 for bad input."""
    if arguments is None:
        # The process is ours. Collecting the libraries' objects, as they load and at the end, took most of a second.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    with console.guarded_streams():
        try:
            app(arguments, prog_name="npvopt")
        except SystemExit as leaving:
            return int(leaving.code or 0)
        except InputError as error:
            console.error(str(error))
        except OSError as error:
            console.error(_about(error))
    return 2
