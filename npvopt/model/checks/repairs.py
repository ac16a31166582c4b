"""The rules that tie repairs, consequences and a component's own factors to the parts."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TypeVar

from npvopt.model.assets import Component, Part
from npvopt.model.checks.consistency import Names
from npvopt.model.laws import Exponential, Weibull, factor_for_mean
from npvopt.model.repairs import LIFE, Consequence, Repair
from npvopt.model.stated_limits import BY_NAME
from npvopt.model.values import ByName, name_key
from npvopt.support.errors import Location, Problem, quoted

_MOST_FOR_EXPECTED_LIFE = 1e100

A = TypeVar("A", Part, Component)


def check_lives(parts: dict[int, Part], repaired: Names, problems: list[Problem]) -> None:
    """A part fails, or is repaired, or both. `repaired` are the parts that some repair names."""
    for index, part in parts.items():
        if part.life is None and name_key(part.name) not in repaired.spellings:
            text = "missing. Give a value for life, or [[repairs]] if its units are only ever repaired."
            problems.append(Problem(text, ("parts", index, "life")))
        if part.life is not None and "lead_time" not in part.model_fields_set:
            problems.append(Problem("missing. Give a value for lead_time.", ("parts", index, "lead_time")))


def check_reserved_names(
    repairs: dict[int, Repair], consequences: dict[int, Consequence], problems: list[Problem]
) -> None:
    for index, repair in repairs.items():
        if name_key(repair.name) == LIFE:
            text = "a component's factors use this name for its life. Call the repair something else."
            problems.append(Problem(text, ("repairs", index, "name")))
    for index, consequence in consequences.items():
        if name_key(consequence.name) in BY_NAME:
            text = f"limits have their own measure called {quoted(consequence.name)}. Call this something else."
            problems.append(Problem(text, ("consequences", index, "name")))


def _respelled(table: Mapping[str, float], names: Names, here: Location, problems: list[Problem]) -> ByName:
    found = ((names.find(name, (*here, name), problems), value) for name, value in table.items())
    return ByName((name, value) for name, value in found if name is not None)


def settle_consequences(rows: dict[int, A], table: str, names: Names, problems: list[Problem]) -> dict[int, A]:
    """Parts or components with their consequences as `[[consequences]]` spells them."""
    settled = dict(rows)
    for index, row in rows.items():
        if row.consequences and not all(map(names.spells, row.consequences)):
            amounts = _respelled(row.consequences, names, (table, index, "consequences"), problems)
            settled[index] = row.with_keys(consequences=amounts)
    return settled


def settle_differences(
    components: dict[int, Component], parts: dict[int, Part], repairs: list[Repair], problems: list[Problem]
) -> dict[int, Component]:
    """Checks the keys that only some parts allow, and spells the names in `factors` as the repairs do."""
    by_name = {part.name: part for part in parts.values()}
    laws = defaultdict(list, {part.name: [LIFE] for part in parts.values() if part.life is not None})
    for repair in repairs:
        laws[repair.part].append(repair.name)
    settled = dict(components)
    for index, component in components.items():
        if (part := by_name.get(component.part)) is None:
            continue
        here = ("components", index)
        for key, text in _misplaced(component, part):
            problems.append(Problem(text, (*here, key)))
            unstated: dict[str, Any] = {key: Component.model_fields[key].default}
            settled[index] = settled[index].with_keys(**unstated)
        if component.factors and not set(component.factors) <= set(laws[part.name]):
            names = Names(laws[part.name], f"law of {quoted(part.name)} called", "[[repairs]]")
            factors = _respelled(component.factors, names, (*here, "factors"), problems)
            settled[index] = settled[index].with_keys(factors=factors)
    return settled


def _misplaced(component: Component, part: Part) -> list[tuple[str, str]]:
    """The keys that make no sense for this part, each with its message."""
    found = []
    if component.length is not None and part.length_unit is None:
        mend = 'Give it one, such as "km", if its price and repairs are by length.'
        found.append(("length", f"the part {quoted(part.name)} has no length_unit. {mend}"))
    if component.waiting and part.life is None:
        found.append(
            ("waiting", f"the part {quoted(part.name)} has no life, so it cannot have failed. Leave this out.")
        )
    if component.expected_life is not None:
        if not isinstance(part.life, Weibull | Exponential):
            text = f"this needs a Weibull or exponential life, which {quoted(part.name)} has not. Use hazard_factor."
            found.append(("expected_life", text))
        elif factor_for_mean(part.life, component.expected_life) > _MOST_FOR_EXPECTED_LIFE:
            text = f"this is far too short for the law of {quoted(part.name)}. Check that it is in years."
            found.append(("expected_life", text))
    return found
