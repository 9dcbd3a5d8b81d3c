"""Integrals of a polynomial over a panel against the kernels 1/(z - z0) and ln(z - z0), with z = x + p y.

Far from the panel, its own Gauss points serve. Near it, the singularity is taken out exactly, after Helsing and Ojala
(2008) and af Klinteberg and Barnett (2021). With h = sweep/2 and q = tan(h t)/h, the form of ``panels`` gives

    z(t) - z0 = (a q^2 + velocity q - offset)/(1 + h^2 q^2),      a = bend/2 - h^2 offset,    offset = z0 - middle

so z(t) = z0 at just two complex parameters t1 and t2. With the poles g_i(t) = h cot(h (t - t_i)),

    z'/(z - z0) = g_1 + g_2,          1/(z - z0) = (g_1 - g_2)/z'(t1)

and the integral of a Legendre polynomial P_j over t - t_i is -2 Q_j(t_i), a Legendre function of the second kind.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from trilith.bem.panels import Index, Panels, at_gauss_points, gauss, integral, mapped, to_legendre
from trilith.core.roots import Complex
from trilith.model.proximity import where_true
from trilith.model.tensors import Array

# A point is far beyond this many half-lengths from the middle of a panel, where n Gauss points err by 4.2^(-2n).
FAR = 2.2
# The recurrence for Q_j may multiply rounding errors by this much; further from the panel a fine Gauss rule is used.
_ROUNDING_GROWTH = 1e4
# Within this distance of a pole in t, cot(x) - 1/x cancels badly and its series is exact to rounding.
_BESIDE_POLE = 0.03
# Stands for zero under a logarithm or a division whose result cancels, or is multiplied by zero.
_TINY = 1e-100
# At a focus of the curve the two poles meet. Keeping z'(t1)^2 this far from zero errs by as little, relatively.
_FOCUS = 1e-12


class Pictures(NamedTuple):
    """Panels as each of k roots sees them, with a Gauss rule of m points.

    ``offsets`` (k, panels, m) is z - z(middle) at the points, ``steps`` is dz there (z' times the weight), and
    ``reach`` (k, panels) is the distance from the middle within which a point is near. ``ends`` (panels, 2, 2) holds
    the real offsets of both ends.
    """

    panels: Panels
    nodes: Complex
    offsets: Complex
    steps: Complex
    reach: Array
    ends: Array


def near_reach(panels: Panels, nodes: Complex) -> Array:
    """The distance (k, panels) from each panel's middle within which a point is near, in each root's picture."""
    return FAR * np.abs(mapped(panels.velocity, nodes)) + FAR**2 / 2 * np.abs(mapped(panels.bend, nodes))


def pictures(panels: Panels, nodes: Complex, count: int) -> Pictures:
    t, weights = gauss(count)
    steps = mapped(panels.velocities(t), nodes) * weights
    ends = panels.offsets(np.array([-1.0, 1.0]))
    return Pictures(panels, nodes, mapped(panels.offsets(t), nodes), steps, near_reach(panels, nodes), ends)


def logarithm(vectors: Array, nodes: Complex) -> Complex:
    """ln(x + p y) of vectors (..., 2) -> (k, ...). Every root has its cut on the negative x axis, on the same side."""
    real = vectors[..., 0] + np.multiply.outer(nodes.real, vectors[..., 1])
    imag = np.multiply.outer(nodes.imag, vectors[..., 1])
    result = np.empty(real.shape, complex)
    result.real = np.log(real**2 + imag**2 + _TINY) / 2
    result.imag = np.arctan2(imag, real)
    return result


def _inverses(real: Array, poles: Complex, numerators: Array | float) -> Complex:
    """numerators/(real - poles), in real arithmetic, which is several times quicker than a complex division."""
    gaps = real - poles.real
    scales = gaps * gaps
    scales += poles.imag**2
    np.divide(numerators, scales, out=scales)
    result = np.empty(gaps.shape, complex)
    np.multiply(gaps, scales, out=result.real)
    np.multiply(poles.imag, scales, out=result.imag)
    return result


def pole_moments(pole: Complex, count: int) -> Complex:
    """The integrals of P_j(t)/(t - pole) for j < ``count``, (n, count), by the recurrence of Legendre functions.

    On the panel itself they are the limit from its left, where the rock is. Adding zero settles that side.
    """
    behind, ahead = pole + 1, pole - 1
    turn = ahead * behind.conj()
    moments = np.empty((count, len(pole)), complex)
    moments[0].real = np.log((np.abs(ahead) + _TINY) / (np.abs(behind) + _TINY))
    moments[0].imag = np.arctan2(turn.imag + 0.0, turn.real)
    moments[1] = 2 + pole * moments[0]
    for j in range(1, count - 1):
        moments[j + 1] = (2 * j + 1) / (j + 1) * pole * moments[j] - j / (j + 1) * moments[j - 1]
    return moments.T


@cache
def _fine_rule(count: int) -> tuple[Array, Complex, float]:
    """Gauss points, the matrix from values there to ``count`` Legendre moments, and the ellipse beyond which to use it.

    The ellipse has its foci at -1 and 1, and is given by its major axis. Outside it the rule is exact to rounding.
    """
    t, weights = gauss(max(2 * count, 13))
    rate = min(_ROUNDING_GROWTH ** (1 / count), 4.0)
    return t, (legvander(t, count - 1) * weights[:, None]).astype(complex), rate + 1 / rate


def _straight_moments(pole: Complex, count: int) -> Complex:
    t, to_moments, ellipse = _fine_rule(count)
    distant = np.abs(pole - 1) + np.abs(pole + 1) >= ellipse
    moments = pole_moments(np.where(distant, 0, pole), count)
    moments[distant] = _inverses(t, pole[distant, None], 1.0) @ to_moments
    return moments


class _Tangents(NamedTuple):
    """For n curved panels: h (n,), and q at the end of the panel (n,) and at the points of the fine rule (n, m)."""

    h: Array
    at_end: Array
    at_points: Array


def _cotangent_moments(roots: Complex, tangents: _Tangents, own: Array, count: int) -> Complex:
    """The integrals of P_j(t) h cot(h (t - pole)), (2, k, n, count), for the poles at which q is ``roots`` (2, k, n).

    Where a point is on its panel, the first pole is its ``own`` (n,) parameter.
    """
    t, to_moments, ellipse = _fine_rule(count)
    h, at_end, q = tangents
    lean = h[:, None] ** 2 * q
    with np.errstate(divide="ignore", invalid="ignore"):
        values = _inverses(q, roots[..., None], 1 + lean * q).reshape(-1, len(t))
        close = np.flatnonzero(np.abs(roots - at_end) + np.abs(roots + at_end) < ellipse * at_end)
        panel = close % len(h)
        is_own = (close < roots[0].size) & ~np.isnan(own[panel])
        pole = np.where(is_own, own[panel], np.arctan(h[panel] * roots.ravel()[close]) / h[panel])
        values[close] -= _inverses(t, pole[:, None], 1.0)
    row, point = where_true((t - pole.real[:, None]) ** 2 < _BESIDE_POLE**2 - pole.imag[:, None] ** 2)
    beside = panel[row]
    x = h[beside] * (t[point] - pole[row])
    values[close[row], point] = lean[beside, point] - h[beside] * x * (1 / 3 + x * x * (1 / 45 + x * x * 2 / 945))
    moments = values @ to_moments
    moments[close] += pole_moments(pole, count)
    return moments.reshape(*roots.shape, count) - lean @ to_moments.real


def _curved_moments(panels: Panels, offsets: Array, own: Array, nodes: Complex, count: int, along: bool) -> Complex:
    h = np.maximum(panels.sweep / 2, _TINY)
    tangents = _Tangents(h, np.tan(h) / h, np.tan(h[:, None] * _fine_rule(count)[0]) / h[:, None])
    offset, velocity, bend = (mapped(part, nodes).ravel() for part in (offsets, panels.velocity, panels.bend))
    quadratic = bend / 2 - np.tile(h**2, len(nodes)) * offset
    quadratic[quadratic == 0] = _TINY
    discriminant = 1 + 4 * quadratic * offset / velocity**2
    focal = np.abs(discriminant) < _FOCUS
    discriminant[focal] = _FOCUS
    quadratic[focal] = (_FOCUS - 1) * velocity[focal] ** 2 / (4 * offset[focal])
    slope = velocity * np.sqrt(discriminant)
    roots = np.concatenate([2 * offset / (velocity + slope), -(velocity + slope) / (2 * quadratic)])
    first, second = _cotangent_moments(roots.reshape(2, len(nodes), -1), tangents, own, count).reshape(2, -1, count)
    moments = first + second if along else (first - second) / slope[:, None]
    return moments.reshape(len(nodes), -1, count)


def near_moments(panels: Panels, offsets: Array, own: Array, nodes: Complex, count: int, along: bool) -> Complex:
    """The integrals of P_j dz/(z - z0) if ``along``, or else of P_j dt/(z - z0), for j < ``count``.

    Each of n points lies at ``offsets`` (n, 2) from the middle of its own one of the ``panels``. ``own`` (n,) is the
    parameter of a point that is on its panel, and NaN for the others. The result is (k, n, count).
    """
    moments = np.empty((len(nodes), len(offsets), count), complex)
    curved = np.asarray(panels.bend.any(axis=1))
    if curved.any():
        moments[:, curved] = _curved_moments(panels.take(curved), offsets[curved], own[curved], nodes, count, along)
    if not curved.all():
        straight = ~curved
        velocity = mapped(panels.velocity[straight], nodes)
        pole = np.where(np.isnan(own[straight]), mapped(offsets[straight], nodes) / velocity, own[straight])
        found = _straight_moments(pole.ravel(), count).reshape(len(nodes), -1, count)
        moments[:, straight] = found if along else found / velocity[..., None]
    return moments


class Recipes(NamedTuple):
    """The matrices (m + 2, m) that turn ``basic_integrals`` into weights for values at a panel's m Gauss points.

    The ``cauchy`` weights integrate against dz/(z - z0), and the ``logarithmic`` against ln(z - z0) dt. The second
    come by parts: with F the integral of f from -1, that of f ln(z - z0) is F(1) ln(z(1) - z0) less that of
    F dz/(z - z0).
    """

    cauchy: Array
    logarithmic: Array


@cache
def recipes(count: int) -> Recipes:
    by_parts = -integral(count) @ to_legendre(count)
    logarithmic = np.vstack([at_gauss_points(count, count) @ by_parts[:-1], by_parts[-1], gauss(count)[1]])
    return Recipes(np.eye(count + 2, count), logarithmic)


def _by_gauss_points(seen: Pictures, sources: Index, targets: Complex, out: Array) -> None:
    """Write dz/(z - z0), as real and imaginary parts (2, k, m, n, pairs), for ``targets`` z0 (k, n, pairs).

    The copies put the pairs next to one another in memory. That, and working in place, make it several times quicker.
    """
    dx, dy, work = np.empty((3, *out.shape[2:]))
    for k, z in enumerate(targets):
        places, steps = seen.offsets[k, sources].T[:, None], seen.steps[k, sources].T[:, None]
        step_x, step_y = steps.real.copy(), steps.imag.copy()
        real, imag = out[:, k]
        np.subtract(places.real.copy(), z.real.copy(), out=dx)
        np.subtract(places.imag.copy(), z.imag.copy(), out=dy)
        np.multiply(step_x, dx, out=real)
        real += np.multiply(step_y, dy, out=work)
        np.multiply(step_y, dx, out=imag)
        imag -= np.multiply(step_x, dy, out=work)
        squared = np.multiply(dx, dx, out=dx)
        squared += np.multiply(dy, dy, out=dy)
        squared += _TINY
        out[:, k] *= np.reciprocal(squared, out=squared)


def basic_integrals(seen: Pictures, sources: Index, points: Array, own: Array, logs: bool) -> Array:
    """All that the kernels' integrals are made of, as real and imaginary parts (2, k, m + 2, n, pairs).

    Each of the panels ``sources`` (pairs,) has its own ``points`` z0, (n, pairs, 2), and ``own`` (n, pairs) is as in
    ``near_moments``. The first m integrals are those of each Gauss point's Lagrange polynomial against dz/(z - z0),
    and the next is that of P_m. The last is ln(z(1) - z0), or zero without ``logs``.
    """
    k, _, count = seen.offsets.shape
    offsets = points - seen.panels.middle[sources]
    on_point, on_pair = where_true(~np.isnan(own))
    offsets[on_point, on_pair] = seen.panels.take(sources[on_pair]).offsets(own[on_point, on_pair, None])[:, 0]
    targets = mapped(offsets, seen.nodes)
    found = np.empty((2, k, count + 2, *own.shape))
    _by_gauss_points(seen, sources, targets, found[:, :, :count])
    found[:, :, count:] = 0.0

    within = targets.real**2 + targets.imag**2 < seen.reach[:, None, sources] ** 2
    point, pair = where_true(np.logical_or.reduce(within))
    close = seen.panels.take(sources[pair])
    moments = near_moments(close, offsets[point, pair], own[point, pair], seen.nodes, count + 1, along=True)
    exact = np.stack([moments.real, moments.imag]).swapaxes(2, 3)
    found[:, :, :count, point, pair] = to_legendre(count).T @ exact[:, :, :count]
    found[:, :, count, point, pair] = exact[:, :, count]
    if logs:
        at_end = logarithm(seen.ends[sources, 1] - offsets, seen.nodes)
        # A point that is itself the end takes that logarithm from the start, and the angle that the panel subtends.
        last = own[point, pair] == 1
        if last.any():
            at_start = logarithm(seen.ends[sources[pair[last]], 0] - offsets[point[last], pair[last]], seen.nodes)
            at_end[:, point[last], pair[last]] = at_start + moments[:, last, 0]
        found[:, :, -1] = at_end.real, at_end.imag
    return found
