"""The law of a sum of independent binomial counts, by inverting its characteristic function."""

import numpy as np
from scipy import fft

from .arrays import Array

MOST_TERMS = 128  # pooling into so many leaves the mean exact, and the variance good to about 1e-4
_NEGLIGIBLE = 40.0  # minus the log of a probability that rounding hides beside 1


def _pooled(chances: Array, trials: Array) -> tuple[Array, Array]:
    """Fewer binomials for each line, each joining those with nearly one chance at their mean."""
    low, high = chances.min(axis=1, keepdims=True), chances.max(axis=1, keepdims=True)
    bins = ((chances - low) * ((MOST_TERMS - 1) / np.maximum(high - low, 1e-300))).astype(int)
    bins += MOST_TERMS * np.arange(len(bins))[:, None]
    pooled, expected = (
        np.bincount(bins.ravel(), part.ravel(), len(bins) * MOST_TERMS).reshape(-1, MOST_TERMS)
        for part in np.broadcast_arrays(trials, trials * chances)
    )
    return np.minimum(expected / np.maximum(pooled, 1), 1), pooled


def reach(variance: Array | float) -> Array:
    """How far from its mean such a sum can lie, by Bernstein's inequality."""
    return _NEGLIGIBLE / 3 + np.sqrt((_NEGLIGIBLE / 3) ** 2 + 2 * _NEGLIGIBLE * variance)


def sum_of_binomials(chances: Array, trials: Array) -> tuple[Array, Array]:
    """For each line of `chances`, consecutive counts and their probabilities, good to 1e-13."""
    total = int(trials.sum())
    if len(trials) > MOST_TERMS:
        chances, trials = _pooled(chances, trials)
    mean, variance = np.vecdot(chances, trials), np.vecdot(chances * (1 - chances), trials)
    length = min(2 * int(reach(variance.max())) + 3, total + 1)
    first = np.clip(mean.astype(int) - length // 2, 0, total + 1 - length)[:, None]
    angles = 2 * np.pi * fft.rfftfreq(length)
    # The modulus is at most exp(−variance (1 − cos t)), so a wide law needs few frequencies.
    angles = angles[variance.min() * (1 - np.cos(angles)) < _NEGLIGIBLE, None]
    p, fall = chances[:, None], 2 * np.sin(angles / 2) ** 2
    # The modulus and the phase of 1 − p + p exp(it), for each binomial's single trial.
    log_moduli = np.log1p(np.maximum(-2 * p * (1 - p) * fall, 1e-16 - 1)) / 2
    phases = np.arctan2(p * np.sin(angles), 1 - p * fall)
    log_modulus, phase = (np.vecdot(part, trials[..., None, :]) for part in (log_moduli, phases))
    spectrum = np.exp(log_modulus - 1j * (phase - first * angles[:, 0]))
    return first + np.arange(length), np.maximum(fft.irfft(spectrum, length), 0.0)
