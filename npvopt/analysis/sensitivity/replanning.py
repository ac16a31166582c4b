"""How the best plan moves in a variant, and what is lost by keeping the present one."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from npvopt.analysis.sensitivity.changes import Changes, changed_study
from npvopt.estimate.evaluation import value_plans
from npvopt.estimate.groups import FleetSimulator
from npvopt.estimate.results import limits_broken
from npvopt.estimate.sampling import Sampling
from npvopt.parallel.workers import open_workers
from npvopt.search.results import NoFeasiblePlan

# Ctrl-C reaches only the main thread; searches on the others learn of it here.
_abandoned: set[str] = set()


class Replanner(NamedTuple):
    text: str
    """The study with the present plan."""
    start: str
    """The study as the search takes it."""
    sampling: Sampling
    replicates: int
    options: dict[str, Any]
    token: str = ""

    @contextmanager
    def running(self) -> Iterator["Replanner"]:
        token = uuid.uuid4().hex
        try:
            yield self._replace(token=token)
        except BaseException:
            _abandoned.add(token)
            raise

    def _check(self, _: object) -> None:
        if self.token in _abandoned:
            raise KeyboardInterrupt

    def replan(self, changes: Changes) -> dict[str, Any]:
        from npvopt.search.optimize import optimize

        study = changed_study(self.text, changes)
        start = changed_study(self.start, [change for change in changes if not change[0].path.startswith("plan.")])
        try:
            found = optimize(start, **self.options, explain=False, threads=1, progress=self._check)
            if found.stopped == "interrupted":
                raise KeyboardInterrupt
            plan, feasible, message, stopped = found.plan, True, found.message, found.stopped
        except NoFeasiblePlan as failure:
            plan, feasible, message, stopped = failure.nearest.plan, False, str(failure), None
        with open_workers(1) as here:
            kept, best = value_plans(FleetSimulator(study), [study.plan, plan], self.sampling, self.replicates, here)
        assert best.difference is not None
        return {
            "feasible": feasible,
            "message": message,
            "stopped": stopped,
            "plan": best.plan.to_dict(),
            "mean_npv": best.mean_npv.to_dict(),
            "regret": best.regret.to_dict(),
            "lost_by_keeping": best.difference.to_dict() if feasible else None,
            "kept_plan_breaks": limits_broken(kept),
        }
