"""First meshes, their refinement, and finding points in them."""

import numpy as np
import pytest
from fem_sections import ELLIPSE_IN_BOX, HARD, SOFT, deep, first_mesh, layer, strata
from skfem import MeshTri
from support import error, reference_case

import trilith as tl
from trilith.fem_models.element import triangle_rule
from trilith.fem_models.meshing.bisection import bisected, quartered
from trilith.model.curves import distance, norm, swept_area


def graded_to(mesh, sizes, node, size):
    node_sizes = np.full(len(mesh.points), np.inf)
    node_sizes[node] = size
    return bisected(mesh, sizes, node_sizes, 10**5)[0]


@pytest.mark.parametrize("refinement", ["none", "quartered", "bisected"])
@pytest.mark.parametrize("case", [ELLIPSE_IN_BOX, HARD["free ring with a stiff core"]], ids=["hole", "core"])
def test_cells_fill_the_exact_area_of_each_region_and_follow_the_edges(case, refinement):
    section = case.section()
    mesh = first_mesh(section)
    if refinement != "none":
        mesh = quartered(mesh) if refinement == "quartered" else graded_to(mesh, mesh.sizes / 3, 0, 1e-6)
    points, weights = triangle_rule(8)
    areas = np.bincount(mesh.regions, np.abs(mesh.mapping.detDF(points)) @ weights)
    for face in section.faces:
        exact = sum(swept_area(section.curve_of(side)) for loop in face.loops for side in loop)
        assert areas[face.region] == pytest.approx(exact, rel=1e-13)
    for edge, rows in zip(mesh.edges, mesh.sides_of_edges, strict=True):
        on_facets = mesh.mapping.G(np.array([[0.3]]), mesh.facets[rows])[..., 0].T
        assert distance(edge.curve, on_facets).max() < 1e-14


def test_bisection_stays_near_where_it_is_asked_for_and_within_its_limit():
    mesh = first_mesh(reference_case("tunnel_jointed").section())
    sizes = np.where(np.abs(mesh.centres).max(axis=1) < 6, mesh.sizes / 2.1, np.inf)
    anywhere = np.full(len(mesh.points), np.inf)
    finer, origin = bisected(mesh, sizes, anywhere, 10**5)
    assert (finer.sizes <= sizes[origin]).all()
    assert finer.outermost.sum() == mesh.outermost.sum()
    assert bisected(mesh, sizes, anywhere, len(finer.cells) - 5) is None


def assert_found(mesh):
    reference = np.random.default_rng(1).dirichlet([1, 1, 1], len(mesh.cells)).T[1:]
    places = mesh.locate(mesh.mapping.F(reference[..., None])[..., 0].T)
    assert places.found.all()
    assert (places.cells == np.arange(len(mesh.cells))).all()
    assert error(places.reference, reference) < 1e-7


def test_locator_finds_points_in_cells_of_every_size():
    mesh = first_mesh(reference_case("footing_over_tunnel").section())
    mesh = graded_to(mesh, 2 * mesh.sizes, mesh.sides.nodes[mesh.sides.edge == 3][0, 0], 1e-7)
    assert mesh.sizes.max() > 1e13 * mesh.sizes.min()
    assert_found(mesh)


@pytest.mark.parametrize("name", ["free ring with a stiff core", "thin stiff lining"])
def test_locator_follows_convex_rims_and_curved_contacts(name):
    section = HARD[name].section()
    mesh = first_mesh(section)
    assert_found(mesh)
    t = np.linspace(0, 1, 200)
    for edge in section.edges:
        for region in {edge.left, edge.right} - {None}:
            places = mesh.locate(edge.curve.point(t), np.full(len(t), region))
            assert places.found.all()
            assert (mesh.regions[places.cells] == region).all()
            found = mesh.mapping.F(places.reference[..., None], places.cells)[..., 0].T
            assert norm(found - edge.curve.point(t)).max() < 1e-12


def test_locator_takes_rounding_at_the_boundary_but_no_more():
    section = reference_case("strip_dipping").section()
    heights = section.surface + np.array([0.0, 1e-10, 1e-6])
    assert first_mesh(section).locate(np.column_stack([[0.3] * 3, heights])).found.tolist() == [True, True, False]


def test_a_thin_pillar_gets_no_needles():
    rooms = [tl.Rectangle(x=(-5, 0), y=(0, 3)), tl.Rectangle(x=(0.02, 5), y=(0, 3))]
    assert first_mesh(deep(*rooms).section()).quality.min() > 0.03


@pytest.mark.parametrize("name", ["soft seam", "ten beds", "seam that crops out far off", "layers that cross"])
def test_layers_run_on_to_the_remote_boundary(name):
    section = HARD[name].section()
    mesh = first_mesh(section)
    assert np.abs(mesh.points).max() > 1e6
    assert (mesh.regions == section.region_at(mesh.mapping.F(np.full((2, 1), 1 / 3))[..., 0].T)).all()


def test_a_seam_a_hundred_times_as_thin_takes_few_more_cells_and_no_flat_ones():
    thick, thin = (first_mesh(strata(layer(-2, -2 - thickness, SOFT)).section()) for thickness in (0.1, 0.001))
    assert len(thin.cells) < 3 * len(thick.cells)
    sides = np.diff(thin.points[thin.cells[thin.regions == 1][:, [0, 1, 2, 0, 1]]], axis=1) @ [1, 1j]
    assert np.abs(np.angle(-sides[:, :-1] / sides[:, 1:], deg=True)).max() < 150


def test_facets_are_numbered_as_scikit_fem_numbers_them():
    ours = first_mesh(ELLIPSE_IN_BOX.section()).topology
    theirs = MeshTri(ours.p, ours.t)
    np.testing.assert_array_equal(ours.facets, theirs.facets)
    np.testing.assert_array_equal(ours.t2f, theirs.t2f)
