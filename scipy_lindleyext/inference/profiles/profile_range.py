"""The profile interval: the range of a quantity over the parameters that a test accepts.

`EndSearch` covers a smooth region. Here it is also sent where it cannot go by itself: to limit
laws, on to closed edges, and through the slices of a threshold.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ...estimation.search.descent import DISTINCTLY
from ...estimation.search.profiler import profile
from ...laws.blueprint import Role
from ...numerics.arrays import Array
from ..quantity import Quantity
from .end_search import EndSearch, Range
from .slices import Slices
from .surface import Surface, signs_of

_INSIDE = 0.01  # of a log-likelihood; five times the error of an end that leans on a wall


def _smooth(quantity: Quantity, surfaces: Sequence[Surface], depths: Array, wanted: Array) -> Range:
    """The wanted ends. Where a depth leaves no room at all, an end is beaten by any other."""
    middle = quantity(quantity.estimates(np.concatenate([s.optimum for s in surfaces])))
    depth = depths[wanted // 2]
    found = Range.sure(np.where(depth < 0, -signs_of(wanted) * np.inf, middle[wanted // 2]))
    if (roomy := depth > 0).any() and quantity.subspace.size:
        search = EndSearch(quantity, surfaces, np.maximum(depths, depth[roomy].min()))
        for whole, part in zip(found, search.range(wanted[roomy])):
            whole[roomy] = part
    return found


def _wider(first: Range, second: Range, wanted: Array) -> Range:
    further = np.where(wanted % 2, second.ends >= first.ends, second.ends <= first.ends)
    return Range(*(np.where(further, *pair) for pair in zip(second, first)))


def _with_limits(
    quantity: Quantity, surfaces: Sequence[Surface], depths: Array, wanted: Array
) -> Range:
    """Where doubles cannot follow a family to one of its limit laws, that law takes over."""
    choices = [[s, *(limit for _, limit in s.limits)] if s.size else [s] for s in surfaces]
    least = sum(surface.least for surface in surfaces)
    infimum = sum(min(option.least for option in options) for options in choices)
    beyond_reach = least > infimum + DISTINCTLY
    optimum = quantity.estimates(np.concatenate([surface.optimum for surface in surfaces]))
    if beyond_reach and quantity.reads_parameters(optimum):
        return _smooth(quantity, surfaces, depths, wanted)
    room = depths + (infimum - least)
    own = _smooth(quantity, surfaces, room, wanted)
    troubled = (own.cut_short | own.unsettled).any() and not quantity.reads_parameters(optimum)
    if not (beyond_reach or troubled):
        return own
    for choice in itertools.islice(itertools.product(*choices), 1, None):
        left = depths + (infimum - sum(surface.least for surface in choice))
        if (left > 0).any():
            limiting = quantity.of([surface.problem for surface in choice])
            own = _wider(own, _smooth(limiting, choice, left, wanted), wanted)
    return own._replace(cut_short=own.cut_short | (room < 0)[wanted // 2])


def _refitted(
    found: Range, quantity: Quantity, surface: Surface, depths: Array, wanted: Array
) -> Range:
    """With each parameter's end in doubt, if a fresh fit there is well inside the region.

    A free threshold keeps `EndSearch` from probing beyond an end, where it would meet the spike.
    """
    model, unsettled = surface.problem.model, found.unsettled.copy()
    if not any(name in model.slots for name in model.blueprint.playing(Role.THRESHOLD)):
        return found
    places = quantity.parameters(np.array([surface.params[name] for name in model.free]))
    for k in np.flatnonzero(places[wanted // 2] >= 0):
        name, end = model.free[places[wanted[k] // 2]], found.ends[k : k + 1]
        domain = model.domains[name]
        if domain.lower < end < domain.upper and not surface.moving[model.free.index(name)]:
            least = profile(model, surface.problem.sample, surface.params, name, end)[0][0]
            unsettled[k] |= -DISTINCTLY < least - surface.least < depths[wanted[k] // 2] - _INSIDE
    return found._replace(unsettled=unsettled)


def profile_range(
    quantity: Quantity, surfaces: Sequence[Surface], depths: Array, wanted: Array
) -> Range:
    """The wanted ends, over where the summed −log L is within each component's depth of its least.

    The search only nears a closed edge. If the quantity jumps there, as the mean does at a cured
    share of 0, the edge itself is searched too.
    """
    estimates = np.array([s.params[name] for s in surfaces for name in s.model.free], float)
    near = quantity.estimates(np.concatenate([surface.optimum for surface in surfaces]))
    value, edges = quantity(estimates), []
    for surface, span in zip(surfaces, quantity.spans):
        jumps = {}
        for j, name in enumerate(surface.model.free, span.start):
            domain = surface.model.domains[name]
            if estimates[j] in (domain.lower, domain.upper):
                beside = quantity(np.where(np.arange(len(near)) == j, near, estimates))
                if (np.isfinite(value) & ~np.isfinite(beside)).any():
                    jumps[name] = estimates[j]
        edges.append(surface.holding(jumps, surface.params) if jumps else surface)
    found = _with_limits(quantity, surfaces, depths, wanted)
    if edges != list(surfaces):
        on_edges = quantity.of([surface.problem for surface in edges])
        found = _wider(found, _with_limits(on_edges, edges, depths, wanted), wanted)
    found = found._replace(ends=_wider(found, Range.sure(value[wanted // 2]), wanted).ends)
    return _refitted(found, quantity, surfaces[0], depths, wanted) if len(surfaces) == 1 else found


def range_by_slices(quantity: Quantity, slices: Slices, wanted: Array) -> Range:
    """The same with a threshold held at one value after another."""
    signs = signs_of(wanted)

    def search(surface: Surface, depth: float) -> tuple[Array, Array]:
        own = quantity.of([surface.problem])
        found = profile_range(own, [surface], np.full(own.size, depth), wanted)
        return signs * found.ends, np.array(found[1:])

    heights, doubts = slices.greatest(search)
    # The last slice lies a hair below the first failure, for which it stands.
    ends = np.where(signs * heights == slices.scan[-1], slices.first[0], signs * heights)
    depths = np.full(quantity.size, slices.ceiling - slices.surface.least)
    return _refitted(Range(ends, *doubts), quantity, slices.surface, depths, wanted)
