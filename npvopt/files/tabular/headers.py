"""Which key a column's header names, and in what unit."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from npvopt.files.tabular.cells.units import fold, read_unit
from npvopt.files.tabular.columns import Field
from npvopt.model.values import YEARS_PER_UNIT

_BRACKETED = re.compile(r"([^(\[]+)[(\[](.*)[)\]][\s*:]*", re.DOTALL)


class Heading(NamedTuple):
    key: str
    unit: str
    exact: bool
    """Such a header wins over another that gives the same key by an alias."""


def squeezed(text: str) -> str:
    """A header's letters and digits, without case or accents."""
    return "".join(char for char in unicodedata.normalize("NFKD", text.casefold()) if char.isalnum()) or text.strip()


def _splits(header: str, label: str | None) -> list[tuple[str, str]]:
    """The ways to cut a header into a name and a unit, longest name first: "Age (months)", "age_in_months"."""
    match = _BRACKETED.fullmatch(header)
    name, unit = (match[1], match[2].strip()) if match else (header, "")
    splits = [(name, unit)]
    for gap in reversed(list(re.finditer(r"[\s_,]+|(?=/)", name))[-4:]):
        tail = name[gap.end() :].replace("_", " ").strip()
        found = read_unit(tail, label)
        # A lone letter, as in "Pump A", is no unit.
        if found and any(found) and not (len(tail) == 1 and tail.isalpha()):
            splits.append((name[: gap.start()], unit if "/" in unit or "per" in unit else f"{unit} {tail}".strip()))
    return splits


class Headings:
    """Matches headers to `fields`. `columns` gives a file's own header for a key, and wins over the key's name."""

    def __init__(self, fields: Mapping[str, Field], columns: Mapping[str, str], label: str | None) -> None:
        self.fields, self.label = fields, label
        self.names = {
            squeezed(name): key for key in fields if key not in columns for name in (key, *fields[key].aliases)
        }
        self.mapped = [(squeezed(header), key) for key, header in columns.items()]

    def match(self, cell: Any) -> list[Heading]:
        """Usually one key or none, but two keys may be mapped to one column."""
        if cell is None or len(header := str(cell).removesuffix(".0")) > 300:
            return []
        splits = _splits(header, self.label)
        spellings = [squeezed(header), *(squeezed(name) for name, _ in splits)]
        if found := [(key, name == spellings[0]) for name, key in self.mapped if name in spellings]:
            return [Heading(key, self._mapped_unit(key, splits), exact) for key, exact in found]
        for name, unit in splits:
            if key := self.names.get(squeezed(name)):
                return [
                    Heading(
                        self._for_period(key, unit), unit, squeezed(name) == squeezed(key) or bool(self.fields[key].per)
                    )
                ]
        return []

    def _mapped_unit(self, key: str, splits: list[tuple[str, str]]) -> str:
        # "Install year" and "Failure day" name a date, and give no unit.
        return splits[0 if self.fields[key].kind in ("date", "when") else -1][1]

    def _for_period(self, key: str, unit: str) -> str:
        """ "Downtime cost (€/year)" is the yearly key, so that its amounts stay as they were typed."""
        found, yearly = read_unit(unit, self.label), key.replace("_per_day", "_per_year")
        return yearly if found and found.per == YEARS_PER_UNIT["year"] and yearly in self.names.values() else key

    def lacks_period(self, cell: Any, key: str, unit: str) -> bool:
        """Whether a rate's header, such as "Downtime cost", leaves open if it is by the day or by the year."""
        per, found = self.fields[key].per, read_unit(unit, self.label)
        if per is None or any(key == mapped for _, mapped in self.mapped) or found is None or found.per:
            return False
        return per not in fold(str(cell))
