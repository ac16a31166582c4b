"""`npvopt fit`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from npvopt.cli import options
from npvopt.cli.running import deliver
from npvopt.support.errors import InputError, quoted


def command(
    records: Annotated[
        Path,
        Argument(
            metavar="RECORDS",
            help="A table of lives (time and event, or installed and failed), or a log of failures with --register.",
        ),
    ],
    register: Annotated[
        Path | None, Option(metavar="FILE", help="The positions that the log is about, with their installed dates.")
    ] = None,
    law: Annotated[
        str | None,
        Option(
            "--law", metavar="LAW", help="Fit only weibull, exponential, lognormal, gamma, gompertz or loglogistic."
        ),
    ] = None,
    fix: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A parameter that you know, such as shape=3.")
    ] = None,
    observed_from: Annotated[
        str | None, Option(metavar="DATE", help="Failures were recorded from this day on. A year is its 1 January.")
    ] = None,
    observed_until: Annotated[str | None, Option(metavar="DATE", help="The records end on this day.")] = None,
    part: Annotated[str | None, Option(metavar="NAME", help="Keep only the rows of this part.")] = None,
    where: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=VALUE", help="Keep only the rows with this value. Repeat it for more columns or values."
        ),
    ] = None,
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="Leave out and count the rows that cannot be used.")
    ] = False,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet that holds the records.")] = None,
    register_sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet that holds the register.")] = None,
    column: Annotated[
        list[str] | None, Option(metavar="KEY=HEADER", help="Your own header for a column. Repeat it for each.")
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit lifetime laws to failure records."""
    from npvopt.files.records import fit

    if register_sheet and not register:
        register = records
    columns = _pairs("--column", column, 'time="Age at failure"', str.lower)
    fixed = _pairs("--fix", fix, "shape=3", str.lower)
    if twice := [name for name, values in fixed.items() if len(values) > 1]:
        raise InputError(f"--fix: {quoted(twice[0])} is given twice. Keep one.")
    settings: dict[str, Any] = {
        "law": law,
        "observed_from": observed_from,
        "observed_until": observed_until,
        "part": part,
        "columns": columns,
        "where": _pairs("--where", where, '"Status=In service"', str),
        "skip_bad_rows": skip_bad_rows,
        "fix": {name: value for name, [value] in fixed.items()},
    }

    def work(checkpoint: object) -> dict[str, Any]:
        assets = register and {"file": register, "sheet": register_sheet}
        return fit({"file": records, "sheet": sheet}, register=assets, **settings).to_dict()

    files = {"file": records.name, "sheet": sheet, "register": register and register.name}
    stored = settings | files | {"register_sheet": register_sheet}
    deliver("fit", None, stored, work, out=out, as_json=as_json, overwrite=overwrite)


def _pairs(flag: str, typed: list[str] | None, example: str, spell: Callable[[str], str]) -> dict[str, list[str]]:
    """The values of a repeated option, by the name before their "=", whatever its case."""
    pairs: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for each in typed or ():
        name, equals, value = each.partition("=")
        if not equals:
            raise InputError(f"{flag} {quoted(each)}: give a name and a value, as in {flag} {example}.")
        name = spellings.setdefault(name.strip().casefold(), spell(name.strip()))
        pairs.setdefault(name, []).append(value.strip())
    return pairs
