"""A sensitivity study in words and tables."""

import re
from collections.abc import Iterator

from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Json, Table, Text
from npvopt.report.sections.changes import changes_in_a_line
from npvopt.report.sections.opening import outcome
from npvopt.report.sections.plan import ValuedPlan

# A dot elsewhere may be part of a name.
_INNER_TABLE = re.compile(r"\.(life|factors|consequences|on_order)(\.uncertainty|\.\d+)?$")


def setting(study: Study, row: Json, value: float, digits: int = 4) -> str:
    """A value of the input `row`, as a reader would say it."""
    if row["unit"] == "fraction":
        return words.percent(value)
    if row["unit"] == "date":
        return words.date(study, value - (study.start_year or 0) if value > 1000 else value)
    return words.number(value, digits)


def unit(row: Json) -> str:
    return "" if row["unit"] in ("fraction", "date", "count", "number") else row["unit"].removeprefix("money").strip()


def label(row: Json) -> str:
    """ "parts.pump.life.scale" as "pump life scale"."""
    table, _, rest = row["path"].partition(".")
    owner, _, key = (rest or table).rpartition(".")
    if table in ("plan", "reference"):
        kind, _, name = owner.partition(".")
        owner = f"{name} {kind[:-1].replace('_', ' ')}"
        key = {"at": "date", "age": ""}.get(key, key)
        owner += " in force" if table == "reference" else ""
    elif table == "escalation":
        key = f"{key} cost growth".replace("price cost", "price")
    elif table == "conditions":
        owner = "hazard factor of grade"
        key = rest
    elif table in ("systems", "sites") and not owner:
        owner = f"all {table}'"
    elif table == "limits" and key in ("at_most", "of_today"):
        key = "bound"
    elif table == "repairs":
        owner = owner.replace(".", " ")
    owner = _INNER_TABLE.sub(lambda found: found[0].replace(".", " ").replace("_", " "), owner)
    key = key.removesuffix("_per_day").removesuffix("_per_year")
    return f"{owner} {key.replace('_', ' ')}".strip()


def _is_a_limit(row: Json) -> bool:
    """It moves the best plan, and no given plan's value."""
    return row["path"].startswith(("search.", "limits."))


def _span(study: Study, row: Json) -> str:
    return f"{setting(study, row, row['low'])} to {setting(study, row, row['high'])} {unit(row)}".strip()


def _finding(study: Study, result: Json) -> str:
    """One sentence on what matters most."""
    first = result["inputs"][0]
    kind = result["kind"]
    if kind == "sobol":
        if not result["std_of_mean"]:
            return "No input changes the plan's mean NPV."
        share = f"{min(max(first['first_order']['value'], 0), 1):.0%}"
        return f"What matters most is {label(first)}, which alone explains about {share} of the mean NPV's variance."
    points = [first["at_low"], first["at_high"]] if kind == "tornado" else result["grid"]
    searched = _is_a_limit(first)
    if searched:
        points = [point["reoptimized"] for point in points]
        if not all(point["feasible"] for point in points):
            return f"For some values of {label(first)} ({_span(study, first)}), no plan found meets the limits."
    means = [point["mean_npv"] for point in points]
    low = min(means, key=words.value_of)
    high = max(means, key=words.value_of)
    if low["value"] == high["value"]:
        return "No input changes the plan's mean NPV."
    whose = "the best plan's" if searched else "the"
    moves = f"{whose} mean NPV between {words.number(low)} and {words.money(high, study.currency)}"
    if kind == "sweep":
        varied = words.listed([f"{label(row)} ({_span(study, row)})" for row in result["inputs"]])
        return f"Varying {varied} moves {moves}."
    loses = result["mean_npv"]["value"] < 0
    turning = sum(
        any((row[end]["mean_npv"]["value"] < 0) != loses for end in ("at_low", "at_high")) for row in result["inputs"]
    )
    who = f"{turning} of the {words.several(len(result['inputs']), 'input')}" if turning else "no input alone"
    verdict = f"{who} can turn the {'loss into a gain' if loses else 'gain into a loss'}"
    return f"What matters most is {label(first)} ({_span(study, first)}), which moves {moves}; {verdict}."


def _regret_finding(result: Json) -> str:
    """A further sentence, if the plan keeps its limit on regret as things stand but not throughout the ranges."""
    ends = (row.get(end) for row in result["inputs"] for end in ("at_low", "at_high"))
    regrets = [point["regret"] for point in result.get("grid") or filter(None, ends)]
    limit = result["max_regret"]
    highest = max(regrets, key=words.value_of, default=result["regret"])
    if limit is None or not result["regret"]["value"] <= limit < highest["value"]:
        return ""
    return f" Within these ranges the regret passes its limit, and reaches {words.percent(highest)}."


def lead(valued: ValuedPlan) -> tuple[str, str]:
    study = valued.study
    result = valued.result
    found = "The best plan found" if result["optimized"] else "The plan"
    if not valued.departs:
        second = "Add --reoptimize to see where a plan would start to pay."
        if "reoptimized" in result:
            second = "The table of variants shows where a plan would start to pay."
        what = "the plan in force" if valued.in_force else "to run to failure"
        return f"{found} is {what}, which is worth 0 whatever the inputs.", second
    return f"{found} {outcome(valued)}.", _finding(study, result) + _regret_finding(result)


def _tornado(study: Study, result: Json) -> Iterator[Table | Text]:
    rows = []
    crossings = []
    for row in result["inputs"]:
        means = " → ".join(words.number(row[end]["mean_npv"]) for end in ("at_low", "at_high"))
        regrets = " → ".join(words.percent(row[end]["regret"]) for end in ("at_low", "at_high"))
        if not _is_a_limit(row):
            rows.append([row["path"], _span(study, row), means, regrets])
        evens = [row["break_even"][key] for key in ("mean_npv", "regret")]
        if evens != [None, None]:
            values = ["" if value is None else setting(study, row, value, 3) for value in (row["base"], *evens)]
            crossings.append([row["path"], *values])
    if rows:
        header = ["Input", "Range", words.noted("Mean NPV", study.currency), "Regret"]
        yield Table(header, rows, "lrrr", "At the ends of each range")
    if crossings:
        header = ["Input", "Now", "Mean NPV reaches 0", "Regret reaches its limit"]
        yield Table(header, crossings, "lrrr", "Break-even values")
    elif rows:
        regret = "" if result["max_regret"] is None else ", nor does the regret cross its limit"
        yield Text(f"No range holds a break-even value: the mean does not change sign{regret}.")


def _sobol(study: Study, result: Json) -> Iterator[Table | Text]:
    def index(figure: Json) -> str:
        reach = max(figure["high"] - figure["value"], figure["value"] - figure["low"])
        return f"{words.rounded(100 * figure['value'], 0)}% ± {reach:.0%}"

    rows = [
        [row["path"], _span(study, row), index(row["first_order"]), index(row["total"])] for row in result["inputs"]
    ]
    yield Table(["Input", "Range", "First order", "Total"], rows, "lrrr", "Sobol indices, with 95% intervals")
    yield Text(
        f"With each input uniform over its range, the mean NPV has a standard deviation of "
        f"{words.money(result['std_of_mean'], study.currency, 3)} ({result['samples']:,} samples). The first-order "
        "index is the share of that variance that an input causes alone; the total index adds its interactions.",
        "note",
    )


def _sweep(study: Study, result: Json) -> Iterator[Table | Text]:
    inputs = result["inputs"]
    rows = [
        [
            *(setting(study, row, point["values"][row["path"]]) for row in inputs),
            words.number(point["mean_npv"]),
            words.percent(point["regret"]),
        ]
        for point in result["grid"]
    ]
    header = [words.noted(label(row), unit(row)) for row in inputs]
    yield Table([*header, words.noted("Mean NPV", study.currency), "Regret"], rows, "rrrr", "The sweep's values", 25)


def tables(study: Study, result: Json) -> list[Table | Text]:
    notes = [Text(f"{row['path']}: {row['note']}", "note") for row in result["inputs"] if row["note"]]
    return [*{"tornado": _tornado, "sobol": _sobol, "sweep": _sweep}[result["kind"]](study, result), *notes]


def replanned(study: Study, result: Json) -> list[tuple[str, Json]]:
    """Each variant's name and its best plan, after the unchanged study's."""
    inputs = result["inputs"]
    if result["kind"] == "tornado":
        points = [([(row, row[end])], row[f"at_{end}"]) for row in inputs for end in ("low", "high")]
    else:
        points = [([(row, point["values"][row["path"]]) for row in inputs], point) for point in result["grid"]]
    return [("As it stands", result["reoptimized"])] + [
        (
            ", ".join(f"{label(row)} {setting(study, row, value)} {unit(row)}".strip() for row, value in values),
            point["reoptimized"],
        )
        for values, point in points
    ]


def replanning(valued: ValuedPlan) -> list[Table | Text]:
    study = valued.study
    variants = replanned(study, valued.result)
    rows = []
    for name, best in variants:
        if not best["feasible"]:
            rows.append([name, "", "", "", "No feasible plan"])
            continue
        lost = words.number(best["lost_by_keeping"]) + (" *" if best["kept_plan_breaks"] else "")
        figures = words.number(best["mean_npv"]), words.percent(best["regret"])
        moved = changes_in_a_line(valued.fleet, valued.schedule, ValuedPlan(valued.fleet, best).schedule)
        rows.append([name, *figures, lost, moved])
    header = ["Variant", words.noted("Best NPV", study.currency), "Regret", "Lost by keeping", "How the plan moves"]
    found = [(name, best) for name, best in variants if best["feasible"]]
    blocks: list[Table | Text] = [Table(header, rows, "lrrrl", "The best plan in each variant")]
    blocks += [Text(f"With {name}: {best['message']}", "note") for name, best in variants if not best["feasible"]]
    if any(best["kept_plan_breaks"] for _, best in found):
        blocks.append(
            Text("* The present plan breaks a limit here, so it may earn more than the best allowed.", "note")
        )
    if short := sum(best["stopped"] != "converged" for _, best in found):
        text = f"The search was cut short in {short} of {len(variants)} variants, which may have better plans."
        blocks.append(Text(text, "warning"))
    return blocks
