"""What follows for any continuous pair from a few primitives."""

from collections.abc import Callable, Sequence

import numpy as np

from ...numerics.arrays import Array, Real, any_true
from ...numerics.quadrature import Nodes, Scaled, integrate
from ..expectations import expect, expect_up_to, log_moment
from ..law import Law
from ..points import (
    LOWER,
    UPPER,
    Argument,
    Level,
    Side,
    from_nodes,
    from_probability,
    oriented,
    within,
)
from . import boxes
from .base import PairPoint, PairPrimitives, Site
from .parts import Conditional, Extreme, GivenOrthant

_CANCELLED = 1e-3  # a difference smaller than this share of its terms has lost three digits


class Pair(PairPrimitives):
    """A continuous pair. A subclass gives `at` and `marginal`, and any closed forms it has.

    It is a dataclass whose fields hold its parameters, so that `log_box` can select elements.
    """

    def log_likelihood(self, x: Site, observed: Sequence[bool]) -> Array:
        point = self.at(x)
        if all(observed):
            return point.log_pdf()
        if not any(observed):
            return point.log_orthant(UPPER)
        i = list(observed).index(True)
        return point.margin(i).log_density - x[i].log + point.conditional(1 - i).log_sf

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        if all(exact):
            return self.log_likelihood(lower, exact)
        if not any(exact):
            return boxes.log_rectangle(self, lower, upper)
        i = list(exact).index(True)
        return boxes.log_segment(self, i, lower[i], lower[1 - i], upper[1 - i]) - lower[i].log

    def log_probability(self, x: Site, side: Side) -> Array:
        point = self.at(x)
        return boxes.with_ends(point.orthant(side).log_cdf, point, x, side)

    def log_only(self, i: int, x: Site, side: Side) -> Array:
        low = i if side is LOWER else 1 - i
        lower = boxes.placed(low, Argument(0.0), x[1 - low])
        return self.log_box(lower, boxes.placed(low, x[low], Argument(np.inf)), (False, False))

    def conditional(self, i: int, given: Argument) -> Law:
        return Conditional(self, i, given)

    def given_orthant(self, i: int, bound: Argument, side: Side) -> Law:
        return GivenOrthant(self, i, bound, side)

    def extreme(self, side: Side) -> Law:
        return Extreme(self, side)

    def tail_dependence(self, side: Side) -> Real:
        return 0.0

    def incidence(self, i: int, t: Argument) -> Array:
        def outlived(x: Argument) -> Scaled:
            return Scaled(self.at([x, x]).conditional(1 - i).log_sf)

        other = self.marginal(1 - i)
        ends = [Argument(end) for end in other.support if any_true((end > 0) & (end < np.inf))]
        cuts = [*ends, *other.kinks, self.anchor(1 - i).quantile(from_probability(0.5))]
        return expect_up_to(self.marginal(i), t, outlived, np.ndim(t.value), cuts).value

    def prob_tie(self) -> Real:
        if not self.ties:
            return 0.0
        anchor = self.anchor(0)
        return expect(
            anchor, lambda x: Scaled(self.at([x, x]).log_pdf() - anchor.log_pdf(x)), 0
        ).value

    def _has_product_moment(self, orders: Sequence[int]) -> bool:
        """Where the tails are tied together, both powers act on the same variable."""
        needed = [sum(orders)] * 2 if self.tail_dependence(UPPER) > 0 else orders
        return all(self.marginal(i).has_moment(order) for i, order in enumerate(needed))

    def product_moment(self, orders: Sequence[int]) -> Real:
        r, s = orders
        if not (r and s):
            return np.exp(log_moment(self.marginal(int(s > 0)), r + s, 0))
        if not self._has_product_moment(orders):
            return np.inf

        def weighted(function: Callable[[PairPoint], Scaled]) -> Array:
            area = self._integrate(lambda p, x: function(p).times(r * x[0].log + s * x[1].log))
            return r * s * area

        # Hoeffding's form vanishes in the lower tails too, so it settles sooner unless it cancels.
        independent = np.exp(sum(log_moment(self.marginal(i), orders[i], 0) for i in (0, 1)))
        value = independent + weighted(lambda point: point.excess())
        if value > _CANCELLED * independent:
            return value
        return weighted(lambda point: Scaled(point.log_orthant(UPPER)))

    def closed_covariance(self) -> Real:
        """The covariance where it is finite, or NaN if it needs a double integral."""
        return np.nan

    def covariance(self) -> Real:
        """Hoeffding's integral, which does not cancel as the product moment does."""
        if not all(self.marginal(i).has_moment(1) for i in (0, 1)):
            return np.nan
        if not self._has_product_moment((1, 1)):
            return np.inf
        if not np.isnan(closed := self.closed_covariance()):
            return closed
        return self._integrate(lambda point, x: point.excess().times(x[0].log + x[1].log))

    def spearman_rho(self) -> Real:
        return 12 * self._integrate(lambda point, x: point.excess().times(_log_margins(point)))

    def kendall_tau(self) -> Real:
        def integrand(point: PairPoint, x: Site) -> Scaled:
            both = point.conditional(0).log_cdf + point.conditional(1).log_cdf
            return Scaled(both + _log_margins(point))

        return 1 - 4 * self._integrate(integrand)

    def blomqvist_beta(self) -> Real:
        medians = [self.marginal(i).quantile(from_probability(0.5)) for i in (0, 1)]
        return 4 * self.at(medians).excess().value

    def _integrate(self, integrand: Callable[[PairPoint, Site], Scaled]) -> Array:
        """Integrate over log x₁ and log x₂, on each side of the diagonal if it holds a kink."""
        first, second = self.anchor(0), self.anchor(1)

        def piece(x1: Argument, level: Level) -> Scaled:
            x = [x1, second.quantile(level)]
            spacing = -first.at(x1).log_density - second.at(x[1]).log_density
            return integrand(self.at(x), x).times(spacing)

        def on_square(outer: Nodes, inner: Nodes) -> Scaled:
            x1, share = first.quantile(from_nodes(outer)), from_nodes(inner)
            if not self.ties:
                return piece(x1, share)
            cut = second.at(x1)
            return Scaled.total(
                [piece(x1, within(cut, s, share)).times(oriented(cut, s).log_cdf) for s in Side]
            )

        return integrate(on_square, 0, axes=2).value


def _log_margins(point: PairPoint) -> Array:
    return point.margin(0).log_density + point.margin(1).log_density
