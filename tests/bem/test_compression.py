"""Compressed corners against the same graded mesh solved whole."""

import numpy as np
import pytest
from support import DIPPING, ISOTROPIC, OBLIQUE, error

import trilith as tl
from trilith.bem import compression, refiner
from trilith.bem.system import solve_boundary

STRESS = tl.InSitu(sxx=-9, syy=-14, szz=-10, sxy=1)
ROOM = tl.Rectangle(x=(0, 4), y=(-5, -3))
STIFF = ISOTROPIC.replace(E=9e4)


def deep(rock, openings, **keys):
    return tl.Case(material=rock, domain=tl.FullPlane(), in_situ=STRESS, openings=openings, **keys)


CASES = {
    "out-of-plane shear": lambda: deep(OBLIQUE, [ROOM]),
    "equal roots and arcs": lambda: deep(
        ISOTROPIC, [tl.Polygon(points=[(0, 0), (4, 0), (4, 2), (0, 2)], bulges=[0.2, 0, 1, 0])]
    ),
    "like corners under unlike loads": lambda: tl.Case(
        material=DIPPING,
        domain=tl.HalfPlane(),
        in_situ=tl.InSitu(unit_weight=0.03, K=2),
        openings=[ROOM, ROOM.replace(y=(-13, -11), pressure=1)],
        loads=[tl.LineLoad(x=2, force=(1, -3)), tl.StripLoad(x=(-2, 0), magnitude=1)],
    ),
    "corners across a thin pillar": lambda: deep(DIPPING, [ROOM, ROOM.replace(x=(4.2, 8))]),
    "a contact through an opening": lambda: deep(
        DIPPING, [ROOM], regions=[tl.Region(shape="circle", center=(4, -4), radius=1.6, material=STIFF)]
    ),
    "a free body": lambda: tl.Case(
        material=DIPPING,
        domain=tl.Body(shape="circle", center=(2, -4), radius=7),
        openings=[ROOM],
        loads=[tl.EdgeLoad(pressure=2)],
    ),
    "a roller on an arc, and weight": lambda: tl.Case(
        material=DIPPING,
        domain=tl.Body(shape="polygon", points=[(0, 0), (4, 0), (4, 3), (0, 3)], bulges=[0.3, 0, 0, 0]),
        supports=[
            tl.Support(type="roller", start=(0, 0), end=(4, 0)),
            tl.Support(type="fixed", start=(4, 3), end=(0, 3), displacement=(1e-5, 0)),
        ],
        loads=[tl.WeightLoad(unit_weight=0.03)],
    ),
}


def planned(case, order, accuracy):
    section = case.section()
    maker = refiner.Refiner([section], np.empty((0, 2)), 1e-6)
    return maker.plan(order, accuracy), maker.roots, [section]


@pytest.fixture(autouse=True)
def always_compress(monkeypatch):
    monkeypatch.setattr(refiner, "UNCOMPRESSED_UNKNOWNS", 0)


@pytest.mark.parametrize("name", CASES)
def test_every_graded_panel_gets_the_values_of_the_whole_system(name):
    plan, *problem = planned(CASES[name](), 9, 1e-3)
    whole = solve_boundary(plan.mesh, *problem)
    assert plan.unknowns < 0.85 * plan.mesh.unknowns(problem[1][0].components)
    for accuracy in (None, 1e-6):
        compressed = solve_boundary(plan.mesh, *problem, accuracy, plan.tips)
        for one, other in zip(compressed.values[0], whole.values[0], strict=True):
            assert 0 < error(one.displacement, other.displacement) < 1e-6
            assert error(one.force, other.force) < 1e-5


def test_a_sharp_corner_costs_about_three_panels_however_deeply_it_is_graded():
    shallow, deeper = (planned(deep(DIPPING, [ROOM]), 6, accuracy)[0] for accuracy in (1e-3, 1e-9))
    assert len(deeper.mesh.node_t) > 2 * len(shallow.mesh.node_t)
    assert deeper.unknowns == shallow.unknowns <= 4 * 3.5 * 6 * 2


def test_like_corners_are_factorised_once(monkeypatch):
    factorised, condense = [], compression._condensed
    monkeypatch.setattr(compression, "_condensed", lambda *given: factorised.append(1) or condense(*given))
    rooms = [tl.Rectangle(x=(9.1 * i, 9.1 * i + 4), y=(0.7 * i, 0.7 * i + 2)) for i in range(6)]
    plan, *problem = planned(deep(DIPPING, rooms), 4, 1e-4)
    solve_boundary(plan.mesh, *problem, tips=plan.tips)
    assert len(plan.tips.patches) == 24
    assert len(factorised) <= 8


def test_the_error_of_compressing_is_within_the_estimate(monkeypatch):
    lined = ROOM.replace(lining=tl.Lining(thickness=0.4, material=STIFF, relaxation=0.4))
    case, points = deep(DIPPING, [lined]), np.array([[0.2, -4], [3.9, -3.2], [4.05, -2.95], [2, -2]])
    compressed = tl.solve(case, "bem", 1e-3, points=points)
    assert "corners compressed" in compressed.description
    monkeypatch.setattr(refiner, "UNCOMPRESSED_UNKNOWNS", np.inf)
    whole = tl.solve(case, "bem", 1e-5, points=points)
    assert "compressed" not in whole.description
    assert error(compressed.stress(points), whole.stress(points)) < compressed.error_estimate["stress"] < 1e-3
