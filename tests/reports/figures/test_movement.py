import numpy as np
import pytest
from support import ISOTROPIC

import trilith as tl
from trilith.core.grid import make_grid
from trilith.model.curves import cross, norm
from trilith.reports.figures.movement import movement_figure
from trilith.reports.figures.trajectories import trajectories
from trilith.reports.walls import extremes, hoop_stress, walls


@pytest.fixture(scope="module")
def pressurised():
    """Lamé's hole of radius 1 m: its wall moves out by p a (1 + nu) / E = 1.3 mm."""
    hole = tl.Circle(radius=1, pressure=3)
    return tl.solve(tl.Case(material=ISOTROPIC, domain=tl.FullPlane(), openings=[hole]), "analytical")


def test_round_a_pressurised_hole_compression_runs_in_rays_and_tension_in_circles(pressurised):
    grid = make_grid(pressurised.case)
    major, minor = trajectories(pressurised.case, grid, pressurised.stress(grid.points))
    assert min(len(major), len(minor)) > 8
    for line in major:
        rays = line.points / norm(line.points)[:, None]
        assert np.abs(cross(rays, rays[len(rays) // 2])).max() < 0.05
    for line in minor:
        radii = norm(line.points)
        assert np.ptp(radii) < 0.03 * radii.mean()
        assert line.stress[radii > 1.1] == pytest.approx(3 / radii[radii > 1.1] ** 2, rel=0.01)


def test_the_deformed_outline_is_drawn_at_the_scale_that_its_title_gives(pressurised):
    grid = make_grid(pressurised.case)
    axes = movement_figure(pressurised, grid, pressurised.stress(grid.points)).axes[1]
    assert axes.get_title() == "displacement × 100; the largest is 1.3 mm"
    (outline,) = [line.get_xydata() for line in axes.lines if line.get_label() == "deformed outline"]
    assert norm(outline[:-1]) == pytest.approx(1.13)


def test_hoop_stress_is_kirschs_and_runs_anticlockwise(kirsch):
    (wall,) = walls(kirsch.case)
    (hoop,) = hoop_stress(kirsch, [wall])
    assert hoop == pytest.approx(-25 - 30 * np.cos(wall.distance), abs=1e-3)
    assert wall.points[0, 1] > -300
    assert hoop[list(extremes(wall, hoop))] == pytest.approx([-55, 5], abs=0.02)


def test_an_open_wall_runs_from_one_end_to_the_other_and_its_corners_are_left_out():
    pit = tl.Rectangle(x=(0, 10), y=(-4, 0))
    (wall,) = walls(tl.Case(material=ISOTROPIC, domain=tl.HalfPlane(), in_situ=tl.InSitu(sxx=-1), openings=[pit]))
    assert wall.points[[0, -1]] == pytest.approx(np.array([(0, 0), (10, 0)]), abs=0.1)
    assert norm(np.diff(wall.points, axis=0)).max() < 0.1
    assert norm(wall.points[wall.clear] - (0, -4)).min() == pytest.approx(0.7, abs=0.08)


def test_the_peak_at_the_tip_of_a_slender_ellipse_is_found():
    """Inglis: under a stress p across it, the tip has p (1 + 2 a / b)."""
    slot = tl.Ellipse(semi_axes=(5, 0.02))
    case = tl.Case(material=ISOTROPIC, domain=tl.FullPlane(), in_situ=tl.InSitu(syy=-1), openings=[slot])
    (wall,) = walls(case)
    (hoop,) = hoop_stress(tl.solve(case, "analytical"), [wall])
    assert hoop[list(extremes(wall, hoop))] == pytest.approx([-501, 1], rel=1e-4)
    assert wall.distance[-1] == pytest.approx(20, rel=1e-3)
