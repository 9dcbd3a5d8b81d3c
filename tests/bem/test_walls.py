"""Finding the place on a panel that is nearest to a point, and the polynomials there."""

import numpy as np
import pytest
from numpy.polynomial.legendre import legvander

from trilith.bem.panels import Curves, legendre_at, normals
from trilith.bem.walls import _nearest_parameters
from trilith.model.curves import Arc, Segment

CURVES = {
    "segment": Segment((0.1, -0.3), (0.8, 0.4)),
    "circle": Arc((0.2, 0.1), (0.6, 0.8), (-0.8, 0.6), 0.3, 1.8),
    "circle, clockwise": Arc((0.2, 0.1), (0.6, 0.8), (-0.8, 0.6), 1.8, 0.3),
    "a very short arc": Arc((0.2, 0.1), (0.6, 0.8), (-0.8, 0.6), 0.3, 0.3 + 1e-9),
    "ellipse": Arc((0.2, 0.1), (0.6, 0.8), (-0.4, 0.3), 0.3, 1.1),
    "ellipse, about its axis": Arc((0.0, 0.0), (1.0, 0.0), (0.0, 0.5), -0.3, 0.3),
}


@pytest.mark.parametrize("height", [0.0, 0.05, -0.05])
@pytest.mark.parametrize("name", CURVES)
def test_a_point_on_a_normal_has_its_foot_there(name, height):
    t = np.linspace(-1, 1, 9)
    panels = Curves([CURVES[name]]).panels(np.zeros(9, int), np.tile([0.0, 1.0], (9, 1)))
    lift = height * panels.lengths[:, None] * normals(panels.velocities(t[:, None])[:, 0])
    np.testing.assert_allclose(_nearest_parameters(panels, panels.offsets(t[:, None])[:, 0] + lift), t, atol=1e-13)


@pytest.mark.parametrize("terms", [2, 9, 22])
def test_legendre_polynomials_equal_numpys(terms):
    t = np.append(np.linspace(-1, 1, 41), [1 - 1e-15, -1 + 1e-9])
    np.testing.assert_allclose(legendre_at(t, terms), legvander(t, terms - 1), atol=1e-13)
