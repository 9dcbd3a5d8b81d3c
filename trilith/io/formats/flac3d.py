"""FLAC3D logs: listings of zones or gridpoints, joined to their positions by ID."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trilith.io.formats.rows import RULE, check_width, labels_of, numbers_of, rows_below
from trilith.io.grid import positions_of
from trilith.io.listing import IdTable, Listing, Location
from trilith.io.options import ReadOptions
from trilith.io.source import Block, array_columns, choose_step
from trilith.io.tables.table import Column
from trilith.model.errors import InputError
from trilith.model.tensors import Array

_PROMPT = re.compile(r"\s*(?:flac3d|f3d)\s*>(.*)", re.IGNORECASE)
_SOLVING = re.compile(r"\s*(?:model\s+)?(?:solve|cycle|step|restore)\b", re.IGNORECASE)
_CELL = re.compile(r'\([^)]*\)|"[^"]*"|\S+')
_TENSOR = ("xx", "yy", "zz", "xy", "yz", "xz")


@dataclass(frozen=True, eq=False)
class _Table:
    """One quantity ("position", "stress", "effective stress", "displacement" or "null") of zones or gridpoints."""

    kind: str
    quantity: str
    ids: np.ndarray
    values: Array
    line: int
    solves: int
    ends_file: bool


def is_flac3d(lines: Sequence[str]) -> bool:
    if any(_PROMPT.match(line) or re.match(r"\*\s*By flac3d", line, re.IGNORECASE) for line in lines[:200]):
        return any(RULE.fullmatch(line) for line in lines)
    return any(re.match(r"\s*Zone (?:total stress|effective stress|information)", line) for line in lines[:200])


def log_listing(lines: Sequence[str], options: ReadOptions) -> Listing:
    listings = list(_listings(lines))
    positions = [listing for listing in listings if listing.quantity == "position"]
    places = [_by_id(listing, array_columns("position", listing.values, "xyz"), listings) for listing in positions]
    steps = _steps([listing for listing in listings if listing.quantity not in ("position", "null")])
    if not steps and not places:
        raise InputError("the log has no listing of stress or displacement; run 'zone list stress' with the log on")
    if not steps:
        return Listing("FLAC3D listing", places=places)
    index, notes = choose_step([f"listed from line {step[0].line}" for step in steps], options.step)
    has_total = any(listing.quantity == "stress" for listing in steps[index])
    chosen = [listing for listing in steps[index] if not (has_total and listing.quantity == "effective stress")]
    tables = [_joined(listing, listings) for listing in chosen]
    for listing, table in zip(chosen, tables, strict=True):
        if table.placed:
            counted = f"{len(listing.ids):,} {listing.kind}s (line {listing.line})"
            notes.append(f"The {listing.quantity} of {counted} was joined to positions by ID.")
    advice = "log 'zone list information' and 'zone gridpoint list position', or give the grid (.f3grid) too"
    return Listing("FLAC3D listing", tables, places=places, notes=notes, advice=advice)


def _listings(lines: Sequence[str]) -> Iterator[_Table]:
    command = caption = ""
    solves = 0
    for i, line in enumerate(lines):
        if prompt := _PROMPT.match(line):
            command = prompt[1]
            caption = ""
            solves += bool(_SOLVING.match(command))
        elif RULE.fullmatch(line) and (above := _above(lines, i)) and above[0].lower().split()[0] == "id":
            # A header that is repeated on each page has no caption of its own.
            caption = above[1] if above[1:] and re.match(r"\s*[A-Za-z]", above[1]) else caption
            rows = rows_below(lines, i, lambda text: _PROMPT.match(text) or text.lstrip().startswith("*"))
            about = f"{command} {caption}".lower()
            kind = "gridpoint" if re.search(r"grid ?point|\bgp\b", about) else "zone"
            if rows and "struct" not in about:
                last = not any(lines[j].strip() for j in range(rows[-1] + 1, len(lines)))
                for quantity, ids, values in _quantities(lines, i, above[0], rows, about):
                    yield _Table(kind, quantity, ids, values, rows[0] + 1, solves, last)


def _above(lines: Sequence[str], i: int) -> list[str]:
    return [line for line in reversed(lines[max(0, i - 4) : i]) if line.strip()]


def _quantities(
    lines: Sequence[str], rule: int, header: str, rows: list[int], about: str
) -> Iterator[tuple[str, np.ndarray, Array]]:
    spans = [found.span() for found in re.finditer("-+", lines[rule])]
    names = header.lower().replace("\0", " ").split()
    if len(names) != len(spans) > 1:
        names = [header[start:end].strip().lower() for start, end in spans]
    names = [re.sub(r"^s(?=[xyz]{2}$)", "", name).replace("zx", "xz") for name in names]
    vectors = {"position": ("centroid", "position"), "displacement": ("displacement",)}
    wanted = {quantity: [name] for quantity, known in vectors.items() for name in names if name in known}
    if "stress" in about and set(_TENSOR) <= set(names):
        wanted["effective stress" if "effective" in about else "stress"] = list(_TENSOR)
    elif set("xyz") <= set(names) and (found := re.search("disp|pos", about)):
        wanted["displacement" if found[0] == "disp" else "position"] = list("xyz")
    if not wanted:
        return
    table = dict(zip(names, zip(*(_cells(lines[i], i, spans, len(names)) for i in rows), strict=True), strict=True))
    ids = labels_of(table["id"], rows)
    for quantity, headers in wanted.items():
        parts = [table[name] for name in headers] if len(headers) > 1 else _vector(table[headers[0]], rows)
        yield quantity, ids, np.column_stack([numbers_of(part, quantity, rows) for part in parts])
    if "model" in table:
        yield "null", ids, np.array([[cell.lower() == "null"] for cell in table["model"]], dtype=float)


def _cells(line: str, place: int, spans: list[tuple[int, int]], width: int) -> list[str]:
    cells = _CELL.findall(line)
    # A name may hold spaces or be missing, and then only the rule shows the columns.
    if len(cells) != width and abs(len(line.rstrip()) - spans[-1][1]) <= 1:
        cells = [line[start : end + 1].strip() for start, end in spans]
    return check_width(cells, width, place)


def _vector(cells: Sequence[str], rows: list[int]) -> list[tuple[str, ...]]:
    parts = [cell[1:-1].split(",") if cell[:1] + cell[-1:] == "()" else [] for cell in cells]
    for part, cell, place in zip(parts, cells, rows, strict=True):
        if len(part) != 3:
            raise InputError(f"line {place + 1}: expected three numbers in brackets, not {cell[:50]!r}")
    return list(zip(*parts, strict=True))


def _steps(listings: list[_Table]) -> list[list[_Table]]:
    """A new step begins after solving, or when a quantity is listed again for the same IDs."""
    steps: list[list[_Table]] = []
    for new in listings:
        same = [old for old in (steps[-1] if steps else ()) if (old.kind, old.quantity) == (new.kind, new.quantity)]
        if not steps or steps[-1][0].solves != new.solves or any(np.isin(new.ids, old.ids).any() for old in same):
            steps.append([])
        steps[-1].append(new)
    return steps


def _lookup(listing: _Table, others: list[_Table]) -> tuple[Array, np.ndarray]:
    """Rows of the other listings for each ID of this one. Those listed nearest in time come last, and so win."""
    others = sorted(others, key=lambda other: -abs(other.solves - listing.solves))
    places, found = positions_of(listing.ids, np.concatenate([other.ids for other in others]))
    return np.concatenate([other.values for other in others])[places], found


def _joined(listing: _Table, listings: list[_Table]) -> IdTable:
    """A listing of values, with the positions that the same log gives."""
    labels = "xyz" if listing.quantity == "displacement" else _TENSOR
    columns = array_columns(listing.quantity, listing.values, labels)
    kin = [other for other in listings if other.kind == listing.kind]
    positions = [other for other in kin if other.quantity == "position"]
    if not positions:
        return _by_id(listing, columns, listings)
    points, found = _lookup(listing, positions)
    if not found.all():
        command = "zone list information" if listing.kind == "zone" else "zone gridpoint list position"
        raise InputError(
            f"{listing.kind} {listing.ids[found.argmin()]} and {np.count_nonzero(~found) - 1} more have no position; "
            f"is the log cut short, or did '{command}' cover another range?"
        )
    listed = np.concatenate([other.ids for other in kin if other.quantity == listing.quantity])
    if listing.ends_file and not all(np.isin(other.ids, listed).all() for other in positions):
        raise InputError(f"line {listing.line}: the log ends before this listing reaches every ID; is it cut short?")
    return _by_id(listing, array_columns("position", points, "xyz") + columns, listings)._replace(placed=True)


def _by_id(listing: _Table, columns: list[Column], listings: list[_Table]) -> IdTable:
    """Zones that the log gives the null model, with no solving in between, are masked."""
    models = [o for o in listings if (o.kind, o.quantity, o.solves) == (listing.kind, "null", listing.solves)]
    masked = None
    if models:
        null, known = _lookup(listing, models)
        masked = known & (null[:, 0] > 0)
    at: Location = "cell" if listing.kind == "zone" else "node"
    return IdTable(Block(columns, listing.kind, listing.ids, masked), at, listing.ids)
