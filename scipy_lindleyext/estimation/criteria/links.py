"""Derivatives of a regression, by link and not by coefficient.

A row's log-likelihood depends on the coefficients only through a few linear predictors. Those are
differenced, row by row, and the gradient is assembled as Xᵀg and the Hessian as XᵀWX, as in
iteratively reweighted least squares.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...data.blocks import Block
from ...numerics.arrays import BLOCK, Array
from ...numerics.quadratic import Quadratic, Stencil, noise_of
from ..coordinates import Model, for_sets

# A direction can be flat for the sum and curved for each row, so long steps would bias the slopes.
_WIDEST_SPACING = 3e-3

# (the links of each parameter, a block, the data set of each line) -> each row's weighted term
RowTerms = Callable[[Mapping[str, Array], Block, Array], Array]


def _as_weights(stencil: Stencil, count: int) -> tuple[Array, Array]:
    """What multiplies the rises to give the gradient, (run, link, ·), and the Hessian."""
    gradient, hessian = stencil.derivatives(np.eye(count)[:, None])
    axes = stencil.axes
    gradient, hessian = (axes @ gradient[..., None])[..., 0], axes @ hessian @ axes.swapaxes(1, 2)
    return gradient.transpose(1, 2, 0), hessian.transpose(1, 2, 3, 0)


def _accumulate(
    model: Model,
    designs: Mapping[str, Array],
    rises: Array,
    weights: tuple[Array, Array],
    into: tuple[Array, Array],
) -> None:
    """Add a block's part to the entries that involve coefficients, on or above the diagonal."""
    (to_gradient, to_hessian), (gradient, hessian) = weights, into
    slots = list(model.searched.items())
    for j, (name, slot) in enumerate(slots):
        if name not in designs:
            continue
        columns = designs[name]
        by_row = np.concatenate([to_hessian[:, j], to_gradient[:, j, None]], axis=1) @ rises
        sums = columns @ by_row.swapaxes(1, 2)
        gradient[:, slot.span] += sums[..., -1]
        for k, (other, place) in enumerate(slots):
            if other not in designs:
                hessian[:, slot.span, place.span] += sums[..., k, None]
            elif k <= j:
                product = (columns * by_row[:, k, None]) @ designs[other].swapaxes(1, 2)
                hessian[:, slot.span, place.span] += product / (1 + (k == j))


def expand_by_link(
    model: Model,
    blocks: Sequence[Block],
    row_terms: RowTerms,
    point: Array,
    sets: Array,
    near: Quadratic | None,
    margin: float,
) -> Quadratic:
    """The quadratic model of the sum of `row_terms`, in all the coordinates."""
    (runs, dimension), names = point.shape, list(model.searched)
    stencil = Stencil.after(near, len(names), margin, _WIDEST_SPACING)
    count = stencil.shifts.shape[1]
    shifts, *weights = (
        a if len(a) == runs else a.repeat(runs, axis=0)
        for a in (stencil.shifts, *_as_weights(stencil, count))
    )
    value, totals = np.zeros(runs), np.zeros((runs, count))
    gradient, half = np.zeros((runs, dimension)), np.zeros((runs, dimension, dimension))
    for block in blocks:
        size = max(1, 2 * BLOCK // (count * block.weights.shape[1]))
        for start in range(0, runs, size):
            part = slice(start, start + size)
            own, lines = sets[part], np.repeat(sets[part], count)
            centre = model.links(point[part], own, block.designs)
            links = {
                name: (centre[name][:, None] + shifts[part, :, j, None]).reshape(len(lines), -1)
                for j, name in enumerate(names)
            }
            links |= {k: np.repeat(v, count, axis=0) for k, v in centre.items() if k not in links}
            terms = row_terms(links, block, lines).reshape(len(own), count, -1)
            value[part] += terms[:, 0].sum(axis=1)
            rises = terms - terms[:, :1]
            totals[part] += rises.sum(axis=2)
            designs = {
                name: for_sets(columns, own)[:, : model.slots[name].size]
                for name, columns in block.designs.items()
            }
            chosen = weights[0][part], weights[1][part]
            _accumulate(model, designs, rises, chosen, (gradient[part], half[part]))

    unusable = ~(np.abs(totals) < 1e100).all(axis=1)
    value[unusable], totals[unusable], gradient[unusable], half[unusable] = np.inf, 0, 0, 0
    # Shifting a link alike in every row is the same as moving a plain parameter.
    slopes, curvatures = stencil.derivatives(totals)
    by_link = Quadratic.of(slopes, value, value, slopes, curvatures, stencil.axes)
    hessian, link_gradient, link_hessian = (
        half + half.swapaxes(1, 2),
        by_link.gradient,
        by_link.hessian,
    )
    plain = [
        (j, slot.span.start) for j, slot in enumerate(model.searched.values()) if slot.basis is None
    ]
    for (j, row), (k, column) in itertools.product(plain, repeat=2):
        gradient[:, row], hessian[:, row, column] = link_gradient[:, j], link_hessian[:, j, k]
    return Quadratic.of(point, value, noise_of(near, runs), gradient, hessian, frame=by_link.frame)
