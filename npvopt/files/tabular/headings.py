"""Which key a column's header names, and in what unit."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from npvopt.files.tabular.cells.lengths import length_unit_in
from npvopt.files.tabular.cells.units import USAGE, read_unit, spelt, units_in
from npvopt.files.tabular.cells.words import fold, squeezed
from npvopt.files.tabular.columns import Field, RawColumn
from npvopt.model.values import YEARS_PER_UNIT

_LONGEST = 300
_BRACKETED = re.compile(r"([^(\[]+)[(\[](.*)[)\]][\s*:]*", re.DOTALL)
_PRICE_BASIS = re.compile(
    r"\b(?:(?:19|20)\d\d|real|nominal|constants?|prices|net|netto|ht|ttc|(?:ex|in)cl?\.? vat)\b", re.IGNORECASE
)


class Heading(NamedTuple):
    key: str
    unit: str
    exact: bool
    """Such a header wins over another that gives the same key by an alias."""


def _splits(header: str, label: str | None) -> list[tuple[str, str]]:
    """The ways to cut a header into a name and a unit, longest name first: "Age (months)", "age_in_months"."""
    match = _BRACKETED.fullmatch(header)
    name, unit = (match[1], match[2].strip()) if match else (header, "")
    splits = [(name, unit)]
    for gap in reversed(list(re.finditer(r"[\s_,]+|(?=/)", name))[-4:]):
        tail = name[gap.end() :].replace("_", " ").strip()
        found = read_unit(tail, label)
        # A lone letter is a unit in "time_h", and not in "Pump A".
        if found and any(found) and (len(tail) > 1 or not tail.isalpha() or tail in "hd"):
            splits.append((name[: gap.start()], unit if "/" in unit or "per" in unit else f"{unit} {tail}".strip()))
    return splits


@lru_cache(maxsize=4096)
def names_in(header: str, label: str | None) -> frozenset[str]:
    """What a header may be called without its unit, `squeezed`."""
    return frozenset(squeezed(name) for name, _ in _splits(header[:_LONGEST], label))


def unit_of(header: str, below: str | None, field: Field, label: str | None) -> str:
    """The unit of a column of `field`, whatever its header calls it, given the cell `below` in a row of units."""
    # "Install year" and "Failure day" name a date, and give no unit.
    unit = _splits(header[:_LONGEST], label)[0 if field.kind in ("date", "when") else -1][1]
    return with_unit_row(header, header_unit(header, unit, field, label), below, field, label)


def with_unit_row(header: str, unit: str, below: str | None, field: Field, label: str | None) -> str:
    """A header's `unit`, given the cell `below` it in a row of units. That may hold other words: "incl. labour"."""
    if below is None:
        return unit
    if is_unit(below, label) or " " not in below:
        return header_unit(header, below.strip("()[]"), field, label)
    return header_unit(f"{header} {below}", unit, field, label)


def header_unit(header: str, unit: str, field: Field, label: str | None) -> str:
    """The `unit` that ends a header, completed by what its other words say: "Months in service", "Daily cost"."""
    if field.kind == "length":
        return unit or length_unit_in(header)
    if field.kind == "duration":
        unit = unit.removeprefix("/")  # As physicists write "Age/months".
    elif field.kind == "money" and read_unit(unit, label) is None:
        unit = _PRICE_BASIS.sub("", unit).strip(" ,;")
    if (stated := read_unit(unit, label)) is None or field.kind not in ("duration", "when", "money", "share"):
        return unit
    found = list(units_in(header, label)) if field.kind != "share" else []
    other = USAGE.search(header) if field.kind == "duration" else re.search("%", header)
    if other and not any(stated) and not any(each.years or each.currency for _, each in found):
        return other[0]
    if field.kind == "money":
        units = [stated, *(each for _, each in found)]
        monies = [each.currency.text for each in units if each.currency]
        per = next((each.per for each in units if each.per), None) if field.per else stated.per
        return unit if stated.years or stated.percent else spelt(monies, per)
    # "Planned month" names a date, and gives no unit.
    times = {each.years: text for text, each in found if each.years and (field.kind != "when" or text[-1] in "sS")}
    return unit if any(stated) or not times else " or ".join(times.values())


def lacks_period(column: RawColumn, label: str | None) -> bool:
    """Whether a rate's header, such as "Downtime cost", leaves open if it is by the day or by the year."""
    per, found = column.field and column.field.per, read_unit(column.unit, label)
    return bool(per and not column.mapped and found and not found.per and per not in fold(column.title))


def is_unit(cell: Any, label: str | None) -> bool:
    """Whether a cell under a header holds only its unit, or the layout of its dates."""
    if not isinstance(cell, str) or (cell[0].isdigit() and not re.match(r"1?\W?000\s*[^\d.,]", cell)):
        return False
    return bool(read_unit(cell, label) or re.fullmatch(r"\W?(?:date|[dmy/.-]{4,10})\W?", cell.lower()))


class Headings:
    """A matcher of headers to the keys of `fields`, by their names and aliases."""

    def __init__(self, fields: Mapping[str, Field], label: str | None) -> None:
        self.fields = fields
        self.label = label
        named = {key: field for key, field in fields.items() if field.by_name}
        self.names = {squeezed(name): key for key, field in named.items() for name in (key, *field.aliases)}
        self._beginnings = {name[:4] for name in self.names}

    def match(self, header: str) -> Heading | None:
        spelling = squeezed(header[:_LONGEST])
        # The search for units is slow, and most cells that are tried are data.
        if len(header) > _LONGEST or not any(beginning in spelling for beginning in self._beginnings):
            return None
        for name, unit in chain(_splits(header, self.label), self._without_units(header)):
            if key := self.names.get(squeezed(name)):
                exact = header.startswith(name) and (squeezed(name) == squeezed(key) or bool(self.fields[key].per))
                unit = header_unit(header, unit, self.fields[key], self.label)
                return Heading(self._for_period(key, unit), unit, exact)
        return None

    def _without_units(self, header: str) -> Iterator[tuple[str, str]]:
        """The name in a header whose units stand elsewhere than at its end: "EUR price", "Cost (€) per day"."""
        rest = header
        for text, _ in units_in(header, self.label):
            rest = re.sub(r"(?:\b(?:in|en)\W+)?" + r"\W*".join(map(re.escape, text.split())), " ", rest, count=1)
        key = self.names.get(squeezed(rest), "")
        if key and self.fields[key].kind in ("duration", "money"):
            yield f" {rest}", ""

    def _for_period(self, key: str, unit: str) -> str:
        """The yearly key for "Downtime cost (€/year)", so that its amounts stay as they were typed."""
        found, yearly = read_unit(unit, self.label), key.replace("_per_day", "_per_year")
        return yearly if found and found.per == YEARS_PER_UNIT["year"] and yearly in self.names.values() else key
