"""Finds a cheap plan within the limits, by simulated annealing under an augmented Lagrangian.

The limits are soft at first. Each has a price, which the method of multipliers adjusts, and a stiffness, which grows as
the temperature falls. Then a fine on the excess rises, so that the items which lose least make way first. At the end
the limits are hard, and the prices only guide the moves.

Temperatures, stiffnesses and fines are in what a typical action is worth. At a stiffness of 1, an excess of one such
action doubles the cost of the next.
"""

from typing import Any

import numpy as np

from npvopt.planner.draft import Draft, Solution, best_of

_PRICING_STIFFNESS = 0.3, 0.01  # In the first and the last of the sweeps that find prices.
_PRICING_SWEEPS = 4, 30  # In a hurry, and otherwise.
_SOFT_ROUNDS, _FINED_ROUNDS, _HARD_ROUNDS = 24, 16, 10
_HOT, _WARM, _COLD = 0.6, 0.1, 0.003  # At the start, when the limits turn hard, and at the end.
_SOFT, _SOFTEST, _STIFF = 0.03, 0.001, 1.0
_FINES = 0.03, 3.0
# Each item adds noise in proportion to the temperature, which the moves must clear again. So a fleet of more items than
# this is annealed colder, by this power of their number. One that is this cold also gets a sweep in each round,
# unless that would take so many times the round's work.
_SMALL_FLEET, _COOLING, _SWEPT_BELOW, _SWEEP_OVER_ROUND = 45, 1.6, 0.1, 10
_LATE_SHARE = 0.25  # Of the usual work, once its limits are fined. Only a fleet with teams gains much after that.


def _worth(draft: Draft, prices: Any) -> float:
    """What a typical action costs today, with what it takes of the resources."""
    problem, amounts = draft.problem, draft.amounts
    actions = np.count_nonzero(draft.state.paths != problem.items["sink"][:, None]) + np.count_nonzero(
        draft.state.limits
    )
    used = prices @ np.minimum(draft.resources["use"], draft.resources["capacity"].clip(0))
    return float(amounts[0] * problem.dates["price_worth"].mean() + used / max(actions, 1))


def _soften(draft: Draft, prices: Any, stiffness: float, fine: float = 0.0) -> None:
    worth = _worth(draft, prices) / draft.amounts
    draft.charge(price=prices, stiffness=stiffness * worth / draft.amounts, fine=fine * worth)


def _updated(draft: Draft, share: float) -> Any:
    """The prices after a share of a step of the method of multipliers."""
    resources = draft.resources
    excess = np.where(np.isfinite(resources["capacity"]), resources["use"] - resources["capacity"], 0.0)
    return np.maximum(resources["price"] + share * resources["stiffness"] * excess, 0.0)


def find_prices(draft: Draft) -> Any:
    """Prices of the resources at which the items' best responses about keep the limits."""
    seen = [np.zeros(len(draft.resources))]
    for stiffness in np.geomspace(*_PRICING_STIFFNESS, _PRICING_SWEEPS[1]):
        _soften(draft, seen[-1], stiffness)
        draft.sweep()
        seen.append(_updated(draft, 1.0))
        if len(seen) > _PRICING_SWEEPS[0] and draft.threads.stopped():
            break
    return np.mean(seen[-(len(seen) // 4) :], axis=0)


def harden(draft: Draft, prices: Any) -> Solution:
    """Bring the draft within the limits, if best responses can, and leave those hard."""
    for fine in np.geomspace(_FINES[0], 10 * _FINES[1], 5 if draft.threads.stopped() else 11):
        if draft.exceeded().any():
            _soften(draft, prices, _STIFF, fine)
            draft.sweep()
    draft.charge(fine=draft.problem.large_cost / draft.amounts, guide=prices)
    draft.descend()
    return draft.evaluate()


def anneal(draft: Draft, prices: Any, work: float, heat: float = 1.0) -> Solution:
    """The best plan met in an amount of `work` from the draft, with the usual temperatures multiplied by `heat`."""
    cooled = min((_SMALL_FLEET / len(draft.problem.items)) ** _COOLING, 1.0)
    scale, soft = heat * cooled * _worth(draft, prices), max(_SOFT * cooled**0.5, _SOFTEST)
    work /= _SOFT_ROUNDS + _FINED_ROUNDS + _HARD_ROUNDS
    late_work = work * (_LATE_SHARE if cooled < _SWEPT_BELOW and not len(draft.problem.teams) else 1)
    terms = [(stiffness, 0.0) for stiffness in np.geomspace(soft, _STIFF, _SOFT_ROUNDS)]
    terms += [(_STIFF * (1 + fine), fine) for fine in np.geomspace(*_FINES, _FINED_ROUNDS)]
    found: list[Solution] = []
    for (stiffness, fine), temperature in zip(terms, np.geomspace(_HOT, _WARM, len(terms)), strict=True):
        if draft.threads.stopped():
            break
        _soften(draft, prices, stiffness, fine)
        if cooled < _SWEPT_BELOW and draft.sweep_work <= _SWEEP_OVER_ROUND * work:
            draft.sweep()
        draft.anneal(late_work if fine else work, scale * temperature)
        # The steps stay as short as at first, since the excess of a stiff limit is mostly the size of one action.
        prices = _updated(draft, min(soft / stiffness, 0.5))
        if not draft.exceeded().any():
            found = [best_of(*found, draft.evaluate())]
    found.append(harden(draft, prices))
    for temperature in np.geomspace(_WARM, _COLD, _HARD_ROUNDS):
        if draft.threads.stopped():
            return best_of(*found)
        draft.anneal(late_work, scale * temperature)
        found = [best_of(*found, draft.evaluate())]
    draft.load(found[0].paths, found[0].limits)
    draft.descend()
    return best_of(*found, draft.evaluate())
