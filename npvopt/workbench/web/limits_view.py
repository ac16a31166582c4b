"""How a plan stands against each limit: a chart of its periods, and a sentence where it is broken."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from npvopt.model.breaches import period_in_words, worded
from npvopt.model.fleet import Fleet
from npvopt.model.limits import ALLOWANCE, CERTAIN, RISK, Limit, Measure, Row, exceeds
from npvopt.model.usage import Breach
from npvopt.model.values import DAYS_PER_YEAR
from npvopt.report import wording as words
from npvopt.support.words import listed, several, when
from npvopt.workbench.appraisal import Appraiser, PlanFigures
from npvopt.workbench.lanes import limit_title


@dataclass(frozen=True)
class Stretch:
    """From `start` to just before `end`, in years from the start of the study."""

    start: float
    end: float
    when: str


@dataclass(frozen=True)
class Bar:
    period: Stretch
    level: float
    saved: float | None  # The saved plan's level, where that is another.
    bound: float | None
    kept: bool
    text: str


@dataclass(frozen=True)
class LimitChart:
    title: str
    summary: str
    bars: Sequence[Bar]
    site: str = ""
    minor: bool = False  # The page folds it away.


@dataclass(frozen=True)
class BrokenLimit:
    """With the first period in which it is broken, if it has periods, and its site, if it has one."""

    text: str
    period: Stretch | None = None
    site: str = ""


def _level(limit: Limit, level: float) -> str:
    if limit.measure is Measure.UNAVAILABILITY:
        return f"{words.number(100 * level, 3)}%"
    if limit.measure is Measure.DOWNTIME:
        return f"{words.number(DAYS_PER_YEAR * level, 3)} days"
    return words.number(level)


def _stretch(fleet: Fleet, row: Row) -> Stretch:
    """A crew's date takes the time until the next on which there can be work."""
    period = fleet.period(row)
    end = period.stop
    if end == period.start:
        following = next((at for at in fleet.dates if at > period.start), math.inf)
        end = min(following, period.start + 1)
    return Stretch(period.start, end, when=period_in_words(fleet, row).removeprefix("in "))


def _site(fleet: Fleet, limit: Limit) -> str:
    sites = limit.scope.sites or ()
    return fleet.sites[min(sites)].name if len(sites) == 1 else ""


def _broken_periods(appraiser: Appraiser, figures: PlanFigures) -> Iterator[BrokenLimit]:
    fleet = appraiser.fleet
    broken = defaultdict(list)
    for row, level in sorted(figures.levels.items()):
        if not appraiser.keeps(row, level):
            broken[row.limit].append(Breach(row, level, fleet.bound(row)))
    for index, (first, *later) in broken.items():
        limit = fleet.limits[index]
        if limit.measure in CERTAIN:
            text = worded(fleet, first)
        else:
            expected = f"The expected level is {_level(limit, first.level)} {period_in_words(fleet, first.row)}"
            text = f"{expected}, but {limit_title(fleet, limit)} allows {_level(limit, first.bound)}."
        if later:
            text += f" It is broken {several(len(later), 'more time')}."
        yield BrokenLimit(text, period=_stretch(fleet, first.row), site=_site(fleet, limit))


def _broken_risks(figures: PlanFigures) -> Iterator[str]:
    evaluation = figures.evaluation
    search = evaluation.study.search
    if search.max_regret is not None and evaluation.regret_verdict == "over":
        yield f"The regret is above its limit of {words.percent(search.max_regret)}."
    if (floor := search.min_cvar) and (cvar := evaluation.distribution.cvar(floor.level)) < floor.value:
        worst = f"The mean of the worst {words.percent(floor.level)} of NPVs"
        yield f"{worst} is {words.number(cvar)}, under the min_cvar of {words.number(floor.value)}."


def broken_limits(appraiser: Appraiser, figures: PlanFigures) -> list[BrokenLimit]:
    """Then come the rules of `[search]` that the plan does not follow."""
    return [*_broken_periods(appraiser, figures), *map(BrokenLimit, [*_broken_risks(figures), *figures.broken_rules])]


def _title(fleet: Fleet, limit: Limit) -> str:
    if limit.stated is None:
        return words.capital(limit_title(fleet, limit).removeprefix("the "))
    measure = fleet.study.limits[limit.stated].measure
    system = "" if limit.system is None else fleet.systems[limit.system].name
    unsaid = [each for each in (measure, system) if each not in limit.name]
    return words.noted(words.capital(limit.name), ", ".join(unsaid))


def _summary(fleet: Fleet, limit: Limit, bars: Sequence[Bar]) -> str:
    broken = [bar.period for bar in bars if not bar.kept]
    if not broken:
        nearest = max(bars, key=lambda bar: bar.level / bar.bound if bar.bound else 0.0)
        kept = f"Kept to within {words.percent(ALLOWANCE)}" if exceeds(nearest.level, nearest.bound or 0.0) else "Kept"
        return f"{kept}. Nearest in {nearest.text}" if bars[1:] else f"{kept}: {nearest.text.partition(': ')[2]}"
    if limit.measure is Measure.CREW:
        return f"Broken in {listed(period.when for period in broken)}"
    years = (year for period in broken for year in range(int(period.start), math.ceil(period.end)))
    return f"Broken in {words.some_years(fleet.study, years)}"


def _limit_chart(appraiser: Appraiser, rows: Sequence[Row], now: PlanFigures, saved: PlanFigures) -> LimitChart:
    fleet = appraiser.fleet
    limit = fleet.limits[rows[0].limit]

    def bar(row: Row) -> Bar:
        period = _stretch(fleet, row)
        level = now.levels.get(row, 0.0)
        before = saved.levels.get(row, 0.0)
        bound = fleet.bound(row)
        return Bar(
            period=period,
            level=level,
            saved=None if _level(limit, before) == _level(limit, level) else before,
            bound=bound,
            kept=appraiser.keeps(row, level),
            text=f"{period.when}: {_level(limit, level)} of {_level(limit, bound)}",
        )

    bars = list(map(bar, rows))
    site = _site(fleet, limit)
    is_sites_crew = limit.measure is Measure.CREW and bool(site)
    minor = is_sites_crew and all(each.kept for each in bars)
    return LimitChart(_title(fleet, limit), _summary(fleet, limit, bars), bars, site=site, minor=minor)


def _spending_chart(fleet: Fleet, now: PlanFigures, saved: PlanFigures) -> LimitChart:
    """For a study with no yearly budget."""

    def bar(year: int) -> Bar:
        period = Stretch(year, year + 1, when(fleet.study.start_year, year))
        level = now.spend.get(year, 0.0)
        before = saved.spend.get(year, 0.0)
        text = f"{period.when}: {words.number(level)}"
        return Bar(period, level, saved=None if before == level else before, bound=None, kept=True, text=text)

    bars = list(map(bar, range(math.ceil(fleet.horizon))))
    highest = max(bars, key=lambda each: each.level)
    summary = f"Highest in {highest.text}" if highest.level else "Nothing is planned"
    return LimitChart(words.noted("Spending by year", fleet.study.currency), summary, bars)


def limit_charts(appraiser: Appraiser, now: PlanFigures, saved: PlanFigures) -> list[LimitChart]:
    """The broken limits come first, and the minor ones last."""
    fleet = appraiser.fleet
    rows = defaultdict(list)
    for row in sorted({*fleet.rows(set(Measure) - RISK), *now.levels, *saved.levels}):
        rows[row.limit].append(row)
    charts = [_limit_chart(appraiser, own, now, saved) for own in rows.values()]
    if fleet.search.yearly_budget is None:
        charts.append(_spending_chart(fleet, now, saved))
    return sorted(charts, key=lambda chart: (chart.minor, all(bar.kept for bar in chart.bars)))
