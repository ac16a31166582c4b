"""Why a search returns nothing, in words."""

from npvopt.estimate.results import Evaluation
from npvopt.model.study import Study
from npvopt.search.results import NoFeasiblePlan
from npvopt.search.scoring.risk import Risk


def _money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def why_rejected(plan: Evaluation, risk: Risk) -> str:
    mean, regret = plan.mean_npv.value, plan.regret.value
    if risk.must_gain and mean <= 0 and (risk.min_cvar or 0.0) <= 0:
        return f"Its mean NPV is {_money(mean)}, which is no gain."
    clear, doubtful = [], []
    if risk.max_regret is not None:
        figure, limit = f"Its regret is {100 * regret:.3g}%", f"max_regret, {100 * risk.max_regret:.4g}%"
        if regret > risk.max_regret:
            clear.append(f"{figure}, above {limit}.")
        elif not risk.max_regret:
            doubtful.append("It was never regretted, but no simulation can show a regret of 0: allow 0.1%, say.")
        elif 2 * (plan.regret.high or regret) - regret > risk.max_regret:
            doubtful.append(f"{figure}, which cannot be shown to be within {limit}.")
    if (wanted := plan.study.search.min_cvar) is not None:
        cvar = plan.distribution.cvar(wanted.level)
        figure = f"The mean of its worst {100 * wanted.level:.3g}% of NPVs is {_money(cvar)}"
        if cvar < wanted.value:
            clear.append(f"{figure}, under min_cvar, {_money(wanted.value)}.")
        elif not doubtful:
            doubtful.append(f"{figure}, which cannot be shown to be above min_cvar, {_money(wanted.value)}.")
    unsure = f"Its mean NPV of {_money(mean)} and its regret of {100 * regret:.3g}% are too close to call."
    return " ".join(clear or doubtful or [unsure])


def no_feasible_plan(nearest: Evaluation, risk: Risk) -> NoFeasiblePlan:
    mend = "Loosen that limit" + ("." if risk.must_gain else ", or free a fixed entry or a deadline.")
    reason = why_rejected(nearest, risk)
    return NoFeasiblePlan(f"No plan was found that meets the limits. Here is the nearest. {reason} {mend}", nearest)


def why_unchanged(study: Study, nearest: Evaluation | None, risk: Risk, stopped: str, can_act: bool) -> str:
    """Why the search falls back on the reference."""
    advice = "keep the reference plan" if any(study.reference.to_dict().values()) else "repair on failure"
    if not can_act:
        return "The study's [search] allows no action before the horizon."
    if stopped != "converged":
        return f"The search was cut short before it found a plan that is safe and worth more than 0: for now, {advice}."
    limited = risk.max_regret is not None or risk.min_cvar is not None
    if limited and nearest is not None and nearest.mean_npv.value > 0:
        return f"No plan was found that is both within the limits on risk and worth more than 0: {advice}."
    return f"No plan was found that is worth more than 0: {advice}."
