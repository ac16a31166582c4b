"""`npvopt fit`."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from npvopt.cli import options
from npvopt.cli.running import deliver
from npvopt.support.errors import InputError, quoted


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


def _reading(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel="How the tables are read")


def command(
    records: Annotated[
        Path,
        Argument(
            metavar="RECORDS",
            help="A table of lives (time and event, or installed and failed), or a log of work orders with --register.",
        ),
    ],
    register: Annotated[
        Path | None, _option("FILE", "The positions that the log is about, with their installed dates.")
    ] = None,
    law: Annotated[
        str | None,
        Option(
            "--law", metavar="LAW", help="Fit only weibull, exponential, lognormal, gamma, gompertz or loglogistic."
        ),
    ] = None,
    fix: Annotated[list[str] | None, _option("NAME=VALUE", "A parameter that you know, such as shape=3.")] = None,
    observed_from: Annotated[
        str | None, _option("DATE", "Events were recorded from this day on. A year is its 1 January.")
    ] = None,
    observed_until: Annotated[str | None, _option("DATE", "The records end on this day.")] = None,
    part: Annotated[str | None, _option("NAME", "Keep only the rows of this part.")] = None,
    where: Annotated[
        list[str] | None,
        _option("COLUMN=VALUE", "Keep only the rows with this value. Repeat it for more columns or values."),
    ] = None,
    value: Annotated[
        list[str] | None,
        _option(
            "CODE=KIND", "What a value in the log means: failure, preventive, repair, ignore or working. Repeat it."
        ),
    ] = None,
    repairs: Annotated[
        bool,
        Option("--repairs", help="A row with no other meaning is a repair, which leaves the unit as old as it was."),
    ] = False,
    mode: Annotated[str | None, _option("VALUE", "Fit one mode, from the column mode or cause.")] = None,
    covariate: Annotated[
        list[str] | None, _option("COLUMN", "A column that multiplies each unit's hazard. Repeat it for each.")
    ] = None,
    origin: Annotated[
        list[str] | None, _option("COLUMN=NUMBER", "The number from which a covariate is counted, in place of 0.")
    ] = None,
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="Leave out and count the rows that cannot be used.")
    ] = False,
    sheet: Annotated[str | None, _reading("NAME", "The workbook's sheet that holds the records.")] = None,
    register_sheet: Annotated[str | None, _reading("NAME", "The sheet that holds the register.")] = None,
    column: Annotated[
        list[str] | None, _reading("KEY=HEADER", "Your own header for a key, such as length, or nothing for no column.")
    ] = None,
    unit: Annotated[list[str] | None, _reading("KEY=UNIT", "The unit of a column, such as time=days.")] = None,
    ages: Annotated[
        str | None, _reading("own|running", "Whether each row is a life, or the ages of one name run on.")
    ] = None,
    register_dates: Annotated[
        str | None, _reading("first|present", "Which unit of each position the register dates.")
    ] = None,
    pin: Annotated[
        list[str] | None, _reading("KEY=VALUE", "Any other decision on the records, in TOML, such as header_row=3.")
    ] = None,
    register_pin: Annotated[list[str] | None, _reading("KEY=VALUE", "The same for the register.")] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit laws of lives and of repairs to failure records or work orders."""
    from npvopt.files.records import fit

    if register_sheet and not register:
        register = records
    pins = {"records": _pins("--pin", pin), "register": _pins("--register-pin", register_pin)}
    if pins["register"] and not register:
        raise InputError("--register-pin: there is no register. Give one with --register FILE.")
    settings: dict[str, Any] = {
        "law": law,
        "observed_from": observed_from,
        "observed_until": observed_until,
        "part": part,
        "columns": {
            key.lower(): headers for key, headers in _lists("--column", column, 'time="Age at failure"').items()
        },
        "where": _lists("--where", where, '"Status=In service"'),
        "skip_bad_rows": skip_bad_rows,
        "fix": _singles("--fix", fix, "shape=3"),
        "values": _singles("--value", value, '"Seal leak=repair"'),
        "repairs": repairs,
        "mode": mode,
        "covariates": covariate or [],
        "origins": _singles("--origin", origin, "Year=1970"),
        "units": _singles("--unit", unit, "time=days"),
        "ages": ages,
        "register_dates": register_dates,
        "reading": {name: table for name, table in pins.items() if table},
    }

    def work(checkpoint: object) -> dict[str, Any]:
        assets = register and {"file": register, "sheet": register_sheet}
        return fit({"file": records, "sheet": sheet}, register=assets, **settings).to_dict()

    files = {"file": records.name, "sheet": sheet, "register": register and register.name}
    stored = (
        settings | files | {"register_sheet": register_sheet, "reading": {"pin": pin, "register_pin": register_pin}}
    )
    deliver("fit", None, stored, work, out=out, as_json=as_json, overwrite=overwrite)


def _lists(flag: str, typed: list[str] | None, example: str) -> dict[str, list[str]]:
    """The values of a repeated option, by the name before their "=", whatever its case."""
    pairs: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for each in typed or ():
        # A code may hold "=" where a kind cannot, and a header where a key cannot.
        name, equals, value = each.rpartition("=") if flag == "--value" else each.partition("=")
        if not equals:
            raise InputError(f"{flag} {quoted(each)}: give a name and a value, as in {flag} {example}.")
        name = spellings.setdefault(name.strip().casefold(), name.strip())
        pairs.setdefault(name, []).append(value.strip())
    return pairs


def _singles(flag: str, typed: list[str] | None, example: str) -> dict[str, str]:
    pairs = _lists(flag, typed, example)
    if twice := [name for name, values in pairs.items() if len(set(values)) > 1]:
        raise InputError(f"{flag}: {quoted(twice[0])} is given twice. Keep one.")
    return {name: values[0] for name, values in pairs.items()}


def _pins(flag: str, typed: list[str] | None) -> dict[str, Any]:
    """Lines of TOML. A value that is no TOML is text, since a shell takes its quotes away."""
    lines = []
    for key, value in _singles(flag, typed, "header_row=3").items():
        try:
            tomllib.loads(f"value = {value}")
            lines.append(f"{key} = {value}")
        except tomllib.TOMLDecodeError:
            lines.append(f"{key} = '{value}'")
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{flag}: this is not TOML ({error}). Write it as in {flag} "skip_rows=[7, 9]".') from None
