"""The symmetry of a rock: the axes, if there are any, in which it is orthotropic."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from trilith.model.materials import IN_PLANE, Material, Orthotropic, TransverselyIsotropic
from trilith.model.tensors import Array, as_tensor, as_voigt, plane_axes, turn_compliance

# A relative coupling below this is rounding: joint sets a thousandth of a degree out of square are far above it.
_NEGLIGIBLE = 1e-9
# Scales a compliance with engineering shear strain to Kelvin's form, whose eigenvectors are tensors.
_KELVIN = np.array([1, 1, 1, 0.5**0.5, 0.5**0.5, 0.5**0.5])


@dataclass(frozen=True, eq=False)
class Orthotropy:
    """A rock's right-handed axes, as rows in x y z, and its compliance in them. Axes are counted from 0."""

    axes: Array
    compliance: Array

    def modulus(self, i: int) -> float:
        return float(1 / self.compliance[i, i])

    def shear(self, i: int, j: int) -> float:
        return float(1 / self.compliance[6 - i - j, 6 - i - j])

    def poisson(self, load: int, contraction: int) -> float:
        return float(-self.compliance[load, contraction] / self.compliance[load, load])

    def reordered(self, order: list[int]) -> "Orthotropy":
        """The same rock with these as its first, second and third axes."""
        axes = self.axes[order]
        places = [*order, *(3 + i for i in order)]
        axes[2] = np.cross(axes[0], axes[1])
        return Orthotropy(axes, self.compliance[np.ix_(places, places)])

    def is_round_about(self, axis: int) -> bool:
        """Whether the rock is the same in every direction across this axis."""
        i, j = (k for k in range(3) if k != axis)
        s = self.compliance
        gaps = [s[i, i] - s[j, j], s[i, axis] - s[j, axis], s[3 + i, 3 + i] - s[3 + j, 3 + j]]
        gaps.append(s[3 + axis, 3 + axis] - 2 * (s[i, i] - s[i, j]))
        return bool(np.abs(gaps).max() <= _NEGLIGIBLE * np.abs(s).max())

    @property
    def is_isotropic(self) -> bool:
        return self.is_round_about(0) and self.is_round_about(1)


def full_compliance(material: Material) -> Array:
    """6x6. A plane-strain 3x3 matrix is completed by a z that is coupled to nothing, which keeps its section exact."""
    given = material.compliance()
    if len(given) == 6:
        return given
    full = np.diag([0, 0, given[0, 0], given[2, 2], given[2, 2], 0])
    full[np.ix_(IN_PLANE, IN_PLANE)] = given
    return full


def find_orthotropy(material: Material) -> Orthotropy | None:
    """The rock in its axes of symmetry, with z as the third if it is one; None if it has no such axes."""
    compliance = full_compliance(material)
    for axes in _candidates(material, compliance):
        local = turn_compliance(compliance, axes.T)
        coupling = max(np.abs(local[:3, 3:]).max(), np.abs(np.triu(local[3:, 3:], 1)).max())
        if coupling <= _NEGLIGIBLE * np.abs(local).max():
            along_z = [i for i in range(3) if np.abs(axes[i, :2]).max() < _NEGLIGIBLE] or [2]
            return Orthotropy(axes, local).reordered([i for i in range(3) if i != along_z[0]] + along_z)
    return None


def material_axes(material: Material) -> Array:
    """The axes in which a solver is given a rock's constants, and in which some report its stress.

    Returns
    -------
    (3, 3) array
        Unit vectors as rows. For beds that strike along z, the first points up the dip, the second is normal to the
        beds and the third is z. They are x, y, z for rock that is isotropic or has no axes of symmetry.
    """
    rock = find_orthotropy(material)
    return np.eye(3) if rock is None or rock.is_isotropic else rock.axes


def stress_from_axes(stress: Array, axes: Array) -> Array:
    """Stress (n, 6) whose components refer to the rows of ``axes``, in x y z: sigma = A^T sigma' A.

    A component is NaN only if it depends on one that is, so in-plane components alone can be turned about z.
    """
    weights = as_voigt(axes.T @ as_tensor(np.eye(6)) @ axes)
    needed = np.abs(weights) > _NEGLIGIBLE
    absent = np.isnan(stress)
    turned = np.where(absent, 0.0, stress) @ np.where(needed, weights, 0.0)
    return np.where(absent @ needed, np.nan, turned)


def has_mirror_plane(material: Material, axis: int) -> bool:
    """Whether the rock is its own mirror image in the plane normal to x (``axis`` 0) or y (1)."""
    compliance = full_compliance(material)
    mirror = np.diag([-1.0 if i == axis else 1.0 for i in range(3)])
    change = turn_compliance(compliance, mirror) - compliance
    return bool(np.abs(change).max() <= _NEGLIGIBLE * np.abs(compliance).max())


def _candidates(material: Material, compliance: Array) -> Iterator[Array]:
    """The axes that the user gave; then those of the rock's own modes of strain, three of which lie along its axes."""
    if isinstance(material, TransverselyIsotropic | Orthotropic):
        yield plane_axes(material.dip, material.strike, getattr(material, "rake", 0.0))
    for joint in getattr(material, "joints", ()):
        yield plane_axes(joint.dip, joint.strike)
    yield np.eye(3)
    modes = as_tensor(np.linalg.eigh(_KELVIN[:, None] * compliance * _KELVIN)[1].T * _KELVIN)
    # A mode with two equal principal strains fixes only one axis; an uneven blend of two such modes fixes all three.
    for mode in (*modes, *(one + 0.3 * other for one, other in combinations(modes, 2))):
        axes = np.linalg.eigh(mode)[1].T
        yield axes * np.linalg.det(axes)
