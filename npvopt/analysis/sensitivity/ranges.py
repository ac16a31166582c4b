"""Which inputs vary, and how far: as asked, as the study's `[sensitivity]` table says, or by default."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from npvopt.analysis.sensitivity.changes import changed_study, study_text
from npvopt.analysis.sensitivity.inputs import Input, find_input, fleet_inputs, part_inputs, system_inputs
from npvopt.model import values
from npvopt.model.study import Study
from npvopt.support.errors import InputError, Problem, quoted

Vary = Mapping[str, Any] | Iterable[str] | str | None

_SPREAD = 0.2
_READERS = {"fraction": values.proportion, "years": values.years, "date": values.date, "count": values.integer}
_BY_DEFAULT = (
    "scale",
    "mean",
    "median",
    "price",
    "lead_time",
    "corrective_cost",
    "preventive_cost",
    "stock",
    "repair_time",
    "running_cost_per_year",
)
_MOST_SYSTEMS_APART = 5


class Range(NamedTuple):
    input: Input
    low: float
    high: float

    def to_dict(self, study: Study) -> dict[str, Any]:
        unit = self.input.measure.replace("money", study.currency or "money")
        given = {"path": self.input.path, "low": self.low, "high": self.high, "base": self.input.base}
        return {**given, "unit": unit, "note": self.input.note}


def _tidy(value: float) -> float:
    """0.05 * 1.2 is 0.06."""
    return float(f"{value:.12g}")


def _usual_range(text: str, each: Input) -> Range | None:
    """±20%, or ±1 of a count; less on a side where the study would stop making sense. None around 0."""
    if (base := each.base) is None:
        return None
    reach = 1 if each.whole or each.measure == "date" else _SPREAD * abs(base)

    def end(sign: int) -> float:
        for share in (1,) if each.whole else (1, 1 / 2, 1 / 4, 1 / 8):
            try:
                changed_study(text, [(each, value := _tidy(base + sign * share * reach))], each.group)
            except InputError:
                continue
            return int(value) if each.whole else value
        return base

    low, high = end(-1), end(1)
    return Range(each, low, high) if low < high else None


def _defaults(study: Study, text: str) -> Iterator[Range | None]:
    yield _usual_range(text, find_input(study, "discount_rate"))
    for index, part in enumerate(study.parts):
        assets = [part, *(each for each in study.components if each.part == part.name)]
        daily = any(asset.downtime_cost_per_day is not None for asset in assets)
        keys = (*_BY_DEFAULT, "downtime_cost_per_day" if daily else "downtime_cost_per_year")
        inputs = [each for each in part_inputs(study, index) if "uncertainty" not in each.cells[0].location]
        yield from (_usual_range(text, each) for each in inputs if each.path.split(".")[-1] in keys)
    daily = any(system.downtime_cost_per_day is not None for system in study.systems)
    cost = "downtime_cost_per_day" if daily else "downtime_cost_per_year"
    plant = [each for each in fleet_inputs(study) if each.path == "sites.setup_cost"]
    if len(study.systems) > _MOST_SYSTEMS_APART:
        plant.append(find_input(study, f"systems.{cost}"))
    else:
        plant += [
            each for row in range(len(study.systems)) for each in system_inputs(study, row) if each.path.endswith(cost)
        ]
    yield from (_usual_range(text, each) for each in plant)


def _end(each: Input, typed: Any) -> float:
    if isinstance(typed, str) and re.fullmatch(r"\s*[+-].*%\s*", typed):
        if not each.base or each.measure == "date":
            raise ValueError(f"{quoted(typed)} needs a present value to be a share of. Give the ends themselves.")
        value = _tidy(each.base + abs(each.base) * values.proportion(typed))
        return round(value) if each.whole else value
    if isinstance(typed, str) and "%" in typed and each.measure != "fraction":
        raise ValueError(f"{quoted(typed)} is unclear here. Give the value itself, or a signed change such as -20%.")
    return _READERS.get(each.measure, values.number)(typed)


def _given_range(study: Study, text: str, path: str, ends: Any) -> Range:
    each = find_input(study, path)
    if ends is None:
        if usual := _usual_range(text, each):
            return usual
        raise ValueError("the study has no value here to take ±20% of. Give a range, LOW:HIGH.")
    ends = ends.split(":") if isinstance(ends, str) else list(ends) if isinstance(ends, Iterable) else []
    if len(ends) != 2:
        raise ValueError("a range has two ends. Write one such as discount_rate=0.03:0.07.")
    low, high = (_end(each, end) for end in ends)
    if low > high:
        raise ValueError(f"the low end, {quoted(low)}, is above the high end. Swap them.")
    if each.measure == "date" and (low > values.MAX_HORIZON) != (high > values.MAX_HORIZON):
        raise ValueError("one end is a calendar year and the other is not. Write both alike.")
    for end in (low, high):
        try:
            changed_study(text, [(each, end)], each.group)
        except InputError as error:
            raise ValueError(f"at {quoted(end)}, {error.problems[0].text}") from None
    if each.base is not None and each.measure == "date" and each.base <= values.MAX_HORIZON < low:
        each = each._replace(base=each.base + (study.start_year or 0))
    return Range(each, low, high)


def _asked(vary: Vary) -> list[tuple[str, Any]]:
    if isinstance(vary, Mapping):
        return [(str(path), ends) for path, ends in vary.items()]
    texts = [vary] if isinstance(vary, str) else map(str, vary or ())
    # A name may hold "=" too, but the key after it may not.
    splits = [(text, re.fullmatch(r"((?:.*\.)?\s*[A-Za-z_]+\s*)=([^=]*)", text)) for text in texts]
    return [(match[1], match[2]) if match else (text, None) for text, match in splits]


def ranges(study: Study, vary: Vary = None, reoptimize: bool = False) -> list[Range]:
    """Every end is checked before anything is simulated."""
    text, asked = study_text(study), _asked(vary)
    if not asked and not study.sensitivity:
        return list(filter(None, _defaults(study, text)))
    found: list[Range] = []
    problems = []
    for path, ends in asked or study.sensitivity.items():
        try:
            span = _given_range(study, text, path.strip(), ends)
            places = [[cell.location for cell in each.input.cells] for each in (span, *found)]
            if places[0] in places[1:]:
                raise ValueError(
                    f"this is the same input as {found[places.index(places[0], 1) - 1].input.path}. Keep one."
                )
            if reoptimize or not span.input.is_limit:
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
