"""Try the relations of `tests.relations` on many drawn models, and list the failures."""

import argparse
import ast
import collections
import json
import multiprocessing
import time
from pathlib import Path

from tests.relations.cases import Case, drawn
from tests.relations.checks import RELATIONS, outcomes
from tests.relations.trial import Outcome

KINDS = ("passed", "skipped", "flagged", "silent")


def attempt(task):
    (case, limit), start = task, time.process_time()
    return case, outcomes(case, limit), time.process_time() - start


def report(results):
    counts = collections.Counter((found.relation, found.kind) for found in results)
    print(f"\n{'relation':14}" + "".join(f"{kind:>9}" for kind in KINDS))
    for name in sorted({found.relation for found in results}):
        print(f"{name:14}" + "".join(f"{counts[name, kind]:9}" for kind in KINDS))
    print(f"{'all':14}" + "".join(f"{sum(r.kind == kind for r in results):9}" for kind in KINDS))
    for kind in KINDS[1:]:
        reasons = collections.Counter(r.reason.split(":")[0] for r in results if r.kind == kind)
        print(f"{kind}: " + ("; ".join(f"{n} {why}" for why, n in reasons.most_common()) or "none"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"relations, of {', '.join(RELATIONS)}")
    parser.add_argument("--models", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--limit", type=float, default=10, help="CPU seconds for each model")
    parser.add_argument("--log", type=Path, help="add each outcome to this file, and resume it")
    parser.add_argument("--case", action="append", help="replay this case, as a failure prints it")
    options = parser.parse_args()
    if options.case:
        chosen = [Case(*ast.literal_eval(text)) for text in options.case]
    else:
        relations = {name: RELATIONS[name] for name in options.only or RELATIONS}
        chosen = drawn(options.models, options.seed, relations)
    logged = options.log and options.log.exists() and options.log.read_text().splitlines()
    done = {json.dumps(case): found for case, found, _ in map(json.loads, logged or [])}
    results = [Outcome(*found) for case in chosen for found in done.get(json.dumps(case), [])]
    tasks, seconds = [(case, options.limit) for case in chosen if json.dumps(case) not in done], 0
    with multiprocessing.Pool(options.workers) as pool:
        for case, found, cost in pool.imap_unordered(attempt, tasks):
            results, seconds = results + found, seconds + cost
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps([case, found, round(cost, 2)]), file=log)
            for name, kind, reason in found:
                if kind == "silent" or options.case:
                    print(f"{name} {kind}: {reason}")
            if any(outcome.kind == "silent" for outcome in found):
                print(f'  python -m benchmarks.relations --case "{case.literal()}"', flush=True)
    report(results)
    print(f"{len(chosen)} models; {seconds:.0f} CPU seconds")
    raise SystemExit(any(outcome.kind == "silent" for outcome in results))


if __name__ == "__main__":
    main()
