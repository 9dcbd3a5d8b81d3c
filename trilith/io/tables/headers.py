"""Finding a table's header, its row of units and its first row of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from trilith.io.tables.cells import is_empty, is_number
from trilith.io.tables.dialect import COMMENT, Dialect, is_blank, is_summary, trimmed
from trilith.io.tables.table import PLAIN_UNIT, split_unit
from trilith.model.errors import InputError

# A name with its unit and, as COMSOL writes them, its parameters: "solid.sxx (N/m^2) @ t=1, p=2".
_SPACED_NAME = re.compile(
    r"\S+(?:\s+(?:\((?:[^()]|\([^()]*\))*+\)|\[[^\]]{0,80}+\]))?(?:\s+@\s*(?:\d+:\s*)?[^\s=]+=\S+(?:(?<=,)\s*[^\s=]+=\S+)*)?"
)
_UNIT_CELL = re.compile(rf"{PLAIN_UNIT}|[-–%s]|units?:?|\(.*\)|\[.*\]", re.IGNORECASE)
# A header stands within this many lines of its first row, with units, rules and remarks between.
_LINES_SEARCHED = 8
# A row of units may have a few that are not known.
_MOSTLY_UNITS = 2 / 3


@dataclass(frozen=True)
class Header:
    """``names`` is None if the table has no header. It fills the lines ``top`` to ``end``; data is from ``start``."""

    names: tuple[str, ...] | None
    top: int
    end: int
    start: int


def find_header(lines: Sequence[str], dialect: Dialect) -> Header:
    start, above = _first_row(lines, dialect)
    found = _named_above(lines, dialect, above, start)
    cells = [cell.strip() for cell in dialect.split(lines[start])]
    if _heads_a_grid(cells, found.names, dialect):
        if found.names and is_empty(cells[0]):
            cells[0] = found.names[0]
        below = next((i for i in range(start + 1, len(lines)) if not is_blank(lines[i])), start)
        if below > start and _are_units(units := dialect.split(lines[below])):
            return Header(_with_units(cells, units), start, below + 1, below + 1)
        return Header(tuple(cells), start, start + 1, start + 1)
    if found.names is not None and len(found.names) < dialect.width and len(trimmed(cells)) > len(found.names):
        if 2 * len(found.names) < dialect.width:
            return Header(None, start, start, start)
        hint = "; if commas also mark decimals, export with semicolons or tabs" if dialect.delimiter == "," else ""
        raise InputError(
            f"line {start + 1}: the row has {len(trimmed(cells))} cells, "
            f"but the header on line {found.top + 1} has {len(found.names)}{hint}"
        )
    return found


def _first_row(lines: Sequence[str], dialect: Dialect) -> tuple[int, list[int]]:
    """The first line of data, and the lines of words just above it, nearest first."""
    start = None
    words: list[int] = []
    for i, line in enumerate(lines):
        if is_blank(line):
            continue
        if COMMENT.match(line) or not dialect.is_data(cells := dialect.split(line)):
            # Stray numbers above a header are titles, but rows of data may have a remark among them.
            if start is None or len(trimmed(dialect.split(line))) * 2 > dialect.width:
                start = None
                words = [i, *words[: _LINES_SEARCHED - 1]]
            continue
        start = i if start is None else start
        if 2 * dialect.count_numbers(cells) > len(dialect.numeric) and not _header_follows(lines, i, words, dialect):
            break
    if start is None:
        raise InputError("no rows of numbers were found")
    return start, words


def _header_follows(lines: Sequence[str], i: int, words: list[int], dialect: Dialect) -> bool:
    """Whether numbers on line ``i`` are a title, such as a date or the model's constants, with the header below."""
    if any(_fitting(lines[j], dialect, lines[i]) for j in words[:2]):
        return False
    below = [line for line in lines[i + 1 : i + _LINES_SEARCHED] if not is_blank(line)]
    for line in below:
        cells = dialect.split(line)
        if COMMENT.match(line) or not (dialect.is_data(cells) or is_summary(cells)):
            if len(trimmed(_fitting(line, dialect, line) or ())) == dialect.width and line is not below[-1]:
                return True
        elif dialect.count_numbers(cells) == len(dialect.numeric):
            return False
    return False


def _named_above(lines: Sequence[str], dialect: Dialect, above: list[int], start: int) -> Header:
    units, units_line = None, 0
    for i in above:
        cells = dialect.split(_uncommented(lines[i]))
        if units is None and _are_units(cells):
            units, units_line = (cells, i) if dialect.delimiter else (_under(lines[i], lines[start], cells), i)
        elif names := _fitting(lines[i], dialect, lines[start]):
            return Header(_with_units(names, units or ()), i, max(i, units_line) + 1, start)
    return Header(None, start, start, start)


def _uncommented(line: str) -> str:
    """A line with spaces in place of its comment mark, so that its words stay over their columns."""
    mark = COMMENT.match(line)
    return line if mark is None else re.sub(r'[^"\t]', " ", mark[0]) + line[mark.end() :]


def _fitting(line: str, dialect: Dialect, row: str) -> list[str] | None:
    """A line's cells if it could be the header of rows like ``row``."""
    text = _uncommented(line)
    if dialect.delimiter is not None:
        cells = [cell.strip() for cell in dialect.split(text)]
        named = trimmed(cells)
        if sum(map(bool, named)) < min(2, dialect.width):
            return None
        return cells[: max(len(named), dialect.width)]
    if " = " in text:
        return None
    ways = [
        dialect.split(text) if '"' in text else _SPACED_NAME.findall(text),
        re.split(r"\s{2,}|\t", text.strip()),
        _SPACED_NAME.findall(line),
        ["", *dialect.split(text)] if '"' in text else [],
    ]
    if fitting := next((names for names in ways if len(names) == dialect.width), None):
        return fitting
    # Aligned text may leave a column unnamed, or name one in several words.
    aligned = _under(text, row, []) if re.search(r"\S\s\s+\S", text) else []
    return aligned if len(aligned) == dialect.width and all(aligned[1:]) else None


def _under(line: str, row: str, cells: list[str]) -> list[str]:
    """The words of a line, gathered by the cell of ``row`` that each stands over."""
    spans = [found.span() for found in re.finditer(r"\S+", row.expandtabs())]
    if len(cells) == len(spans):
        return cells
    gathered: list[list[str]] = [[] for _ in spans]
    for word in re.finditer(r"\S+", _uncommented(line).expandtabs()):
        overlaps = [min(word.end(), end) - max(word.start(), begin) for begin, end in spans]
        gathered[overlaps.index(max(overlaps))].append(word[0])
    return [" ".join(words) for words in gathered]


def _are_units(cells: Sequence[str]) -> bool:
    filled = [cell.strip().replace("²", "2") for cell in cells if cell.strip()]
    units = sum(_UNIT_CELL.fullmatch(cell) is not None for cell in filled)
    return units > _MOSTLY_UNITS * len(filled)


def _with_units(names: Sequence[str], units: Sequence[str]) -> tuple[str, ...]:
    joined = list(names)
    for i, cell in enumerate(units[: len(names)]):
        unit = re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.strip()).strip()
        if not (is_empty(unit) or unit.lower().startswith("unit") or split_unit(names[i])[1] == unit):
            joined[i] = f"{names[i]} [{unit}]"
    return tuple(joined)


def _heads_a_grid(cells: list[str], above: Sequence[str] | None, dialect: Dialect) -> bool:
    """Whether the first row is really a header made of numbers, such as angles, after a word or an empty corner."""
    if is_number(cells[0]) or (0 not in dialect.numeric and not all(map(is_number, filter(None, cells[1:])))):
        return False
    named = [name for name in above or () if name]
    if len(set(named)) < len(trimmed(cells)) - is_empty(cells[0]) or above is None:
        return len(named) < 3 or len(set(named)) < 3 or 0 in dialect.numeric
    # With spaces for delimiters, a title can have as many words as the table has columns.
    return (
        dialect.delimiter is None
        and 0 in dialect.numeric
        and cells[0][0].isalpha()
        and all(map(str.isdigit, cells[1:]))
    )
