"""Study files, in and out."""

from pathlib import Path

import tomli_w

from npvopt.files.text import read_toml
from npvopt.model.errors import InputError, describe, placed
from npvopt.model.study import Study


def load_study(path: str | Path) -> Study:
    """Read and check a study. Raises `InputError` with all its problems."""
    path = Path(path)
    data = {"name": path.stem, **read_toml(path)}
    try:
        return Study.model_validate(data)
    except InputError as error:
        raise InputError(*placed(error.problems, lambda location: f"{path}, {describe(location, data)}")) from None


def study_toml(study: Study) -> str:
    """The study as one TOML text that needs no other file and reads back equal."""
    return tomli_w.dumps(study.model_dump(exclude_none=True) | {"plan": study.plan.to_dict()})
