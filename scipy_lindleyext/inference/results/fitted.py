"""What a fit and a posterior share: the request that they remember, and how they describe it."""

from typing import Any

from ...estimation.problem import Problem, request_from_format_1
from ...interop.families import AnyFamily, is_hand_written, restored
from ...interop.report import Report
from ...laws.blueprint import Blueprint, Role
from ...laws.derived.effects import EFFECTS, effects_of
from ...numerics.arrays import lazy


class Fitted(Report):
    _request: dict[str, Any]

    @classmethod
    def _migrated(cls, fields: dict[str, Any], stored_format: int) -> dict[str, Any]:
        if stored_format == 1:
            return {**fields, "_request": request_from_format_1(fields["_request"])}
        return fields

    @lazy
    def _problem(self) -> Problem:
        return Problem.from_plain(self._request)

    @property
    def family(self) -> AnyFamily:
        """The family that was fitted."""
        return restored(self._request["family"])


def free_scale_note(problem: Problem) -> str | None:
    if is_hand_written(problem.family) and "scale" in problem.model.free:
        return (
            f"{problem.blueprint.name} is hand-written, so scipy's scale was estimated too and "
            "counts as a parameter. To fit its shapes alone, fix {'scale': 1}."
        )
    return None


def threshold_note(problem: Problem) -> str | None:
    if (name := problem.blueprint.threshold) in problem.model.free and problem.sample.exact.any():
        return (
            f"The likelihood can be unbounded as {name} nears the first failure, so the estimate "
            "meant is the best local maximum."
        )
    return None


def _whose_mean(blueprint: Blueprint, key: str) -> str | None:
    """The law of which a parameter is the mean, as words to append; None if there is none."""
    if blueprint[key].role is Role.MEAN:
        own = blueprint.given_mean and blueprint.given_mean[0] == key
        return "" if own else ", in the law before its construction"
    for first, second, _ in blueprint.parts:
        for place, (part, names) in (("first", first), ("second", second)):
            for old in (old for old, new in names.items() if new == key):
                if (whose := _whose_mean(part, old)) is not None:
                    return f", in the {place} part{whose}"
    return None


def _meaning(problem: Problem, key: str) -> str:
    subject, blueprint = f"exp(coefficient) on {key}", problem.blueprint
    if key in problem.effects:
        meaning = EFFECTS[key].meaning
        return f"{subject} is {'an' if meaning[0] in 'aeiou' else 'a'} {meaning}."
    domain, role = blueprint[key].domain, blueprint[key].role
    if role is Role.SCALE:
        return f"{subject} is a time ratio."
    if domain.lower == -float("inf"):
        return f"A coefficient on {key} adds to {key}."
    what = f"the odds of {key} within {domain}" if domain.bounded else key
    what += f" - {domain.lower:g}" * bool(domain.lower and not domain.bounded)
    if (whose := _whose_mean(blueprint, key)) is not None:
        meaning = "is a ratio of means" if what == key else f"multiplies {what}"
        return f"{subject} {meaning}{whose}."
    if blueprint.discrete and blueprint.dimension == 1:
        how = "the family its mean with lx.compose.by_mean, and regress mu"
        if blueprint.parts:
            how = "each part its mean with lx.compose.by_mean before you combine them"
        advice = f" That is not the mean. For rate ratios, or an exposure, give {how}."
        parts = (part.names.values() for pair in blueprint.parts for part in pair[:2])
        kin = next((names for names in parts if key in names), blueprint.names)
        has_mean = any(_whose_mean(blueprint, name) is not None for name in kin)
        return f"{subject} multiplies {what}." + advice * (not has_mean)
    effects = [repr(name) for name in effects_of(blueprint) if name != "odds"]
    return (
        f"{subject} multiplies {what}, which need not be a time or hazard ratio"
        + f"; for those, regress {' or '.join(effects)}" * bool(effects)
        + "."
    )


def setting_notes(problem: Problem) -> list[str]:
    """The rows of each kind, and what the coefficients mean."""
    sample, notes = problem.sample, []
    census = sample.census()
    if list(census) != ["exact"]:
        listed = ", ".join(f"{count:.10g} {kind}" for kind, count in census.items())
        notes.append(f"{'rows' if sample.dimension == 1 else 'lifetimes'}: {listed}")
    meanings = [_meaning(problem, key) for key in problem.designs]
    if problem.effects:
        meanings.append("The family's parameters describe the average subject.")
    return [*notes, *filter(None, [" ".join(meanings), free_scale_note(problem)])]
