"""Search the station with Optuna's own samplers: first for one plan, then for the trade-off with regret."""

from pathlib import Path

import optuna

import npvopt

optuna.logging.set_verbosity(optuna.logging.WARNING)
study = npvopt.load_study(Path(__file__).with_name("station.toml"))
objective = npvopt.Objective(study, points=1024, seed=0)

single = npvopt.OptunaObjective(objective)
search = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
search.optimize(single, n_trials=150)
# The search's own score flatters its winner, so value the plan on other points.
result = npvopt.evaluate(study, single.plan(search.best_trial))
print(f"TPE: mean NPV {result.mean_npv.value:,.0f}, regret {result.regret.value:.3f}")

search = optuna.create_study(directions=["maximize", "minimize"], sampler=optuna.samplers.NSGAIISampler(seed=0))
for start in objective.starts():  # The planner's plans, which earn most whatever their regret.
    search.enqueue_trial(dict(zip(objective.space.names, start.tolist(), strict=True)))
search.optimize(npvopt.OptunaObjective(objective, objectives=2), n_trials=300)
for mean_npv, regret in sorted((trial.values for trial in search.best_trials), reverse=True)[:5]:
    print(f"NSGA-II: mean NPV {mean_npv:,.0f}, regret {regret:.3f}")
