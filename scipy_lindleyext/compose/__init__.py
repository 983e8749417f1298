"""New families from old ones, by the constructions that the built-in ones use.

A continuous family may be one of ours; one of scipy's on (0, ∞), whose scale becomes the parameter
``sigma``; or a hand-written `scipy.stats.rv_continuous`, which brings its shapes alone.

Each function returns a full family, with any new parameter after the old ones. It pickles, and it
works in `fit`, `posterior`, `goodness_of_fit` and `compare` with no starting values.

Examples
--------
>>> import scipy_lindleyext as lx
>>> lx.compose.cdf_power(lx.power_lindley_survival, "beta")
<family cdf_power(power_lindley_survival)(theta, alpha, beta)>
"""

from . import baselines, bounded, counts, generators, lifetimes, pairs, parameters, two_parts
from .baselines import *  # noqa: F403
from .bounded import *  # noqa: F403
from .counts import *  # noqa: F403
from .generators import *  # noqa: F403
from .lifetimes import *  # noqa: F403
from .pairs import *  # noqa: F403
from .parameters import *  # noqa: F403
from .two_parts import *  # noqa: F403

__all__: list[str] = []
__all__ += baselines.__all__
__all__ += bounded.__all__
__all__ += counts.__all__
__all__ += generators.__all__
__all__ += lifetimes.__all__
__all__ += pairs.__all__
__all__ += parameters.__all__
__all__ += two_parts.__all__

# A pickle then names these functions here, and survives their moving within the package.
for _name in __all__:
    globals()[_name].__module__ = __name__
