"""A job's curve, and the answer to "why this year?" in words, as the page's scripts take them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from npvopt.estimate.statistics import Estimate
from npvopt.model.plan import AgeLimit, Entry
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.support.words import listed, when
from npvopt.workbench.curves import Timing, WorthCurve, position
from npvopt.workbench.web.figures_view import briefly, signed

_MOST_DATES_NAMED = 5


def _is_better(timing: Timing) -> bool:
    """Beyond the simulation's doubt."""
    return (timing.gain.low or 0.0) > 0


def _money(study: Study, amount: Estimate) -> str:
    return f"{briefly(amount)} {study.currency or ''}".strip()


def _place(study: Study, entry: Entry) -> str:
    return f"age {entry.age:g}" if isinstance(entry, AgeLimit) else when(study.start_year, entry.at)


def _places(study: Study, timings: Sequence[Timing]) -> str:
    entries = [timing.entry for timing in timings]
    if all(not isinstance(entry, AgeLimit) and entry.at.is_integer() for entry in entries):
        return words.some_years(study, [int(position(entry)) for entry in entries])
    return listed((_place(study, entry) for entry in entries), _MOST_DATES_NAMED)


def _verdict(barred_by: Sequence[str]) -> str:
    return f"but that is barred by {listed(barred_by)}" if barred_by else "and nothing bars that"


def _sentences(study: Study, curve: WorthCurve) -> Iterator[str]:
    worth = curve.present.worth
    if (worth.high or 0.0) < 0:
        loss = _money(study, worth).removeprefix("-")
        yield f"Dropping it would gain {loss}, {_verdict(curve.dropping_barred_by)}."
    else:
        yield f"There it is worth {_money(study, worth)}."
    by_bars = defaultdict(list)
    for timing in filter(_is_better, curve.timings):
        by_bars[timing.barred_by].append(timing)
    best = {bars: max(alike, key=lambda timing: timing.gain.value).gain for bars, alike in by_bars.items()}
    # The dates that are free come first, then the others by their gain.
    for bars in sorted(by_bars, key=lambda bars: (bool(bars), -best[bars].value)):
        alike = by_bars[bars]
        gain = ("up to " if len(alike) > 1 else "") + _money(study, best[bars])
        yield words.sentence(f"{_places(study, alike)} would gain {gain}, {_verdict(bars)}")
    if not by_bars:
        yield f"No other {'age' if isinstance(curve.present.entry, AgeLimit) else 'date'} is shown to be better."


def _point(study: Study, curve: WorthCurve, timing: Timing) -> dict[str, Any]:
    text = f"{words.capital(_place(study, timing.entry))}: worth {_money(study, timing.worth)}"
    if timing is curve.present:
        standing = "present"
    else:
        standing = ("barred" if timing.barred_by else "better") if _is_better(timing) else "worse"
        text += f" ({signed(briefly(timing.gain)) or 'the same'})"
    if timing.barred_by:
        text += f", barred by {listed(timing.barred_by)}"
    return {
        "position": position(timing.entry),
        "worth": timing.worth.value,
        "doubt": (timing.gain.high or 0.0) - timing.gain.value,
        "standing": standing,
        "label": briefly(timing.worth),
        "text": text,
    }


def curve_view(study: Study, curve: WorthCurve) -> dict[str, Any]:
    return {
        "title": f"Why {_place(study, curve.present.entry)}?",
        "summary": " ".join(_sentences(study, curve)),
        "points": [_point(study, curve, timing) for timing in curve.timings],
    }
