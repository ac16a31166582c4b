"""How the search went: how far from the best it may be, and what more budget would buy."""

import math

from npvopt.model.fleet import Fleet
from npvopt.model.study import Study
from npvopt.report import drawing as draw
from npvopt.report import wording as words
from npvopt.report.blocks import Block, Chart, Json, Remark, Section, Table, Text
from npvopt.report.sections.limits import more_room
from npvopt.report.sections.opening import outcome
from npvopt.report.sections.plan import ValuedPlan
from npvopt.report.sections.risk import value_table
from npvopt.report.sections.work import plan_blocks, yearly_budget

_MOST_YEARS = 5
# A budget that earns less than this on each unit more is not what holds a plan back.
_NEGLIGIBLE_PRICE = 0.005
_ENDINGS = {
    "converged": "stopped when it found nothing better",
    "time_limit": "was stopped by its time limit",
    "evaluations": "was stopped by its limit on evaluations",
    "interrupted": "was interrupted",
}


def cut_short(result: Json) -> list[str]:
    stopped = result.get("stopped", "converged")
    return [] if stopped == "converged" else [f"The search {_ENDINGS[stopped]}: a longer one may find better."]


def rejected(fleet: Fleet, nearest: Json | None) -> Section:
    """The plan that came nearest, where a search returns the empty one."""
    title = "The nearest plan that was turned down"
    if not nearest:
        return Section(title, [])
    valued = ValuedPlan(fleet, {**nearest, "max_regret": None})
    reason = [Text(words.sentence(nearest["reason"]), "warning")] if nearest.get("reason") else []
    value = value_table(valued, "Its value")
    return Section(title, [*plan_blocks(valued, title), value, Text(f"This plan {outcome(valued)}."), *reason])


def _rounded_up(amount: float) -> str:
    """To two digits, or one if it is under 1, and never down: it is a bound."""
    step = 10.0 ** (math.floor(math.log10(amount)) - (1 if amount >= 1 else 0))
    return words.number(math.ceil(round(amount / step, 6)) * step, 2)


def _ceiling(study: Study, result: Json, mean: Json, risk_binds: bool) -> list[str]:
    """Where it is absent or too loose to inform, the search's note says why in its place."""
    if note := result.get("ceiling_note"):
        return [words.sentence(note)]
    if not (ceiling := result.get("ceiling")):
        return []
    # The plan's own mean is known only to within its interval.
    gap = ceiling["value"] - mean["value"]
    noise = (mean["high"] or mean["value"]) - mean["value"]
    source = "The renewal equations prove that" if ceiling["proven"] else "By an estimate that is not a proof,"
    if gap <= max(noise, 1e-6 * abs(mean["value"]), 1e-12):
        return [f"{source} no plan within these limits gains noticeably more."]
    more = f"{_rounded_up(gap)} {study.currency or ''}".strip() + " more"
    if gap < mean["value"]:
        more = f"{_rounded_up(100 * gap / mean['value'])}% more ({more.removesuffix(' more')})"
    more = more if ceiling["proven"] else f"about {more}"
    if risk_binds and not ceiling.get("covers_risk"):
        return [f"The limit on risk holds the plan back. {source} without it no plan gains more than {more}."]
    return [f"{source} no plan within these limits gains more than {more}."]


def _dearest_years(result: Json) -> list[tuple[int, float]]:
    prices = [each for each in enumerate(result.get("budget_prices") or ()) if each[1] >= _NEGLIGIBLE_PRICE]
    return sorted(prices, key=lambda each: -each[1])


def _more_budget(fleet: Fleet, result: Json) -> list[str]:
    """The prices are those of the yearly budget, or where there is none, of the total."""
    if result.get("budget_prices") is None:
        return []
    study = fleet.study
    yearly = yearly_budget(fleet)
    if not (years := _dearest_years(result)):
        return [f"A larger {'yearly' if yearly else 'total'} budget would add next to nothing."]
    year, price = years[0]
    budget = yearly[year] if yearly else study.search.total_budget
    # A round amount that is small beside the budget: a price holds only at the margin.
    step = 10.0 ** math.floor(math.log10((budget or max(part.price for part in study.parts) or 1) / 10))
    where = f"in {words.date(study, year)}" if yearly else "of total budget"
    gain = words.about(step * price, study.currency)
    rate = f"Another {words.money(step, study.currency)} {where} would add about {gain} to the net saving"
    return [f"{rate}. That is a rate: the gain comes in steps, as whole jobs come within reach."]


def headroom(fleet: Fleet, result: Json, mean: Json, risk_binds: bool) -> list[Remark]:
    """A paragraph on what a better plan or looser limits could add to `mean`, if the search can tell.

    Where a limit on risk binds and the ceiling ignores it, the distance to the ceiling is mostly the price of safety.
    """
    sentences = [
        *_ceiling(fleet.study, result, mean, risk_binds),
        *more_room(fleet.study, result),
        *_more_budget(fleet, result),
    ]
    return [Remark("Room to do better", " ".join(sentences))] if sentences else []


def budget_prices(study: Study, result: Json) -> list[Block]:
    if study.search.yearly_budget is None or not (years := _dearest_years(result)):
        return []
    prices = result["budget_prices"]
    title = "What one more unit of a year's budget would add to the mean NPV"
    texts = [f"{words.date(study, year)}: {price:.2f}" for year, price in enumerate(prices)]
    data = [draw.bars([draw.year(study, year) for year in range(len(prices))], prices, width=0.8, **draw.hover(texts))]
    figure = draw.figure(data, draw.time_axis(study), draw.axis("Mean NPV for each unit", rangemode="tozero"), 260)
    caption = "An estimate for a small rise, net of what is spent. At 0, that year's budget holds nothing back."
    shown = sorted(years[:_MOST_YEARS])
    table = Table(
        [words.date(study, year) for year, _ in shown],
        [[f"{price:.2f}" for _, price in shown]],
        "r" * len(shown),
        title,
    )
    return [Chart("budget_prices", title, figure, caption, brief=[table])]


def method(result: Json, sampled: Json) -> Text:
    """How the figures were made, and how the search went if there was one. `sampled` says how histories were drawn."""
    text = ""
    if "stopped" in result:
        tried = words.several(result["evaluations"], "evaluation")
        text = f"The {result['engine']} search {_ENDINGS[result['stopped']]}, after {tried}. "
        text += "" if result.get("ceiling") else "It does not prove that no better plan exists. "
    if result.get("regret_bound") and (result["regret"]["high"] or 1) > (result["max_regret"] or 1):
        text += f"Its validation, on other points, put the regret under {words.percent(result['regret_bound'])}. "
    if "method" in sampled:
        size = f"{sampled['replicates']:,} × {sampled['points']:,}{' fresh' if text else ''} points"
        text += f"Valued by {sampled['method']} on {size}, seed {sampled['seed']}. "
        text += "Intervals cover the simulation's noise, not errors in the assumptions. "
    # With no feasible plan, the seconds are only those of valuing the nearest.
    took = "Made" if "nearest" in result else f"Took {sampled['seconds']:,.1f} s"
    return Text(f"{text}{took} with npvopt {result['version']}.", "note")


def progress(study: Study, result: Json) -> list[Block]:
    if not any(step["mean_npv"] for step in result.get("progress") or ()):
        return []
    steps = [*result["progress"]]
    steps.append({**steps[-1], "evaluations": max(result["evaluations"], steps[-1]["evaluations"])})
    texts = [
        f"After {step['evaluations']:,}: {words.money(step['mean_npv'], study.currency)}, "
        f"regret {words.percent(step['regret'])}"
        for step in steps
    ]
    counts = [step["evaluations"] for step in steps]
    means = [step["mean_npv"] for step in steps]
    data = [
        draw.line(counts, means, mode="lines+markers", line={"color": draw.BLUE, "shape": "hv"}, **draw.hover(texts))
    ]
    x = draw.axis("Candidates valued", rangemode="tozero")
    figure = draw.figure(data, x, draw.money_axis("Mean NPV", study, rangemode="tozero"), 260)
    caption = "These are the search's own figures, which flatter a little. The rest of the report uses fresh points."
    return [Chart("progress", "The best plan so far", figure, caption)]
