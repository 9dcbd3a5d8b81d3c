"""The integrals over one panel against adaptive quadrature, and round a whole wall against Cauchy's theorem."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from support import SLATY

from trilith.bem.panels import Curves, Panels, gauss, mapped, to_legendre
from trilith.bem.quadrature import basic_integrals, near_moments, pictures, recipes
from trilith.core.roots import find_roots
from trilith.model.curves import Arc

NODES = np.array([0.3 + 0.8j, -0.2 + 1.9j])
SHAPES = {"segment": ((0.0, 0.0), 0.0), "arc": ((-0.1, 0.25), 0.5), "parabola": ((-0.1, 0.25), 0.0)}


def panel(shape):
    bend, sweep = SHAPES[shape]
    return Panels(np.array([[0.4, -0.2]]), np.array([[0.9, 0.3]]), np.array([bend]), np.array([sweep]))


def weights(seen, sources, points, own):
    """For dz/(z - z0) and for the logarithm, each (k, pairs, n, m)."""
    real, imag = basic_integrals(seen, sources, points.swapaxes(0, 1), own.T, logs=True)
    return [(real + 1j * imag).transpose(0, 3, 2, 1) @ recipe for recipe in recipes(seen.offsets.shape[2])]


def adaptively(integrand, at):
    return quad_vec(integrand, -1, 1, epsabs=1e-11, epsrel=1e-11, points=[at])[0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("t", "gap"), [(0.3, 1e-4), (-0.9, -0.02), (1.0, 0.9)])
def test_moments_near_a_panel(shape, t, gap):
    one = panel(shape)
    offset = one.offsets(np.array([t]))[0] + (0, gap)

    def integrand(s):
        s = np.array([s])
        kernel = 1 / mapped(one.offsets(s)[0] - offset, NODES)
        return np.array([kernel, kernel * mapped(one.velocities(s)[0], NODES)]) * np.polynomial.legendre.legvander(s, 8)

    found = [near_moments(one, offset, np.array([np.nan]), NODES, 9, along)[:, 0] for along in (False, True)]
    assert np.array(found) == pytest.approx(adaptively(integrand, min(t, 0.99)), abs=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("own", "gap"), [(0.35, 0), (1.0, 0), (np.nan, 0.01), (np.nan, -9.0)])
def test_the_logarithm_on_a_panel_beside_it_and_far_off(shape, own, gap):
    one, t = panel(shape), 0.35 if np.isnan(own) else own
    offset = one.offsets(np.array([t]))[0] + (0, gap)

    def density(s):
        return 1 - s + 2 * s**3

    def integrand(s):
        return density(s) * np.log(np.abs(mapped(one.offsets(np.array([s]))[0] - offset, NODES)[:, 0]) + 1e-300)

    _, logs = weights(pictures(one, NODES, 8), np.array([0]), (one.middle + offset)[None], np.array([[own]]))
    assert (logs[:, 0, 0] @ density(gauss(8)[0])).real == pytest.approx(adaptively(integrand, min(t, 0.99)), abs=1e-9)


@pytest.mark.parametrize("gap", [0.5, 1e-2, 1e-6, 1e-12])
def test_cauchys_integral_counts_one_turn_inside_a_wall_and_none_outside(gap):
    cuts, nodes = np.linspace(0, 1, 41), find_roots(SLATY.elasticity(), 2).nodes
    ellipse = Curves([Arc((0, 0), (1, 0), (0, 0.6), 0, 2 * np.pi)])
    panels = ellipse.panels(np.zeros(40, np.intp), np.column_stack([cuts[:-1], cuts[1:]]))
    points = np.outer([1 - gap, 1 + gap], [np.cos(0.4), 0.6 * np.sin(0.4)])
    seen = pictures(panels, nodes, 12)
    cauchy, _ = weights(seen, np.arange(40), np.tile(points, (40, 1, 1)), np.full((40, 2), np.nan))
    assert cauchy.sum(axis=(1, 3)) / (2j * np.pi) == pytest.approx(np.array([[1, 0], [1, 0]]), abs=1e-9)


def test_a_point_at_the_centre_of_a_circle_where_both_poles_meet():
    quarter = Curves([Arc((0, 0), (1, 0), (0, 1), 0, np.pi / 2)]).panels(np.zeros(1, np.intp), np.array([[0.0, 1.0]]))
    moments = near_moments(quarter, -quarter.middle, np.array([np.nan]), np.array([1j]), 12, along=False)
    z = mapped(quarter.points(gauss(12)[0]), np.array([1j]))[0, 0]
    assert moments[0, 0] @ (to_legendre(12) @ z) == pytest.approx(2, abs=1e-8)
