"""The docstring of a family, from its declaration."""

import inspect
import re

from ..laws.blueprint import Blueprint, Limit

_CONTINUOUS = """\
It has the methods of `scipy.stats.rv_continuous`, frozen or not, and adds ``hazard``,
``cumulative_hazard``, ``reversed_hazard``, ``mean_residual_life``, ``restricted_mean``, ``mgf``,
``cf`` and ``fisher_information``. In ``fit``, ``loc`` and ``scale`` are estimated only if given a
start. Invalid parameters give NaN."""
_DISCRETE = """\
It has the methods of `scipy.stats.rv_discrete`, frozen or not, and adds ``fit``, which estimates
``loc`` only if given a start. Invalid parameters give NaN."""
_JOINT = """\
Call it to freeze it. Components lie on the last axis, and invalid parameters raise ``ValueError``.
"""
_WITH_TIES = """\
Components tie with positive probability. Off the diagonal, ``pdf`` is a density with respect to
area. On it, ``pdf`` is with respect to length in the common value, and integrates to the
probability of a tie."""
_WITHOUT_TIES = "``pdf`` is a density with respect to area, also on the diagonal."
_SEED = """\
seed : int or numpy.random.Generator, optional
    The default source of randomness of the frozen distribution."""
_UNIVARIATE_USE = """\
The chance of exceeding 0.5, the 10% point and the mean:

>>> chance, tenth, mean = dist.sf(0.5), dist.ppf(0.1), dist.mean()"""
_JOINT_USE = """\
The chance that the first component exceeds 2, and its median:

>>> chance, median = dist.marginal(0).sf(2), dist.marginal(0).median()"""
_EXAMPLE = """\
>>> import scipy_lindleyext as lx
>>> dist = {call}

{use}

Draw a sample and fit it. The result prints the estimates with their errors and intervals:

>>> sample = dist.rvs(size=400, random_state=1)
>>> result = lx.fit({family}, sample{fixed})
>>> print(result)  # doctest: +ELLIPSIS
{name} by maximum likelihood, n = 400
..."""

_SYMBOLS = {"alpha": "α", "beta": "β", "gamma": "γ", "theta": "θ", "lam": "λ", "inf": "∞"}
# A word before a comma is left alone, since gamma also names a law: "gamma, with shape 2".
_SYMBOL = re.compile(rf"\b({'|'.join(_SYMBOLS)})\b(?!,)")


def typeset(formula: str) -> str:
    """A formula written for messages, in ASCII, in the notation of the docstrings."""
    formula = _SYMBOL.sub(lambda match: _SYMBOLS[match[0]], formula)
    formula = re.sub(r"(?<![A-Za-z])-", "−", formula)
    formula = re.sub(r"\|(.+?)\|", r"abs(\1)", formula)  # bars are markup in a docstring
    return re.sub(r"\*\*2\b", "²", formula).replace("**", "^").replace("*", "")


def _limit_line(blueprint: Blueprint, limit: Limit) -> str:
    ends = (
        f"``{name}`` {'=' if blueprint[name].domain.contains(end) else '→'} {typeset(f'{end:g}')}"
        for name, end in limit.ends.items()
        if name in blueprint.names
    )
    law = limit.law.partition("; ")[0]  # what follows is said of a fit's data
    return f"- {' and '.join(ends)}: {typeset(law)}."


def _notes(blueprint: Blueprint) -> str:
    if blueprint.dimension == 1:
        usage = _DISCRETE if blueprint.discrete else _CONTINUOUS
    elif blueprint.discrete:
        usage = _JOINT.rstrip()
    else:
        usage = _JOINT + (_WITH_TIES if blueprint.ties else _WITHOUT_TIES)
    limits = "\n".join(_limit_line(blueprint, limit) for limit in blueprint.limits)
    return f"Limit laws, at which a fit may end:\n\n{limits}\n\n{usage}" if limits else usage


def describe(blueprint: Blueprint, summary: str, call: str | None = None, listed: str = "") -> str:
    """A NumPy-style docstring.

    A last paragraph of `summary` that starts with "Source:" becomes the references. `call` is the
    example's frozen distribution, and `listed` replaces the list of parameters.
    """
    if call is None:
        values = ", ".join(f"{name}={value:.2g}" for name, value in blueprint.typical().items())
        call = f"lx.{blueprint.name}({values})"
    joint = blueprint.dimension > 1
    kind = "float" if joint else "array_like"
    listed = listed or "\n".join(
        f"{p.name} : {kind}\n    In {p.domain}." for p in blueprint.parameters
    )
    summary, _, source = inspect.cleandoc(summary).partition("\n\nSource: ")
    held = {
        p.name: int(blueprint.typical()[p.name]) for p in blueprint.parameters if p.domain.integer
    }
    family = call.partition("(")[0]
    example = _EXAMPLE.format(
        call=call,
        use=_JOINT_USE if joint else _UNIVARIATE_USE,
        family=family,
        name=family.removeprefix("lx."),
        fixed=f", fixed={held}" if held else "",
    )
    sections = {
        "Parameters": f"{listed}\n{_SEED}" if joint else listed,
        "Notes": _notes(blueprint),
        "References": source,
        "Examples": example,
    }
    body = (f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items() if text)
    return "\n\n".join([summary, *body]) + "\n"
