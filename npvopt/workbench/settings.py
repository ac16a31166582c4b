"""The inputs of a study that the workbench offers to change: the discount rate, and the bounds of the limits."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from npvopt.model.limits import Measure
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.support.errors import InputError, quoted, suggestion

Value = float | list[float] | None

SEARCH_KEYS = ("yearly_budget", "total_budget", "max_replacements_per_date", "max_regret")

_SCALING = re.compile(r"([+−-])\s*(\d+(?:\.\d+)?)\s*%")


class Setting(NamedTuple):
    path: str
    label: str
    value: Value
    is_share: bool = False
    can_scale: bool = True

    @property
    def text(self) -> str:
        """As it would be typed."""
        values = self.value if isinstance(self.value, list) else [] if self.value is None else [self.value]
        return "; ".join(f"{100 * each:.12g}%" if self.is_share else f"{each:.12g}" for each in values)


def _plain(value: float | tuple[float, ...] | None) -> Value:
    return list(value) if isinstance(value, tuple) else value


def settings_of(study: Study) -> dict[str, Setting]:
    """By path."""
    search = study.search
    found = [
        Setting("search.yearly_budget", words.noted("Yearly budget", study.currency), _plain(search.yearly_budget)),
        Setting("search.total_budget", words.noted("Total budget", study.currency), search.total_budget),
        Setting("search.max_replacements_per_date", "Most jobs on one date", search.max_replacements_per_date),
    ]
    for limit in study.limits:
        if limit.of_today is None:
            is_share = limit.measure == Measure.UNAVAILABILITY
            setting = Setting(f"limits.{limit.name}.at_most", f"{limit.name}: at most", _plain(limit.at_most), is_share)
        else:
            label = f"{limit.name}: share of today's level"
            setting = Setting(f"limits.{limit.name}.of_today", label, _plain(limit.of_today), is_share=True)
        found.append(setting)
    found += [
        Setting("search.max_regret", "Highest regret", search.max_regret, is_share=True, can_scale=False),
        Setting("discount_rate", "Discount rate", study.discount_rate, is_share=True, can_scale=False),
    ]
    return {setting.path: setting for setting in found}


def _read(own: Setting, typed: Any) -> Any:
    """Text may be empty for no limit, a list with semicolons, or a signed percentage that scales the study's value."""
    if not isinstance(typed, str):
        return typed
    text = typed.strip()
    if not (own.can_scale and (scaling := _SCALING.fullmatch(text))):
        return [each.strip() for each in text.strip(";").split(";")] if ";" in text else text or None
    if own.value is None:
        raise InputError(f"{own.label}: the study has none, so there is nothing to scale. Give the bound itself.")
    factor = 1 + float(scaling[2]) / (100 if scaling[1] == "+" else -100)

    def scaled(value: float) -> float:
        exact = float(f"{factor * value:.12g}")
        return int(exact) if isinstance(value, int) else exact

    return list(map(scaled, own.value)) if isinstance(own.value, list) else scaled(own.value)


def read_settings(study: Study, typed: Mapping[str, Any]) -> dict[str, Any]:
    """Values by path as `Study.with_values` takes them, which checks them."""
    own = settings_of(study)
    for path in typed:
        if path not in own:
            mend = suggestion(path, list(own))
            raise InputError(f"{quoted(path)} is not an input that the workbench changes. {mend}")
    return {path: _read(own[path], value) for path, value in typed.items()}


def differing(study: Study, other: Study) -> dict[str, Value]:
    """The settings of `other` that `study` has too, but with another value."""
    own = settings_of(study)
    return {path: each.value for path, each in settings_of(other).items() if own.get(path, each).value != each.value}
