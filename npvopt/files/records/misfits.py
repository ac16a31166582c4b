"""Warnings about what the best law misses, with the option that would mend it."""

import re
from collections.abc import Iterator

from npvopt.analysis.fitting.covariates import Covariate
from npvopt.analysis.fitting.diagnostics import failures_repeat_ever_sooner, overdispersion, separation
from npvopt.analysis.fitting.ranking import Ranking
from npvopt.files.records.entries import Entries
from npvopt.files.records.guessing.endings import words
from npvopt.files.records.traits import Traits
from npvopt.files.records.watching import NO_ROW, Watch
from npvopt.support.errors import quoted

_OF_LENGTH = re.compile(r"\b(?:length|len|km|miles|longueur|lange)\b")


def misfits(ranking: Ranking, seen: Watch, traits: Traits, entries: Entries) -> Iterator[str]:
    observed = ranking.observed
    is_rate = observed.role == "rate"
    best = ranking.fits[0]
    rows = seen.traits_rows.tolist()
    for column in traits.idle_columns(rows, entries.settings.covariates) if NO_ROW not in rows else ():
        title = quoted(column.column)
        if is_rate and traits.table and "length" not in traits.table.titles and _holds_lengths(column):
            mend = traits.table.source.pin("columns", "length", value=column.column)
            yield f"The rate is for each position, whatever its {title}. For a rate by length, give {mend}."
        elif parted := separation(column, best, observed):
            yield (
                f"{title} was left alone, but it separates the units far better than chance: the "
                f"{'rate of repairs' if is_rate else 'hazard'} is higher at "
                f"{parted.worst} than at {parted.best}, so one law misleads for both. Give --covariate {title}, or "
                "keep one group with --where (in a study, covariates or where)."
            )
    if is_rate and (dispersion := overdispersion(best, observed)):
        yield (
            "Some units have far more repairs than the law expects, and others far fewer: the counts vary "
            f"{dispersion:,.1f} times as much as by chance. So the intervals are too narrow. Look for a covariate."
        )
    if not is_rate and entries.dated and failures_repeat_ever_sooner(observed, seen.positions):
        yield (
            "Failures repeat ever sooner at the same positions, as they do when a unit is mended and stays as old as "
            "it was. Each was taken to renew its unit. If they are repairs, give --repairs (in a study, fit a rate)."
        )


def _holds_lengths(column: Covariate) -> bool:
    return not column.levels and bool(_OF_LENGTH.search(words(column.column)))
