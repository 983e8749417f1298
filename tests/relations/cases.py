"""A trial's model and data as plain values, which print and replay; and their strategy."""

import contextlib
import inspect
from typing import NamedTuple

import hypothesis
import numpy as np
from hypothesis import strategies as st
from scipy import stats

import scipy_lindleyext as lx

from .rows import SOURCES

# Families whose fit does not depend on the unit of time, and those whose fit does.
WITH_SCALE = """expon weibull_min gamma lognorm fisk invweibull rayleigh gengamma burr12 gompertz
    invgauss lomax gen_exponential linear_failure_rate gen_linear_failure_rate quasi_lindley
    two_parameter_lindley gen_exponential_geometric gen_exponential_poisson
    gen_exponential_logarithmic fix(gen_exponential_binomial,k=2) signed_gompertz prentice_gamma"""
WITHOUT_SCALE = """lindley power_lindley_survival exponentiated_lindley topp_leone_lindley
    power_lindley exponentiated_power_lindley inverse_lindley inverse_power_lindley weighted_lindley
    marshall_olkin_lindley transmuted_lindley polynomial_exponential({0:1,2:1})"""
# Constructions are applied to these, so that most models have few parameters.
SIMPLE = "expon weibull_min gamma lognorm fisk gen_exponential lindley inverse_lindley"
PROPORTIONS = "unit_lindley beta by_mean(unit_lindley,'theta')"
COUNTS = "poisson planck nbinom discrete_lindley poisson_lindley"
BY_MEAN = "by_mean(nbinom,'p') by_mean(poisson_lindley,'theta') by_mean(discrete_lindley,'theta')"
POSITIVE_COUNTS = "geom zero_truncated_poisson_lindley"
PAIRS_WITH_SCALE = """bivariate_gen_exponential bivariate_gen_linear_failure_rate
    bivariate_gen_exponential_geometric bivariate_gen_exponential_poisson bivariate_marshall_olkin
    bivariate_marshall_olkin_weibull bivariate_exponential_conditionals bivariate_exponential_fgm"""
PAIRS_WITHOUT_SCALE = """bivariate_lindley_conditionals bivariate_power_lindley_survival
    bivariate_lindley_fgm"""
COPULAS = "independent clayton gumbel frank fgm"


class Construction(NamedTuple):
    """`call` wraps the family {0} and adds the parameter {1}, which is idle at `neutral`.

    With `in_limit`, the result holds the family only as a limit.
    """

    call: str
    neutral: float | None = None
    keeps_scale: bool = True
    in_limit: bool = False


POWERS = [
    Construction("cdf_power({0}, '{1}')", 1),
    Construction("survival_power({0}, '{1}')", 1),
    Construction("marshall_olkin({0}, '{1}')", 1),
]
CONSTRUCTIONS = {
    "life": [
        *POWERS,
        Construction("transmute({0}, '{1}')", 0),
        Construction("alpha_power({0}, '{1}')", 1),
        Construction("cure({0}, '{1}')", 0),
        Construction("cure({0}, '{1}', mixture=False)"),
        Construction("scaled({0}, '{1}')", 1),
        Construction("shifted({0}, '{1}')", 0),
        Construction("power_transform({0}, '{1}')", 1, keeps_scale=False),
        Construction("reciprocal({0})"),
        Construction("compound_minimum({0}, series.poisson, '{1}')", in_limit=True),
        Construction("compound_maximum({0}, series.geometric, '{1}')", in_limit=True),
        Construction("fix(beta_generated({0}, '{1}', 'two'), two=2)"),
        Construction("hazard_generated({0}, lindley)"),
        Construction("odds_generated({0}, expon)"),
        Construction("mixture({0}, weibull_min, '{1}')", in_limit=True),
        Construction("minimum({0}, expon)", in_limit=True),
        Construction("truncate({0}, upper=10000)", keeps_scale=False),
    ],
    "proportion": [*POWERS, Construction("transmute({0}, '{1}')", 0)],
    "count": [
        *POWERS,
        Construction("zero_inflated({0}, '{1}')", 0),
        Construction("hurdle({0}, '{1}')"),
        Construction("mixture({0}, poisson, '{1}')", in_limit=True),
        Construction("minimum({0}, planck)", in_limit=True),
        Construction("truncate({0}, upper=120)"),
    ],
    "positive count": POWERS,
    "pair": [Construction("scaled({0}, '{1}')", 1)],
    "count pair": [],
}
_NAMES = {**vars(stats), **vars(lx.compose), **{name: getattr(lx, name) for name in lx.__all__}}


class Case(NamedTuple):
    relation: str
    family: str  # an expression in the public names
    support: str
    source: str
    size: int = 25
    seed: int = 0  # of the rows, and of the relation's own choices
    rescaled: bool = False  # to a median of 1
    rows: tuple[str, ...] = ()  # the kinds imposed on the source's own
    covariates: tuple[tuple[str, str], ...] = ()

    def literal(self):
        """As a tuple with no double quote in it, so that a shell can be given it inside those."""
        return repr(self._replace(family="@")[:]).replace("@", self.family.replace("'", "\\'"))


def build(expression):
    return eval(expression, _NAMES)


def parameters(family):
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        shapes = family.shapes.split(", ") if family.shapes else []
        of_scipy = isinstance(family, stats.rv_continuous) and not hasattr(family, "hazard")
        return shapes + ["scale"] * (of_scipy and family.b == np.inf)
    return [name for name in inspect.signature(family).parameters if name != "seed"]


def effects(family, support):
    """A time ratio needs a law that may be stretched, and the others a single lifetime."""
    stretches = support in ("life", "pair") and "truncate" not in family
    return ["time"] * stretches + ["hazard", "odds"] * ("pair" not in support)


def _one_of(names):
    return st.sampled_from(names.split())


def _exists(family):
    try:
        return bool(build(family))
    except (TypeError, ValueError, NameError):
        return False


def _wrapped(draw, family, support, depth, *, keep_scale=False):
    """A construction that refuses its family, as a cure of a cure may, is left out."""
    choices = [c for c in CONSTRUCTIONS[support] if c.keeps_scale or not keep_scale]
    for name in "uv"[:depth]:
        wider = draw(st.sampled_from(choices)).call.format(family, name)
        family = wider if _exists(wider) else family
    return family


def _lifetime(draw, *, needs_scale=False, depths=(0, 0, 0, 1, 1, 1, 1, 2)):
    depth = draw(st.sampled_from(depths))
    wide = depth == 0 or draw(st.sampled_from([False, False, False, True]))
    base = draw(_one_of(f"{WITH_SCALE} {WITHOUT_SCALE}" if wide else SIMPLE))
    if needs_scale and base not in WITH_SCALE.split():
        base = f"scaled({base}, 's')"
    return _wrapped(draw, base, "life", depth, keep_scale=needs_scale)


def _part(draw, *, needs_scale=False):
    """A family to be joined with another."""
    base = draw(_one_of("expon weibull_min lognorm" + " lindley" * (not needs_scale)))
    depth = draw(st.sampled_from([0, 0, 0, 0, 1]))
    return _wrapped(draw, base, "life", depth, keep_scale=needs_scale)


def _pair(draw, *, needs_scale):
    form = draw(_one_of("named named copula copula shock"))
    if form == "named":
        return draw(_one_of(PAIRS_WITH_SCALE + f" {PAIRS_WITHOUT_SCALE}" * (not needs_scale)))
    if form == "copula":
        margins = (_part(draw, needs_scale=needs_scale) for _ in range(2))
        return f"{draw(_one_of(COPULAS))}({', '.join(margins)})"
    base = draw(_one_of("expon weibull_min" + " lindley" * (not needs_scale)))
    return f"common_shock_{draw(_one_of('minimum maximum'))}({base})"


def _count(draw, support):
    form = draw(_one_of("named named by_mean discretize poisson_mixture"))
    if form == "named":
        base = draw(_one_of(COUNTS))
    elif form == "by_mean":
        base = draw(_one_of(BY_MEAN))
    elif form == "discretize":
        base = f"discretize({_lifetime(draw, depths=(0, 0, 1))})"
    else:
        base = f"poisson_mixture({draw(_one_of('gamma quasi_lindley weighted_lindley lognorm'))})"
    if support == "positive count":
        base = draw(st.sampled_from([*POSITIVE_COUNTS.split(), f"truncate({base}, 0)"]))
    return _wrapped(draw, base, support, draw(st.sampled_from([0, 1, 1])))


def _proportion(draw):
    mapped = f"unit({_part(draw)}, '{draw(_one_of('odds log'))}')"
    base = draw(st.sampled_from([*PROPORTIONS.split(), mapped, mapped]))
    return _wrapped(draw, base, "proportion", draw(st.sampled_from([0, 0, 1])))


def _family(draw, support, needs):
    if "threshold" in needs:
        shifted = f"shifted({draw(_one_of(SIMPLE))}, 'threshold')"
        outer = draw(st.sampled_from([None, None, *POWERS, Construction("cure({0}, '{1}')")]))
        return outer.call.format(shifted, "u") if outer else shifted
    if support == "life":
        return _lifetime(draw, needs_scale="scale" in needs)
    if support == "proportion":
        return _proportion(draw)
    if support == "pair":
        return _pair(draw, needs_scale="scale" in needs)
    return "bivariate_basu_dhar" if support == "count pair" else _count(draw, support)


def _covariates(draw, family, support, needs):
    keys = [*effects(family, support) * 2, *parameters(build(family))]
    if "threshold" in needs:  # a shift of the data is then no shift of the threshold
        keys = [key for key in keys if key not in ("time", "threshold")]
    if "scale" in needs and family == "bivariate_marshall_olkin_weibull":
        keys.remove("c")  # one rate λ in λxᶜ cannot absorb a unit, if c differs by row
    count = draw(st.sampled_from([1, 1, 1, 2] if "covariates" in needs else [0, 0, 0, 0, 1, 1, 2]))
    chosen = {draw(st.sampled_from(keys)) for _ in range(count * ("no covariates" not in needs))}
    formulas = st.sampled_from(["x", "g", "x", "g", "x + g", "g + offset(z / 4)"])
    pairs = [(key, draw(formulas)) for key in sorted(chosen)]
    # An offset that is added to a rate has the unit of that rate, so it would have to change too.
    unitless = "scale" in needs and "signed_gompertz" in family
    return tuple((k, f.split(" + offset")[0] if unitless and k == "shape" else f) for k, f in pairs)


def _kinds(draw, needs):
    counted = ["", "", "", "weighted"] + ["clustered"] * ("independent rows" not in needs)
    kinds = [
        draw(st.sampled_from(["", "", "", "censored", "censored", "rounded", "inspected"])),
        draw(st.sampled_from(["", "", "late"])),
        "weighted" if "weights" in needs else draw(st.sampled_from(counted)),
    ]
    return tuple(filter(None, kinds))


@st.composite
def cases(draw, relations):
    """`relations` maps each name to a check, whose `supports` and `needs` steer the draw."""
    name = draw(st.sampled_from(list(relations)))
    needs, allowed = relations[name].needs, relations[name].supports
    shares = {"life": 12, "count": 5, "pair": 3, "proportion": 2, "positive count": 1}
    support = draw(st.sampled_from([s for s in allowed for _ in range(shares.get(s, 1))]))
    family = _family(draw, support, needs)
    hypothesis.assume(_exists(family))
    covariates = _covariates(draw, family, support, needs)
    if "few parameters" in needs:  # each profile interval of more takes many seconds
        terms = sum(1 + ("x + g" in formula) for _, formula in covariates)
        hypothesis.assume(len(parameters(build(family))) + terms <= 4)
    # Numbers stay below 100. Above it Hypothesis mixes in the constants of the package's source,
    # and a seed would no longer fix the cases.
    return Case(
        name,
        family,
        support,
        source=draw(st.sampled_from(list(SOURCES[support]))),
        size=draw(st.sampled_from([25, 15, 40, 60])),
        seed=draw(st.integers(0, 99)),
        rescaled=support in ("life", "pair") and draw(st.booleans()),
        rows=_kinds(draw, needs),
        covariates=covariates,
    )


def drawn(count, seed, relations):
    """Cases that differ from each other.

    Hypothesis often repeats its last case with a detail changed, or ends one with the simplest
    choices, such as the seed 0. Those would swell the count and try little, so they are dropped.
    """
    found, seen = [], set()

    class Enough(BaseException):
        """Passes through Hypothesis, which would take an `Exception` for a failed test."""

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=100 * count,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(cases(relations))
    def collect(case):
        last = found[-1] if found else case._replace(seed=0, family="")
        if case.seed not in (0, last.seed) and case[1:4] != last[1:4] and case not in seen:
            seen.add(case)
            found.append(case)
        if len(found) == count:
            raise Enough

    with contextlib.suppress(Enough):
        collect()
    return found
