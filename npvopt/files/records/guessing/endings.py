"""Which units failed, as a column of flags or of status words says it.

A word such as "failed" or "suspended" means the same under any header. A flag such as 1 or "yes" means what its header
says: a failure under "failed", and a survivor under "censored". A legend in the header, such as (0 = failed), wins.
"""

import re
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from npvopt.files.tabular.cells.words import FLAGS, unaccented


class Ending(Enum):
    """What a status says of a unit. Which kind of row that makes depends on the table."""

    FAILED = auto()
    WORKING = auto()
    CENSORED = auto()
    """Still working, or taken out while it worked."""
    RETIRED = auto()
    """Taken out, for a reason that the word does not give."""
    REPAIRED = auto()
    IGNORED = auto()


# In order, since "failed in service" is a failure and "removed, preventive" is not.
_WORDS = {
    Ending.FAILED: r"fail(?:ed|s|ures?|ing)?|faults?|faulted|faulty|broken?|breakdowns?|dead|died|deaths?|defect\w*"
    r"|out of order|corrective|unplanned|unscheduled|pannes?|defaillan\w+|ausfall|ausfalle|ausgefallen"
    r"|defekt|fall[oa]s?|averia\w*",
    Ending.CENSORED: r"r?cens|cnsr|censor\w*|censur\w*|zensiert|susp|suspen[ds]\w*|preventa?t?i[vf]\w*"
    r"|planned|scheduled",
    Ending.RETIRED: r"retired|removed|scrapped|decommissioned|disposed|withdrawn|sold|out of service|hors service",
    Ending.WORKING: r"working|works|running|operating|operational|functioning|functional|active|alive|surviv\w+|ok"
    r"|good|healthy|intact|(?:in|en) (?:service|use|operation|betrieb|servicio)",
}
_NEGATION = r"un|non|(?:not?|non|never|without|before|prior|yet to|\w+n t|pas|sans|nicht|keine?) (?:\w+ ){0,2}"
_OPPOSITE = {
    Ending.FAILED: Ending.CENSORED,
    Ending.CENSORED: Ending.FAILED,
    Ending.WORKING: Ending.FAILED,
    Ending.RETIRED: Ending.WORKING,
}
_FILLERS = r"is|has|was|still|right|unit|flag|indicator|ind|status|state|code|event|observed|y|n|yes|no|[01]"
_LETTERS = {"f": Ending.FAILED, "s": Ending.CENSORED, "c": Ending.CENSORED}
_WORK_ORDERS = {"cm": Ending.FAILED, "pm": Ending.CENSORED, "repair": Ending.REPAIRED, "ignore": Ending.IGNORED}
_BESIDE_CENSORED = dict.fromkeys(["exact", "complete", "event"], Ending.FAILED) | {"right": Ending.CENSORED}
_TICKS = {"x", "✓", "✔", "√", "yes", "y", "oui", "ja"}
_FLAGS = FLAGS | dict.fromkeys(["si", *_TICKS], True)


@lru_cache(maxsize=1024, typed=True)
def words(cell: Any) -> str:
    """A cell's words in small letters, without accents or punctuation: "Is_Censored?" is "is censored"."""
    text = unaccented(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(cell)[:300]))
    if whole := re.fullmatch(r"(-?\d+)(?:[.,]0*)?(?:e[+-]?0+)?", text):
        return whole[1]
    text = re.sub(r"\b(is|has|not?|right|still)(?=cens|fail|working|running|alive)", r"\1 ", text)
    return " ".join(re.findall(r"[^\W_]+", text)) or text


@lru_cache(maxsize=1024)
def meaning(phrase: str) -> Ending | None:
    """What some `words` say by themselves. None if they say nothing, or both that a unit failed and that it did not."""
    if re.search(r"\b(?:left|interval) ?cens", phrase):  # Such a unit failed, but not at the time in its row.
        return None
    found = []
    for ending, pattern in _WORDS.items():
        for match in re.finditer(rf"\b({_NEGATION})??(?:{pattern})( free)?\b", phrase):
            if not match[1] and not match[2]:
                found.append(ending)
            elif ending is Ending.WORKING and re.search(r"service|use|active", match[0]):
                found.append(Ending.RETIRED)
            else:
                found.append(_OPPOSITE[ending])
    if {Ending.FAILED, Ending.CENSORED} <= {*found}:
        return None
    return next((ending for ending in _WORDS if ending in found), None)


def header_meaning(title: str) -> Ending | None:
    """What a true flag means under this header."""
    return meaning(_name(title)) or (None if legend_of(title) else meaning(words(title)))


def _name(title: str) -> str:
    """A header's words before any bracket. "No." in it is a number, and no negation."""
    return words(re.sub(r"(?i)\bno(?:\.|(?=[ _]of))", "number", re.split(r"[(\[]", title)[0]))


def names_an_ending(title: str) -> bool:
    """Whether a header says an ending and no more, as "Is censored?" does and "Warranty failure" does not."""
    name = _name(title)
    known = rf"\b(?:(?:un|non ?|not? )?(?:{'|'.join(_WORDS.values())})|{_FILLERS})\b"
    return meaning(name) is not None and not re.sub(known, "", name).strip()


def legend_of(title: str) -> dict[str, Ending]:
    """The codes that a header explains: "Status (0 = failed, 1 = running)", "event [censored: 1]", "(1 if failed)"."""
    name, *rest = re.split(r"[(\[]", title, maxsplit=1)
    named = meaning(words(name))
    legend = {}
    for entry in re.split(r"[,;/|]|\s(?=\w+\s*=)", rest[0] if rest else name):
        sides = [words(side) for side in re.split(r"[=:→]|(?<=\d)[\s-]+(?=\w)", entry)[-2:]]
        for code, phrase in (sides, sides[::-1]) if len(sides) == 2 else ():
            if ending := meaning(phrase):
                legend[code] = ending
                break
            if named and phrase in _FLAGS and code.isdigit():
                legend[code] = named if _FLAGS[phrase] else _OPPOSITE[named]
                break
    return legend


class Statuses:
    """What the cells of a column mean. `true` is what a true flag does, unless the header says."""

    def __init__(self, title: str, cells: Iterable[Any], true: Ending = Ending.FAILED) -> None:
        seen = {words(cell) for cell in set(cells) if cell is not None}
        legend = legend_of(title)
        if (said := header_meaning(title)) and said is not Ending.RETIRED:
            true = said
        for code in legend.keys() & _FLAGS.keys():
            true = legend[code] if _FLAGS[code] else _OPPOSITE[legend[code]]
        flags = _FLAGS | {"f": False} if "t" in seen else _FLAGS  # Beside T, F is false.
        known = _LETTERS | _WORK_ORDERS | {word: true if flag else _OPPOSITE[true] for word, flag in flags.items()}
        if re.search(r"\b(?:cens|susp)", " ".join([words(title), *seen])):
            known |= _BESIDE_CENSORED
        known |= legend
        self._meanings = {word: ending for word in seen if (ending := known.get(word) or meaning(word))}
        self.complete = len(self._meanings) == len(seen)
        self.in_words = seen.isdisjoint(flags)
        if seen and seen <= _TICKS:
            self._meanings[""] = _OPPOSITE[true]
        self.endings = set(self._meanings.values())
        plain = true is Ending.FAILED and (legend or said is true or words(title) == "event")
        self.assumes = not (self.in_words or plain) or Ending.RETIRED in self.endings
        """Whether another reading is likely enough for a warning."""

    def of(self, cell: Any) -> Ending | None:
        """None for a cell that cannot be understood, as a blank cannot unless the others are ticks."""
        return self._meanings.get("" if cell is None else words(cell))

    @property
    def tells_apart(self) -> bool:
        """Whether every cell is understood, and the column has both events and other rows."""
        has_events = Ending.FAILED in self.endings or {Ending.REPAIRED, Ending.WORKING} <= self.endings
        return self.complete and has_events and len(self.endings) > 1
