"""What a fit and a posterior share: the request that they remember, and how they describe it."""

from typing import Any

from ...estimation.problem import Problem, request_from_format_1
from ...interop.families import AnyFamily, is_hand_written, restored
from ...interop.report import Report
from ...laws.derived.effects import EFFECTS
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


def _meaning(problem: Problem, key: str) -> str:
    if key in problem.effects:
        return (
            f"exp(coefficient) on {key} is {'an' if key == 'odds' else 'a'} {EFFECTS[key].meaning}."
        )
    if key == "scale":
        return "exp(coefficient) on scale is a time ratio."
    domain = problem.blueprint[key].domain
    if domain.lower == -float("inf"):
        return f"A coefficient on {key} adds to {key}."
    what = f"the odds of {key} within {domain}" if domain.bounded else key
    what += f" - {domain.lower:g}" * bool(domain.lower and not domain.bounded)
    return (
        f"exp(coefficient) on {key} multiplies {what}, which need not be a time or hazard ratio; "
        "for those, regress 'time' or 'hazard'."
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
