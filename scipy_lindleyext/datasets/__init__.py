"""The data sets of the papers."""

from importlib import resources
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array

__all__ = ["Dataset", "carbon_fibres", "diving", "kidney", "uefa"]


class Dataset(NamedTuple):
    """Observations, ready for `scipy_lindleyext.fit`.

    Attributes
    ----------
    data : ndarray
        Of shape (n,) or (n, 2).
    event : ndarray or None
        True where a lifetime was observed; None if all were.
    covariates : dict or None
        Columns by name, which `fit` takes as ``frame``.
    source : str
        Who collected the data, and where they are printed.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.datasets.uefa().source
    'Meintanis (2007), as printed by Sarhan, Hamilton, Smith and Kundu'
    """

    data: Array
    event: Array | None
    covariates: dict[str, Array] | None
    source: str


def _read(name: str, dtype: type) -> Array:
    lines = resources.files(__name__).joinpath(f"{name}.csv").read_text().splitlines()
    return np.loadtxt(lines, dtype, delimiter=",", skiprows=1)


def carbon_fibres() -> Dataset:
    """The strengths of 63 carbon fibres, in GPa.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.datasets.carbon_fibres().data.shape
    (63,)
    """
    source = "Badar and Priest (1982), as printed by Ibrahim et al. (2019)"
    return Dataset(_read("carbon_fibres", float), None, None, source)


def uefa() -> Dataset:
    """For 37 Champions League matches, the minutes of the first kick goal and the first home goal.

    The two tie when they are the same goal.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> kick, home = lx.datasets.uefa().data.T
    >>> int((kick == home).sum())
    14
    """
    source = "Meintanis (2007), as printed by Sarhan, Hamilton, Smith and Kundu"
    return Dataset(_read("uefa", float), None, None, source)


def diving() -> Dataset:
    """Two judges' whole-number scores for 19 divers.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.datasets.diving().data.shape
    (19, 2)
    """
    source = "Dhar (2003), as printed by de Oliveira and Achcar (2018)"
    return Dataset(_read("diving", int), None, None, source)


def kidney() -> Dataset:
    """Weeks to two catheter infections in each of 38 dialysis patients, some of them censored.

    The covariate ``sex`` is 1 for male and 2 for female. Patient 29's first time, two days, is
    printed as 0 weeks, which is outside the support; here it is 1. Patient 17's second time is 17
    as printed, although R's ``survival::kidney`` has 177 days, or 25 weeks.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> kidney = lx.datasets.kidney()
    >>> kidney.event.shape, list(kidney.covariates)
    ((38, 2), ['sex'])
    """
    table = _read("kidney", int)
    source = "McGilchrist and Aisbett (1991), as printed by de Oliveira and Achcar (2018)"
    return Dataset(table[:, :2], table[:, 2:4] == 1, {"sex": table[:, 4]}, source)
