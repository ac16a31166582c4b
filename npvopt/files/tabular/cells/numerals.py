"""Numbers as people write them, with either decimal mark and any thousands separator."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from npvopt.files.tabular.cells.words import Doubt
from npvopt.support.errors import quoted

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

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def read(self, mark: str | None, text: str) -> str:
        if not self.is_ambiguous:
            return next(iter(self.readings.values()))
        if mark is None:
            small, large = sorted(map(float, self.readings.values()), key=abs)
            doubt = (
                f"{quoted(text)} is ambiguous: its separator may mark decimals ({small:g}) or thousands ({large:g}), "
                "and the rest of the column does not say which."
            )
            raise Doubt(doubt, "decimal", (",", "."), f"Write {large:g} or {small:.4f}.")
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


def has_doubtful_comma(text: str) -> bool:
    """Whether a text has a number such as 1,250, whose comma may mark decimals or thousands."""
    return bool(re.search(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.,])", text))


def decimal_marks(numerals: Iterable[Numeral | None]) -> set[str]:
    """The marks that some number needs."""
    return {next(iter(each.readings)) for each in numerals if each and len(each.readings) == 1}
