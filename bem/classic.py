"""The papers' elements: straight with one node (Carter and Alehossein 1990), or three-node isoparametric (Xiao and
Carter 1993). Elements are of equal length on walls and under loads, and grow with the distance from them elsewhere.
"""

from dataclasses import replace

import numpy as np

from trilith.bem.mesh import Mesh, Outline, Spans
from trilith.bem.panels import Index, Panels
from trilith.bem.search import nearest_distance, within
from trilith.model.curves import Arc, Curve, distance
from trilith.model.errors import InputError
from trilith.model.parts import Edge
from trilith.model.section import Section
from trilith.model.tensors import Array

# Where an end node goes when it cannot be shared with the next element.
_SET_BACK = 2 / 3
# Elements double in length at this distance from a wall or a load, and go on growing in proportion.
_DOUBLING_DISTANCE = 0.25
# No element spans more than this angle, in radians, so that a circle has three.
_WIDEST_ANGLE = 2.1
# Points within this many of the section's tolerances are one point.
_SAME_POINT = 8
# Where the wanted length of elements is sampled along an edge: most densely at its ends, near the loads.
_NEAR_ENDS = np.geomspace(1e-9, 0.5, 300)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 401), _NEAR_ENDS, 1 - _NEAR_ENDS]))


def refuse_unless_classic(section: Section, kind: str) -> None:
    """The papers' elements are for openings and loads in one rock."""
    if len(section.present) > 1:
        problem = "regions, layers or linings"
    elif any(edge.role == "outline" for edge in section.edges):
        problem = "a finite body"
    elif any(region.body_force.any() for region in section.regions):
        problem = "a weight load"
    else:
        return
    raise InputError(f"element: {kind} elements do not solve a case with {problem}; use 'high-order', the default")


def _crowding(section: Section, edge: Edge, attractors: list[Curve]) -> Array:
    """The running integral along an edge of the number of elements per length, up to a common factor."""
    if edge.role == "wall":
        return _SAMPLES * edge.curve.length
    points = edge.curve.point((_SAMPLES[1:] + _SAMPLES[:-1]) / 2)
    gap = nearest_distance(points, np.array([force.point for force in section.forces]).reshape(-1, 2))
    for curve in attractors:
        gap = np.minimum(gap, distance(curve, points))
    return np.append(0.0, np.cumsum(np.diff(_SAMPLES) * edge.curve.length / (1 + gap / _DOUBLING_DISTANCE)))


def _share_out(count: int, curves: list[Curve], weights: Array) -> Index:
    """Give each curve the least it needs, then each further element to the curve whose elements are longest."""
    angles = [abs(curve.last - curve.first) if isinstance(curve, Arc) else 0.0 for curve in curves]
    shares = np.maximum(1, np.ceil(np.array(angles) / _WIDEST_ANGLE)).astype(np.intp)
    if count < shares.sum():
        raise InputError(f"elements: this boundary needs at least {shares.sum()}, not {count}")
    for _ in range(count - shares.sum()):
        shares[(weights / shares).argmax()] += 1
    return shares


def _spans(section: Section, outline: Outline, count: int) -> Spans:
    attractors = [edge.curve for edge in section.edges if edge.role == "wall" or section.traction(edge, [0, 1]).any()]
    (circuit,) = outline.circuits.values()
    edges = [outline.edges[index] for index in circuit.edge]
    crowding = [_crowding(section, edge, attractors) for edge in edges]
    shares = _share_out(count, [edge.curve for edge in edges], np.array([running[-1] for running in crowding]))
    ends = []
    for i in np.argsort(circuit.edge):
        cuts = edges[i].curve.at_fraction(
            np.interp(np.linspace(0, crowding[i][-1], shares[i] + 1), crowding[i], _SAMPLES)
        )
        ends.append(np.column_stack([cuts[:-1], cuts[1:]]))
    return Spans(np.sort(np.repeat(circuit.edge, shares)), np.vstack(ends))


def element_mesh(section: Section, outline: Outline, nodes: int, count: int) -> Mesh:
    """``count`` elements of one or three ``nodes``."""
    spans = _spans(section, outline, count)
    start, end = (outline.curves.points(spans.edge, t) for t in spans.ends.T)
    middle = chord_middle = (start + end) / 2
    if nodes == 3:
        on_curve = outline.curves.points(spans.edge, spans.ends.mean(axis=1))
        middle = np.where(outline.curves.is_arc[spans.edge, None], on_curve, chord_middle)
    panels = Panels(middle, (end - start) / 2, 2 * (chord_middle - middle), np.zeros(count))
    node_t = np.tile([0.0] if nodes == 1 else [-1.0, 0.0, 1.0], (count, 1))
    mesh = Mesh(outline, spans, panels, node_t, np.arange(node_t.size).reshape(count, -1))
    return mesh if nodes == 1 else _with_shared_ends(mesh, section)


def _with_shared_ends(mesh: Mesh, section: Section) -> Mesh:
    """Share end nodes between free elements. At a support, a line load or a point of contact, set them back."""
    (boundary,) = mesh.boundaries
    this = boundary.panel
    following = boundary.panel[boundary.following]
    corners = np.array([vertex.point for vertex in section.vertices]).reshape(-1, 2)
    radius = _SAME_POINT * section.tolerance
    touching = np.bincount(within(corners, np.full(len(corners), radius), corners)[0], minlength=len(corners)) > 1
    stops = np.vstack([corners[touching], *(force.point for force in section.forces)])
    free = mesh.outline.is_free[mesh.spans.edge]
    shared = free[this] & free[following] & (nearest_distance(boundary.ends[:, 1], stops) > radius)

    node_t = mesh.node_t.copy()
    node_id = np.arange(mesh.node_t.size).reshape(-1, 3)
    node_t[this[~shared], 2] = _SET_BACK
    node_t[following[~shared], 0] = -_SET_BACK
    node_id[this[shared], 2] = node_id[following[shared], 0]
    return replace(mesh, node_t=node_t, node_id=np.unique(node_id, return_inverse=True)[1].reshape(-1, 3))


def constant_nodes(section: Section, count: int) -> tuple[Array, list[Edge]]:
    """Where the nodes (count, 2) of constant elements are in a bounded section, and the edge that each is on."""
    mesh = element_mesh(section, Outline(section, np.inf), 1, count)
    return mesh.panels.middle, [mesh.outline.edges[index] for index in mesh.spans.edge]
