"""A user's request, checked and held as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import stats

from ..data.design import Terms, check_rank, read_design
from ..data.sample import Sample
from ..data.validation import check_against, read_sample, reject, require_same_index
from ..interop.families import blueprint_of, restored, stored
from ..laws.blueprint import Blueprint
from ..numerics.arrays import Array, Real, lazy, quiet
from .coordinates import Model, Regression
from .methods import BY_RANK, check_method
from .point_estimates import uses_formula


@dataclass(frozen=True)
class Problem:
    """It pickles, so that a result can be refitted later or in another process."""

    family: Any
    sample: Sample
    method: str = "mle"
    fixed: Mapping[str, float] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    terms: Mapping[str, Terms] = field(default_factory=dict)

    @lazy
    def model(self) -> Model:
        return self.model_of(blueprint_of(self.family, self.sample.values.shape[2]))

    def model_of(self, blueprint: Blueprint) -> Model:
        regressions = {
            name: Regression(
                [f"{name}:{c}" for c in terms["columns"]], self.sample.designs[name][0]
            )
            for name, terms in self.terms.items()
        }
        return Model(blueprint, self.method, self.fixed, self.start, regressions)

    def plain(self) -> dict[str, Any]:
        settings = {name: getattr(self, name) for name in ("method", "fixed", "start", "terms")}
        return {"family": stored(self.family), "sample": self.sample.plain(), **settings}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Problem":
        rebuilt = {"family": restored(plain["family"]), "sample": Sample(**plain["sample"])}
        return cls(**{**plain, **rebuilt})

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_plain, (self.plain(),)

    def arguments(
        self, params: Mapping[str, float], designs: Mapping[str, Array]
    ) -> dict[str, Real]:
        """The family's parameters, from a result's, at the rows of the given design matrices."""
        values: dict[str, Real] = {}
        for p in self.model.blueprint.parameters:
            own = np.array([params[name] for name in self.model.names_under(p.name)])
            values[p.name] = (
                p.domain.from_free(designs[p.name] @ own) if p.name in designs else params[p.name]
            )
        return values


def check_values(label: str, values: Mapping[str, Any] | None, model: Model) -> dict[str, float]:
    checked = {}
    for name, value in (values or {}).items():
        if name not in model.domains:
            known = ", ".join(model.domains)
            raise ValueError(f"{label} names {name!r}, but {model.blueprint.name} has: {known}.")
        checked[name] = model.domains[name].checked(f"{label} {name}", value)
    return checked


def _add_covariates(problem: Problem, covariates: Any, frame: Any) -> Problem:
    blueprint, sample = problem.model.blueprint, problem.sample
    if not isinstance(covariates, Mapping):
        raise TypeError("covariates must map parameter names to matrices, DataFrames or formulas.")
    terms, designs = {}, {}
    for name, source in covariates.items():
        if name not in blueprint.names or blueprint[name].domain.integer:
            known = ", ".join(p.name for p in blueprint.parameters if not p.domain.integer)
            raise ValueError(
                f"covariates names {name!r}, but {blueprint.name} can regress: {known}."
            )
        terms[name], matrix = read_design(name, source, frame, sample.rows)
        designs[name] = matrix[None]
    return replace(problem, sample=replace(sample, designs=designs), terms=terms)


def check_estimable(model: Model, sample: Sample) -> None:
    blueprint = model.blueprint
    for name in model.free:
        if model.domains[name].integer:
            raise ValueError(
                f"The integer {name} of {blueprint.name} must be fixed, as in "
                f"fixed={{{name!r}: 2}} "
                f"or f{name}=2. FitResult.profile compares its values."
            )
    if not model.free:
        raise ValueError("All parameters are fixed, so there is nothing to estimate.")
    if not blueprint.valid({k: model.fixed.get(k, v) for k, v in blueprint.typical().items()}):
        assert blueprint.constraint is not None
        raise ValueError(f"The fixed values {model.fixed} break {blueprint.constraint[0]}.")
    if sample.size < len(model.free):
        raise ValueError(
            f"data has {sample.size:g} observation(s), fewer than the {len(model.free)} free "
            f"parameters of {blueprint.name}."
        )
    check_method(model.method, blueprint, sample)
    if model.method in ("ad", "mps"):
        advice = f"The criterion of {model.method!r} is then infinite."
        reject(sample.values[0] == 0, "data", "zero{}", advice)


def prepared(model: Model, sample: Sample) -> Sample:
    """The sample as the method needs it: without weightless rows, or without weights."""
    if model.method in BY_RANK or uses_formula(model):
        return sample.expanded(f"The method {model.method!r}")
    if sample.weights is None or sample.weights.all():
        return sample
    return sample.take(np.flatnonzero(sample.weights[0])[None])


@quiet
def pose(
    family: Any,
    data: Any,
    *,
    method: str = "mle",
    event: Any = None,
    entry: Any = None,
    weights: Any = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    covariates: Mapping[str, Any] | None = None,
    frame: Any = None,
) -> Problem:
    problem = Problem(family, read_sample(data, event, entry, weights), str(method).lower())
    if covariates is not None:
        if isinstance(data, stats.CensoredData):
            raise ValueError(
                "CensoredData does not keep the order of its rows; use event= with covariates."
            )
        problem = _add_covariates(problem, covariates, frame)
        sources = {f"the covariates for {name}": source for name, source in covariates.items()}
        others = {"data": data, "event": event, "entry": entry, "weights": weights, "frame": frame}
        require_same_index(others | sources)
    elif frame is not None:
        raise ValueError("frame is read only by formulas in covariates, and none was given.")
    fixed, start = (
        check_values("fixed", fixed, problem.model),
        check_values("start", start, problem.model),
    )
    problem = replace(
        problem, fixed=fixed, start={k: v for k, v in start.items() if k not in fixed}
    )
    check_against(problem.sample, problem.model.blueprint, fixed)
    check_estimable(problem.model, problem.sample)
    problem = replace(problem, sample=prepared(problem.model, problem.sample))
    for name, terms in problem.terms.items():
        check_rank(name, terms["columns"], problem.sample.designs[name][0])
    return problem
