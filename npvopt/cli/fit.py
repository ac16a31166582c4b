"""`npvopt fit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from npvopt.cli import console, options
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
        result = fit(source, **settings)
        for warning in result.warnings:
            console.warn(warning)
        return result.to_dict()

    deliver(
        "fit",
        None,
        settings | source | {"file": records.name},
        work,
        _show,
        out=out,
        as_json=as_json,
        overwrite=overwrite,
    )


def _parameter(name: str, estimate: dict[str, float]) -> str:
    from npvopt.report.wording import number

    digits = 3 if estimate["high"] > 1.05 * estimate["low"] else 5
    value, low, high = (
        f"{end:.1e}" if end < 1e-5 else number(end, digits)
        for end in map(estimate.__getitem__, ("value", "low", "high"))
    )
    return f"{name} {value} ({low} to {high})"


def _show(result: dict[str, Any]) -> None:
    from npvopt.report.wording import number, several

    best, late = result["fits"][0], result["truncated"]
    console.say(
        f"{several(result['units'], 'unit')}, of which {result['failures']:,} failed"
        + (f" and {late:,} were first watched when already in service." if late else ".")
    )
    console.heading("Laws, best first (years; 95% intervals)")
    rows = [
        (
            fit["life"]["law"],
            "\n".join(_parameter(name, estimate) for name, estimate in fit["parameters"].items()),
            number(fit["median_life"], 3),
            f"{fit['log_likelihood']:,.2f}",
            f"{fit['aic']:,.1f}",
        )
        for fit in result["fits"]
    ]
    console.table(("Law", "Parameters", "Median\nlife", "Log-\nlikelihood", "AIC"), rows, "llrrr")
    console.say()
    for each in result["not_fitted"]:
        console.say(f"The {each['law']} law was not fitted. {each['reason']}")
    if close := [fit["life"]["law"] for fit in result["fits"][1:] if fit["aic"] - best["aic"] < 2]:
        console.say(f"Within 2 of the best AIC, and so about as good: {', '.join(close)}.")
    console.say("To use the best, paste this into its part:")
    console.stdout.print(best["line"], style="bold", soft_wrap=True)
