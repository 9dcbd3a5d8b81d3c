"""The rows under a header. A line is a row, or is set aside by name, or stops the reading."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from trilith.io.tables.cells import Notation, to_numbers
from trilith.io.tables.dialect import COMMENT, Dialect, is_blank, is_summary, trimmed
from trilith.model.errors import InputError
from trilith.model.tensors import Array, Mask

# Lines are read in runs of this many, so that one remark slows down only its own run.
_CHUNK = 4096
# The last number is set beside this many above it. A few of one length, with a few decimals, show a fixed format.
_ROWS_ABOVE = 50
_FEWEST_ROWS = 4
_FEWEST_DECIMALS = 3
_SECTION = re.compile(r"\b(?:page|step|time|stage|phase|increment|frame)\b\D{0,12}\d", re.IGNORECASE)
_TAIL = re.compile(r"[.,](\d*(?:[eEdD][-+]?\d*)?)\s*$")


@dataclass
class Body:
    """Rows gathered so far. ``aside`` holds the lines that were no rows: their place, the next row, and their text."""

    dialect: Dialect
    notation: Notation
    width: int
    header: frozenset[tuple[str, ...]]
    count: int = 0
    numbers: list[Array] = field(default_factory=list)
    empty: list[Mask] = field(default_factory=list)
    places: list[np.ndarray] = field(default_factory=list)
    text: dict[int, dict[int, str]] = field(default_factory=dict)
    aside: list[tuple[int, int, str]] = field(default_factory=list)
    _other_header: int | None = None

    def read(self, lines: Sequence[str], start: int) -> None:
        for first in range(start, len(lines), _CHUNK):
            chunk = lines[first : first + _CHUNK]
            if self._other_header is not None or not self._read_plain(chunk, first):
                self._read_with_care(chunk, first)
        rows = set(np.concatenate(self.places).tolist()) if self.aside and self.places else set()
        for i, _, text in self.aside:
            known = COMMENT.match(lines[i]) or _SECTION.search(text) or is_summary(self.dialect.split(lines[i]))
            if {i - 1, i + 1} <= rows and not known and tuple(trimmed(self.dialect.split(lines[i]))) not in self.header:
                raise InputError(
                    f"line {i + 1}: {text[:40]!r} stands where a row should; if it is a remark, put # first"
                )

    def _read_plain(self, chunk: Sequence[str], first: int) -> bool:
        """Read lines that hold nothing but numbers, at the speed of C."""
        if self.notation.mark == ",":
            if any("." in line for line in chunk):
                return False
            chunk = [line.replace(",", ".") for line in chunk]
        if "D" in chunk[0] or "d" in chunk[0]:
            chunk = [line.replace("D", "e").replace("d", "e") for line in chunk]
        if not chunk[0].strip() or (self.notation.mark, self.dialect.delimiter) == (",", ","):
            return False
        try:
            numbers = np.loadtxt(chunk, delimiter=self.dialect.delimiter, comments=None, quotechar='"', ndmin=2)
        except ValueError:
            return False
        if numbers.shape != (len(chunk), self.width):
            return False
        self._keep(numbers, np.zeros(numbers.shape, dtype=bool), np.arange(first, first + len(chunk)))
        return True

    def _read_with_care(self, chunk: Sequence[str], first: int) -> None:
        rows: list[list[str]] = []
        places = []
        lead = self.dialect.numeric[0]
        for i, line in enumerate(chunk, first):
            cells = self.dialect.split(line)
            sound = len(cells) == self.width and cells[lead][-1:].isdigit() and cells[lead][0] in "+-.0123456789"
            if not sound or (lead and _is_remark(cells[0])):
                if is_blank(line):
                    continue
                if not self._is_row(cells, line, i):
                    self.aside.append((i, self.count + len(rows), " ".join(filter(None, trimmed(cells)))))
                    continue
                cells = self._fitted(cells, i)
            if self._other_header is not None:
                raise InputError(
                    f"line {self._other_header + 1}: a row of words stands among the numbers; "
                    "if it heads a second table, put that in a file of its own"
                )
            rows.append(cells)
            places.append(i)
        if rows:
            parts = [to_numbers(column, self.notation) for column in zip(*rows, strict=True)]
            for column, (_, _, text) in enumerate(parts):
                self.text.setdefault(column, {}).update((self.count + row, cell) for row, cell in text.items())
            self._keep(np.column_stack([p[0] for p in parts]), np.column_stack([p[1] for p in parts]), np.array(places))

    def _is_row(self, cells: list[str], line: str, i: int) -> bool:
        words = trimmed(cells)
        if COMMENT.match(line) or is_summary(cells):
            return False
        if tuple(words) in self.header:
            self._other_header = None
            return False
        if self.dialect.is_data(cells):
            return True
        if sum(map(bool, words)) == self.width > 1 and (self.dialect.delimiter or len(set(words)) == 1):
            raise InputError(
                f"line {i + 1}: this row has words where numbers belong; "
                "if it heads a second table, put that in a file of its own"
            )
        if len(words) == self.width > 2 and not self.dialect.count_numbers(cells):
            self._other_header = i
        return False

    def _fitted(self, cells: list[str], i: int) -> list[str]:
        """A row of the table's width. Only cells that would hold words may be left off its end."""
        if len(trimmed(cells)) > self.width:
            raise InputError(f"line {i + 1}: the row has {len(trimmed(cells))} cells, but the table has {self.width}")
        lacking = len(cells) < self.width and (self.dialect.delimiter is None and self.dialect.numeric[0] > 0)
        if len(cells) <= self.dialect.numeric[-1] or lacking:
            raise InputError(
                f"line {i + 1}: the row has only {len(cells)} of {self.width} cells; is the file cut short? "
                + (
                    "Write - for an empty cell"
                    if self.dialect.delimiter is None
                    else "An empty cell needs its delimiter"
                )
            )
        return (cells + [""] * self.width)[: self.width]

    def _keep(self, numbers: Array, empty: Mask, places: np.ndarray) -> None:
        self.numbers.append(numbers)
        self.empty.append(empty)
        self.places.append(places)
        self.count += len(places)


@lru_cache(maxsize=1024)
def _is_remark(label: str) -> bool:
    """Whether a row that begins with this cell may be a comment or a summary."""
    return not label.strip() or is_summary([label]) or COMMENT.match(label) is not None


def check_last_line(lines: Sequence[str], places: Sequence[int] | np.ndarray) -> list[str]:
    """Refuse a last row that stops inside a number. With no line end, only the rows above can show that."""
    if lines[-1].strip() in ("-", "+"):
        raise InputError(f"line {len(lines)}: the file stops at the sign of a number; is it cut short?")
    if places[-1] != len(lines) - 1 or not re.search(r"[\d.eE+-]$", lines[-1]):
        return []
    *above, last = (len(found[1]) if (found := _TAIL.search(lines[i][-40:])) else -1 for i in places[-_ROWS_ABOVE:])
    uniform = len(above) >= _FEWEST_ROWS and len(set(above)) == 1 and above[0] >= _FEWEST_DECIMALS
    if (uniform and last < above[0] and not re.search(r"[\s,;]0$", lines[-1])) or re.search(r"\d[eE][-+]?$", lines[-1]):
        raise InputError(
            f"line {len(lines)}: the last number is shorter than those above it and has no line end, so the file "
            "seems cut short; if it is whole, end the line"
        )
    return ["The last row has no line end; if the file was cut short, its last number may be too."]
