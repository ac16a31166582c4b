"""A draft: the plan being edited, with what was changed of its study. Drafts never change; an edit makes another."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from npvopt.model.plan import AgeLimit, Entry, Order, Plan, PlannedIntervention, Replacement
from npvopt.support.errors import InputError, quoted

SCHEMAS: dict[str, type[Entry]] = {
    "replacement": Replacement,
    "intervention": PlannedIntervention,
    "order": Order,
    "age_limit": AgeLimit,
}
_KINDS = {schema: kind for kind, schema in SCHEMAS.items()}


def entries_of(plan: Plan) -> tuple[Entry, ...]:
    return (*plan.replacements, *plan.interventions, *plan.orders, *plan.age_limits)


def plan_of(entries: Iterable[Entry]) -> Plan:
    lists: dict[str, list[Entry]] = {kind: [] for kind in SCHEMAS}
    for entry in entries:
        if type(entry) not in _KINDS:
            mend = "Give a Replacement, a PlannedIntervention, an Order or an AgeLimit."
            raise InputError(f"{quoted(entry)} is not an entry of a plan. {mend}")
        lists[_KINDS[type(entry)]].append(entry)
    tables: dict[str, Any] = {f"{kind}s": tuple(listed) for kind, listed in lists.items()}
    return Plan.model_construct(**tables)


def entry_to_json(entry: Entry) -> dict[str, Any]:
    return {"kind": _KINDS[type(entry)], **vars(entry)}


def entry_from_json(data: Mapping[str, Any]) -> Entry:
    keys = dict(data)
    kind = str(keys.pop("kind", ""))
    if kind not in SCHEMAS:
        raise InputError(f"{quoted(kind)} is not a kind of entry. Use one of {', '.join(SCHEMAS)}.")
    return SCHEMAS[kind].model_validate(keys)


@dataclass(frozen=True, eq=False)
class Draft:
    entries: tuple[Entry, ...] = ()
    """Resolved against the study. Their order means nothing."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The values that stand in place of the study's, by path."""
    alone: frozenset[str] = frozenset()
    """The components that a search must leave alone."""

    @cached_property
    def plan(self) -> Plan:
        return plan_of(self.entries)

    @cached_property
    def counts(self) -> Counter[Entry]:
        """Only an order can be in a plan twice."""
        return Counter(self.entries)

    def same_as(self, other: "Draft") -> bool:
        if (self.settings, self.alone) != (other.settings, other.alone):
            return False
        return self.counts.items() == other.counts.items()

    def exchanged(self, dropped: Iterable[Entry], added: Iterable[Entry]) -> "Draft":
        counts = self.counts.copy()
        counts.subtract(dropped)
        counts.update(added)
        return Draft(tuple(counts.elements()), self.settings, self.alone)


def difference(old: Draft, new: Draft) -> dict[str, Any]:
    """What makes `new` of `old`, as JSON."""
    dropped = (old.counts - new.counts).elements()
    added = (new.counts - old.counts).elements()
    return {
        "dropped": list(map(entry_to_json, dropped)),
        "added": list(map(entry_to_json, added)),
        "settings": dict(new.settings),
        "alone": sorted(new.alone),
    }


def patched(old: Draft, change: Mapping[str, Any]) -> Draft:
    """The draft that `difference(old, draft)` came from."""
    exchanged = old.exchanged(map(entry_from_json, change["dropped"]), map(entry_from_json, change["added"]))
    return Draft(exchanged.entries, dict(change["settings"]), frozenset(change["alone"]))
