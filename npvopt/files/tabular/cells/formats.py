"""What a spreadsheet's number format adds to the number that a cell stores: a unit, a scale or leading zeros."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, Self

# The syntax is that of ECMA-376, part 1, section 18.8.31.
_TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]?|[\\_*].?|general|e[+-]0+|.', re.IGNORECASE | re.DOTALL)
_MULTIPLES = {"k": 10**3, "m": 10**6, "mn": 10**6, "b": 10**9, "bn": 10**9}


class Formatted(float):
    """A number that is shown divided by `divisor`, beside `unit`. As a name it reads `label`, if it has one."""

    unit: str
    divisor: Fraction | int
    label: str | None

    def __new__(cls, value: float, unit: str, divisor: Fraction | int = 1, label: str | None = None) -> Self:
        number = super().__new__(cls, value)
        if _MULTIPLES.get(unit.casefold()) == divisor:  # "1.5M" is the number itself.
            unit, divisor = "", 1
        number.unit, number.divisor, number.label = unit, divisor, label
        return number

    @property
    def shown(self) -> str:
        return f"{self / self.divisor:,.12g}{self.unit if self.unit == '%' else ' ' + self.unit}".strip()


class _Format(NamedTuple):
    unit: str
    divisor: Fraction | int
    whole: tuple[str | None, ...]
    """The text around the digits of a whole number. None stands for a digit that may be a leading zero."""
    decimals: int


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return token[2:].rstrip("]").partition("-")[0]
    return "" if token[0] in "[_*" else token.strip('"') if token[0] == '"' else token.removeprefix("\\")


@lru_cache(maxsize=1024)
def _parse(code: str) -> _Format:
    tokens = ["#" if token.lower() == "general" else token for token in _TOKEN.findall(code[:255])]
    tokens = tokens[: [*tokens, ";"].index(";")]  # The section for positive numbers.
    digits = [index for index, token in enumerate(tokens) if token in ("0", "#", "?")]
    if not digits or "/" in tokens[digits[0] : digits[-1]]:
        return _Format("", 1, (), 0)
    before, number, after = tokens[: digits[0]], tokens[digits[0] : digits[-1] + 1], tokens[digits[-1] + 1 :]
    texts = [
        "".join(_literal(token) for token in side if not re.fullmatch(r"[.,]|[eE][+-]0+", token))
        for side in (before, after)
    ]
    marks = "".join(token if len(token) == 1 else " " for token in (*number, *after))
    divisor = Fraction(1000 ** len("".join(re.findall(r"(?<=[0#?]),+(?![0#?,])", marks))), 100 ** tokens.count("%"))
    whole = [None if token == "0" else _literal(token) for token in number if token not in "#?,"]
    if "." in number or "," in number:
        whole = []
    decimals = number[number.index(".") :].count("0") if "." in number else 0
    unit = " ".join(" ".join(texts).strip(" +-()\xa0").split())
    return _Format(unit, divisor, (texts[0], *whole, texts[1]) if whole else (), decimals)


def changes_meaning(code: str) -> bool:
    unit, divisor, whole, decimals = _parse(code)
    return bool(unit or divisor != 1 or whole.count(None) > 1 or decimals)


def formatted(value: float, code: str) -> Formatted:
    """The number `value` under the format `code`, such as `#,##0 "k€"` or `00000`."""
    unit, divisor, whole, decimals = _parse(code)
    label = None
    if divisor == 1 and whole and 0 <= value < 1e15 and value == int(value):
        places = whole.count(None)
        padded = f"{int(value):0{places}}"
        spare = len(padded) - places + 1
        pieces = iter([padded[:spare], *padded[spare:]])
        label = "".join(next(pieces) if piece is None else piece for piece in whole).strip()
    elif divisor == 1 and decimals and value % 1 and round(value, decimals) == value:
        label = f"{value:.{decimals}f}"  # The asset 1.10 is not 1.1.
    return Formatted(value, unit, divisor, label)
