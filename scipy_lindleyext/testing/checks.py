"""`check_family`: run every property at drawn parameters, and name what fails."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from ..interop.extras import require
from ..interop.families import AnyFamily, AnyFrozen, Family
from ..interop.parallel import require_count
from ..interop.silence import silenced
from . import properties, strategies

hypothesis = require("hypothesis", "scipy_lindleyext.testing")

_MODERATE = (0.3, 4.0)


def _failures(dist: AnyFrozen, rtol: float, tail: float) -> list[str]:
    subject, found = properties.subject_for(dist, rtol, tail), []
    for name in subject.checks:
        try:
            with silenced(), np.errstate(all="ignore"):
                getattr(subject, name)()
        except AssertionError as error:
            found.append(f"{name}: {error}")
        except (ArithmeticError, RuntimeError, ValueError) as error:
            found.append(f"{name}: raised {error!r}")
    return found


def check_family(
    family: AnyFamily,
    parameters: Sequence[Mapping[str, float]] | None = None,
    *,
    examples: int = 5,
    rtol: float = 1e-6,
    tail: float | None = None,
) -> None:
    """Check that a family's functions agree with each other and with mpmath's quadrature.

    The properties are ``normalisation``, ``cdf``, ``tails``, ``inverses``, ``moments`` and
    ``sampler``. A joint family is checked through its margins and conditional laws. A cured
    share, ``sf(inf)``, counts as mass at infinity.

    Parameters
    ----------
    family : distribution family
        Ours, composed or not, or a hand-written `scipy.stats.rv_continuous` or `rv_discrete`.
    parameters : list of dict, optional
        Where to check. By default Hypothesis draws `examples` moderate values from the declared
        domains, the same ones each time.
    examples : int
    rtol : float
        The relative tolerance.
    tail : float, optional
        The tail probability down to which ``cdf`` and ``sf`` must keep that accuracy. The default
        is 1e-30, or 1e-5 for a class with no ``_sf`` of its own, which scipy takes as 1 − cdf.

    Raises
    ------
    AssertionError
        Naming the parameters, and each property that fails there.

    Examples
    --------
    >>> import numpy as np, scipy_lindleyext as lx
    >>> from scipy import stats
    >>> class Misprinted(stats.rv_continuous):
    ...     def _pdf(self, x, theta):
    ...         return theta**2 * (1 + x) * np.exp(-theta * x)
    >>> lx.testing.check_family(Misprinted(a=0, name="misprinted"), [{"theta": 1.0}])
    Traceback (most recent call last):
    AssertionError: misprinted fails at theta=1.0
    normalisation: the total probability is 2, not 1
    ...
    """
    drawn = strategies.parameters(family, rates=_MODERATE, powers=_MODERATE)
    if tail is None:
        inherited = (stats.rv_continuous._sf, stats.rv_discrete._sf)
        tail = 1e-30 if isinstance(family, Family) or type(family)._sf not in inherited else 1e-5
    if parameters is None:
        parameters = chosen = []

        @hypothesis.settings(
            max_examples=require_count("examples", examples),
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(drawn)
        def collect(values: dict[str, float]) -> None:
            chosen.append(values)

        collect()
    if isinstance(parameters, Mapping) or not len(parameters):
        raise ValueError(f"parameters must be a list of one or more dicts, not {parameters!r}.")
    for values in parameters:
        if failures := _failures(strategies.frozen(family, dict(values)), rtol, tail):
            where = ", ".join(f"{name}={value}" for name, value in values.items())
            raise AssertionError("\n".join([f"{family.name} fails at {where}", *failures]))
