"""The true centroids and the sizes of a mesh's cells."""

import re
from collections.abc import Sequence

import numpy as np

from trilith.model.tensors import Array

Cells = tuple[str, np.ndarray]

CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
_FACES: dict[str, list[tuple[int, ...]]] = {
    "tetra": [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    "pyramid": [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    "wedge": [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "hexahedron": [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
# Cells are measured this many at a time, which keeps the work within the cache.
_CHUNK = 50_000


def shape_of(cell_type: str) -> str:
    name = re.sub(r"\d+$|^vtk_lagrange_", "", cell_type.lower())
    return {"quadrilateral": "quad", "tetrahedron": "tetra"}.get(name, name)


def dimension(cell_type: str) -> int:
    shape = shape_of(cell_type)
    if shape in _FACES or shape == "polyhedron":
        return 3
    return {"vertex": 0, "line": 1, "curve": 1}.get(shape, 2)


def measure(points: Array, cells: Sequence[Cells]) -> tuple[Array, dict[str, float]]:
    """The centroid (n, 3) of each cell, and the root of their mean area in the planes "xy" and "xz".

    Quadratic edges of plane cells count as curved. A solid is taken by its corners, and its area in a plane is its
    volume over its thickness. A cell with no area has the mean of its nodes.
    """
    centroids, areas = [np.empty((0, 3))], [np.empty((0, 2))]
    for cell_type, nodes in cells:
        shape = shape_of(cell_type)
        if shape == "polyhedron":
            centroids.append(points[nodes].mean(axis=1))
            areas.append(np.full((len(nodes), 2), np.nan))
            continue
        for start in range(0, len(nodes), _CHUNK):
            corners = points[nodes[start : start + _CHUNK]]
            middle = corners.mean(axis=1)
            corners = corners - middle[:, None]
            size, moment = _solid(corners, shape) if shape in _FACES else _plane(corners, shape)
            centroids.append(
                middle + np.divide(moment, size[:, None], out=np.zeros_like(moment), where=size[:, None] != 0)
            )
            across = np.ptp(corners, axis=1)[:, [2, 1]] if shape in _FACES else np.ones((len(size), 2))
            areas.append(np.divide(np.abs(size)[:, None], across, out=np.zeros_like(across), where=across > 0))
    every = np.concatenate(areas)
    means = every.mean(axis=0) if len(every) else np.zeros(2)
    sizes = {plane: float(np.sqrt(mean)) for plane, mean in zip(("xy", "xz"), means, strict=True) if mean > 0}
    return np.concatenate(centroids), sizes


def _plane(nodes: Array, shape: str) -> tuple[Array, Array]:
    """Area and its first moment, by integrating round the edges; three Gauss points are exact on a parabola."""
    count = CORNERS.get(shape) or int(nodes.shape[1])
    start = nodes[:, :count]
    end = np.roll(nodes[:, :count], -1, axis=1)
    curved = 2 * count <= nodes.shape[1] <= 2 * count + 1
    bulge = nodes[:, count : 2 * count] - (start + end) / 2 if curved else np.zeros_like(start)
    normal = np.cross(start, end).sum(axis=1)
    normal /= np.maximum(np.linalg.norm(normal, axis=1), np.finfo(float).tiny)[:, None]
    area, moment = np.zeros(len(nodes)), np.zeros((len(nodes), 3))
    for t, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        position = (start + end) / 2 + t * (end - start) / 2 + (1 - t * t) * bulge
        swept = weight * np.einsum("nek,nk->ne", np.cross(position, (end - start) / 2 - 2 * t * bulge), normal)
        area += swept.sum(axis=1) / 2
        moment += np.einsum("ne,nek->nk", swept, position) / 3
    return area, moment


def _solid(nodes: Array, shape: str) -> tuple[Array, Array]:
    """Volume and its first moment, from the tetrahedra between the origin, each face's middle and each edge."""
    volume, moment = np.zeros(len(nodes)), np.zeros((len(nodes), 3))
    for face in _FACES[shape]:
        start = nodes[:, face]
        end = np.roll(start, -1, axis=1)
        middle = start.mean(axis=1, keepdims=True)
        volumes = (np.cross(start, end) * middle).sum(axis=2) / 6
        volume += volumes.sum(axis=1)
        moment += np.einsum("ne,nek->nk", volumes, start + end + middle) / 4
    return volume, moment
