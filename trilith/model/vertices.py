"""The places where a section's solution is not smooth, and what kind each is."""

import math
from typing import TYPE_CHECKING

import numpy as np

from trilith.model.parts import Side, Vertex, VertexKind, Wedge
from trilith.model.proximity import boxes_round, meeting_boxes
from trilith.model.tensors import Array
from trilith.model.topology import JOINED

if TYPE_CHECKING:
    from trilith.model.section import Section

# Edges whose tangents differ by less than this, in radians, differ only by rounding.
_STRAIGHT = 1e-7
# A relative jump in traction below the first is always rounding, and one above the second never is.
_LEAST_JUMP = 1e-12
_SURE_JUMP = 1e-6


def find_vertices(section: "Section") -> tuple[Vertex, ...]:
    fans = section.topology.fans()
    found = []
    points = [section.curve_of(wedges[0].leaving).start for wedges in fans]
    forces = boxes_round(np.reshape([force.point for force in section.forces], (-1, 2)), JOINED * section.tolerance)
    loaded = set(meeting_boxes(boxes_round(np.reshape(points, (-1, 2))), forces)[0].tolist())
    for i, (point, wedges) in enumerate(zip(points, fans, strict=True)):
        sides = [side for wedge in wedges for side in (wedge.arriving, wedge.leaving)]
        shortest = min(section.edges[side.edge].curve.length for side in sides)
        if kind := _kind(section, wedges, shortest, i in loaded):
            found.append(Vertex(point, kind, wedges, shortest))
    return tuple(found)


def _kind(section: "Section", wedges: tuple[Wedge, ...], shortest: float, has_line_load: bool) -> VertexKind | None:
    """None at the seam of a closed curve, which is no vertex."""
    first = wedges[0]
    arriving, leaving = section.edges[first.arriving.edge], section.edges[first.leaving.edge]
    straight = all(abs(wedge.angle - math.pi) <= _STRAIGHT for wedge in wedges)
    if leaving.role == "surface" and has_line_load:
        return "line load"
    if len(wedges) > 1 and not (straight and len(wedges) == 2 and leaving.right is not None):
        return "contact"
    if not straight:
        return "corner"
    if arriving.condition != leaving.condition:
        return "support end"
    if arriving is leaving:
        return None
    before, after = _end_tractions(section, first.arriving), _end_tractions(section, first.leaving)
    level = max(np.abs(before).max(), np.abs(after).max())
    # The ends of the two edges are one point only to within the tolerance, and their tractions no better.
    rounding = min(_LEAST_JUMP + 2 * JOINED * section.tolerance / shortest, _SURE_JUMP)
    return "load edge" if np.abs(before[1] - after[0]).max() > rounding * level else "joint"


def _end_tractions(section: "Section", side: Side) -> Array:
    return section.traction(section.edges[side.edge], [0.0, 1.0] if side.forward else [1.0, 0.0])
