"""`npvopt init`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from npvopt.cli import console
from npvopt.report import terminal
from npvopt.support.atomic import write_atomically
from npvopt.support.errors import InputError
from npvopt.support.shell import command_line


def command(
    path: Annotated[Path, Argument(metavar="PATH", help="The file to write, ending in .toml or .xlsx.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented study to start from, in TOML or as a workbook."""
    from npvopt.files.starter import starter_toml, starter_workbook

    write = {".toml": starter_toml, ".xlsx": starter_workbook}.get(path.suffix.lower())
    if write is None or path.is_dir():
        example = path / "study" if path.is_dir() else path.with_suffix("")
        raise InputError(f"{path}: name a file ending in .toml or .xlsx, such as {example}.toml.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: this file exists. Give another name, or add --overwrite to replace it.")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, write())
    console.say(f"Wrote {path}. Its figures are invented: put your own in their place, then run")
    for name in ("check", "optimize"):
        terminal.say_code(console.stdout, command_line(["npvopt", name, path]))
