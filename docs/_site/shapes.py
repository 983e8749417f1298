"""A picture of any family's shapes, from its blueprint alone."""

import numpy as np
from matplotlib.figure import Figure

from scipy_lindleyext.interop.families import Family, blueprint_of
from scipy_lindleyext.laws.blueprint import Parameter
from scipy_lindleyext.univariate.frozen import FrozenContinuous
from scipy_lindleyext.univariate.scipy_frozen import freeze


def _choices(parameter: Parameter) -> list[float]:
    """A low, a middle and a high value: a factor of 3 apart, or of 9 in the odds if bounded."""
    domain = parameter.domain
    if domain.integer:
        return [1, 2, 5]
    steps = np.log(9 if domain.bounded else 3) * np.array([-1.0, 0.0, 1.0])
    if domain.bounded and parameter.units:  # a chance of surviving one step: near 1, to see many
        steps += np.log(9)
    return [float(f"{value:.2g}") for value in domain.from_free(steps)]


def _middle(family: Family) -> dict[str, float]:
    return {p.name: _choices(p)[1] for p in blueprint_of(family).parameters}


def _dependence(family: Family) -> Parameter:
    """Every pair's first limit law lies at an end of the parameter that joins the components."""
    blueprint = blueprint_of(family)
    return blueprint[next(iter(blueprint.limits[0].ends))]


def _reach(law: FrozenContinuous) -> float:
    """An axis that shows the body of a law, even if its tail is heavy."""
    return min(law.ppf(0.995), 6 * law.median())


def _univariate(family: Family) -> Figure:
    blueprint, middle = blueprint_of(family), _middle(family)
    rows = len(blueprint.names)
    figure = Figure((7.5, 0.5 + 2 * rows), layout="constrained")
    axes = figure.subplots(rows, 2, sharex=True, squeeze=False)
    if blueprint.discrete:
        x, style, titles = np.arange(blueprint.lowest, 13), "o-", ("probability", "hazard")
    else:
        x = np.linspace(0, _reach(freeze(family, middle)), 301)[1:]
        style, titles = "-", ("density", "hazard")
    for row, parameter in zip(axes, blueprint.parameters):
        for value in _choices(parameter):
            law = freeze(family, middle | {parameter.name: value})
            if blueprint.discrete:
                curves = law.pmf(x), law.pmf(x) / law.sf(x - 1)
            else:
                curves = law.pdf(x), law.hazard(x)
            for ax, curve in zip(row, curves):
                ax.plot(x, curve, style, markersize=4, label=f"{parameter.name} = {value:g}")
        row[0].legend(frameon=False)
        for ax in row:  # neither a pole at 0 nor a soaring hazard may flatten the rest
            tops = [line.get_ydata()[len(x) // 30 :].max() for line in ax.lines]
            ax.set_ylim(0, 1.1 * min(max(tops), 5 * tops[1]))
    for top, bottom, title in zip(axes[0], axes[-1], titles):
        top.set_title(title)
        bottom.set_xlabel("k" if blueprint.discrete else "x")
    return figure


def _joint(family: Family) -> Figure:
    parameter, discrete = _dependence(family), blueprint_of(family).discrete
    figure = Figure((7.5, 3.8), layout="constrained")
    for ax, value in zip(figure.subplots(1, 2), _choices(parameter)[::2]):
        law = freeze(family, _middle(family) | {parameter.name: value})
        points, counts = np.unique(law.rvs(600, random_state=1), axis=0, return_counts=True)
        tied = points[:, 0] == points[:, 1]
        ax.scatter(*points.T, s=6 * counts, c=np.where(tied, "C1", "C0"), alpha=0.7, linewidths=0)
        reach = np.quantile(points, 0.99) + discrete
        ax.set(xlim=(0, reach), ylim=(0, reach), xlabel="x₁", ylabel="x₂")
        ax.set_title(f"{parameter.name} = {value:g}, correlation {law.corr()[0, 1]:.2f}")
    return figure


def draw(family: Family) -> Figure:
    return _univariate(family) if blueprint_of(family).dimension == 1 else _joint(family)


def caption(family: Family) -> str:
    blueprint, middle = blueprint_of(family), _middle(family)
    if blueprint.dimension == 1:
        held = ", ".join(f"{name} = {value:g}" for name, value in middle.items())
        return f"Each row varies one parameter from {held}."
    del middle[_dependence(family).name]
    held = ", ".join(f"{name} = {value:g}" for name, value in middle.items())
    return f"600 draws at {held}." + " Ties are orange." * (blueprint.ties or blueprint.discrete)
