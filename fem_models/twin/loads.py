"""A section's loads and supports, put on the faces of a mesh as a solver would put them.

Pressure and released in-situ stress act on each face's own normal, not on that of the curve that it stands for.
"""

from typing import NamedTuple

import numpy as np

from trilith.fem_models.twin.constraints import Hold
from trilith.fem_models.twin.faces import FacePoints, Faces, gauss_points, nearest_faces, points_on
from trilith.fem_models.twin.placing import Placing
from trilith.model.curves import normal
from trilith.model.parts import Edge, Loading
from trilith.model.proximity import grouped
from trilith.model.section import Section
from trilith.model.tensors import Array, as_tensor

# The edge at the end of a face is the one that is nearest this far along the face.
_INSET = 0.02
# A load's edge or a line load is on a face if it is within this share of the face's length.
_ON_FACE, _NEAR_FACE = 1e-3, 0.3


class OnEdges(NamedTuple):
    """For each of some points: which of ``edges`` it is on, and that edge's parameter there."""

    edges: list[Edge]
    which: Array
    parameters: Array

    def loadings(self, section: Section) -> list[Loading]:
        return [section.loading.get(edge, Loading()) for edge in self.edges]

    def between(self, ends: list[Array]) -> Array:
        """(n, 3), from each edge's values (2, 3) at its two ends."""
        first, last = np.reshape(ends, (-1, 2, 3))[self.which].swapaxes(0, 1)
        return first + self.parameters[:, None] * (last - first)


def on_edges(placing: Placing, guides: Array, places: Array) -> OnEdges:
    """Where ``places`` are on the edges that are nearest to ``guides``."""
    used, which = np.unique(placing.curves.nearest(guides).curve, return_inverse=True)
    edges = [placing.edges[i] for i in used]
    parameters = np.zeros(len(places))
    for index, rows in grouped(which):
        parameters[rows] = edges[index].curve.nearest(places[rows])
    return OnEdges(edges, which, parameters)


def traction_of(stress: Array, normals: Array) -> Array:
    """(n, 6) and (n, 2) -> (n, 3)."""
    return np.einsum("nij,nj->ni", as_tensor(stress)[:, :, :2], normals)


class FaceLoads:
    """The loads on the ``faces`` that follow the section's outer edges, and on the ``contacts`` between regions."""

    def __init__(self, nodes: Array, placing: Placing, faces: Faces, contacts: Faces, cut_nodes: Array) -> None:
        self._nodes = nodes
        self._faces = faces
        self._contacts = contacts
        self._cut_nodes = cut_nodes
        breaks = np.array([edge.curve.start for edge in placing.edges])
        if len(faces.nodes):
            breaks = breaks[nearest_faces(nodes, faces, breaks)[2] <= _NEAR_FACE]
        self._points = gauss_points(nodes, faces, breaks)
        self._on = on_edges(placing, self._points.places, self._points.places)
        self._on_wall = np.array([edge.role == "wall" for edge in self._on.edges], dtype=bool)[self._on.which]
        self._contact_points = gauss_points(nodes, contacts, np.empty((0, 2)))

    def forces(self, section: Section) -> Array:
        """Nodal forces (nodes, 3), for a section with the same edges."""
        points = self._points
        loadings = self._on.loadings(section)
        pressure = np.array([loading.pressure for loading in loadings])[self._on.which, None]
        shear = np.array([loading.shear for loading in loadings])[self._on.which, None]
        traction = self._on.between([loading.traction for loading in loadings])
        traction[:, :2] += shear * points.normals[:, ::-1] * [1, -1] - pressure * points.normals
        traction -= self._on_wall[:, None] * _in_situ_traction(section, points, self._faces.left)

        across = self._contact_points
        jump = _in_situ_traction(section, across, self._contacts.left)
        jump -= _in_situ_traction(section, across, self._contacts.right)
        return points.forces(traction) - across.forces(jump) + self._line_loads(section)

    def _line_loads(self, section: Section) -> Array | float:
        """A mesh that ends under a line load, at a plane of symmetry, carries half of it."""
        if not section.forces or not len(self._faces.nodes):
            return 0.0
        places = np.array([force.point for force in section.forces])
        which, fraction, distance = nearest_faces(self._nodes, self._faces, places)
        at_end = self._faces.nodes[which, np.rint(fraction).astype(int)]
        halved = (np.abs(fraction - np.rint(fraction)) <= _ON_FACE) & np.isin(at_end, self._cut_nodes)
        shares = (distance <= _ON_FACE) * np.where(halved, 0.5, 1.0)
        value = points_on(self._nodes, self._faces, which, fraction, shares).value
        return value.T @ (shares[:, None] * np.array([force.force for force in section.forces]))


def _in_situ_traction(section: Section, points: FacePoints, regions: Array) -> Array:
    return traction_of(section.in_situ_stress(points.places, regions[points.faces]), points.normals)


class Supports:
    """The nodes of ``faces`` that lie on edges which are held."""

    def __init__(self, nodes: Array, placing: Placing, faces: Faces) -> None:
        starts = nodes[faces.nodes[:, 0]]
        chords = faces.chords(nodes)
        middles = np.where(faces.nodes[:, 2] == faces.nodes[:, 0], _INSET, 0.5)[:, None]
        guides = np.vstack([starts + share * chords for share in (_INSET, 1 - _INSET, middles)])
        numbers = faces.nodes.T.ravel()
        self._on = on_edges(placing, guides, nodes[numbers])
        projectors = np.zeros((len(numbers), 3, 3))
        for index, rows in grouped(self._on.which):
            edge = self._on.edges[index]
            if edge.condition is not None and any(edge.held):
                held = edge.condition.directions(normal(edge.curve, self._on.parameters[rows]))[:, list(edge.held)]
                projectors[rows] = held.swapaxes(1, 2) @ held
        self._held = projectors.any(axis=(1, 2))
        self.hold = Hold(numbers[self._held], projectors[self._held])

    def displacement(self, section: Section) -> Array:
        """What is imposed (n, 3) at each entry of ``hold``."""
        return self._on.between([loading.displacement for loading in self._on.loadings(section)])[self._held]
