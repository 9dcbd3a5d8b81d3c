"""The cut: the faces where a mesh ends and the rock goes on, and how the other solver held them."""

from typing import Literal, NamedTuple

import numpy as np

from trilith.fem_models.twin.constraints import Hold, along
from trilith.fem_models.twin.faces import FacePoints, Faces, gauss_points
from trilith.model.tensors import Array, Mask

# A node is still if it moves by less than this share of the largest displacement, which a penalty may leave.
_STILL = 1e-9
# On a sloping roller, printing leaves a normal displacement of up to this share of the sliding.
_SLIDING = 2e-5

# Faces that move take the file's displacement; or a remote load's strain, or its stress.
Drive = Literal["displacement", "strain", "stress"]


class CutValues(NamedTuple):
    """``displacement`` (nodes, 3) counts where the cut is held, and ``traction`` (points, 3) where it is not."""

    displacement: Array
    traction: Array


class Cut(NamedTuple):
    """Each face is fixed, on ``rollers``, or else ``moving``. ``points`` are a quadrature on the faces."""

    faces: Faces
    rollers: Mask
    moving: Mask
    points: FacePoints
    hold: Hold

    @property
    def nodes(self) -> Array:
        return np.unique(self.faces.nodes)


def find_cut(nodes: Array, faces: Faces, displacement: Array, drive: Drive) -> Cut:
    """Tell from the file's ``displacement`` (nodes, 3) how each face was held.

    A roller is left free to slide in the twin too. That takes less from the file, and a true plane of symmetry then
    adds nothing to the boundary's part of the error.
    """
    moved = displacement[faces.nodes]
    normals = faces.normals(nodes)
    still = _STILL * np.abs(displacement).max()
    size = np.abs(moved).max(axis=(1, 2), initial=0.0)
    across = np.abs(np.einsum("fki,fi->fk", moved[..., :2], normals)).max(axis=1, initial=0.0)
    fixed = size <= still
    rollers = ~fixed & (across <= still + _SLIDING * size) & (np.abs(moved[..., :2]) > still).any(axis=(1, 2))
    moving = ~fixed & ~rollers

    projectors = np.tile(np.eye(3), (len(size), 1, 1))
    projectors[rollers] = along(normals[rollers])
    projectors[rollers, 2, 2] = (np.abs(moved[rollers, :, 2]) <= still).all(axis=1)
    if drive == "stress":
        projectors[moving] = 0.0
    hold = Hold(faces.nodes.ravel(), np.repeat(projectors, 3, axis=0))
    return Cut(faces, rollers, moving, gauss_points(nodes, faces, np.empty((0, 2))), hold)
