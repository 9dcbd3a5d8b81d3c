"""A case: one description of a problem, which every method solves."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from trilith.model import limits
from trilith.model.advisories import advisories
from trilith.model.building import Builder
from trilith.model.consistency import check_sections, check_tables
from trilith.model.errors import InputError
from trilith.model.ground import Domain, InSitu
from trilith.model.instruments import Gauge, Probe
from trilith.model.layout import Layout
from trilith.model.loads import Load
from trilith.model.materials import Material
from trilith.model.openings import Opening, OpeningNames
from trilith.model.regions import Region
from trilith.model.rigid import left_free, rigid_motions
from trilith.model.schema import WORD, Point, Table, Whole
from trilith.model.section import Section
from trilith.model.staging import Step
from trilith.model.strength import Strength
from trilith.model.supports import Support
from trilith.model.tensors import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = 1
# Without one of the user's, the datum lies this many frame sizes below the loads and openings: well clear of them.
_DATUM_DEPTH = 16


class Results(Table):
    """What displacements are measured from.

    Parameters
    ----------
    since_stage : int, default 0
        Displacements and gauges count from the end of this stage.
    datum : (x, y), optional
        The point, in m, at which displacement is taken to be zero.
    """

    since_stage: Annotated[Whole, Field(ge=0)] = 0
    datum: Point | None = None


class Case(Table):
    """One problem: the ground, its stress, and what is dug, lined, held and loaded.

    A case is frozen and checked when it is made; ``replace(...)`` gives a changed copy. Quantities may be numbers in
    m, MPa and degrees, strings with units, or pint quantities. In a file the lists are named in the singular, as
    ``[[load]]`` and ``[[opening]]``.

    Parameters
    ----------
    material : Isotropic, TransverselyIsotropic, Orthotropic, Jointed or Compliance
        The rock wherever no region covers it.
    domain : FullPlane, HalfPlane, Box or Body
    plane : {"strain", "stress"}, default "strain"
    in_situ : InSitu, optional
    regions : sequence of Region, optional
    supports : sequence of Support, optional
    loads : sequence of StripLoad, LineLoad, EdgeLoad, RemoteLoad or WeightLoad, optional
    openings : sequence of Circle, Ellipse, Arch, Rectangle or Polygon, optional
    probes : sequence of Probe, optional
        Where results are read. Without any, walls and lines clear of corners are chosen.
    gauges : sequence of Gauge, optional
    results : Results, optional
    strength : criterion, optional
        The strength of the rock, such as `HoekBrown`.
    title : str, optional

    Raises
    ------
    InputError
        If it cannot be solved as written. The message names the key and the cause.
    """

    title: str = ""
    format: Whole = FORMAT
    plane: Annotated[Literal["strain", "stress"], WORD] = "strain"
    material: Material
    domain: Domain
    in_situ: InSitu = Field(default_factory=lambda: InSitu())
    regions: Annotated[tuple[Region, ...], Field(alias="region", max_length=limits.REGIONS)] = ()
    supports: Annotated[tuple[Support, ...], Field(alias="support", max_length=limits.SUPPORTS)] = ()
    loads: Annotated[tuple[Load, ...], Field(alias="load", max_length=limits.LOADS)] = ()
    openings: Annotated[tuple[Opening, ...], Field(alias="opening", max_length=limits.OPENINGS)] = ()
    probes: Annotated[tuple[Probe, ...], Field(alias="probe")] = ()
    gauges: Annotated[tuple[Gauge, ...], Field(alias="gauge", max_length=limits.GAUGES)] = ()
    results: Results = Field(default_factory=lambda: Results())
    strength: Strength | None = None

    @field_validator("format")
    @classmethod
    def _check_format(cls, version: int) -> int:
        if version != FORMAT:
            raise InputError(f"this Trilith reads format {FORMAT}, not {version}; a newer release may read it")
        return version

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_tables(self)
        check_sections(self)
        return self

    @property
    def last_stage(self) -> int:
        return max([1, *(load.stage for load in self.loads), *(opening.stage for opening in self.openings)])

    def opening_index(self, reference: int | str, key: str = "opening") -> int:
        """The place in ``openings`` of an opening given by its name, or by its number counted from 1."""
        return OpeningNames(self.openings).index(reference, key)

    @property
    def layout(self) -> Layout:
        return layout_of(self.domain, self.regions, self.openings, self.loads, self.supports)

    @property
    def _sections(self) -> Builder:
        return _builder(self.layout, self.material, self.in_situ, self.plane)

    def materials(self) -> list[tuple[str, Material]]:
        """The key and the material of each region of a section: the rock, the regions, and then the linings."""
        return self._sections.materials

    def with_materials(self, changed: Mapping[str, Material]) -> "Case":
        """A copy with other materials.

        Parameters
        ----------
        changed : mapping of str to material
            By the keys of ``materials()``, such as ``"material"`` or ``"region[1].material"``.

        Returns
        -------
        Case
        """
        regions = [
            region.replace(material=changed.get(f"region[{i + 1}].material", region.material))
            for i, region in enumerate(self.regions)
        ]
        openings = list(self.openings)
        for i, lining in self.layout.schedule.linings:
            material = changed.get(f"opening[{i + 1}].lining.material", lining.material)
            openings[i] = openings[i].replace(lining=lining.replace(material=material))
        return self.replace(material=changed.get("material", self.material), regions=regions, openings=openings)

    def step(self, stage: int | None = None) -> Step:
        """The step that ends a stage; by default the last."""
        return self.layout.schedule.end_of(self.last_stage if stage is None else stage)

    def steps(self) -> list[Step]:
        """Every step that the results need, in the order that they must be solved."""
        final = self.step()
        return sorted({final, self.step(self.results.since_stage), *self.layout.schedule.before(final)})

    def section(self, stage: int | Step | None = None) -> Section:
        """The boundary value problem at the end of a stage, by default the last, or at some step."""
        return self._sections.section(stage if isinstance(stage, Step) else self.step(stage))

    def sections(self) -> list[Section]:
        """The section of each of ``steps()``."""
        return [self.section(step) for step in self.steps()]

    @property
    def is_loaded(self) -> bool:
        """Whether any load, support or opening induces stress."""
        return any(section.is_loaded or section.remote_strain.any() for section in self.sections())

    @property
    def has_strength(self) -> bool:
        return self.strength is not None or any(region.strength is not None for region in self.regions)

    def without_strength(self) -> "Case":
        """The same problem, whose solving does not check the strength."""
        regions = tuple(region.model_copy(update={"strength": None}) for region in self.regions)
        return self.model_copy(update={"strength": None, "regions": regions})

    def regions_at(self, points: ArrayLike, slack: ArrayLike = 0.0) -> Array:
        """The region at each point, and the one across a contact that is near it.

        Parameters
        ----------
        points : array_like, shape (n, 2)
            In m.
        slack : float or array_like of shape (n,)
            How near, in m, a contact must be.

        Returns
        -------
        ndarray of int, shape (n, 2)
            Places in ``materials()``. The two are the same where no contact is that near, and -1 outside the rock.
        """
        section = self.section()
        reach = np.maximum(np.divide(slack, section.frame.size), section.tolerance)
        local, in_rock = section.locate(section.frame.inward(points).reshape(-1, 2), reach)
        found = np.full((len(local), 2), -1)
        found[in_rock] = section.region_at(local[in_rock])[:, None]
        if len(section.regions) > 1 and in_rock.any():
            rows = np.flatnonzero(in_rock)
            reach = np.broadcast_to(reach, len(local))[in_rock]
            nearest, sides = section.onto_contacts(local[rows], reach)
            near = nearest.distance <= reach
            left, right = sides[near].T
            found[rows[near], 1] = np.where(found[rows[near], 0] == left, right, left)
        return found

    def initial_stress(self, points: ArrayLike, regions: ArrayLike | None = None) -> Array:
        """The in-situ stress. A lining has none.

        Parameters
        ----------
        points : array_like, shape (n, 2)
            In m.
        regions : array_like of int, shape (n,), optional
            Whose stress is wanted at each point, which matters on a contact; see ``regions_at``.

        Returns
        -------
        ndarray, shape (n, 6)
            sxx, syy, szz, syz, sxz and sxy in MPa, with tension positive.
        """
        section = self.section()
        local = section.frame.inward(points).reshape(-1, 2)
        if regions is None:
            regions = section.region_at(np.nan_to_num(local, posinf=0.0, neginf=0.0))
        return section.in_situ_stress(local, np.asarray(regions))

    @property
    def has_free_translation(self) -> bool:
        """Whether a net force on unbounded ground leaves displacement undefined up to a translation."""
        return not self.layout.bounded and any(section.has_net_force for section in self.sections())

    @property
    def free_motions(self) -> Array:
        """The rigid motions (k, 4) that nothing in the problem fixes, which a comparison must allow for.

        Each is a translation along x, y and z and a rotation about the origin of the section's frame, in that frame.
        """
        if self.has_free_translation:
            return np.eye(4)[:3]
        section = self.section()
        holds = [hold.direction @ rigid_motions(np.array(hold.point)) for hold in section.point_supports]
        return left_free(np.reshape(holds, (-1, 4)), section.rigid_modes)

    @property
    def datum(self) -> tuple[float, float] | None:
        """The point that displacement is measured from, in m, or None if it is absolute.

        Unless one is given, a case with a free translation has it far below the middle of its loads and openings.
        """
        if self.results.datum is not None or not self.has_free_translation:
            return self.results.datum
        frame = self.layout.frame
        return frame.origin[0], frame.origin[1] - _DATUM_DEPTH * frame.size

    def warnings(self) -> list[str]:
        """What is allowed in this case but probably not meant, each as a sentence that names its key."""
        return list(advisories(self))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Sketch the case, with its dimensions, bedding, regions, supports, loads and in-situ stress.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from trilith.reports import api

        return api.plot_case(self, ax)

    def as_table(self) -> dict[str, Any]:
        """The case as the tables of its file, in working units."""
        table = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        # Stored results know a case by this table, so it must not change for a case that uses none of these keys.
        unused = {"plane": "strain", "region": [], "support": []}
        return {key: value for key, value in table.items() if key not in unused or value != unused[key]}


# Cases that differ only in their rock share their geometry.
layout_of = lru_cache(maxsize=64)(Layout)
_builder = lru_cache(maxsize=64)(Builder)
