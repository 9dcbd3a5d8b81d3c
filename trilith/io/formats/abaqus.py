"""Abaqus's field output reports (.rpt), and the tables that it prints to its .dat file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trilith.io.formats.deck import integration_points
from trilith.io.formats.rows import MATERIAL_AXES, RULE, check_width, labels_of, numbers_of, rows_below
from trilith.io.listing import IdTable, Listing, Location
from trilith.io.options import ReadOptions
from trilith.io.source import Block, choose_step
from trilith.io.tables.dialect import is_summary
from trilith.io.tables.table import Column, column_of
from trilith.model.errors import InputError

_LABEL = re.compile(r"\b(Node|Element|Int(?:egration)?|Face|Sec(?:tion)?)\b(?: (?:Label|Pt|Point)\b)?(?!\.)")
_STATE = re.compile(r"\s*(Step|Frame):\s*(.*)")
_PART = re.compile(r"\s*Field Output reported at .*? for (?:part: (.*)|region: ([^.]*))")
_PRINTED_HEADER = re.compile(r"\s*((?:(?:ELEMENT|NODE|PT|ND|SEC)\s+)+)FOOT-\s+(\S.*)")
_PRINTED_LABELS = {"ELEMENT": "Element", "NODE": "Node", "ND": "Node", "PT": "Int", "SEC": "Sec"}
_ADVICE = "give the input file (.inp) too, or request COORD as output and report it at the same position"


@dataclass(frozen=True, eq=False)
class _Table:
    """``labels`` holds each row's numbers of "Node", "Element" or "Int" (its integration point)."""

    frame: str
    part: str
    labels: dict[str, np.ndarray]
    columns: list[Column]
    lines: np.ndarray

    @property
    def coordinates(self) -> list[Column]:
        return [column for column in self.columns if re.match(r"(?:COORD\.)?COORD?\d", column.name)]

    def keys(self, kinds: Sequence[str]) -> Iterator[tuple]:
        return zip(*(self.labels[kind].tolist() for kind in kinds), strict=True)


def is_report(lines: Sequence[str]) -> bool:
    return any("@Loc" in line for line in lines[:200]) and any(RULE.fullmatch(line) for line in lines[:200])


def is_printed(lines: Sequence[str]) -> bool:
    is_long_log = any("Abaqus" in line for line in lines[:20])
    return any("THE FOLLOWING TABLE IS PRINTED" in line for line in (lines if is_long_log else lines[:200]))


def report_listing(lines: Sequence[str], options: ReadOptions) -> Listing:
    return _listing("Abaqus report", list(_reported(lines)), [], options)


def printed_listing(lines: Sequence[str], options: ReadOptions) -> Listing:
    footnotes: set[str] = set()
    tables = list(_printed(lines, footnotes))
    if "TR" in footnotes:
        raise InputError("some displacements are in the axes of a *TRANSFORM; print them with GLOBAL=YES")
    notes = [MATERIAL_AXES] if "OR" in footnotes and not options.material_axes else []
    return _listing("Abaqus listing", tables, notes, options)


def _listing(format: str, tables: list[_Table], notes: list[str], options: ReadOptions) -> Listing:
    results = [table for table in tables if len(table.coordinates) < len(table.columns)]
    if not results:
        raise InputError("the file holds no rows of results")
    frames = list(dict.fromkeys(table.frame for table in results))
    index, step_notes = choose_step(frames, options.step)
    chosen = [table for table in results if table.frame == frames[index]]
    wanted = [t for t in chosen if options.columns or any(re.match(r"S\.|U\.|[SU]P?\d", c.name) for c in t.columns)]
    by_id = [_by_id(table, tables) for table in wanted or chosen]
    return Listing(format, by_id, notes=[*notes, *step_notes], step=frames[index], advice=_ADVICE)


def _by_id(table: _Table, tables: list[_Table]) -> IdTable:
    labels = table.labels
    places = _positions(table, tables)
    block = Block([*places, *table.columns], "line", table.lines)
    if "Node" not in labels and "Element" not in labels:
        raise InputError(f"line {table.lines[0]}: the table names no node or element")
    at: Location
    if "Node" in labels:
        at, within = ("cell node", labels["Node"]) if "Element" in labels else ("node", None)
    else:
        at, within = ("gauss", labels["Int"] - 1) if "Int" in labels else ("cell", None)
    ids = labels["Element" if "Element" in labels else "Node"]
    return IdTable(block, at, ids, within, integration_points, bool(places or table.coordinates), table.part)


def _reported(lines: Sequence[str]) -> Iterator[_Table]:
    state = {}
    part = ""
    for i, line in enumerate(lines):
        if found := _STATE.match(line):
            state[found[1]] = " ".join(found[2].split())
        elif found := _PART.match(line):
            part = (found[1] or found[2]).strip()
        elif RULE.fullmatch(line):
            above = [text for text in lines[max(0, i - 4) : i] if text.strip()][-2:]
            if len(above) == 2 and "@Loc" in above[1]:
                rows = rows_below(lines, i, lambda text: is_summary([text]) or text.startswith(("*", "Field Output")))
                if rows:
                    cells = {row: lines[row].split() for row in rows}
                    yield _table(cells, *_header(*above), ", ".join(state.values()), part)


def _printed(lines: Sequence[str], footnotes: set[str]) -> Iterator[_Table]:
    """The tables of a .dat file. The letters that stand between a row's labels and its values join ``footnotes``."""
    step = increment = "1"
    for i, line in enumerate(lines):
        if found := re.search(r"S T E P\s+(\d+)|STEP\s+(\d+)\s+INCREMENT", line):
            step = found[1] or found[2]
        elif found := re.search(r"INCREMENT\s+(\d+) SUMMARY", line):
            increment = found[1]
        elif header := _PRINTED_HEADER.fullmatch(line):
            kinds = [_PRINTED_LABELS[word] for word in header[1].split()]
            cells = {}
            for row in rows_below(lines, i + 1, lambda text: re.match(r"\s*(?:[A-Z][A-Za-z ]{2}|OR:|TR:|1\s*$)", text)):
                own = lines[row].split()
                if own[len(kinds) : len(kinds) + 1] in (["OR"], ["TR"]):
                    footnotes.add(own.pop(len(kinds)))
                # A line with a lone 1 begins a new page.
                if own == ["1"]:
                    break
                cells[row] = own
            if cells:
                yield _table(cells, kinds, header[2].split(), f"step {step}, increment {increment}", "")


def _header(upper: str, lower: str) -> tuple[list[str], list[str]]:
    """The kinds of label, and the names of the values. A name may hold spaces, and ends where its "@Loc" does."""
    kinds = [found[1][:3] if found[1].startswith("Int") else found[1] for found in _LABEL.finditer(upper)]
    rest = _LABEL.sub(lambda found: " " * len(found[0]), upper)
    ends = [found.end() for found in re.finditer(r"@Loc \d+", lower)]
    if len(rest.split()) == len(ends):
        return kinds, rest.split()
    return kinds, [rest[start:end].strip() for start, end in pairwise([0, *ends])]


def _table(rows: dict[int, list[str]], kinds: list[str], names: list[str], frame: str, part: str) -> _Table:
    places = list(rows)
    cells = list(zip(*(check_width(row, len(kinds) + len(names), i) for i, row in rows.items()), strict=True))
    labels = {kind: labels_of(column, places) for kind, column in zip(kinds, cells, strict=False) if kind != "Face"}
    values = [[cell.replace("NoValue", "nan") for cell in column] for column in cells[len(kinds) :]]
    columns = [column_of(name, numbers_of(column, name, places)) for name, column in zip(names, values, strict=True)]
    return _Table(frame, part, labels, columns, np.array(places) + 1)


def _positions(table: _Table, tables: list[_Table]) -> list[Column]:
    """Coordinates from other tables of the same part, if it has none and they cover it; those of its frame win."""
    if table.coordinates:
        return []
    kinds = ["Node"] if "Node" in table.labels else list(table.labels)
    known: dict[tuple, list[float]] = {}
    for other in sorted(tables, key=lambda other: other.frame == table.frame):
        alike = "Node" in other.labels if kinds == ["Node"] else list(other.labels) == kinds
        if other.coordinates and other.part == table.part and alike:
            names = [column.name for column in other.coordinates]
            rows = np.column_stack([column.numbers for column in other.coordinates]).tolist()
            known.update(zip(other.keys(kinds), rows, strict=True))
    points = [known.get(key) for key in table.keys(kinds)]
    if None in points or not points:
        return []
    return [column_of(name, values) for name, values in zip(names, np.array(points).T, strict=True)]
