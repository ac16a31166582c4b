"""A study as the one TOML file that a run stores."""

import tomli_w

from npvopt.files.documents import toml_value
from npvopt.model.assets import Component
from npvopt.model.study import Study

_PLANS = ("plan", "reference")


def study_toml(study: Study) -> str:
    """The study as a text that needs no other file and reads back equal."""
    tables = study.model_dump(exclude_none=True, exclude={"components", *_PLANS})
    tables |= {name: getattr(study, name).to_dict() for name in _PLANS}
    unused = [name for name, table in tables.items() if table in ((), [], {})]
    unused += [name for name in ("escalation", "reference") if not any(tables[name].values())]
    text = tomli_w.dumps({name: table for name, table in tables.items() if name not in unused})
    return "\n".join([text, *map(_component_toml, study.components)])


def _component_toml(component: Component) -> str:
    """Written by hand, as a general writer is slow on 100,000 of them."""
    stated = ((key, value) for key, value in component.__dict__.items() if value is not None and value is not False)
    return "[[components]]\n" + "".join(f"{key} = {toml_value(value)}\n" for key, value in stated)
