"""The law of an `rv_continuous`, from the `_pdf`-style hooks that its class defines.

scipy's public methods are passed over: they check arguments at length, search for a median in
every `logsf`, and integrate or invert one element at a time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ..laws.baselines.integrated import MASS_TOLERANCE, Formulas, IntegratedLaw
from ..laws.law import LOG_UNDERFLOW
from ..laws.points import balanced, from_logit
from ..numerics.arrays import Array, Real, Rng, Shape, any_true, lazy, quiet
from ..numerics.logspace import log1mexp
from .scipy_private import defines
from .silence import silenced

_LOG_BODY = math.log(1e-4)  # a tail taken as a difference from 1 has twelve digits down to here
_IMAGINARY_STEP = 1e-12
_MOST_FAILURES = 64  # that one evaluation narrows down, so that its cost stays bounded
_SLOW_TAILS = ("geninvgauss", "ncx2")  # a scalar quadrature, and a series of unbounded length


def _isolating_failures(function: Callable[..., Array], columns: Sequence[Array]) -> Array:
    """`function(*columns)`, with NaN for the elements at which it raises."""
    result = np.full(len(columns[0]), np.nan)
    pending, failures = [np.arange(len(result))], 0
    while pending:
        chosen = pending.pop(0)
        try:
            result[chosen] = function(*(column[chosen] for column in columns))
        except Exception:
            failures += 1
            # Other parameters always get their own try: it is they that a search compares.
            shapes = np.array([column[chosen] for column in columns[1:]]).reshape(-1, len(chosen))
            varying = shapes[shapes.min(axis=1) < shapes.max(axis=1)]
            if len(varying):
                values = np.unique(varying[0])
                lower = varying[0] < values[len(values) // 2]
                pending += [chosen[lower], chosen[~lower]]
                failures -= 1
            elif len(chosen) > 1 and failures < _MOST_FAILURES:
                pending += np.array_split(chosen[np.argsort(columns[0][chosen])], 2)
    return result


class Hooks:
    """A family's formulas. `typical` holds ordinary shapes, at which they are put to the test."""

    def __init__(
        self, family: stats.rv_continuous, typical: Sequence[float], scipy_name: str | None
    ) -> None:
        self.family: Any = family  # whose hooks take arrays, whatever their stubs say
        self.typical, self.scipy_name = typical, scipy_name
        self.has_density = defines(family, "_pdf", "_logpdf")
        has_tails = defines(family, "_cdf", "_logcdf", "_sf", "_logsf")
        self.has_tails = has_tails and scipy_name not in _SLOW_TAILS
        self.formulas = Formulas(
            self.log_pdf, self.log_tails if self.has_tails else None, lambda: self._floors
        )

    def _evaluate(
        self, function: Callable[..., Array], ends: tuple[float, float], x: Real, *shapes: Real
    ) -> Array:
        """Call `function` as scipy would: on flat arrays, valid shapes and x inside the support."""
        x, *full = np.broadcast_arrays(x, *shapes)
        with silenced(), np.errstate(all="ignore"):
            valid = np.asarray(self.family._argcheck(*full), bool)
            for shape in shapes:
                valid = valid & np.isfinite(shape)
            low, high = self.family._get_support(*full)
            result = np.where(valid & (x <= low), ends[0], np.nan)
            result = np.where(valid & (x >= high), ends[1], result)
            inside = valid & (x > low) & (x < high)
            if inside.any():
                columns = [array[inside] for array in (x, *full)]
                try:
                    result[inside] = function(*columns)
                except Exception:
                    result[inside] = _isolating_failures(function, columns)
        return result

    def _log_tail(self, name: str, other: str, x: Array, *shapes: Array) -> Array:
        if defines(self.family, f"_log{name}"):
            return getattr(self.family, f"_log{name}")(x, *shapes)
        if defines(self.family, f"_{name}"):
            return np.log(np.clip(getattr(self.family, f"_{name}")(x, *shapes), 0, 1))
        return log1mexp(self._log_tail(other, name, x, *shapes))

    def log_tails(self, x: Real, *shapes: Real) -> Array:
        log_cdf = self._evaluate(
            lambda *a: self._log_tail("cdf", "sf", *a), (-np.inf, 0), x, *shapes
        )
        if not defines(self.family, "_sf", "_logsf"):
            return np.stack([log_cdf, log1mexp(log_cdf)])
        log_sf = self._evaluate(
            lambda *a: self._log_tail("sf", "cdf", *a), (0, -np.inf), x, *shapes
        )
        return np.stack([log_cdf, log_sf])

    def _by_complex_step(self, x: Array, *shapes: Array) -> Array:
        """The derivative of a formula with no difference taken, so it is right where F is near 1.

        Squire and Trapp (1998), SIAM Review 40, 110–112.
        """
        name, sign = ("_cdf", 1) if defines(self.family, "_cdf") else ("_sf", -1)
        rise = sign * getattr(self.family, name)(x * complex(1, _IMAGINARY_STEP), *shapes).imag
        return np.log(np.maximum(rise, 0) / _IMAGINARY_STEP) - np.log(x)

    def _by_differences(self, x: Array, *shapes: Array) -> Array:
        """From the slope of the logit against log x, which is gentle in both tails."""
        step = 1e-3
        level = balanced(*self.log_tails(x * np.exp(step * np.arange(-2, 3)[:, None]), *shapes))
        slope = np.array([1, -8, 0, 8, -1]) @ level.logit / (12 * step)
        log_pdf = np.log(slope / x) + level.log_cdf[2] + level.log_sf[2]
        return np.where(np.isnan(log_pdf) & ~np.isnan(level.logit[2]), -np.inf, log_pdf)

    @lazy
    def _log_pdf(self) -> Callable[..., Array]:
        if self.has_density:
            return self.family._logpdf
        if defines(self.family, "_cdf", "_sf"):
            x = np.geomspace(1e-12, 1e12, 241)
            body = x[self.log_tails(x, *self.typical).min(axis=0) > -5]
            exact, rough = (
                self._evaluate(method, (-np.inf, -np.inf), body, *self.typical)
                for method in (self._by_complex_step, self._by_differences)
            )
            if len(body) and np.all(np.abs(exact - rough) < 1e-6):
                return self._by_complex_step
        return self._by_differences

    def log_pdf(self, x: Real, *shapes: Real) -> Array:
        return self._evaluate(self._log_pdf, (-np.inf, -np.inf), x, *shapes)

    @lazy
    def _floors(self) -> Sequence[float]:
        """A formula that cancels does so for any shapes, and shows it beside the quadrature."""
        costly = self.scipy_name == "studentized_range"  # each density is a double integral
        if costly or self._log_pdf == self._by_differences:
            return LOG_UNDERFLOW, LOG_UNDERFLOW
        law = IntegratedLaw(Formulas(self.log_pdf), self.typical)
        logits = np.outer([-1, 1], [15, 30, 60])
        x = law.quantile(from_logit(logits))
        point, given = law.at(x), self.log_tails(x.value, *self.typical)
        gaps = given[0, 0] - point.log_cdf[0], given[1, 1] - point.log_sf[1]
        return [LOG_UNDERFLOW if np.all(np.abs(gap) < 1e-11) else _LOG_BODY for gap in gaps]

    @quiet
    def check(self) -> None:
        """Refuse a class that cannot work, since a search would take its errors for bad shapes."""
        family, name = self.family, self.family.name
        if not (self.has_density or self.has_tails):
            raise TypeError(f"The class of {name} must define _pdf or _cdf, and it has neither.")
        x, *shapes = (np.array(a) for a in np.broadcast_arrays([0.5, 1.0, 2.0], *self.typical))
        with silenced():
            if not np.all(family._argcheck(*shapes)):
                return
            for method in ("_pdf", "_logpdf", "_cdf", "_logcdf", "_sf", "_logsf"):
                try:
                    if defines(family, method):
                        getattr(family, method)(x, *shapes)
                except Exception as error:
                    raise TypeError(
                        f"{method} of {name} must work on arrays, as NumPy's functions do, and "
                        f"take the family's shapes ({family.shapes or 'none'}). "
                        f"At x = {x.tolist()} it raised {error!r}."
                    ) from error
        if self.has_density:
            densities = IntegratedLaw(self.formulas, self.typical).densities
            mass = np.exp(densities.integrals(np.zeros(1), np.zeros(1, int), 32)).sum()
            if mass > 0 and abs(mass - 1) > MASS_TOLERANCE:
                where = f" at {family.shapes} = {', '.join(f'{v:.6g}' for v in self.typical)}"
                raise ValueError(
                    f"The density of {name} integrates to {mass:.9g}, not 1"
                    f"{where if self.typical else ''}. Check its formula and its constant."
                )


@dataclass
class HookedLaw(IntegratedLaw):
    """Draws come from the family's own sampler, where it has one."""

    family: Any = None

    @property
    def support(self) -> tuple[Real, Real]:
        if self.family is None or not defines(self.family, "_get_support"):
            return super().support
        low, high = self.family._get_support(*map(np.asarray, self.shapes))
        return low * self.scale, high * self.scale

    @property
    def threshold(self) -> bool:
        moves = self.family is not None and defines(self.family, "_get_support")
        return moves and any_true(self.support[1] < np.inf)

    def sample(self, rng: Rng, size: Shape) -> Array:
        if self.family is None or not defines(self.family, "_rvs"):
            return super().sample(rng, size)
        return self.family.rvs(*self.shapes, size=size, random_state=rng) * self.scale
