"""The command that reproduces a run."""

from npvopt.report.blocks import Json, Section, Text
from npvopt.support.shell import command_line


def _command(result: Json, sampled: Json) -> str:
    command = result["command"]
    line = ["npvopt", command, "study.toml"]
    if command == "compare":
        line += [plan.get("name") or "PLAN" for plan in result["plans"] if plan.get("source", "file") == "file"]
        line += [word for plan in result["plans"] if plan.get("source") == "rule" for word in ("--rule", plan["name"])]
    elif command in ("evaluate", "convergence") or (command == "sensitivity" and not result["optimized"]):
        line += ["--plan", "plan.toml"]
    options = {key: result.get(key) for key in ("limit", "engine", "kind", "steps", "samples")} | (
        result.get("search") or {}
    )
    if command == "optimize":
        options["max_regret"] = result.get("max_regret")
    options |= {key: sampled.get(key) for key in ("method", "points", "replicates", "seed")}
    if result.get("points_given") is False:
        del options["points"]
    if command == "convergence":
        options["points"] = max(row["points"] for row in result["rows"])
        line += [word for method in result["slopes"] for word in ("--method", method)]
    if sampled.get("randomization") == "shift":
        options["randomization"] = "shift"
    line += [
        word
        for key, value in options.items()
        if value is not None
        for word in (f"--{key.replace('_', '-')}", str(value))
    ]
    flags = {"--no-conditioning": sampled.get("conditioning") is False, "--reoptimize": "reoptimized" in result}
    line += [flag for flag, given in flags.items() if given]
    for row in result.get("inputs", ()) if result.get("ranges") == "given" else ():
        line += ["--vary", f"{row['path']}={row['low']!r}:{row['high']!r}"]
    return command_line(line)


def reproduction(result: Json, sampled: Json) -> Section:
    """`sampled` is the part of the result that says how histories were drawn."""
    text = "The run's folder holds the study as study.toml, and every option in run.json."
    if result.get("stopped", "converged") != "converged":
        text += " This search was cut short; the command below lets it run to its end."
    return Section("To reproduce this", [Text(text), Text(_command(result, sampled), "code")])
