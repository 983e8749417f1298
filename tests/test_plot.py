import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import scipy_lindleyext as lx

FIBRES, KIDNEY = lx.datasets.carbon_fibres().data, lx.datasets.kidney()
FITS = {
    "complete": lambda: lx.fit(lx.exponentiated_lindley, FIBRES),
    "censored": lambda: lx.fit(lx.gen_exponential, KIDNEY.data[:, 1], event=KIDNEY.event[:, 1]),
    "counts": lambda: lx.fit(lx.poisson_lindley, np.arange(6), weights=[30, 20, 11, 6, 0, 2]),
    "ties": lambda: lx.fit(lx.bivariate_gen_exponential, lx.datasets.uefa().data),
    "censored counts": lambda: lx.fit(lx.bivariate_basu_dhar, KIDNEY.data, event=KIDNEY.event),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("kind", FITS)
def test_every_picture_draws_finite_lines_on_the_given_axes(kind):
    result, (figure, axes) = FITS[kind](), plt.subplots(1, 6)
    for name, ax in zip(("density", "survival", "hazard", "qq", "ttt"), axes):
        assert getattr(lx.plot, name)(result, ax=ax) is ax
    assert lx.plot.profile(result, result.free[0], ax=axes[5]) is axes[5]
    for ax in (*axes, *lx.plot.diagnostics(result).flat):
        assert ax.lines and all(np.isfinite(line.get_xydata()).all() for line in ax.lines)
    figure.savefig(io.BytesIO(), dpi=30)


def test_the_curves_are_the_fitted_law():
    result = FITS["complete"]()
    for draw, function in (
        (lx.plot.density, "pdf"),
        (lx.plot.survival, "sf"),
        (lx.plot.hazard, "hazard"),
    ):
        x, y = draw(result).lines[-1].get_data()
        assert_allclose(y, getattr(result.dist, function)(x), atol=1e-300)


def test_names_stay_plain_text():
    name = r"$\broken{$ <b>"
    result = lx.fit(
        lx.lindley, FIBRES, covariates={"theta": pd.DataFrame({name: np.arange(63) % 2})}
    )
    ax = lx.plot.profile(result, f"theta:{name}")
    ax.figure.savefig(io.BytesIO(), dpi=30)  # mathtext would raise
    assert ax.get_xlabel() == f"theta:{name}"
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_refusals():
    with pytest.raises(ValueError, match="needs pairs"):
        lx.plot.contour(FITS["complete"]())
    with pytest.raises(ValueError, match="left truncation"):
        lx.plot.survival(lx.fit(lx.lindley, [1, 2], entry=[0, 1]))
