import numpy as np
import pytest
from physics import INSIDE, hooke_mismatch, imbalance, wall_tractions
from support import DIPPING, ISOTROPIC, OBLIQUE, SLATY, error, reference_case

import trilith as tl
from trilith.validation.methods import solve_together

THREE_SETS = tl.Jointed(
    E=20000,
    nu=0.22,
    joints=[tl.JointSet(dip=d, strike=s, spacing=0.7, kn=9000, ks=2500) for d, s in ((20, 10), (75, 130), (-55, 60))],
)
STRESS = tl.InSitu(sxx=-22, syy=-14, szz=-17, sxy=3, sxz=1.5, syz=-2)
ANGLES = np.radians([0, 11, 45, 90, 163, 180, 251])
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def deep(rock, *openings, in_situ=STRESS):
    return tl.Case(material=rock, domain=tl.FullPlane(), in_situ=in_situ, openings=openings)


def assert_matches_closed_form(case, points, tolerance):
    field, exact = tl.solve(case, "bem", tolerance, points=points), tl.solve(case, "analytical")
    assert field.converged
    for quantity in ("stress", "displacement"):
        found = error(getattr(field, quantity)(points), getattr(exact, quantity)(points))
        assert found <= min(tolerance, 3 * field.error_estimate[quantity] + exact.error_estimate[quantity])


@pytest.mark.parametrize("rock", [ISOTROPIC, THREE_SETS, SLATY])
@pytest.mark.parametrize(
    ("centre", "axes"), [((0, 0), (10, 1)), ((512_345.6, -5_432_109.8), (0.1, 0.1)), ((0, -1), (2e-3, 1e-3))]
)
def test_smooth_openings_on_the_wall_and_at_every_distance(rock, centre, axes):
    points = np.vstack([centre + (1 + gap) * RING * axes for gap in (0, *10.0 ** np.arange(-10, 4))])
    assert_matches_closed_form(deep(rock, tl.Ellipse(center=centre, semi_axes=axes, pressure=2, shear=1)), points, 1e-8)


def test_an_opening_with_a_net_force():
    case = deep(OBLIQUE, tl.Circle(center=(0, -30), radius=4), in_situ=tl.InSitu(unit_weight=0.027, K=0.6))
    assert_matches_closed_form(case, np.vstack([4 * RING, 9 * RING]) - (0, 30), 1e-8)


@pytest.mark.parametrize(("rock", "size", "x"), [(ISOTROPIC, 1e-3, 0), (SLATY, 1, 0), (DIPPING, 1, 4e6)])
def test_surface_loads_on_and_below_the_surface(rock, size, x):
    loads = [
        tl.StripLoad(x=(x - 3 * size, x + size), traction=(2, -7), end_traction=(0, 0)),
        tl.LineLoad(x=x + 3 * size, force=(4 * size, -9 * size)),
    ]
    points = (x, 0) + size * np.vstack(
        [INSIDE, [(-6, 0), (-1, 0), (-1, -1e-9), (2, -1e-4), (-3.01, -0.01), (300, -900)]]
    )
    assert_matches_closed_form(tl.Case(material=rock, domain=tl.HalfPlane(), loads=loads), points, 1e-6)


@pytest.mark.parametrize("pillar", [0.05, pytest.param(0.002, marks=pytest.mark.slow)])
def test_twin_tunnels_with_a_thin_pillar_converge(pillar):
    case = deep(DIPPING, *(tl.Circle(center=(side * (1 + pillar / 2), 0), radius=1) for side in (-1, 1)))
    points = np.array([[0, 0], [pillar / 2, 0], [0, 0.2]])
    coarse, fine = (tl.solve(case, "bem", tolerance, points=points) for tolerance in (1e-4, 1e-8))
    assert fine.converged
    assert error(coarse.stress(points), fine.stress(points)) <= coarse.error_estimate["stress"] <= 1e-4


def test_a_cornered_section_is_in_equilibrium_and_free_on_its_walls():
    arch = tl.Arch(invert=(12, -9), width=4, height=5, pressure=0.1)
    case = tl.Case(material=OBLIQUE, domain=tl.HalfPlane(), in_situ=tl.InSitu(unit_weight=0.03, K=2), openings=[arch])
    field = tl.solve(case, "bem", 1e-5)
    assert imbalance(field, INSIDE) < 1e-6
    assert hooke_mismatch(field, INSIDE) < 1e-6
    points, out, traction = wall_tractions(field, 0, np.linspace(0.1, 0.9, 5))
    assert traction[:, :2] == pytest.approx(-0.1 * out, abs=1e-9)
    assert error(field.stress(points - 1e-5 * out), field.stress(points)) < 1e-4
    assert np.isnan(field.stress([(10, -9), (12, -7)])).all()
    assert np.isfinite(field.displacement([(10, -9)])).all()


@pytest.mark.parametrize("element", [{}, {"element": "quadratic", "elements": 12}])
def test_patch(element):
    """A load over the whole top of a box on rollers is uniaxial strain, which these elements hold exactly."""
    rock = DIPPING.replace(dip=0)
    box = tl.Box(width=12, depth=8, base="roller")
    field = tl.solve(
        tl.Case(material=rock, domain=box, loads=[tl.StripLoad(x=(-6, 6), magnitude=2)]), "bem", 1e-5, **element
    )
    points, stiffness = np.vstack([INSIDE, [(6, -3), (1, -8), (2, 0)]]), rock.elasticity().stiffness
    assert error(field.stress(points), np.tile(-2 * stiffness[1] / stiffness[1, 1], (7, 1))) < 1e-6
    assert error(field.displacement(points)[:, 1], -2 / stiffness[1, 1] * (points[:, 1] + 8)) < 1e-6


@pytest.mark.parametrize(("element", "order", "last"), [("constant", 1, 1e-2), ("quadratic", 4, 1e-7)])
def test_the_papers_elements_converge_at_their_order(element, order, last):
    case, points = reference_case("tunnel_jointed"), 10 * RING
    exact = tl.solve(case, "analytical").stress(points)
    fields = [tl.solve(case, "bem", 1e-3, points=points, element=element, elements=count) for count in (48, 96)]
    coarse, fine = (error(field.stress(points), exact) for field in fields)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)
    assert fine < last
    assert fine <= fields[1].error_estimate["stress"]


@pytest.mark.parametrize(("element", "bound"), [("constant", 0.08), ("quadratic", 1e-3)])
def test_the_papers_elements_hold_up_near_the_wall(element, bound):
    case = reference_case("tunnel_jointed")
    points = np.vstack([5 * (1 + gap) * RING for gap in (0, 1e-10, 1e-6, 1e-3, 1e-2, 0.1)])
    field = tl.solve(case, "bem", 1e-3, element=element, elements=48)
    assert error(field.stress(points), tl.solve(case, "analytical").stress(points)) < bound


@pytest.mark.parametrize("element", ["constant", "quadratic"])
def test_the_papers_elements_take_line_loads_on_a_half_plane(element):
    case = tl.Case(material=DIPPING, domain=tl.HalfPlane(), loads=[tl.LineLoad(x=0, force=(1, -2))])
    field = tl.solve(case, "bem", 1e-3, points=INSIDE, element=element, elements=400)
    found = error(field.stress(INSIDE), tl.solve(case, "analytical").stress(INSIDE))
    assert found < min(0.05, 3 * field.error_estimate["stress"])


def test_load_cases_share_one_factorisation(monkeypatch):
    from trilith.bem import dense

    calls, factorise = [], dense.dgetrf
    monkeypatch.setattr(dense, "dgetrf", lambda *a, **k: calls.append(1) or factorise(*a, **k))
    cases = [deep(DIPPING, tl.Circle(radius=1), in_situ=tl.InSitu(**{name: -1})) for name in ("sxx", "syy", "sxz")]
    fields, together = solve_together(cases, "bem"), len(calls)
    for case, field in zip(cases, fields, strict=True):
        assert error(field.stress(RING), tl.solve(case, "bem").stress(RING)) < 1e-8
    assert len(calls) == 4 * together


def test_past_the_remote_boundary_there_is_no_value():
    assert np.isnan(tl.solve(reference_case("strip_dipping"), "bem", 1e-3).stress([(0, -1e11)])).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"element": "quadratc", "elements": 8}, "did you mean 'quadratic'"),
        ({"element": "constant"}, "need their number"),
        ({"elements": 8}, "goes with element"),
        ({"element": "constant", "elements": 2}, "at least 3"),
        ({"element": "constant", "elements": 10**9}, "past the limit"),
        ({"order": 3}, "option of the method fem"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(tl.InputError, match=message):
        tl.solve(reference_case("tunnel_jointed"), "bem", **options)


@pytest.mark.slow
def test_a_tunnel_that_touches_the_surface_leaves_slivers_that_raise_no_false_alarm():
    circle, weight = tl.Circle(center=(0, -1), radius=1), tl.InSitu(unit_weight=0.025, K=1.5)
    case = tl.Case(material=DIPPING, domain=tl.HalfPlane(), in_situ=weight, openings=[circle])
    stress = tl.cross_validate(case).comparisons[0].quantities["stress"]
    assert stress.error < min(1e-3, stress.uncertainty)
