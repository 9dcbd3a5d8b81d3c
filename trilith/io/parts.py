"""Which blocks of a file hold results, which of their columns are read, and which are left."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trilith.io.names import array_kind, recognise
from trilith.io.options import ARRAYS, COORDINATES, ReadOptions
from trilith.io.selection import (
    Pick,
    find_column,
    heeded,
    in_section,
    is_implied,
    named_columns,
    pick_columns,
    quantity_of,
    whole_arrays,
)
from trilith.io.source import Block, Source
from trilith.io.tables.cells import is_number
from trilith.io.tables.table import Column, not_a_number
from trilith.model.errors import InputError
from trilith.model.limits import COORDINATE
from trilith.model.tensors import Mask


@dataclass(frozen=True, eq=False)
class Part:
    """A block with the column for each of our names. ``blank`` are recognised columns that hold nothing."""

    block: Block
    picks: dict[str, Pick]
    blank: tuple[Column, ...] = ()

    @property
    def results(self) -> dict[str, Pick]:
        """The picks other than coordinates."""
        return {ours: pick for ours, pick in self.picks.items() if ours not in COORDINATES}

    @property
    def masked(self) -> Mask:
        if self.block.masked is not None:
            return self.block.masked
        valid = next((column for column in self.block.columns if column.name.lower() == "vtkvalidpointmask"), None)
        return np.zeros(len(self.block.ids), dtype=bool) if valid is None else valid.numbers == 0

    @property
    def held(self) -> Mask:
        """The rows that are read: all, but for the places of a sparse block at which the file stores no result."""
        if not self.block.sparse:
            return np.ones(len(self.block.ids), dtype=bool)
        return np.any([~pick.column.empty for pick in self.results.values()], axis=0)

    def rows(self, which: Mask) -> "Part":
        if which.all():
            return self
        block = self.block.rows(which)
        moved = {id(old): new for old, new in zip(self.block.columns, block.columns, strict=True)}
        return Part(block, {ours: replace(p, column=moved[id(p.column)]) for ours, p in self.picks.items()}, self.blank)

    def broken(self, names: Sequence[str]) -> Mask:
        """The rows that have lost a number of ``names``, which are of one quantity.

        A gap is a lost number, unless the table keeps stress and displacement in rows of their own.
        """
        nowhere = np.zeros(len(self.block.ids), dtype=bool)
        lacking = nowhere
        filled = {"stress": nowhere, "displacement": nowhere}
        for ours, pick in self.results.items():
            filled[quantity_of(ours)] = filled[quantity_of(ours)] | ~pick.column.empty
            if ours in names:
                lacking = lacking | ~np.isfinite(pick.column.numbers)
        own = filled[quantity_of(names[0])]
        if self.block.sparse:
            lacking = lacking & own
        elif not (filled["stress"] & filled["displacement"]).any():
            lacking = lacking & (own | ~(filled["stress"] | filled["displacement"]))
        return lacking & ~self.masked


def find_parts(source: Source, options: ReadOptions, plane: str) -> list[Part]:
    """A part for each block that has rows. At least one of them holds results."""
    parts: list[Part] = []
    for block in (block for block in source.blocks if len(block.ids)):
        picks = pick_columns(block, options, plane)
        if source.alternatives:
            had = {ours for earlier in parts for ours in earlier.results}
            asked = [ours for ours in options.columns if quantity_of(ours) != "points"]
            elsewhere = {quantity_of(ours) for ours in asked if not _holds(block, ours, options)}
            picks = {ours: p for ours, p in picks.items() if ours not in had and quantity_of(ours) not in elsewhere}
        blank = {
            ours: pick.column for ours, pick in picks.items() if ours not in COORDINATES and pick.column.empty.all()
        }
        parts.append(Part(block, {ours: p for ours, p in picks.items() if ours not in blank}, tuple(blank.values())))
    read = {ours for part in parts for ours in part.results}
    implied = {ours for ours in read if is_implied(ours, read) and ours not in options.columns}
    parts = [replace(part, picks={ours: p for ours, p in part.picks.items() if ours not in implied}) for part in parts]
    if not read:
        raise InputError(
            f"no stress or displacement was found among {_listed(source.blocks)}; "
            "name the columns with --column, as in --column sxx=NAME or --column stress=ARRAY"
        )
    for part in parts:
        if part.results:
            _check(part, plane)
    return parts


def _holds(block: Block, ours: str, options: ReadOptions) -> bool:
    """Whether what the user asked for by name is in this block."""
    theirs = options.columns[ours].removeprefix("-")
    return ours in ARRAYS or theirs.lower() == "none" or find_column(block.columns, theirs) is not None


def _listed(blocks: Sequence[Block]) -> str:
    headers = list(dict.fromkeys(repr(column.header[:40]) for block in blocks for column in block.columns))
    return ", ".join(headers[:20]) + (", ..." if len(headers) > 20 else "") if headers else "its contents"


def _check(part: Part, plane: str) -> None:
    block = part.block
    for ours, theirs in zip(COORDINATES, plane, strict=True):
        if ours not in part.picks:
            raise InputError(
                f"no {theirs} coordinate was found among {_listed([block])}; name it with --column {ours}=NAME"
            )
    for ours, pick in part.picks.items():
        column = pick.column
        if is_number(column.header):
            raise InputError(f"the header of {ours} is the number {column.header}; is the first row of data damaged?")
        for row, cell in column.text.items():
            raise InputError(f"{block.place(row)}: {not_a_number(cell, column.header)}")
        if ours in COORDINATES and not (sound := (np.abs(column.numbers) <= COORDINATE) | part.masked).all():
            row = int(sound.argmin())
            found = "empty" if column.empty[row] else f"{column.numbers[row]:g}"
            raise InputError(f"{block.place(row)}: the coordinate '{column.header}' is {found}")


def unused(part: Part, ignore: Sequence[str] = ()) -> Iterator[tuple[str, list[Column]]]:
    """The columns that were not read and are not places, each array as one."""
    taken = {id(pick.column) for pick in part.picks.values()} | set(map(id, part.blank))
    columns = heeded(part.block.columns, ignore)
    taken |= {id(match.column) for match in recognise(columns) if quantity_of(match.role) == "points"}
    for name, members in whole_arrays(columns):
        left = [column for column in members if id(column) not in taken]
        is_array = len(members) > 1 or name.endswith("_Magnitude")
        if is_array and (array_kind(name.removesuffix("_Magnitude")) or ("",))[0] == "points":
            continue
        if len(left) == len(members) > 1:
            yield name, members
        else:
            yield from ((column.name, [column]) for column in left)


def unread(part: Part, read: set[str], options: ReadOptions, plane: str) -> Iterator[tuple[str, list[Column]]]:
    """The unused numbers, but for those that the options leave out and those that repeat a component in ``read``."""
    named = [match for ours, theirs in options.columns.items() for match in named_columns(part.block, ours, theirs)]
    settled = {id(match.column) for match in named}
    for match in recognise(part.block.columns):
        ours = in_section(match, plane)[0]
        if ours in read or is_implied(ours, read) or {ours, quantity_of(ours)} & set(options.columns):
            settled.add(id(match.column))
    for name, members in unused(part, options.ignore):
        if any(id(c) not in settled and not c.is_text and np.isfinite(c.numbers).any() for c in members):
            yield name, members
