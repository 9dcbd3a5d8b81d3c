"""Running the published benchmarks by every method that applies, and judging each of their values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from trilith.core.grid import Grid, make_grid
from trilith.core.values import Values
from trilith.core.workers import Runner
from trilith.model.sampling import probe_traces
from trilith.validation.comparison import Verdict, combined, decide
from trilith.validation.cross import CrossValidation, all_points, cross_validate
from trilith.validation.methods import LABELS, METHODS
from trilith.validation.regression.catalogue import catalogue
from trilith.validation.studies.benchmarks import Benchmark, Value, benchmarks
from trilith.validation.studies.checks import cross_row, judge
from trilith.validation.studies.study import Rows

TOLERANCE = 1e-3


class Standing(StrEnum):
    """How a published value stands against the one that was just computed."""

    MET = "met"
    EXPLAINED = "gap explained"
    MISSED = "missed"
    NONE = "none published"


class Exhibit(NamedTuple):
    """What a page draws: a cross-validation without its fields, and one ``method``'s ``values`` on a ``grid``."""

    result: CrossValidation
    method: str
    grid: Grid
    values: Values


class _SolvedCase(NamedTuple):
    check: dict[str, Any]
    rows: Rows
    exhibit: Exhibit | None


@dataclass(frozen=True)
class BenchmarkRun:
    """One benchmark, solved: a row for each of its values, and a check of the methods for each of its cases.

    It agrees if the methods agree with one another, each gives the stored converged values, and each published
    value is met or its gap is explained.
    """

    benchmark: Benchmark
    values: Rows
    checks: Rows
    exhibit: Exhibit | None = None

    @property
    def verdict(self) -> Verdict:
        return combined(row["verdict"] for row in (*self.checks, *self.values))

    @property
    def reason(self) -> str:
        of_methods, reason = judge(self.checks, TOLERANCE)
        if of_methods == self.verdict != Verdict.AGREE:
            return reason
        if self.verdict == Verdict.AGREE:
            return f"{reason} Each method gives the stored values: {standings(self.values)}."
        row = next(row for row in self.values if row["verdict"] == self.verdict)
        found = ", ".join(f"{row[method]:.6g} by {LABELS[method]}" for method in METHODS if method in row)
        missed = row["standing"] == Standing.MISSED
        expected = f"{row['published']:g} is published" if missed else f"{row['converged']:g} is stored"
        return f"For '{row['name']}', {expected}, and it is now {found}."

    def as_dict(self) -> dict[str, Any]:
        facts = {key: getattr(self.benchmark, key) for key in ("name", "title", "source", "seen", "about", "equations")}
        return facts | {"verdict": self.verdict, "reason": self.reason, "values": self.values, "checks": self.checks}


@dataclass(frozen=True)
class Gallery:
    """Some benchmarks, solved."""

    runs: list[BenchmarkRun]
    name: str = "benchmarks"
    title: str = "Published benchmarks"

    @property
    def verdict(self) -> Verdict:
        return combined(run.verdict for run in self.runs)

    @property
    def reason(self) -> str:
        open_runs = [run for run in self.runs if run.verdict != Verdict.AGREE]
        if open_runs:
            worst = next(run for run in open_runs if run.verdict == self.verdict)
            return (
                f"{len(open_runs)} of {len(self.runs)} benchmarks do not agree. {worst.benchmark.name}: {worst.reason}"
            )
        cases = sum(len(run.checks) for run in self.runs)
        counts = standings([row for run in self.runs for row in run.values])
        return f"In all cases ({cases}) each method gives the stored values within {TOLERANCE:g}: {counts}."

    def as_dict(self) -> dict[str, Any]:
        head = {"name": self.name, "title": self.title, "verdict": self.verdict, "reason": self.reason}
        return head | {"tolerance": TOLERANCE, "benchmarks": [run.as_dict() for run in self.runs]}


def standings(rows: Rows) -> str:
    """Such as "3 met, 1 gap explained"."""
    counts = {standing: sum(row["standing"] == standing for row in rows) for standing in Standing}
    return ", ".join(f"{count} {standing}" for standing, count in counts.items() if count)


def value_row(value: Value, found: Mapping[str, float], best: str | None) -> dict[str, Any]:
    """Judge what each method ``found``. The published value is held against the ``best`` of them."""
    verdicts = [decide(abs(number / value.converged - 1), 0.0, TOLERANCE) for number in found.values()]
    standing = Standing.NONE
    gap = None
    if value.published is not None and best is not None:
        gap = value.published / found[best] - 1
        if abs(found[best] - value.published) <= value.within:
            standing = Standing.MET
        elif value.gap:
            standing = Standing.EXPLAINED
        else:
            standing = Standing.MISSED
            verdicts.append(Verdict.DISAGREE if np.isfinite(gap) else Verdict.INCONCLUSIVE)
    return {
        **{key: getattr(value, key) for key in ("case", "name", "unit", "published", "converged")},
        **found,
        "gap": gap,
        "standing": standing,
        "explanation": value.gap if standing == Standing.EXPLAINED else None,
        "verdict": combined(verdicts),
    }


def _solve_case(benchmark: Benchmark, name: str, drawn: bool) -> _SolvedCase:
    values = [value for value in benchmark.values if value.case == name]
    case = catalogue("published", name)[name]
    # A point that is read may not move at all, so the probes go with it, to give its error a scale.
    points = np.vstack([all_points(probe_traces(case)), *(value.at for value in values if value.at is not None)])
    result = cross_validate(case, TOLERANCE, options={method: {"points": points} for method in METHODS})
    fields = result.fields
    best = min(fields, key=lambda method: max(fields[method].error_estimate.values()), default=None)
    rows = [value_row(value, {method: value.read(fields[method]) for method in fields}, best) for value in values]
    exhibit = None
    if drawn and best:
        grid = make_grid(case)
        exhibit = Exhibit(replace(result, fields={}), best, grid, grid.sample(fields[best]))
    return _SolvedCase(cross_row(result), rows, exhibit)


def run(names: Iterable[str], runner: Runner | None = None, drawn: bool = False) -> Gallery:
    """Solve the benchmarks of these names. With ``drawn``, each keeps what its page needs of its first case."""
    chosen = [benchmarks()[name] for name in names]
    jobs = {
        case: partial(_solve_case, benchmark, case, drawn and case == benchmark.cases[0])
        for benchmark in chosen
        for case in benchmark.cases
    }
    solved = dict(zip(jobs, (runner or Runner()).map(call, list(jobs.values()), "cases"), strict=True))
    runs = []
    for benchmark in chosen:
        parts = [solved[case] for case in benchmark.cases]
        rows = {row["name"]: row for part in parts for row in part.rows}
        values = [rows[value.name] for value in benchmark.values]
        runs.append(BenchmarkRun(benchmark, values, [part.check for part in parts], parts[0].exhibit))
    return Gallery(runs)
