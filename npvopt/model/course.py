"""A unit's course under a plan, if it never fails."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from npvopt.model.instants import TOLERANCE
from npvopt.model.pools import REPLACEMENT, Pool, Wear
from npvopt.model.schedule import Job


class Step(NamedTuple):
    """Work that is done, and not skipped."""

    job: Job
    by_age_limit: bool
    before: Wear
    after: Wear
    ends: float


def course(pool: Pool, unit: int, jobs: Sequence[Job], age_limit: float, horizon: float) -> Iterator[Step]:
    """`jobs` are the unit's own, by date. The age limit is infinite if it has none.

    A unit that waits for a spare at the start is taken to get one at once.
    """
    wear = pool.units[unit].wear
    working_from = 0.0
    coming = list(reversed(jobs))
    while True:
        due = working_from + max(age_limit - wear.age, 0.0)
        # Dated work comes before an age limit of the same instant.
        by_age_limit = not coming or due < coming[-1].at - TOLERANCE
        job = Job(at=due, unit=unit, kind=REPLACEMENT) if by_age_limit else coming.pop()
        if job.at >= horizon - TOLERANCE:
            return
        before = wear._replace(age=wear.age + max(job.at - working_from, 0.0))
        if job.at < working_from - TOLERANCE or before.age < job.min_age - TOLERANCE:
            continue
        effect = pool.effect(unit, job.kind)
        wear = effect.on(before)
        working_from = job.at + effect.duration
        yield Step(job=job, by_age_limit=by_age_limit, before=before, after=wear, ends=working_from)
