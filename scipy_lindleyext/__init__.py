"""Lindley-type lifetime laws and bivariate laws with ties, as `scipy.stats` distributions.

Examples
--------
>>> import scipy_lindleyext as lx
>>> lx.lindley(0.7).ppf([0.5, 0.99]).round(4)
array([1.7734, 8.7612])
>>> lx.fit(lx.power_lindley, lx.datasets.carbon_fibres().data).status
'converged'
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import compose, datasets, series
from .analysis.chi_squared import nikulin_rao_robson
from .analysis.comparison import Comparison, compare
from .analysis.edf import edf_statistics
from .analysis.goodness import goodness_of_fit
from .analysis.hypothesis_test import HypothesisTest
from .analysis.nested import likelihood_ratio_test, wald_test
from .analysis.reliability import (
    incomplete_moment,
    residual_moment,
    reversed_residual_moment,
    stress_strength,
)
from .analysis.simulation import SimulationStudy, simulation_study
from .catalogue.others import prentice_gamma, signed_gompertz, unit_lindley
from .catalogue.pairs import (
    bivariate_basu_dhar,
    bivariate_exponential_conditionals,
    bivariate_exponential_fgm,
    bivariate_gen_exponential,
    bivariate_gen_exponential_binomial,
    bivariate_gen_exponential_geometric,
    bivariate_gen_exponential_logarithmic,
    bivariate_gen_exponential_nbinom,
    bivariate_gen_exponential_poisson,
    bivariate_gen_linear_failure_rate,
    bivariate_lindley_conditionals,
    bivariate_lindley_fgm,
    bivariate_marshall_olkin,
    bivariate_marshall_olkin_weibull,
    bivariate_power_lindley_survival,
    multivariate_gen_linear_failure_rate,
)
from .catalogue.papers import (
    discrete_lindley,
    exponentiated_lindley,
    gen_exponential,
    gen_exponential_binomial,
    gen_exponential_geometric,
    gen_exponential_logarithmic,
    gen_exponential_nbinom,
    gen_exponential_poisson,
    gen_linear_failure_rate,
    lindley,
    linear_failure_rate,
    poisson_lindley,
    power_lindley_survival,
    topp_leone_lindley,
    zero_truncated_poisson_lindley,
)
from .catalogue.variants import (
    exponentiated_power_lindley,
    inverse_lindley,
    inverse_power_lindley,
    marshall_olkin_lindley,
    power_lindley,
    quasi_lindley,
    transmuted_lindley,
    two_parameter_lindley,
    weighted_lindley,
)
from .estimation.verdict.wording import BoundaryWarning
from .inference.bayes.posterior import Posterior, posterior
from .inference.estimate import Estimate, estimate
from .inference.results.fit import fit
from .inference.results.result import FitResult

__version__ = "0.2.0"

__all__ = [
    "BoundaryWarning",
    "Comparison",
    "Estimate",
    "FitResult",
    "HypothesisTest",
    "Posterior",
    "SimulationStudy",
    "bivariate_basu_dhar",
    "bivariate_exponential_conditionals",
    "bivariate_exponential_fgm",
    "bivariate_gen_exponential",
    "bivariate_gen_exponential_binomial",
    "bivariate_gen_exponential_geometric",
    "bivariate_gen_exponential_logarithmic",
    "bivariate_gen_exponential_nbinom",
    "bivariate_gen_exponential_poisson",
    "bivariate_gen_linear_failure_rate",
    "bivariate_lindley_conditionals",
    "bivariate_lindley_fgm",
    "bivariate_marshall_olkin",
    "bivariate_marshall_olkin_weibull",
    "bivariate_power_lindley_survival",
    "compare",
    "compose",
    "datasets",
    "discrete_lindley",
    "edf_statistics",
    "estimate",
    "exponentiated_lindley",
    "exponentiated_power_lindley",
    "fit",
    "gen_exponential",
    "gen_exponential_binomial",
    "gen_exponential_geometric",
    "gen_exponential_logarithmic",
    "gen_exponential_nbinom",
    "gen_exponential_poisson",
    "gen_linear_failure_rate",
    "goodness_of_fit",
    "incomplete_moment",
    "inverse_lindley",
    "inverse_power_lindley",
    "likelihood_ratio_test",
    "lindley",
    "linear_failure_rate",
    "marshall_olkin_lindley",
    "multivariate_gen_linear_failure_rate",
    "nikulin_rao_robson",
    "poisson_lindley",
    "posterior",
    "power_lindley",
    "power_lindley_survival",
    "prentice_gamma",
    "quasi_lindley",
    "residual_moment",
    "reversed_residual_moment",
    "series",
    "signed_gompertz",
    "simulation_study",
    "stress_strength",
    "topp_leone_lindley",
    "transmuted_lindley",
    "two_parameter_lindley",
    "unit_lindley",
    "wald_test",
    "weighted_lindley",
    "zero_truncated_poisson_lindley",
]

# A pickle then names these classes here, and survives their moving within the package.
for _public in (
    BoundaryWarning,
    Comparison,
    Estimate,
    FitResult,
    HypothesisTest,
    Posterior,
    SimulationStudy,
):
    _public.__module__ = __name__


if TYPE_CHECKING:  # to a type checker, a module's __getattr__ would make every name valid
    from . import plot as plot
    from . import testing as testing
else:

    def __getattr__(name: str) -> ModuleType:
        """`plot` and `testing` need extras, so they are imported when first used."""
        if name in ("plot", "testing"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
