"""The search for the origin of a file's coordinates: the shift that brings its values into line with the reference.

Patterns are compared, not values, so that a wrong unit or sign, a missing in-situ stress or a translation of the
displacement does not hide the shift. The most disturbed point is tried at many places round the loads and openings,
and the best shifts are refined by least squares, fitted to the walls, and rounded.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from trilith.core.field import Field
from trilith.core.values import Values
from trilith.io.result_file import ResultFile
from trilith.model.curves import as_xy, norm
from trilith.model.tensors import Array, Mask
from trilith.validation.checking.components import holding
from trilith.validation.checking.criteria import FIELDS
from trilith.validation.checking.placing import highest, place, some_of
from trilith.validation.diagnosis.coordinates import Coordinates
from trilith.validation.diagnosis.misfit import given_components
from trilith.validation.diagnosis.mistakes import Mistake
from trilith.validation.reference import probe_points

# Lengths here are in the section's frame, where the loads and openings lie within 1 of the origin.
# The most disturbed point is tried on three lattices of 13 by 13, with these spacings, and at the default probes.
_SPACINGS = (0.25, 1.0, 4.0)
_MOST_PROBES = 200
# Rows of each quantity for the scan and for the refinement, and the number of shifts that are refined.
_SCANNED_ROWS = 24
_REFINED_ROWS = 120
_STARTS = 3
# A pattern has two shifts, a factor and a mean to fit, so fewer rows than this say nothing.
_LEAST_ROWS = 6
# A trial shift is rough, so a point that it puts this far outside the rock takes the value on the boundary.
_SCAN_SLACK = 0.25
# A fitted shift is out by less than this, even on a coarse mesh.
_FIT_SLACK = 0.03
# A shift must leave less than this share of the pattern. If no shift at all does so, only small ones are tried.
_SAME_PATTERN = 0.35
# A shift must cut the misfit of the pattern by this factor to be worth a full trial.
_LEAST_GAIN = 2.0
# A shift that fits the walls or is a round number may raise the misfit by this factor, plus that of printed digits.
_ROUNDING_LOSS, _PRINTED = 1.5, 1e-6
# The walls are fitted to at most this many points, in at most this many steps.
_WALL_POINTS, _WALL_STEPS = 5000, 8
# Values are clipped to this, so that their squares do not overflow.
_HUGE = 1e100
# The start is close, so the fit takes short steps, and ends once a step gains less than a thousandth.
_FIT = {"diff_step": 1e-5, "xtol": 1e-9, "ftol": 1e-3, "gtol": 1e-12, "max_nfev": 15}


class _Pattern(NamedTuple):
    """Some rows of one quantity. ``detrend`` (n, n) weights rows and takes off their mean and trend with depth."""

    quantity: str
    points: Array
    columns: Mask
    detrend: Array
    direction: Array


def _disturbance(values: Array) -> Array:
    return np.nan_to_num(np.abs(values - np.nanmedian(values, axis=0))).max(axis=1)


def _patterns(field: Field, given: Values, usable: Mask, count: int) -> list[_Pattern]:
    found = []
    for quantity in FIELDS:
        values = np.clip(given.array(quantity), -_HUGE, _HUGE)
        columns = given_components(values)
        rows = np.flatnonzero(usable & holding(given, quantity) & np.isfinite(values[:, columns]).all(axis=1))
        if len(rows) < _LEAST_ROWS:
            continue
        most_disturbed = rows[highest(_disturbance(values[rows][:, columns]), len(rows) // 3)]
        rows = np.unique(
            np.concatenate([most_disturbed[:1], *(some_of(r, count // 2) for r in (most_disturbed, rows))])
        )
        points = given.points[rows]
        values = values[rows][:, columns]
        if not (disturbance := _disturbance(values)).any():
            continue
        # The weights keep the few rows beside a corner from deciding alone.
        weights = (disturbance / disturbance.mean() + 1) ** -0.5
        trends = [np.ones(len(rows))]
        if quantity == "stress" and field.case.in_situ.unit_weight:
            trends.append(points[:, 1] - points[:, 1].mean())
        weighted = weights[:, None] * np.column_stack(trends)
        detrend = (np.eye(len(rows)) - weighted @ np.linalg.pinv(weighted)) * weights
        direction = (detrend @ values).ravel()
        found.append(_Pattern(quantity, points, columns, detrend, direction / (np.linalg.norm(direction) or 1.0)))
    return found


def _residuals(field: Field, patterns: list[_Pattern], shifts: Array) -> Array:
    """For each of the ``shifts`` (m, 2) in m, what the best multiple of the reference leaves of the patterns."""
    section = field.case.section()
    parts = []
    for pattern in patterns:
        shifted = (pattern.points - shifts[:, None]).reshape(-1, 2)
        points = section.frame.outward(section.locate(section.frame.inward(shifted), _SCAN_SLACK)[0])
        if pattern.quantity == "stress":
            induced = field.stress(points) - field.case.initial_stress(points)
        else:
            induced = field.displacement(points)
        induced = np.nan_to_num(induced[:, pattern.columns]).reshape(len(shifts), len(pattern.points), -1)
        predicted = (pattern.detrend @ induced).reshape(len(shifts), -1)
        factors = predicted @ pattern.direction / np.maximum((predicted**2).sum(axis=1), np.finfo(float).tiny)
        parts.append(pattern.direction - factors[:, None] * predicted)
    return np.hstack(parts) / math.sqrt(len(patterns))


def _misfit(field: Field, patterns: list[_Pattern], shift: Array) -> float:
    """0 if the patterns are the reference's under this shift, and 1 if they have nothing of it."""
    return float(np.linalg.norm(_residuals(field, patterns, shift[None])))


def _scanned(field: Field, given: Values, patterns: list[_Pattern]) -> Array:
    """The best few shifts that put the most disturbed point at one of many places."""
    section = field.case.section()
    first = patterns[0]
    lattice = np.stack(np.meshgrid(*[np.arange(-6, 7)] * 2), axis=-1).reshape(-1, 2)
    local = np.vstack([spacing * lattice for spacing in _SPACINGS])
    probes = probe_points(field.case)
    places = np.vstack(
        [section.frame.outward(local[section.locate(local)[1]]), probes[some_of(np.arange(len(probes)), _MOST_PROBES)]]
    )
    anchor = given.points[_disturbance(given.array(first.quantity)[:, first.columns]).argmax()]
    shifts = anchor - places
    misfits = np.linalg.norm(_residuals(field, patterns, shifts), axis=1)
    return shifts[np.argsort(misfits)[:_STARTS]]


def _refined(field: Field, patterns: list[_Pattern], start: Array) -> Array:
    size = field.case.section().frame.size

    def residual(step: Array) -> Array:
        return _residuals(field, patterns, (start + size * (step - 1))[None])[0]

    # The steps count from 1, because least_squares takes its differences and its first step relative to them.
    fitted = least_squares(residual, np.ones(2), **_FIT)
    return start + size * (fitted.x - 1)


def _pushes(field: Field, points: Array) -> Array:
    """For each point that lies just outside the rock, the way (k, 2) to its boundary, in the section's frame."""
    section = field.case.section()
    local = section.frame.inward(points)
    moved, in_rock = section.locate(local, _FIT_SLACK)
    return (moved - local)[in_rock & (norm(moved - local) > section.tolerance)]


def _fitted_to_walls(field: Field, points: Array, shift: Array) -> Array:
    """Nodes on a wall fix the shift far better than noisy values do: those that it puts off the rock show its error."""
    for _ in range(_WALL_STEPS):
        if not len(pushes := _pushes(field, points - shift)):
            break
        depths = norm(pushes)
        step = np.linalg.lstsq(pushes / depths[:, None], depths, rcond=_FIT_SLACK)[0]
        shift = shift - field.case.section().frame.size * step
    return shift


def _tidied(field: Field, file: ResultFile, patterns: list[_Pattern], shift: Array, unit: float) -> Array:
    """The shift that fits the walls, with as few digits in the file's ``unit`` of length as fit about as well."""
    size = field.case.section().frame.size
    points = file.values.points[some_of(np.flatnonzero(~file.masked), _WALL_POINTS)]
    allowed_misfit = _ROUNDING_LOSS * _misfit(field, patterns, shift) + _PRINTED

    def depth(trial: Array) -> float:
        return float(norm(_pushes(field, points - trial)).max(initial=0.0))

    on_walls = _fitted_to_walls(field, points, shift)
    if _misfit(field, patterns, on_walls) <= allowed_misfit:
        shift = on_walls
    allowed_depth = _ROUNDING_LOSS * depth(shift) + _PRINTED
    fewest = -math.ceil(math.log10(size / unit))
    for decimals in range(fewest, fewest + 9):
        rounded = np.round(shift / unit, decimals) * unit
        is_near = norm(rounded - shift) <= _FIT_SLACK * size
        if is_near and depth(rounded) <= allowed_depth and _misfit(field, patterns, rounded) <= allowed_misfit:
            return rounded
    return shift


def with_fitted_origin(field: Field, file: ResultFile, sample: ResultFile, scaled: Coordinates) -> Coordinates | None:
    """The coordinates ``scaled`` about the origin that fits a ``sample`` of a file's rows; None if none does."""
    given = scaled.applied_to(sample)
    shift = np.zeros(2)
    patterns = _patterns(field, given.values, ~given.masked, _SCANNED_ROWS)
    if not patterns:
        return None
    starts = [
        shift,
        *(_scanned(field, given.values, patterns) if _misfit(field, patterns, shift) > _SAME_PATTERN else ()),
    ]
    shift = min((_refined(field, patterns, start) for start in starts), key=lambda s: _misfit(field, patterns, s))

    # Only now is it known which rows lie beside a singular point, where a mesh's values cannot be trusted.
    placed = place(field.case, replace(given, values=replace(given.values, points=given.values.points - shift)), 0.0)
    patterns = _patterns(field, given.values, ~given.masked & ~placed.near, _REFINED_ROWS) or patterns
    worth_having = min(_SAME_PATTERN, _misfit(field, patterns, np.zeros(2)) / _LEAST_GAIN)
    shift = _refined(field, patterns, shift)
    if not _misfit(field, patterns, shift) < worth_having:
        return None
    unit = file.length_factor * scaled.scale
    shift = _tidied(field, scaled.applied_to(file), patterns, shift, unit)
    if not shift.any():
        return None
    x, y = (shift + np.multiply(file.origin, scaled.scale)) / unit + 0.0
    finding = f"The coordinates count from another origin: the case's (0, 0) is at ({x:.12g}, {y:.12g}) in the file."
    mistake = Mistake("origin", finding, f"Pass --origin={x:.12g},{y:.12g}.")
    return replace(scaled, mistakes=(*scaled.mistakes, mistake), origin=as_xy(shift))
