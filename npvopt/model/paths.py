"""A study's keys by path, such as `parts.pump.life.scale`.

The paths come from the schema's fields, so a new key has one without being listed here. Only the inputs that stand for
several places of the study, or that a study leaves to a default, have rules of their own.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from npvopt.model import values
from npvopt.model.assets import Asset, Component, Part
from npvopt.model.keys import Kind, keys
from npvopt.model.laws import Law, Uncertainty
from npvopt.model.repairs import LIFE
from npvopt.model.resolved import ResolvedPlant
from npvopt.model.search import AgeGrid, DateGrid, MinCvar
from npvopt.model.values import DAYS_PER_YEAR, NUMBER, name_key
from npvopt.support.errors import InputError, Location, suggestion

PLANS = ("plan", "reference")
PERIODS_A_YEAR = {"downtime_cost_per_day": DAYS_PER_YEAR, "downtime_cost_per_year": 1}
"""The two keys in which a downtime cost may be stated."""

_READERS = {
    "share": values.proportion,
    "duration": values.years,
    "when": values.date,
    "date": values.date,
    "count": values.integer,
    "flag": values.integer,
}
_MOST_SUGGESTED_ROWS = 200


class Place(NamedTuple):
    """A number of the study, which holds `weight * value + offset` of an input's value."""

    location: Location
    weight: float = 1.0
    offset: float = 0.0


class Input(NamedTuple):
    """What a path names: a key of the study, or several that move together."""

    path: str
    location: Location
    kind: Kind = values.TEXT
    base: float | None = None  # None where the study leaves it open, such as no last order.
    places: tuple[Place, ...] = ()  # Empty where it is no number, but text or a table.
    note: str | None = None

    @property
    def whole(self) -> bool:
        return self.kind.name in ("count", "flag")

    def read(self, typed: Any) -> float:
        """A number as a study file may give it, such as "18 months"."""
        return _READERS.get(self.kind.name, values.number)(typed)


def _number(path: str, location: Location, kind: Kind, base: float | None) -> Input:
    return Input(path, location, kind=kind, base=base, places=(Place(location),))


def _in_proportion(path: str, location: Location, kind: Kind, amounts: Sequence[tuple[Place, float]]) -> Input:
    """Several amounts as one input, whose value is the largest."""
    most = max(amount for _, amount in amounts)
    places = [place._replace(weight=place.weight * (amount / most if most else 1)) for place, amount in amounts]
    note = "The largest; all move in proportion." if len(places) > 1 else None
    return Input(path, location, kind=kind, base=most, places=tuple(places), note=note)


def _each_amount(location: Location, stated: float | tuple[float, ...]) -> list[tuple[Place, float]]:
    if isinstance(stated, tuple):
        return [(Place((*location, index)), amount) for index, amount in enumerate(stated)]
    return [(Place(location), stated)]


def _is_number(name: str, kind: Kind, value: Any) -> bool:
    """A list counts if its values can move in proportion, which the dates and ages that a search tries cannot."""
    if kind.name == "text" or isinstance(value, BaseModel | dict) or value == ():
        return False
    return name not in ("dates", "age_limits")


def _fields(prefix: str, owner: BaseModel, here: Location) -> Iterator[Input]:
    """An input for each key of a table, and of the tables within it."""
    declared = keys(type(owner))
    for name, value in owner:
        path = prefix + name
        location = (*here, name)
        if name not in declared or not _is_number(name, declared[name].kind, value):
            yield Input(path, location)
            yield from _within(f"{path}.", value, location)
            if not isinstance(value, BaseModel):
                yield from _unstated(f"{path}.", type(owner).model_fields[name].annotation, location)
        elif isinstance(value, tuple):
            yield _in_proportion(path, location, declared[name].kind, _each_amount(location, value))
        else:
            base = None if value == "never" else int(value) if isinstance(value, bool) else value
            yield _number(path, location, declared[name].kind, base=base)


def _within(prefix: str, value: Any, here: Location) -> Iterator[Input]:
    if isinstance(value, Law):
        yield from (each for each in _fields(prefix, value, here) if not {"fitted", "uncertainty"} & {*each.location})
        yield from _uncertainty(f"{prefix}uncertainty", value, (*here, "uncertainty"))
    elif isinstance(value, BaseModel):
        yield from _fields(prefix, value, here)
    elif isinstance(value, tuple):
        for index, entry in enumerate(value):
            if isinstance(entry, BaseModel):
                yield from _fields(_numbered(prefix, index + 1), entry, (*here, index))


def _unstated(prefix: str, annotation: Any, here: Location) -> Iterator[Input]:
    """The keys of a table that the study leaves out, such as `min_cvar`, or for which it has a list."""
    for choice in get_args(annotation):
        if choice in (DateGrid, AgeGrid, MinCvar):
            for name, key in keys(choice).items():
                yield _number(prefix + name, (*here, name), key.kind, base=None)
        else:
            yield from _unstated(prefix, choice, here)


def _numbered(prefix: str, count: int) -> str:
    """The first entry of a name goes by that name, and the second by `name.2`."""
    return prefix if count == 1 else f"{prefix}{count}."


def _uncertainty(path: str, law: Law, here: Location) -> Iterator[Input]:
    """An exact law has these too, at 0."""
    yield Input(path, here)
    own = (*law.parameters, "correlation") if law.parameters else ()
    for each in _fields(f"{path}.", law.uncertainty or Uncertainty(), here):
        if each.location[-1] in own:
            yield each._replace(base=each.base or 0.0)


class _Amount(NamedTuple):
    """Something that a component may state, or take from its part."""

    key: Location  # Within the part or the component.
    kind: Kind

    @property
    def name(self) -> str:
        return ".".join(map(str, self.key))

    def stated_by(self, asset: Part | Component, here: Location) -> tuple[Place, float | None]:
        """Where an asset states it, which may be in another unit, and how much it is in this one."""
        key = str(self.key[0])
        if len(self.key) > 1:
            return Place((*here, *self.key)), (getattr(asset, key) or {}).get(self.key[1])
        weight = 1.0
        if key in PERIODS_A_YEAR:
            stated_key = next((each for each in PERIODS_A_YEAR if getattr(asset, each) is not None), key)
            weight = PERIODS_A_YEAR[key] / PERIODS_A_YEAR[stated_key]
            key = stated_key
        amount = getattr(asset, key)
        return Place((*here, key), weight), None if amount is None else amount / weight

    def is_inherited_by(self, component: Component) -> bool:
        return component.system is None or self.key[0] not in PERIODS_A_YEAR


def _amounts(plant: ResolvedPlant) -> Iterator[_Amount]:
    for name, key in keys(Component).items():
        if name in keys(Part) and name != "consequences" and key.kind.name not in ("text", "when"):
            yield _Amount((name,), key.kind)
    for consequence in plant.consequences:
        yield _Amount(("consequences", consequence.name), NUMBER)


def _shared_amount(plant: ResolvedPlant, prefix: str, index: int, amount: _Amount) -> Input:
    """A part's amount moves on all its components together, each in proportion to what it is now."""
    pool = plant.pools[index]
    default_place, default = amount.stated_by(pool.part, ("parts", index))
    default = default or 0.0
    stated = []
    units_by_amount: Counter[float] = Counter()
    for row, count in Counter(unit.row for unit in pool.units).items():
        component = plant.plant.components[row]
        place, own = amount.stated_by(component, ("components", row))
        if own is not None:
            stated.append((place, own))
            units_by_amount[own] += count
        elif amount.is_inherited_by(component):
            units_by_amount[default] += count
    # Spares are bought at the part's price, whatever its components state.
    is_used = default in units_by_amount or amount.name == "price" or not pool.units
    if default and is_used:
        base = default
        note = "The part's own figure; components with another move in proportion."
    else:
        units = units_by_amount.total()
        base = sum(each * (count / units) for each, count in units_by_amount.items())
        note = "The average over the part's components, which all move in proportion."
    places = tuple(
        place._replace(weight=place.weight * (each / base if base else 1.0))
        for place, each in [*stated, (default_place, default)]
    )
    differ = len({base, *units_by_amount}) > 1
    location = ("parts", index, *amount.key)
    return Input(prefix + amount.name, location, amount.kind, base=base, places=places, note=note if differ else None)


def _of_component(plant: ResolvedPlant, prefix: str, row: int) -> Iterator[Input]:
    """Those whose present value the row itself may not state."""
    study = plant.plant
    component = study.components[row]
    here = ("components", row)
    target = plant.target(component.name)
    pool = plant.pools[target.pool]
    unit = pool.units[target.units[0]]
    if study.start_year is not None:
        installed = Input(f"{prefix}installed", (*here, "age"), keys(Component)["installed"].kind)
        age = Place((*here, "age"), weight=-1, offset=study.start_year)
        yield installed._replace(base=study.start_year - component.age, places=(age,))
    if not study.conditions:  # With grades, the input is the grade's factor.
        yield _number(f"{prefix}condition", (*here, "condition"), NUMBER, base=unit.condition)
    if pool.part.length_unit:
        yield _number(f"{prefix}length", (*here, "length"), NUMBER, base=unit.length)
    for law in [LIFE] * pool.fails + [repair.name for repair in pool.repairs]:
        factor = (component.factors or {}).get(law, 1.0)
        yield _number(f"{prefix}factors.{law}", (*here, "factors", law), NUMBER, base=factor)
    for amount in _amounts(plant):
        place, base = amount.stated_by(component, here)
        if base is None and amount.is_inherited_by(component):
            # The unit's own figure allows for its length.
            inherited = amount.stated_by(pool.part, ("parts", target.pool))[1]
            base = getattr(unit, amount.name, inherited)
        yield Input(prefix + amount.name, (*here, *amount.key), amount.kind, base=base or 0.0, places=(place,))


def _system_costs(plant: ResolvedPlant, prefix: str, rows: Sequence[int]) -> Iterator[Input]:
    """The costs of these systems as one input, in either unit."""
    for key, periods in PERIODS_A_YEAR.items():
        amounts = []
        for row in rows:
            system = plant.plant.systems[row]
            stated_key = next(each for each in PERIODS_A_YEAR if getattr(system, each) is not None)
            weight = periods / PERIODS_A_YEAR[stated_key]
            for place, cost in _each_amount(("systems", row, stated_key), getattr(system, stated_key)):
                amounts.append((place._replace(weight=weight), cost / weight))
        location = ("systems", rows[0], key) if len(rows) == 1 else ()
        yield _in_proportion(prefix + key, location, keys(Asset)[key].kind, amounts)


def _by_path(inputs: Iterable[Input]) -> list[Input]:
    """A later input takes the place of an earlier one of the same path."""
    return list({each.path: each for each in inputs}.values())


class Paths:
    """The inputs of one study. Names may hold dots, so a path is looked up among the study's own rather than split."""

    def __init__(self, plant: ResolvedPlant) -> None:
        self._plant = plant
        self._tables = dict(plant.plant)
        self._rows: dict[str, dict[str, tuple[str, Location]]] = {}

    def of_study(self) -> list[Input]:
        """Those that belong to no row of a table. The start is none: every date and age is counted from it."""
        study = self._plant.plant
        # A table is an input as a whole. Its rows go by their names, and not by their numbers.
        settings = study.with_keys(**{name: () for name, value in study if isinstance(value, tuple) or name in PLANS})
        inputs = [each for each in _fields("", settings, ()) if each.path != "start_year"]
        for grade, factor in study.conditions.items():
            inputs.append(_number(f"conditions.{grade}", ("conditions", grade), NUMBER, base=factor))
        if study.systems:
            inputs += _system_costs(self._plant, "systems.", range(len(study.systems)))
        if study.sites:
            costs = [(Place(("sites", row, "setup_cost")), site.setup_cost) for row, site in enumerate(study.sites)]
            inputs.append(_in_proportion("sites.setup_cost", (), Kind("money"), costs))
        return inputs

    def of_table(self, table: str) -> Iterator[Input]:
        """Row by row. One that has two names goes by its shorter."""
        prefixes = {location: prefix for prefix, location in self._named_rows(table).values()}
        for location, prefix in prefixes.items():
            yield from self._of_row(prefix, location)

    def find(self, path: str) -> Input:
        """Case, spacing and quotes around a name are forgiven."""
        near = self.of_study()
        table = name_key(path.partition(".")[0]).strip("\"'")
        rows = self._named_rows(table)
        for spelling in (path, path.replace('"', "").replace("'", "")):
            wanted = name_key(spelling)
            prefixes = [wanted[: index + 1] for index, character in enumerate(wanted) if character == "."]
            near += [each for prefix in prefixes if prefix in rows for each in self._of_row(*rows[prefix])]
            if found := next((each for each in near if name_key(each.path) == wanted), None):
                return found
        for prefix, location in islice(rows.values(), _MOST_SUGGESTED_ROWS):
            near += self._of_row(prefix, location)
        mend = suggestion(path, [each.path for each in near])
        if not mend.startswith("Did you mean"):
            mend = f"Write a path such as discount_rate or parts.{self._plant.pools[0].part.name}.price."
        raise InputError(f"the study has no input of this path. {mend}")

    def _named_rows(self, table: str) -> dict[str, tuple[str, Location]]:
        """How the paths of each row begin, and where that row is, by the `name_key` of that beginning."""
        if table not in self._rows:
            rows = self._entries(table) if table in PLANS else self._listed(table)
            self._rows[table] = {name_key(prefix): (prefix, location) for prefix, location in rows}
        return self._rows[table]

    def _listed(self, table: str) -> Iterator[tuple[str, Location]]:
        """A part's repair or intervention goes by that part and its name, or by its name alone if that is unique."""
        rows = self._tables.get(table)
        if not isinstance(rows, tuple):
            return
        by_part = table in ("repairs", "interventions")
        uses = Counter(name_key(row.name) for row in rows) if by_part else Counter[str]()
        for index, row in enumerate(rows):
            if by_part:
                yield f"{table}.{row.part}.{row.name}.", (table, index)
            if not by_part or uses[name_key(row.name)] == 1:
                yield f"{table}.{row.name}.", (table, index)

    def _entries(self, table: str) -> Iterator[tuple[str, Location]]:
        """A plan's entry goes by its component or its part."""
        for kind, entries in self._tables.get(table, ()):
            seen: Counter[str] = Counter()
            for index, entry in enumerate(entries):
                name = entry.part if kind == "orders" else entry.component
                seen[name] += 1
                yield _numbered(f"{table}.{kind}.{name}.", seen[name]), (table, kind, index)

    def _of_row(self, prefix: str, location: Location) -> list[Input]:
        plant = self._plant
        table = str(location[0])
        row = int(location[-1])
        rows = getattr(self._tables[table], str(location[1])) if table in PLANS else self._tables[table]
        stated = list(_fields(prefix, rows[row], location))
        own: Iterable[Input] = ()
        if table == "parts":
            own = (_shared_amount(plant, prefix, row, amount) for amount in _amounts(plant))
        elif table == "components":
            own = _of_component(plant, prefix, row)
        elif table == "systems":
            needed = _number(f"{prefix}needed", (*location, "needed"), values.COUNT, base=plant.systems[row].needed)
            own = [needed, *_system_costs(plant, prefix, [row])]
        elif table == "limits":
            own = [each._replace(kind=rows[row].bound_kind) for each in stated if each.location[-1] == "at_most"]
        return _by_path(chain(stated, own))
