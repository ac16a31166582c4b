"""`npvopt fit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from npvopt.cli import options
from npvopt.cli.running import deliver
from npvopt.model.errors import InputError, quoted


def command(
    records: Annotated[
        Path, Argument(metavar="RECORDS", help="A CSV or XLSX table of time and event, or of installed and failed.")
    ],
    law: Annotated[
        str | None,
        Option(
            "--law", metavar="LAW", help="Fit only weibull, exponential, lognormal, gamma, gompertz or loglogistic."
        ),
    ] = None,
    observed_from: Annotated[
        str | None, Option(metavar="DATE", help="Failures were recorded from this day on. A year is its 1 January.")
    ] = None,
    observed_until: Annotated[str | None, Option(metavar="DATE", help="The records end on this day.")] = None,
    part: Annotated[str | None, Option(metavar="NAME", help="Keep only the rows of this part.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet that holds the records.")] = None,
    column: Annotated[
        list[str] | None, Option(metavar="KEY=HEADER", help="Your own header for a column. Repeat it for each.")
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit lifetime laws to failure records."""
    from npvopt.files.records import fit

    if wrong := [each for each in column or () if "=" not in each]:
        raise InputError(f'--column {quoted(wrong[0])}: give a key and a header, as in --column time="Age at failure".')
    columns = {key.strip().lower(): header for key, header in (each.split("=", 1) for each in column or ())}
    source = {"file": records, "sheet": sheet, "columns": columns}
    settings: dict[str, Any] = {
        "law": law,
        "observed_from": observed_from,
        "observed_until": observed_until,
        "part": part,
    }

    def work(checkpoint: object) -> dict[str, Any]:
        return fit(source, **settings).to_dict()

    deliver(
        "fit",
        None,
        settings | source | {"file": records.name},
        work,
        out=out,
        as_json=as_json,
        overwrite=overwrite,
    )
