"""The kinds of value that a study holds, each read from what a user may type."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, WrapValidator

from npvopt.model.keys import Kind
from npvopt.support.errors import InputError, Problem, inside, quoted, suggestion

DAYS_PER_YEAR = 365
MAX_HORIZON = 1_000
MAX_COMPONENTS = 100_000
MAX_EVENTS = 100_000
EVENTS_PER_UNIT = 50
MAX_STOCK = 100_000
MAX_NUMBER = 1e15
YEARS_PAST = 10  # An earlier plan's dates are this recent. Older ones are slips.
MAX_LISTED = 20_000
MAX_FACTOR = 1e6

_DAY = Fraction(1, DAYS_PER_YEAR)
YEARS_PER_UNIT = {
    word: years
    for words, years in [
        ("year years y yr yrs a an ans année années annee annees jahr jahre jahren año años", Fraction(1)),
        ("anni anno anos jaar jaren", Fraction(1)),
        ("quarter quarters trimestre trimestres", Fraction(1, 4)),
        ("month months mo mos mth mths mnth mnths mois monat monate monaten mes meses mese mesi", Fraction(1, 12)),
        ("maand maanden", Fraction(1, 12)),
        ("week weeks w wk wks semaine semaines woche wochen semana semanas settimane weken", 7 * _DAY),
        ("day days d j jour jours tag tage tagen día días dia dias giorno giorni dagen", _DAY),
        ("hour hours h hr hrs heure heures stunde stunden std hora horas uur uren", _DAY / 24),
    ]
    for word in words.split()
}

# A comma before exactly three digits could be either mark, so it is not matched.
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*|,(?!\d{3}(?!\d))\d+)?|\.\d+)(?:e[+-]?\d{1,2})?)\s*([^\d\s.,]*)\.?")


def most_events(units: int) -> int:
    """How many failures one history of a fleet may hold, and how many actions."""
    return max(MAX_EVENTS, EVENTS_PER_UNIT * units)


def _split(text: str) -> tuple[Fraction, str] | None:
    match = _QUANTITY.fullmatch(text.strip().casefold()) if len(text) < 100 else None
    return (Fraction(match[1].replace(",", ".")), match[2]) if match else None


def number(value: Any) -> float:
    if type(value) is float and -MAX_NUMBER <= value <= MAX_NUMBER:  # The usual case.
        return value + 0.0
    if isinstance(value, str) and (parts := _split(value)) and not parts[1]:
        value = float(parts[0])
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ValueError(f"{quoted(value)} is not a number. Write one such as 1250.5, with no thousands separator.")
    if not isinstance(value, int) and not math.isfinite(value):
        raise ValueError(f"{quoted(value)} is not a finite number. Write the real figure, or leave it out.")
    if not -MAX_NUMBER <= value <= MAX_NUMBER:  # type: ignore[operator]
        raise ValueError(f"{quoted(value)} is too large. Keep it within {MAX_NUMBER:g}, in a larger unit if need be.")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.


def years(value: Any) -> float:
    """A duration: a number of years, or text with its unit."""
    if not isinstance(value, str):
        return number(value)
    parts = _split(value)
    if parts is None or (parts[1] and parts[1] not in YEARS_PER_UNIT):
        raise ValueError(
            f'{quoted(value)} is not a duration. Write a number of years, or one such as "18 months" '
            "in years, months, weeks, days or hours."
        )
    return number(float(parts[0] * YEARS_PER_UNIT.get(parts[1], 1)))


def time_unit(duration: float) -> tuple[str, float]:
    """The unit in which a duration in years reads best, and how many of them make a year."""
    if duration >= 2:
        return "years", 1
    return ("days", DAYS_PER_YEAR) if duration * DAYS_PER_YEAR >= 2 else ("hours", 24 * DAYS_PER_YEAR)


def decimal_year(day: datetime.date) -> float:
    length = datetime.date(day.year, 12, 31).timetuple().tm_yday
    return day.year + (day.timetuple().tm_yday - 1) / length


def date(value: Any) -> float:
    """Years from the start, or a calendar year: only the study can tell which."""
    if isinstance(value, str) and re.fullmatch(r"\s*\d{4}-\d\d-\d\d\s*", value):
        try:
            value = datetime.date.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f"{quoted(value)} is not a day of the calendar. Write year-month-day.") from None
    if isinstance(value, datetime.date):
        if value.year <= MAX_HORIZON:
            raise ValueError(f"{quoted(value)} is too long ago. Check the year.")
        return decimal_year(value)
    try:
        return years(value)
    except ValueError:
        if not isinstance(value, str):
            raise
    raise ValueError(f"{quoted(value)} is not a date. Write years from the start, a calendar year, or 2031-06-30.")


def exact(value: float, tolerance: float = 1e-15) -> Fraction:
    """The simple fraction that `value` stands for, such as 1/12, or else its decimal digits."""
    simple = Fraction(value).limit_denominator(10_000)
    return simple if abs(simple - value) <= tolerance * max(1.0, abs(value)) else Fraction(repr(value))


@lru_cache(maxsize=65_536)  # A register has far fewer days than rows.
def years_between(start_year: int, year: float) -> float:
    """`year - start_year`, without the rounding error of a four-digit year."""
    return year - start_year if year.is_integer() else float(exact(year) - start_year)


def from_start(at: float, start_year: int | None, *, years_past: float = 0) -> float:
    """A date as years from the start. No horizon exceeds 1,000 years, so anything above is a calendar year."""
    if at <= MAX_HORIZON:
        return at
    if start_year is None:
        raise ValueError(
            f"{quoted(at)} looks like a calendar year, but the study has no start_year. "
            "Add start_year, or count in years from the start."
        )
    if at < start_year - years_past:
        how_long = f"more than {years_past} years " if years_past else ""
        raise ValueError(f"{quoted(at)} is {how_long}before the study starts. Use {start_year} or later.")
    if at > start_year + MAX_HORIZON:
        raise ValueError(f"{quoted(at)} is more than {MAX_HORIZON:,} years after the start. Check the year.")
    return years_between(start_year, at)


def proportion(value: Any) -> float:
    """A fraction, or text with a percent sign."""
    if isinstance(value, str) and (parts := _split(value)) and parts[1] == "%":
        return number(float(parts[0] / 100))
    return number(value)


def _share(*, whole: bool) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        share = proportion(value)
        if 0 <= share < 1 or (whole and share == 1):
            return share
        if 1 <= share <= 100 and "%" not in str(value):
            raise ValueError(f'{quoted(value)} looks like a percentage. Write {share / 100:g} or "{share:g}%".')
        raise ValueError(f'{quoted(value)} is out of range. Write a fraction from 0 to 1, such as 0.05 or "5%".')

    return read


probability = _share(whole=True)


def _signed_share(value: Any) -> float:
    if -1 < (share := proportion(value)) < 1:
        return share
    if abs(share) < 100 and "%" not in str(value):
        raise ValueError(f'{quoted(value)} looks like a percentage. Write {share / 100:g} or "{share:g}%".')
    raise ValueError(f'{quoted(value)} is out of range. Write a fraction between -1 and 1, such as 0.02 or "2%".')


def bounded(read: Callable[[Any], float], *, positive: bool = False, most: float = math.inf) -> BeforeValidator:
    def check(value: Any) -> float:
        result = read(value)
        if positive and result <= 0:
            raise ValueError(f"{quoted(value)} is not above 0. Write a positive value.")
        if result < 0:
            raise ValueError(f"{quoted(value)} is negative. Write 0 or more.")
        if result > most:
            raise ValueError(f"{quoted(value)} is above the limit. Write at most {most:,g}.")
        return result

    return BeforeValidator(check)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def read_each(values: Any, read: Callable[[Any], float]) -> tuple[float, ...]:
    """A list's values. All its faults are reported together."""
    if len(values) > MAX_LISTED:
        raise ValueError(f"{len(values):,} values are too many. Keep at most {MAX_LISTED:,}.")
    results, problems = [], list[Problem]()
    for index, value in enumerate(values):
        try:
            results.append(read(value))
        except ValueError as error:
            problems += inside((index,), error)
    if problems:
        raise InputError(*problems)
    return tuple(results)


def amounts(first: str, reader: Callable[[Any], float] = number) -> BeforeValidator:
    """One amount, or a list of them. `first` says what the list begins with."""
    read: Any = bounded(reader).func

    def check(value: Any) -> float | tuple[float, ...]:
        if not is_list(value):
            return read(value)
        if len(value) == 0:
            raise ValueError(f"the list is empty. Give at least {first}, or leave the key out.")
        return read_each(value, read)

    return BeforeValidator(check)


def integer(value: Any) -> int:
    result = number(value)
    if not result.is_integer():
        raise ValueError(f"{quoted(value)} is not a whole number. Round it.")
    return int(result)


def _label(value: Any) -> str:
    if type(value) is str and len(value) <= 255 and value.isascii() and value.isprintable():  # The usual case.
        return value.strip()
    if isinstance(value, Integral) and not isinstance(value, bool) and abs(int(value)) < 10**30:
        value = str(value)
    if not isinstance(value, str):
        raise ValueError(f"{quoted(value)} is not text. Put it in quotes.")
    text = re.sub(r"\s*[\t\r\n]\s*", " ", value.strip()) if len(value) <= 1_000 else value
    if len(text) > 255:
        raise ValueError(f"{quoted(value)} is too long. Keep it within 255 characters.")
    if not text.isprintable() and any(unicodedata.category(char) in ("Cc", "Cs") for char in text):
        raise ValueError(f"{quoted(value)} holds a control character. Type it again.")
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def read_name(value: Any) -> str:
    if not (text := _label(value)):
        raise ValueError("the name is empty. Give one.")
    return text


def _names(value: Any) -> tuple[str, ...]:
    """One name, or a list of them."""
    names = tuple(map(read_name, value if is_list(value) or isinstance(value, set | frozenset) else [value]))
    if not names:
        raise ValueError("the list is empty. Give at least one name, or leave the key out.")
    return tuple(sorted(names)) if isinstance(value, set | frozenset) else names


class ByName(dict[str, float]):
    """Numbers by name. It can be hashed, as the rest of a study can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def by_name(read: Callable[[Any], float], example: str) -> WrapValidator:
    """A table of numbers. All its faults are reported together."""

    def check(table: Any, _: Any) -> ByName:
        if not isinstance(table, Mapping):
            raise ValueError(f"{quoted(table)} is not a table. Write one such as {example}.")
        found, spellings, problems = ByName(), set[str](), list[Problem]()
        for typed, value in table.items():
            try:
                name = read_name(typed)
                if name_key(name) in spellings:
                    raise ValueError("this name is given twice. Keep one.")
                spellings.add(name_key(name))
                found[name] = read(value)
            except ValueError as error:
                problems += inside((str(typed),), error)
        if problems:
            raise InputError(*problems)
        return found

    return WrapValidator(check)


def factor(value: Any) -> float:
    if not 0 <= (result := number(value)) <= MAX_FACTOR:
        raise ValueError(f"{quoted(value)} is out of range. Write a factor from 0 to {MAX_FACTOR:,.0f}, such as 1.5.")
    return result


def _grade(value: Any) -> float | str:
    """A number or a word: only the study can tell whether it is a grade."""
    return read_name(value) if isinstance(value, str) else factor(value)


def _date_or_never(value: Any) -> float | str:
    return "never" if isinstance(value, str) and name_key(value) == "never" else date(value)


def name_key(name: str) -> str:
    """What two spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def choose(value: Any, choices: list[str]) -> str:
    if isinstance(value, str) and name_key(value) in choices:
        return name_key(value)
    raise ValueError(f"{quoted(value)} is not a choice here. {suggestion(quoted(value).strip(chr(34)), choices)}")


def choice(*choices: str) -> BeforeValidator:
    return BeforeValidator(lambda value: choose(value, list(choices)))


def _flag(value: Any) -> bool:
    if isinstance(value, Real | bool) and value in (0, 1):
        return bool(value)
    return choose(str(value) if type(value).__name__ == "bool" else value, ["true", "false"]) == "true"


def _calendar_year(value: Any) -> float:
    if not MAX_HORIZON < (year := date(value)) < 10_000:
        raise ValueError(f"{quoted(value)} is not a calendar year. Write all four digits, such as 2027.")
    return year


TEXT, NUMBER, COUNT, SHARE = Kind("text"), Kind("number"), Kind("count"), Kind("share")
DURATION, WHEN = Kind("duration"), Kind("when")

Label = Annotated[str, BeforeValidator(_label), TEXT]
Name = Annotated[str, BeforeValidator(read_name), TEXT]
NameList = Annotated[tuple[str, ...], BeforeValidator(_names), Kind("text", listed=True)]
Flag = Annotated[bool, BeforeValidator(_flag), Kind("flag")]
Money = Annotated[float, bounded(number), Kind("money")]
SignedMoney = Annotated[float, BeforeValidator(number), Kind("money")]
MoneyPerDay = Annotated[Money, Kind("money", "day")]
MoneyPerYear = Annotated[Money, Kind("money", "year")]
Count = Annotated[int, bounded(integer, most=MAX_STOCK), COUNT]
Quantity = Annotated[int, bounded(integer, positive=True, most=MAX_STOCK), COUNT]
Duration = Annotated[float, bounded(years), DURATION]
PositiveDuration = Annotated[float, bounded(years, positive=True), DURATION]
Date = Annotated[float, bounded(date), WHEN]
DateOrNever = Annotated[float | Literal["never"], BeforeValidator(_date_or_never), WHEN]
Condition = Annotated[float | str, BeforeValidator(_grade), TEXT]
CalendarYear = Annotated[float, BeforeValidator(_calendar_year), Kind("date")]
StartYear = Annotated[int, BeforeValidator(lambda value: integer(_calendar_year(value))), Kind("date")]
Rate = Annotated[float, BeforeValidator(_share(whole=False)), SHARE]
Growth = Annotated[float, BeforeValidator(_signed_share), SHARE]
Factor = Annotated[float, BeforeValidator(factor), NUMBER]
Factors = Annotated[dict[str, float], by_name(factor, "{ life = 1.2 }")]
Amounts = Annotated[dict[str, float], by_name(bounded(number).func, '{ "customers off" = 150 }')]
Multiple = Annotated[float, bounded(proportion, most=MAX_FACTOR), SHARE]
Probability = Annotated[float, BeforeValidator(probability), SHARE]
Level = Annotated[float, bounded(probability, positive=True), SHARE]
