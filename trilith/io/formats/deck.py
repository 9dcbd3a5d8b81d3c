"""The mesh in an input file (.inp) of Abaqus or CalculiX, and where those programs put their integration points."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trilith.io.centroids import shape_of
from trilith.io.elements import REFERENCE_CORNERS, gauss_grid
from trilith.io.formats.rows import labels_of, number_rows, refuse_cut_row
from trilith.io.grid import GridCells
from trilith.io.listing import Instance, Listing
from trilith.io.options import ReadOptions
from trilith.io.tables.text import read_lines
from trilith.model.errors import InputError
from trilith.model.tensors import Array

_PLANE = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_SOLID = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge", 8: "hexahedron", 20: "hexahedron"}
# These make or move nodes and elements, so that the lines of the file are not the whole mesh.
_NOT_FOLLOWED = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_DEEPEST_INCLUDE = 8
_THIRDS = np.array([(1, 1), (4, 1), (1, 4)]) / 6
_TETRAHEDRON_4 = 0.1381966011250105 + np.vstack([np.zeros(3), np.eye(3)]) / np.sqrt(5)


def integration_points(cells: GridCells, count: int) -> Array:
    """The points (count, d) of an element in the order of Abaqus and CalculiX: the first coordinate runs fastest.

    CalculiX draws a plane element out into a solid, so that it has each point two or three times.
    """
    shape = shape_of(cells.type)
    is_modified = re.search(r"(?:6|10)M", cells.element)
    if shape in REFERENCE_CORNERS and not is_modified:
        if count == 1 or (count == 2 and shape in ("triangle", "wedge")):
            return np.tile(REFERENCE_CORNERS[shape].mean(axis=0), (count, 1))
        if shape in ("quad", "hexahedron") and count in ((4, 8, 9, 27) if shape == "quad" else (8, 27)):
            return gauss_grid(2 if count in (4, 8) else 3, 3)[:count]
        if (shape, count) in (("triangle", 3), ("triangle", 9), ("wedge", 9)):
            return np.c_[np.tile(_THIRDS, (3, 1)), np.repeat(gauss_grid(3, 1), 3)][:count]
        if (shape, count) == ("tetra", 4):
            return _TETRAHEDRON_4
    raise InputError(
        f"the places of {count} integration points of {cells.element or shape} are not known; "
        "print COORD with the stress and give that file alone, or report the stress at nodes"
    )


class _Card(NamedTuple):
    """A keyword with its parameters, and the cells and line numbers of its data. ``file`` is set if it is included."""

    keyword: str
    parameters: dict[str, str]
    rows: list[list[str]]
    places: list[int]
    line: int
    file: str


@dataclass
class _Part:
    node_ids: list[Array] = field(default_factory=list)
    points: list[Array] = field(default_factory=list)
    cells: list[GridCells] = field(default_factory=list)
    sets: dict[str, list[Array]] = field(default_factory=dict)
    sections: list[tuple[str, int]] = field(default_factory=list)

    def copy(self) -> "_Part":
        return _Part([*self.node_ids], [*self.points], [*self.cells], dict(self.sets), [*self.sections])

    def instance(self, name: str, placing: list[Array]) -> Instance:
        """The tag of an element is the number, from 1, of the material of its section."""
        points = _placed(np.concatenate([np.zeros((0, 3)), *self.points]), placing)
        cells = []
        for block in self.cells:
            tags = np.zeros(len(block.ids), dtype=int)
            for members, material in self.sections:
                tags[np.isin(block.ids, np.concatenate([[], *self.sets.get(members, [])]))] = material
            cells.append(block._replace(tags=tags if self.sections else None))
        return Instance(np.concatenate([np.zeros(0, dtype=np.int64), *self.node_ids]), points, cells, name)


def is_deck(lines: Sequence[str]) -> bool:
    return any(re.fullmatch(r"\*node\s*(?:,.*)?", line.strip(), re.IGNORECASE) for line in lines[:200])


def deck_listing(path: Path, options: ReadOptions) -> Listing:
    included: list[Path] = []
    parts: dict[str, _Part] = {}
    materials: dict[str, int] = {}
    instances: list[Instance] = []
    part = model = _Part()
    name = ""
    placing = []
    for card in _cards(path, options.encoding, included):
        given = card.parameters
        try:
            if card.keyword == "PART":
                part = parts.setdefault(given.get("NAME", "").upper(), _Part())
            elif card.keyword == "INSTANCE":
                part = parts.get(given.get("PART", "").upper(), _Part()).copy()
                name = given.get("NAME", "")
                placing = [
                    number_rows([row], [i], "*INSTANCE")[0] for row, i in zip(card.rows, card.places, strict=True)
                ]
            elif card.keyword in ("ENDPART", "ENDINSTANCE"):
                instances += [part.instance(name, placing)] if card.keyword == "ENDINSTANCE" else []
                part = model
            elif card.keyword == "SOLIDSECTION":
                material = materials.setdefault(given.get("MATERIAL", "").upper(), len(materials) + 1)
                part.sections.append((given.get("ELSET", "").upper(), material))
            else:
                _add(card, part)
        except InputError as error:
            raise InputError(f"{card.file}{error}") from None
    if part is not model:
        raise InputError("the file ends inside a part or an instance; is it cut short?")
    if not instances:
        instances = [part.instance(name, []) for name, part in parts.items()]
    instances = [
        instance for instance in [*instances, model.instance("", [])] if len(instance.node_ids) or instance.cells
    ]
    if not instances:
        raise InputError("there is no *NODE in this input file")
    return Listing("input file", instances=instances, paths=included)


def _cards(path: Path, encoding: str | None, included: list[Path]) -> Iterator[_Card]:
    card = _Card("", {}, [], [], 0, "")
    for file, i, line in _lines(path, encoding, included):
        if line.startswith("*"):
            yield card
            keyword, *given = (cell.strip() for cell in line[1:].split(","))
            pairs = (cell.partition("=") for cell in given)
            parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
            card = _Card(keyword.replace(" ", "").upper(), parameters, [], [], i, file)
        else:
            card.rows.append([cell.strip() for cell in line.rstrip(", \t").split(",")])
            card.places.append(i)
            card = card if file == card.file else card._replace(file=file)
    yield card


def _lines(path: Path, encoding: str | None, included: list[Path], depth: int = 0) -> Iterator[tuple[str, int, str]]:
    """The lines that are no comments, with those of other files in their places."""
    if depth > _DEEPEST_INCLUDE:
        raise InputError(f"{path.name} is included within itself, or too deeply")
    lines = read_lines(path, encoding)[0]
    if re.fullmatch(r"\s*\d+\s*,.*\.\d*(?:[eE][-+]?\d*)?", lines[-1]) and _last_keyword(lines) == "*NODE":
        refuse_cut_row(lines, [len(lines) - 1])
    for i, line in enumerate(map(str.strip, lines)):
        if not line.strip(", \t") or line.startswith("**"):
            continue
        other = re.search(r"(?i)^\*(?:include|node|element)\s*,(?:.*,)?\s*input\s*=\s*([^,]+)", line)
        if not (other and line[:8].upper() == "*INCLUDE"):
            yield f"{path.name}, " if depth else "", i, line
        if other:
            included.append(path.parent / other[1].strip().strip('"').replace("\\", "/"))
            yield from _lines(included[-1], encoding, included, depth + 1)


def _last_keyword(lines: Sequence[str]) -> str:
    keywords = (line for line in reversed(lines) if line.startswith("*") and not line.startswith("**"))
    return next(keywords, "*NODE").split(",")[0].strip().upper()


def _add(card: _Card, part: _Part) -> None:
    given = card.parameters
    is_polar = card.keyword == "NODE" and given.get("SYSTEM", "R").upper() != "R"
    if is_polar or (card.keyword in _NOT_FOLLOWED and card.rows):
        raise InputError(
            f"line {card.line + 1}: *{card.keyword}{', SYSTEM' * is_polar} is not followed here; "
            "list every node in x, y and z, or report COORD with the results and give that file alone"
        )
    if not card.rows:
        return
    if card.keyword == "NODE":
        # A coordinate that is left out is zero, and a normal may follow the three.
        rows = [[cell or "0" for cell in [*row[1:], "", "", ""][:3]] for row in card.rows]
        part.node_ids.append(labels_of([row[0] for row in card.rows], card.places))
        part.points.append(number_rows(rows, card.places, "*NODE"))
    elif card.keyword == "ELEMENT":
        part.cells.append(cells := _elements(card))
        name = given.get("ELSET", "").upper()
        part.sets[name] = [*part.sets.get(name, []), cells.ids]
    elif card.keyword == "ELSET":
        name = given.get("ELSET", "").upper()
        part.sets[name] = [*part.sets.get(name, []), *_members(card, part)]


def _members(card: _Card, part: _Part) -> Iterator[Array]:
    if "GENERATE" in card.parameters:
        known = np.concatenate([np.zeros(0, dtype=np.int64), *(block.ids for block in part.cells)])
        for row, place in zip(card.rows, card.places, strict=True):
            first, last, step = labels_of([*row, "1", "1"][:3], [place] * 3)
            yield known[(known >= first) & (known <= last) & ((known - first) % max(step, 1) == 0)]
        return
    cells = [cell for row in card.rows for cell in row]
    yield np.array([float(cell) for cell in cells if cell.isdecimal()])
    for cell in cells:
        yield from part.sets.get(cell.upper(), []) if cell else []


def _elements(card: _Card) -> GridCells:
    """Beams, springs, interfaces and infinite elements are no rock. They are kept as lines, to know their numbers."""
    element = card.parameters.get("TYPE", "").upper()
    found = re.match(r"(CPEG?|CPS|CAX|M3D|S|C3D)(\d+)", element)
    size = int(found[2]) if found else 0
    shape = (_SOLID if found and found[1] == "C3D" else _PLANE).get(size)
    if shape is None:
        # A full line of 16 entries goes on in the next.
        starts = [i for i in range(len(card.rows)) if i == 0 or len(card.rows[i - 1]) < 16]
        ids = labels_of([card.rows[i][0] for i in starts], [card.places[i] for i in starts])
        return GridCells("line", np.zeros((len(ids), 0), dtype=np.int64), ids, None, element)
    cells: list[str] = []
    places: list[int] = []
    for row, place in zip(card.rows, card.places, strict=True):
        if len(cells) % (size + 1) + len(row) > size + 1:
            raise InputError(f"line {place + 1}: an element of the type {element} has {size} nodes")
        cells += row
        places += [place] * len(row)
    if len(cells) % (size + 1):
        raise InputError(f"line {places[-1] + 1}: the last element lacks some of its {size} nodes; is it cut short?")
    table = labels_of(cells, places).reshape(-1, size + 1)
    return GridCells(shape, table[:, 1:], table[:, 0], None, element)


def _placed(points: Array, placing: list[Array]) -> Array:
    """An instance is moved by its first line of data, and then turned about the axis, by the degrees, of its second."""
    for row in placing:
        if len(row) <= 3:
            points = points + np.pad(row, (0, 3 - len(row)))
        elif len(row) == 7 and (axis := row[3:6] - row[:3]).any():
            from scipy.spatial.transform import Rotation

            turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * row[6], degrees=True)
            points = (points - row[:3]) @ turn.as_matrix().T + row[:3]
        else:
            raise InputError("an instance is placed by three numbers, and turned by two points and an angle")
    return points
