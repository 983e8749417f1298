"""The constructions of joint families, as operations on blueprints."""

import math
from collections.abc import Callable, Sequence

from ..blueprint import (
    HALF_LINE,
    NON_NEGATIVE,
    REAL,
    SIGNED_UNIT,
    Blueprint,
    Domain,
    Limit,
    Parameter,
    Role,
)
from ..joint.copulas import Copula, CopulaPair, Independence
from ..joint.frailty import Clayton, Gumbel
from ..joint.frank import Frank
from ..joint.morgenstern import Morgenstern
from ..joint.rescaled import rescaled
from ..joint.shock import CommonShock
from ..joint.tilted import TiltedPair
from ..points import Side
from .extensions import combine, extend

_SIGNS = (-1.0, "negative"), (1.0, "positive")


def common_shock(
    base: Blueprint, names: Sequence[str], side: Side, units: tuple[float, ...] = ()
) -> Blueprint:
    """One power for each component, and last the shared shock's."""
    *own, shared = names
    added = [Parameter(name, units=units, spread=6.0, role=Role.SHOCK) for name in own]
    added.append(Parameter(shared, NON_NEGATIVE, units, spread=6.0, role=Role.SHOCK))
    return extend(
        base,
        f"common_shock_{('maximum', 'minimum')[side.value]}({base.name})",
        added,
        lambda law, *powers: CommonShock(law, powers[:-1], powers[-1], side),
        dimension=len(own),
        ties=True,
        shock=side,
        methods=frozenset({"em"}),
        limits=(Limit({shared: 0.0}, "independent components, which never tie"),),
    )


def scale(base: Blueprint, factor: Parameter) -> Blueprint:
    """All components of a continuous joint law, multiplied by a new parameter."""
    return extend(
        base,
        f"scaled({base.name})",
        [factor],
        rescaled,
        [Role.SHOCK],
        dimension=base.dimension,
        ties=base.ties,
        shock=base.shock,
        bounds=HALF_LINE,
        affine=base.affine,
        methods=base.methods - {"mm"},  # the closed forms know nothing of the scale
    )


def marshall_olkin_pair(base: Blueprint, name: str) -> Blueprint:
    """The Marshall–Olkin class of a common-shock pair, which is a distribution only up to 2."""
    return extend(
        base,
        f"marshall_olkin({base.name})",
        [Parameter(name, Domain(0.0, 2.0, (False, True)), neutral=1.0, spread=7.0)],
        TiltedPair,
        dimension=2,
        ties=True,
        limits=(Limit({name: 2.0}, "the last of the Marshall-Olkin class to be a distribution"),),
    )


def _joined(
    name: str,
    margins: tuple[Blueprint, Blueprint],
    copula: Callable[..., Copula],
    added: Sequence[Parameter] = (),
    limits: Sequence[Limit] = (),
) -> Blueprint:
    """The margins joined by `copula(*added values)`."""
    return combine(
        *margins,
        name,
        added,
        lambda first, second, *values: CopulaPair((first, second), copula(*values)),
        dimension=2,
        limits=tuple(limits),
    )


def independent(first: Blueprint, second: Blueprint) -> Blueprint:
    return _joined("independent", (first, second), Independence)


def morgenstern(first: Blueprint, second: Blueprint, dependence: str) -> Blueprint:
    weak = "Morgenstern's strongest {} dependence, |Kendall's tau| = 2/9; the data show more"
    added = [Parameter(dependence, SIGNED_UNIT, neutral=0.0, spread=3.0)]
    limits = [Limit({dependence: end}, weak.format(word)) for end, word in _SIGNS]
    return _joined("fgm", (first, second), Morgenstern, added, limits)


def frank(first: Blueprint, second: Blueprint, dependence: str) -> Blueprint:
    added = [Parameter(dependence, REAL, neutral=0.0, spread=30.0)]
    limits = [
        Limit({dependence: end * math.inf}, f"perfect {word} dependence") for end, word in _SIGNS
    ]
    return _joined("frank", (first, second), Frank, added, limits)


def _frailty(
    copula: type[Clayton | Gumbel], margins: tuple[Blueprint, Blueprint], name: str, least: float
) -> Blueprint:
    """A copula that runs from independence, at the parameter's `least` value, to perfection."""
    added = [Parameter(name, Domain(least, closed=(True, False)), neutral=least, spread=4.0)]
    limits = [
        Limit({name: least}, "independence: this family's dependence is never negative"),
        Limit({name: math.inf}, "perfect positive dependence"),
    ]
    return _joined(copula.__name__.lower(), margins, copula, added, limits)


def clayton(first: Blueprint, second: Blueprint, dependence: str) -> Blueprint:
    return _frailty(Clayton, (first, second), dependence, 0.0)


def gumbel(first: Blueprint, second: Blueprint, dependence: str) -> Blueprint:
    return _frailty(Gumbel, (first, second), dependence, 1.0)
