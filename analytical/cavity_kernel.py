"""The stress of ``cavity.Cavity`` in real arithmetic that compiles to vector instructions."""

import math

import numpy as np

from trilith.core.jit import compiled
from trilith.core.roots import Complex
from trilith.model.tensors import Array

_BLOCK = 256


@compiled
def _powers(x: Array, y: Array, p: complex, alpha: complex, beta: complex, out: Array) -> None:
    """Rows: the real and imaginary parts of r, r/zeta and r/zeta^2, where r = d(ln zeta)/dz."""
    focus = 4 * alpha * beta
    for i in range(_BLOCK):
        zr = x[i] + p.real * y[i]
        zi = p.imag * y[i]
        a = zr * zr - zi * zi - focus.real
        b = 2 * zr * zi - focus.imag
        size = math.sqrt(a * a + b * b)
        # The square root of a + ib points along (size + a, b), or along (b, size - a), whichever cancels less.
        rr, ri = (size + a, b) if a >= 0 else (b, size - a)
        scale = math.copysign(1 / math.sqrt(2 * (size + abs(a))), zr * rr + zi * ri)
        rr, ri = rr * scale, ri * scale
        sr = zr + rr
        si = zi + ri
        square = sr * sr + si * si
        both = 1 / (size * square)
        tr, ti = rr * square * both, -ri * square * both
        sr, si = 2 * sr * size * both, -2 * si * size * both
        qr, qi = alpha.real * sr - alpha.imag * si, alpha.real * si + alpha.imag * sr
        ur = tr * qr - ti * qi
        ui = tr * qi + ti * qr
        out[i], out[_BLOCK + i], out[2 * _BLOCK + i], out[3 * _BLOCK + i] = tr, ti, ur, ui
        out[4 * _BLOCK + i], out[5 * _BLOCK + i] = ur * qr - ui * qi, ur * qi + ui * qr


@compiled
def cavity_stress(
    points: Array, centre: Array, nodes: Complex, alpha: Complex, beta: Complex, slopes: Complex
) -> Array:
    """``slopes`` (nodes, 3, 6) multiplies the three powers."""
    stress = np.empty((len(points), 6))
    x = np.ones(_BLOCK)
    y = np.ones(_BLOCK)
    powers = np.zeros(6 * _BLOCK)
    total = np.zeros((6, _BLOCK))
    for start in range(0, len(points), _BLOCK):
        count = min(_BLOCK, len(points) - start)
        for i in range(count):
            x[i], y[i] = points[start + i, 0] - centre[0], points[start + i, 1] - centre[1]
        total.fill(0.0)
        for k in range(len(nodes)):
            _powers(x, y, nodes[k], alpha[k], beta[k], powers)
            for j in range(6):
                for term in range(3):
                    slope = slopes[k, term, j]
                    real = powers[2 * term * _BLOCK :]
                    imag = powers[(2 * term + 1) * _BLOCK :]
                    for i in range(_BLOCK if slope else 0):
                        total[j, i] += slope.real * real[i] - slope.imag * imag[i]
        for i in range(count):
            for j in range(6):
                stress[start + i, j] = total[j, i]
    return stress
