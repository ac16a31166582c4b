"""Which sections each command's report has."""

from npvopt.files.runs import best_within_limit
from npvopt.model.advice import warnings
from npvopt.model.errors import InputError, quoted
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Json, Report, Section
from npvopt.report.sections import choices, search, sensitivity_tables
from npvopt.report.sections.assumptions import assumptions, reproduction
from npvopt.report.sections.convergence import convergence_report
from npvopt.report.sections.fit import fit_report
from npvopt.report.sections.plan import plan_blocks
from npvopt.report.sections.sensitivity import sensitivity_sections
from npvopt.report.sections.value import tiles, value_sections

_MOST_ADVICE = 6


def _one_plan(study: Study, result: Json, subject: str = "The value of a plan") -> Report:
    acts = bool(words.plan_in_brief(study, result["plan"]))
    sections = [Section("The plan", plan_blocks(study, result)), *value_sections(study, result, acts)]
    notes = choices.limit_warnings(study, result["plan"])
    notes += warnings(study, Plan.model_validate(result["plan"]))[:_MOST_ADVICE]
    lead = words.recommendation(study, result)
    return Report(study.name, subject, lead, tiles(study, result) if acts else [], sections, notes)


def _infeasible(study: Study, result: Json) -> Report:
    nearest = _one_plan(study, result["nearest"], "No feasible plan: the figures are the nearest one's")
    sections = [nearest.sections[0]._replace(title="The nearest plan"), *nearest.sections[1:]]
    return nearest._replace(lead=words.recommendation(study, result), sections=sections)


def _optimization(study: Study, result: Json) -> Report:
    report = _one_plan(study, result, "The recommended plan")
    turned_down = Section("The nearest plan that was turned down", search.rejected(study, result.get("rejected")))
    sections = [turned_down, *report.sections, Section("The search", search.progress(study, result))]
    return report._replace(sections=sections, warnings=[*search.cut_short(result), *report.warnings])


def _sensitivity(study: Study, result: Json) -> Report:
    report = _one_plan(study, result, "What the plan's value depends on")
    sections = sensitivity_sections(study, result)
    # The figures of a plan that never acts would be flat.
    sections = sections if report.tiles else sections[1:]
    return report._replace(lead=sensitivity_tables.lead(study, result), sections=[*sections, *report.sections])


def _frontier(study: Study, result: Json) -> Report:
    plans, limit = result["plans"], result.get("max_regret")
    best = best_within_limit(result)
    lead = "No plan found is within the regret limit.", "The frontier shows those that come nearest."
    shown = []
    if best is not None:
        lead = words.recommendation(study, {**plans[best], "command": "optimize", "max_regret": limit})
        shown = tiles(study, plans[best]) if words.plan_in_brief(study, plans[best]["plan"]) else []
    sections = choices.frontier(study, result, best) if plans else []
    return Report(study.name, "Mean NPV against regret", lead, shown, sections, search.cut_short(result))


def _comparison(study: Study, result: Json) -> Report:
    plans, limit = result["plans"], study.search.max_regret
    within = [index for index, plan in enumerate(plans) if choices.meets(plan, limit)]
    best = max(within or range(len(plans)), key=lambda index: plans[index]["mean_npv"]["value"])
    among = f"Of the {len(plans)} plans"
    if limit is not None and len(within) < len(plans):
        among = f"Of the plans surely within the regret limit of {words.percent(limit)}"
        if not within:
            among = f"No plan is surely within the regret limit of {words.percent(limit)}; of the {len(plans)}"
    first, gap = f"{among}, {choices.plan_names(plans)[best]} has the highest mean NPV", plans[best]["difference"]
    if best and gap["low"] is not None and gap["low"] <= 0 <= gap["high"]:
        first += ", though its difference from the first is within the noise"
    elif best:
        first += (
            f", {words.money(gap, study.currency).lstrip('-')} {'above' if gap['value'] > 0 else 'below'} the first"
        )
    lead = f"{first}.", f"It {words.outcome(study, plans[best])}."
    if not words.plan_in_brief(study, plans[best]["plan"]):
        lead = lead[0], words.recommendation(study, plans[best])[0]
    return Report(
        study.name, "Plans compared", lead, tiles(study, plans[best]), choices.comparison(study, result, best)
    )


_BY_COMMAND = {
    "evaluate": _one_plan,
    "optimize": _optimization,
    "sensitivity": _sensitivity,
    "frontier": _frontier,
    "compare": _comparison,
    "convergence": convergence_report,
}


def contents(study: Study | None, result: Json) -> Report:
    """Only the sections that the result has."""
    if result["command"] == "fit":
        return fit_report(result)
    if study is None or result["command"] not in _BY_COMMAND:
        raise InputError(f"There is no report for the command {quoted(result['command'])}. Upgrade npvopt.")
    report = (_infeasible if result.get("feasible") is False else _BY_COMMAND[result["command"]])(study, result)
    sampled = {**(result.get("nearest") or next(iter(result.get("plans", ())), {})), **result}
    closing = [
        Section("Assumptions", assumptions(study, result.get("max_regret", study.search.max_regret))),
        Section("To reproduce this", reproduction(result, sampled)),
    ]
    return report._replace(sections=[section for section in (*report.sections, *closing) if section.blocks])
