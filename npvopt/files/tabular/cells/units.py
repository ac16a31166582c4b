"""Units as they are written in a header or beside a number: "months", "k€", "USD per day", "%"."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from npvopt.files.tabular.cells.words import fold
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
_RARER_CODES = {"aed", "bgn", "egp", "idr", "ils", "myr", "ngn", "pkr", "qar", "ron", "sar", "thb", "twd", "uah", "vnd"}
_CURRENCIES |= {code: frozenset([code]) for code in {"zar", "huf"}.union(_RARER_CODES, *_CURRENCIES.values())}
_SCALES = {
    word: scale
    for words, scale in [
        ("k t tsd thousand thousands tausend millier milliers migliaia 000 000s 1000 1000s x1000 10^3", 10**3),
        (
            "m mm mn mio mln mill million millions millionen millones milioni milhões miljoen 10^6 1000000 x1000000",
            10**6,
        ),
        ("bn md mrd billion billions milliard milliards", 10**9),
    ]
    for word in words.split()
}
# A scale by itself, as in "Costs (thousands)", is of whichever currency the study has.
_ANY = frozenset[str]().union(*_CURRENCIES.values())
_MONIES = {word: (_ANY, scale) for word, scale in _SCALES.items() if len(word) > 2 or word == "k"}
_MONIES |= {
    spelling: (codes, scale)
    for prefix, scale in {**_SCALES, "": 1}.items()
    for word, codes in _CURRENCIES.items()
    for spelling in (prefix + word, word + prefix)
}
_COUNTS = {"-", "#", "n", "no", "nb", "unit", "units", "pcs", "pc", "pieces", "each", "ea", "qty", "number", "count"}
_COUNTS |= {"x", "×", "factor", "failure", "event", "replacement"}

USAGE = re.compile(
    r"(?<![a-z])(?:cycles|starts|kms?|kilomet\w+|miles|mileage|revs|revolutions|minutes|seconds)(?![a-z])",
    re.IGNORECASE,
)
"""Measures of use that cannot be turned into years, and so are refused."""

_WORDS = re.compile(r"[^\s_,;:=()\[\]/–-]+|/")
_JOINS = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{4})(?=[€$£])"
    r"|(?i:(?<=[a-z]{2})(?=(?:hours|months|stunden|monate|wochen)\b)|(?<=betriebs))"
)
# In "Costs 2026 (€)" and "Costs 2026 in €", the year is no part of the unit.
_YEAR_APART = re.compile(r"(?:19|20)\d\d(?:\s*[(\[,:;–-]|\s+(?:in|en)\b)", re.IGNORECASE)
_PERIODS = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_PERIODS |= dict.fromkeys(["yearly", "annual", "annum", "p.a.", "annuel", "jährlich"], "year")
# Units that are common words too.
_HOMONYMS = {"an", "tag", "mo", "mes", "try", "rub", "cop", "fr", "rs", "kr", "pound", "mill", "mrs", "mfr", "1000"}
_NEEDING_A_CUE = {"euro", "dollar", "pounds", "cad", "ars", *_RARER_CODES}
_SINGULARS = {"year", "quarter", "month", "week", "day", "hour", "jahr", "monat", "année", "jour"}
_IN = re.compile(r"(?:\b(?:in|en)|[(\[])\s*$", re.IGNORECASE)
_TIMES = re.compile(r"(?:\bx|×)\s*$")
_LABEL = re.compile(r"(?:cost|price|amount|value|currency|devise|währung|unit|age|time|duration)s?\W*$", re.IGNORECASE)
_OF_A_LIFE = re.compile(r"service|operat|\brun|\bages?\b|to failure|between failures|betrieb", re.IGNORECASE)
_QUANTIFIER = re.compile(r"\b(?:recent|last|past|next|first|few|many|two|three|six|ten|twelve)\s*$", re.IGNORECASE)
_AMOUNT = re.compile(r"(?!(?:19|20)\d\d\W?$)\d[\d.,']*[kKmM]?")
_SIGNS = str.maketrans({"×": "x", "³": "^3", "⁶": "^6"})
_LONGEST_UNIT = 5


class Currency(NamedTuple):
    codes: frozenset[str]
    scale: int
    text: str

    @property
    def is_scale(self) -> bool:
        """Whether it says only "thousands" or "millions"."""
        return self.codes == _ANY

    def is_like(self, other: "Currency") -> bool:
        return bool(self.codes & other.codes) and self.scale == other.scale


class UnitOfMeasure(NamedTuple):
    """What a unit's text says. `years` is the length of a unit of time, and `per` that of the one it is divided by."""

    years: Fraction | None = None
    currency: Currency | None = None
    per: Fraction | None = None
    percent: bool = False


@lru_cache(maxsize=256)
def currency(text: str, label: str | None = None) -> Currency | None:
    """ "k€", "€k" or "EUR thousand". The study's own `label` is a currency whatever it says."""
    word = fold(text.translate(_SIGNS)).replace("miles de", "k")
    word = re.sub(r"[\s.,'’]|\b(?:of|in|de|di|d(?=['’])|(?:19|20)\d\d)\b", "", word)
    if word in _MONIES:
        return Currency(*_MONIES[word], text.strip())
    if label and fold(text) == fold(label):
        return Currency(frozenset([word]), 1, text.strip())
    return None


@lru_cache(maxsize=256)
def read_unit(text: str, label: str | None = None) -> UnitOfMeasure | None:
    """None if the text is no unit that is known. `label` is the study's currency."""
    word = re.sub(r"^(?:in|en) ", "", text.strip(" ()[]"), flags=re.IGNORECASE)
    if len(word) > 300:
        return None
    if money := currency(word, label):
        return UnitOfMeasure(currency=money)
    top, *bottoms = re.split(r"/|\b(?:per|par|pro)\b", word, flags=re.IGNORECASE)
    periods = [YEARS_PER_UNIT.get(fold(each).rstrip(".")) for each in bottoms if fold(each) not in _COUNTS]
    if len(periods) > 1 or None in periods:
        return None
    per, name = next(iter(periods), None), fold(top).rstrip(".")
    if not name or name in _COUNTS:
        return UnitOfMeasure(per=per)
    if name in YEARS_PER_UNIT:
        return UnitOfMeasure(years=YEARS_PER_UNIT[name], per=per)
    if name in ("%", "percent", "hundredths"):
        return UnitOfMeasure(percent=True, per=per)
    return UnitOfMeasure(currency=money, per=per) if (money := currency(top, label)) else None


def contradicts(text: str, other: str, label: str | None) -> bool:
    """Whether two units state a different time, period or money. One that says less contradicts nothing."""
    one, two = read_unit(text, label), read_unit(other, label)
    if one is None or two is None:
        return False
    if one.currency and two.currency and not one.currency.is_like(two.currency):
        return True
    return any(mine and theirs and mine != theirs for mine, theirs in ((one.years, two.years), (one.per, two.per)))


def units_in(text: str, label: str | None, *, prose: bool = False) -> Iterator[tuple[str, UnitOfMeasure]]:
    """The units that a header mentions anywhere, each with its words. An amount, such as "5 M€", is no unit.

    In `prose`, such as a title, a word that may be no unit needs a cue: "in months", "(hours)", "Currency: CAD".
    """
    text = _JOINS.sub(" ", text[:300])
    words, start = list(_WORDS.finditer(text)), 0
    while start < len(words):
        for stop in range(min(start + _LONGEST_UNIT, len(words)), start, -1):
            phrase = " ".join(word[0] for word in words[start:stop])
            phrase = f"per {_PERIODS[fold(phrase)]}" if fold(phrase) in _PERIODS else phrase
            is_filler = not {fold(words[start][0]), fold(words[stop - 1][0])}.isdisjoint(("in", "en", "of", "de"))
            is_apart = _YEAR_APART.match(text, words[start].start())
            if not is_filler and not is_apart and (unit := read_unit(phrase, label)) and any(unit):
                before, after = text[: words[start].start()], text[words[stop - 1].end() :]
                if _is_meant(phrase, unit, before, after, prose):
                    yield phrase, unit
                start = stop - 1
                break
        start += 1


def _is_meant(phrase: str, unit: UnitOfMeasure, before: str, after: str, prose: bool) -> bool:
    word = fold(phrase).rstrip(".")
    if any(map(_AMOUNT.fullmatch, before.split()[-1:] + after.split()[:1])):
        return False
    if word in _HOMONYMS or (len(word) == 1 and word.isalpha()):
        return bool(before[:-1].strip()) and before[-1] in "([" and after[:1] in ")]" and (not prose or word == "h")
    if word in _SINGULARS:
        return not prose and not after.strip(" )]*:")
    if not prose or not (before + after).strip(" ()[]"):
        return True
    # "In 2026 €", "(1000 €)" and "x € 1.000" are units, and "Budget: 2000 €" is not.
    if re.search(r"\b[12][ .,'’]?\d{3}\b", word):
        return bool(_IN.search(before) or _TIMES.search(before) or word[0] in "x×")
    if _IN.search(before) or _LABEL.search(before):
        return True
    if unit.currency:
        return not unit.currency.is_scale and word not in _NEEDING_A_CUE
    return bool(_OF_A_LIFE.search(before + after)) and not unit.per and not _QUANTIFIER.search(before)


def spelt(monies: Iterable[str], per: Fraction | None) -> str:
    """The text of a unit from its pieces, which may have stood apart: "thousands", "EUR" and a period."""
    texts = list(dict.fromkeys(monies))
    whole = [text for text in texts if not any(text != other and text in other for other in texts)]
    period = next((f"per {word}" for word, years in YEARS_PER_UNIT.items() if years == per), "")
    return " ".join([*whole, period]).strip()
