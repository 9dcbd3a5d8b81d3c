"""``trilith baseline``: keep accepted results, and check later ones against them and against the reference."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trilith.cli import terminal
from trilith.cli.compare import (
    DisplacementTolerance,
    ExcludeRadius,
    StressTolerance,
    print_lines,
    printable,
    radius_in_metres,
)
from trilith.cli.reading import with_read_options
from trilith.cli.terminal import CaseFile, JUnit, Summary

if TYPE_CHECKING:
    from trilith.io.options import ReadOptions
    from trilith.model.case import Case
    from trilith.validation.checking.criteria import Criteria
    from trilith.validation.regression.measuring import Measurement

Results = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE...]", help="Another solver's results, joined by ID; with none, one of our methods."),
]
Method = Annotated[str | None, typer.Option(help="analytical, bem or fem [default: the most accurate that applies].")]
Where = Annotated[
    Path | None,
    typer.Option("--baseline", metavar="FILE", help="[default: baselines/CASE.FILE.json or .METHOD.json, beside CASE]"),
]
Tolerance = Annotated[
    float | None, typer.Option(help="The largest error against the reference [default: the baseline's, or 0.01].")
]
Drift = Annotated[float | None, typer.Option(help="The largest relative change that counts as none.")]
Induced = Annotated[bool | None, typer.Option("--induced/--total", help="Whether the file's stress is induced alone.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def _located(where: Path | None, path: Path, case: "Case", files: list[Path], method: str | None) -> Path:
    from trilith.model.errors import InputError
    from trilith.validation.methods import method_name
    from trilith.validation.reference import reference_method

    if files and method:
        raise InputError("give either a FILE of results or --method, not both")
    source = files[0].name if files else method_name(method or reference_method(case))
    return where or path.parent / "baselines" / f"{path.stem}.{source}.json"


def _measure(
    case: "Case", files: list[Path], method: str | None, criteria: "Criteria", reading: "ReadOptions"
) -> "Measurement":
    from trilith.validation.checking.compare import as_files, check_files
    from trilith.validation.regression.measuring import measured_method, measured_results

    with terminal.progress("baseline"):
        if not files:
            return measured_method(case, method, criteria)
        return measured_results(check_files(case, as_files(case, files, reading), criteria, reading))


def _finish(
    command: str,
    check: Any,
    document: dict[str, Any] | None,
    junit: Path | None,
    summary: Path | None,
    changes: Sequence[Sequence[str]] = (),
) -> None:
    from trilith.reports.ci import write_checks

    write_checks(f"trilith baseline {command}", [check], junit, summary)
    if document is not None:
        terminal.print_json({"verdict": check.verdict, "reason": check.reason, "baseline": check.name, **document})
    else:
        terminal.print_verdict(check.verdict, printable(check.reason))
        if changes:
            terminal.print_table(("quantity", "drift", "error before", "error now", "status"), changes)
        print_lines(*check.details)
    raise typer.Exit(check.verdict.exit_code)


@with_read_options
def save(
    path: CaseFile,
    files: Results = None,
    method: Method = None,
    where: Where = None,
    tolerance: Annotated[
        float | None, typer.Option(help="The largest error against the reference [default: 0.01; 0.001 for a method].")
    ] = None,
    stress_tolerance: StressTolerance = None,
    displacement_tolerance: DisplacementTolerance = None,
    drift: Drift = None,
    induced: Induced = None,
    exclude_radius: ExcludeRadius = None,
    note: Annotated[str, typer.Option(help="A remark to keep with the baseline, such as a solver's version.")] = "",
    as_json: Json = False,
    junit: JUnit = None,
    summary: Summary = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Keep results as the baseline. Results that do not agree with the reference are not kept."""
    from trilith.io.casefile import load_case
    from trilith.io.outputs import check_outputs
    from trilith.reports.ci import Check
    from trilith.validation.checking.criteria import DEFAULT_TOLERANCE as FILE_TOLERANCE
    from trilith.validation.checking.criteria import Criteria
    from trilith.validation.cross import DEFAULT_TOLERANCE as METHOD_TOLERANCE
    from trilith.validation.regression.baselines import save_baseline

    started = time.perf_counter()
    case = load_case(path)
    files = files or []
    where = _located(where, path, case, files, method)
    check_outputs(case=path, inputs=[*files, where], files=[junit, summary])
    tolerance = (FILE_TOLERANCE if files else METHOD_TOLERANCE) if tolerance is None else tolerance
    own = stress_tolerance, displacement_tolerance, bool(induced), radius_in_metres(exclude_radius)
    measured = _measure(case, files, method, Criteria.of(tolerance, *own), reading)
    saved = save_baseline(where, measured, reading, drift, note)
    advice = "; to accept this error, give a larger --tolerance" if measured.verdict == "disagree" else ""
    reason = f"{measured.reason} " + (f"Saved {where}." if saved else f"Nothing was saved{advice}.")
    seconds = time.perf_counter() - started
    check = Check(str(where), measured.verdict, reason, [measured.comparison], measured.details, seconds)
    document = {"saved": saved, "diagnoses": measured.diagnoses, "against_reference": measured.comparison.as_dict()}
    _finish("save", check, document if as_json else None, junit, summary)


@with_read_options
def check(
    path: CaseFile,
    files: Results = None,
    method: Method = None,
    where: Where = None,
    tolerance: Tolerance = None,
    stress_tolerance: StressTolerance = None,
    displacement_tolerance: DisplacementTolerance = None,
    drift: Drift = None,
    induced: Induced = None,
    exclude_radius: ExcludeRadius = None,
    as_json: Json = False,
    junit: JUnit = None,
    summary: Summary = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Report the drift, and the error against the reference. The baseline is never changed.

    Options that are not given are those with which the baseline was saved.
    """
    from trilith.io.casefile import load_case
    from trilith.io.outputs import check_outputs
    from trilith.model.errors import InputError
    from trilith.reports.ci import Check
    from trilith.validation.checking.criteria import FIELDS, Criteria
    from trilith.validation.checking.wording import percent
    from trilith.validation.regression.baselines import check_baseline, require_same_problem, stored_reading
    from trilith.validation.regression.store import read_baseline

    started = time.perf_counter()
    case = load_case(path)
    files = files or []
    where = _located(where, path, case, files, method)
    check_outputs(case=path, inputs=[*files, where], files=[junit, summary])
    if not where.exists():
        raise InputError(
            f"{where}: there is no such baseline; make it with 'trilith baseline save', or name it with --baseline"
        )
    stored = read_baseline(where)
    require_same_problem(stored, case, where)
    if bool(files) == (stored.method is not None):
        raise InputError(
            f"{where}: this is a baseline of {stored.method or stored.source}; {'give no' if files else 'give a'} FILE"
        )
    limits = [
        next(limit for limit in (own, tolerance, stored.tolerance[quantity]) if limit is not None)  # type: ignore[index]
        for quantity, own in zip(FIELDS, (stress_tolerance, displacement_tolerance), strict=True)
    ]
    radius = stored.exclude_radius if exclude_radius is None else radius_in_metres(exclude_radius)
    against = "twin" if stored.reference == "twin" else "reference"
    criteria = Criteria(limits[0], limits[1], stored.induced if induced is None else induced, radius, against)
    measured = _measure(case, files, method or stored.method, criteria, stored_reading(stored, where, reading))
    result = check_baseline(stored, measured, drift)
    rows = [(c.quantity, *map(percent, (c.drift, c.error_before, c.error_now)), c.status) for c in result.changes]
    seconds = time.perf_counter() - started
    outcome = Check(str(where), result.verdict, result.reason, [measured.comparison], result.details(), seconds)
    _finish("check", outcome, result.as_dict() if as_json else None, junit, summary, rows)


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Keep results, and catch regressions.")
    group.command()(save)
    group.command()(check)
    app.add_typer(group, name="baseline")
