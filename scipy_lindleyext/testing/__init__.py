"""Validate a family in your own tests: Hypothesis strategies, and checks against mpmath.

Examples
--------
>>> import scipy_lindleyext as lx
>>> lx.testing.check_family(lx.compose.reciprocal(lx.gen_exponential), examples=2)
"""

from .checks import check_family
from .strategies import distributions, parameters, probabilities

__all__ = ["check_family", "distributions", "parameters", "probabilities"]
