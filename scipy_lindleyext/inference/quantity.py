"""A user's function of fitted laws, as a function of the parameters."""

import contextlib
import copy
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..estimation.coordinates import Model
from ..estimation.problem import Problem
from ..estimation.search.threshold import first_failure, has_free_threshold
from ..laws.law import Law
from ..numerics.arrays import Array, Shape, lazy
from .prediction import Predictor
from .results.residuals import margins

_LEAST_BATCH, _MOST_BATCH = 6, 256  # laws in one call; its inner arrays may be large
_FAR = 18.0  # a log or a logit that is extreme, and still leaves a share short of 1


def charted(problem: Problem) -> Model:
    """The model in whose coordinates intervals are found."""
    return below_the_failures(problem).for_searching()


def below_the_failures(problem: Problem) -> Model:
    """The model, with a threshold's domain ending at the first failure.

    Its logit then measures the gap to that failure, so that steps suit the data however far they
    lie from 0.
    """
    model = problem.model
    if not has_free_threshold(model):
        return model
    own = model.blueprint[str(model.blueprint.threshold)]
    below = replace(own.domain, upper=float(first_failure(problem.sample)[0]))
    parameters = (replace(p, domain=below) if p is own else p for p in model.blueprint.parameters)
    return replace(model, blueprint=replace(model.blueprint, parameters=tuple(parameters)))


def agree(first: ArrayLike, second: ArrayLike) -> bool:
    """Whether two ways of calling a quantity differ by rounding alone."""
    return np.allclose(first, second, rtol=1e-12, atol=0, equal_nan=True)


class _Watched:
    """Stands for a law, and notes what is asked of it."""

    def __init__(self, law: object, names: set[str]) -> None:
        self._watched, self._asked = law, names

    def __getattr__(self, name: str) -> Any:
        self._asked.add(name)
        return getattr(self._watched, name)


class Quantity:
    """`function` of one law for each problem, each at its own table of covariates.

    It is called with `estimates`: the free parameters of all the problems, end to end. Its value
    is flattened, and an element of that is called a component.
    """

    def __init__(
        self,
        function: Callable[..., ArrayLike],
        problems: Sequence[Problem],
        tables: Sequence[object],
        shape: Shape | None = None,
    ) -> None:
        self.function, self.tables, self.shape = function, tables, shape
        self.models = [charted(problem) for problem in problems]
        edges = np.cumsum([0, *(len(model.free) for model in self.models)])
        self.spans = [slice(*pair) for pair in itertools.pairwise(edges)]
        self.predictors = [Predictor(*pair) for pair in zip(problems, tables)]
        # Where a batch of parameters may put its axis, among the quantity's own.
        self.batch_axes = [0, -1]

    def of(self, problems: Sequence[Problem]) -> "Quantity":
        """The same function of other models' laws."""
        return Quantity(self.function, problems, self.tables, self.shape)

    @property
    def size(self) -> int:
        """The number of components, once it has been called."""
        assert self.shape is not None
        return math.prod(self.shape)

    def _named(self, estimates: Array) -> list[Mapping[str, Any]]:
        return [
            {**model.fixed, **dict(zip(model.free, estimates[span]))}
            for model, span in zip(self.models, self.spans)
        ]

    def _laws(self, estimates: Array) -> list[Any]:
        plain = estimates.tolist() if estimates.ndim == 1 else estimates
        return [law(params) for law, params in zip(self.predictors, self._named(plain))]

    def describe(self, estimates: Array) -> str:
        return " and ".join(
            f"{model.blueprint.name}({', '.join(f'{k}={params[k]:.6g}' for k in model.domains)})"
            for model, params in zip(self.models, self._named(estimates))
        )

    def __call__(self, estimates: Array) -> Array:
        """The values, flattened, at the free parameters of all the problems."""
        laws = self._laws(estimates)
        try:
            answer = self.function(*laws)
        except Exception as error:
            by_rows = "broadcast" in str(error) and any(t is not None for t in self.tables)
            raise ValueError(
                f"quantity raised {type(error).__name__} at {self.describe(estimates)}: {error}"
                + " To take each time in each row of at=, pass times[:, None]." * by_rows
            ) from error
        try:
            values = np.asarray(answer)
        except ValueError:  # a ragged list
            values = np.asarray(None)
        if values.dtype.kind not in "biuf" or not values.size:
            raise TypeError(
                f"quantity must return a real number or an array of them, not {answer!r}."
            )
        if self.shape is None:
            self.shape = values.shape
        if values.shape != self.shape:
            raise TypeError(
                f"quantity must keep one shape, but it had the shape {self.shape} and has "
                f"{values.shape} at {self.describe(estimates)}."
            )
        return values.astype(float).ravel()

    def _why_infinite(self, estimates: Array) -> str:
        """What in the laws' tails can make a quantity infinite, if anything."""
        for model, predictor, params in zip(self.models, self.predictors, self._named(estimates)):
            values = predictor.problem.arguments(params, predictor.designs)
            law = model.blueprint.build(**{k: np.asarray(v, float)[()] for k, v in values.items()})
            for margin in margins(law, model.blueprint.dimension):
                if isinstance(margin, Law) and np.any(margin.final_level.log_sf > -np.inf):
                    return (
                        " With a cured share p, the mean and the quantiles above 1 - p are "
                        "infinite: ask for sf or restricted_mean."
                    )
                if isinstance(margin, Law) and (order := np.min(margin.tail_index)) < np.inf:
                    return (
                        f" The tail is so heavy that moments exist only below the order {order:.3g}"
                        ": ask for a quantile, sf or restricted_mean."
                    )
        return ""

    def checked(self, estimates: Array, where: str, infinite: bool = False) -> Array:
        """The values, which must be numbers, and finite ones unless `infinite`."""
        values = self(estimates)
        bad = np.isnan(values) if infinite else ~np.isfinite(values)
        if bad.any():
            raise ValueError(
                f"{self.label(int(bad.argmax()))} is {values[bad][0]} at {where}, "
                f"{self.describe(estimates)}. An interval needs a finite value there; check the "
                "arguments that it gives the law, and that any moment it asks for exists."
                + self._why_infinite(estimates)
            )
        return values

    def _at_once(self, rows: Array) -> Array | None:
        """The values at all `rows` from one call, if the function happens to broadcast.

        Nothing promises that it does, so both ends of every batch are checked by ordinary calls.
        """
        while self.batch_axes and self.shape is not None and len(rows) >= _LEAST_BATCH:
            axis = self.batch_axes[0]
            spare = (1,) * len(self.shape) if axis == 0 else ()
            try:
                checks = self(rows[0]), self(rows[-1])
            except ValueError:
                return None
            with contextlib.suppress(Exception):
                answer = self.function(*self._laws(rows.T.reshape(-1, len(rows), *spare)))
                values = np.moveaxis(np.asarray(answer, float), axis, 0)
                if values.shape == (len(rows), *self.shape):
                    values = values.reshape(len(rows), -1)
                    if agree(values[[0, -1]], checks):
                        return values
            self.batch_axes.pop(0)
        return None

    def each(self, rows: Array, where: str) -> Iterator[Array | ValueError]:
        """For each row of estimates, its values, which may be infinite, or why it has none."""
        for start in range(0, len(rows), _MOST_BATCH):
            batch = rows[start : start + _MOST_BATCH]
            together = self._at_once(batch)
            for k, row in enumerate(batch):
                if together is not None and not math.isnan(together[k].max()):
                    yield together[k]
                    continue
                try:
                    yield self.checked(row, where, infinite=True)
                except ValueError as error:
                    yield error

    def broadcasts(self, rows: Array) -> bool:
        self(rows[0])
        return self._at_once(rows[:_MOST_BATCH]) is not None

    def reads_parameters(self, estimates: Array) -> bool:
        """Whether it looks at how a law is written, so that another family's cannot stand in."""
        names: set[str] = set()
        with contextlib.suppress(Exception):
            self.function(*(_Watched(law, names) for law in self._laws(estimates)))
        return bool(names & {"args", "kwds", "dist", "params", "fisher_information"})

    def parameters(self, estimates: Array) -> Array:
        """For each component, the place of the free parameter that it simply is, or else −1.

        It must equal that parameter at the estimates, and also far out on both sides.
        """
        values = self(estimates)
        places = np.full(len(values), -1)
        if np.isin(values, estimates).any():
            far = _FAR * np.linspace(1, 1.1, len(estimates))
            with contextlib.suppress(ValueError):
                same = [
                    self(own)[:, None] == own
                    for own in (estimates, self.estimates(far), self.estimates(-far))
                ]
                components, parameters = np.nonzero(np.all(same, axis=0))
                places[components] = parameters
        return places

    @lazy
    def rows(self) -> int:
        """How many rows the tables of covariates have."""
        return max((len(d) for p in self.predictors for d in p.designs.values()), default=1)

    def by_row(self, estimates: Array) -> Array:
        """The values when each row of the tables has its own line of `estimates`."""
        return np.asarray(self.function(*self._laws(estimates.T)), float).ravel()

    def row_of_components(self, first: Array, second: Array) -> Array | None:
        """The one row of the tables on which each component depends; None if there is no such.

        The rows get one of two sets of estimates at random, and each component must follow its row.
        """
        assert self.shape is not None
        chosen = np.random.default_rng(0).permutation(self.rows) % 2 == 1
        with contextlib.suppress(Exception):
            mixed = self.by_row(np.where(chosen[:, None], second, first))
            for axis in np.flatnonzero(np.equal(self.shape, self.rows)):
                rows = np.indices(self.shape)[axis].ravel()
                if agree(mixed, np.where(chosen[rows], self(second), self(first))):
                    return rows
        return None

    def axis_of_rows(self, estimates: Array) -> int | None:
        """The axis along which the value has an element for each row of the tables, in order."""
        assert self.shape is not None
        longer = copy.copy(self)
        longer.shape, longer.predictors = None, [copy.copy(p) for p in self.predictors]
        for predictor in longer.predictors:
            predictor.designs = {k: np.vstack([d, d[-1:]]) for k, d in predictor.designs.items()}
        axes = np.flatnonzero(np.equal(self.shape, self.rows)).tolist()
        # Such an axis gains an element when the tables gain a row.
        with contextlib.suppress(TypeError, ValueError):
            values, more = self(estimates), longer(estimates)
            for axis in axes:
                if longer.shape == tuple(n + (k == axis) for k, n in enumerate(self.shape)):
                    shortened = np.delete(more.reshape(longer.shape), -1, axis)
                    return axis if agree(shortened.ravel(), values) else None
        # A function that pairs the rows with times of its own cannot take another.
        rows = self.row_of_components(estimates, estimates * (1 - 1e-3))
        places = np.indices(self.shape).reshape(len(self.shape), self.size)
        return next(
            (axis for axis in axes if rows is not None and (places[axis] == rows).all()), None
        )

    def label(self, component: int) -> str:
        return "quantity" + label(component, self.shape or ())

    def estimates(self, points: Array) -> Array:
        parts = [model.estimates(points[..., span]) for model, span in zip(self.models, self.spans)]
        return np.concatenate(parts, axis=-1)

    @lazy
    def subspace(self) -> Array:
        """Orthonormal columns that span the coordinates on which the laws depend."""
        blocks = [np.empty((0, 0))]
        for model, predictor in zip(self.models, self.predictors):
            for name, slot in model.slots.items():
                if slot.basis is None:
                    blocks.append(np.eye(1))
                elif slot.size:
                    rows = np.atleast_2d(predictor.designs[name])[:, slot.free] @ slot.basis
                    blocks.append(linalg.orth(rows.T))
        return linalg.block_diag(*blocks)

    def principal_axes(self, covariance: Array) -> tuple[Array, Array]:
        """Unit directions, in rows, that are uncorrelated in the subspace; and their errors."""
        variances, axes = np.linalg.eigh(self.subspace.T @ covariance @ self.subspace)
        floor = 1e-15 * variances.max(axis=-1, keepdims=True, initial=0)
        return (self.subspace @ axes).swapaxes(-1, -2), np.sqrt(np.maximum(variances, floor))


class Parameters(Quantity):
    """Named parameters of one problem. They are read off directly, with no law."""

    def __init__(self, names: Sequence[str], problem: Problem) -> None:
        self.names, self.shape = names, (len(names),)
        self.models, self.predictors = [charted(problem)], []
        self.spans = [slice(0, len(problem.model.free))]

    def of(self, problems: Sequence[Problem]) -> "Parameters":
        return Parameters(self.names, *problems)

    def __call__(self, estimates: Array) -> Array:
        named = self._named(estimates)[0]
        return np.array([named[name] for name in self.names], float)

    def _at_once(self, rows: Array) -> Array:
        named = self._named(rows.T)[0]
        return np.column_stack([np.broadcast_to(named[name], len(rows)) for name in self.names])

    def checked(self, estimates: Array, where: str, infinite: bool = False) -> Array:
        return self(estimates)

    def reads_parameters(self, estimates: Array) -> bool:
        return True

    def label(self, component: int) -> str:
        return self.names[component]

    @lazy
    def subspace(self) -> Array:
        return np.eye(len(self.models[0].free))


def label(component: int, shape: Shape) -> str:
    """As ``[1, 0]``; empty for a scalar."""
    return str([int(i) for i in np.unravel_index(component, shape)]) if shape else ""
