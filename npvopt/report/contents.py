"""Which sections each command's report has."""

from npvopt.model.errors import InputError, quoted
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.actions import plan_in_brief
from npvopt.report.blocks import Json, Report, Section, Text
from npvopt.report.opening import recommendation, warnings_of
from npvopt.report.sections import search, sensitivity_tables
from npvopt.report.sections.assumptions import assumptions
from npvopt.report.sections.choices import comparison_report, frontier_report
from npvopt.report.sections.convergence import convergence_report
from npvopt.report.sections.fit import fit_report
from npvopt.report.sections.plan import plan_blocks
from npvopt.report.sections.reproduction import reproduction
from npvopt.report.sections.sensitivity import sensitivity_sections
from npvopt.report.sections.value import tiles, value_sections


def _one_plan(study: Study, result: Json, subject: str = "The value of a plan", title: str = "The plan") -> Report:
    acts = bool(plan_in_brief(study, result["plan"]))
    sections = [Section(title, plan_blocks(study, result, title)), *value_sections(study, result, acts)]
    return Report(study.name, subject, recommendation(study, result), tiles(study, result) if acts else [], sections)


def _infeasible(study: Study, result: Json) -> Report:
    subject, title = "No feasible plan: the figures are the nearest one's", "The nearest plan"
    report = _one_plan(study, result["nearest"], subject, title)
    sections = (
        report.sections if report.tiles else [Section(title, [Text(f"{title} is the empty one, whose NPV is 0.")])]
    )
    return report._replace(lead=recommendation(study, result), sections=sections)


def _optimization(study: Study, result: Json) -> Report:
    report = _one_plan(study, result, "The recommended plan")
    progress = Section("The search", search.progress(study, result))
    return report._replace(sections=[search.rejected(study, result.get("rejected")), *report.sections, progress])


def _sensitivity(study: Study, result: Json) -> Report:
    title = "The best plan found" if result["optimized"] else "The plan"
    report = _one_plan(study, result, "What the plan's value depends on", title)
    plan, *value = report.sections
    # The figures of a plan that never acts would be flat.
    sections = sensitivity_sections(study, result)[0 if report.tiles else 1 :]
    sections += [plan, *(section._replace(in_terminal=False) for section in value)]
    return report._replace(lead=sensitivity_tables.lead(study, result), sections=sections)


def _check(study: Study, result: Json) -> Report:
    count = len(result["warnings"])
    lead = "The study is valid" + (f", with {words.several(count, 'warning')}." if count else "."), ""
    blocks = [*assumptions(study, study.search.max_regret), *plan_blocks(study, result["study"], "Plan")]
    return Report(study.name, "The study as it was read", lead, [], [Section("Assumptions", blocks)])


_BY_COMMAND = {
    "evaluate": _one_plan,
    "optimize": _optimization,
    "sensitivity": _sensitivity,
    "frontier": frontier_report,
    "compare": comparison_report,
    "convergence": convergence_report,
}


def contents(study: Study | None, result: Json) -> Report:
    """The report on a result's JSON, with only the sections that it can fill. A fit has no study."""
    if result["command"] == "fit":
        return fit_report(result)
    if study is None or result["command"] not in (*_BY_COMMAND, "check"):
        raise InputError(f"There is no report for the command {quoted(result['command'])}. Upgrade npvopt.")
    if result["command"] == "check":
        return _check(study, result)
    report = (_infeasible if result.get("feasible") is False else _BY_COMMAND[result["command"]])(study, result)
    sampled = {**(result.get("nearest") or next(iter(result.get("plans", ())), {})), **result}
    sections = [
        *report.sections,
        Section(
            "Assumptions", assumptions(study, result.get("max_regret", study.search.max_regret)), in_terminal=False
        ),
        Section("How the figures were made", [search.method(result, sampled)]),
        reproduction(result, sampled),
    ]
    notes = [*search.cut_short(result), *words.first_warnings(warnings_of(study, result.get("nearest") or result))]
    return report._replace(sections=[section for section in sections if section.blocks], warnings=notes)
