"""From the unit of a header or a cell to that of its key: years, or the study's currency."""

from fractions import Fraction

from npvopt.files.tabular.cells.units import Currency, UnitOfMeasure, read_unit
from npvopt.files.tabular.cells.words import Doubt
from npvopt.files.tabular.columns import Context, Field
from npvopt.model.values import YEARS_PER_UNIT
from npvopt.support.errors import quoted


class Converter:
    """The units of one column, whose header has the unit `text`. One that will not do raises ValueError.

    What it assumes goes into `notes`.
    """

    def __init__(self, field: Field, text: str, context: Context, notes: dict[str, str]) -> None:
        self.field = field
        self.context = context
        self.notes = notes
        if (unit := read_unit(text, context.label)) is None:
            raise self._unsuited(f"the unit {quoted(text)} is not known.")
        self.unit = unit
        self.factor(unit, text)

    def _unsuited(self, text: str) -> Doubt:
        """The words in a header's brackets may be no unit at all, and a pin can say so."""
        period = f" per {self.field.per}" if self.field.per else ""
        usual = {"money": f"{self.context.label or ''}{period}".strip(), "duration": "years"}.get(self.field.kind, "")
        return Doubt(f"{text} {self._wanted()}", "units", (usual,), "If it is no unit, remove it.")

    def cell_unit(self, text: str, cell: str) -> UnitOfMeasure:
        """A cell's unit, completed by its header's."""
        if (unit := read_unit(text, self.context.label)) is None:
            raise ValueError(f"{quoted(cell)} is not a number with a known unit. {self._wanted()}")
        if unit.currency and self.field.kind != "money":
            raise ValueError(f"{quoted(cell)} is an amount, which does not suit this column. {self._wanted()}")
        if unit.percent and self.field.kind not in ("share", "number"):
            raise ValueError(f"{quoted(cell)} is a percentage, which does not suit this column. {self._wanted()}")
        money, above = unit.currency, self.unit.currency
        if money and money.scale == 1 and above and money.codes & above.codes:
            money = above
        elif (
            money and money.scale == 1 and (own := self.context.currency) and own.scale > 1 and own.codes & money.codes
        ):
            # A spreadsheet's currency format puts the bare sign on thousands too.
            doubt = f"{quoted(cell)} is in {money.text} but the study counts in {own.text}."
            edit = f"Say which is meant: end the key with ({money.text}) or ({own.text})."
            raise Doubt(doubt, "units", (money.text, own.text), edit)
        return UnitOfMeasure(unit.years, money or above, unit.per or self.unit.per, unit.percent)

    def _wanted(self) -> str:
        return {
            "money": f"Give amounts in {self.context.label or 'one currency'}"
            + (f" per {self.field.per}." if self.field.per else "."),
            "duration": "Use years, months, weeks, days or hours.",
            "when": "Use calendar years, days such as 2031-04-23, or years from the start.",
            "date": "Use calendar years, or days such as 2001-04-23.",
            "share": 'Write a fraction, or a percentage such as "5%".',
        }.get(self.field.kind, "Write a plain number.")

    def factor(self, unit: UnitOfMeasure, written: str) -> Fraction | int:
        """What turns a number in `unit` into one in the key's own."""
        kind = self.field.kind
        if unit == UnitOfMeasure() or (kind == "date" and unit == UnitOfMeasure(years=Fraction(1))):
            return 1
        if kind in ("duration", "when") and unit.years and not unit.per:
            return unit.years
        if kind in ("share", "number") and unit.percent and unit.per in (None, 1):
            return Fraction(1, 100)
        if kind == "money" and not unit.years and not unit.percent and (self.field.per or not unit.per):
            period = YEARS_PER_UNIT[self.field.per] / unit.per if self.field.per and unit.per else 1
            return period * (self.exchange(unit.currency) if unit.currency else 1)
        raise self._unsuited(f"the unit {quoted(written)} does not suit this column.")

    def exchange(self, money: Currency) -> Fraction:
        if own := self.context.currency:
            if not own.codes & money.codes:
                raise ValueError(f"amounts are in {money.text} but the study's currency is {own.text}. Convert them.")
            if money.scale != own.scale:
                self.notes["money"] = f"amounts in {money.text} were converted to {own.text}"
            return Fraction(money.scale, own.scale)
        if self.context.seen is None and money.scale > 1:
            self.notes["money"] = f"the study names no currency, so all its amounts are taken to be in {money.text}"
        seen = self.context.seen = self.context.seen or money
        if not seen.is_like(money):
            raise ValueError(
                f"amounts are in {money.text} here and in {seen.text} elsewhere. Set the study's currency."
            )
        return Fraction(1)
