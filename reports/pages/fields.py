"""The pictures of solved fields that the reports of ``run``, ``solve`` and the studies share."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trilith.core.field import Field
from trilith.core.framing import close_ups, features, is_body
from trilith.core.grid import Grid, make_grid, scale_weights
from trilith.core.values import Values, largest
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.reports.data import write_vtu
from trilith.reports.figures.bands import Bands, difference_bands, error_bands, fitted_bands
from trilith.reports.figures.charts import picture
from trilith.reports.figures.components import MAJOR, MINOR, MOVEMENT, Component, cartesian_components
from trilith.reports.figures.maps import MapRow, Sheet, draw_sheets
from trilith.reports.figures.movement import movement_figure
from trilith.reports.figures.panels import large_maps_abreast
from trilith.reports.figures.profiles import profile_figure
from trilith.reports.figures.sketch import feature_name
from trilith.reports.interactive import View, interactive_map
from trilith.reports.page import Block, Heading, Paragraph
from trilith.reports.pages.blocks import label
from trilith.reports.pages.structure import structure_blocks
from trilith.validation.cross import CrossValidation
from trilith.validation.probes import probe_tables

_MOST_PROFILES = 6
# Trajectories and movement can be read only in a close-up if all that they bend round is below this share of a map.
_LEAST_TRACED = 0.04
# A chart of more points than this is smaller as pixels than as lines.
_MOST_VECTOR_POINTS = 2000
# A component that varies by less than this share of its quantity is uniform, as far as the methods can tell.
_NOISE = 1e-4
_FIELDS = ("stress", "displacement")


class Sampled(NamedTuple):
    """Each method's values on one grid, the surest method first, and the weights that colour scales are fitted to."""

    grid: Grid
    weights: Array
    values: dict[str, Values]

    @property
    def surest(self) -> Values:
        return next(iter(self.values.values()))

    def bands(self, component: Component) -> Bands:
        """One scale for a component by every method."""
        scale = largest(self.surest.array(component.quantity)[self.weights > 0])
        fields = [component.of(values) for values in self.values.values()]
        return fitted_bands(fields, self.weights, _NOISE * scale * component.factor)

    def row(self, component: Component) -> MapRow:
        titles = map(label, self.values) if len(self.values) > 1 else [component.symbol]
        fields = dict(zip(titles, map(component.of, self.values.values()), strict=True))
        return MapRow(component.label, fields, bands=self.bands(component))


def surest_first(fields: Mapping[str, Field]) -> dict[str, Field]:
    return dict(sorted(fields.items(), key=lambda item: max(item[1].error_estimate.values())))


def sample_fields(case: Case, fields: Mapping[str, Field]) -> Sampled:
    grid = make_grid(case)
    values = {method: grid.sample(field) for method, field in surest_first(fields).items()}
    return Sampled(grid, scale_weights(case, grid), values)


def _sample_stress(field: Field, window: Array) -> Sampled:
    """What a close-up needs, which has no map of displacement."""
    grid = make_grid(field.case, window=window)
    stress = field.stress(grid.points, regions=grid.regions)
    values = Values(grid.points, stress, np.full((len(stress), 3), np.nan), {})
    return Sampled(grid, scale_weights(field.case, grid), {field.method: values})


def views(sampled: Sampled) -> Iterator[View]:
    """Every component by every method on one scale, and by each pair's difference on a scale of its own."""
    stresses, movements = (cartesian_components(sampled.surest, quantity) for quantity in _FIELDS)
    for component in (MAJOR, MINOR, MOVEMENT, *stresses, *movements):
        fields = {label(method): component.of(values) for method, values in sampled.values.items()}
        bands = sampled.bands(component)
        for source, values in fields.items():
            yield View(source, component, sampled.grid, values, bands)
        for first, second in combinations(fields, 2):
            gap = fields[first] - fields[second]
            yield View(f"{first} − {second}", component, sampled.grid, gap, difference_bands(gap, sampled.weights))


class _Place(NamedTuple):
    """The overview or a close-up: the ending of its files' names, words that say where it is, and its opening."""

    suffix: str
    where: str
    sampled: Sampled
    opening: int | None = None


def _is_crowded(case: Case, window: Array) -> bool:
    section = case.section()
    biggest = max(feature.size for feature in features(section)) * section.frame.size
    return not is_body(section) and bool(biggest < _LEAST_TRACED * np.ptp(window, axis=0).max())


def _movement_picture(field: Field, place: _Place) -> Block:
    caption = (
        f"The directions of the principal stresses in the plane{place.where}, thicker where the stress is greater; "
        "and the outline before and after it moves, with arrows of displacement."
    )
    if place.opening is not None:
        caption += " The mean movement of that opening's wall is taken off, to show its change of shape."
    figure = movement_figure(field, place.sampled.grid, place.sampled.surest.stress, place.opening)
    return picture(figure, "movement" + place.suffix, caption, "png")


def principal_rows(sampled: Sampled) -> list[MapRow]:
    return [
        MapRow(one.label, {f"{one.symbol}: {one.meaning}": one.of(sampled.surest)}, bands=sampled.bands(one))
        for one in (MAJOR, MINOR)
    ]


def _principal_sheet(place: _Place) -> Sheet:
    grid = place.sampled.grid
    rows = principal_rows(place.sampled)
    caption = f"The principal stresses{place.where}. Compression is negative, and any tension is red."
    return Sheet("principal" + place.suffix, caption, rows, abreast=large_maps_abreast(grid.window), grid=grid)


def method_sheets(sampled: Sampled, tolerance: float) -> list[Sheet]:
    """Each component that is not zero throughout, by each method on one scale, and then the differences."""
    alone = len(sampled.values) == 1
    sheets, differences = [], []
    for quantity in _FIELDS:
        rows = [sampled.row(component) for component in cartesian_components(sampled.surest, quantity)]
        caption = quantity.capitalize() + (", by component." if alone else " by each method, on one scale a component.")
        sheets.append(Sheet(quantity, caption, rows, abreast=2 if alone else 1))
        arrays = {label(method): values.array(quantity) for method, values in sampled.values.items()}
        scale = largest(sampled.surest.array(quantity)[sampled.weights > 0])
        if scale and not alone:
            gaps = {
                f"{first} − {second}": np.fmax.reduce(np.abs(arrays[first] - arrays[second]), axis=1) / scale
                for first, second in combinations(arrays, 2)
            }
            differences.append(
                MapRow(f"difference in {quantity}", gaps, bands=error_bands(tolerance, decades_within=5))
            )
    caption = (
        "The largest difference in any component, over the largest value in the rock. Blue is within the tolerance. "
        "The methods are refined, and the verdict is given, at the probes and gauges alone; right beside a singular "
        "point no numerical method converges."
    )
    return [*sheets, Sheet("differences", caption, differences, abreast=2 if len(sampled.values) == 2 else 1)]


class FieldPictures(NamedTuple):
    """Blocks on what the rock does, by the surest method; and the maps of every component by every method."""

    findings: list[Block]
    components: list[Block]


def field_pictures(
    case: Case, fields: Mapping[str, Field], sampled: Sampled, tolerance: float, interactive: bool = True
) -> FieldPictures:
    fields = surest_first(fields)
    method, surest = next(iter(fields.items()))
    places = [_Place("", "", sampled)]
    for number, (feature, window) in enumerate(close_ups(case), start=2):
        where = f" round {feature_name(case, feature)}"
        places.append(_Place(f"-{number}", where, _sample_stress(surest, window), feature.opening))
    principal = [_principal_sheet(place) for place in places]
    flows: dict[str, Block] = {}
    rest: list[Block] = []

    def meanwhile() -> None:
        crowded = len(places) > 1 and _is_crowded(case, sampled.grid.window)
        flows.update({place.suffix: _movement_picture(surest, place) for place in places[crowded:]})
        rest.extend(structure_blocks(case, fields))
        if interactive:
            rest.extend([Heading("Interactive map"), interactive_map(case, list(views(sampled)))])

    maps = draw_sheets(case, sampled.grid, principal + method_sheets(sampled, tolerance), meanwhile)
    findings: list[Block] = [Heading("Stress and movement")]
    if len(fields) > 1:
        findings.append(Paragraph(f"These are drawn from the method with the least error estimate: {label(method)}."))
    for place, drawn in zip(places, maps, strict=False):
        findings += filter(None, [drawn, flows.get(place.suffix)])
    return FieldPictures(findings + rest, [Heading("Fields"), *maps[len(principal) :]])


def _profiles(result: CrossValidation) -> list[Block]:
    tables = {method: probe_tables(result.traces, one.values, _MOST_PROFILES) for method, one in result.samples.items()}
    first = next(iter(result.samples.values())).values
    scales = {quantity: largest(first.array(quantity)) for quantity in _FIELDS}
    found: list[Block] = [Heading("Profiles")]
    for i, trace in enumerate(result.traces[:_MOST_PROFILES]):
        by_method = {method: table[trace.name] for method, table in tables.items()}
        figure = profile_figure(trace, by_method, result.tolerance, scales)
        caption = f"Probe '{trace.name}'. Beneath each chart, the relative difference of each pair of methods."
        kind = "svg" if len(trace.points) <= _MOST_VECTOR_POINTS else "png"
        found.append(picture(figure, f"probe-{i + 1}", caption, kind))
    if len(result.traces) > _MOST_PROFILES:
        found.append(Paragraph(f"The other {len(result.traces) - _MOST_PROFILES} probes are in probes.csv."))
    return found


def field_blocks(result: CrossValidation, folder: Path, interactive: bool = True) -> list[Block]:
    """All the pictures of a cross-validation. Each method's values on the maps' grid are written as VTU."""
    case = result.case
    sampled = sample_fields(case, result.fields)
    pictures = field_pictures(case, result.fields, sampled, result.tolerance, interactive)
    strength: list[Block] = []
    extra: dict[str, dict[str, Array]] = {}
    if result.strength:
        from trilith.reports.figures.strength_maps import point_data, strength_blocks

        strength = strength_blocks(case, result.strength, sampled.grid, sampled.values)
        extra = {method: point_data(case, values, sampled.grid.regions) for method, values in sampled.values.items()}
    for method, values in sampled.values.items():
        write_vtu(folder / f"{method}.vtu", values, sampled.grid.triangles, extra.get(method))
    return [*pictures.findings, *strength, *_profiles(result), *pictures.components]
