"""The result of a test."""

from collections.abc import Iterator

from ..interop.report import Layout, Report, number
from ..numerics.arrays import Array


class HypothesisTest(Report):
    """The outcome of a test. Like scipy's, it unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    title : str
    statistic, pvalue : float
    df : int or None
        The degrees of freedom, for a chi-squared test.
    null_distribution : ndarray or None
        For a bootstrap, the statistic in each resample that could be refitted.
    n_boundary, n_failed : int
        For a bootstrap, the refits that ended on a boundary, which count, and those that failed.
    notes : tuple of str
        What the summary says in words.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.gen_exponential, lx.datasets.uefa().data[:, 1])
    >>> statistic, pvalue = lx.wald_test(result, {"alpha": 1})
    >>> bool(0.05 < pvalue < 0.1)
    True
    """

    title: str
    statistic: float
    pvalue: float
    df: int | None = None
    null_distribution: Array | None = None
    n_boundary: int = 0
    n_failed: int = 0
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def _layout(self) -> Layout:
        cells = {
            "statistic": number(self.statistic),
            "df": str(self.df),
            "p-value": number(self.pvalue, 4),
        }
        if self.df is None:
            del cells["df"]
        return Layout(self.title, list(cells), [list(cells.values())], self.notes)
