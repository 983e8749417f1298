"""The constructions of joint families, as operations on blueprints."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...numerics.arrays import Real
from ..blueprint import NON_NEGATIVE, SIGNED_UNIT, Blueprint, Limit, Parameter
from ..constructions import extend
from ..law import Law
from ..points import Side
from .morgenstern import Morgenstern
from .rescaled import rescaled
from .shock import CommonShock


def common_shock(
    base: Blueprint, names: Sequence[str], side: Side, units: tuple[float, ...] = ()
) -> Blueprint:
    """One power for each component, and last the shared shock's."""
    *own, shared = names
    added = [Parameter(name, units=units, spread=6.0) for name in own]
    added.append(Parameter(shared, NON_NEGATIVE, units, spread=6.0))
    return extend(
        base,
        f"common_shock_{('maximum', 'minimum')[side.value]}({base.name})",
        added,
        lambda law, *powers: CommonShock(law, powers[:-1], powers[-1], side),
        dimension=len(own),
        ties=True,
        methods=frozenset({"em"}),
        limits=(Limit({shared: 0.0}, "independent components, which never tie"),),
    )


def rescale(base: Blueprint, name: str) -> Blueprint:
    """All components of a continuous joint law, multiplied by a new parameter."""
    return extend(
        base,
        f"scaled({base.name})",
        [Parameter(name, units=(-1,), neutral=1.0)],
        rescaled,
        dimension=base.dimension,
        ties=base.ties,
        limits=base.limits,
        affine=base.affine,
        methods=base.methods - {"mm"},  # the closed forms know nothing of the scale
    )


def morgenstern(first: Blueprint, second: Blueprint, dependence: str) -> Blueprint:
    """The margins' parameters get the suffixes 1 and 2."""
    margins = (first, second)
    parameters = [
        replace(p, name=f"{p.name}{i + 1}", units=(0,) * i + p.units if p.units else ())
        for i, margin in enumerate(margins)
        for p in margin.parameters
    ]

    def own(i: int, values: dict[str, Real]) -> dict[str, Real]:
        return {name: values[f"{name}{i + 1}"] for name in margins[i].names}

    def build(**values: Real) -> Morgenstern:
        laws: list[Law] = [margins[i].build(**own(i, values)) for i in (0, 1)]
        return Morgenstern((laws[0], laws[1]), values[dependence])

    def valid(**values: Real) -> Any:
        return first.valid(own(0, values)) & second.valid(own(1, values))

    conditions = [margin.constraint[0] for margin in margins if margin.constraint]
    weak = "Morgenstern's {} dependence, |Kendall's tau| = 2/9; the data show more"
    return Blueprint(
        f"fgm({first.name}, {second.name})",
        (*parameters, Parameter(dependence, SIGNED_UNIT, neutral=0.0, spread=3.0)),
        build,
        dimension=2,
        constraint=(f"{conditions[0]} in each margin", valid) if conditions else None,
        limits=tuple(
            Limit({dependence: end}, weak.format(f"strongest {word}"))
            for end, word in ((-1.0, "negative"), (1.0, "positive"))
        ),
    )
