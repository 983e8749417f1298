"""Small samples, real or simulated, seen through each kind of row."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from tests.real import table


@dataclass(frozen=True)
class Rows:
    """Each lifetime lies in (`lower`, `upper`], or is exact if they are equal.

    The frame has a number `x`, a group `g` and noise `z`, and may have a `cluster`. An entry of
    NaN is none.
    """

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    weights: np.ndarray
    frame: pd.DataFrame
    discrete: bool

    def __len__(self):
        return len(self.lower)

    def take(self, index):
        arrays = {k: getattr(self, k)[index] for k in ("lower", "upper", "entry", "weights")}
        return replace(self, **arrays, frame=self.frame.iloc[index].reset_index(drop=True))

    def moved(self, move):
        """The rows on another axis of time. A lower end or an entry of 0 still says nothing."""
        lower, entry = (np.where(times == 0, 0, move(times)) for times in (self.lower, self.entry))
        return replace(self, lower=lower, upper=move(self.upper), entry=entry)

    @property
    def exact(self):
        return self.lower == self.upper

    @property
    def late(self):
        return not np.isnan(self.entry).all()

    @property
    def typical_time(self):
        return float(np.median(np.where(np.isfinite(self.upper), self.upper, self.lower)))

    def arguments(self):
        """For `fit`, in the plainest form that holds them."""
        arguments = {"data": self.lower}
        if not (self.exact | np.isinf(self.upper)).all():
            arguments["upper"] = self.upper
        elif not self.exact.all():
            arguments["event"] = self.exact
        if self.late:
            arguments["entry"] = np.nan_to_num(self.entry)
        if (self.weights != 1).any():
            arguments["weights"] = self.weights
        if "cluster" in self.frame:
            arguments["cluster"] = self.frame.cluster
        return arguments


def _real(name, time, event, x, g, entry=None, *, size, rng):
    """The arguments are expressions in the columns."""
    rows = table(*name.split("::"))
    columns = {"time": time, "event": event, "x": x, "g": g, "entry": entry}
    rows = pd.DataFrame({k: rows.eval(v).astype(float) for k, v in columns.items() if v}).dropna()
    rows = rows[rows.time > rows.entry] if entry else rows
    rows = rows.iloc[rng.permutation(len(rows))[:size]]
    return {name: column.to_numpy() for name, column in rows.items()}


def _real_pairs(name, time, event, x, g, *, size, rng):
    """From a table with two consecutive rows for each subject."""
    rows = table(*name.split("::"))
    chosen = rng.permutation(len(rows) // 2)[:size]
    time, event, x, g = (
        rows.eval(column).to_numpy(float).reshape(-1, 2)[chosen] for column in (time, event, x, g)
    )
    return {"time": time, "event": event, "x": x[:, 0], "g": g[:, 0]}


def _simulated(quantile, *, size, rng, shock=None):
    """Both covariates move the normal score. A pair is correlated, and tied at the rate `shock`."""
    x, g = rng.normal(size=size), rng.permutation(size) % 2
    score = 0.4 * x - 0.5 * g + 0.9 * rng.normal(size=size)
    if shock is not None:
        other = 0.5 * score + 0.85 * rng.normal(size=size)
        score = np.c_[score, np.where(rng.random(size) < shock, score, other)]
    return {"time": quantile(stats.norm.cdf(score)), "x": x, "g": g}


def _named(*entries):
    return {entry[0]: partial(_real, *entry) for entry in entries}


SOURCES = {
    "life": {
        **_named(
            ("survival::cancer", "time", "status == 2", "age", "sex == 2"),
            ("survival::veteran", "time", "status", "karno", "trt == 2"),
            ("survival::ovarian", "futime", "fustat", "age", "rx == 2"),
            ("survival::capacitor", "time", "status", "voltage", "temperature > 170"),
            ("survival::gbsg", "rfstime", "status", "nodes", "hormon"),
            ("survival::heart", "stop", "event", "age", "transplant", "start"),
            ("KMsurv::hodg", "time", "delta", "score", "gtype == 2"),
            ("KMsurv::psych", "age + time", "death", "age", "sex == 2", "age"),
            ("boot::channing", "exit", "cens", "entry", "sex == 'Male'", "entry"),
            ("MASS::leuk", "time", None, "log(wbc)", "ag == 'present'"),
            ("MASS::mammals", "brain", None, "log(body)", "rownames > 'L'"),
            ("datasets::mtcars", "mpg", None, "wt", "am"),
            ("datasets::faithful", "eruptions", None, "waiting", "rownames % 2"),
        ),
        "Weibull": partial(_simulated, stats.weibull_min(1.6, scale=3).ppf),
        "falling hazard": partial(_simulated, stats.gamma(0.6, scale=20).ppf),
        "lognormal": partial(_simulated, stats.lognorm(0.8).ppf),
        "heavy tail": partial(_simulated, stats.fisk(1.2, scale=0.1).ppf),
        "threshold": partial(_simulated, stats.gamma(3, loc=5).ppf),
        "bounded": partial(_simulated, stats.beta(2, 1.5, scale=10).ppf),
    },
    "proportion": {
        **_named(
            ("betareg::FoodExpenditure", "food / income", None, "income", "persons > 3"),
            ("datasets::swiss", "Agriculture / 100", None, "Education", "Catholic > 50"),
        ),
        "U-shaped": partial(_simulated, stats.beta(0.7, 0.8).ppf),
    },
    "count": {
        **_named(
            ("MASS::quine", "Days", None, "rownames", "Eth == 'N'"),
            ("MASS::epil", "y", None, "lbase", "trt == 'placebo'"),
            ("pscl::bioChemists", "art", None, "ment", "fem == 'Women'"),
            ("datasets::warpbreaks", "breaks", None, "rownames", "wool == 'A'"),
        ),
        "binomial": partial(_simulated, stats.binom(12, 0.3).ppf),
        "overdispersed": partial(_simulated, stats.nbinom(0.8, 0.2).ppf),
    },
    "positive count": {
        **_named(("MASS::leuk", "time", None, "log(wbc)", "ag == 'present'")),
        "logarithmic": partial(_simulated, stats.logser(0.85).ppf),
    },
    "pair": {
        **{
            entry[0]: partial(_real_pairs, *entry)
            for entry in [
                ("survival::retinopathy", "futime", "status", "age", "laser == 'argon'"),
                ("survival::kidney", "time", "status", "age", "sex == 2"),
            ]
        },
        "tied": partial(_simulated, stats.weibull_min(1.3, scale=2).ppf, shock=0.25),
        "untied": partial(_simulated, stats.lognorm(0.7, scale=10).ppf, shock=0),
    },
    "count pair": {"tied counts": partial(_simulated, stats.nbinom(2, 0.4, 1).ppf, shock=0.2)},
}


def _censored(rows, rng):
    end = rng.uniform(*np.quantile(rows.lower, [0.3, 1]), rows.lower.shape)
    end = np.floor(end) if rows.discrete else end
    cut = (rows.lower > end) & ~(rows.entry >= end)
    upper = np.where(cut, np.inf, rows.upper)
    return replace(rows, lower=np.where(cut, end, rows.lower), upper=upper)


def _bracketed(rows, step, chosen):
    """The chosen events are known only to a cell of the grid; the first cell is left-censored."""
    step = max(round(step), 2) if rows.discrete else step
    cell = np.maximum(np.ceil(rows.lower / step), 1)
    chosen = chosen & rows.exact
    lower = np.where(chosen, np.fmax((cell - 1) * step, rows.entry), rows.lower)
    upper = np.where(chosen, cell * step, rows.upper)
    return replace(rows, lower=lower, upper=upper)


def _rounded(rows, rng):
    return _bracketed(rows, rows.lower.std() * rng.uniform(0.01, 0.2), True)


def _inspected(rows, rng):
    step = rows.typical_time * rng.uniform(0.2, 0.6)
    return _bracketed(rows, step, rng.random(rows.lower.shape) < 0.6)


def _late(rows, rng):
    """Either all enter at one time, and those who failed before it are lost, or each on its own."""
    if rows.late:
        return rows
    if rows.discrete or rng.random() < 0.5:
        start = np.quantile(rows.lower, 0.2, method="lower")
        kept = (rows.lower > start).reshape(len(rows), -1).all(axis=1)
        return replace(rows, entry=np.full(rows.lower.shape, start)).take(kept)
    return replace(rows, entry=rows.lower * rng.uniform(-0.5, 0.9, rows.lower.shape).clip(0))


def _weighted(rows, rng):
    return replace(rows, weights=rng.integers(1, 4, len(rows)).astype(float))


def _clustered(rows, rng):
    return replace(rows, frame=rows.frame.assign(cluster=rng.permutation(len(rows)) // 2))


KINDS = {
    "clustered": _clustered,
    "censored": _censored,
    "rounded": _rounded,
    "inspected": _inspected,
    "late": _late,
    "weighted": _weighted,
}


def rows_of(case):
    rng = np.random.default_rng([case.seed, case.size])
    columns = SOURCES[case.support][case.source](size=case.size, rng=rng)
    time = columns["time"]
    frame = pd.DataFrame({"x": columns["x"], "g": columns["g"], "z": rng.normal(size=len(time))})
    rows = Rows(
        lower=time,
        upper=np.where(columns.get("event", 1), time, np.inf),
        entry=columns.get("entry", np.full(time.shape, np.nan)),
        weights=np.ones(len(time)),
        frame=frame,
        discrete="count" in case.support,
    )
    if case.rescaled:
        rows = rows.moved(lambda times: times / np.median(time))
    for kind in case.rows:
        rows = KINDS[kind](rows, rng)
    if case.support == "proportion":  # the last cell of a grid may pass 1
        rows = replace(rows, upper=np.where(rows.upper < 1, rows.upper, np.inf))
    return rows
