"""Whether a column or array that was not read may be a stress or a displacement that was not compared.

It is judged by its name, its unit and its shape, and by whether its values follow a component that the file lacks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from trilith.core.field import Field
from trilith.core.values import Values, largest
from trilith.io.result_file import ResultFile, Unread
from trilith.io.shell import command_line
from trilith.model.case import Case
from trilith.model.tensors import Array, principal_stresses
from trilith.validation.checking.components import CARTESIAN, IN_PLANE, MAGNIFICATION, row_sizes
from trilith.validation.checking.criteria import FIELDS, Criteria
from trilith.validation.checking.evidence import ignoring
from trilith.validation.checking.headings import SHAPES, read_heading, unit_of
from trilith.validation.checking.placing import Placement, highest, some_of
from trilith.validation.checking.wording import listed
from trilith.validation.reference import ordinary_sizes

_SAMPLE = 300
# Values follow a component if they correlate this well, and if chance would give that less often than the second.
_FOLLOWS, _BY_CHANCE = 0.9, 1e-3
# A column in a unit of stress or length is a result only if its size is within this factor of the reference's.
_PLAUSIBLE = 30.0
# Correlations within the first are equal. One is far closer to 1 than another if by the second factor.
_TIE, _FAR_CLOSER = 1e-9, 100.0
_NAMED_AT_MOST = 3
# A column that varies by this share of its size is constant but for rounding.
_CONSTANT = 1e-9
# A column that correlates this well with a coordinate is that coordinate, printed to fewer digits.
_IS_COORDINATE = 1 - 1e-6


class _Candidates(NamedTuple):
    """What a column might be, at its points: a component that the file lacks, or something that adds nothing.

    ``harmless`` are the components that were compared and the invariants; ``geometry`` are coordinates and distances.
    """

    missing: list[tuple[str, Array]]
    harmless: list[Array]
    geometry: list[Array]


class _Suspicion(NamedTuple):
    name: str
    quantity: str
    ground: str
    option: str


def missing_components(field: Field, compared: set[str]) -> dict[str, list[str]]:
    """By quantity, the Cartesian components that the case has and that were not compared."""
    section = field.case.section()
    absent = set() if section.components == 3 else {"sxz", "syz", "uz"}
    if field.case.plane == "stress" or any(region.elasticity.plane_only for region in section.regions):
        absent.add("szz")
    return {quantity: [name for name in CARTESIAN[quantity] if name not in compared | absent] for quantity in FIELDS}


def unread_results(field: Field, file: ResultFile, placed: Placement, criteria: Criteria) -> list[str]:
    """A doubt for each quantity that the unread columns may hold more of."""
    missing = missing_components(field, set(file.components))
    suspicions = list(_suspicions(field, file, placed, criteria, missing))
    doubts = []
    for quantity in FIELDS:
        if found := [suspicion for suspicion in suspicions if suspicion.quantity == quantity]:
            names = listed(repr(suspicion.name[:40]) for suspicion in found)
            options = " ".join(dict.fromkeys(suspicion.option for suspicion in found[:_NAMED_AT_MOST]))
            doubts.append(
                f"{names} may be {quantity} that was not compared, to judge by {found[0].ground}. To compare it, name "
                f"it as in {options}. If it is something else, pass {ignoring([s.name for s in found])}."
            )
    return doubts


def _suspicions(
    field: Field, file: ResultFile, placed: Placement, criteria: Criteria, missing: dict[str, list[str]]
) -> Iterator[_Suspicion]:
    evaluated: dict[bytes, Values] = {}
    for column in file.unread:
        heading = read_heading(column)
        possible = [quantity for quantity in heading.possible if missing[quantity]]
        if not possible:
            continue
        where, values = _sample(column, placed)
        if where.tobytes() not in evaluated:
            evaluated[where.tobytes()] = field.values(where)
        for quantity in possible:
            exact = evaluated[where.tobytes()]
            rows = _without_peaks(exact.array(quantity))
            candidates = _candidates(field.case, exact.rows(rows), quantity, missing[quantity])
            tolerance = MAGNIFICATION * criteria.tolerances[quantity]
            parts = [part for part in values[rows].T if not _is_harmless(part, candidates, tolerance)]
            followed = next(filter(None, (_followed(part, candidates) for part in parts)), None)
            ground = f"its values, which follow {followed}" if followed else None
            lacks_much = {*missing[quantity]} & {*IN_PLANE[quantity]}
            if not ground and parts and lacks_much and not heading.suggests_other:
                ground = (
                    "its name"
                    if heading.named == quantity
                    else _outward_sign(field, column, parts, quantity, candidates)
                )
            if ground:
                ours = quantity if values.shape[1] > 1 else followed or missing[quantity][0]
                yield _Suspicion(column.name, quantity, ground, command_line(["--column", f"{ours}={column.name}"]))
                break


def _sample(column: Unread, placed: Placement) -> tuple[Array, Array]:
    """Some points of a column, and its values there. No mesh is right beside a singular point, so those come last."""
    usable = np.isfinite(column.values).any(axis=1)
    where = column.points
    if column.rows is not None:
        where = placed.points[column.rows]
        clear = usable & placed.wanted[column.rows] & ~placed.near[column.rows]
        usable = clear if clear.sum() > usable.sum() / 4 else usable
    rows = some_of(np.flatnonzero(usable), _SAMPLE)
    return where[rows], column.values[rows]


def _without_peaks(exact: Array) -> Array:
    """The rows of all but the largest tenth of the values. One peak makes any two columns look alike."""
    sizes = row_sizes(exact)
    return np.delete(np.arange(len(sizes)), highest(sizes, len(sizes) // 10))


def _candidates(case: Case, exact: Values, quantity: str, missing: list[str]) -> _Candidates:
    forms = [exact.array(quantity)]
    if quantity == "stress":
        forms.append(exact.stress - case.initial_stress(exact.points))
    components = [(name, form[:, i]) for form in forms for i, name in enumerate(CARTESIAN[quantity])]
    harmless = [values for name, values in components if name not in missing]
    harmless += [invariant for form in forms for invariant in _invariants(form)]
    x, y = (exact.points - case.section().frame.origin).T
    along = np.cumsum(np.hypot(np.diff(x, prepend=x[:1]), np.diff(y, prepend=y[:1])))
    geometry = [x, y, np.hypot(x, y), np.arctan2(y, x), np.arctan2(y, x) % (2 * np.pi), along, np.arange(len(x)) * 1.0]
    return _Candidates([entry for entry in components if entry[0] in missing], harmless, geometry)


def _invariants(array: Array) -> list[Array]:
    """The size of a displacement; or the von Mises, Tresca, greatest shear and mean stress, in space and in plane."""
    if array.shape[1] == 3:
        return [np.linalg.norm(array, axis=1), np.linalg.norm(array[:, :2], axis=1)]
    low, middle, high = principal_stresses(array)[0].T
    mises = np.sqrt(((high - middle) ** 2 + (middle - low) ** 2 + (high - low) ** 2) / 2)
    sxx, syy, _, _, _, sxy = array.T
    shear = np.hypot((sxx - syy) / 2, sxy)
    in_space = [mises, high - low, (high - low) / 2, (low + middle + high) / 3]
    return [*in_space, shear, 2 * shear, (sxx + syy) / 2, np.sqrt(3 * shear**2 + (sxx + syy) ** 2 / 4)]


def _is_harmless(values: Array, candidates: _Candidates, tolerance: float) -> bool:
    """Whether a column is right as an invariant or a compared component, and is not far more like a missing one."""
    alike = [_correlation(values, other) for other in candidates.harmless if _equals(values, other, tolerance)]
    missing = max(_correlation(values, component) for _, component in candidates.missing)
    return bool(alike) and 1 - max(alike) <= _FAR_CLOSER * (1 - missing) + _TIE


def _equals(values: Array, other: Array, tolerance: float) -> bool:
    """Whether two columns are the same, but for their sign and a unit that is a power of 1,000."""
    shared = np.isfinite(values) & np.isfinite(other)
    size, other_size = largest(values[shared]), largest(other[shared])
    if not (size and other_size):
        return bool(shared.any()) and size == other_size
    scaled = values[shared] * 1e3 ** round(np.log10(other_size / size) / 3)
    return min(largest(scaled - other[shared]), largest(scaled + other[shared])) <= tolerance * other_size


def _correlation(values: Array, other: Array) -> float:
    """The size of Pearson's coefficient; 0 if either is constant, or if so few values could correlate so by chance."""
    shared = np.isfinite(values) & np.isfinite(other)
    freedom = int(shared.sum()) - 2
    pair = [side[shared] / (largest(side[shared]) or 1.0) for side in (values, other)]
    if freedom < 1 or min(np.ptp(side) for side in pair) < _CONSTANT:
        return 0.0
    size = abs(float(np.corrcoef(pair[0], pair[1])[0, 1]))
    student = stdtrit(freedom, 1 - _BY_CHANCE / 2)
    return size if size >= student / np.sqrt(freedom + student**2) else 0.0


def _followed(values: Array, candidates: _Candidates) -> str | None:
    """The missing component that a column follows, unless it follows something else more closely."""
    score, name = max((_correlation(values, component), name) for name, component in candidates.missing)
    if score < _FOLLOWS:
        return None
    rival = max(_correlation(values, other) for other in (*candidates.harmless, *candidates.geometry))
    return name if score >= rival - _TIE else None


def _outward_sign(
    field: Field, column: Unread, parts: list[Array], quantity: str, candidates: _Candidates
) -> str | None:
    """Whether the unit or the shape of a column is that of a quantity. Constants and coordinates are no results."""
    varying = [part for part in parts if largest(part - np.nanmean(part) if np.isfinite(part).any() else part) > 0]
    varying = [
        part for part in varying if max(_correlation(part, place) for place in candidates.geometry) < _IS_COORDINATE
    ]
    if not varying:
        return None
    if factor := unit_of(column, quantity):
        size = factor * largest(np.array(varying))
        return "its unit" if size <= _PLAUSIBLE * ordinary_sizes(field)[quantity] else None
    is_whole = not largest(np.array(varying) % 1)
    return "its shape" if column.values.shape[1] in SHAPES[quantity] and not is_whole else None
