"""A case in NGSolve, dug and lined in increments on one mesh, as an engineer's finite element model would be.

It covers the reference cases: uniform strips, edge loads, weight, remote stress, level rollers and circular linings.
"""

from collections.abc import Callable
from typing import NamedTuple

import ngsolve as ng
import numpy as np
from netgen import occ

import trilith as tl
from trilith.model.tensors import VOIGT
from trilith.validation.audit.figures import Chain, Oval, figure_of, rectangle, traced
from trilith.validation.audit.site import AIR, Site

ORDER = 9
# Unbounded ground is fixed this many sizes away, and its layers stop at the second distance.
REMOTE, LAYERS = 50_000, 1_500


class Solution(NamedTuple):
    stress: Callable[[np.ndarray], np.ndarray]
    displacement: Callable[[np.ndarray], np.ndarray]


def _point(z: complex) -> occ.Pnt:
    return occ.Pnt(z.real, z.imag, 0)


def _face(figure: Oval | Chain) -> occ.TopoDS_Shape:
    if isinstance(figure, Oval):
        if figure.a == figure.b:
            return occ.Circle((figure.centre.real, figure.centre.imag), figure.a).Face()
        # Netgen bends the cell at the seam of its own ellipse the long way round, so a disc of two arcs is stretched.
        disc = _face(Chain(np.array([1, -1], dtype=complex), np.full(2, np.pi / 2)))
        u, v = figure.a * figure.turn, 1j * figure.b * figure.turn
        stretch = [u.real, v.real, 0, u.imag, v.imag, 0, 0, 0, 1]
        return occ.gp_GTrsf(stretch, [figure.centre.real, figure.centre.imag, 0])(disc)
    edges = []
    for side, half_turn in enumerate(figure.half_turns):
        start, middle, end = map(_point, figure.at(side + np.array([0, 0.5, 1]))[0])
        edges.append(occ.ArcOfCircle(start, middle, end) if half_turn else occ.Segment(start, end))
    return occ.Face(occ.Wire(edges))


def _mesh(site: Site) -> ng.Mesh:
    case, far, x = site.case, REMOTE * site.size, site.centre.real
    top = far if isinstance(case.domain, tl.FullPlane) else 0.0
    ground = _face(site.rim.figure if site.rim else rectangle((x - far, x + far), (-far, top)))
    faces = [_face(outlined.figure) for outlined in (*site.openings, *site.regions.values())]
    faces += [_face(figure_of(o.replace(radius=o.radius - o.lining.thickness))) for o in case.openings if o.lining]
    for layer in (region for region in case.regions if region.shape == "layer"):
        ends = (x + LAYERS * site.size * np.array([-1, 1])) * (1 + 1j * np.tan(np.radians(layer.dip or 0)))
        faces.append(
            _face(
                rectangle((0, 1), (0, 1))._replace(
                    corners=np.append(ends + 1j * layer.bottom, ends[::-1] + 1j * layer.top)
                )
            )
        )
    ends = [getattr(item, name, None) for item in (*case.loads, *case.supports) for name in ("start", "end")]
    marks = [*site.load_edges.astype(complex), *(complex(*end) for end in ends if end)]
    shape = occ.Glue([ground, *(face * ground for face in faces), *(occ.Vertex(_point(mark)) for mark in marks)])
    for vertex in shape.vertices:
        if abs(complex(vertex.p.x, vertex.p.y) - site.centre) < 20 * site.size:
            vertex.maxh = 2e-6 * site.size
    for edge in shape.edges:
        if edge.mass < 8 * site.size:
            edge.maxh = min(edge.mass, 2 * site.size) / 16
    for i, part in enumerate([*shape.faces, *shape.edges]):
        part.name = f"part{i}"
    mesh = ng.Mesh(occ.OCCGeometry(shape, dim=2).GenerateMesh(grading=0.45))
    mesh.Curve(ORDER)
    return mesh


def _places(mesh: ng.Mesh, kind: ng.comp.VorB) -> tuple[np.ndarray, np.ndarray]:
    """For each face or edge of the geometry: a point within it, and the direction of its cell's first side."""
    points, directions = np.zeros(
        (2, len(mesh.GetMaterials() if kind == ng.VOL else mesh.GetBoundaries())), dtype=complex
    )
    middle = ng.IntegrationRule([(1 / 3, 1 / 3) if kind == ng.VOL else (0.5,)], [1])
    middles = ng.CF((ng.x, ng.y))(mesh.MapToAllElements(middle, kind)) @ [1, 1j]
    for cell in mesh.Elements(kind):
        corners = np.array([complex(*mesh[vertex].point) for vertex in cell.vertices])
        if abs(corners[1] - corners[0]) > abs(directions[cell.index]):
            points[cell.index] = middles[cell.nr]
            directions[cell.index] = corners[1] - corners[0]
    return points, directions / np.abs(directions)


def _on_stretch(site: Site, item: object, points: np.ndarray) -> np.ndarray:
    """Which points of the body's outline lie between an item's ends, going anticlockwise."""
    if item.start is None:
        return np.ones(len(points), dtype=bool)
    _, trace = traced(site.rim.figure, 100_000)
    ends = [complex(*item.start), complex(*item.end)]
    start, end, *places = (np.abs(trace - point).argmin() for point in (*ends, *points))
    return (np.array(places) - start) % len(trace) < (end - start) % len(trace)


class _Rim:
    """Which edges of the mesh are held in x, y and z, how far they move, and what loads them."""

    def __init__(self, site: Site, mesh: ng.Mesh) -> None:
        case = site.case
        self._site, (self._points, along) = site, _places(mesh, ng.BND)
        sides = [site.region(self._points + sign * 1e-6j * site.size * along) for sign in (-1, 1)]
        self._outer = (sides[0] == AIR) | (sides[1] == AIR)
        across = np.column_stack([np.abs(along.imag) > 0.5, np.abs(along.real) > 0.5, np.zeros(len(along), dtype=bool)])
        self.held, self.moved = np.zeros(across.shape, dtype=bool), np.zeros(across.shape)
        self.held[np.abs(self._points - site.centre) > 0.9 * REMOTE * site.size] = True
        self.held[self._outer & (self._points.imag == 0)] = False
        if isinstance(case.domain, tl.Box):
            rows = self._outer & (self._points.imag < 0)
            fixed = np.where(across[:, 0], case.domain.sides, case.domain.base) == "fixed"
            self.held[rows] = (across | fixed[:, None])[rows]
        for support in case.supports:
            rows = self._outer & _on_stretch(site, support, self._points)
            self.held[rows] = across[rows] | (support.type == "fixed")
            self.moved[rows] = support.end_values()[0]

    def traction(self, stage: int, count: int) -> ng.CF:
        given, pressure = np.zeros(self.moved.shape), np.zeros(len(self.moved))
        for load in (load for load in self._site.case.loads if load.stage <= stage):
            if isinstance(load, tl.StripLoad):
                x = self._points.real
                given[(self._points.imag == 0) & (x > load.span[0]) & (x < load.span[1])] += load.end_values()[0]
            elif isinstance(load, tl.EdgeLoad):
                rows = self._outer & _on_stretch(self._site, load, self._points)
                given[rows] += load.end_values()[0]
                pressure[rows] += load.pressure or 0.0
        normal = ng.specialcf.normal(2)
        # These bodies are convex where a pressure acts, so the outward normal points away from the middle.
        outward = (
            ng.IfPos(normal * ng.CF((ng.x - self._site.centre.real, ng.y - self._site.centre.imag)), 1, -1) * normal
        )
        return ng.CF(
            tuple(
                ng.CF(given[:, i].tolist()) - (ng.CF(pressure.tolist()) * outward[i] if i < 2 else 0)
                for i in range(count)
            )
        )


def _stiffness(case: tl.Case, material: object) -> np.ndarray:
    used = [0, 1, 2, 3, 4, 5] if case.plane == "strain" else [0, 1, 3, 4, 5]
    stiffness = np.zeros((6, 6))
    stiffness[np.ix_(used, used)] = np.linalg.inv(material.compliance()[np.ix_(used, used)])
    return stiffness


def solve(case: tl.Case) -> Solution:
    site = Site(case)
    mesh, count = _mesh(site), 2 + any(getattr(rock, "strike", 0) for _, rock in case.materials())
    rim, (inside, _) = _Rim(site, mesh), _places(mesh, ng.VOL)
    regions, openings = site.region(inside), site.opening(inside)
    rocks = np.array([_stiffness(case, rock) for rock in (case.material, *(r.material for r in case.regions))])[regions]
    dug_in = np.array([*(opening.stage for opening in case.openings), np.inf])[openings]
    linings = np.zeros(rocks.shape)
    for i, opening in ((i, opening) for i, opening in enumerate(case.openings) if opening.lining):
        ring = (openings == i) & (np.abs(inside - complex(*opening.center)) > opening.radius - opening.lining.thickness)
        linings[ring] = _stiffness(case, opening.lining.material)

    names, rows = mesh.GetBoundaries(), VOIGT[:count, :2].ravel()
    held = ["|".join(name for name, on in zip(names, rim.held[:, i], strict=True) if on) for i in range(count)]
    space = ng.FESpace([ng.H1(mesh, order=ORDER, dirichlet=where) for where in held])
    trial, test = (ng.CF(tuple(functions)) for functions in space.TnT())
    trial_slopes, test_slopes = (ng.CF(tuple(map(ng.grad, functions))) for functions in space.TnT())

    def by_face(values: np.ndarray) -> ng.CF:
        return ng.CF(tuple(ng.CF(column.tolist()) for column in values.reshape(len(values), -1).T)).Reshape(
            values.shape[1:]
        )

    def law(stiffness: np.ndarray) -> ng.CF:
        return by_face(stiffness[:, rows][:, :, rows])

    def slopes(function: ng.GridFunction) -> ng.CF:
        return ng.CF(tuple(map(ng.grad, function.components)))

    # In-situ stress is linear in y within each face. A remote load is a uniform strain, which is added afterwards.
    rate = (site.in_situ(inside + 1e-3j) - site.in_situ(inside)) / 1e-3
    at_zero = site.in_situ(inside) - rate * inside.imag[:, None]
    strain = sum((load.strain(rocks[regions == 0][0]) for load in case.loads if load.type == "remote"), np.zeros(6))
    mismatch = (rocks - rocks[regions == 0][0]) @ strain
    total, when_lined, since = (ng.GridFunction(space) for _ in range(3))

    def step(stage: int, lined: np.ndarray, share: float) -> None:
        """Release a share of what is out of balance, with the openings of a stage dug."""
        gone = (dug_in <= stage)[:, None]
        stiffness = np.where(gone[..., None], linings * lined[:, None, None], rocks)
        # What has been dug keeps a trace of stiffness, as does a free body's hold on the ground.
        energy = (law(stiffness + 1e-11 * rocks) * trial_slopes) * test_slopes
        energy += (0 if rim.held.any() else 1e-9 * rocks.max() / site.size**2) * trial * test
        matrix = ng.BilinearForm(energy.Compile() * ng.dx, symmetric=True).Assemble().mat
        stress = law(stiffness) * slopes(total) - law(stiffness * gone[..., None]) * slopes(when_lined)
        stress += by_face((mismatch - gone * at_zero)[:, rows]) - by_face((gone * rate)[:, rows]) * ng.y
        force = site.weight(regions) * ~gone + gone * rate[:, VOIGT[1]]
        work = (by_face(force[:, :count]) * test - stress * test_slopes).Compile() * ng.dx
        residual = ng.LinearForm(work + rim.traction(stage, count) * test * ng.ds(bonus_intorder=2)).Assemble().vec
        total.vec.data += share * matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * residual

    with ng.TaskManager():
        for i, component in enumerate(total.components):
            component.Set(ng.CF(rim.moved[:, i].tolist()), ng.BND)
        for stage in range(1, case.last_stage + 1):
            for opening in (opening for opening in case.openings if opening.lining and opening.stage == stage):
                step(stage, dug_in < stage, opening.lining.relaxation)
                when_lined.vec.data = total.vec
            step(stage, dug_in <= stage, 1.0)
            if stage == case.results.since_stage:
                since.vec.data = total.vec

    def stress(points: np.ndarray) -> np.ndarray:
        places = mesh(*points.T)
        faces = ng.CF(list(range(len(inside))))(places)[:, 0].astype(int)
        in_lining = np.isfinite(dug_in[faces])[:, None]
        gradient = slopes(total)(places) - in_lining * slopes(when_lined)(places)
        stiffness = np.where(in_lining[..., None], linings[faces], rocks[faces])
        induced = np.einsum("nij,nj->ni", stiffness[:, :, rows], gradient) + stiffness @ strain
        return induced + ~in_lining * site.in_situ(points @ [1, 1j])

    def displacement(points: np.ndarray) -> np.ndarray:
        places, (xx, yy, *_, xy) = mesh(*points.T), strain
        moved = ng.CF(total.components[:2])(places) - ng.CF(since.components[:2])(places)
        return moved + points @ [[xx, xy / 2], [xy / 2, yy]]

    return Solution(stress, displacement)
