"""Joining values to their places by ID, within one file or across several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trilith.io.centroids import dimension
from trilith.io.elements import places_in
from trilith.io.grid import Grid, GridCells, positions_of, rows_of
from trilith.io.listing import LARGEST_ID, IdTable, Instance, Listing
from trilith.io.names import recognise
from trilith.io.source import Block, Source, kept_data, place_columns
from trilith.io.tables.table import Column
from trilith.model.errors import InputError
from trilith.model.tensors import Array

# Each instance counts its own IDs, so within a model they are set this far apart.
_INSTANCE = 10 * LARGEST_ID
# A table's own coordinates may differ from the mesh's by this share of its width, as deformed ones do.
_SAME_MODEL = 0.01
_PLANE = {3: "line", 4: "quad", 6: "triangle6", 8: "quad8"}
_SOLID = {4: "tetra", 8: "hexahedron", 10: "tetra10", 20: "hexahedron20"}


class _Model:
    """The instances of some files as one grid, whose IDs say which instance they count in."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        self.names = list(dict.fromkeys(instance.name.casefold() for instance in instances))
        self.unit = next((instance.unit for instance in instances if instance.unit), None)
        offsets = [self.names.index(instance.name.casefold()) * _INSTANCE for instance in instances]
        node_ids = np.concatenate([i.node_ids + offset for i, offset in zip(instances, offsets, strict=True)])
        points = np.concatenate([instance.points for instance in instances])
        cells = [
            _typed(
                block._replace(nodes=rows_of(block.nodes + offset, node_ids, "node"), ids=block.ids + offset), points
            )
            for instance, offset in zip(instances, offsets, strict=True)
            for block in instance.cells
        ]
        self.grid = Grid.of(points, node_ids, cells)
        self.every_cell = np.concatenate([np.zeros(0, dtype=np.int64), *(block.ids for block in cells)])

    def keys(self, ids: Array, part: str, known: Array, kind: str) -> Array:
        """The model's IDs for those of a table. All must be ``known``."""
        if len(self.names) > 1 and part.casefold() in self.names:
            offset = self.names.index(part.casefold()) * _INSTANCE
            known = known[(known >= offset) & (known < offset + _INSTANCE)]
        elif len(self.names) > 1:
            distinct, counts = np.unique(np.unique(known) % _INSTANCE, return_counts=True)
            if np.isin(ids, distinct[counts > 1]).any():
                raise InputError(
                    f"several instances ({', '.join(filter(None, self.names))}) use the same {kind} numbers, and the "
                    "results do not say which is meant; write a report (.rpt), or an input file without parts"
                )
        return known[rows_of(ids, known % _INSTANCE, kind)]

    def plain_grid(self) -> Grid:
        """With the IDs that the files gave."""
        blocks = tuple(block._replace(ids=block.ids % _INSTANCE) for block in self.grid.blocks)
        return Grid(self.grid.points, self.grid.node_ids % _INSTANCE, blocks)


def _typed(cells: GridCells, points: Array) -> GridCells:
    """Where a listing does not name a cell's shape, its count of nodes tells, and whether they lie in one plane."""
    if cells.type:
        return cells
    is_flat = not np.ptp(points[cells.nodes], axis=1).min(axis=1).any()
    return cells._replace(type=(_PLANE if is_flat else _SOLID).get(cells.nodes.shape[1], "line"))


def join(values: Sequence[Listing], others: Sequence[Listing], data: str | None) -> Source:
    """The tables of ``values``, placed by what those files and the ``others`` know."""
    listings = [*others, *values]
    if len(steps := {listing.step for listing in values if listing.step}) > 1:
        raise InputError(f"the files are of different steps ({'; '.join(sorted(steps))}); list them at the same one")
    instances = [instance for listing in listings for instance in listing.instances]
    model = _Model(instances) if any(len(instance.node_ids) for instance in instances) else None
    places = [table for listing in listings for table in listing.places]
    placed = [_placed(table, model, places, listing.advice) for listing in values for table in listing.tables]
    blocks = kept_data(_side_by_side(_end_to_end([block for block in placed if len(block.ids)])), data)
    notes = [note for listing in listings for note in listing.notes]
    if model is not None:
        notes = [f"The mesh has {len(model.grid.points):,} nodes and {len(model.grid.cell_ids):,} cells.", *notes]
    if others:
        notes.append("The values were joined to their places by ID.")
    zones = sum(len(block.ids) for block in blocks if block.kind == "zone")
    return Source(
        values[0].format,
        blocks,
        list(dict.fromkeys(notes)),
        alternatives=all(listing.alternatives for listing in values),
        grid=None if model is None else model.plain_grid(),
        cell_count=zones or None,
        paths=[path for listing in listings for path in listing.paths],
    )


def _placed(table: IdTable, model: _Model | None, places: Sequence[IdTable], advice: str) -> Block:
    on_cells = table.at in ("cell", "gauss")
    if model is not None and (model.grid.blocks or not on_cells):
        return _on_grid(table, model)
    if table.placed:
        return table.block
    known = [other for other in places if other.at == table.at or "any" in (other.at, table.at)]
    if not known or table.at == "gauss":
        raise InputError(f"{table.block.place(0)}: there are no coordinates for these values; {advice}")
    every = _end_to_end([other.block for other in known])[0]
    ids = np.concatenate([other.ids for other in known])[: len(every.ids)]
    found = every.rows(rows_of(table.ids, ids, "ID" if table.at == "any" else table.at))
    masked = found.masked if table.block.masked is None else table.block.masked
    return replace(table.block, columns=[*table.block.columns, *found.columns], masked=masked)


def _on_grid(table: IdTable, model: _Model) -> Block:
    grid = model.grid
    block = table.block
    if table.dimension is not None and table.dimension < grid.dimension:
        return block.rows(np.zeros(0, dtype=int))
    within = table.within
    if table.at in ("cell", "gauss", "cell node") and grid.blocks:
        cells, is_rock = positions_of(model.keys(table.ids, table.part, model.every_cell, "element"), grid.cell_ids)
        block = replace(block, cells=cells).rows(is_rock)
        within = None if within is None else within[is_rock]
    if table.at in ("cell", "gauss"):
        assert block.cells is not None
        points = grid.centroids[block.cells] if within is None else _gauss_places(table, grid, block.cells, within)
        block = replace(block, gauss=within)
    else:
        nodes = grid.node_rows(model.keys(table.ids if within is None else within, table.part, grid.node_ids, "node"))
        block = replace(block, nodes=nodes)
        points = grid.points[nodes]
    own = {match.role: match.column for match in recognise(block.columns) if match.role in ("x", "y", "z")}
    for axis, column in own.items():
        apart = np.abs(column.numbers - points[:, "xyz".index(axis)]) > _SAME_MODEL * np.ptp(grid.points, axis=0).max()
        # CalculiX gives plane elements a thickness, across which their points stand off the mesh.
        if apart.any() and np.ptp(grid.points[:, "xyz".index(axis)]):
            raise InputError(f"{block.place(int(apart.argmax()))} is elsewhere in the mesh; is that of another model?")
    columns = [column for column in block.columns if column not in own.values()]
    return replace(block, columns=[*columns, *place_columns(points, model.unit)])


def _gauss_places(table: IdTable, grid: Grid, cells: Array, numbers: Array) -> Array:
    assert table.rule is not None
    if numbers.min(initial=0) < 0:
        raise InputError("the Gauss points of an element are numbered from 1")
    points = np.empty((len(cells), 3))
    for block, start in zip(grid.blocks, grid.starts, strict=False):
        own = (cells >= start) & (cells < start + len(block.ids))
        if own.any():
            natural = table.rule(block, int(numbers[own].max()) + 1)[:, : dimension(block.type)]
            points[own] = places_in(block, grid.points, cells[own] - start, natural[numbers[own]])
    return points


def _location(block: Block) -> tuple:
    return block.kind, block.nodes is None, block.cells is None, block.gauss is None


def _end_to_end(blocks: Sequence[Block]) -> list[Block]:
    """Blocks with the same columns as one, as are the pages of a table, or its parts for each type of element."""
    groups: dict[tuple, list[Block]] = {}
    for block in blocks:
        key = (_location(block), block.masked is None, *((c.header, c.alias) for c in block.columns))
        groups.setdefault(key, []).append(block)
    joined = []
    for first, *rest in groups.values():
        names = [name for name in ("ids", "masked", "nodes", "cells", "gauss") if getattr(first, name) is not None]
        by_row = {name: np.concatenate([getattr(block, name) for block in (first, *rest)]) for name in names}
        columns = [_stacked(pieces) for pieces in zip(*(block.columns for block in (first, *rest)), strict=True)]
        joined.append(replace(first, columns=columns, **by_row) if rest else first)  # type: ignore[arg-type]
    return joined


def _stacked(pieces: Sequence[Column]) -> Column:
    starts = np.cumsum([0, *(len(piece.numbers) for piece in pieces)]).tolist()
    text = {start + row: cell for piece, start in zip(pieces, starts, strict=False) for row, cell in piece.text.items()}
    numbers, empty = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("numbers", "empty"))
    return replace(pieces[0], numbers=numbers, empty=empty, text=text)


def _side_by_side(blocks: Sequence[Block]) -> list[Block]:
    """Blocks with the same rows as one, such as stress and displacement at the same nodes."""
    joined: list[Block] = []
    for block in blocks:
        for i, other in enumerate(joined):
            if _have_same_rows(block, other):
                headers = {column.header: column for column in other.columns}
                new = [c for c in block.columns if c.header not in headers or not _are_equal(c, headers[c.header])]
                joined[i] = replace(other, columns=[*other.columns, *new])
                break
        else:
            joined.append(block)
    return joined


def _have_same_rows(one: Block, other: Block) -> bool:
    if _location(one) != _location(other) or (one.kind in ("line", "row") and one.nodes is one.cells is None):
        return False
    names = ("ids",) if one.nodes is one.cells is None else ("nodes", "cells", "gauss")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in (*names, "masked"))


def _are_equal(one: Column, other: Column) -> bool:
    return np.array_equal(one.numbers, other.numbers, equal_nan=True)
