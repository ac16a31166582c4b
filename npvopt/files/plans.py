"""Plan files."""

from pathlib import Path

from npvopt.files.plan_export import write_plan_files
from npvopt.files.text import read_json, read_toml
from npvopt.model.fleet import resolve
from npvopt.model.plan import Plan
from npvopt.model.study import Study

__all__ = ["load_plan", "write_plan_files"]


def load_plan(path: str | Path, study: Study | None = None) -> Plan:
    path = Path(path)
    plan = (read_json if path.suffix.lower() == ".json" else read_toml)(path)["plan"]
    return Plan.model_validate(plan) if study is None else resolve(study, plan)
