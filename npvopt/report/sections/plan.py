"""A valued plan, with what several sections need to know of it."""

from functools import cached_property

from npvopt.model.costs import yearly_spend
from npvopt.model.fleet import Fleet
from npvopt.model.plan import Plan
from npvopt.model.schedule import Schedule, split
from npvopt.report.blocks import Json
from npvopt.report.sections.actions import ActionRow, action_key, plan_rows


class ValuedPlan:
    """A fleet and an evaluation's JSON. What follows from them is worked out once, as a plan may be very long."""

    def __init__(self, fleet: Fleet, result: Json) -> None:
        self.fleet = fleet
        self.study = fleet.study
        self.result = result
        self.plan = Plan.model_validate(result["plan"])
        self.explanation: Json = result.get("explanation") or {}

    @cached_property
    def schedule(self) -> Schedule:
        return split(self.fleet, self.plan)

    @cached_property
    def rows(self) -> list[ActionRow]:
        return plan_rows(self.fleet, self.plan, self.schedule)

    @cached_property
    def worths(self) -> list[Json]:
        """Each row's entry in the explanation's actions, or an empty one."""
        found = {action_key(each["kind"], each): each for each in self.explanation.get("actions") or ()}
        return [found.get(action_key(row.kind, vars(row.entry)), {}) if row.entry else {} for row in self.rows]

    @cached_property
    def spend(self) -> dict[int, float]:
        """What the budget counts, by year."""
        return yearly_spend(self.fleet, self.schedule)

    @cached_property
    def reference_spend(self) -> dict[int, float]:
        return yearly_spend(self.fleet, self.fleet.reference)

    @cached_property
    def departs(self) -> bool:
        """Whether the plan differs from the reference. If not, its NPV is 0 and there is nothing to compare."""
        return self.schedule != self.fleet.reference

    @cached_property
    def in_force(self) -> bool:
        """Whether the reference is a plan in force, and not the empty one."""
        return any(map(any, self.fleet.reference))

    @property
    def against(self) -> str:
        """The reference, as a sentence names it."""
        return "the plan in force" if self.in_force else "running to failure"

    @property
    def sides(self) -> dict[str, str]:
        """The titles of the sides to show, by their keys in the explanation."""
        if not self.departs:
            return {"reference": "With the plan in force" if self.in_force else "With no plan"}
        if self.in_force:
            return {"reference": "With the plan in force", "plan": "With this plan"}
        return {"reference": "Without the plan", "plan": "With the plan"}
