"""Studies of a user's results from several meshes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from trilith.core.values import Values, largest
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.errors import InputError
from trilith.model.limits import refuse_above
from trilith.model.tensors import Array
from trilith.validation.checking.components import cartesian, rows_lacking, rows_with
from trilith.validation.checking.criteria import DEFAULT_TOLERANCE, FIELDS, Criteria
from trilith.validation.checking.wording import file_names, listed
from trilith.validation.convergence.sources import MOST_MESHES, Meshes
from trilith.validation.convergence.study import (
    ConvergenceStudy,
    Errors,
    Series,
    field_series,
    known_errors,
    peak_series,
)
from trilith.validation.convergence.true_limit import Limit, limit_of, rms
from trilith.validation.methods import check_tolerance

if TYPE_CHECKING:
    from trilith.validation.checking.outcome import ResultsCheck

# The reference is solved as for a comparison at this tolerance, so that the error of a fine mesh still shows.
_MEASURED_TO = 1e-3
# A grid may be blank in an opening. The finest mesh lacks numbers if its blank share is this many times the others'.
_MORE_BLANK = 1.5
# Even exact files differ in their coordinates by this share, through changes of unit and origin.
_ROUNDING = 1e-12
# However coarsely coordinates were printed, a point is not its neighbour: it lies within this share of the spacing,
# which is taken as the distance to the furthest of this many nearest points.
_SAME_POINT, _NEIGHBOURS = 0.01, 9


def study_files(
    files: Sequence[ResultFile],
    meshes: Meshes,
    case: Case | None = None,
    expected_order: float | None = None,
    induced: bool = False,
    exclude_radius: float = 0.0,
    tolerance: float = DEFAULT_TOLERANCE,
) -> ConvergenceStudy:
    """Study results from several meshes at the points that they share, and against the reference if there is a case.

    Their limit may miss the reference by ``tolerance``.
    """
    refuse_above(len(files), MOST_MESHES, "meshes")
    check_tolerance(tolerance)
    if len(files) < (3 if case is None and expected_order is None else 2):
        raise InputError("a study needs files from three meshes; two will do with a case or --expected-order")
    notes = []
    if not len(meshes):
        meshes, note = _meshes_of(files, meshes.dimension)
        notes.append(note)
    ranks, sizes = meshes.ranked(len(files))
    files = [files[i] for i in ranks]
    names = file_names([file.source for file in files])
    notes += [f"{names[0]}: {note}" for note in files[0].notes]
    doubts = _lacking_on_finest(files, names[0], by_share=case is None)
    fields = [file.values for file in files]
    errors: list[Errors] = []
    series: list[Series] = []
    if case is not None:
        from trilith.validation.checking.compare import check_files

        criteria = Criteria.of(_MEASURED_TO, induced=induced, exclude_radius=exclude_radius)
        result = check_files(case, files, criteria, diagnose=False, budget=False)
        finest = result.files[0]
        limits = {quantity: _limit(result, quantity, sizes, expected_order) for quantity in FIELDS}
        errors = known_errors(sizes, [check.comparison for check in result.files], limits, tolerance)
        fields = [
            _as_compared(check.placement.keep(check.file.values), check.judgement.given) for check in result.files
        ]
        doubts += [f"{names[0]}: {doubt}" for doubt in finest.doubts if doubt not in finest.hidden_errors]
        doubts += _lacking_elsewhere(result, names)
        warnings = [warning for warning in finest.warnings() if warning not in finest.doubts]
        notes += [result.reference_text, *(f"{names[0]}: {line}" for line in (finest.coverage, *warnings))]
    if len(files) > 2 or expected_order is not None:
        series, said = _series(sizes, fields, files, expected_order)
        notes += said
    else:
        notes.append("Two meshes cannot show the limit that they tend to. Give a third, or --expected-order.")
    if not (series or errors or doubts):
        raise InputError("the files share no component that is in the rock and not zero, so there is nothing to study")
    return ConvergenceStudy(
        title=case.title if case is not None and case.title else "Convergence of results",
        meshes=tuple(file.source for file in files),
        sizes=sizes,
        size_name=meshes.size_name,
        series=tuple(series),
        errors=tuple(errors),
        notes=tuple(notes),
        case=case,
        doubts=tuple(doubts),
        from_files=True,
    )


def _meshes_of(files: Sequence[ResultFile], dimension: int) -> tuple[Meshes, str]:
    if all(file.cell_size for file in files):
        sizes = [file.cell_size or 0.0 for file in files]
        return Meshes(sizes), "A mesh's size is the root of its mean cell area, in m."
    if all(file.cell_count for file in files):
        return Meshes((), [file.cell_count or 0 for file in files], dimension), "Sizes come from the numbers of cells."
    lacking = next(file.source for file in files if not file.cell_count)
    raise InputError(f"{lacking}: the file has no cells to show its size; give --sizes or --cells, one for each file")


def _lacking_on_finest(files: Sequence[ResultFile], name: str, by_share: bool) -> list[str]:
    """The doubt, if the finest mesh lacks numbers that the others have. A study of the rest would leave them out.

    With no case to say where values exist, gaps are judged ``by_share``, against those of the other meshes.
    """
    finest, *others = files
    lacking = [*finest.blank]
    lacking += [own for own in others[0].components if own not in finest.components and not finest.blank]
    for quantity in FIELDS:
        shares = [rows_lacking(file, quantity).mean() for file in files]
        is_empty = shares[0] > 0 and not rows_with(finest, quantity).any()
        if is_empty or (by_share and shares[0] > _MORE_BLANK * min(shares[1:])):
            lacking.append(quantity)
    if not lacking:
        return []
    return [
        f"The finest mesh, {name}, lacks numbers for {listed(lacking)}. Export its results again, or leave those "
        "columns out of every file with --ignore."
    ]


def _lacking_elsewhere(result: "ResultsCheck", names: Sequence[str]) -> list[str]:
    """A quantity is studied only if every mesh has it, so one mesh without it would hide that it does not converge."""
    compared = [{q for q, error in check.comparison.quantities.items() if error.count} for check in result.files]
    return [
        f"{name} has no {listed(sorted(lacking))} to compare, so its convergence is not known. Export that mesh again."
        for name, own in zip(names[1:], compared[1:], strict=True)
        if (lacking := compared[0] - own)
    ]


def _as_compared(values: Values, given: Values) -> Values:
    """A file's own stress, and its displacement without any free rigid motion, which may differ from mesh to mesh."""
    return replace(values, displacement=cartesian(given).displacement)


def _limit(result: "ResultsCheck", quantity: str, sizes: Sequence[float], expected_order: float | None) -> Limit:
    """The error of the limit over the RMS of the reference, clear of singular points and with no peak ruling it."""
    from trilith.validation.checking.scaling import local_scales

    errors = []
    size = 0.0
    for check in result.files:
        judgement = check.judgement
        error = check.comparison.quantities.get(quantity)
        if error is None or not error.scale:
            return Limit()
        scales = np.where(check.placement.near, np.nan, local_scales(result.reference, judgement, quantity))[:, None]
        exact = np.where(judgement.shared(quantity), judgement.reference.array(quantity), np.nan)
        size = size or rms(exact * error.scale / scales)
        errors.append((judgement.given.array(quantity) - exact) * error.scale / scales / (size or np.nan))
    if len({each.shape[1] for each in errors}) == 1:
        files = [check.file for check in result.files]
        stack = _at_coarsest_points([(f.values.points, f.rounding) for f in files], errors).reshape(len(files), -1)
        shared = ~np.isnan(stack).any(axis=0)
        if shared.sum() > np.count_nonzero(~np.isnan(errors[-1])) / 2:
            return limit_of(sizes, stack[:, shared], expected_order)
    return limit_of(sizes, np.array([[rms(each)] for each in errors]), expected_order)


def _series(
    sizes: Sequence[float], fields: Sequence[Values], files: Sequence[ResultFile], expected_order: float | None
) -> tuple[list[Series], list[str]]:
    """Each quantity at the points that the meshes share, or else by its extremes; and notes on which."""
    places = [(values.points, file.rounding) for values, file in zip(fields, files, strict=True)]
    stress, displacement = (_at_coarsest_points(places, [values.array(q) for values in fields]) for q in FIELDS)
    shared = np.isfinite(stress.sum(axis=0)).any(axis=1) | np.isfinite(displacement.sum(axis=0)).any(axis=1)
    points = fields[-1].points[shared]
    common = [Values(points, s[shared], u[shared], {}) for s, u in zip(stress, displacement, strict=True)]
    series = field_series(sizes, common, expected_order)
    unshared = [quantity for quantity in FIELDS if not any(each.name.startswith(quantity) for each in series)]
    peaks = peak_series(sizes, fields, unshared, expected_order)
    notes = [f"The meshes share {len(points):,} points."] if series else []
    notes += ["Where the meshes share no points, each one's own extremes are studied."] if peaks else []
    return series + peaks, notes


def _at_coarsest_points(places: Sequence[tuple[Array, Array]], arrays: Sequence[Array]) -> Array:
    """Each mesh's array at the points of the last mesh, (meshes, n, k), with NaN where it has no such point.

    ``places`` are each mesh's points and their rounding. Nothing is interpolated, as that has an order of its own.
    """
    points, slack = places[-1]
    wanted = np.flatnonzero(np.isfinite(points).all(axis=1))
    found = np.full((len(arrays), len(points), arrays[-1].shape[1]), np.nan)
    for (own_points, rounding), array, out in zip(places, arrays, found, strict=True):
        rows = np.flatnonzero(np.isfinite(array).any(axis=1))
        if len(rows):
            tree = KDTree(own_points[rows])
            distance, nearest = tree.query(points[wanted])
            spacing = tree.query(points[wanted], k=[_NEIGHBOURS])[0][:, 0]
            reach = np.minimum(slack[wanted] + rounding[rows[nearest]], _SAME_POINT * spacing)
            same = distance <= reach + _ROUNDING * largest(points)
            out[wanted[same]] = array[rows[nearest[same]]]
    return found
