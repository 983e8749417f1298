"""Joint distributions with their parameters fixed."""

from __future__ import annotations  # so that help() shows ArrayLike, and not all it stands for

import itertools
import numbers
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Self, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from ..interop.families import Family
from ..interop.pickling import Recipe, Seeded
from ..interop.scipy_private import check_random_state
from ..laws.blueprint import Blueprint
from ..laws.discrete import DiscreteLaw
from ..laws.joint.base import Joint
from ..laws.joint.basu_dhar import BasuDhar
from ..laws.joint.compound import CompoundPair
from ..laws.joint.copulas import CopulaPair
from ..laws.joint.pair import Pair
from ..laws.joint.shock import CappedShock, CommonShock
from ..laws.law import Law, limit_at_origin
from ..laws.points import LOWER, NEVER, UPPER, Argument, Side, from_probability
from ..numerics.arrays import BLOCK, Array, Real, Rng, as_floats, blockwise, lazy, on_subset, quiet
from ..univariate.bound import QUADRATURE_BLOCK
from ..univariate.frozen import FrozenContinuous, FrozenDiscrete
from .parts import conditional_part, part

Seed: TypeAlias = int | np.integer | Rng | None
Size: TypeAlias = int | np.integer | Sequence[int] | None
# The law of one lifetime, and the same for an array of conditions.
Part = TypeVar("Part", bound=FrozenContinuous[np.float64] | FrozenDiscrete[np.float64])
Parts = TypeVar("Parts", bound=FrozenContinuous[Any] | FrozenDiscrete[Any])


class FrozenDensity(Seeded, Generic[Part]):
    """The evaluation methods. Components lie on the last axis of every point."""

    _lowest: int | None = None
    _origin: tuple[Family, dict[str, float]] | None = None  # None for a part of another

    def __init__(self, law: Joint, name: str, recipe: Recipe, seed: Seed = None) -> None:
        self._law, self._name, self._recipe = law, name, recipe
        self.random_state = seed
        self.dim: int = law.dimension

    def __repr__(self) -> str:
        return self._name

    def _map(self, kernel: Callable[..., Array], x: ArrayLike, name: str = "x") -> Array:
        points = as_floats(x)
        if points.shape[-1:] != (self.dim,):
            raise ValueError(
                f"{name} must have {self.dim} components on its last axis, "
                f"but its shape is {points.shape}."
            )

        def on_block(*columns: Array) -> Array:
            missing = np.isnan(np.broadcast_arrays(*columns)).any(axis=0)
            return np.where(missing, np.nan, kernel(*(np.where(missing, 1.0, c) for c in columns)))

        return blockwise(on_block, *np.moveaxis(points, -1, 0), block=BLOCK // 4)[()]

    @quiet
    def _log_density(self, x: ArrayLike) -> Array:
        def log_density(site: Sequence[Argument]) -> Array:
            return self._law.log_likelihood(site, (True,) * self.dim)

        def on_axes(*columns: Array) -> Array:
            def moved_in(tiny: Argument) -> Array:
                return log_density([Argument(c).replaced(c == 0, tiny) for c in columns])

            return limit_at_origin(moved_in)

        def kernel(*columns: Array) -> Array:
            points = np.array(columns)
            possible = (points >= (self._lowest or 0)) & (points < np.inf)
            if self._lowest is not None:
                possible &= points == np.floor(points)
            inside = possible.all(axis=0)
            value = log_density([Argument(c) for c in np.where(inside & (points > 0), points, 1.0)])
            value = on_subset(value, inside & (points == 0).any(axis=0), on_axes, *columns)
            return np.where(inside, value, -np.inf)

        return self._map(kernel, x)

    def _time(self, x: Real) -> Argument:
        """As in a margin, an infinite time still falls short of a life that never ends."""
        time = Argument(np.maximum(x, 0))
        endless = time.value == np.inf
        return time.replaced(endless, NEVER) if endless.any() and self._law.defective else time

    @quiet
    def _log_probability(self, x: ArrayLike, side: Side) -> Array:
        def kernel(*columns: Array) -> Array:
            return self._law.log_probability([self._time(c) for c in columns], side)

        return self._map(kernel, x)

    def logcdf(self, x: ArrayLike) -> Array:
        """The log of `cdf`."""
        return self._log_probability(x, LOWER)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        """The probability that every component is at most its x."""
        return np.exp(self.logcdf(x))

    def logsf(self, x: ArrayLike) -> Array:
        """The log of `sf`."""
        return self._log_probability(x, UPPER)

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        """The probability that every component exceeds its x. It is not 1 − cdf."""
        return np.exp(self.logsf(x))

    @quiet
    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Exact draws, of shape ``(*size, components)``. Tied components are exactly equal."""
        rng = self.random_state if random_state is None else check_random_state(random_state)
        draws = np.empty((*np.atleast_1d(() if size is None else size).tolist(), self.dim))
        rows = draws.reshape(-1, self.dim)
        for start in range(0, len(rows), BLOCK):
            block = rows[start : start + BLOCK]
            block.T[:] = self._law.sample(rng, (len(block),))
        return draws if self._lowest is None else draws.astype(np.int64)

    def _index(self, i: object) -> int:
        if (
            isinstance(i, bool)
            or not isinstance(i, numbers.Integral)
            or not -self.dim <= int(i) < self.dim
        ):
            raise ValueError(
                f"A component's index must be an integer from 0 to {self.dim - 1}, not {i!r}."
            )
        return int(i) % self.dim

    def _call(self, method: str, *args: object) -> tuple[str, Recipe]:
        """The name and the recipe of what one of this object's methods returns."""
        name = f"{self._name}.{method}({', '.join(map(str, args))})"
        return name, Recipe(operator.methodcaller(method, *args), self)

    def _part(self, law: Law | DiscreteLaw, method: str, *args: object) -> Part:
        name, recipe = self._call(method, *args)
        blueprint = Blueprint(name, (), lambda: law, lowest=self._lowest)
        return cast(Part, part(blueprint, recipe, self.random_state)())

    @overload
    def marginal(self, i: int | np.integer) -> Part: ...

    @overload
    def marginal(self, i: Sequence[int] | Array) -> Self: ...

    @quiet
    def marginal(self, i: int | np.integer | Sequence[int] | Array) -> Part | Self:
        """The law of one component, a frozen scipy distribution, or the joint law of several."""
        indexes = [self._index(j) for j in (i if isinstance(i, Sequence | np.ndarray) else [i])]
        if len(set(indexes)) < max(len(indexes), 1):
            raise ValueError(f"marginal needs distinct indexes, at least one, not {i!r}.")
        if len(indexes) == 1:
            return self._part(self._law.marginal(indexes[0]), "marginal", indexes[0])
        return type(self)(
            self._law.select(indexes), *self._call("marginal", indexes), self.random_state
        )


class FrozenJoint(FrozenDensity[Part], Generic[Part, Parts]):
    """Moments, parts and the dependence measures that every joint law has."""

    def _pair(self) -> Joint:
        if self.dim != 2:
            raise ValueError(
                f"This is a measure of a pair, not of {self.dim} components; use marginal([i, j])."
            )
        return self._law

    def mean(self) -> Array:
        """The mean of each component."""
        return np.array([self.marginal(i).mean() for i in range(self.dim)])

    def var(self) -> Array:
        """The variance of each component."""
        return np.array([self.marginal(i).var() for i in range(self.dim)])

    @lazy
    @quiet
    def _covariances(self) -> Array:
        """Kept, since each may cost a double integral."""
        matrix = np.diag(self.var())
        for i, j in itertools.combinations(range(self.dim), 2):
            matrix[i, j] = matrix[j, i] = self._law.select([i, j]).covariance()
        return matrix

    def cov(self) -> Array:
        """The covariance matrix."""
        return self._covariances.copy()

    @quiet
    def corr(self) -> Array:
        """Pearson's correlations; NaN where a variance is not a finite, positive double."""
        matrix = self.cov()
        spread = np.where(np.isinf(np.diag(matrix)), np.nan, np.sqrt(np.diag(matrix)))
        return np.where(
            np.eye(self.dim) * np.isfinite(spread), 1.0, matrix / spread / spread[:, None]
        )

    @quiet
    def moment(self, orders: Sequence[int]) -> float:
        """E X₁^r₁ X₂^r₂ ⋯, for one whole number r to each component."""
        powers = as_floats(orders)
        if powers.shape != (self.dim,) or not np.all((powers >= 0) & (powers % 1 == 0)):
            raise ValueError(f"orders must be {self.dim} whole numbers, not {orders!r}.")
        return float(np.squeeze(self._law.product_moment(powers.astype(int).tolist())))

    @overload
    def conditional(self, i: int, given: float) -> Part: ...

    @overload
    def conditional(self, i: int, given: ArrayLike) -> Parts: ...

    @quiet
    def conditional(self, i: int, given: ArrayLike) -> Part | Parts:
        """The law of component i given the other's value, as a frozen scipy distribution.

        For a pair, `given` broadcasts like a parameter. With more components it lists the values of
        all the others. A law with ties has an atom at `given`: ``cdf``, ``ppf``, ``rvs`` and the
        moments include it, and ``pdf`` at exactly that point is its probability.
        """
        i, values = self._index(i), as_floats(given)
        usable = (values > 0) & (values < np.inf) & ((values % 1 == 0) | (self._lowest is None))
        if not usable.all():
            raise ValueError(
                f"given must lie inside the support, not at {values[~usable].flat[0]}."
            )
        if self.dim == 2:
            name, recipe = f"{self._name}.conditional({i})", self._call("conditional", i, 1)[1]
            family = conditional_part(self._law, i, name, recipe, self.random_state, self._lowest)
            return cast(Parts, family(values))
        if values.shape != (self.dim - 1,):
            raise ValueError(f"given must hold the other {self.dim - 1} components, not {given!r}.")
        law = cast(CommonShock, self._law)  # which alone has more than two components
        return self._part(law.given_the_rest(i, values.tolist()), "conditional", i, values.tolist())

    def _bounds(self, bounds: Mapping[int, float], side: Side) -> dict[int, float]:
        """The bounds by index from 0, if they name some components and each can be met."""
        if not isinstance(bounds, Mapping):
            raise TypeError(f"bounds must be a dict such as {{1: 2.5}}, not {bounds!r}.")
        checked = {self._index(i): bound for i, bound in bounds.items()}
        if not 0 < len(checked) == len(bounds) < self.dim:
            raise ValueError(
                f"bounds must name some but not all components, once each, not {bounds}."
            )
        for i, bound in checked.items():
            if not isinstance(np.asarray(bound)[()], numbers.Real) or np.isnan(bound):
                raise ValueError(f"The bound of component {i} must be one number, not {bound!r}.")
            site = [Argument(np.array([np.inf if side is LOWER else 0.0]))] * self.dim
            site[i] = self._time(np.array([bound], float))
            if self._law.log_probability(site, side) == -np.inf:
                relation = "at most" if side is LOWER else "beyond"
                raise ValueError(
                    "bounds must leave a positive probability, "
                    f"but component {i} is never {relation} {bound}."
                )
        return {i: float(bound) for i, bound in checked.items()}

    def _given(self, bounds: Mapping[int, float], side: Side, method: str) -> Part:
        pair, bounds = self._pair(), self._bounds(bounds, side)
        [(j, bound)] = bounds.items()
        time = self._time(bound if self._lowest is None else np.floor(bound))
        certain = np.isinf(time.log)
        law = pair.marginal(1 - j) if certain else pair.given_orthant(1 - j, time, side)
        return self._part(law, method, bounds)

    @quiet
    def given_at_most(self, bounds: Mapping[int, float]) -> Part:
        """The law of one component, given that the other in ``{index: bound}`` is at most that.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> pair = lx.bivariate_gen_exponential(1, 2, 1, lam=0.5)
        >>> print(f"{pair.mean()[0]:.3f} {pair.given_at_most({1: 2.0}).mean():.3f}")
        3.000 2.204
        """
        return self._given(bounds, LOWER, "given_at_most")

    @quiet
    def given_beyond(self, bounds: Mapping[int, float]) -> Part:
        """The law of one component, given that the other in ``{index: bound}`` exceeds that.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> pair = lx.bivariate_marshall_olkin(1, 2, 3)
        >>> print(f"{pair.given_beyond({1: 2.0}).hazard([1.0, 3.0]).round(9)}")
        [1. 4.]
        """
        return self._given(bounds, UPPER, "given_beyond")

    @quiet
    def minimum(self) -> Part:
        """The law of the least component, the life of a series system."""
        return self._part(self._law.extreme(UPPER), "minimum")

    @quiet
    def maximum(self) -> Part:
        """The law of the greatest component, the life of a parallel system."""
        return self._part(self._law.extreme(LOWER), "maximum")

    @quiet
    def prob_tie(self) -> float:
        """The probability that some components are equal; for a pair, P(X₁ = X₂)."""
        return float(self._law.prob_tie())

    @quiet
    def prob_less(self) -> float:
        """P(X₁ < X₂)."""
        return float(self._pair().prob_less())

    @quiet
    def incidence(self, i: int, t: ArrayLike) -> Array:
        """The chance that component i fails first, alone, and by t: its cumulative incidence.

        Where the components are competing causes of failure, it is the share lost to that cause.
        A tie counts for neither.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> pair = lx.bivariate_marshall_olkin(1, 2, 3)
        >>> pair.incidence(1, [0.1, 1, float("inf")]).round(4)
        array([0.1504, 0.3325, 0.3333])
        """
        pair, i = self._pair(), self._index(i)

        def kernel(t: Array) -> Array:
            time = Argument(np.where(t > 0, t, 1.0)).replaced(t == np.inf, NEVER)
            return np.where(t > 0, pair.incidence(i, time), np.where(np.isnan(t), np.nan, 0.0))

        return blockwise(kernel, as_floats(t), block=QUADRATURE_BLOCK)[()]


class ContinuousDensity(FrozenDensity[FrozenContinuous[np.float64]]):
    """A continuous joint distribution that offers evaluation, draws and margins only."""

    def logpdf(self, x: ArrayLike) -> Array:
        """The log of `pdf`."""
        return self._log_density(x)

    @quiet
    def pdf(self, x: ArrayLike) -> Array:
        """The density. Where a law with ties has equal components, it counts their value once.

        So for a pair it is with respect to area off the diagonal, and to length in x₁ on it.
        """
        return np.exp(self.logpdf(x))


class FrozenContinuousJoint(
    ContinuousDensity, FrozenJoint[FrozenContinuous[np.float64], FrozenContinuous[Any]]
):
    """A continuous joint distribution."""

    _law: Pair

    if TYPE_CHECKING:

        def _pair(self) -> Pair: ...

    @quiet
    def copula(self, u: ArrayLike) -> Array:
        """The joint cdf at the margins' quantiles u."""
        law = self._law  # a margin with a cured share has no quantiles for its part of the copula
        law = law.copula.standard_pair() if isinstance(law, CopulaPair) else law

        def kernel(*columns: Array) -> Array:
            site = []
            for i, column in enumerate(columns):
                if np.any(outside := (column < 0) | (column > 1)):
                    raise ValueError(f"u must lie in [0, 1], not at {column[outside][0]}.")
                inside = (column > 0) & (column < 1)
                site.append(
                    law.marginal(i).quantile(from_probability(np.where(inside, column, 0.5)))
                )
                site[i] = site[i].replaced(~inside, Argument(np.where(column > 0, np.inf, 0.0)))
            return np.exp(law.log_probability(site, LOWER))

        return self._map(kernel, u, "u")

    @quiet
    def kendall_tau(self) -> float:
        """Kendall's τ. With cured shares, this and the other rank measures are the copula's."""
        return float(self._pair().kendall_tau())

    @quiet
    def spearman_rho(self) -> float:
        """Spearman's ρ."""
        return float(self._pair().spearman_rho())

    @quiet
    def blomqvist_beta(self) -> float:
        """Blomqvist's β, 4C(½, ½) − 1."""
        return float(self._pair().blomqvist_beta())

    @quiet
    def tail_dependence(self) -> tuple[float, float]:
        """The coefficients of lower and of upper tail dependence."""
        lower, upper = (float(self._pair().tail_dependence(side)) for side in Side)
        return lower, upper


class FrozenPowerSeriesPair(FrozenContinuousJoint):
    """The maximum, or minimum, of a random number N of common-shock pairs."""

    _law: CompoundPair

    @quiet
    def expected_count(self, x: ArrayLike) -> Array:
        """E(N | X = x), the mean number of pairs behind the one that was seen.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> pair = lx.bivariate_gen_exponential_poisson(1, 2, 1, lam=0.5, theta=3)
        >>> pair.expected_count([[0.1, 0.2], [20, 20]]).round(2)
        array([1., 4.])
        """

        def kernel(*columns: Array) -> Array:
            for column in columns:
                if np.any(outside := (column <= 0) | (column == np.inf)):
                    raise ValueError(f"x must lie inside the support, not at {column[outside][0]}.")
            return self._law.at([Argument(column) for column in columns]).expected_count()

        return self._map(kernel, x)


class FrozenShockMaximum(FrozenContinuousJoint):
    """Any number of components with a common shock."""

    _law: CommonShock

    @quiet
    def given_at_most(  # type: ignore[override]
        self, bounds: Mapping[int, float]
    ) -> FrozenContinuous[np.float64] | ContinuousDensity:
        """The law of the other components, given that those in ``{index: bound}`` are at most that.

        One remaining component gives a frozen scipy distribution. Several give an object with the
        evaluation methods, ``rvs`` and ``marginal``.
        """
        bounds = self._bounds(bounds, LOWER)
        rest = [power for i, power in enumerate(self._law.powers) if i not in bounds]
        base = self._law.base
        law = CappedShock(
            base, rest, self._law.shared, LOWER, base.at(Argument(min(bounds.values())))
        )
        if len(rest) == 1:
            return self._part(law.marginal(0), "given_at_most", bounds)
        return ContinuousDensity(law, *self._call("given_at_most", bounds), self.random_state)


class FrozenDiscreteJoint(FrozenJoint[FrozenDiscrete[np.float64], FrozenDiscrete[Any]]):
    """A joint distribution on {1, 2, …}²."""

    _law: BasuDhar
    _lowest = 1

    def logpmf(self, x: ArrayLike) -> Array:
        """The log of `pmf`."""
        return self._log_density(x)

    @quiet
    def pmf(self, x: ArrayLike) -> Array:
        """P(X₁ = x₁, X₂ = x₂)."""
        return np.exp(self.logpmf(x))

    @quiet
    def pgf(self, t: ArrayLike) -> Array:
        """E t₁^X₁ t₂^X₂. Where it diverges it is infinite, or NaN if its terms alternate."""
        return self._map(lambda *t: self._law.pgf([*np.log(np.abs(t))], [*np.sign(t)]), t, "t")

    @quiet
    def mgf(self, t: ArrayLike) -> Array:
        """E exp(t₁X₁ + t₂X₂), infinite where it diverges."""
        return self._map(lambda *t: self._law.pgf(t, (1.0, 1.0)), t, "t")
