"""What a designer reads at the edges of the rock: hoop stress, the forces in linings, and the supports' reactions."""

from collections.abc import Mapping, Sequence

import numpy as np

from trilith.core.field import Field
from trilith.core.values import largest
from trilith.model.case import Case
from trilith.model.tensors import Array
from trilith.reports.figures.charts import picture
from trilith.reports.figures.diagrams import hoop_figure, hoop_range_figure, lining_figure
from trilith.reports.figures.sketch import opening_name
from trilith.reports.page import Block, Heading, Table, number
from trilith.reports.pages.forces import lining_table, reaction_table
from trilith.reports.walls import Wall, extremes, hoop_stress, walls

# Up to this many walls are all drawn. Of more, only the few most stressed are, and more are listed.
_ALL_DRAWN = 8
_WORST_DRAWN = 3
_LISTED = 20
_MOST_LININGS = 4
_FACES = {"wall": "wall", "lining": "inner face of the lining", "rock": "rock behind the lining"}


def _hoop_table(case: Case, listed: Sequence[Wall], hoops: Sequence[Array], caption: str) -> Table:
    rows = []
    for wall, hoop in zip(listed, hoops, strict=True):
        rows.append([opening_name(case, wall.opening), _FACES[wall.face]])
        decimals = max(0, 2 - int(np.log10(wall.distance[-1])))
        for peak in extremes(wall, hoop):
            x, y = wall.points[peak].round(decimals + 1) + 0.0
            rows[-1] += [number(hoop[peak]), f"({x:.10g}, {y:.10g})"]
    header = ["opening", "face", "most compressive (MPa)", "at (m)", "least compressive (MPa)", "at (m)"]
    return Table(header, rows, caption)


def _hoop_blocks(case: Case, fields: Mapping[str, Field]) -> list[Block]:
    every = walls(case)
    if not every:
        return []
    hoops = hoop_stress(next(iter(fields.values())), every)
    found: list[Block] = [Heading("Hoop stress")]
    order = list(range(len(every)))
    caption = "The stress along each wall. Compression is blue and drawn into the rock, and tension is red."
    many = len(every) > _ALL_DRAWN
    if many:
        order.sort(key=lambda i: -largest(hoops[i][list(extremes(every[i], hoops[i]))]))
        found.append(picture(hoop_range_figure(every, hoops), "hoop-range", "The range of hoop stress on each wall."))
        caption = caption.replace("each wall", "the most stressed walls")
    corners = " Points beside a corner, where the stress has no limit, are left out."
    corners *= not all(wall.clear.all() for wall in every)
    drawn = [every[i] for i in order[: _WORST_DRAWN if many else None]]
    by_method = {method: hoop_stress(field, drawn) for method, field in fields.items()}
    found.append(picture(hoop_figure(case, drawn, by_method), "hoop", caption + corners, "png"))
    listed = order[:_LISTED]
    which = f" on the {len(listed)} most stressed walls" * (len(listed) < len(every))
    caption = f"The extremes of hoop stress{which}, among the points that were sampled.{corners}"
    return [*found, _hoop_table(case, [every[i] for i in listed], [hoops[i] for i in listed], caption)]


def _lining_blocks(fields: Mapping[str, Field]) -> list[Block]:
    forces = {method: field.lining_forces() for method, field in fields.items()}
    first = next(iter(forces.values()))
    if not first:
        return []
    found: list[Block] = [Heading("Linings")]
    for i, name in enumerate(sorted(first, key=lambda name: -largest(first[name]["thrust"]))[:_MOST_LININGS]):
        caption = (
            f"The forces in lining '{name}', on its centre line. Negative values are blue and drawn outwards, so a "
            "moment is drawn on the face that it puts in tension."
        )
        figure = lining_figure({method: linings[name] for method, linings in forces.items()})
        found.append(picture(figure, f"lining-{i + 1}", caption, "png"))
    return [*found, lining_table(forces)]


def structure_blocks(case: Case, fields: Mapping[str, Field]) -> list[Block]:
    """``fields`` is by method. The diagrams are drawn from the first, and the charts from all."""
    reactions = {method: field.reactions() for method, field in fields.items()}
    supports: list[Block] = [Heading("Reactions"), reaction_table(reactions)] if any(reactions.values()) else []
    return [*_hoop_blocks(case, fields), *_lining_blocks(fields), *supports]
