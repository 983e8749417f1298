"""Each row's log-likelihood, from the public methods of a fitted law."""

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)
_CANCELS = 1e6  # beyond this cumulative hazard, a difference of two keeps too few digits


def law_at(result, frame):
    return result.predict(frame) if any(":" in name for name in result.params) else result.dist


def _log_difference(larger, smaller):
    return larger + np.log(-np.expm1(smaller - larger))


def _accumulated_hazard(law, start, end):
    """By quadrature in log time, in which nothing cancels."""
    half = np.log(end / start) / 2
    times = start * np.exp(half * (1 + _NODES[:, None]))
    return half * (_WEIGHTS @ (law.hazard(times) * times))


def _single(law, rows):
    # For counts, a lower end of 0 with a finite upper end includes 0.
    from_zero = rows.discrete & (rows.lower == 0) & np.isfinite(rows.upper)
    lower, upper = np.where(from_zero, -1, rows.lower), rows.upper
    entry = np.nan_to_num(rows.entry, nan=-1)
    early = _log_difference(law.logcdf(upper), law.logcdf(lower))
    late = _log_difference(law.logsf(lower), law.logsf(upper))
    density = (law.logpmf if rows.discrete else law.logpdf)(upper)
    mass = np.where(np.isinf(upper), law.logsf(lower), np.where(law.cdf(upper) < 0.5, early, late))
    survived = law.logsf(entry)
    terms = np.where(rows.exact, density, mass) - survived
    if rows.discrete or (survived > -_CANCELS).all():
        return np.where(survived > -(_CANCELS**2), terms, np.nan)
    failed = np.log(-np.expm1(-_accumulated_hazard(law, lower, upper)))
    last = np.where(rows.exact, np.log(law.hazard(upper)), np.where(np.isinf(upper), 0, failed))
    return np.where(survived > -_CANCELS, terms, last - _accumulated_hazard(law, entry, lower))


def _log_rectangle(law, lower, upper):
    corners = np.array([lower, [lower[0], upper[1]], [upper[0], lower[1]], upper])
    logs = np.where(np.isinf(corners).any(axis=1), -np.inf, law.logsf(corners))
    share = np.exp(logs - logs[0]) @ [1, -1, -1, 1]
    return logs[0] + np.log(share) if share > 1 / _CANCELS else np.nan


def _pair(law, lower, upper, entry, discrete):
    exact = lower == upper
    if exact.all():
        term = law.logpmf(upper) if discrete else law.logpdf(upper)
    elif discrete or not exact.any():
        term = _log_rectangle(law, lower - exact, upper)
    else:
        seen, other = np.argmax(exact), np.argmin(exact)
        given = law.conditional(int(other), upper[seen])
        beyond = given.logsf(upper[other]) if np.isfinite(upper[other]) else -np.inf
        mass = _log_difference(given.logsf(lower[other]), beyond)
        term = law.marginal(int(seen)).logpdf(upper[seen]) + mass
    survived = law.logsf(np.nan_to_num(entry)) if not np.isnan(entry).all() else 0
    return term - survived if survived > -_CANCELS else np.nan


@np.errstate(all="ignore")
def row_terms(result, rows):
    """Unweighted, and conditional on entry. A term is NaN where this way of finding it cancels."""
    law = law_at(result, rows.frame)
    if rows.lower.ndim == 1:
        return _single(law, rows)
    laws = law if isinstance(law, list) else [law] * len(rows)
    ends = zip(laws, rows.lower, rows.upper, rows.entry)
    return np.array([_pair(*row, rows.discrete) for row in ends], float)
