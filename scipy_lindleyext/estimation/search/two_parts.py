"""Mixtures and minima: the order of two parts of one family, and the collapse of a part."""

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import EDGE, Parts, Source
from ...laws.discrete import DiscreteLaw
from ...laws.law import Law
from ...laws.points import LOWER, Argument, from_probability
from ...numerics.arrays import Array, Real, lazy, patched
from ..coordinates import Model

# Hathaway (1985) bounds the ratio of the spreads alone. That would also refuse a narrow part that
# many observations bear out.
_NARROW, _FEW = 10, 10
RULE = (
    f"is over {_NARROW} times as narrow as the other, in the quartiles of log time, while it holds "
    f"fewer than {_FEW} observations or a single recorded time"
)
_UNSEEN = 1e-9  # the chance of a failure by the last recorded time, of a part that the data miss
_ALIKE = 1e-3  # links that differ by no more than a settled search leaves undecided
_QUARTILES = from_probability(np.array([0.25, 0.5, 0.75]))


def _law(part: Source, values: dict[str, Real]) -> Law | DiscreteLaw:
    return part.blueprint.build(**{own: values[name] for own, name in part.names.items()})


def _median(law: Law | DiscreteLaw) -> Array:
    if isinstance(law, DiscreteLaw):
        return law.quantile(0.5, LOWER)
    return law.quantile(from_probability(0.5)).log


def _later(first: Law | DiscreteLaw, second: Law | DiscreteLaw) -> Array:
    """Whether the first has the greater median. Anchors part equal counts, and infinite medians."""
    one, two = _median(first), _median(second)
    return patched(one > two, one == two, lambda: _median(first.anchor) > _median(second.anchor))


class TwoParts:
    """Tests of points, (runs, coordinates), each of which belongs to one of the data `sets`."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample

    def _values(self, points: Array, sets: Array) -> dict[str, Real]:
        return self.model.values_of(self.model.mean_links(points, sets), sets)

    @lazy
    def may_collapse(self) -> bool:
        """Only a density has no bound."""
        blueprint = self.model.blueprint
        dense = self.model.traits.densities and not blueprint.discrete
        return bool(blueprint.parts) and dense and bool(self.sample.exact.any())

    @lazy
    def _gap(self) -> float:
        """The usual one between distinct exact times, in their logs."""
        times = np.unique(self.sample.lower[0][self.sample.exact[0]])
        return float(np.median(np.diff(np.log(times[times > 0])))) if len(times) > 2 else np.inf

    @lazy
    def _last(self) -> Array:
        """The greatest recorded time of each data set, as a column."""
        lower, upper = self.sample.lower[..., 0], self.sample.upper[..., 0]
        return np.where(upper < np.inf, upper, lower).max(axis=1, keepdims=True)

    def _unseen(self, part: Law, sets: Array) -> Array:
        return part.at(Argument(self._last[sets])).cdf < _UNSEEN

    def alone(self, points: Array, sets: Array) -> Array:
        """Whether a part of a minimum is too late ever to come first, which is its closed edge."""
        found = np.zeros(len(points), bool)
        for *parts, share in self.model.blueprint.parts:
            for part in parts if share is None else ():
                found |= np.ravel(self._unseen(_law(part, self._values(points, sets)).anchor, sets))
        return found

    def collapsed(self, points: Array, sets: Array) -> Array:
        """Which points are barred as on their way into a spike."""
        return self.narrowed(points, sets) if self.may_collapse else np.zeros(len(points), bool)

    def narrowed(self, points: Array, sets: Array) -> Array:
        found, values = np.zeros(len(points), bool), self._values(points, sets)
        for first, second, share in self.model.blueprint.parts:
            laws = [_law(part, values).anchor for part in (first, second)]
            quartiles = [law.quantile(_QUARTILES) for law in laws]
            widths = [each.log[..., 2:] - each.log[..., :1] for each in quartiles]
            for own, other in (0, 1), (1, 0):
                if share is None:  # the part is seen only in those that the other has spared
                    portion = laws[other].at(quartiles[own]).sf[..., 1:2]
                else:
                    portion = np.abs(own - values[share])
                few = (portion * self.sample.size < _FEW) | (widths[own] < self._gap)
                present = (portion > 0) | (share is None)  # an effect may make up for any rarity
                seen = present & (portion < 1 - _UNSEEN) & ~self._unseen(laws[own], sets)
                found |= np.ravel(few & seen & (_NARROW * widths[own] < widths[other]))
        return found

    def coincide(self, point: Array) -> bool:
        """Whether, in the first data set, a mixture of one family with itself is one law of it."""
        parts = self.model.blueprint.parts
        links = self.model.mean_links(point[None], np.zeros(1, int)) if parts else {}
        return any(
            first.blueprint.name == second.blueprint.name
            and (share not in links or abs(links[share]) < EDGE)
            and all(
                a in links and b in links and abs(links[a] - links[b]) < _ALIKE
                for a, b in zip(first.names.values(), second.names.values())
            )
            for first, second, share in self.model.blueprint.parts
            if share is not None
        )

    def _same(self, one: str, two: str) -> bool:
        """Whether two parameters are held or regressed alike."""
        model = self.model
        held = [[model.fixed.get(k, np.nan) for k in model.names_under(n)] for n in (one, two)]
        matrices = [getattr(model.regressions.get(name), "matrix", None) for name in (one, two)]
        alike = np.array_equal(*matrices)  # type: ignore[arg-type]
        return alike and all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*held))

    @lazy
    def exchangeable(self) -> list[Parts]:
        """Those whose parts can change places without any change of the law."""
        return [
            Parts(first, second, share)
            for first, second, share in self.model.blueprint.parts
            if first.blueprint.name == second.blueprint.name
            and first.blueprint.names == second.blueprint.names
            and all(map(self._same, first.names.values(), second.names.values()))
            and (share is None or set(self.model.names_under(share)) <= set(self.model.free))
        ]

    def ordered(self, points: Array, sets: Array) -> Array:
        """The same laws, with the part of the lower median first."""
        slots = self.model.slots
        for first, second, share in self.exchangeable:
            values, swapped = self._values(points, sets), points.copy()
            for a, b in zip(first.names.values(), second.names.values()):
                if a in slots:
                    swapped[:, slots[a].span] = points[:, slots[b].span]
                    swapped[:, slots[b].span] = points[:, slots[a].span]
            if share is not None:
                swapped[:, slots[share].span] *= -1  # the logit of 1 − w
            points = np.where(_later(_law(first, values), _law(second, values)), swapped, points)
        return points

    def out_of_order(self, points: Array, sets: Array) -> Array:
        return np.asarray((self.ordered(points, sets) != points).any(axis=1))
