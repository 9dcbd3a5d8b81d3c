"""Whole mine sections by both numerical methods, beside NGSolve at equal true error.

    python benchmarks/large.py [NAME ...]     the table, for all four cases in large_cases/ or those named
    python benchmarks/large.py --largest      the most holes that boundary elements solve in ten minutes

The expected values in large_cases/ come from NGSolve at two orders, and each file states their uncertainty.
"""

import argparse
import json
import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import best_times, peak_megabytes

import trilith as tl
from trilith.bem import UNKNOWNS_LIMIT
from trilith.core.values import Values
from trilith.model import limits

CASES = Path(__file__).with_name("large_cases")
NAMES = ("surveyed_400", "rooms_50", "holes_100", "holes_1024")
TARGETS = {"bem": 0.2, "fem": 1.0}
COMPONENTS = ("sxx", "syy", "szz", "syz", "sxz", "sxy")
TEN_MINUTES = 600.0
# A race has this many turns, or fewer once the peer has run for so many seconds.
TURNS = 5
LONG_ENOUGH = 20.0

Job = Callable[[], Values]


def expected(name: str) -> dict:
    return json.loads((CASES / f"{name}.json").read_text())


def true_error(name: str, values: Values) -> float:
    """The worse of stress and gauges, each over its largest expected value, and never below their uncertainty."""
    truth = expected(name)
    columns = {key: column for key, column in truth["probes"]["points"].items() if key in COMPONENTS}
    stress = values.stress[:, [COMPONENTS.index(key) for key in columns]].T, np.array(list(columns.values()))
    gauges = np.array([values.gauges[key] for key in truth["gauges"]]), np.array(list(truth["gauges"].values()))
    return max(truth["uncertainty"], *(np.abs(a - b).max() / np.abs(b).max() for a, b in (stress, gauges)))


def fresh_case(name: str) -> Callable[[], tl.Case]:
    """A function that builds the case anew, so that the time of its geometry counts. No two are quite alike."""
    case, turn = tl.load_case(CASES / f"{name}.toml"), iter(range(1, 99))

    def build() -> tl.Case:
        first = case.openings[0]
        return case.replace(openings=[first.replace(pressure=1e-13 * next(turn)), *case.openings[1:]])

    return build


def timed(job: Job) -> tuple[float, Values]:
    started = time.perf_counter()
    values = job()
    return time.perf_counter() - started, values


def ours(name: str, method: str) -> Job:
    """From the case to the probes, estimate included."""
    build, tolerance = fresh_case(name), expected(name)["tolerance"][method]

    def job() -> Values:
        case = build()
        field = tl.solve(case, method, tolerance)
        if not field.converged:
            raise SystemExit(f"{name}: {field} did not converge")
        return field.values(np.vstack([probe.points for probe in case.probes]))

    return job


def growth() -> None:
    """This goes first, so that the peak memory is that of boundary elements."""
    few, many = best_times(ours("holes_100", "bem"), ours("holes_1024", "bem"), repeats=2)
    print(f"100 to 1,024 holes: {many / few:.1f} times as long (target 15), {peak_megabytes():.0f} MB (target 4,000)\n")


def race(name: str, method: str) -> None:
    """One row. The two sides take turns, so that both meet the same noise, and the best time of each counts."""
    from ngsolve_peer import large_setting, large_solve

    job = ours(name, method)
    error = true_error(name, job())
    case, setting = tl.load_case(CASES / f"{name}.toml"), large_setting(name, error)
    mine, theirs = [], []
    while len(mine) < TURNS and sum(theirs) < LONG_ENOUGH:
        mine.append(timed(job)[0])
        seconds, values = timed(lambda: large_solve(case, setting))
        theirs.append(seconds)
    row = f"{min(mine):.3g} | {error:.0e} | {min(theirs):.3g} | {true_error(name, values):.0e}"
    print(f"| {name} | {method} | {row} | {min(mine) / min(theirs):.3g} | {TARGETS[method]:g} |", flush=True)


def table(names: list[str]) -> None:
    if {"holes_100", "holes_1024"} <= set(names):
        growth()
    print("| case | method | s | true error | NGSolve s | its true error | ratio | target |\n" + "|---" * 8 + "|")
    for method in TARGETS:
        for name in names:
            race(name, method)


def holes(count: int) -> tl.Case:
    """A square array like that of the cases, with a probe on a wall and one between holes."""
    side, random = math.isqrt(count), np.random.default_rng(0)
    centres = 4.0 * np.argwhere(np.ones((side, side))) + random.uniform(-0.3, 0.3, (side**2, 2))
    radii = random.uniform(0.7, 1.0, side**2)
    circles = [tl.Circle(center=centre, radius=radius) for centre, radius in zip(centres.tolist(), radii, strict=True)]
    probe = {"name": "points", "points": [(2.0, 2.0), (centres[0, 0] + radii[0], centres[0, 1])]}
    return tl.load_case(CASES / "holes_100.toml").replace(openings=circles, probes=[probe], gauges=())


def largest() -> None:
    """The most holes allowed, and then 4,096 at ever finer tolerances, until time or the unknowns run out."""
    print(f"At most {limits.OPENINGS:,} openings and {UNKNOWNS_LIMIT:,} unknowns.\n")
    print("| holes | tolerance | estimate | unknowns | s | peak MB |\n" + "|---" * 6 + "|")
    for count, tolerance in ((int(limits.OPENINGS), 1e-4), (4096, 1e-6), (4096, 1e-8), (4096, 1e-10)):
        case, started = holes(count), time.perf_counter()
        field = tl.solve(case, "bem", tolerance)
        seconds, estimate = time.perf_counter() - started, max(field.error_estimate.values())
        row = f"{tolerance:g} | {estimate:.0e} | {field.unknowns:,} | {seconds:.0f} | {peak_megabytes():.0f}"
        print(f"| {len(case.openings):,} | {row} |", flush=True)
        if not field.converged or seconds > TEN_MINUTES / 2:
            break


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--largest", action="store_true")
    options = parser.parse_args()
    if options.largest:
        largest()
    else:
        table(options.names or list(NAMES))
