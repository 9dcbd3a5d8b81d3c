"""CalculiX's .frd results, in text or binary. The fields are those of the cgx manual, "Result Format"."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from trilith.io import limits
from trilith.io.files import decode, is_resaved, read_bytes
from trilith.io.grid import Grid, GridCells, vertical_edges_last, with_node_rows
from trilith.io.options import ReadOptions
from trilith.io.source import Source, Variable, choose_step, grid_source, node_block
from trilith.model.errors import InputError
from trilith.model.tensors import Array

_ELEMENTS = {
    1: ("hexahedron", 8),
    2: ("wedge", 6),
    3: ("tetra", 4),
    4: ("hexahedron", 20),
    5: ("wedge", 15),
    6: ("tetra", 10),
    7: ("triangle", 3),
    8: ("triangle", 6),
    9: ("quad", 4),
    10: ("quad", 8),
    11: ("line", 2),
    12: ("line", 3),
}
_NAMES = {"D1": "U1", "D2": "U2", "D3": "U3"}
# Some Windows builds print three digits of exponent, which pushes numbers out of their fields.
_LOOSE_NUMBER = re.compile(
    rb"-?\d\.\d+E[-+]\d\d(?:\d(?!\.))?|-?nan(?:\(ind\))?|-?inf(?:inity)?|\*{6,12}", re.IGNORECASE
)

Records = tuple[np.ndarray, Array]


@dataclass
class _File:
    """A cursor in the bytes. ``style`` is a block's last number: 0 and 1 are text, 2 and 3 binary."""

    data: bytes
    at: int = 0
    steps: dict[str, dict[str, tuple[list[str], Records]]] = field(default_factory=dict)

    def fail(self, cause: str, below: int = 0) -> InputError:
        line = self.data.count(b"\n", 0, self.at) + 1 + below
        return InputError(f"line {line}: {cause}")

    def line(self) -> str:
        if self.at >= len(self.data):
            raise self.fail("the file ends before its closing 9999; is it cut short, or did CalculiX stop early?")
        end = self.data.find(b"\n", self.at) + 1 or len(self.data)
        line = self.data[self.at : end]
        self.at = end
        return line.decode("latin-1").rstrip()

    def block(self) -> list[bytes]:
        end = self.data.find(b"\n -3", self.at - 1)
        if end < 0:
            self.at = len(self.data)
            raise self.fail("the file ends inside a block; is it cut short?")
        return [line for line in self.data[self.at : end].splitlines() if line.strip()]

    def leave_block(self) -> None:
        self.at = self.data.find(b"\n -3", self.at - 1) + 1
        self.line()

    def binary(self, layout: np.dtype, count: int) -> np.ndarray:
        if self.at + layout.itemsize * count > len(self.data):
            raise self.fail("the file ends inside a block; is it cut short?")
        self.at += layout.itemsize * count
        return np.frombuffer(self.data, layout, count, self.at - layout.itemsize * count)

    def records(self, count: int, width: int, style: int) -> Records:
        """The ids and ``width`` numbers of ``count`` nodes."""
        if style > 1:
            rows = self.binary(np.dtype([("id", "<i4"), ("values", "<f4" if style == 2 else "<f8", (width,))]), count)
            return rows["id"].astype(np.int64), rows["values"].astype(float)
        lines = [line.rstrip() for line in self.block()]
        start = 13 if style else 8
        if len(lines) != count:
            raise self.fail(f"this block promises {count:,} nodes, but holds {len(lines):,}")
        try:
            found = _fixed(lines, start, width)
        except ValueError:
            found = self._loose(lines, start, width)
        self.leave_block()
        return found

    def _loose(self, lines: list[bytes], start: int, width: int) -> Records:
        ids, values = [], []
        for i, line in enumerate(lines):
            cells = _LOOSE_NUMBER.findall(line, start)
            if (
                len(cells) != width
                or _LOOSE_NUMBER.sub(b"", line[start:]).strip()
                or not line[3:start].strip().isdigit()
            ):
                raise self.fail(f"expected a node and {width} numbers, not {line[:90].decode('latin-1')!r}", i)
            ids.append(int(line[3:start]))
            values.append([float(cell) if b"." in cell else np.nan for cell in cells])
        return np.array(ids, dtype=np.int64), np.array(values).reshape(-1, width)

    def elements(self, count: int, style: int) -> dict[int, list[list[int]]]:
        """The number, the material and the nodes of each element, by its type."""
        found: dict[int, list[list[int]]] = {}
        if style > 1:
            for _ in range(count):
                number, kind, _, material = self.binary(np.dtype("<i4"), 4).tolist()
                own = self.binary(np.dtype("<i4"), _ELEMENTS[kind][1]).tolist()
                found.setdefault(kind, []).append([number, material, *own])
            return found
        size = 10 if style else 5
        nodes: list[int] = []
        for line in self.block():
            if line.startswith(b" -1"):
                nodes = [int(line[3 : 3 + size]), int(line[13 + size :].strip() or 0)]
                found.setdefault(int(line[3 + size : 8 + size]), []).append(nodes)
            else:
                nodes += [int(line[i : i + size]) for i in range(3, len(line.rstrip()), size)]
        self.leave_block()
        return found

    def result(self, heading: str) -> None:
        count = int(heading[24:36])
        style = int(heading[73:75] or 0)
        title = self.line()
        described = [self.line() for _ in range(int(title[13:18]))]
        names = [line[5:13].strip() for line in described if not line.endswith("ALL")]
        step = self.steps.setdefault(f"time {float(heading[12:24]):g}, output {int(heading[58:63])}", {})
        if (kind := title[5:13].strip()) in ("DISP", "STRESS"):
            step[kind] = names, self.records(count, len(names), style)
        elif style > 1:
            self.records(count, len(names), style)
        else:
            self.block()
            self.leave_block()


def _fixed(lines: list[bytes], start: int, width: int) -> Records:
    if set(map(len, lines)) != {start + 12 * width}:
        raise ValueError("the lines differ in length")
    rows = np.frombuffer(b"".join(lines), [("key", "S3"), ("id", f"S{start - 3}"), ("values", "S12", (width,))])
    return rows["id"].astype(np.int64), rows["values"].astype(float)


def frd_source(path: Path, options: ReadOptions) -> Source:
    data = read_bytes(path, limits.FILE_BYTES)
    file = _File(decode(data).encode() if is_resaved(data) else data)
    nodes: Records = (np.zeros(0, dtype=np.int64), np.zeros((0, 3)))
    elements: dict[int, list[list[int]]] = {}
    try:
        while (line := file.line()).strip() != "9999":
            if line.startswith("    2C"):
                nodes = file.records(int(line[24:36]), 3, int(line[73:74] or 0))
            elif line.startswith("    3C"):
                elements = file.elements(int(line[24:36]), int(line[73:74] or 0))
            elif line.startswith("  100C"):
                file.result(line)
        cells = with_node_rows([_cells(kind, rows) for kind, rows in elements.items()], nodes[0])
    except InputError:
        raise
    except (ValueError, KeyError):
        raise file.fail("this block is not laid out as CalculiX writes it", -1) from None
    return _source(
        Grid.of(nodes[1], nodes[0], cells), {label: step for label, step in file.steps.items() if step}, options
    )


def _source(grid: Grid, steps: dict[str, dict[str, tuple[list[str], Records]]], options: ReadOptions) -> Source:
    if not steps:
        raise InputError("the file holds no stress or displacement; ask for U under *NODE FILE and S under *EL FILE")
    index, notes = choose_step(list(steps), options.step)
    variables = [
        Variable(_NAMES.get(name, name), values[:, i], ids)
        for names, (ids, values) in list(steps.values())[index].values()
        for i, name in enumerate(names)
    ]
    return grid_source("CalculiX results", grid, [node_block(grid, variables)], notes, None)


def _cells(kind: int, rows: list[list[int]]) -> GridCells:
    table = np.array(rows)
    if table.shape[1] != 2 + _ELEMENTS[kind][1]:
        raise ValueError("an element has the wrong number of nodes")
    return GridCells(_ELEMENTS[kind][0], vertical_edges_last(table[:, 2:]), table[:, 0], table[:, 1])
