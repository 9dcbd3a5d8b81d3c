"""The section at each step of a case: the layout's edges, with materials, loads and supports put on them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from trilith.model.errors import InputError
from trilith.model.frame import APART
from trilith.model.ground import InSitu
from trilith.model.layout import Layout, key_of
from trilith.model.loads import EdgeLoad, LineLoad, RemoteLoad, StripLoad, WeightLoad
from trilith.model.materials import Material
from trilith.model.parts import Edge, Loading, PointForce, Region
from trilith.model.prestress import in_situ_profile
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.statics import balanced, check_supports_meet, point_supports
from trilith.model.tensors import Array
from trilith.model.topology import JOINED

# The length of an ellipse is known to four digits.
_LENGTH_ERROR = 1e-3


class Builder:
    """Makes the sections of one case, each once."""

    def __init__(self, layout: Layout, material: Material, in_situ: InSitu, plane: str) -> None:
        self.layout = layout
        self.materials = [("material", material)]
        self.materials += [(f"region[{i + 1}].material", region.material) for i, region in enumerate(layout.regions)]
        self.materials += [(f"opening[{i + 1}].lining.material", ring.material) for i, ring in layout.schedule.linings]
        self._elasticities = [rock.elasticity() for _, rock in self.materials]
        top = float(layout.frame.outward(layout.extent)[1, 1]) if layout.body else 0.0
        self._profile = in_situ_profile(in_situ, layout.regions, layout.frame, top)
        if plane == "stress":
            self._elasticities = [elasticity.in_plane_stress() for elasticity in self._elasticities]
            self._profile.at_zero[:, 2] = self._profile.slope[:, 2] = 0.0
        self._sections: dict[Step, Section] = {}

    def section(self, step: Step) -> Section:
        if step not in self._sections:
            self._sections[step] = self._build(step)
        return self._sections[step]

    def _build(self, step: Step) -> Section:
        layout = self.layout
        acting = {i: load for i, load in enumerate(layout.loads) if step.acts(load.stage)}
        strains = [
            load.strain(self._elasticities[0].stiffness) for load in acting.values() if isinstance(load, RemoteLoad)
        ]
        forces = [
            PointForce(layout.load_stretches[i].ends[0], load.vector() / layout.frame.size)
            for i, load in acting.items()
            if isinstance(load, LineLoad)
        ]
        if layout.window:
            forces = [force for force in forces if layout.window.outline.clearance(np.array([force.point]))[0] < 0]
        section = Section(
            frame=layout.frame,
            regions=self._regions([load for load in acting.values() if isinstance(load, WeightLoad)]),
            edges=layout.edges(step),
            loading=self._loading(step),
            forces=tuple(forces),
            occupancy=layout.occupancy(step),
            in_situ_profile=self._profile,
            remote_strain=sum(strains, np.zeros(6)),
            bounded=layout.bounded,
            reach=layout.reach,
        )
        if layout.window:
            return balanced(section, (), step.stage)
        self._check_linings(step, section)
        if not layout.body:
            return section
        check_supports_meet(section, layout.supports)
        held_at = point_supports(section, layout.supports, layout.rim, moved=step.acts(1))
        return replace(balanced(section, layout.supports, step.stage), point_supports=held_at)

    def _regions(self, weights: list[WeightLoad]) -> tuple[Region, ...]:
        layout = self.layout
        lined = [index for index, _ in layout.schedule.linings]
        own_weights = [None, *(region.unit_weight for region in layout.regions), *[None] * len(lined)]
        linings = [None] * (1 + len(layout.regions)) + lined
        regions = []
        for elasticity, own, lining in zip(self._elasticities, own_weights, linings, strict=True):
            forces = [(load.unit_weight if own is None else own) * load.unit_vector() for load in weights]
            regions.append(Region(elasticity, sum(forces, np.zeros(3)) * layout.frame.size, lining))
        return tuple(regions)

    def _loading(self, step: Step) -> dict[Edge, Loading]:
        layout = self.layout
        loading: dict[Edge, Loading] = defaultdict(Loading)
        edges = layout.edges(step)
        for edge in edges:
            opening = layout.openings[edge.opening] if edge.role == "wall" and edge.opening is not None else None
            if opening is not None and step.acts(opening.stage) and (opening.pressure or opening.shear):
                loading[edge] = Loading(pressure=opening.pressure, shear=opening.shear)

        on_rim = [edge for edge in edges if edge.role in ("surface", "outline")]
        for edge, traction, pressure in self._rim_loads(step, on_rim):
            loading[edge] = Loading(traction=traction, pressure=pressure)

        stretches = layout.support_stretches if step.acts(1) else {}
        for i, covered in zip(stretches, layout.rim.covered(on_rim, list(stretches.values())), strict=True):
            ends = layout.supports[i].end_values() / layout.frame.size
            for k, displacement in zip(covered.edges, _along(ends, covered.shares), strict=True):
                loading[on_rim[k]] = loading[on_rim[k]]._replace(displacement=displacement)
        return dict(loading)

    def _rim_loads(self, step: Step, on_rim: list[Edge]) -> list[tuple[Edge, Array, float]]:
        """Each edge that is under a load, with the sum of the tractions (2, 3) at its ends and of the pressures."""
        layout = self.layout
        stretches = {i: stretch for i, stretch in layout.load_stretches.items() if step.acts(layout.loads[i].stage)}
        x_of_ends = np.reshape([(edge.curve.start[0], edge.curve.end[0]) for edge in on_rim], (-1, 2))
        tractions = np.zeros((len(on_rim), 2, 3))
        pressures = np.zeros(len(on_rim))
        is_loaded = np.zeros(len(on_rim), dtype=bool)
        for i, (edges, shares) in zip(stretches, layout.rim.covered(on_rim, list(stretches.values())), strict=True):
            load = layout.loads[i]
            self._check_carried(i, step, shares, x_of_ends)
            if isinstance(load, StripLoad):
                # Distances round a rim that may be far off would lose digits that x itself keeps.
                (right, _), (left, _) = stretches[i].ends
                # The rim runs anticlockwise, so it crosses a strip from right to left.
                tractions[edges] += _along(load.end_values()[::-1], (right - x_of_ends[edges]) / (right - left))
                is_loaded[edges] = True
            elif isinstance(load, EdgeLoad):
                tractions[edges] += _along(load.end_values(), shares)
                pressures[edges] += load.pressure or 0.0
                is_loaded[edges] = True
        return [(on_rim[k], tractions[k], float(pressures[k])) for k in np.flatnonzero(is_loaded)]

    def _check_carried(self, index: int, step: Step, shares: Array, x_of_ends: Array) -> None:
        """Refuse a load that is not wholly on what is left of the rim.

        ``shares`` (m, 2) are those of the edges that it covers, and ``x_of_ends`` (n, 2) those of all on the rim.
        """
        layout = self.layout
        stretch = layout.load_stretches[index]
        gap = JOINED * layout.tolerance
        if not stretch.ends or layout.window:
            return
        if isinstance(layout.loads[index], LineLoad):
            carried = np.count_nonzero(np.abs(x_of_ends - stretch.ends[0][0]) <= gap) >= 2
        else:
            carried = (1 - np.diff(shares).sum()) * stretch.length <= gap
        if not carried:
            along = layout.rim.point(stretch, np.linspace(0, 1, 1001))
            dug = [i for i, opening in enumerate(layout.openings) if opening.stage <= step.stage]
            culprit = min(dug, key=lambda i: layout.figures[i].clearance(along).min())
            raise InputError(f"load[{index + 1}]: it lies over the void of {layout.opening_key(culprit)}")

    def _check_linings(self, step: Step, section: Section) -> None:
        """Refuse a lining of this stage that does not lie against something all the way round."""
        layout = self.layout
        for order, (index, _) in enumerate(layout.schedule.linings[: step.linings]):
            if layout.openings[index].stage != step.stage:
                continue
            region = layout.lining_region(order)
            figure = layout.figures[index]
            bonded = [
                edge.curve for edge in section.edges if edge.right is not None and region in (edge.left, edge.right)
            ]
            on_wall = [
                curve for curve in bonded if abs(figure.clearance(curve.point([0.5]))[0]) <= APART * layout.tolerance
            ]
            if sum(curve.length for curve in on_wall) < (1 - _LENGTH_ERROR) * sum(
                curve.length for curve in figure.curves
            ):
                raise InputError(
                    f"{key_of('opening', index, layout.openings[index])}.lining: it must lie against rock all the way "
                    "round when it is placed, but the opening breaks the edge of the ground or meets another opening"
                )


def _along(ends: Array, shares: Array) -> Array:
    return ends[0] + shares[..., None] * (ends[1] - ends[0])
