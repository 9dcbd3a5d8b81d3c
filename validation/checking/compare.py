"""Another solver's results against the reference, at the user's own points."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from trilith.core.field import Field
from trilith.io.casefile import load_case
from trilith.io.options import ReadOptions
from trilith.io.result_file import ResultFile
from trilith.io.results import read_files, results_from_columns
from trilith.model.case import Case
from trilith.model.errors import InputError
from trilith.validation.checking import evidence, notes
from trilith.validation.checking.criteria import Criteria
from trilith.validation.checking.file_check import FileCheck
from trilith.validation.checking.imposed import imposed_entries, only_imposed
from trilith.validation.checking.on_own_mesh import against_twin, with_twin
from trilith.validation.checking.openings import other_geometry
from trilith.validation.checking.outcome import ResultsCheck
from trilith.validation.checking.scaling import hidden_errors
from trilith.validation.checking.truth import true_errors
from trilith.validation.checking.unread import unread_results
from trilith.validation.checking.wording import file_names
from trilith.validation.comparison import Verdict

Source = str | os.PathLike[str] | Mapping[str, Any] | ResultFile


def compare(
    case: Case | str | os.PathLike[str],
    results: Source | Sequence[Source],
    tolerance: float | None = None,
    *,
    stress_tolerance: float | None = None,
    displacement_tolerance: float | None = None,
    induced: bool = False,
    exclude_radius: float = 0.0,
    reading: ReadOptions | None = None,
    diagnose: bool = True,
    against: str = "reference",
) -> ResultsCheck:
    """Check another solver's results for a case, and on a disagreement look for the cause.

    Parameters
    ----------
    case : Case or path
        The problem that the solver was given.
    results : path, mapping, or a list of them
        A file, or columns by name such as ``{"x": ..., "y": ..., "sxx": ...}``. Whole arrays go under "points" (n, 2),
        "stress" (n, 6) and "displacement" (n, 2) or (n, 3), and a mesh under "cells" (m, k), as rows of the points.
        Values are in m and MPa with tension positive, unless they or `reading` say otherwise. Files that need each
        other, such as a list of nodes and a list of their stresses, are joined by ID. Others are judged one by one.
    tolerance : float, optional
        The largest error that agrees, as a fraction of the quantity's largest magnitude. It is 0.01 by default, and
        1e-4 against the twin.
    stress_tolerance, displacement_tolerance : float, optional
        The same for one quantity.
    induced : bool, default False
        The stress given leaves out the in-situ stress.
    exclude_radius : float, default 0
        Stress within this many m of a singular point is left out, as is displacement that near a line load.
    reading : ReadOptions, optional
        Units, signs, axes and names that the results do not state themselves.
    diagnose : bool, default True
        Whether to look for the cause of a disagreement.
    against : {"reference", "twin"}, default "reference"
        The reference is the true solution. The twin is the same case solved on the results' own mesh: it judges the
        solver and its input alone, however coarse the mesh is.

    Returns
    -------
    ResultsCheck
        The verdict, what was compared, the errors and the diagnoses.

    Raises
    ------
    InputError
        If the case, a file or an option cannot be used.
    SolverError
        If no method gives a reference.
    """
    criteria = Criteria.of(tolerance, stress_tolerance, displacement_tolerance, induced, exclude_radius, against)
    case = case if isinstance(case, Case) else load_case(case)
    return check_files(case, as_files(case, results, reading), criteria, reading, diagnose)


def as_files(case: Case, results: Source | Sequence[Source], reading: ReadOptions | None) -> list[ResultFile]:
    """Each set of results, in order. Paths that follow one another are joined where they need each other."""
    sources: list[Any] = list(results) if isinstance(results, list | tuple) else [results]
    if not sources:
        raise InputError("there are no results to compare")
    files: list[ResultFile] = []
    for are_paths, group in groupby(sources, key=lambda source: isinstance(source, str | os.PathLike)):
        if are_paths:
            files += read_files([Path(path) for path in group], reading, case)
            continue
        for source in group:
            name = "results" if len(sources) == 1 else f"results {len(files) + 1}"
            if not isinstance(source, ResultFile) and not hasattr(source, "keys"):
                raise InputError(f"{name}: expected a file's path or columns by name, not {type(source).__name__}")
            is_read = isinstance(source, ResultFile)
            files.append(source if is_read else results_from_columns(dict(source), reading, name, case))
    return files


def check_files(
    case: Case,
    files: Sequence[ResultFile],
    criteria: Criteria,
    reading: ReadOptions | None = None,
    diagnose: bool = True,
    budget: bool = True,
) -> ResultsCheck:
    """`compare`, for files that have been read. Without ``budget``, no twin is solved."""
    field, confirmation, placements, judgements = true_errors(case, files, criteria.for_reference)
    names = file_names([file.source for file in files])
    checks = list(map(FileCheck, names, files, placements, judgements, judgements))
    if budget:
        checks = [with_twin(field, check, criteria) for check in checks]
    if criteria.against == "twin":
        checks = [against_twin(field, check, criteria) for check in checks]
    elif not confirmation.confirmed:
        doubt = f"The reference is not confirmed: {confirmation.reason}. A larger --tolerance may let it be."
        checks = [replace(check, doubts=(doubt,)) for check in checks]
    checks = [_examined(field, check, criteria) for check in checks]
    if diagnose and any(check.verdict != Verdict.AGREE for check in checks):
        from trilith.validation.checking.causes import with_diagnoses

        checks = with_diagnoses(field, checks, criteria)
    return ResultsCheck(case, criteria, field, confirmation, tuple(checks), reading)


def _examined(field: Field, check: FileCheck, criteria: Criteria) -> FileCheck:
    """The check with all that bars its agreement, and all else that must be said."""
    case = field.case
    file = check.file
    placed = check.placement
    judgement = check.judgement
    imposed = {q: imposed_entries(case, file, placed, judgement, q) for q in judgement.comparison.quantities}
    doubts = [
        *evidence.lacking_numbers(file, placed),
        *other_geometry(field, file, placed, criteria.for_reference),
        *unread_results(field, file, placed, criteria.for_reference),
        *evidence.too_much_excluded(field, placed, check.truth, criteria),
        *evidence.nothing_tested(field, file, placed, check.truth, criteria),
        *only_imposed(judgement, imposed),
        *check.doubts,
    ]
    exclusion = None if check.is_against_twin else notes.exclusion_radius(placed, judgement)
    hidden = tuple(hidden_errors(field, file, placed, judgement, imposed))
    return replace(
        check,
        doubts=(*doubts, *hidden),
        hidden_errors=hidden,
        notes=notes.notes(case, file, placed, judgement, exclusion),
        not_compared=notes.not_compared(field, file, placed, judgement),
        exclusion=exclusion,
    )
