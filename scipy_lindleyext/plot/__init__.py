"""Pictures of fits and of laws, drawn with matplotlib.

Each function takes ``ax=`` and returns the axes that it drew on. Calls on one ``ax`` add up: each
curve gets a colour of its own, the data are drawn once, and the limits hold everything, unless you
have set them. Your own labels are left alone, and names from your tables are
never read as mathtext.

Examples
--------
>>> import scipy_lindleyext as lx
>>> result = lx.fit(lx.exponentiated_lindley, lx.datasets.carbon_fibres().data)
>>> lx.plot.survival(result).get_ylabel()
'survival'
"""

from .curves import density, hazard, survival
from .frequencies import rootogram
from .likelihood import profile
from .pairs import contour
from .panels import diagnostics
from .paper import probability
from .quantiles import qq
from .scatter import residuals
from .time_on_test import ttt

__all__ = [
    "contour",
    "density",
    "diagnostics",
    "hazard",
    "probability",
    "profile",
    "qq",
    "residuals",
    "rootogram",
    "survival",
    "ttt",
]
