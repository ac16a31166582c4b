"""How far the lifetime laws can be trusted, and what that leaves of a plan's value."""

from collections.abc import Iterator
from typing import NamedTuple

from npvopt.model.laws import Law, log_covariance_root
from npvopt.model.study import Study
from npvopt.report import wording as words
from npvopt.report.blocks import Json, Table, abridged
from npvopt.support.words import listed, several

_MOST_NAMED = 6


class _NamedLaw(NamedTuple):
    name: str
    law: Law
    event: str


def _named_laws(study: Study) -> list[_NamedLaw]:
    lives = [_NamedLaw(part.name, part.life, "failure") for part in study.parts if part.life]
    return lives + [_NamedLaw(f"{each.part}'s {each.name}", each.rate, "repair") for each in study.repairs]


def real_worth(result: Json) -> str:
    """ "800 to 1,200": the central 90% of the mean NPV given the laws. Nothing where the laws are taken as exact."""
    if not (doubt := result.get("law_uncertainty")):
        return ""
    low = doubt["quantiles"]["0.05"]
    high = doubt["quantiles"]["0.95"]
    reach = (high - low) / 20
    places = min(words.decimals({"value": 0, "low": -reach, "high": reach}), words.decimals(result["mean_npv"]))
    return f"{words.rounded(low, places)} to {words.rounded(high, places)}"


def _laws(names: list[str]) -> tuple[str, str]:
    """ "the laws of a and b", and the "is" or "are" that follows."""
    named = listed(names, _MOST_NAMED)
    return (f"the law of {named}", "is") if len(names) == 1 else (f"the laws of {named}", "are")


def _fitted(study: Study) -> Iterator[str]:
    """The laws that rest on the fewest events come first."""
    fits = sorted((law.fitted.failures, name, event) for name, law, event in _named_laws(study) if law.fitted)
    if fits:
        named, verb = _laws([f"{name} ({several(count, event)})" for count, name, event in fits])
        yield words.sentence(f"{named} {'was' if verb == 'is' else 'were'} fitted to records")


def _doubt(study: Study, result: Json) -> Iterator[str]:
    if not (span := real_worth(result)):
        yield "The figures allow for the uncertainty that the study gives its lifetime laws."
        return
    doubt = result["law_uncertainty"]
    worth = f"{span} {study.currency or ''}".strip()
    yield f"The lifetime laws are uncertain: nine chances in ten, the plan is really worth {worth} on average."
    if doubt["chance_of_loss"] >= 0.005:
        yield f"The chance that it loses money on average is {doubt['chance_of_loss']:.0%}."
    if (parts := doubt["parts"]) and parts[0]["share"]:
        share = f", with {parts[0]['share']:.0%} of that doubt" if len(parts) > 1 else ""
        yield f"The law that matters most is that of {parts[0]['part']}{share}."


def remark_on_laws(study: Study, result: Json) -> str:
    """Whether the figures count the risk that a law is wrong, and what the plan may then be worth."""
    laws = _named_laws(study)
    exact = [each.name for each in laws if log_covariance_root(each.law) is None]
    if len(exact) == len(laws):
        fitted = list(_fitted(study))
        mend = ["Add uncertainty = true to a fitted law to count that risk."] if fitted else []
        caveat = "The lifetime laws are taken as exact, so the figures leave out the risk that a law is wrong."
        return " ".join([*fitted, caveat, *mend])
    sentences = [*_doubt(study, result), *_fitted(study)]
    if exact:
        sentences.append(words.sentence("{} {} taken as exact".format(*_laws(exact))))
    return " ".join(sentences)


def law_shares(result: Json) -> list[Table]:
    """Each uncertain law's share in the doubt, where there are several."""
    parts = (result.get("law_uncertainty") or {}).get("parts", ())
    rows = [(each["part"], f"{each['share']:.0%}") for each in parts]
    table = Table(["Part", "Share of the variance"], rows, "lr", "Which lifetime law matters most", 12)
    return [abridged(table, _MOST_NAMED)] if len(rows) > 1 else []
