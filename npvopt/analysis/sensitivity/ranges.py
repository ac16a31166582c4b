"""Which inputs vary, and how far: as asked, as the study's `[sensitivity]` table says, or by default."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from npvopt.analysis.sensitivity.changes import changed_study, group_touched, only_limits
from npvopt.model.fleet import Fleet
from npvopt.model.paths import Input, Paths
from npvopt.model.study import Study
from npvopt.model.values import MAX_HORIZON, proportion
from npvopt.support.errors import InputError, Problem, quoted

Vary = Mapping[str, Any] | Iterable[str] | str | None

_SPREAD = 0.2
_UNITS = {"duration": "years", "when": "date", "share": "fraction", "flag": "count"}
_SIZE_OF_A_LAW = ("scale", "mean", "median", "hazard")
_OF_EVERY_PART = ("price", "preventive_cost", "running_cost_per_year")
_OF_A_PART_THAT_FAILS = ("lead_time", "corrective_cost", "stock", "repair_time")
_MOST_SYSTEMS_APART = 5


def _unit(varied: Input) -> str:
    name = _UNITS.get(varied.kind.name, varied.kind.name)
    return f"{name} a {varied.kind.per}" if varied.kind.per else name


class Range(NamedTuple):
    input: Input
    low: float
    high: float

    def to_dict(self, study: Study) -> dict[str, Any]:
        return {
            "path": self.input.path,
            "low": self.low,
            "high": self.high,
            "base": self.input.base,
            "unit": _unit(self.input).replace("money", study.currency or "money"),
            "note": self.input.note,
        }


def _tidy(value: float) -> float:
    """0.05 * 1.2 is 0.06."""
    return float(f"{value:.12g}")


def _check(fleet: Fleet, varied: Input, value: float) -> None:
    """Raises `InputError` if the study would be refused with this value."""
    changed_study(fleet, [(varied, value)], only=group_touched(fleet, varied))


def _usual_range(fleet: Fleet, varied: Input) -> Range | None:
    """±20%, or ±1 of a count; less on a side where the study would stop making sense. None around 0."""
    if (base := varied.base) is None:
        return None
    reach = 1 if varied.whole or _unit(varied) == "date" else _SPREAD * abs(base)
    if not reach:
        return None

    def end(sign: int) -> float:
        for share in (1,) if varied.whole else (1, 1 / 2, 1 / 4, 1 / 8):
            value = _tidy(base + sign * share * reach)
            try:
                _check(fleet, varied, value)
            except InputError:
                continue
            return int(value) if varied.whole else value
        return base

    span = Range(varied, low=end(-1), high=end(1))
    return span if span.low < span.high else None


def _downtime_key(rows: Iterable[Any]) -> str:
    """The unit in which the study states these costs."""
    daily = any(row.downtime_cost_per_day is not None for row in rows)
    return "downtime_cost_per_day" if daily else "downtime_cost_per_year"


def _main_inputs(fleet: Fleet) -> Iterator[Input]:
    study = fleet.study
    paths = Paths(fleet)
    yield paths.find("discount_rate")
    wanted = []
    for pool in fleet.pools:
        downtime = _downtime_key([pool.part, *(study.components[unit.row] for unit in pool.units)])
        keys = (*_OF_EVERY_PART, downtime, *(_OF_A_PART_THAT_FAILS if pool.fails else ()))
        wanted.append({*((key,) for key in keys), *(("life", key) for key in _SIZE_OF_A_LAW)})
    yield from (each for each in paths.of_table("parts") if each.location[2:] in wanted[int(each.location[1])])
    of_repairs = {("cost",), *(("rate", key) for key in _SIZE_OF_A_LAW)}
    yield from (each for each in paths.of_table("repairs") if each.location[2:] in of_repairs)
    yield from (each for each in paths.of_table("consequences") if each.places)
    if study.sites:
        yield paths.find("sites.setup_cost")
    cost = _downtime_key(study.systems)
    if len(study.systems) > _MOST_SYSTEMS_APART:
        yield paths.find(f"systems.{cost}")
    else:
        yield from (each for each in paths.of_table("systems") if each.location[-1] == cost)


def _end(varied: Input, typed: Any) -> float:
    if isinstance(typed, str) and re.fullmatch(r"\s*[+-].*%\s*", typed):
        if not varied.base or _unit(varied) == "date":
            raise ValueError(f"{quoted(typed)} needs a present value to be a share of. Give the ends themselves.")
        value = _tidy(varied.base + abs(varied.base) * proportion(typed))
        return round(value) if varied.whole else value
    if isinstance(typed, str) and "%" in typed and _unit(varied) != "fraction":
        raise ValueError(f"{quoted(typed)} is unclear here. Give the value itself, or a signed change such as -20%.")
    return varied.read(typed)


def _given_range(fleet: Fleet, varied: Input, ends: Any) -> Range:
    if not varied.places:
        raise ValueError("the study has no numeric input of this path. To try another value, run a copy of the study.")
    if ends is None:
        if usual := _usual_range(fleet, varied):
            return usual
        raise ValueError("the study has no value here to take ±20% of. Give a range, LOW:HIGH.")
    ends = ends.split(":") if isinstance(ends, str) else list(ends) if isinstance(ends, Iterable) else []
    if len(ends) != 2:
        raise ValueError("a range has two ends. Write one such as discount_rate=0.03:0.07.")
    low, high = (_end(varied, end) for end in ends)
    if low > high:
        raise ValueError(f"the low end, {quoted(low)}, is above the high end. Swap them.")
    is_date = _unit(varied) == "date"
    if is_date and (low > MAX_HORIZON) != (high > MAX_HORIZON):
        raise ValueError("one end is a calendar year and the other is not. Write both alike.")
    for end in (low, high):
        try:
            _check(fleet, varied, end)
        except InputError as error:
            raise ValueError(f"at {quoted(end)}, {error.problems[0].text}") from None
    if is_date and varied.base is not None and varied.base <= MAX_HORIZON < low:
        varied = varied._replace(base=varied.base + (fleet.study.start_year or 0))
    return Range(varied, low, high)


def _refuse_a_repeat(span: Range, earlier: Iterable[Range]) -> None:
    locations = [place.location for place in span.input.places]
    for other in earlier:
        if locations == [place.location for place in other.input.places]:
            raise ValueError(f"this is the same input as {other.input.path}. Keep one.")


def _asked(vary: Vary) -> list[tuple[str, Any]]:
    if isinstance(vary, Mapping):
        return [(str(path), ends) for path, ends in vary.items()]
    texts = [vary] if isinstance(vary, str) else map(str, vary or ())
    # A name may hold "=" too, but a range holds no key: no word that follows a dot.
    splits = [(text, re.fullmatch(r"(.*)=((?:(?!\.[A-Za-z_])[^=])*)", text)) for text in texts]
    return [(match[1], match[2]) if match else (text, None) for text, match in splits]


def ranges(fleet: Fleet, vary: Vary = None, reoptimize: bool = False) -> list[Range]:
    """Every end is checked before anything is simulated."""
    study = fleet.study
    asked = _asked(vary)
    if not asked and not study.sensitivity:
        return list(filter(None, (_usual_range(fleet, each) for each in _main_inputs(fleet))))
    paths = Paths(fleet)
    found: list[Range] = []
    problems = []
    for path, ends in asked or study.sensitivity.items():
        try:
            span = _given_range(fleet, paths.find(path.strip()), ends)
            _refuse_a_repeat(span, found)
            if reoptimize or not only_limits(span.input):
                found.append(span)
            elif asked or len(study.sensitivity) == 1:
                raise ValueError("a limit of the search changes no given plan's value. Add --reoptimize.")
            else:
                logging.getLogger("npvopt").warning("%s is left out: it matters only with --reoptimize.", path)
        except ValueError as error:
            problems.append(Problem(str(error), place=f"{'vary' if asked else '[sensitivity]'} {quoted(path)}"))
    if problems:
        raise InputError(*problems)
    if not found:
        raise InputError("[sensitivity] holds only limits of the search. Add --reoptimize, or another input.")
    return found
