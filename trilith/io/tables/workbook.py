"""The sheets of a workbook, as lines of cells with tabs between."""

import re
import zipfile
from pathlib import Path
from typing import Any

from trilith.io import limits
from trilith.model.errors import InputError, suggestion
from trilith.model.limits import refuse_above

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
# Below this a float holds every digit of a whole number.
_EXACT_INTEGERS = 1e15


def is_workbook(path: Path) -> bool:
    """Told by the contents, as programs also give the name .xls to plain text."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def read_sheets(path: Path, sheet: str | None) -> dict[str, list[list[Any]]]:
    """The rows of the sheet with this name or number, or else of every visible sheet."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [entry.name for entry in book.sheets_metadata if entry.visible == SheetVisibleEnum.Visible]
        chosen = names if sheet is None else [_named(sheet, book.sheet_names)]
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in chosen}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # calamine and zipfile raise many unrelated types
        raise InputError(f"{path}: the workbook is damaged, cut short or locked: {error}") from None


def _check_size(path: Path) -> None:
    refuse_above(path.stat().st_size, limits.WORKBOOK_BYTES, "bytes")
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        refuse_above(sum(entry.file_size for entry in archive.infolist()), limits.WORKBOOK_BYTES, "unpacked bytes")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as part:
                    if extent := _EXTENT.search(part.read(4096)):
                        width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(extent[1])))
                        refuse_above(width * int(extent[2]), limits.WORKBOOK_CELLS, "cells in a sheet")


def _named(sheet: str, names: list[str]) -> str:
    for name in names:
        if name.strip().lower() == sheet.strip().lower():
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"there is no sheet '{sheet}'; {suggestion(sheet, names)}")


def as_lines(rows: list[list[Any]], mark: str) -> list[str]:
    """A line for each row, with true numbers written with this decimal mark."""

    def written(cell: Any) -> str:
        if isinstance(cell, float):
            return (
                str(int(cell)) if cell.is_integer() and abs(cell) < _EXACT_INTEGERS else repr(cell).replace(".", mark)
            )
        return " ".join(str(cell).replace('"', "″").split())

    return ["\t".join(map(written, row)) for row in rows] + [""]
