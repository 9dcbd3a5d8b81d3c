"""The five criteria. Stresses are in MPa with compression positive, and angles in degrees."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from trilith.model.schema import POSITIVE, Modulus, Number, chosen_by
from trilith.model.strength.criterion import NOT_NEGATIVE, ROUNDING, Cohesion, Criterion, Friction, LayeredCriterion
from trilith.model.tensors import Array

Ratio = Annotated[Number, NOT_NEGATIVE]
PositiveRatio = Annotated[Number, POSITIVE]
# The critical confinement over the largest uniaxial strength (Yang et al. 2017, equation 5).
CRITICAL_RATIO = 1.25
# Stands for zero in a divisor.
_TINY = 1e-300


def _coulomb(cohesion: float, friction: float, sigma3: Array) -> Array:
    """The deviator of the Mohr circle that touches Coulomb's line."""
    cos = np.cos(np.radians(friction))
    sin = np.sin(np.radians(friction))
    return np.maximum(2 * (cohesion * cos + sigma3 * sin) / (1 - sin), 0.0)


def _apex(cohesion: float, friction: float) -> float:
    return cohesion / np.tan(np.radians(friction)) if friction else np.inf


def _hoek_brown(uniaxial: float, m: float, sigma3: Array, s: float = 1.0, a: float = 0.5) -> Array:
    return uniaxial * np.maximum(m * sigma3 / uniaxial + s, 0.0) ** a


def _at_equal_strain(at_0: Array, at_90: Array, n: float, across: Array) -> Array:
    """The deviator at any angle, if transversely isotropic rock fails at one axial strain (Tien and Kuo 2001).

    With k = at_90/at_0 it is k at_0 / (sin^4 + k cos^4 + 2 n sin^2 cos^2).
    """
    along = 1 - across
    # Where the envelope closes, both deviators vanish, and their ratio must stay finite and above zero.
    k = np.maximum(at_90 / np.maximum(at_0, ROUNDING * at_90 + _TINY), ROUNDING)
    return at_90 / (along**2 + k * across**2 + 2 * n * along * across)


class Yang(LayeredCriterion):
    """Yang et al. (2017): sliding by their equation 4, and failure through the rock by equations 18 and 19.

    Across and along the bedding, sigma1 - sigma3 = sigma_c + B sqrt(sigma_c sigma3). The paper does not cover
    tension. There the rock's envelope is the straight line from uniaxial compression to uniaxial tension, and the
    planes keep Coulomb's line.

    Parameters
    ----------
    sigma_c0, sigma_c90 : float or str
        The uniaxial strengths across and along the bedding, in MPa.
    B0, B90 : float
        Their gain with the root of the confinement.
    n : float
        Shapes the strength between those two directions. A larger value weakens the angles between.
    cohesion, friction : float or str
        Of the planes of weakness, in MPa and degrees.
    critical_confinement : float or str, optional
        In MPa, where the deviator at sliding stops growing. The default is 1.25 times the larger uniaxial strength.
    dip, strike : float, optional
        Of the planes, in degrees. By default they are the material's bedding or joint sets.
    tensile_strength : float or str, optional
        A magnitude in MPa. The default is a tenth of the rock's lower uniaxial strength at 0 and 90 degrees.
    """

    label: ClassVar[str] = "Yang et al."
    fitted: ClassVar[tuple[str, ...]] = ("sigma_c0", "sigma_c90", "B0", "B90", "cohesion", "friction", "n")

    criterion: Literal["yang"] = "yang"
    sigma_c0: Modulus
    sigma_c90: Modulus
    B0: Ratio
    B90: Ratio
    n: Ratio
    critical_confinement: Modulus | None = None

    def resistance(self, sigma3: Array) -> Array:
        critical = self.critical_confinement or CRITICAL_RATIO * np.maximum(self.sigma_c0, self.sigma_c90)
        held = np.minimum(sigma3, critical)
        return super().resistance(held - np.maximum(held, 0.0) ** 2 / (2 * critical))

    def rock_deviator(self, sigma3: Array, across: Array) -> Array:
        root = np.sqrt(np.maximum(sigma3, 0.0))
        at_0 = self.sigma_c0 + self.B0 * np.sqrt(self.sigma_c0) * root
        at_90 = self.sigma_c90 + self.B90 * np.sqrt(self.sigma_c90) * root
        deviator = _at_equal_strain(at_0, at_90, self.n, across)
        if not (sigma3 < 0).any():
            return deviator
        tension = np.maximum(-sigma3, 0.0)
        return deviator * (1 - tension / self.tension_limit) + tension


class Jaeger(LayeredCriterion):
    """Jaeger's (1960) plane of weakness: Coulomb's line on the planes, and another in the rock between them.

    Parameters
    ----------
    rock_cohesion, rock_friction : float or str
        Of the rock between the planes, in MPa and degrees.
    cohesion, friction : float or str
        Of the planes of weakness, in MPa and degrees.
    dip, strike : float, optional
        Of the planes, in degrees. By default they are the material's bedding or joint sets.
    tensile_strength : float or str, optional
        A magnitude in MPa. The default is a tenth of the rock's lower uniaxial strength at 0 and 90 degrees.
    """

    label: ClassVar[str] = "Jaeger"
    fitted: ClassVar[tuple[str, ...]] = ("rock_cohesion", "rock_friction", "cohesion", "friction")

    criterion: Literal["jaeger"] = "jaeger"
    rock_cohesion: Cohesion
    rock_friction: Friction

    @property
    def _envelope_end(self) -> float:
        return _apex(self.rock_cohesion, self.rock_friction)

    def rock_deviator(self, sigma3: Array, across: Array) -> Array:
        return _coulomb(self.rock_cohesion, self.rock_friction, sigma3)


class TienKuo(LayeredCriterion):
    """Tien and Kuo (2001): Coulomb's line on the planes, and Hoek and Brown's curve across and along them.

    Parameters
    ----------
    sigma_c0, sigma_c90 : float or str
        The uniaxial strengths across and along the bedding, in MPa.
    m0, m90 : float
        Hoek and Brown's m in those two directions.
    n : float
        Shapes the strength between those two directions. A larger value weakens the angles between.
    cohesion, friction : float or str
        Of the planes of weakness, in MPa and degrees.
    dip, strike : float, optional
        Of the planes, in degrees. By default they are the material's bedding or joint sets.
    tensile_strength : float or str, optional
        A magnitude in MPa. The default is a tenth of the rock's lower uniaxial strength at 0 and 90 degrees.
    """

    label: ClassVar[str] = "Tien and Kuo"
    fitted: ClassVar[tuple[str, ...]] = ("sigma_c0", "sigma_c90", "m0", "m90", "cohesion", "friction", "n")

    criterion: Literal["tien_kuo"] = "tien_kuo"
    sigma_c0: Modulus
    sigma_c90: Modulus
    m0: PositiveRatio
    m90: PositiveRatio
    n: Ratio

    @property
    def _envelope_end(self) -> float:
        return min(self.sigma_c0 / self.m0, self.sigma_c90 / self.m90)

    def rock_deviator(self, sigma3: Array, across: Array) -> Array:
        at_0 = _hoek_brown(self.sigma_c0, self.m0, sigma3)
        at_90 = _hoek_brown(self.sigma_c90, self.m90, sigma3)
        return _at_equal_strain(at_0, at_90, self.n, across)


class MohrCoulomb(Criterion):
    """Isotropic rock with sigma1 - sigma3 = 2 (c cos phi + sigma3 sin phi) / (1 - sin phi).

    Parameters
    ----------
    cohesion : float or str
        c, in MPa.
    friction : float or str
        phi, in degrees, from 0 to below 90.
    tensile_strength : float or str, optional
        A magnitude in MPa. The default is a tenth of the uniaxial strength, or the envelope's end if that is less.
    """

    label: ClassVar[str] = "Mohr-Coulomb"
    fitted: ClassVar[tuple[str, ...]] = ("cohesion", "friction")

    criterion: Literal["mohr_coulomb"] = "mohr_coulomb"
    cohesion: Cohesion
    friction: Friction

    @property
    def _envelope_end(self) -> float:
        return _apex(self.cohesion, self.friction)

    def rock_deviator(self, sigma3: Array, across: Array) -> Array:
        return _coulomb(self.cohesion, self.friction, sigma3)


class HoekBrown(Criterion):
    """Isotropic rock with sigma1 - sigma3 = sigma_ci (m sigma3/sigma_ci + s)^a.

    Parameters
    ----------
    sigma_ci : float or str
        The uniaxial strength of the intact rock, in MPa.
    m : float
        mi for intact rock, or mb for a rock mass.
    s, a : float, default 1 and 0.5
        The defaults are those of intact rock. Neither may be above 1.
    tensile_strength : float or str, optional
        A magnitude in MPa. The default is a tenth of the uniaxial strength, or the envelope's end if that is less.
    """

    label: ClassVar[str] = "Hoek-Brown"
    fitted: ClassVar[tuple[str, ...]] = ("sigma_ci", "m")

    criterion: Literal["hoek_brown"] = "hoek_brown"
    sigma_ci: Modulus
    m: PositiveRatio
    s: Annotated[Ratio, Field(le=1)] = 1.0
    a: Annotated[PositiveRatio, Field(le=1)] = 0.5

    @property
    def _envelope_end(self) -> float:
        return self.s * self.sigma_ci / self.m

    def rock_deviator(self, sigma3: Array, across: Array) -> Array:
        return _hoek_brown(self.sigma_ci, self.m, sigma3, self.s, self.a)


Strength = Annotated[Yang | Jaeger | TienKuo | MohrCoulomb | HoekBrown, *chosen_by("criterion")]
CRITERIA: dict[str, type[Criterion]] = {
    "yang": Yang,
    "jaeger": Jaeger,
    "tien_kuo": TienKuo,
    "mohr_coulomb": MohrCoulomb,
    "hoek_brown": HoekBrown,
}
