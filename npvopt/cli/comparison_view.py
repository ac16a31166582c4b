"""Several plans side by side: a comparison, and the frontier."""

from npvopt.cli import console
from npvopt.cli.plan_view import show_plan, unit
from npvopt.cli.value_view import method
from npvopt.files.runs import best_within_limit
from npvopt.model.study import Study
from npvopt.report import wording
from npvopt.report.blocks import Json
from npvopt.report.sections.sensitivity_tables import plan_changes
from npvopt.report.wording import interval, money, number, percent, percent_interval


def show_comparison(study: Study, result: Json) -> None:
    plans = result["plans"]
    first = plans[0]["name"]
    console.say(study.name, "bold")
    console.heading("Plans" + unit(study))
    console.table(
        ("Plan", "Mean NPV", "95% interval", "Regret", "95% interval"),
        (
            (plan["name"], number(mean), interval(mean), percent(regret), percent_interval(regret))
            for plan in plans
            for mean, regret in [(plan["mean_npv"], plan["regret"])]
        ),
        "lrlrl",
    )
    console.heading(f"Against {first}" + unit(study))
    console.table(
        ("Plan", "Difference", "95% interval", "Verdict"),
        (
            (plan["name"], number(plan["difference"]), interval(plan["difference"]), _verdict(plan))
            for plan in plans[1:]
        ),
        "lrll",
    )
    console.say()
    console.say(method({**result, "seconds": plans[-1]["seconds"]}), "dim")


def _verdict(plan: Json) -> str:
    difference = plan["difference"]
    if difference["low"] is None:
        return "no interval to tell by"
    if difference["low"] == difference["high"] == 0:
        return "the same"
    return "better" if difference["low"] > 0 else "worse" if difference["high"] < 0 else "too close to tell"


def show_frontier(study: Study, result: Json) -> None:
    plans, limit, best = result["plans"], result["max_regret"], best_within_limit(result)
    console.say(study.name, "bold")
    console.heading("Plans by rising regret" + unit(study))
    rows = []
    for index, (plan, mean) in enumerate(
        zip(plans, wording.column([plan["mean_npv"] for plan in plans], 4), strict=True)
    ):
        change = wording.sentence(wording.plan_in_brief(study, plan["plan"]) or "plan nothing").rstrip(".")
        if index and any(plans[index - 1]["plan"].values()):
            change = plan_changes(study, plans[index - 1]["plan"], plan["plan"])
        mark = "*" * (index == best and limit is not None)
        rows.append([f"{mark}{index + 1}", percent(plan["regret"]), mean, change])
    if limit is not None:
        rows.insert(0 if best is None else best + 1, ["", percent(limit), "", "--- the study's limit on regret ---"])
    console.table(("", "Regret", "Mean NPV", "What changes from the plan above"), rows, "rrrl")
    if best is None:
        verdict = "No plan found is within the study's limit on regret."
    else:
        show_plan(study, plans[best], f"Plan {best + 1}")
        among = "earns most" if limit is None else f"is the best whose regret is surely within {percent(limit)}"
        mean, regret = money(plans[best]["mean_npv"], study.currency), percent(plans[best]["regret"])
        verdict = f"Plan {best + 1} {among}: a mean NPV of {mean}, with a regret of {regret}."
    console.say()
    console.say(method(result), "dim")
    console.say()
    console.say(verdict, "bold")
