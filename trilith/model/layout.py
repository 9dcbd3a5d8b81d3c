"""Where everything in a case lies, in one frame that serves every step, and the edges of the ground at each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trilith.model import limits
from trilith.model.curves import XY, as_xy, swept_area
from trilith.model.errors import InputError
from trilith.model.far_field import last_crossing
from trilith.model.frame import APART, Frame
from trilith.model.ground import Body, Box, Domain, FullPlane
from trilith.model.loads import EdgeLoad, LineLoad, Load, SurfaceLoad
from trilith.model.occupancy import VOID, Fill, Occupancy
from trilith.model.offsets import inset
from trilith.model.openings import Opening
from trilith.model.outlines import Band, Exterior, Outline
from trilith.model.overlay import overlay
from trilith.model.parts import FIXED, Edge
from trilith.model.regions import Layer, Region
from trilith.model.rim import Rim, Stretch, rectangular_rim, supported
from trilith.model.staging import Schedule, Step
from trilith.model.supports import Support
from trilith.model.tensors import Array
from trilith.model.topology import JOINED, chains, followers

# No feature may be shorter than this many tolerances, or cutting outlines could lose it.
_SMALLEST = APART
_TOO_SMALL = "it is too small beside the whole model, or beside its distance from the origin, to be resolved"
# Past this many model sizes, rounding on the contacts of layers would exceed the tolerance.
_FURTHEST = 2e4


def key_of(kind: str, index: int, item: Any) -> str:
    """How a message names an item of a case, such as ``opening[2] ('adit')``."""
    name = getattr(item, "name", None)
    return f"{kind}[{index + 1}]" + (f" ('{name}')" if name else "")


class Layout:
    """The geometry of a case. It refuses one that makes no sense.

    ``figures`` holds the outline of each opening, and ``inner_faces`` those of the linings in the order that they are
    placed. ``load_stretches`` and ``support_stretches`` say where on the ``rim`` each lies, by its index in the case.
    A ``window`` cuts the ground off; see ``window.within``.
    """

    def __init__(
        self,
        domain: Domain,
        regions: Sequence[Region],
        openings: Sequence[Opening],
        loads: Sequence[Load],
        supports: Sequence[Support],
        window: Sequence[Edge] = (),
    ) -> None:
        self.domain = domain
        self.regions = regions
        self.openings = openings
        self.loads = loads
        self.supports = supports
        self.schedule = Schedule(openings)
        self._shapes = [region.geometry() for region in regions]
        self._body = domain.geometry() if isinstance(domain, Body) else None
        self._finite = isinstance(domain, Box | Body)
        self.frame = self._fit_frame()
        self.tolerance = self.frame.tolerance
        self.body = self._resolved(self._body.figure(self.frame), "domain") if self._body else None
        self.extent = self._extent()
        self.window = Rim(window, self.frame) if window else None
        self.reach = self._reach()
        self.rim = self._rim()
        self.figures = [self._opening_figure(i) for i in range(len(openings))]
        self.inner_faces = [self._inner_face(i, lining.thickness) for i, lining in self.schedule.linings]
        self._ground = [Fill(self._region_figure(i), i + 1) for i in range(len(regions))]
        outlines = [*self.figures, *self.inner_faces, *(fill.figure for fill in self._ground), self.body]
        limits.refuse_above(sum(len(outline.curves) for outline in outlines if outline), limits.EDGES, "edges")
        self.load_stretches = {i: stretch for i in range(len(loads)) if (stretch := self._load_stretch(i))}
        self.support_stretches = {
            i: self.rim.stretch(support.start, support.end, key_of("support", i, support))
            for i, support in enumerate(supports)
            if support.at is None
        }
        self._edges: dict[Step, tuple[Edge, ...]] = {}
        self._check_regions()

    @property
    def bounded(self) -> bool:
        return self._finite or self.window is not None

    def opening_key(self, index: int) -> str:
        return key_of("opening", index, self.openings[index])

    def lining_region(self, order: int) -> int:
        """The region of the lining that is placed in this order. Those of the ground come first."""
        return 1 + len(self.regions) + order

    def _fit_frame(self) -> Frame:
        boxes = [opening.bounds(Frame()) for opening in self.openings]
        boxes += [np.array([(x, 0.0) for x in load.span]) for load in self.loads if isinstance(load, SurfaceLoad)]
        if self._body:
            boxes = [self._body.bounds(Frame())]
        elif not boxes and not self._finite:
            boxes = [shape.bounds(Frame()) for shape in self._shapes if not isinstance(shape, Layer)]
        corners = np.vstack(boxes or [np.zeros((1, 2))])
        if not isinstance(self.domain, FullPlane | Body):
            corners = np.minimum(corners, [np.inf, 0.0])
        low, high = corners.min(axis=0), corners.max(axis=0)
        half = (high - low).max() / 2 or (self.domain.depth / 16 if isinstance(self.domain, Box) else 1.0)
        return Frame(as_xy((low + high) / 2), 2.0 ** math.ceil(math.log2(half)))

    def _extent(self) -> Array:
        if self.body:
            return self.body.bounds
        half, depth = (self.domain.width / 2, self.domain.depth) if isinstance(self.domain, Box) else (np.inf, np.inf)
        return self.frame.inward([(-half, -depth), (half, np.inf if isinstance(self.domain, FullPlane) else 0.0)])

    def _reach(self) -> float:
        """The half-side of a square that holds every feature of unbounded ground, with room to spare."""
        top = float(self.extent[1, 1])
        reach = 4 * max(1.0, abs(top)) if math.isfinite(top) else 4.0
        if self._finite:
            return reach
        if self.window:
            reach = max(reach, 2 * float(np.abs(self.window.outline.bounds).max()))
        lines: list[tuple[XY, XY]] = []
        for i, shape in enumerate(self._shapes):
            if isinstance(shape, Layer):
                lines += shape.lines(self.frame)
                furthest = last_crossing(lines, top)
            else:
                furthest = float(np.abs(np.minimum(shape.bounds(self.frame), [np.inf, top])).max())
            if furthest > max(_FURTHEST, reach):
                raise InputError(
                    f"{key_of('region', i, self.regions[i])}: it has a contact, or its contact crosses another or the "
                    f"surface, {furthest * self.frame.size:.3g} m away, which is over {_FURTHEST:,.0f} times the "
                    "size of the loads and openings; leave that contact out, or make the two parallel"
                )
            reach = max(reach, 2 * furthest)
        return reach

    def _rim(self) -> Rim:
        if self.body:
            return Rim([Edge(curve, role="outline") for curve in self.body.curves], self.frame)
        if not isinstance(self.domain, Box):
            corners = np.clip(self.extent, -self.reach, self.reach)
            return Rim(rectangular_rim(corners, None, None, not isinstance(self.domain, FullPlane)), self.frame)
        rollers = self.domain.sides == "roller"
        sides = (True, False, False) if rollers else FIXED
        base = (False, True, rollers) if self.domain.base == "roller" else FIXED
        return Rim(rectangular_rim(self.extent, sides, base, has_surface=True), self.frame)

    def _resolved(self, figure: Outline, key: str) -> Outline:
        if min(curve.length for curve in figure.curves) < _SMALLEST * self.tolerance:
            raise InputError(f"{key}: {_TOO_SMALL}")
        return figure

    def _opening_figure(self, index: int) -> Outline:
        key = self.opening_key(index)
        gap = JOINED * self.tolerance
        figure = self._resolved(self.openings[index].figure(self.frame), key)
        (left, bottom), (right, _) = figure.bounds
        (x0, y0), (x1, y1) = self.extent
        if bottom >= y1 - gap and not self.body:
            raise InputError(f"{key}: it lies outside the ground, which is below y = 0")
        if isinstance(self.domain, Box) and (left <= x0 + gap or right >= x1 - gap or bottom <= y0 + gap):
            raise InputError(f"{key}: it reaches outside the ground, past the box's side or base")
        # A point of the outline inside the body settles both questions, without cutting every edge of the body.
        if self.body and self.body.clearance(np.array([figure.curves[0].start]), gap)[0] > -gap:
            alone = overlay(self.rim.edges, [], [Fill(figure, VOID, index)], self.tolerance).edges
            if not alone:
                raise InputError(f"{key}: it takes away the whole body")
            if all(edge.role != "wall" for edge in alone):
                raise InputError(f"{key}: it lies outside the body")
        return figure

    def _inner_face(self, index: int, thickness: float) -> Outline:
        key = f"{self.opening_key(index)}.lining.thickness"
        depth = thickness / self.frame.size
        if depth < _SMALLEST * self.tolerance:
            raise InputError(f"{key}: {_TOO_SMALL}")
        face = inset(self.figures[index], depth, self.tolerance)
        if face is None:
            raise InputError(f"{key}: a lining {thickness:g} m thick does not fit: it would close or pinch the opening")
        return face

    def _region_figure(self, index: int) -> Outline | Band:
        shape = self._shapes[index]
        key = key_of("region", index, self.regions[index])
        if not isinstance(shape, Layer):
            return self._resolved(shape.figure(self.frame), key)
        lines = shape.lines(self.frame)
        if len(lines) == 2 and math.dist(lines[0][0], lines[1][0]) < _SMALLEST * self.tolerance:
            raise InputError(f"{key}: {_TOO_SMALL}")
        return Band(lines, self.rim.outline.bounds)

    def _load_stretch(self, index: int) -> Stretch | None:
        load, key = self.loads[index], f"load[{index + 1}]"
        if isinstance(load, EdgeLoad):
            return self.rim.stretch(load.start, load.end, key)
        if not isinstance(load, SurfaceLoad):
            return None
        if isinstance(self.domain, Box):
            half = self.domain.width / 2
            furthest = max(map(abs, load.span))
            if furthest > half or (furthest == half and isinstance(load, LineLoad)):
                raise InputError(f"{key}: it is not within the box, which ends at x = +-{half:g}")
        left, right = (as_xy(self.frame.inward((x, 0.0))) for x in load.span)
        if not isinstance(load, LineLoad) and right[0] - left[0] < _SMALLEST * self.tolerance:
            raise InputError(f"{key}: {_TOO_SMALL}")
        return self.rim.between(right, left)

    def _check_regions(self) -> None:
        if not self.regions:
            return
        edges = overlay(self.rim.edges, [], self._ground, self.tolerance).edges
        present = {region for edge in edges for region in (edge.left, edge.right)}
        for i, fill in enumerate(self._ground):
            if fill.region not in present:
                alone = overlay(self.rim.edges, [], [fill], self.tolerance).edges
                covered = any(edge.left == fill.region for edge in alone)
                cause = "later regions cover the whole of it" if covered else "it lies outside the ground"
                raise InputError(f"{key_of('region', i, self.regions[i])}: {cause}")

    def occupancy(self, step: Step) -> Occupancy:
        placed = {index: order for order, (index, _) in enumerate(self.schedule.linings[: step.linings])}
        dug = [i for i, opening in enumerate(self.openings) if opening.stage <= step.stage]
        fills = list(self._ground)
        for i in sorted(dug, key=lambda i: (self.openings[i].stage, placed.get(i, -1))):
            if i in placed:
                fills.append(Fill(self.figures[i], self.lining_region(placed[i]), i))
            fills.append(Fill(self.inner_faces[placed[i]] if i in placed else self.figures[i], VOID, i))
        if self.window is None:
            return Occupancy(self.extent, self.body, tuple(fills), self.tolerance)
        fills.append(Fill(Exterior(self.window.outline), VOID))
        return Occupancy(np.clip(self.window.outline.bounds, *self.extent), self.body, tuple(fills), self.tolerance)

    def edges(self, step: Step) -> tuple[Edge, ...]:
        """The outer edges, loop by loop, and then the contacts."""
        if step not in self._edges:
            acting = [stretch for i, stretch in self.load_stretches.items() if step.acts(self.loads[i].stage)]
            marks = [end for stretch in (*acting, *self.support_stretches.values()) for end in stretch.ends]
            # A full plane needs its stand-in rim only to stop the contacts of layers.
            endless = isinstance(self.domain, FullPlane) and not self.regions and not self.window
            found = overlay([] if endless else self.rim.edges, marks, self.occupancy(step).fills, self.tolerance)
            for first, second in found.shared_walls:
                self._check_shared_wall(first, second)
            outer = self._in_loops([self._on_window(edge) for edge in found.edges if edge.right is None], not endless)
            outer = self._with_supports([edge for edge in outer if edge.role != "remote"])
            self._edges[step] = (*outer, *(edge for edge in found.edges if edge.right is not None))
        return self._edges[step]

    def _on_window(self, edge: Edge) -> Edge:
        """An edge that the window made takes the condition of the window there."""
        if self.window is None or edge.role != "wall" or edge.opening is not None:
            return edge
        made_by = self.window.edges[self.window.outline.search.nearest(edge.curve.point([0.5])).curve[0]]
        return replace(edge, condition=made_by.condition, role="side")

    def _in_loops(self, edges: list[Edge], has_rim: bool) -> list[Edge]:
        following = followers([edge.curve for edge in edges], [0] * len(edges), self.tolerance)
        if has_rim and not edges:
            raise InputError("opening: together the openings take away the whole body")
        loops = chains(following)
        for loop in loops:
            if following[loop[-1]] != loop[0]:
                where = self.frame.describe(edges[loop[-1]].curve.end)
                raise InputError(f"outlines nearly touch at {where}: move them apart or let them overlap")
        blocks = [loop for loop in loops if sum(swept_area(edges[i].curve) for i in loop) > 0]
        for loop in blocks[has_rim:]:
            dug = sorted({opening for i in loop if (opening := edges[i].opening) is not None})
            where = self.frame.describe(edges[loop[0]].curve.point(0.5))
            raise InputError(f"{' and '.join(map(self.opening_key, dug))}: a block of rock is cut loose at {where}")
        return [edges[i] for loop in loops for i in loop]

    def _with_supports(self, edges: list[Edge]) -> list[Edge]:
        places = [i for i, edge in enumerate(edges) if edge.role == "outline"]
        covered = self.rim.covered([edges[i] for i in places], list(self.support_stretches.values()))
        for index, (held, _) in zip(self.support_stretches, covered, strict=True):
            key = key_of("support", index, self.supports[index])
            if not len(held) and not self.window:
                raise InputError(f"{key}: openings take away all of the edge that it holds")
            for i in (places[k] for k in held):
                condition = edges[i].condition
                if condition is not None and condition.support is not None:
                    other = key_of("support", condition.support, self.supports[condition.support])
                    raise InputError(
                        f"{key}: it overlaps {other} at {self.frame.describe(edges[i].curve.point(0.5))}; "
                        "each runs anticlockwise round the body, from its from to its to"
                    )
                edges[i] = supported(edges[i], self.supports[index], index, self.tolerance)
        return edges

    def _check_shared_wall(self, first: int, second: int) -> None:
        a, b = self.openings[first], self.openings[second]
        if a.stage == b.stage and (a.pressure, a.shear) != (b.pressure, b.shear) and not (a.lining or b.lining):
            raise InputError(
                f"{self.opening_key(first)} and {self.opening_key(second)} share a wall in one stage "
                "but put different pressure or shear on it"
            )
