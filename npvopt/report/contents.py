"""Which sections each command's report has."""

from collections.abc import Mapping

from npvopt.model.fleet import Fleet
from npvopt.model.plan import Plan
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Json, Report, Section, Text
from npvopt.report.sections import accounts, limits, opening, risk, search, sensitivity_tables, work
from npvopt.report.sections.assumptions import assumptions
from npvopt.report.sections.changes import changes_table
from npvopt.report.sections.comparison import comparison_report
from npvopt.report.sections.convergence import convergence_report
from npvopt.report.sections.fit import fit_report
from npvopt.report.sections.frontier import frontier_report
from npvopt.report.sections.laws import law_shares
from npvopt.report.sections.outlook import outlook
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.reading import reading_section
from npvopt.report.sections.reproduction import reproduction
from npvopt.report.sections.sensitivity import sensitivity_sections
from npvopt.support.errors import InputError, quoted


def _one_plan(valued: ValuedPlan, subject: str, title: str = "The plan", searched: bool = False) -> Report:
    """The report on one plan, which begins with its limits and then the plan itself."""
    risks: list[Block] = []
    if valued.departs:
        risks += [*risk.distribution(valued), risk.value_table(valued), *law_shares(valued.result)]
    alone = "" if valued.departs else f" {valued.sides['reference'].lower()}"
    sections = [
        Section("The limits", limits.limit_blocks(valued)),
        Section(title, [*work.plan_blocks(valued, title), *changes_table(valued)]),
        Section(f"What to expect{alone}" if alone else "What it buys", outlook(valued)),
        Section(f"Cash flow{alone}", accounts.cash_flow(valued)),
        Section("Where the NPV comes from", accounts.sources(valued)),
        Section("Each action's worth", work.worth(valued)),
        Section(f"What could go wrong{alone}", [*risks, *risk.stock_outs(valued)]),
    ]
    return Report(
        title=valued.study.name,
        subject=subject,
        lead=opening.recommendation(valued, searched),
        tiles=opening.tiles(valued),
        sections=sections,
        warnings=opening.warnings_of(valued),
        remarks=opening.remarks(valued),
    )


def _evaluation(fleet: Fleet, result: Json) -> Report:
    return _one_plan(ValuedPlan(fleet, result), "The value of a plan")


def _infeasible(fleet: Fleet, result: Json) -> Report:
    nearest = ValuedPlan(fleet, result["nearest"])
    title = "The nearest plan"
    report = _one_plan(nearest, "No feasible plan: the figures are the nearest one's", title)
    levels, plan, *others = report.sections
    if not nearest.departs:
        which = "the plan in force" if nearest.in_force else "the empty one"
        plan = Section(title, [Text(f"{title} is {which}, whose NPV is 0."), *plan.blocks])
        others = []
    conflict = result.get("conflict")
    missed = Section("The conflict", limits.conflict_table(fleet.study, conflict))
    proven = conflict and conflict["proven"]
    verdict = "The limits cannot all be met." if proven else "No plan was found that meets the limits."
    lead = verdict, words.sentence(result["message"]).removeprefix(verdict).strip()
    return report._replace(lead=lead, sections=[missed, levels, plan, *others], remarks=())


def _optimization(fleet: Fleet, result: Json) -> Report:
    study = fleet.study
    report = _one_plan(ValuedPlan(fleet, result), "The recommended plan", searched=True)
    searching = Section("The search", [*search.budget_prices(study, result), *search.progress(study, result)])
    sections = [search.rejected(fleet, result.get("rejected")), *report.sections, searching]
    more = search.headroom(fleet, result, result["mean_npv"], result.get("risk_limit_binds", False))
    return report._replace(sections=sections, remarks=[*report.remarks, *more])


def _sensitivity(fleet: Fleet, result: Json) -> Report:
    valued = ValuedPlan(fleet, result)
    title = "The best plan found" if result["optimized"] else "The plan"
    report = _one_plan(valued, "What the plan's value depends on", title)
    # The figures of a plan that is the reference would be flat.
    sections = sensitivity_sections(valued)[0 if valued.departs else 1 :]
    return report._replace(lead=sensitivity_tables.lead(valued), sections=[*sections, *report.sections])


def _study(fleet: Fleet, plans: Mapping[str, Plan]) -> Section:
    """The assumptions, with those of the `plans` that are not empty, under their titles."""
    valued = {title: ValuedPlan(fleet, {"plan": plan}) for title, plan in plans.items()}
    tables = [work.actions_table(plan, title)._replace(fold_above=12) for title, plan in valued.items() if plan.rows]
    return Section("Assumptions", [*assumptions(fleet), *tables])


def _check(fleet: Fleet, result: Json) -> Report:
    study = fleet.study
    count = len(result["warnings"])
    lead = "The study is valid" + (f", with {words.several(count, 'warning')}." if count else "."), ""
    section = _study(fleet, {"Plan": study.plan, "The plan in force": study.reference})
    reading = reading_section(result.get("reading", {}), "npvopt check --reading prints all this as TOML, to pin it.")
    sections = [each for each in (reading, section) if each.blocks]
    return Report(study.name, "The study as it was read", lead, [], sections)


_BY_COMMAND = {
    "evaluate": _evaluation,
    "optimize": _optimization,
    "sensitivity": _sensitivity,
    "frontier": frontier_report,
    "compare": comparison_report,
    "convergence": lambda fleet, result: convergence_report(fleet.study, result),
}


def contents(study: Study | None, result: Json, appendices: bool = True) -> Report:
    """The report on a result's JSON, with only the sections that it can fill. A fit has no study.

    The `appendices`, which only a page has, are the assumptions and the command that reproduces the run.
    """
    if result["command"] == "fit":
        return fit_report(result)
    if study is None or result["command"] not in (*_BY_COMMAND, "check"):
        raise InputError(f"There is no report for the command {quoted(result['command'])}. Upgrade npvopt.")
    # An option may have put another limit on regret in place of the study's.
    max_regret = result.get("max_regret", study.search.max_regret)
    fleet = Fleet(study.with_keys(search=study.search.with_keys(max_regret=max_regret)))
    if result["command"] == "check":
        return _check(fleet, result)
    report = (_infeasible if result.get("feasible") is False else _BY_COMMAND[result["command"]])(fleet, result)
    sampled = {**(result.get("nearest") or next(iter(result.get("plans", ())), {})), **result}
    sections = [*report.sections, Section("How the figures were made", [search.method(result, sampled)])]
    if appendices:
        more = _study(fleet, {"The plan in force": study.reference}), reproduction(result, sampled)
        sections += [section._replace(is_appendix=True) for section in more]
    notes = list(dict.fromkeys([*search.cut_short(result), *result.get("warnings", ()), *report.warnings]))
    return report._replace(sections=[section for section in sections if section.blocks], warnings=notes)
