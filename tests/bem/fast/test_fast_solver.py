"""The fast solver against the dense one on the same mesh, and what it does when it cannot converge."""

import logging
from unittest.mock import Mock

import numpy as np
import pytest
from support import DIPPING, ISOTROPIC, OBLIQUE, error

import trilith as tl
from trilith.bem import refiner
from trilith.bem.fast import solver
from trilith.bem.fast.tree import build_tree, interactions
from trilith.bem.system import solve_boundary

STRESS = tl.InSitu(sxx=-9, syy=-14, szz=-10, sxy=1)


def holes(across, down=3):
    return [tl.Circle(center=(3 * i + 0.3 * j, -3 - 2.7 * j), radius=1) for i in range(across) for j in range(down)]


def deep(rock, openings, **keys):
    return tl.Case(material=rock, domain=tl.FullPlane(), in_situ=STRESS, openings=openings, **keys)


CASES = {
    "equal roots": lambda: deep(ISOTROPIC, holes(4)),
    "out-of-plane shear": lambda: deep(OBLIQUE, [*holes(2), tl.Rectangle(x=(0, 4), y=(0, 2))]),
    "half-plane with loads": lambda: tl.Case(
        material=DIPPING,
        domain=tl.HalfPlane(),
        openings=holes(1),
        loads=[tl.LineLoad(x=2, force=(1, -3)), tl.StripLoad(x=(-2, 0), magnitude=1)],
    ),
    "a contact through an opening": lambda: deep(
        DIPPING, holes(1), regions=[tl.Region(shape="circle", center=(2, -3), radius=1.6, material=ISOTROPIC)]
    ),
    "a free body": lambda: tl.Case(
        material=DIPPING,
        domain=tl.Body(shape="circle", center=(3, -6), radius=7),
        openings=holes(3),
        loads=[tl.EdgeLoad(pressure=2)],
    ),
}


def meshed(name, order=5):
    section = CASES[name]().section()
    maker = refiner.Refiner([section], np.empty((0, 2)), 1e-6)
    return maker.plan(order, 2e-3).mesh, maker.roots, [section]


@pytest.mark.parametrize("name", CASES)
def test_it_gives_the_values_of_the_dense_solver(name):
    problem = meshed(name, order=7)
    dense, fast = solve_boundary(*problem), solve_boundary(*problem, accuracy=1e-6)
    assert 1 < fast.iterations < 60
    assert fast.residual == 0
    for one, other in zip(fast.values[0], dense.values[0], strict=True):
        assert error(one.displacement, other.displacement) < 1e-6
        assert error(one.force, other.force) < 1e-5


@pytest.mark.parametrize(("thickness", "preconditioners"), [(1, 0), (0.005, 1)])
def test_only_slender_openings_need_the_preconditioner(monkeypatch, thickness, preconditioners):
    openings = [tl.Ellipse(center=(4 * i, 0), semi_axes=(1, thickness), angle=30) for i in range(5)]
    section = deep(DIPPING, openings).section()
    maker = refiner.Refiner([section], np.empty((0, 2)), 1e-6)
    problem = maker.plan(9, 2e-3).mesh, maker.roots, [section]
    made = Mock(wraps=solver.Preconditioner)
    monkeypatch.setattr(solver, "Preconditioner", made)
    dense, fast = solve_boundary(*problem), solve_boundary(*problem, accuracy=1e-6)
    assert (made.call_count, fast.residual) == (preconditioners, 0)
    assert error(fast.values[0][0].displacement, dense.values[0][0].displacement) < 1e-6


def test_the_tree_counts_every_pair_of_panels_once():
    mesh, roots, _ = meshed("half-plane with loads")
    tree = build_tree(mesh.panels, roots[0].nodes)
    holds = np.zeros((len(tree.child), len(mesh.node_t)))
    for branch, child in reversed(list(enumerate(tree.child))):
        holds[branch] = (
            holds[child] + holds[child + 1] if child >= 0 else np.arange(holds.shape[1]) == tree.panel[branch]
        )
    far, near = interactions(tree, roots[0].nodes)
    counts = holds[far.targets].T @ holds[far.sources]
    assert 0.3 < counts.mean() < 1
    np.add.at(counts, tuple(near), 1)
    assert (counts == 1).all()


def test_an_iteration_that_does_not_converge_says_so_and_counts_in_the_estimate(monkeypatch, caplog):
    case, points = deep(DIPPING, holes(3)), np.array([[1.5, -4.0], [4.6, -7.0]])
    exact = tl.solve(case, "bem", 1e-4).stress(points)
    monkeypatch.setattr(refiner, "DENSE_UNKNOWNS", 0)
    monkeypatch.setattr(solver, "DIRECTIONS", 1)
    assert error(tl.solve(case, "bem", 1e-4).stress(points), exact) < 1e-9, "the dense solver takes over"
    monkeypatch.setattr(refiner, "RESCUED_UNKNOWNS", 0)
    with caplog.at_level(logging.WARNING, "trilith"):
        field = tl.solve(case, "bem", 1e-4)
    assert not field.converged
    assert "did not converge" in field.description
    assert "did not converge" in caplog.text
    assert 1e-5 < error(field.stress(points), exact) < field.error_estimate["stress"]


def test_many_loads_match_the_closed_form():
    loads = [tl.StripLoad(x=(3 * i, 3 * i + 2), traction=(0.3, -1 - i % 3)) for i in range(40)]
    points = np.array([[9, -1.5], [3, -0.5], [60, -10]])
    case = tl.Case(
        material=DIPPING, domain=tl.HalfPlane(), loads=loads, probes=[{"name": "p", "points": points.tolist()}]
    )
    field = tl.solve(case, "bem", 1e-3)
    assert "iterations" in field.description
    assert (
        error(field.stress(points), tl.solve(case, "analytical").stress(points)) < field.error_estimate["stress"] < 1e-3
    )


def test_slight_corners_far_from_the_probes_are_not_graded():
    angle = np.arange(200) * np.pi / 100
    outline = (5 + 0.002 * (-1) ** np.arange(200))[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    case = deep(DIPPING, [tl.Polygon(points=outline.tolist())], probes=[{"name": "p", "points": [(6, 1)]}])
    coarse, fine = (tl.solve(case, "bem", tolerance) for tolerance in (1e-3, 1e-5))
    assert coarse.unknowns <= 200 * 5 * 2
    assert error(coarse.stress([(6, 1)]), fine.stress([(6, 1)])) < coarse.error_estimate["stress"]
