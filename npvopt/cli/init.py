"""`npvopt init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from npvopt.cli import console
from npvopt.model.errors import InputError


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
    content = write()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("wb" if overwrite else "xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path}: this file exists. Give another name, or add --overwrite to replace it.") from None
    name = shlex.quote(str(path))
    console.say(f"Wrote {path}. Its figures are invented: put your own in their place, then run")
    console.say(f"  npvopt check {name}\n  npvopt optimize {name}")
