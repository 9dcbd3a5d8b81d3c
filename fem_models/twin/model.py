"""A case on another solver's mesh, before any formulation is chosen. All lengths are in the section's frame."""

from functools import cached_property

import numpy as np

from trilith.fem_models.twin import NoTwin
from trilith.fem_models.twin.cut import Drive
from trilith.fem_models.twin.elements import ELEMENTS, Formulation, gradients
from trilith.fem_models.twin.placing import unrounded, where
from trilith.fem_models.twin.points import Block, Fill
from trilith.fem_models.twin.space import Space
from trilith.fem_models.twin.stage import Stage
from trilith.model.case import Case
from trilith.model.curves import norm
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.tensors import Array

# A node is on an edge if it is within this distance, as when the edge was typed to four digits, or twice its
# misplacement; but never if it is further off than a share of the distance between nodes.
_TYPED, _MOST_SLACK = 1e-4, 0.1
# A cell is folded if its Jacobian at a corner is below minus this share of its largest. A straight angle gives zero.
_FOLDED = 1e-3


def induces(section: Section) -> bool:
    return section.is_loaded or bool(section.remote_strain.any())


class Model:
    """``cells`` holds the kind and the nodes (m, k) of each block, with corners anticlockwise.

    These are in m: the ``nodes`` (n, 2); the file's ``displacement`` (n, 3); the ``rounding`` of each node from where
    the solver had it, of which ``unround`` undoes what it can; its ``misplacement`` from where the case would have it;
    and a slab's ``thickness``. ``has_initial_stress`` says that the solver held the in-situ stress in its cells, and
    was not just given the loads that release it. That matters only where it varies with depth.

    ``given`` is that displacement in the frame, and ``spacing`` the least distance between nodes nearby. A node within
    its ``slack`` of an edge is on it.
    """

    def __init__(
        self,
        case: Case,
        nodes: Array,
        cells: list[tuple[str, Array]],
        displacement: Array,
        rounding: Array | float = 0.0,
        misplacement: Array | float = 0.0,
        thickness: float | None = None,
        drive: Drive = "displacement",
        unround: bool = False,
        has_initial_stress: bool = False,
    ) -> None:
        self.case = case
        self.drive = drive
        self.has_initial_stress = has_initial_stress and bool(case.section().in_situ_profile.slope.any())
        self.frame = case.section().frame
        self.nodes = self.frame.inward(nodes)
        self.given = displacement / self.frame.size
        self.rounding = np.broadcast_to(rounding / self.frame.size, len(nodes))
        self.thickness = None if thickness is None else thickness / self.frame.size
        self.components = 3 if self.given[:, 2].any() else max(section.components for section in case.sections())
        self.blocks = _blocks(cells)
        if unround:
            self.nodes = unrounded(case.section(), self.nodes, self.blocks, self.rounding)
        self.spacing = np.full(len(nodes), np.inf)
        for block in self.blocks:
            self._check_shapes(block)
            corners = self.nodes[block.nodes[:, : block.element.corners]]
            shortest = norm(corners - np.roll(corners, 1, axis=1)).min(axis=1)
            np.minimum.at(
                self.spacing, block.nodes.ravel(), np.repeat(shortest / block.element.order, block.nodes.shape[1])
            )
        self.slack = np.minimum(np.maximum(2 * misplacement / self.frame.size, _TYPED), _MOST_SLACK * self.spacing)
        self._stages: dict[Step, Stage] = {}

    def _check_shapes(self, block: Block) -> None:
        element = block.element
        tried = np.hstack([element.linear.doflocs.T, element.mass_rule.points])
        determinant = gradients(element, self.nodes[block.nodes], tried[:, None])[2]
        at_corners, within = np.split(determinant, [element.corners], axis=1)
        folded = (within.min(axis=1) <= 0) | (at_corners.min(axis=1) < -_FOLDED * within.max(axis=1))
        if folded.any():
            place = where(self.case.section(), self.nodes[block.nodes[folded.argmax()]].mean(axis=0))
            raise NoTwin(f"the cell at {place} is folded or has no area")

    def stage(self, step: Step) -> Stage:
        if step not in self._stages:
            section = self.case.section(step)
            try:
                stage = Stage(section, self.nodes, self.blocks, self.given, self.slack, self.components, self.drive)
            except NoTwin:
                if step == self.case.step():
                    raise
                raise NoTwin("the results depend on an earlier stage, whose rock the mesh does not cover") from None
            if step != self.case.step() and stage.cut.moving.any():
                raise NoTwin(
                    "the results depend on an earlier stage, in which the mesh's edge moved by an unknown amount"
                )
            self._stages[step] = stage
        return self._stages[step]

    @property
    def is_staged(self) -> bool:
        """Whether the results depend on any step but the last."""
        return any(induces(section) for section in self.case.sections()[:-1])

    @cached_property
    def final(self) -> Stage:
        return self.stage(self.case.step())

    def largest_in_cells(self, by_node: Array) -> Array:
        return np.concatenate([by_node[block.nodes].max(axis=1) for block in self.blocks])

    def largest_at_nodes(self, by_cell: Array) -> Array:
        """Of values that are not negative."""
        largest = np.zeros(len(self.nodes))
        for block in self.blocks:
            np.maximum.at(largest, block.nodes.ravel(), np.repeat(by_cell[block.numbers], block.nodes.shape[1]))
        return largest

    def space(self, formulation: Formulation) -> Space:
        laws = np.array([region.elasticity.stiffness for region in self.case.section().regions])
        return Space(self.nodes, self.blocks, formulation, Fill(laws, self.final.regions, self.thickness or 1.0))


def _blocks(cells: list[tuple[str, Array]]) -> tuple[Block, ...]:
    blocks = []
    first = 0
    for kind, nodes in cells:
        if kind not in ELEMENTS:
            raise NoTwin(f"it has no element for cells of the kind {kind}")
        blocks.append(Block(kind, nodes, first))
        first += len(nodes)
    if len({block.element.order for block in blocks}) > 1:
        raise NoTwin("the mesh mixes linear and quadratic cells")
    return tuple(blocks)
