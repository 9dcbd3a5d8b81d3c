"""Linear elastic rocks. Each gives its 6x6 compliance in x, y, z, with engineering shear strain."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trilith.model import limits
from trilith.model.errors import InputError
from trilith.model.schema import Angle, Flexibility, JointStiffness, Modulus, Number, Size, Table, chosen_by
from trilith.model.tensors import Array, plane_axes, turn_compliance

IN_PLANE = [0, 1, 5]
OUT_OF_PLANE = [3, 4]
# Past this ratio of the stiffest mode to the softest, rounding leaves too few digits of the softest.
_LARGEST_CONTRAST = 1e10
# Coupling below this share of the stiffness is the rounding of a turned matrix.
_NO_COUPLING = 1e-14
# A matrix that was computed and printed to seven digits is symmetric to this.
_SYMMETRIC = 1e-6


@dataclass(frozen=True, eq=False)
class Elasticity:
    """All that a method knows of the rock.

    ``stiffness`` is 6x6 in MPa. ``coupled`` says that in-plane strain causes sxz or syz. A ``plane_only`` rock was
    given as a 3x3 matrix: its zz row is zero, its out-of-plane entries are placeholders, and szz is unknown.
    In plane stress the zz row is zero too, and szz is known to be zero.
    """

    stiffness: Array
    coupled: bool
    plane_only: bool = False

    def in_plane_stress(self) -> "Elasticity":
        """The same rock as a thin plate, whose strain zz is whatever leaves szz zero."""
        stiffness = self.stiffness.copy()
        if not self.plane_only:
            stiffness -= np.outer(stiffness[2], stiffness[2]) / stiffness[2, 2]
        stiffness[2] = stiffness[:, 2] = 0.0
        return Elasticity(stiffness, self.coupled)

    def mirrors_in_section(self) -> bool:
        """Whether the section is a plane of the rock's symmetry: no normal or in-plane strain causes sxz or syz."""
        coupling = np.abs(self.stiffness[np.ix_([0, 1, 2, 5], OUT_OF_PLANE)]).max()
        return bool(coupling <= _NO_COUPLING * np.abs(self.stiffness).max())


class _Rock(Table):
    def compliance(self) -> Array:
        """The compliance (6, 6) in 1/MPa, in the order xx, yy, zz, yz, xz, xy, with engineering shear strain."""
        raise NotImplementedError

    def planes(self) -> list[Array]:
        """Unit normals of the bedding or of each joint set; none if the rock names no plane."""
        return []

    def elasticity(self) -> Elasticity:
        """The stiffness in MPa, as the methods use it."""
        stiffness = np.linalg.inv(self.compliance())
        stiffness = (stiffness + stiffness.T) / 2
        coupling = np.abs(stiffness[np.ix_(IN_PLANE, OUT_OF_PLANE)]).max()
        return Elasticity(stiffness, coupled=bool(coupling > _NO_COUPLING * np.abs(stiffness).max()))

    def _check_contrast(self) -> Self:
        values = np.linalg.eigvalsh(self.compliance())
        if not values[0] * _LARGEST_CONTRAST > values[-1]:
            raise InputError(
                f"the stiffest mode of this rock is over {_LARGEST_CONTRAST:g} times the softest, "
                "which is too near the limit of positive definiteness to solve; check the units"
            )
        return self


def _orthotropic(moduli: list[float], nu12: float, nu13: float, nu23: float, shear: list[float]) -> Array:
    """Compliance in material axes from (E1, E2, E3) and (G23, G13, G12)."""
    matrix = np.diag(1 / np.array([*moduli, *shear]))
    for i, j, nu in ((0, 1, nu12), (0, 2, nu13), (1, 2, nu23)):
        matrix[i, j] = matrix[j, i] = -nu / moduli[i]
    return matrix


def _isotropic(modulus: float, nu: float) -> Array:
    return _orthotropic([modulus] * 3, nu, nu, nu, [modulus / (2 + 2 * nu)] * 3)


def _check_between(name: str, value: float, low: float, high: float, rule: str = "") -> None:
    if not low < value < high:
        raise InputError(
            f"not positive definite: {name} = {value:g} must lie strictly between {low:.4g} and {high:.4g}{rule}"
        )


class Isotropic(_Rock):
    """Rock that is alike in every direction.

    Parameters
    ----------
    E : float or str
        Young's modulus, in MPa.
    nu : float
        Poisson's ratio, between -1 and 0.5.
    """

    type: Literal["isotropic"] = "isotropic"
    E: Modulus
    nu: Number

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_between("nu", self.nu, -1, 0.5)
        return self._check_contrast()

    def compliance(self) -> Array:
        return _isotropic(self.E, self.nu)


class TransverselyIsotropic(_Rock):
    """Bedded rock.

    Parameters
    ----------
    E1, nu1 : float or str
        Young's modulus, in MPa, and Poisson's ratio within the bedding.
    E2, G2 : float or str
        Young's and shear modulus across it, in MPa.
    nu2 : float, optional
        The contraction along the bedding under a load across it, so that the compliance has -nu2/E2.
    nu2_reciprocal : float, optional
        Instead of ``nu2``: nu2 E1/E2, the contraction across the bedding under a load along it.
    dip, strike : float, default 0
        In degrees. With strike 0, the dip is anticlockwise from +x.
    """

    type: Literal["transversely_isotropic"] = "transversely_isotropic"
    E1: Modulus
    E2: Modulus
    nu1: Number
    nu2: Number | None = None
    nu2_reciprocal: Number | None = None
    G2: Modulus
    dip: Angle = 0.0
    strike: Angle = 0.0

    @property
    def nu_across(self) -> float:
        """``nu2``, whichever way it was given."""
        return (self.nu2_reciprocal or 0.0) * self.E2 / self.E1 if self.nu2 is None else self.nu2

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.nu2 is None) == (self.nu2_reciprocal is None):
            raise InputError("give exactly one of nu2 and nu2_reciprocal")
        _check_between("nu1", self.nu1, -1, 1)
        if self.nu2_reciprocal is None:
            name = "nu2"
            value = self.nu_across
            ratio = self.E2 / self.E1
            words = "E2 / (2 E1)"
        else:
            name = "nu2_reciprocal"
            value = self.nu2_reciprocal
            ratio = self.E1 / self.E2
            words = "E1 / (2 E2)"
        bound = math.sqrt((1 - self.nu1) * ratio / 2)
        _check_between(name, value, -bound, bound, f", the bound sqrt((1 - nu1) {words})")
        return self._check_contrast()

    def compliance(self) -> Array:
        nu2 = self.nu_across
        within = self.E1 / (2 + 2 * self.nu1)
        local = _orthotropic(
            [self.E1, self.E2, self.E1], nu2 * self.E1 / self.E2, self.nu1, nu2, [self.G2, within, self.G2]
        )
        return turn_compliance(local, plane_axes(self.dip, self.strike))

    def planes(self) -> list[Array]:
        return [plane_axes(self.dip, self.strike)[1]]


class Orthotropic(_Rock):
    """Rock with three planes of symmetry. With no angles, its axes 1, 2 and 3 are x, y and z.

    Parameters
    ----------
    E1, E2, E3, G12, G13, G23 : float or str
        Young's and shear moduli, in MPa.
    nu12, nu13, nu23 : float
        ``nuij`` is the contraction along j under a load along i.
    dip, strike : float, default 0
        In degrees, of the plane whose normal is axis 2.
    rake : float, default 0
        In degrees; it turns axes 1 and 3 about axis 2.
    """

    type: Literal["orthotropic"] = "orthotropic"
    E1: Modulus
    E2: Modulus
    E3: Modulus
    nu12: Number
    nu13: Number
    nu23: Number
    G12: Modulus
    G13: Modulus
    G23: Modulus
    dip: Angle = 0.0
    strike: Angle = 0.0
    rake: Angle = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        scaled = []
        for i, j in ("12", "13", "23"):
            nu = getattr(self, f"nu{i}{j}")
            bound = math.sqrt(getattr(self, f"E{i}") / getattr(self, f"E{j}"))
            _check_between(f"nu{i}{j}", nu, -bound, bound, f", the bound sqrt(E{i} / E{j})")
            scaled.append(nu / bound)
        determinant = 1 - sum(value**2 for value in scaled) - 2 * math.prod(scaled)
        if determinant <= 0:
            raise InputError(
                "not positive definite: nu12, nu13 and nu23 must keep 1 - nu12 nu21 - nu13 nu31 - nu23 nu32 "
                f"- 2 nu21 nu32 nu13 above 0, and it is {determinant:.4g}"
            )
        return self._check_contrast()

    def compliance(self) -> Array:
        local = _orthotropic(
            [self.E1, self.E2, self.E3], self.nu12, self.nu13, self.nu23, [self.G23, self.G13, self.G12]
        )
        return turn_compliance(local, plane_axes(self.dip, self.strike, self.rake))

    def planes(self) -> list[Array]:
        return [plane_axes(self.dip, self.strike)[1]]


class JointSet(Table):
    """Parallel joints.

    Parameters
    ----------
    spacing : float or str
        In m.
    kn, ks : float or str
        Normal and shear stiffness, in MPa/m.
    dip, strike : float, default 0
        In degrees. With strike 0, the dip is anticlockwise from +x.
    """

    dip: Angle = 0.0
    strike: Angle = 0.0
    spacing: Size
    kn: JointStiffness
    ks: JointStiffness


class Jointed(_Rock):
    """Isotropic blocks cut by joint sets, whose compliances add (Carter and Alehossein 1990, equation 10).

    Parameters
    ----------
    E, nu : float or str
        Young's modulus, in MPa, and Poisson's ratio of the blocks.
    joints : sequence of JointSet
    """

    type: Literal["jointed"] = "jointed"
    E: Modulus
    nu: Number
    joints: Annotated[tuple[JointSet, ...], Field(max_length=limits.JOINT_SETS)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_between("nu", self.nu, -1, 0.5)
        return self._check_contrast()

    def compliance(self) -> Array:
        total = _isotropic(self.E, self.nu)
        for joint in self.joints:
            local = np.diag([0, 1 / joint.kn, 0, 1 / joint.ks, 0, 1 / joint.ks]) / joint.spacing
            total += turn_compliance(local, plane_axes(joint.dip, joint.strike))
        return total

    def planes(self) -> list[Array]:
        return [plane_axes(joint.dip, joint.strike)[1] for joint in self.joints]


class Compliance(_Rock):
    """Any rock, given by its compliance.

    Parameters
    ----------
    matrix : array_like, shape (6, 6) or (3, 3)
        In 1/MPa, with engineering shear strain, in the order xx, yy, zz, yz, xz, xy. A 3x3 matrix (xx, yy, xy) is
        already reduced to the plane.
    """

    type: Literal["compliance"] = "compliance"
    matrix: Annotated[tuple[Annotated[tuple[Flexibility, ...], Field(max_length=6)], ...], Field(max_length=6)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.matrix) not in (3, 6) or any(len(row) != len(self.matrix) for row in self.matrix):
            raise InputError("matrix must be 3x3 or 6x6")
        matrix = np.array(self.matrix)
        skew = np.abs(matrix - matrix.T)
        if skew.max() > _SYMMETRIC * np.abs(matrix).max():
            i, j = np.unravel_index(skew.argmax(), skew.shape)
            raise InputError(
                f"matrix must be symmetric, but row {i + 1}, column {j + 1} is {matrix[i, j]:g} "
                f"and its mirror is {matrix[j, i]:g}"
            )
        lowest = np.linalg.eigvalsh(self.compliance())[0]
        if lowest <= 0:
            raise InputError(f"not positive definite: every eigenvalue of matrix must be above 0; one is {lowest:.4g}")
        return self._check_contrast()

    def compliance(self) -> Array:
        """The matrix as it was given: 3x3 stays 3x3."""
        matrix = np.array(self.matrix)
        return (matrix + matrix.T) / 2

    def looks_like_stiffness(self) -> bool:
        """Whether it means moduli below 1 MPa, or Poisson's ratios that are all negative. No rock has either."""
        matrix = self.compliance()
        normal = matrix[:3, :3] if len(matrix) == 6 else matrix[:2, :2]
        return bool(np.diag(normal).min() > 1 or (normal > 0).all())

    def elasticity(self) -> Elasticity:
        if len(self.matrix) == 6:
            return super().elasticity()
        stiffness = np.zeros((6, 6))
        stiffness[np.ix_(IN_PLANE, IN_PLANE)] = np.linalg.inv(self.compliance())
        stiffness[OUT_OF_PLANE, OUT_OF_PLANE] = stiffness[5, 5]
        return Elasticity(stiffness, coupled=False, plane_only=True)


Material = Annotated[Isotropic | TransverselyIsotropic | Orthotropic | Jointed | Compliance, *chosen_by("type")]
