"""One step of a case on a mesh: which cells are there, what loads them and what holds them."""

from collections.abc import Sequence

import numpy as np

from trilith.fem_models.twin import NoTwin
from trilith.fem_models.twin.constraints import free_directions, free_motions, pseudo_inverse, summed
from trilith.fem_models.twin.cut import CutValues, Drive, find_cut
from trilith.fem_models.twin.faces import inner_place, rim_and_contacts
from trilith.fem_models.twin.loads import FaceLoads, Supports, traction_of
from trilith.fem_models.twin.placing import place_mesh, where
from trilith.fem_models.twin.points import Block
from trilith.fem_models.twin.space import ABSENT
from trilith.model.prestress import strained
from trilith.model.rigid import rigid_motions
from trilith.model.section import Section
from trilith.model.tensors import Array, Mask


class Stage:
    """``given`` (nodes, 3) is the file's displacement, and ``slack`` how far each node may be from its true place.

    ``free`` spans the directions that are not held, and ``motions`` are the rigid ones among them.
    """

    def __init__(
        self,
        section: Section,
        nodes: Array,
        blocks: Sequence[Block],
        given: Array,
        slack: Array,
        components: int,
        drive: Drive,
    ) -> None:
        self._nodes = nodes
        self._blocks = blocks
        self._given = given
        self._drive = drive
        placing = place_mesh(section, nodes, blocks, slack)
        self.regions = placing.regions
        self.rim, self.contacts = rim_and_contacts(blocks, self.regions)
        follows = placing.follows_an_edge(nodes, self.rim)
        if (place := inner_place(nodes, self.rim, ~follows)) is not None:
            raise NoTwin(f"the mesh has a wall or an unjoined seam at {where(section, place)}, where the case has rock")
        self.cut = find_cut(nodes, self.rim.some(~follows), given, drive)
        self.loads = FaceLoads(nodes, placing, self.rim.some(follows), self.contacts, self.cut.nodes)
        self._supports = Supports(nodes, placing, self.rim.some(follows))
        self.present = self.nodes_of(self.regions != ABSENT)
        self.free = free_directions([self._supports.hold, self.cut.hold], self.present, components)
        self.motions = free_motions(nodes, self.present, self.free)

        self._held = np.union1d(self._supports.hold.nodes, self.cut.hold.nodes)
        by_supports = summed([self._supports.hold], len(nodes))[self._held]
        by_either = by_supports + summed([self.cut.hold], len(nodes))[self._held]
        self._support_inverse = pseudo_inverse(by_supports)
        self._by_cut_alone = pseudo_inverse(by_either) @ by_either - self._support_inverse @ by_supports

    def nodes_of(self, cells: Mask) -> Mask:
        marked = np.zeros(len(self._nodes), dtype=bool)
        for block in self._blocks:
            marked[block.nodes[cells[block.numbers]]] = True
        return marked

    def own_values(self, section: Section) -> CutValues:
        """What the other solver had on the cut."""
        points = self.cut.points
        displacement = self._given
        traction = np.zeros((len(points.faces), 3))
        if self._drive == "stress":
            remote = section.regions[0].elasticity.stiffness @ section.remote_strain
            traction = traction_of(np.tile(remote, (len(traction), 1)), points.normals)
        elif self._drive == "strain":
            displacement = strained(self._nodes, section.remote_strain)
            motions = rigid_motions(self._nodes)
            on_cut = self.cut.nodes
            shift = (self._given - displacement)[on_cut].ravel()
            displacement = (
                displacement + motions @ np.linalg.lstsq(motions[on_cut].reshape(-1, 4), shift, rcond=None)[0]
            )
        return CutValues(displacement, traction)

    def imposed(self, section: Section, on_cut: CutValues) -> Array:
        """Displacement (nodes, 3) in the held directions. Where the case's support meets the cut, the support rules."""
        hold = self._supports.hold
        wanted = np.zeros((len(self._nodes), 3))
        np.add.at(wanted, hold.nodes, np.einsum("nij,nj->ni", hold.projectors, self._supports.displacement(section)))
        imposed = np.zeros_like(wanted)
        imposed[self._held] = np.einsum("nij,nj->ni", self._support_inverse, wanted[self._held])
        imposed[self._held] += np.einsum("nij,nj->ni", self._by_cut_alone, on_cut.displacement[self._held])
        return imposed
