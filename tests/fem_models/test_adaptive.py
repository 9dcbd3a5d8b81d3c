"""Refinement reaches the tolerance, and the estimate covers the true error, on easy and on awkward sections."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from fem_sections import GRAVITY, STRIP, assert_honest, deep, probe, shallow
from support import CASES, ISOTROPIC, OBLIQUE, SLATY, error, expected, reference_case, true_errors

import trilith as tl
from trilith.core.values import largest
from trilith.fem_models.fast import engine
from trilith.fem_models.uniform import sized_mesh
from trilith.model.errors import SolverError
from trilith.validation.methods import solve_together, why_not_applicable


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.toml")))
def test_reference_cases(name):
    truth = expected(name)
    field = tl.solve(reference_case(name), "fem", truth["tolerance"]["fem"])
    assert field.converged
    for quantity, found in true_errors(field, name).items():
        assert found <= min(field.tolerance, field.error_estimate[quantity] + truth["uncertainty"])


AWKWARD = {
    "slender ellipse": deep(tl.Ellipse(semi_axes=(10, 1), angle=20)),
    "borehole at map coordinates": deep(tl.Circle(center=(512345.6, 7123456.7), radius=0.05), material=OBLIQUE),
    "millimetres": deep(tl.Circle(radius=1e-3, shear=1, pressure=2), in_situ=tl.InSitu()),
    "gravity in a full plane": deep(tl.Circle(center=(0, -50), radius=3), in_situ=GRAVITY),
    "nearly incompressible": deep(tl.Circle(radius=1), material=tl.Isotropic(E=100, nu=0.4999)),
    "thin pillar": deep(tl.Circle(center=(-3.1, 0), radius=3), tl.Circle(center=(3.1, 0), radius=3)),
    "merged": deep(tl.Circle(radius=3), tl.Rectangle(x=(-2, 5), y=(-4, 0))),
    "touching corners": deep(tl.Rectangle(x=(-2, 0), y=(-2, 0)), tl.Rectangle(x=(0, 3), y=(0, 1))),
    "crack-like": deep(tl.Polygon(points=[(0, 0), (10, 0.2), (10, -0.2)]), probes=probe((0, 0), (-1, 0), (5, 1))),
    "deep borehole": shallow(tl.Circle(center=(0, -2000), radius=0.05)),
    "shallow cover": shallow(tl.Circle(center=(0, -3.05), radius=3)),
    "line load": shallow(loads=[tl.LineLoad(x=1, force=(1, -2, 0.5))]),
    "slate": shallow(loads=[STRIP], material=SLATY),
    "beside a load edge": shallow(loads=[STRIP], probes=probe((0, 0), (3.001, 0), (2.9999, -1e-4), (3, 0))),
    "distant probes": shallow(loads=[STRIP], in_situ=tl.InSitu(), probes=probe((3000, -1000), (0, -5000))),
    **{
        f"{sides} sides, {base} base": shallow(
            loads=[STRIP], material=OBLIQUE, domain=tl.Box(width=20, depth=10, sides=sides, base=base)
        )
        for sides in ("roller", "fixed")
        for base in ("roller", "fixed")
    },
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_sections(name):
    case = AWKWARD[name]
    field = tl.solve(case, "fem", 1e-3)
    assert field.converged
    assert_honest(field, tl.solve(case, "bem" if why_not_applicable(case, "analytical") else "analytical", 1e-4))


@pytest.mark.parametrize("tolerance", [1e-2, 1e-7])
@pytest.mark.parametrize("name", ["strip_dipping", "tunnel_jointed"])
def test_loose_and_tight_tolerances(name, tolerance):
    field = tl.solve(reference_case(name), "fem", tolerance)
    assert field.converged
    assert_honest(field, tl.solve(field.case, "analytical"))


def test_the_horns_where_two_tunnels_touch_are_free_of_stress():
    case = deep(tl.Circle(center=(-3, 0), radius=3), tl.Circle(center=(2, 0), radius=2))
    field = tl.solve(case, "fem", 1e-3)
    assert field.converged
    assert np.abs(field.stress([(0, 0.2), (0, -0.2), (0, 0.01)])[:, [0, 1, 5]]).max() < 0.01


def test_a_polygon_of_many_corners_acts_like_its_circle():
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    polygon = tl.Polygon(points=np.column_stack([np.cos(angles), np.sin(angles)]).tolist())
    field, points = tl.solve(deep(polygon), "fem", 1e-2), [(1.5, 0.2), (0, -2)]
    assert field.converged
    assert error(field.stress(points), tl.solve(deep(tl.Circle(radius=1)), "analytical").stress(points)) < 1e-3


@pytest.mark.parametrize("load", [STRIP, tl.StripLoad(x=(-3, 3), traction=(0, -1)), tl.LineLoad(x=3, force=(1, -2))])
def test_points_asked_later_carry_their_own_uncertainty(load):
    """From a hair's breadth beside the load to where the remote boundary is felt."""
    case = shallow(loads=[load], in_situ=tl.InSitu())
    field, exact = tl.solve(case, "fem", 1e-3), tl.solve(case, "analytical")
    angles = np.linspace(0, np.pi, 25)
    for radius in 10.0 ** np.arange(-8, 5):
        points = (3, 0) + radius * np.column_stack([np.cos(angles), -np.sin(angles)])
        values, truth = field.values(points), exact.values(points)
        for quantity in ("stress", "displacement"):
            doubt = largest(field.uncertainty(values).array(quantity))
            assert np.abs(values.array(quantity) - truth.array(quantity)).max() <= 2 * doubt
    assert np.isnan(field.stress([(0, -1e6), (1e30, -1)])).all()
    assert np.isfinite(tl.solve(case, "fem", 1e-2, points=[(0, -1e6)]).stress([(0, -1e6)])).all()


def test_the_field_is_sound_away_from_the_probes():
    case, points = reference_case("tunnel_jointed"), np.random.default_rng(4).uniform(-15, 15, (20_000, 2))
    assert_honest(tl.solve(case, "fem", 1e-4), tl.solve(case, "analytical"), points)


def test_load_cases_share_a_mesh_and_each_meets_the_tolerance():
    states = [tl.InSitu(sxx=-100), tl.InSitu(syy=-1e-3), tl.InSitu(sxz=1), tl.InSitu()]
    fields = solve_together([deep(tl.Circle(radius=2), in_situ=state) for state in states], "fem", 1e-3)
    for field in fields:
        assert field.converged
        assert_honest(field, tl.solve(field.case, "analytical"))


def test_results_do_not_depend_on_what_ran_before_and_survive_pickling():
    case, points = deep(tl.Ellipse(semi_axes=(2.5, 1.25))), [(3, 1), (0, 1.25)]
    first = tl.solve(case, "fem", 1e-3)
    tl.solve(case.replace(material=ISOTROPIC), "fem", 1e-3)
    assert (tl.solve(case, "fem", 1e-3).stress(points) == pickle.loads(pickle.dumps(first)).stress(points)).all()


@pytest.mark.parametrize(("order", "tolerance"), [(1, 5e-2), (2, 1e-2), (4, 1e-4)])
def test_a_given_order_is_kept_while_the_mesh_is_refined(order, tolerance):
    field = tl.solve(reference_case("strip_dipping"), "fem", tolerance, order=order)
    assert field.converged
    assert field.description.endswith(f"order {order}")
    assert_honest(field, tl.solve(field.case, "analytical"))


def test_half_the_mesh_size_halves_every_cell():
    case = reference_case("strip_dipping")
    fields = [tl.solve(case, "fem", order=2, mesh_size=size) for size in (1.0, 0.5)]
    coarse, fine = (np.sort(field._answer.final.mesh.sizes) for field in fields)
    assert fine == pytest.approx(np.repeat(coarse, 4) / 2)
    for field in fields:
        assert not field.converged
        assert_honest(field, tl.solve(case, "analytical"))


@pytest.mark.parametrize(("order", "size"), [(4, 4.0), (6, 8.0)])
def test_a_mesh_that_ignores_corners_owns_up_to_their_error(order, size):
    field = tl.solve(reference_case("basement_beside_tunnel"), "fem", order=order, mesh_size=size)
    assert 0.3 < true_errors(field, "basement_beside_tunnel")["gauges"] / field.error_estimate["gauges"] < 1.5


def test_at_the_limit_the_best_mesh_is_returned_unconverged(monkeypatch):
    case = reference_case("tunnel_jointed")
    monkeypatch.setattr(engine, "MOST_UNKNOWNS", 5_000)
    field = tl.solve(case, "fem", 1e-8)
    assert not field.converged
    assert 10_000 < field.unknowns <= 21_000
    assert_honest(field, tl.solve(case, "analytical"))
    monkeypatch.setattr(engine, "MOST_UNKNOWNS", 100)
    with pytest.raises(SolverError, match="coarsest mesh"):
        tl.solve(case, "fem")


def test_a_factorisation_that_would_not_fit_is_not_begun(monkeypatch):
    case = reference_case("tunnel_jointed")
    monkeypatch.setattr(engine, "_MOST_BYTES", 7e7)
    field = tl.solve(case, "fem", 1e-7, order=7)
    assert not field.converged
    assert_honest(field, tl.solve(case, "analytical"))
    with pytest.raises(SolverError, match="8 GB"):
        tl.solve(case, "fem", mesh_size=0.6)


@pytest.mark.parametrize(
    "options",
    [{"order": order} for order in (0, 11, 2.5, True, "3")]
    + [{"engine": "slow"}]
    + [{"mesh_size": size} for size in (0, -1, float("nan"), float("inf"), "1", 1e-3, 5e-324)],
)
def test_bad_options_are_refused(options):
    with pytest.raises(tl.InputError, match=next(iter(options))):
        tl.solve(reference_case("strip_dipping"), "fem", **options)


def test_a_size_too_small_to_halve_every_cell_is_still_met_on_the_wall():
    section = reference_case("tunnel_jointed").section()
    mesh = sized_mesh(section, 0.1, 1e6, 20_000)
    on_wall = np.array([edge.role == "wall" for edge in mesh.edges])[mesh.sides.edge]
    assert len(mesh.cells) <= 20_000
    assert 0.08 < 10 * np.pi / on_wall.sum() <= 0.1


def test_after_meshing_a_broken_pipe_is_still_an_error_and_not_the_end_of_the_process():
    script = f"""
import os, trilith
trilith.solve(trilith.load_case({str(CASES / "strip_dipping.toml")!r}), "fem", order=1, mesh_size=3)
reading, writing = os.pipe()
os.close(reading)
os.write(writing, b"x")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "BrokenPipeError" in done.stderr
