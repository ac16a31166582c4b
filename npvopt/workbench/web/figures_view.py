"""A plan's figures, its standing against each limit and a job's curve, as the page's scripts take them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from npvopt.estimate.statistics import Estimate
from npvopt.model.breaches import period_in_words, worded
from npvopt.model.fleet import Fleet
from npvopt.model.limits import CERTAIN, RISK, Limit, Measure, Row
from npvopt.model.plan import AgeLimit, Entry
from npvopt.model.usage import Breach
from npvopt.model.values import DAYS_PER_YEAR
from npvopt.report import wording as words
from npvopt.support.words import listed, several, when
from npvopt.workbench.appraisal import REPLICATES, Appraiser, PlanFigures, gain_over
from npvopt.workbench.curves import Timing, position
from npvopt.workbench.lanes import limit_title
from npvopt.workbench.workbench import Snapshot, appraisals

Json = dict[str, Any]

_VERDICTS = {"within": "within", "undecided": "not certain to be within", "over": "above"}
_MOST_BREACHES = 200
_MOST_DATES_NAMED = 5


def _signed(text: str) -> str:
    """A change with its sign. Nothing for one that rounds to 0."""
    if not text.strip("-0.,"):
        return ""
    return text.replace("-", "−") if text.startswith("-") else f"+{text}"


def _tile(key: str, label: str, value: str, detail: str, change: str = "", is_gain: bool | None = None) -> Json:
    tone = "" if is_gain is None else "good" if is_gain else "bad"
    return {"key": key, "label": label, "value": value, "detail": detail, "change": change, "tone": tone}


def _npv_tile(now: PlanFigures, saved: PlanFigures, currency: str | None) -> Json:
    mean = now.evaluation.mean_npv.to_dict()
    gain = gain_over(now.tallies, saved.tallies)
    change = _signed(words.number(gain.to_dict()))
    detail = words.interval(mean) or "in today's money"
    return _tile("mean_npv", "Mean NPV (net saving)", words.money(mean, currency), detail, change, gain.value > 0)


def _regret_tile(now: PlanFigures, saved: PlanFigures, limit: float | None) -> Json:
    regret, verdict = now.evaluation.regret, now.evaluation.regret_verdict
    detail = words.percent_interval(regret.to_dict())
    if limit is not None and verdict is not None:
        detail = f"{_VERDICTS[verdict]} the limit of {words.percent(limit)}"
    rise = regret.value - saved.evaluation.regret.value
    points = _signed(words.rounded(100 * rise, 1 if abs(rise) >= 0.01 else 2))
    value = words.percent(regret.to_dict())
    return _tile("regret", "Regret (chance of a loss)", value, detail, points and f"{points} points", rise < 0)


def _spend_tile(now: PlanFigures, saved: PlanFigures, currency: str | None) -> Json:
    total, before = (math.fsum(each.spend.values()) for each in (now, saved))
    change = _signed(words.rounded(total - before, words.decimals(max(total, before))))
    return _tile("spend", "Money asked for", words.money(total, currency), "not discounted", change)


def _limits_tile(broken: int, before: int, has_limits: bool) -> Json:
    value = f"{broken:,} broken" if broken else "All kept" if has_limits else "None set"
    return _tile("limits", "Limits", value, "", _signed(str(broken - before)), broken < before)


def _level(limit: Limit, level: float) -> str:
    if limit.measure is Measure.UNAVAILABILITY:
        return f"{words.number(100 * level, 3)}%"
    if limit.measure is Measure.DOWNTIME:
        return f"{words.number(DAYS_PER_YEAR * level, 3)} days"
    return words.number(level)


def _span(fleet: Fleet, row: Row) -> Json:
    """A crew's date takes the time until the next on which there can be work."""
    period = fleet.period(row)
    end = period.stop
    if end == period.start:
        end = min(next((at for at in fleet.dates if at > period.start), math.inf), period.start + 1)
    return {"start": period.start, "end": end, "when": period_in_words(fleet, row).removeprefix("in ")}


def _site(fleet: Fleet, limit: Limit) -> str:
    sites = limit.scope.sites or ()
    return fleet.sites[min(sites)].name if len(sites) == 1 else ""


def _broken_rows(appraiser: Appraiser, appraisal: PlanFigures) -> Iterator[Json]:
    fleet = appraiser.fleet
    for row, level in sorted(appraisal.levels.items()):
        if appraiser.keeps(row, level):
            continue
        limit, bound = fleet.limits[row.limit], fleet.bound(row)
        if limit.measure in CERTAIN:
            text = worded(fleet, Breach(row, level, bound))
        else:
            expected = f"The expected level is {_level(limit, level)} {period_in_words(fleet, row)}"
            text = f"{expected}, but {limit_title(fleet, limit)} allows {_level(limit, bound)}."
        yield {"text": text, "period": _span(fleet, row), "site": _site(fleet, limit)}


def _broken_risks(appraisal: PlanFigures) -> Iterator[str]:
    evaluation = appraisal.evaluation
    search = evaluation.study.search
    if search.max_regret is not None and evaluation.regret_verdict == "over":
        yield f"The regret is above its limit of {words.percent(search.max_regret)}."
    if (floor := search.min_cvar) and (cvar := evaluation.distribution.cvar(floor.level)) < floor.value:
        worst = f"The mean of the worst {words.percent(floor.level)} of NPVs"
        yield f"{worst} is {words.number(cvar)}, under the min_cvar of {words.number(floor.value)}."


def _breaches(appraiser: Appraiser, appraisal: PlanFigures) -> list[Json]:
    texts = [*_broken_risks(appraisal), *appraisal.broken_rules]
    return [*_broken_rows(appraiser, appraisal), *({"text": text} for text in texts)]


def _limit_chart(appraiser: Appraiser, limit: Limit, rows: Sequence[Row], now: PlanFigures, saved: PlanFigures) -> Json:
    fleet = appraiser.fleet
    periods = []
    for row in rows:
        level, before, bound = now.levels.get(row, 0.0), saved.levels.get(row, 0.0), fleet.bound(row)
        span = _span(fleet, row)
        moved = _level(limit, level) != _level(limit, before)
        text = f"{span['when']}: {_level(limit, level)} of {_level(limit, bound)}"
        figures = {"level": level, "saved": before, "bound": bound, "moved": moved, "kept": appraiser.keeps(row, level)}
        periods.append(span | figures | {"text": f"{text}; it was {_level(limit, before)}" if moved else text})
    broken = [period["when"] for period in periods if not period["kept"]]
    nearest = max(periods, key=lambda period: period["level"] / period["bound"] if period["bound"] else 0.0)
    summary = f"Broken in {listed(broken)}" if broken else f"Kept. Nearest in {nearest['text'].partition(';')[0]}"
    title = words.capital(limit_title(fleet, limit).removeprefix("the ").removeprefix("limit ").replace('"', ""))
    if limit.stated is not None and limit.measure not in limit.name and limit.consequence is None:
        title = words.noted(title, limit.measure)
    site = _site(fleet, limit)
    is_minor = limit.measure is Measure.CREW and bool(site) and not broken
    return {"title": title, "summary": summary, "site": site, "periods": periods, "minor": is_minor}


def _spending_chart(fleet: Fleet, now: PlanFigures, saved: PlanFigures) -> Json:
    """For a study with no yearly budget."""
    periods = []
    for year in range(math.ceil(fleet.horizon)):
        level = now.spend.get(year, 0.0)
        before = saved.spend.get(year, 0.0)
        date = when(fleet.study.start_year, year)
        span = {"start": year, "end": year + 1, "when": date, "text": f"{date}: {words.number(level)}"}
        periods.append(span | {"level": level, "saved": before, "bound": None, "moved": level != before, "kept": True})
    highest = max(periods, key=lambda period: period["level"])
    summary = f"Highest in {highest['text']}" if highest["level"] else "Nothing is planned"
    return {"title": words.noted("Spending by year", fleet.study.currency), "summary": summary, "periods": periods}


def _charts(appraiser: Appraiser, now: PlanFigures, saved: PlanFigures) -> list[Json]:
    """The broken limits come first, and the sites' crews that are kept come last."""
    fleet = appraiser.fleet
    rows = defaultdict(list)
    for row in sorted({*fleet.rows(set(Measure) - RISK), *now.levels, *saved.levels}):
        rows[row.limit].append(row)
    charts = [_limit_chart(appraiser, fleet.limits[index], own, now, saved) for index, own in rows.items()]
    if fleet.search.yearly_budget is None:
        charts.append(_spending_chart(fleet, now, saved))
    return sorted(charts, key=lambda chart: (chart.get("minor", False), all(each["kept"] for each in chart["periods"])))


def figures_view(snapshot: Snapshot) -> Json:
    appraiser, study = snapshot.appraiser, snapshot.appraiser.fleet.study
    now, saved = appraisals(snapshot)
    breaches = _breaches(appraiser, now)
    against = "the plan in force" if any(map(any, appraiser.fleet.reference)) else "running to failure"
    basis = f"Against {against}, over {several(REPLICATES * appraiser.sampling.points, 'simulated future')}."
    if now.schedule != saved.schedule:
        basis += f" Changes and orange lines are from {snapshot.saved_title}."
    return {
        "tiles": [
            _npv_tile(now, saved, study.currency),
            _regret_tile(now, saved, study.search.max_regret),
            _spend_tile(now, saved, study.currency),
            _limits_tile(len(breaches), len(_breaches(appraiser, saved)), bool(appraiser.fleet.limits)),
        ],
        "basis": basis,
        "breaches": breaches[:_MOST_BREACHES],
        "limits": _charts(appraiser, now, saved),
    }


def _is_better(gain: Estimate) -> bool:
    """Better beyond the simulation's doubt."""
    return (gain.value if gain.low is None else gain.low) > 0


def curve_view(fleet: Fleet, entry: Entry, timings: Sequence[Timing]) -> Json:
    currency = fleet.study.currency
    noun = "age" if isinstance(entry, AgeLimit) else "date"

    def place(each: Entry) -> str:
        return f"age {each.age:g}" if isinstance(each, AgeLimit) else when(fleet.study.start_year, each.at)

    def places(some: Sequence[Timing]) -> str:
        entries = sorted((each.entry for each in some), key=position)
        if noun == "date" and all(position(each).is_integer() for each in entries):
            return words.some_years(fleet.study, [int(position(each)) for each in entries])
        return listed(map(place, entries), _MOST_DATES_NAMED)

    def amount(figure: Estimate) -> str:
        return words.money(figure.to_dict(), currency)

    def point(timing: Timing) -> Json:
        text = f"{words.capital(place(timing.entry))}: worth {amount(timing.worth)}"
        standing = "present"
        if timing.entry != entry:
            standing = "worse" if not _is_better(timing.gain) else "barred" if timing.barred_by else "better"
            text += f" ({_signed(words.number(timing.gain.to_dict())) or 'the same'})"
        text += f", barred by {listed(timing.barred_by)}" if timing.barred_by else ""
        drawn = {"position": position(timing.entry), "worth": timing.worth.value, "standing": standing}
        return drawn | {"label": words.number(timing.worth.to_dict()), "text": text}

    better = sorted((each for each in timings if _is_better(each.gain)), key=lambda each: -each.gain.value)
    by_bars = defaultdict(list)
    for timing in better:
        by_bars[timing.barred_by].append(timing)
    [present] = [each for each in timings if each.entry == entry]
    sentences = [f"There it is worth {amount(present.worth)}."]
    for bars, alike in sorted(by_bars.items(), key=lambda item: bool(item[0])):
        gain = f"{'up to ' if alike[1:] else ''}{amount(alike[0].gain)}"
        verdict = f"but that is barred by {listed(bars)}" if bars else "and nothing bars that"
        sentences.append(words.sentence(f"{places(alike)} would gain {gain}, {verdict}"))
    if not better:
        sentences.append(f"No other {noun} is shown to be better.")
    return {"title": f"Why {place(entry)}?", "summary": " ".join(sentences), "points": list(map(point, timings))}
