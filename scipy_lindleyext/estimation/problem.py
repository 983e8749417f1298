"""A user's request, checked and held as plain values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..data.design import Design
from ..data.reader import (
    Data,
    Rows,
    is_names,
    look_up,
    read_rows,
    select,
    warn_of_flags,
    with_clusters,
)
from ..data.sample import Sample
from ..data.summaries import typical_time
from ..data.support import check_informative, check_support
from ..data.tables import Table
from ..data.validation import require_same_index
from ..interop.families import AnyFamily, blueprint_of, restored, stored
from ..laws.blueprint import Blueprint
from ..laws.derived.effects import effects_of, with_effects
from ..laws.joint.base import AnyLaw
from ..numerics.arrays import Array, Real, lazy, quiet
from .coordinates import Model, Regression
from .methods import check_method
from .search import limits
from .verdict.moment_formulas import uses_formula

Covariates: TypeAlias = Mapping[str, object]  # a formula, a matrix or a table for each key

_MOST_PARAMETERS = 1050  # a full design matrix and a family; a step's cost grows as the cube


@dataclass(frozen=True)
class Problem:
    """It pickles, so that a result can be refitted later or in another process.

    `sample`, `judged` and `labels` are those of the user's `Rows`.
    """

    family: AnyFamily
    sample: Sample
    method: str = "mle"
    fixed: Mapping[str, float] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    designs: Mapping[str, Design] = field(default_factory=dict)
    judged: Array | None = None
    labels: tuple[str, ...] | None = None

    @property
    def robust(self) -> bool:
        """Whether errors come from the sandwich, and weights are sampling weights."""
        return self.sample.cluster is not None

    @property
    def rows(self) -> Rows:
        return Rows(self.sample, self.judged, self.labels)

    @lazy
    def blueprint(self) -> Blueprint:
        """The family's own; the model's has a further parameter for each effect."""
        return blueprint_of(self.family, self.sample.dimension)

    @property
    def effects(self) -> list[str]:
        return [name for name in effects_of(self.blueprint) if name in self.designs]

    @property
    def offsets(self) -> dict[str, float]:
        """The coefficients that the model holds at 1. To the user they are no parameters."""
        return {f"{key}:{c}": 1.0 for key, design in self.designs.items() for c in design.offsets}

    @property
    def notes(self) -> list[str]:
        """Where the table may have been read otherwise than it was meant."""
        notes = [note for design in self.designs.values() for note in design.notes]
        entry = self.sample.entry
        if self.blueprint.lowest == 0 and entry is not None and (entry < 1).any():
            notes.append(
                "An entry of 0 means that a count was seen only because it exceeded 0, so the law "
                "is fitted without its zeros. If zeros could have been seen, leave out entry."
            )
        return list(dict.fromkeys(notes))

    @lazy
    def model(self) -> Model:
        regressions = {
            key: Regression([f"{key}:{c}" for c in design.columns], self.sample.designs[key][0])
            for key, design in self.designs.items()
        }
        blueprint = with_effects(self.blueprint, self.designs)
        fixed = {**self.fixed, **self.offsets}
        return Model(
            blueprint,
            self.method,
            fixed,
            self.start,
            regressions,
            time=typical_time(self.sample, blueprint),
        )

    @lazy
    def prepared(self) -> Sample:
        return prepared(self.model, self.sample)

    def plain(self) -> dict[str, Any]:
        settings = ("method", "fixed", "start", "judged", "labels")
        return {
            "family": stored(self.family),
            "sample": self.sample.plain(),
            "designs": {key: design.plain() for key, design in self.designs.items()},
            **{name: getattr(self, name) for name in settings},
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Problem":
        rebuilt = {
            "family": restored(plain["family"]),
            "sample": Sample(**plain["sample"]),
            "designs": {key: Design.from_plain(part) for key, part in plain["designs"].items()},
        }
        return cls(**{**plain, **rebuilt})

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_plain, (self.plain(),)

    def arguments(
        self, params: Mapping[str, Real], designs: Mapping[str, Array]
    ) -> dict[str, Real]:
        """The model's parameters, from a result's, at the rows of the given design matrices.

        A value may be an array that broadcasts with those rows.
        """
        params = {**params, **self.offsets}

        def link(key: str) -> Array:
            values = [params[name] for name in self.model.names_under(key)]
            if not any(isinstance(value, np.ndarray) for value in values):
                return designs[key] @ np.array(values)
            return np.vecdot(designs[key], np.stack(np.broadcast_arrays(*values), axis=-1))

        return {
            p.name: p.domain.from_free(link(p.name)) if p.name in designs else params[p.name]
            for p in self.model.blueprint.parameters
        }

    def law_of_rows(self, params: Mapping[str, float]) -> AnyLaw:
        """The law of the fitted rows. With covariates its parameters have the shape (1, rows)."""
        values = self.arguments(params, self.sample.designs)
        return self.model.blueprint.build(
            **{k: np.asarray(v, float)[()] for k, v in values.items()}
        )

    def with_family(self, family: AnyFamily) -> "Problem":
        """The same request of a limit's family."""
        model = limits.model_of(family, self.model, self.sample)
        assert model is not None
        fixed = {name: value for name, value in model.fixed.items() if name not in self.offsets}
        return replace(self, family=family, fixed=fixed, start={})  # type: ignore[arg-type]


def request_from_format_1(plain: Mapping[str, Any]) -> dict[str, Any]:
    """Format 1 held values, flags and univariate upper bounds, and called the designs terms."""
    request, old = dict(plain), plain["sample"]
    beyond = np.inf if old["upper"] is None else old["upper"][..., None]
    request["sample"] = {
        "lower": old["values"],
        "upper": np.where(old["observed"], old["values"], beyond),
        "weights": old["weights"],
        "entry": None if old["entry"] is None else old["entry"][..., None],
        "designs": old["designs"],
    }
    request["designs"] = request.pop("terms")
    return request


def check_values(label: str, values: Mapping[str, Any] | None, model: Model) -> dict[str, float]:
    checked = {}
    for name, value in (values or {}).items():
        if name not in model.domains:
            known = ", ".join(model.domains)
            raise ValueError(f"{label} names {name!r}, but {model.blueprint.name} has: {known}.")
        checked[name] = model.domains[name].checked(f"{label} {name}", value)
    return checked


def check_estimable(model: Model, sample: Sample, priors_suffice: bool = False) -> None:
    """Where `priors_suffice`, the data need not determine the parameters."""
    blueprint = model.blueprint
    for name in model.free:
        if model.domains[name].integer:
            raise ValueError(
                f"The integer {name} of {blueprint.name} must be fixed: fixed={{{name!r}: 2}} in "
                f"lx.fit, or f{name}=2 in the family's fit. FitResult.profile compares its values."
            )
    if not blueprint.valid({k: model.fixed.get(k, v) for k, v in blueprint.typical().items()}):
        assert blueprint.constraint is not None
        raise ValueError(f"The fixed values {model.fixed} break {blueprint.constraint[0]}.")
    if len(model.free) > _MOST_PARAMETERS:
        raise ValueError(
            f"The model has {len(model.free)} parameters and coefficients, and the limit is "
            f"{_MOST_PARAMETERS}. Regress fewer parameters, or merge the levels of a category."
        )
    if sample.size < len(model.free) and not priors_suffice:
        count = f"data has {sample.size:g} observation(s)"
        if sample.weights is not None:
            count = f"weights are frequencies, and add up to {sample.size:g} observation(s)"
        raise ValueError(
            f"{count}, fewer than the {len(model.free)} free parameters of {blueprint.name}."
        )
    if model.free and not priors_suffice:
        check_informative(sample, blueprint, len(model.free))
    check_method(model.method, blueprint, sample)


def check_rows(rows: Rows, model: Model, priors_suffice: bool = False) -> None:
    check_support(rows, model.blueprint, model.fixed)
    check_estimable(model, rows.sample, priors_suffice)
    if model.traits.logs:
        advice = f"The criterion of {model.method!r} is then infinite."
        rows.reject(rows.sample.lower[0] == 0, "data", "zero{}", advice)


def prepared(model: Model, sample: Sample) -> Sample:
    """The sample as the method needs it: some want a row for each observation."""
    if model.traits.ranks or uses_formula(model):
        return sample.expanded(f"The method {model.method!r}")
    return sample


def _respelt(values: Mapping[str, float], known: Collection[str]) -> Mapping[str, float]:
    """A term is named with formulaic's spaces and quotes, and a user may give them as typed."""

    def bare(name: str) -> str:
        return "".join(str(name).replace('"', "'").split())

    respelt = {}
    for name, value in values.items():
        alike = [] if name in known else [other for other in known if bare(other) == bare(name)]
        respelt[alike[0] if len(alike) == 1 and alike[0] not in values else name] = value
    return respelt


class Study:
    """The data arguments of `fit`, `posterior` and `compare`, read once for any family."""

    def __init__(
        self,
        data: Data,
        *,
        covariates: Covariates | None = None,
        frame: object = None,
        cluster: object = None,
        robust: bool = False,
        **arguments: ArrayLike | None,
    ) -> None:
        given = {"data": data, **arguments, "cluster": cluster}
        columns = {name: look_up(value, name, frame) for name, value in given.items()}
        named = any(isinstance(value, Table) for value in columns.values())
        if frame is not None and covariates is None and not named:
            raise ValueError(
                "frame is read only by formulas in covariates and for the names of columns, and "
                "none was given."
            )
        if not isinstance(robust, bool | np.bool_):
            raise TypeError("robust must be True or False; the rows' labels go in cluster=.")
        if not isinstance(covariates, Mapping | None):
            example = covariates if isinstance(covariates, str) or is_names(covariates) else "age"
            raise TypeError(
                "covariates must be a dict from a parameter or an effect to a formula, a table or "
                f"a matrix, as in covariates={{'time': {example!r}}}."
            )
        if (covariates or cluster is not None) and isinstance(data, stats.CensoredData):
            raise ValueError(
                "CensoredData does not keep the order of its rows, so it cannot be combined with "
                "covariates or cluster. Pass the lower ends as the data and the upper as upper=."
            )
        labels = columns.pop("cluster")
        self.rows, self.frame = read_rows(least=0.0, **columns), frame
        if columns.get("event") is None and columns.get("upper") is None:
            warn_of_flags(self.rows)
        if labels is not None:
            self.rows = with_clusters(self.rows, labels)
        if robust or labels is not None:
            self.rows = replace(self.rows, sample=self.rows.sample.as_sampled())
        self.covariates = dict(covariates or {})
        sources = {f"the covariates for {key}": source for key, source in self.covariates.items()}
        require_same_index({**given, "frame": frame, **sources})
        for key, source in self.covariates.items():
            if is_names(source) and len(source) != len(self.rows):
                self.covariates[key] = select(source, f"covariates[{key!r}]", frame)
        self._designs: dict[tuple[str, bool], tuple[Design, Array]] = {}

    def _design(self, key: str, blueprint: Blueprint) -> tuple[Design, Array]:
        effects = effects_of(blueprint)
        known = [*(p.name for p in blueprint.parameters if not p.domain.integer), *effects]
        if key not in known:
            why = " A time ratio would move a law off its support." * (key == "time")
            raise ValueError(
                f"covariates names {key!r}, but {blueprint.name} can regress: {', '.join(known)}."
                + why
            )
        kind = key, key in effects
        if kind not in self._designs:
            self._designs[kind] = Design.learn(
                key,
                self.covariates[key],
                self.frame,
                rows=len(self.rows),
                judged=self.rows.judged,
                centred_on=self.rows.sample if key in effects else None,
            )
        return self._designs[kind]

    @quiet
    def pose(
        self,
        family: AnyFamily,
        *,
        method: str = "mle",
        fixed: Mapping[str, float] | None = None,
        start: Mapping[str, float] | None = None,
        priors_suffice: bool = False,
    ) -> Problem:
        rows = self.rows
        blueprint = blueprint_of(family, rows.sample.dimension)
        learnt = {key: self._design(key, blueprint) for key in self.covariates}
        problem = Problem(
            family,
            replace(rows.sample, designs={key: pair[1][None] for key, pair in learnt.items()}),
            str(method).lower(),
            designs={key: pair[0] for key, pair in learnt.items()},
            judged=rows.judged,
            labels=rows.labels,
        )
        fixed, start = (_respelt(values or {}, problem.model.domains) for values in (fixed, start))
        if held := [name for name in (*fixed, *start) if name in problem.offsets]:
            raise ValueError(f"{held[0]} is an offset: its coefficient is 1. Write the bare term.")
        fixed = check_values("fixed", fixed, problem.model)
        start = check_values("start", start, problem.model)
        start = {name: value for name, value in start.items() if name not in fixed}
        problem = replace(problem, fixed=fixed, start=start) if fixed or start else problem
        check_rows(problem.rows, problem.model, priors_suffice)
        if problem.robust and not problem.model.traits.likelihood:
            raise ValueError(
                f"robust and cluster need a fit by likelihood, and method={method!r} has no such "
                "sandwich. Use method='mle'."
            )
        return problem
