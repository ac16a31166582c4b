"""How the best plan moves in a variant, and what is lost by keeping the present one."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from npvopt.analysis.sensitivity.changes import Changes, changed_study
from npvopt.estimate.evaluation import compare
from npvopt.estimate.results import limits_broken
from npvopt.model.fleet import Fleet
from npvopt.model.study import Study
from npvopt.search.results import NoFeasiblePlan

# Ctrl-C reaches only the main thread; searches on the others learn of it here.
_abandoned: set[str] = set()


class Replanner(NamedTuple):
    study: Study
    """With the present plan."""
    start: Study
    """As the search takes it."""
    valuing: dict[str, Any]
    """The options of `compare`."""
    searching: dict[str, Any]
    """The options of `optimize`."""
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

        study = changed_study(Fleet(self.study), changes)
        start = changed_study(Fleet(self.start), [each for each in changes if not each[0].path.startswith("plan.")])
        try:
            found = optimize(start, **self.searching, explain=False, threads=1, progress=self._check)
            if found.stopped == "interrupted":
                raise KeyboardInterrupt
            plan = found.plan
            search = {"feasible": True, "message": found.message, "stopped": found.stopped}
        except NoFeasiblePlan as failure:
            plan = failure.nearest.plan
            search = {"feasible": False, "message": str(failure), "stopped": None}
        kept, best = compare(study, [study.plan, plan], **self.valuing, threads=1).plans
        assert best.difference is not None
        return {
            **search,
            "plan": best.plan.to_dict(),
            "mean_npv": best.mean_npv.to_dict(),
            "regret": best.regret.to_dict(),
            "lost_by_keeping": best.difference.to_dict() if search["feasible"] else None,
            "kept_plan_breaks": limits_broken(kept),
        }
