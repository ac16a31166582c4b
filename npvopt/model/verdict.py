"""Whether a plan's regret is within its limit."""

from collections.abc import Mapping
from typing import Any, Literal

Verdict = Literal["within", "undecided", "over"]


def regret_verdict(regret: Mapping[str, Any], limit: float | None, bound: float | None = None) -> Verdict | None:
    """The verdict on an estimated regret, shaped as in JSON. None where there is no limit.

    A regret is within its limit when its whole 95% interval is, or the stricter `bound` from a search's validation.
    """
    if limit is None:
        return None
    high = regret["value"] if regret["high"] is None else regret["high"]
    if high <= limit or (bound is not None and bound <= limit):
        return "within"
    return "over" if regret["value"] > limit else "undecided"


def stored_verdict(result: Mapping[str, Any], limit: float | None) -> Verdict | None:
    """The verdict in an evaluation's JSON. Results that were stored without one get it here."""
    return result.get("regret_verdict") or regret_verdict(result["regret"], limit, result.get("regret_bound"))


def best_within_limit(frontier: Mapping[str, Any]) -> int | None:
    """The index of the plan that earns most among those of a frontier's JSON that are within the study's limit."""
    plans, limit = frontier["plans"], frontier["max_regret"]
    safe = [index for index, plan in enumerate(plans) if regret_verdict(plan["regret"], limit) in ("within", None)]
    return max(safe, key=lambda index: plans[index]["mean_npv"]["value"], default=None)
