"""Units as they are written in a header or beside a number: "months", "k€", "USD per day", "%"."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from npvopt.model.values import YEARS_PER_UNIT

# Each word with the currencies that it may stand for.
_CURRENCIES = {
    word: frozenset(codes.split())
    for words, codes in [
        ("€ euro euros", "eur"),
        ("$ dollar dollars", "usd cad aud nzd sgd hkd mxn ars clp cop"),
        ("us$ $us", "usd"),
        ("c$ ca$", "cad"),
        ("a$ au$", "aud"),
        ("£ pound pounds", "gbp"),
        ("¥ 円 元", "jpy cny"),
        ("kr", "sek nok dkk isk"),
        ("fr", "chf"),
        *zip(["₹ rs", "₩", "₽", "₺", "zł", "kč", "r$"], ["inr", "krw", "rub", "try", "pln", "czk", "brl"], strict=True),
    ]
    for word in words.split()
}
_CURRENCIES |= {code: frozenset([code]) for codes in _CURRENCIES.values() for code in (*codes, "zar", "huf", "aed")}
_SCALES = {"": 1, "k": 10**3, "thousand": 10**3, "thousands": 10**3, "000": 10**3, "000s": 10**3}
_SCALES |= dict.fromkeys(["m", "mn", "mio", "million", "millions"], 10**6) | {"bn": 10**9}
_COUNTS = {"-", "#", "n", "no", "nb", "unit", "units", "pcs", "pc", "pieces", "each", "ea", "qty", "number", "count"}


class Currency(NamedTuple):
    codes: frozenset[str]
    scale: int
    text: str


class Unit(NamedTuple):
    """What a unit's text says. `years` is the length of a unit of time, and `per` that of the one it is divided by."""

    years: Fraction | None = None
    currency: Currency | None = None
    per: Fraction | None = None
    percent: bool = False


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


@lru_cache(maxsize=256)
def currency(text: str, label: str | None = None) -> Currency | None:
    """ "k€", "€k" or "EUR thousand". The study's own `label` is a currency whatever it says."""
    word = re.sub(r"[\s.'’]|\bof\b", "", fold(text))
    for prefix, scale in _SCALES.items():
        for rest in (word.removeprefix(prefix), word.removesuffix(prefix)):
            if rest in _CURRENCIES and len(rest) + len(prefix) == len(word):
                return Currency(_CURRENCIES[rest], scale, text.strip())
    if label and fold(text) == fold(label):
        return Currency(frozenset([word]), 1, text.strip())
    return None


@lru_cache(maxsize=256)
def read_unit(text: str, label: str | None = None) -> Unit | None:
    """None if the text is no unit that is known. `label` is the study's currency."""
    word = re.sub(r"^(?:in|en) ", "", text.strip(" ()[]"), flags=re.IGNORECASE)
    if len(word) > 300:
        return None
    if money := currency(word, label):
        return Unit(currency=money)
    top, *bottoms = re.split(r"/|\b(?:per|par|pro)\b", word, flags=re.IGNORECASE)
    periods = [YEARS_PER_UNIT.get(fold(each).rstrip(".")) for each in bottoms if fold(each) not in _COUNTS]
    if len(periods) > 1 or None in periods:
        return None
    per, name = next(iter(periods), None), fold(top).rstrip(".")
    if not name or name in _COUNTS:
        return Unit(per=per)
    if name in YEARS_PER_UNIT:
        return Unit(years=YEARS_PER_UNIT[name], per=per)
    if name in ("%", "percent"):
        return Unit(percent=True, per=per)
    return Unit(currency=money, per=per) if (money := currency(top, label)) else None
