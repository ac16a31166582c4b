"""Finds a cheap plan within the limits, by simulated annealing under an augmented Lagrangian.

The limits are soft at first. Each has a price, which the method of multipliers adjusts, and a stiffness, which grows
while the temperature falls. Then they are made hard, and the prices only guide the moves.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from npvopt.planner.draft import Draft, Solution


@dataclass(frozen=True)
class Schedule:
    rounds: int = 24
    hard_rounds: int = 8
    hot: float = 0.1
    cold: float = 0.002
    hard_hot: float = 0.01
    soft: float = 0.03
    stiff: float = 1.0
    price_sweeps: int = 40
    first: float = 0.3
    last: float = 0.01


TUNING = Schedule()


def set_terms(draft: Draft, price: Any = 0.0, stiffness: Any = 0.0, fine: Any = 0.0, guide: Any = 0.0) -> None:
    resources = draft.resources
    resources["price"], resources["stiffness"], resources["fine"], resources["guide"] = price, stiffness, fine, guide


def _worth(draft: Draft, prices: Any) -> float:
    """What a typical action costs, with what it takes of the resources."""
    years, use = draft.problem.years, draft.resources["use"]
    spent = use[: years + 1].max() if np.isfinite(draft.resources["capacity"][years]) else use[:years].sum()
    actions = max(spent / draft.amounts[0], use[years + 1 :].sum(), 1.0)
    return draft.amounts[0] * draft.problem.dates["price_worth"].mean() + float(prices @ use) / actions


def _soften(draft: Draft, prices: Any, stiffness: float) -> None:
    set_terms(draft, prices, stiffness * _worth(draft, prices) / draft.amounts**2)


def _updated(draft: Draft, share: float = 1.0) -> Any:
    """The prices after a step of the method of multipliers."""
    resources = draft.resources
    excess = np.where(np.isfinite(resources["capacity"]), resources["use"] - resources["capacity"], 0.0)
    return np.maximum(resources["price"] + share * resources["stiffness"] * excess, 0.0)


def find_prices(draft: Draft, sweeps: int, prices: Any = None) -> Any:
    prices, seen = np.zeros(len(draft.resources)) if prices is None else prices, []
    for turn, stiffness in enumerate(np.geomspace(TUNING.first, TUNING.last, sweeps)):
        _soften(draft, prices, stiffness)
        draft.sweep()
        seen.append(prices := _updated(draft))
        if turn >= 3 and draft.threads.stopped():
            break
    return np.mean(seen[-max(len(seen) // 4, 1) :], axis=0)


def harden(draft: Draft, prices: Any) -> Solution:
    """Bring the draft within the limits, if best responses can."""
    for stiffness in (0.1, 0.4, 2.0, 10.0):
        if draft.exceeded().any():
            _soften(draft, prices, stiffness)
            draft.sweep()
    set_terms(draft, fine=draft.problem.large_cost / draft.amounts, guide=prices)
    draft.sweep()
    draft.descend(4)
    return draft.evaluate()


def anneal(draft: Draft, prices: Any, work: float, heat: float = 1.0) -> Solution:
    t = TUNING
    worth, each = _worth(draft, prices) * heat, work / (t.rounds + t.hard_rounds)
    found = []
    for temperature, stiffness in zip(
        np.geomspace(t.hot, t.hard_hot, t.rounds), np.geomspace(t.soft, t.stiff, t.rounds), strict=True
    ):
        if draft.threads.stopped():
            break
        for _ in range(4):
            _soften(draft, prices, stiffness)
            draft.anneal(each / 4, temperature * worth)
            prices = _updated(draft, min(0.5 * t.soft / stiffness * 2, 0.5))
    found.append(harden(draft, prices))
    for temperature in np.geomspace(t.hard_hot, t.cold, t.hard_rounds):
        if draft.threads.stopped():
            break
        draft.anneal(each, temperature * worth)
        found.append(draft.evaluate())
    draft.descend(6)
    return min([*found, draft.evaluate()], key=lambda each: each.rank)
