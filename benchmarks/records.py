"""What a fit says, in plain values, and how it differs from what an earlier version said."""

import numpy as np

LOGLIK = 1e-4  # the engine's own tolerance
ENDS = 0.01  # of an interval's width, or of the end itself where that is less


def describe(result, *, profile):
    intervals = {"wald": result.conf_int()}
    if profile:
        intervals["profile"] = result.conf_int(method="profile")
    return {
        "status": result.status,
        "loglik": result.loglik,
        "boundary": {name: f"{end:g}" for name, end in result.boundary.items()},
        "limit": result.limit and result.limit.family.name,
        "intervals": intervals,
    }


def _same_ends(old, new):
    old, new = np.array(old), np.array(new)
    with np.errstate(invalid="ignore", over="ignore"):
        # An end of a positive parameter can be tiny beside the width, and still matter.
        unit = np.fmin(old[1] - old[0], np.abs(old) if old[0] > 0 else np.inf)
        near = np.isfinite(old) & (np.abs(new - old) <= ENDS * unit)
    return (near | (old == new) | (np.isnan(old) & np.isnan(new))).all()


def changes(old, new):
    """(kind, text) for each difference between two descriptions of one fit."""
    if "loglik" not in old or "loglik" not in new:
        if old["status"] != new["status"]:
            yield "refusal changed", f"{old['status']}, now {new['status']} {new.get('why', '')}"
        return
    if abs(gain := new["loglik"] - old["loglik"]) > LOGLIK:
        yield "now higher" if gain > 0 else "now lower", f"by {abs(gain):.2g}"
    before, after = (f"{fit['status']} {fit['boundary']}" for fit in (old, new))
    if (old["status"], old["boundary"]) != (new["status"], new["boundary"]):
        yield "verdict changed", f"{before}, now {after}"
        return
    if old["limit"] != new["limit"]:
        yield "limit changed", f"{old['limit']}, now {new['limit']}"
    for method, intervals in old["intervals"].items():
        for name, ends in intervals.items():
            now = new["intervals"][method].get(name, (np.nan, np.nan))
            if not _same_ends(ends, now):
                text = "{:.5g} to {:.5g}, now {:.5g} to {:.5g}".format(*ends, *now)
                yield "interval changed", f"{method}, {name}: {text} ({new['status']})"
                break
