"""Where a user's points lie in a case: which are moved onto a wall, which are left out, and which are near trouble."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from trilith.core.values import Values
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.curves import norm
from trilith.model.loads import StripLoad
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask
from trilith.validation.checking.components import rows_lacking, rows_with
from trilith.validation.checking.criteria import FIELDS

# A point is near a singular point within this fraction of the shortest edge that meets there.
NEAR = 0.1
OUTSIDE = "not in the rock"
EXCLUDED = "within the exclusion radius"
# Rounding is taken to have moved a point by at least, and at most, these fractions of the smallest opening or load.
_LEAST_SLACK, _MOST_SLACK = 1e-6, 0.01
# Two coordinates are rounded, which moves a point up to the root of 2 times as far as one.
_BOTH_COORDINATES = 1.5
# The width of the section's frame, which no feature exceeds.
_WHOLE = 2.0
# However exact a file is, a point this many of the section's tolerances from a wall is on it.
ON_WALL = 4
# Stands for a missing or infinite coordinate, which the search tree refuses.
_FAR_OFF = 1e100


@dataclass(frozen=True, eq=False)
class Placement:
    """One entry for each row of a file. ``points`` are in m, with the ``moved`` ones on the boundary.

    ``used`` marks, by quantity, the rows where a value exists and is wanted. ``left_out`` marks rows by reason.
    ``clearance`` is the distance in m to the nearest singular point, and ``nearness`` is that over the size of the
    feature it belongs to. ``misplaced`` rows hold numbers outside the rock, or are masked inside it.

    In a case of several regions, ``sides`` (n, 2) holds each row's region and the one across a contact that it lies
    on, and ``regions`` says by quantity which of the two the row's value belongs to. Otherwise both are None.
    """

    points: Array
    moved: Mask
    used: dict[str, Mask]
    left_out: dict[str, Mask]
    misplaced: Mask
    clearance: Array
    nearness: Array
    sides: Array | None = None
    regions: dict[str, Array] | None = None

    @property
    def near(self) -> Mask:
        return self.nearness < NEAR

    @property
    def wanted(self) -> Mask:
        """The rows at which anything is compared."""
        return self.used["stress"] | self.used["displacement"]

    @property
    def on_contact(self) -> Mask:
        return np.zeros_like(self.moved) if self.sides is None else self.wanted & (self.sides[:, 0] != self.sides[:, 1])

    @property
    def mostly_misplaced(self) -> bool:
        return bool(self.misplaced.sum() > self.wanted.sum())

    def region(self, quantity: str) -> Array | None:
        return None if self.regions is None else self.regions[quantity]

    def keep(self, values: Values) -> Values:
        """Values at the placed points, with NaN wherever they are not used."""
        stress, displacement = (np.where(self.used[q][:, None], values.array(q), np.nan) for q in FIELDS)
        return Values(self.points, stress, displacement, {})


def place(case: Case, file: ResultFile, exclude_radius: float) -> Placement:
    section, frame = case.section(), case.section().frame
    slack = _slack(case, file.rounding)
    as_given = frame.inward(file.values.points)
    local, in_rock = section.locate(as_given, slack)
    wanted = in_rock & ~file.masked
    with np.errstate(invalid="ignore"):
        moved = wanted & (norm(local - as_given) > section.tolerance)
    points = np.where(moved[:, None], frame.outward(local), file.values.points)

    # Stress has no value at any singular point, and displacement has none under a line load.
    clearance, nearness = _singular_distance(section, local)
    away = {"stress": clearance, "displacement": _nearest([force.point for force in section.forces], local)[0]}
    radius = exclude_radius / frame.size
    singular, excluded, numbers = (np.zeros_like(wanted) for _ in range(3))
    used = {}
    for quantity, distance in away.items():
        given = rows_with(file, quantity)
        offered = wanted & (given | rows_lacking(file, quantity))
        numbers |= given
        singular |= offered & (distance <= slack)
        excluded |= offered & (distance < radius)
        used[quantity] = offered & (distance > slack) & (distance >= radius)
    left_out = {
        "masked in the file": file.masked,
        OUTSIDE: ~in_rock & ~file.masked,
        "at a singular point": singular,
        EXCLUDED: excluded & ~singular,
    }
    sides = np.maximum(case.regions_at(points, slack * frame.size), 0) if len(section.regions) > 1 else None
    return Placement(
        points=points,
        moved=moved,
        used=used,
        left_out={reason: rows for reason, rows in left_out.items() if rows.any()},
        misplaced=np.where(file.masked, in_rock, numbers & ~in_rock),
        clearance=clearance * frame.size,
        nearness=nearness,
        sides=sides,
        regions=None if sides is None else dict.fromkeys(FIELDS, sides[:, 0]),
    )


def smallest_feature(case: Case) -> float:
    """The least width of an opening or a strip load, in the section's frame."""
    frame = case.section().frame
    openings = [float(np.ptp(figure.bounds, axis=0).min()) for figure in case.layout.figures]
    strips = [abs(load.x[1] - load.x[0]) / frame.size for load in case.loads if isinstance(load, StripLoad)]
    return min([_WHOLE, *openings, *strips])


def _slack(case: Case, rounding: Array) -> Array:
    """How far, in the section's frame, each point may lie from a wall or a contact and still be on it."""
    section = case.section()
    smallest = smallest_feature(case)
    slack = np.clip(_BOTH_COORDINATES * rounding / section.frame.size, _LEAST_SLACK * smallest, _MOST_SLACK * smallest)
    return np.fmax(slack, ON_WALL * section.tolerance)


def _singular_distance(section: Section, local: Array) -> tuple[Array, Array]:
    """The distance to the nearest singular point in the section's frame, and that over the size of its feature."""
    distance, nearest = _nearest(section.singular_points, local)
    sizes = [vertex.shortest for vertex in section.vertices if vertex.kind != "joint"]
    return distance, distance / np.minimum(sizes or [_WHOLE], _WHOLE)[nearest]


def _nearest(places: Array | list, points: Array) -> tuple[Array, Array]:
    """The distance from each point to the nearest of some places, and which that is."""
    if not len(places):
        return np.full(len(points), np.inf), np.zeros(len(points), dtype=int)
    return KDTree(places).query(np.clip(np.nan_to_num(points, nan=_FAR_OFF), -_FAR_OFF, _FAR_OFF))


def some_of(rows: Array, count: int) -> Array:
    """At most ``count`` of some row numbers, drawn evenly and the same each time."""
    return rows if len(rows) <= count else np.sort(np.random.default_rng(0).choice(rows, count, replace=False))


def highest(scores: Array, count: int) -> Array:
    """The rows of the ``count`` highest scores, highest first. NaN is no score."""
    rows = np.flatnonzero(~np.isnan(scores))
    if len(rows) > count:
        rows = rows[np.argpartition(-scores[rows], count)[:count]]
    return rows[np.argsort(-scores[rows], kind="stable")]
