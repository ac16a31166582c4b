"""Several plans of one result, and the panels of which a page shows one at a time."""

from collections.abc import Sequence

from npvopt.model.fleet import Fleet
from npvopt.model.study import Study
from npvopt.model.verdict import regret_verdict
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Choice, Json, Section, Table, Text
from npvopt.report.sections.changes import changes_table
from npvopt.report.sections.limits import limit_charts
from npvopt.report.sections.opening import recommendation, warnings_of
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.risk import distribution
from npvopt.report.sections.work import plan_blocks

_MOST_ROWS_IN_ALL = 5000


def plan_names(plans: Sequence[Json]) -> list[str]:
    return [plan.get("name") or f"Plan {index}" for index, plan in enumerate(plans, 1)]


def is_safe(plan: Json, max_regret: float | None) -> bool:
    """Whether its regret is surely within the limit, if there is one."""
    return regret_verdict(plan["regret"], max_regret) in ("within", None)


def valued_plans(fleet: Fleet, result: Json) -> list[ValuedPlan]:
    """The result's plans, all judged by the study's limit on regret."""
    limit = fleet.search.max_regret
    return [
        ValuedPlan(fleet, {**plan, "max_regret": limit, "regret_verdict": regret_verdict(plan["regret"], limit)})
        for plan in result["plans"]
    ]


def one_line(study: Study, name: str, plan: Json) -> str:
    return f"{name}: {words.money(plan['mean_npv'], study.currency)}, regret {words.percent(plan['regret'])}"


def panels(result: Json, plans: Sequence[ValuedPlan], chosen: int) -> Choice:
    """Where long plans would make the page heavy, only the chosen one has its tables whole."""
    shared = set(result.get("warnings", ()))
    heavy = sum(len(plan.rows) for plan in plans) > _MOST_ROWS_IN_ALL
    sections = []
    for index, (name, plan) in enumerate(zip(plan_names(result["plans"]), plans, strict=True)):
        blocks: list[Block] = [Text(" ".join(recommendation(plan, searched=False)))]
        own = [text for text in warnings_of(plan) if text not in shared]
        blocks += [Text(text, "warning") for text in words.few_warnings(own)]
        blocks += limit_charts(plan)
        for block in (*plan_blocks(plan, name), *changes_table(plan)):
            blocks += (block.brief or ()) if heavy and index != chosen and isinstance(block, Table) else [block]
        blocks += distribution(plan) if plan.departs else []
        sections.append(Section(one_line(plan.study, draw.shortened(name, 30), plan.result), blocks))
    return Choice("Show", sections, chosen)
