"""Whether the points of a file that lie in an opening say that the model's opening is not the case's.

Right results have such points too: a grid filled with a placeholder, the cells that were dug out, and the middles of
straight sides along a curved wall. Those are only left out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from trilith.core.field import Field
from trilith.core.values import Values, largest
from trilith.io.result_file import ResultFile
from trilith.model.case import Case
from trilith.model.curves import norm
from trilith.model.openings import Circle
from trilith.model.tensors import Array, Mask
from trilith.validation.checking.components import cartesian, extended, row_sizes
from trilith.validation.checking.criteria import FIELDS, Criteria
from trilith.validation.checking.placing import OUTSIDE, Placement, some_of
from trilith.validation.checking.wording import points
from trilith.validation.reference import ordinary_sizes

_SAMPLE = 5000
# As shares of the radius of the largest circle in an opening: points deeper than the first fill it, and results
# that are compared nearer to its wall than the second test where that wall is.
_FILLED, _BESIDE = 0.5, 0.25
# Beside a wall that is tested, fewer points than this in the opening are the ends of a probe that went too far.
_STRAYS = 3
# The middle of a straight side has the wall's values, to within this share of their ordinary size on any usable mesh.
_LIKE_THE_WALL = 0.25
# Stress below this share of the ordinary is that of cells which were dug out, or made very soft instead.
_DUG_OUT = 1e-3
# A chord's ends are on the wall if they are off it by this share of how deep the points lie.
_NODE_ON_WALL = 0.1
# Points that reach this share of the way to an opening's middle come from a model that never dug it.
_NEVER_DUG = 0.9


class _Inside(NamedTuple):
    """Rows in one opening, with the nearest point of the wall, the normal there, and their depth, in the frame."""

    rows: Array
    feet: Array
    normals: Array
    depths: Array


def other_geometry(field: Field, file: ResultFile, placed: Placement, criteria: Criteria) -> list[str]:
    """The doubt about the first opening whose points say that the model differs."""
    case = field.case
    section = field.case.section()
    if OUTSIDE not in placed.left_out or not case.openings:
        return []
    given = extended(file.values, {column.name: column.values for column in file.derived})
    rows = some_of(np.flatnonzero(placed.left_out[OUTSIDE] & placed.misplaced), _SAMPLE)
    rows = rows[~_is_blank(field, given.rows(rows))]
    local = section.frame.inward(placed.points[rows])
    for index, figure in enumerate(case.layout.figures):
        within = np.flatnonzero(_within(local, figure.bounds))
        within = within[figure.clearance(local[within]) < 0]
        if len(within):
            feet, normals = section.nearest_boundary(local[within])
            inside = _Inside(rows[within], feet, normals, norm(feet - local[within]))
            if not _is_harmless(field, file, given, placed, criteria, index, inside):
                return [_doubt(case, file, index, inside)]
    return []


def _within(local: Array, bounds: Array, margin: float = 0.0) -> Mask:
    return np.all((local >= bounds[0] - margin) & (local <= bounds[1] + margin), axis=1)


def _is_blank(field: Field, given: Values) -> Mask:
    """The rows that hold nothing but zeros, or the in-situ stress that their cells had before they were dug out."""
    small = _DUG_OUT * ordinary_sizes(field)["stress"]
    as_before = row_sizes(given.stress[:, :6] - field.case.initial_stress(given.points)) <= small
    unstressed = as_before | ~(row_sizes(given.stress) > 0)
    return unstressed & ~(row_sizes(given.displacement) > 0)


def _is_harmless(
    field: Field, file: ResultFile, given: Values, placed: Placement, criteria: Criteria, index: int, inside: _Inside
) -> bool:
    case = field.case
    section = field.case.section()
    bounds = case.layout.figures[index].bounds
    radius = _inscribed_radius(case, index)
    compared = section.frame.inward(placed.points[placed.wanted])
    compared = compared[_within(compared, bounds, _BESIDE * radius)]
    is_wall_tested = bool((_to_wall(case, compared) <= _BESIDE * radius).any())
    if is_wall_tested and len(inside.rows) < _STRAYS:
        return True

    values = given.rows(inside.rows)
    if inside.depths.max() > _FILLED * radius:
        numbers = np.nan_to_num(np.hstack([values.stress, values.displacement]))
        is_placeholder = (numbers == numbers[0]).all() and (len(numbers) > 1 or len({*numbers[0]} - {0.0}) == 1)
        is_dug_out = (row_sizes(values.stress) <= _DUG_OUT * ordinary_sizes(field)["stress"]).all()
        return bool(is_wall_tested or is_placeholder or is_dug_out)

    if file.mesh is not None:
        nodes = section.frame.inward(file.mesh.nodes)
        compared = nodes[_within(nodes, bounds, _BESIDE * radius)]
    negligible = inside.depths <= min(criteria.stress, criteria.displacement) * radius / 2
    on_sides = negligible | _is_on_a_chord(case, inside, compared)
    return bool(on_sides.all()) and _is_like_the_wall(field, values, inside, criteria)


def _to_wall(case: Case, local: Array) -> Array:
    return norm(case.section().nearest_boundary(local)[0] - local) if len(local) else np.empty(0)


def _inscribed_radius(case: Case, index: int) -> float:
    """About the radius of the largest circle in an opening, in the section's frame."""
    figure = case.layout.figures[index]
    section = case.section()
    low, high = figure.bounds
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 21).T), axis=-1).reshape(-1, 2)
    void = (figure.clearance(grid) < 0) & ~section.locate(grid)[1]
    return largest(_to_wall(case, grid[void]))


def _is_on_a_chord(case: Case, inside: _Inside, nodes: Array) -> Mask:
    """Whether each point lies between the wall and a straight line through nearby nodes that are on the wall."""
    on_wall = np.unique(nodes[_to_wall(case, nodes) <= _NODE_ON_WALL * inside.depths.max()], axis=0)
    if len(on_wall) < 2:
        return np.zeros(len(inside.rows), dtype=bool)
    ends = on_wall[KDTree(on_wall).query(inside.feet, k=2)[1]]
    sagittas = np.einsum("nki,ni->nk", ends - inside.feet[:, None], inside.normals).max(axis=1)
    # Twice as deep allows for rounded coordinates, and for sides of unequal length.
    return inside.depths <= 2 * sagittas


def _is_like_the_wall(field: Field, given: Values, inside: _Inside, criteria: Criteria) -> bool:
    """Whether most of the points have about the values of the wall beside them."""
    case = field.case
    wall = field.values(case.section().frame.outward(inside.feet))
    if criteria.induced:
        wall = replace(wall, stress=wall.stress - case.initial_stress(wall.points))
    for quantity in ["stress"] if len(case.free_motions) else FIELDS:
        allowed = max(_LIKE_THE_WALL, 2 * criteria.tolerances[quantity]) * ordinary_sizes(field)[quantity]
        if np.mean(row_sizes(cartesian(given).array(quantity) - wall.array(quantity)) > allowed) >= 0.5:
            return False
    return True


def _doubt(case: Case, file: ResultFile, index: int, inside: _Inside) -> str:
    opening = case.openings[index]
    frame = case.section().frame
    depth = float(inside.depths.max()) * frame.size
    # Within a lining, the hole is smaller than the outline.
    lined = opening.lining.thickness if opening.lining else 0.0
    if inside.depths.max() > _NEVER_DUG * _inscribed_radius(case, index):
        size = "a model without this opening"
    elif isinstance(opening, Circle):
        size = f"a{'n inner' if lined else ''} radius of {opening.radius - lined - depth:.4g} m, "
        size += f"not {opening.radius - lined:.4g} m"
    else:
        width, height = np.ptp(case.layout.figures[index].bounds, axis=0) * frame.size - 2 * lined
        size = f"an opening of about {width - 2 * depth:.4g} m by {height - 2 * depth:.4g} m, "
        size += f"not {width:.4g} m by {height:.4g} m"
    first = file.place(inside.rows[0])
    return (
        f"There are results at {points(len(inside.rows))} inside opening {opening.name or index + 1}, up to "
        f"{depth:.3g} m from its wall (the first is {first}), which suggests {size}. Make the case and the model "
        "alike, give --origin if the model's opening is elsewhere, or remove these rows if they are not results."
    )
