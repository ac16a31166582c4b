"""Lengths, which are converted only once the unit that they are wanted in is known."""

import re
from fractions import Fraction
from typing import NamedTuple

from npvopt.files.tabular.cells.words import unaccented
from npvopt.support.errors import quoted

METRES_PER_UNIT = {
    word: Fraction(metres)
    for words, metres in [
        ("km kms kilometre kilometres kilometer kilometers", "1000"),
        ("m metre metres meter meters metros metri", "1"),
        ("mi mile miles", "1609.344"),
        ("yd yard yards", "0.9144"),
        ("ft foot feet", "0.3048"),
        ("cm", "0.01"),
        ("mm", "0.001"),
    ]
    for word in words.split()
}


class Length(NamedTuple):
    value: float
    unit: str
    """As it was written, or "" if there was none."""


def length_unit_in(text: str) -> str:
    """The unit of length that a header mentions, as "Length_m" and "Route km" do, or ""."""
    words = re.findall(r"[a-z]+", unaccented(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)))
    return next((word for word in reversed(words) if word in METRES_PER_UNIT), "")


def metres_in(unit: str) -> Fraction | None:
    """The length of a unit such as "km" or "100 m", if it is known."""
    match = re.fullmatch(r"(?:in |en )?([1-9]\d{0,5})? ?([a-z]+)\.?", unaccented(unit).strip())
    return int(match[1] or 1) * METRES_PER_UNIT[match[2]] if match and match[2] in METRES_PER_UNIT else None


def in_unit(length: Length, unit: str) -> float:
    """A length in `unit`, which may be a word of the user's own if the length has no other."""
    if unaccented(length.unit).removesuffix("s") in ("", unaccented(unit).removesuffix("s")):
        return length.value
    written, wanted = metres_in(length.unit), metres_in(unit)
    if written is None or wanted is None:
        raise ValueError(f"a length in {quoted(length.unit)} cannot be turned into {quoted(unit)}.")
    return float(Fraction(repr(length.value)) * written / wanted)
