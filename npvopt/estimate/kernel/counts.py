"""Each component's failures and years down, by year, from the log of its lives."""

import numpy as np

from npvopt.estimate.kernel.hazards import HazardTables, LogDraws, back_after_failure, failure_rate
from npvopt.estimate.kernel.ledger import add_span, year_at
from npvopt.estimate.kernel.logs import LifeLog, lives_of, spare_for
from npvopt.support.compilation import cached

# The rows of a component's counts (rows, years). The control is to be taken from the years down. Each mode of repair
# has a row, from REPAIRS on.
FAILURES, YEARS_DOWN, DOWNTIME_CONTROL, REPAIRS = range(4)

# A unit that fails more often than this is counted better by its failures than by one date a year.
_MOST_RATE = 1.0


@cached("the simulator")
def count_lives(log: LifeLog, horizon: float, weight: float, counts: np.ndarray) -> None:
    for component in range(len(counts)):
        for history in range(log.histories):
            first, stop = lives_of(log, component, history)
            for index in range(first, stop - 1):
                life = log.lives[index]
                counts[component, FAILURES, year_at(life.until, counts.shape[2])] += weight * life.failed
                add_span(counts[component, YEARS_DOWN], life.until, min(log.lives[index + 1].since, horizon), weight)


@cached("the simulator")
def control_counts(tables: HazardTables, draws: LogDraws, log: LifeLog, spares: np.ndarray, counts: np.ndarray) -> None:
    """Take out each failure and its outage, and put back their expectation, from one date in each year.

    See `hazards` for the form. `spares` (histories, years) is scratch.
    """
    years = counts.shape[2]
    for history in range(log.histories):
        for year in range(years):
            spares[history, year] = spare_for(log, history, year + draws.phases[history])
    for component in range(len(counts)):
        failures = counts[component, FAILURES]
        downtime = counts[component, DOWNTIME_CONTROL]
        for history in range(log.histories):
            phase = draws.phases[history]
            first, stop = lives_of(log, component, history)
            for index in range(first, stop):
                life = log.lives[index]
                year = int(life.since - phase + 1.0)
                while year + phase < min(life.until, tables.horizon):
                    at = year + phase
                    rate = min(failure_rate(tables, draws, history, component, life, at), _MOST_RATE)
                    failures[np.uint64(year)] += rate
                    back = back_after_failure(tables, component, life, at, spares[history, year])
                    add_span(downtime, at, back, -rate)
                    year += 1
                if life.failed:
                    at = life.until
                    rate = min(failure_rate(tables, draws, history, component, life, at), _MOST_RATE)
                    weight = rate * life.inverse_hazard
                    failures[year_at(at, years)] -= weight
                    back = back_after_failure(tables, component, life, at, spare_for(log, history, at))
                    add_span(downtime, at, back, weight)
