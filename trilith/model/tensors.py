"""Stress in Voigt order (xx yy zz yz xz xy), and turning it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]

STRESSES = ("sxx", "syy", "szz", "syz", "sxz", "sxy")
DISPLACEMENTS = ("ux", "uy", "uz")
VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_ROWS, _COLUMNS = [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]


def as_tensor(stress: ArrayLike) -> Array:
    """(..., 6) -> (..., 3, 3)."""
    return np.asarray(stress, dtype=float)[..., VOIGT]


def as_voigt(tensor: Array) -> Array:
    """(..., 3, 3) -> (..., 6)."""
    return tensor[..., _ROWS, _COLUMNS]


def spatial(vector: tuple[float, ...]) -> Array:
    """A vector of two or three components as three."""
    return np.array([*vector, 0.0][:3])


def cos_sin(degrees: float) -> tuple[float, float]:
    """Cosine and sine, exact at multiples of 90 degrees so that aligned bedding couples nothing."""
    quarters, rest = divmod(degrees, 90)
    c, s = math.cos(math.radians(rest)), math.sin(math.radians(rest))
    return [(c, s), (-s, c), (-c, -s), (s, -c)][int(quarters) % 4]


def plane_axes(dip: float, strike: float, rake: float = 0.0) -> Array:
    """Rows: the unit vectors up the dip of a plane, along its normal, and along its strike.

    ``rake`` turns the first and third about the normal, by the right-hand rule.
    """
    cd, sd = cos_sin(dip)
    cs, ss = cos_sin(strike)
    cr, sr = cos_sin(rake)
    axes = np.array([[cd * cs, sd, -cd * ss], [-sd * cs, cd, sd * ss], [ss, 0.0, cs]])
    return np.array([[cr, 0.0, -sr], [0.0, 1.0, 0.0], [sr, 0.0, cr]]) @ axes


def turn_compliance(local: Array, axes: Array) -> Array:
    """A 6x6 compliance (engineering shear) given in the frame whose unit vectors are the rows of ``axes``, in x y z."""
    to_local = as_voigt(axes @ as_tensor(np.eye(6)) @ axes.T).T
    return to_local.T @ local @ to_local


def principal_stresses(stress: ArrayLike) -> tuple[Array, Array]:
    """Principal stresses and their directions.

    Parameters
    ----------
    stress : array_like, shape (n, 6)
        In the order xx, yy, zz, yz, xz, xy, tension positive.

    Returns
    -------
    values : ndarray, shape (n, 3)
        Most compressive first, in the unit of ``stress``. NaN where any component is.
    directions : ndarray, shape (n, 3, 3)
        Unit vectors, indexed as ``[point, which, xyz]``.
    """
    tensor = as_tensor(np.atleast_2d(stress))
    known = np.isfinite(tensor).all(axis=(1, 2))
    values, directions = np.full(tensor.shape[:2], np.nan), np.full(tensor.shape, np.nan)
    values[known], directions[known] = np.linalg.eigh(tensor[known])
    return values, directions.swapaxes(1, 2)


def along_and_across(stress: Array, first: Array) -> Array:
    """Stress (n, 6) in frames whose first axes are the unit vectors ``first`` (n, 2), and whose third is z."""
    c, s = first.T
    xx, yy, zz, yz, xz, xy = stress.T
    return np.column_stack(
        [
            c * c * xx + s * s * yy + 2 * c * s * xy,
            s * s * xx + c * c * yy - 2 * c * s * xy,
            zz,
            c * yz - s * xz,
            c * xz + s * yz,
            c * s * (yy - xx) + (c * c - s * s) * xy,
        ]
    )


def radial_directions(points: ArrayLike, center: ArrayLike) -> Array:
    """Unit vectors from a centre to points; NaN at the centre itself."""
    offset = np.atleast_2d(np.asarray(points, dtype=float) - np.asarray(center, dtype=float))
    with np.errstate(invalid="ignore"):
        return offset / np.hypot(*offset.T)[:, None]


def polar_stress(stress: ArrayLike, points: ArrayLike, center: ArrayLike = (0.0, 0.0)) -> Array:
    """Stress in polar components about a centre.

    Parameters
    ----------
    stress : array_like, shape (n, 6)
        In the order xx, yy, zz, yz, xz, xy.
    points : array_like, shape (n, 2)
        Where it acts, in m.
    center : (x, y), default (0, 0)

    Returns
    -------
    ndarray, shape (n, 6)
        In the order rr, tt, zz, tz, rz, rt, where the angle t runs anticlockwise. NaN at the centre itself.
    """
    return along_and_across(np.atleast_2d(np.asarray(stress, dtype=float)), radial_directions(points, center))
