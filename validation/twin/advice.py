"""What to do about the mesh's and the boundary's parts of an error, and by roughly how much."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from trilith.core.field import Field
from trilith.core.values import Values, largest
from trilith.fem_models.twin.placing import where
from trilith.model.curves import Arc, norm
from trilith.model.prestress import strained
from trilith.model.proximity import CurveSet
from trilith.model.tensors import Array, Mask
from trilith.validation.checking.wording import percent
from trilith.validation.twin.rows import mesh_of
from trilith.validation.twin.twin import Twin

# A part matters above this share of the tolerance, which is also what each is asked to come down to. So if a file
# that matches its twin is beyond the tolerance, one of its parts matters, and following the advice meets it.
_SHARE = 0.5
# The largest error falls at about this share of the element's order, as the worst of more cells is worse. It was
# chosen from five unstructured meshes, on which the share was 0.5 to 0.8.
_ATTAINED = 0.75
# Within this many cells of a singular point, stress does not converge as the cells shrink.
_SINGULAR_CELLS = 2.0
# The boundary is tried at these multiples of its distance, with this many of its nodes.
_FURTHER, _EDGE_NODES = 2.0 ** (np.arange(41) / 4), 64
# A three-node face is straight if its middle node is within this share of its length from the middle of its chord.
_STRAIGHT = 1e-4
_FEATURES = {"wall": "walls", "surface": "loads", "outline": "outline"}
# A number that already has two digits is not raised for its rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Advice:
    """``factor`` is how many times smaller the cells, or further the boundary, should be; None if none would do."""

    cause: str
    finding: str
    fix: str
    factor: float | None = None


def _two_digits_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value or 1.0)) - 1)
    return float(f"{math.ceil(value / step - _ROUNDING) * step:.2g}")


class Adviser:
    """Parts are judged over ``scales`` against ``tolerances``, each by quantity."""

    def __init__(
        self, twin: Twin, reference: Field, scales: Mapping[str, float], tolerances: Mapping[str, float]
    ) -> None:
        self._twin = twin
        self._reference = reference
        self._tolerances = tolerances
        self._scales = {quantity: scale for quantity, scale in scales.items() if scale}
        self._model = twin.model
        self._section = twin.case.section()
        self._size = self._model.frame.size
        self._places = self._model.frame.inward(twin.file.values.points)

    def advice(self, mesh: Values, far: Values, symmetry: Values, on_mirror: Mask) -> tuple[tuple[Advice, ...], Advice]:
        """For the parts that matter, and for the largest. ``far`` and ``symmetry`` make up the boundary's part."""
        makers = [
            (self._worst(mesh), lambda: self._on_mesh(mesh)),
            (self._worst(far), lambda: self._on_boundary(far, on_mirror)),
            (self._worst(symmetry), lambda: self._on_symmetry(symmetry, on_mirror)),
        ]
        if not (~on_mirror).any():
            del makers[1]
        makers.sort(key=lambda maker: -maker[0])
        advice = tuple(make() for excess, make in makers if excess > 1)
        return advice, advice[0] if advice else makers[0][1]()

    def _excess(self, part: Values) -> dict[str, Array]:
        """Each row's part over what it is asked to come down to; 0 where nothing was compared."""
        return {
            q: np.fmax.reduce(np.abs(part.array(q)), axis=1, initial=0.0) / (_SHARE * self._tolerances[q] * scale)
            for q, scale in self._scales.items()
        }

    def _worst(self, part: Values) -> float:
        return max((float(excess.max()) for excess in self._excess(part).values()), default=0.0)

    def _amounts(self, part: Values) -> str:
        shares = [f"{percent(largest(part.array(q)) / scale)} in {q}" for q, scale in self._scales.items()]
        return " and ".join(shares) or "0"

    def _on_mesh(self, part: Values) -> Advice:
        """The error falls as a power of the cell size, except beside singular points and across contacts."""
        excess = self._excess(part)
        orders = self._orders()
        finding = f"The mesh causes an error of {self._amounts(part)}."
        fixes = self._spare_unconverging(excess["stress"]) if "stress" in excess else []
        needs = np.zeros(len(self._places))
        for quantity, by_row in excess.items():
            needs = np.maximum(needs, by_row ** (1 / (_ATTAINED * orders[quantity])))
        if needs.max() <= 1:
            return Advice("coarse_mesh", finding, " ".join(fixes) or "Refine the mesh along walls and under loads.")
        factor, row = _two_digits_up(needs.max()), int(needs.argmax())
        size = self._cell_sizes()[row] * self._size
        place = where(self._section, self._places[row])
        refine = (
            f"Make the cells about {factor:g} times smaller{self._zone(needs)}: "
            f"at {place}, from {size:.2g} m to {size / factor:.2g} m."
        )
        if self._model.blocks[0].element.order == 1:
            fixes.append("Quadratic elements would need far fewer cells.")
        elif orders["stress"] == 1:
            fixes.append("Put the mid-side nodes of curved walls on the curve, and far fewer cells will do.")
        return Advice("coarse_mesh", finding, " ".join([refine, *fixes]), factor)

    def _orders(self) -> dict[str, int]:
        """Of convergence in the largest error. Straight faces on a curve cost a quadratic element one order."""
        model = self._model
        order = self._model.blocks[0].element.order
        rim = model.final.rim
        arcs = [edge.curve for edge in self._section.edges if isinstance(edge.curve, Arc)]
        if order > 1 and arcs:
            ends = rim.nodes[:, :2].ravel()
            on_arc = CurveSet(arcs).nearest(model.nodes[ends]).distance <= model.slack[ends]
            on_arc = on_arc.reshape(-1, 2).all(axis=1)
            bulges = norm(model.nodes[rim.nodes[:, 2]] - rim.middles(model.nodes)) / norm(rim.chords(model.nodes))
            if on_arc.any() and (bulges[on_arc] <= _STRAIGHT).all():
                order = 1
        # Whatever the element, a load's edge holds displacement to about the first order beside it, as a corner does.
        return {"stress": order, "displacement": 1 if len(self._singular_points()) else order + 1}

    def _singular_points(self) -> Array:
        """Those within the mesh."""
        points = self._section.singular_points
        distances, nearest = KDTree(self._model.nodes[self._model.final.rim.nodes[:, 0]]).query(points)
        return points[distances <= norm(self._model.final.rim.chords(self._model.nodes))[nearest]]

    def _cell_sizes(self) -> Array:
        """By row: the root of the area of the largest cell there, or of two such triangles."""
        model = self._model
        gauss = self._twin.solver.space.gauss
        mesh = mesh_of(self._twin.file)
        halves = np.concatenate([np.full(len(block.nodes), 5 - block.element.corners) for block in model.blocks])
        sizes = np.sqrt(halves * np.bincount(gauss.cells, gauss.weights))
        return np.where(mesh.at_nodes, model.largest_at_nodes(sizes)[mesh.row_node], sizes[mesh.row_cell])

    def _spare_unconverging(self, excess: Array) -> list[str]:
        """Set to zero, in place, the excess of the stress that no finer mesh would mend, and say what to do instead."""
        fixes = []
        if len(points := self._singular_points()):
            distances, nearest = KDTree(points).query(self._places)
            reaches = _SINGULAR_CELLS * self._cell_sizes()[KDTree(self._places).query(points)[1]][nearest]
            beside = (distances <= reaches) & (excess > 1)
            if beside.any():
                radius = _two_digits_up(self._size * reaches[beside].max())
                excess[distances * self._size < radius] = 0.0
                fixes.append(
                    f"No mesh converges beside a corner or a load's edge, so pass --exclude-radius {radius:g}."
                )
        mesh = mesh_of(self._twin.file)
        recovery = self._twin.recovery or ""
        on_contact = np.isin(mesh.row_node, self._model.final.contacts.nodes) & (mesh.row_cell < 0)
        if "each material" not in recovery and (excess[on_contact] > 1).any():
            excess[on_contact] = 0.0
            fixes.append(
                "Stress that is averaged across a contact is wrong on any mesh: average it within each material, or "
                "export it at Gauss points."
            )
        return fixes

    def _zone(self, needs: Array) -> str:
        """Where at least half as much refinement is needed as at the worst row."""
        section = self._section
        edges = [edge for edge in section.edges if edge.role in ("wall", "outline") or edge in section.loading]
        if not edges:
            return ""
        rows = np.flatnonzero(needs >= max(1.0, needs.max() / 2))
        nearest = CurveSet([edge.curve for edge in edges]).nearest(self._places[rows])
        reach = _two_digits_up(self._size * (nearest.distance + self._cell_sizes()[rows]).max())
        if reach > self._size * np.ptp(self._model.nodes, axis=0).max() / 4:
            return " throughout"
        roles = {edges[index].role for index in nearest.curve}
        names = [name for role, name in _FEATURES.items() if role in roles]
        return f", above all within {reach:g} m of the {' and '.join(names)}"

    def _on_boundary(self, part: Values, on_mirror: Mask) -> Advice:
        """Holding a boundary spoils the displacement by what the reference does there, and the stress by its slope."""
        model = self._model
        cut = self._model.final.cut
        places = model.nodes[np.unique(cut.faces.nodes[~on_mirror])]
        centre = np.array([0.0, self._centre_height()])
        distance = self._size * norm(places - centre).min()
        finding = (
            f"The mesh ends {distance:.3g} m from {where(self._section, centre)}, where the rock goes on, and that "
            f"causes an error of {self._amounts(part)}."
        )
        places = places[:: max(1, len(places) // _EDGE_NODES)]
        movements = self._movements(centre + _FURTHER[:, None, None] * (places - centre))
        falls = {"displacement": movements / (movements[0] or 1.0)}
        falls["stress"] = falls["displacement"] / _FURTHER
        enough = {q: _FURTHER[excess.max() * falls[q] <= 1] for q, excess in self._excess(part).items()}
        exact = "give its nodes the displacement that `trilith solve` finds there"
        reached = [factors[0] for factors in enough.values() if len(factors)]
        if self._section.bounded:
            return Advice("boundary_too_close", finding, f"Extend the mesh to the case's own edges, or {exact}.")
        factor = _two_digits_up(max(reached, default=1.0))
        move = f"Move the boundary about {factor:g} times further out, to {_two_digits_up(factor * distance):g} m"
        if len(reached) == len(enough):
            return Advice("boundary_too_close", finding, f"{move}, or {exact}.", factor)
        never = f"Under a net force no distance mends the displacement out to the mesh's edge: {exact}."
        if factor > 1:
            return Advice("boundary_too_close", finding, f"{move}, to mend the stress. {never}", factor)
        return Advice("boundary_too_close", finding, never)

    def _centre_height(self) -> float:
        """A mesh with a ground surface grows about a point on it."""
        top = float(self._section.extent[1, 1])
        return top if self._model.nodes[:, 1].max() >= top - self._model.slack.max() else 0.0

    def _movements(self, boundaries: Array) -> Array:
        """The largest displacement that the loads and openings cause on each of some boundaries (k, n, 2).

        It counts from its mean where there is a datum.
        """
        section = self._section
        places = boundaries.reshape(-1, 2)
        moved = self._reference.displacement(section.frame.outward(places))
        moved -= self._size * strained(places, section.remote_strain)
        moved = np.ma.masked_invalid(moved.reshape(len(boundaries), -1, 3))
        if self._twin.case.datum is not None:
            moved -= moved.mean(axis=1, keepdims=True)
        return np.abs(moved.filled(0.0)).max(axis=(1, 2))

    def _on_symmetry(self, part: Values, on_mirror: Mask) -> Advice:
        faces = self._model.final.cut.faces.some(on_mirror)
        middles = faces.middles(self._model.nodes)
        place = where(self._section, middles[norm(middles).argmin()]) if len(middles) else ""
        finding = (
            f"The mesh ends on rollers at {place}, as on a plane of symmetry, but the rock or its loads lack that "
            f"symmetry. That causes an error of {self._amounts(part)}."
        )
        return Advice("false_symmetry", finding, "Model the whole section.")
