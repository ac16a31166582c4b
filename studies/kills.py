"""Kills searches with SIGKILL at random moments, and resumes them. About two minutes.

The work that a kill loses is the time since the last checkpoint, or since the process began if it had saved none.
Usage: python studies/kills.py [CASE EVALUATIONS KILLS]
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import optuna
from common import EXAMPLES, print_table, seconds

LATEST_KILL = 7.0


def command(name: str, folder: Path, *options: object) -> list[str]:
    arguments = ["optimize", EXAMPLES / f"{name}.toml", "--out", folder, "--resume", "--no-explain", *options]
    return [sys.executable, "-m", "npvopt", *map(str, arguments)]


def finish(line: list[str]) -> dict:
    result = json.loads(subprocess.run([*line, "--json"], capture_output=True, check=True).stdout)
    return {key: result[key] for key in ("plan", "mean_npv", "regret", "evaluations")}


def kill_after(delay: float, line: list[str], folder: Path) -> float | None:
    """The seconds of work lost, or None if the run ended first."""
    started = saved = time.time()
    try:
        subprocess.run(line, capture_output=True, check=True, timeout=delay)
    except subprocess.TimeoutExpired:  # By now it has had its SIGKILL.
        with suppress(FileNotFoundError):
            saved = max(saved, (folder / "checkpoint.json").stat().st_mtime)
        return max(started + delay - saved, 0.0)
    return None


def default_engine(root: Path, name: str, evaluations: int, kills: int) -> bool:
    """A run that ends before it has had all the kills is followed by another."""
    moments, options, outcomes = random.Random(0), ("--evaluations", evaluations), []
    calm = seconds(lambda: outcomes.append(finish(command(name, root / "calm", *options))))
    losses: list[float] = []
    while len(losses) < kills:
        folder = root / f"killed-{len(outcomes)}"
        line = command(name, folder, *options)
        while len(losses) < kills and (lost := kill_after(moments.uniform(0.5, LATEST_KILL), line, folder)) is not None:
            losses.append(lost)
        outcomes.append(finish(line))
    same = sum(outcome == outcomes[0] for outcome in outcomes[1:])
    header = ["Case", "Undisturbed, s", "Kills", "Runs with the same plan and figures", "Mean loss, s", "Worst loss, s"]
    lost_seconds = f"{statistics.mean(losses):.1f}", f"{max(losses):.1f}"
    print_table(header, [[name, f"{calm:.0f}", kills, f"{same} of {len(outcomes) - 1}", *lost_seconds]])
    return same == len(outcomes) - 1


def trials(storage: Path) -> list[dict]:
    [name] = optuna.get_all_study_names(f"sqlite:///{storage}")
    return [trial.params for trial in optuna.load_study(study_name=name, storage=f"sqlite:///{storage}").trials]


def optuna_engine(root: Path) -> bool:
    """A resumed run that replayed old candidates would store trials that an undisturbed one does not."""
    options = ("--engine", "optuna", "--evaluations", 4000, "--storage")
    calm, killed = (command("station", root / run, *options, root / f"{run}.db") for run in ("whole", "cut"))
    outcomes = []
    duration = seconds(lambda: outcomes.append(finish(calm)))
    kills = [kill_after(share * duration, killed, root / "cut") is not None for share in (0.6, 0.45)]
    before = len(trials(root / "cut.db"))
    same_plan, whole, cut = finish(killed) == outcomes[0], trials(root / "whole.db"), trials(root / "cut.db")
    header = ["Optuna: kills", "Trials by the last kill", "At the end", "Undisturbed", "Same trials", "Same plan"]
    print_table(header, [[sum(kills), before, len(cut), len(whole), cut == whole, same_plan]])
    return same_plan and cut == whole


if __name__ == "__main__":
    name, evaluations, kills = sys.argv[1:] or ("pumping-station", "6000", "8")
    with tempfile.TemporaryDirectory() as root:
        finish(command("station", Path(root) / "compiled", "--evaluations", 10))
        passed = [default_engine(Path(root), name, int(evaluations), int(kills)), optuna_engine(Path(root))]
    sys.exit(not all(passed))
