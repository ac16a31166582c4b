"""Numbers as people write them, with either decimal mark and any thousands separator."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from npvopt.support.errors import quoted

PLAIN = "plain"
"""In place of a decimal mark: "1.250" is read as a program would write it, but "1,250" stays in doubt."""

_PARTS = re.compile(
    r"([+-]?) ?([^\d.,+-]*?) ?([+-]?)([.,]?\d(?:[\d.,' ]*\d)?(?:[.,](?![.,]))?)([eE][+-]?\d{1,3})?(?:-(?= |$))? ?(\D*)"
)
_PLAIN_DECIMAL = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_SIGNS = str.maketrans("−–’", "--'")


def _spelling(mark: str, groups: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<group>[{groups}])\d{{3}}(?:(?P=group)\d{{3}})*|[1-9]\d?(?:[{groups[0]}]\d\d)+,\d{{3}}"
    )
    return re.compile(rf"(?:\d*|{grouped})(?:[{mark}]\d*)?")


_SPELLINGS = {".": _spelling(".", ", '"), ",": _spelling(",", ". '")}


class Numeral(NamedTuple):
    """A number typed as text. `readings` has it as Python writes it, under each decimal mark that makes sense."""

    readings: dict[str, str]
    unit: str

    def read(self, mark: str | None, text: str) -> str:
        if len(distinct := set(self.readings.values())) == 1:
            return distinct.pop()
        if mark == PLAIN and "." in self.readings["."]:
            return self.readings["."]
        if mark not in self.readings:
            small, large = sorted(map(float, distinct), key=abs)
            raise ValueError(
                f"{quoted(text)} is ambiguous: its separator may mark decimals ({small:g}) or thousands ({large:g}), "
                f"and the rest of the column does not say which. Write {large:g} or {small:.4f}."
            )
        return self.readings[mark]


def numeral(text: str) -> Numeral | None:
    if len(text) > 100:
        return None
    if text.isascii() and text.isdigit():
        return Numeral({".": text, ",": text}, "")
    if _PLAIN_DECIMAL.fullmatch(text):
        return Numeral({".": text}, "")
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus.
        text = "-" + text[1:-1]
    if not (match := _PARTS.fullmatch(text)):
        return None
    sign, before, late_sign, digits, exponent, after = match.groups("")
    trailing_minus = re.search(r"\d-(?: |$)", text)  # But "900,-" is a round sum.
    sign = "-" if "-" in sign + late_sign or trailing_minus else ""
    readings = {
        mark: sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits)
    }
    return Numeral(readings, f"{before} {after}".strip()) if readings else None


def decimal_marks(numerals: Iterable[Numeral | None]) -> set[str]:
    """The marks that some number needs."""
    return {next(iter(each.readings)) for each in numerals if each and len(each.readings) == 1}
