"""How singular a vertex is: the least power of distance, lambda, with which displacement varies there.

The exponent only chooses how far to grade the panels. The error that is left is then measured.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from trilith.bem.panels import mapped
from trilith.core.roots import Complex, Roots
from trilith.model.parts import Condition
from trilith.model.tensors import Array

# The determinant is an entire function of lambda, and a polynomial of this degree follows it from 0 to 1.
_DEGREE = 28
# Exponents are looked for from here, which takes a contrast of 1e4 between opposite quadrants to reach.
_LEAST = 0.01
# Contacts have complex exponents, whose imaginary parts are below this. Roots further off are the polynomial's own.
_MOST_IMAGINARY = 0.4
# Singular values of a product of projectors that are below this are rounding.
_RANK = 1e-12


class Sector(NamedTuple):
    """A wedge of one rock, from the direction ``first`` anticlockwise through ``angle`` radians."""

    roots: Roots
    first: float
    angle: float


def free_corner_exponents(back: Array, ahead: Array, nodes: Complex) -> Array:
    """A fit to Williams' (1952) eigenvalue for re-entrant corners with free faces, in the directions (n, 2) given.

    It is taken at the widest angle that each corner has in any root's picture.
    """
    widest = (np.angle(mapped(back, nodes) / mapped(ahead, nodes)) % (2 * np.pi)).max(axis=0)
    return 0.5 + 0.5 * np.minimum(1.0, 2 - widest / np.pi) ** 4


def _transfer(sector: Sector, exponents: Array, modulus: float) -> Array:
    """The matrices (n, 2d, 2d) that carry w = (modulus x u, phi) = r^lambda w(angle) across a sector (Ting 1997).

    They are 2 Re sum_k W_k (z_k(last)/z_k(first))^lambda, with z_k = cos(angle) + p_k sin(angle).
    """
    roots = sector.roots
    angles = sector.first + sector.angle * np.linspace(0, 1, 4)
    z = mapped(np.column_stack([np.cos(angles), np.sin(angles)]), roots.nodes)
    logs = np.log(z[:, 1:] / z[:, :-1]).sum(axis=1)
    scales = np.repeat([modulus / roots.modulus, 1.0], roots.components)
    return 2 * np.tensordot(np.exp(np.outer(exponents, logs)), roots.weights, 1).real * scales[:, None] / scales


def _held(condition: Condition, angle: float, d: int) -> Array:
    """The projector (d, d) onto the directions that are held on a face that runs at an angle."""
    rows = condition.directions(np.array([np.sin(angle), -np.cos(angle)]))[list(condition.held)]
    return (rows.T @ rows)[:d, :d]


@lru_cache(maxsize=4096)
def least_exponent(sectors: tuple[Sector, ...], first: Condition | None, last: Condition | None) -> float:
    """The least real part of an exponent of bonded sectors, which follow one another anticlockwise; at most 1.

    The conditions on the ``first`` and ``last`` face are None if the sectors close a full turn.
    """
    d = sectors[0].roots.components
    modulus = float(np.exp(np.mean([np.log(sector.roots.modulus) for sector in sectors])))
    if first is None or last is None:
        start = finish = np.eye(2 * d)
        closure = np.eye(2 * d)
        trivial = 2 * d
    else:
        first_held = _held(first, sectors[0].first, d)
        last_held = _held(last, sectors[-1].first + sectors[-1].angle, d)
        start = np.vstack([np.eye(d) - first_held, first_held])
        finish = np.hstack([last_held, np.eye(d) - last_held])
        closure = np.zeros((d, d))
        trivial = d - int(np.linalg.matrix_rank(finish @ start, tol=_RANK))

    def determinant(exponents: Array) -> Array:
        carried = start
        for sector in sectors:
            carried = _transfer(sector, exponents, modulus) @ carried
        # Translations and line forces are roots at zero, which are divided out.
        return np.linalg.det(finish @ carried - closure) / exponents**trivial

    found = Chebyshev.interpolate(determinant, _DEGREE, domain=[_LEAST, 1.0]).roots()
    inside = (found.real > _LEAST) & (np.abs(found.imag) < _MOST_IMAGINARY)
    return float(found.real[inside].min(initial=1.0))
