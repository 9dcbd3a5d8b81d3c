"""Another solver's results, from files in any format that is known or from arrays in memory."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from trilith.io.assembly import assemble
from trilith.io.axes import in_case_axes
from trilith.io.formats.arrays import arrays_source
from trilith.io.formats.detection import mesh_beside, open_file
from trilith.io.joining import join
from trilith.io.listing import Listing
from trilith.io.options import ReadOptions
from trilith.io.pairing import pair
from trilith.io.result_file import ResultFile
from trilith.io.source import Source
from trilith.model.case import Case
from trilith.model.errors import InputError

__all__ = ["ReadOptions", "ResultFile", "read_files", "read_results", "results_from_columns"]


def read_files(
    paths: Sequence[str | PathLike[str]], options: ReadOptions | None = None, case: Case | None = None
) -> list[ResultFile]:
    """Read stress and displacement at points, in m and MPa with tension positive.

    Parameters
    ----------
    paths : sequence of paths
        Files in the formats of docs/file-formats.md. Those that hold only places or only values are joined by ID.
    options : ReadOptions, optional
        What the files do not say themselves.
    case : Case, optional
        Needed for stress in the material's axes, and for polar components about an opening.

    Returns
    -------
    list of ResultFile
        One for each complete file and one for each set of joined files, in the order given.

    Raises
    ------
    InputError
        If a file is damaged or could be read in two ways.
    """
    files = [Path(path) for path in paths]
    options = options or ReadOptions()
    results: dict[int, ResultFile] = {}
    listings: dict[int, Listing] = {}
    for i, path in enumerate(files):
        with _naming(str(path)):
            opened = open_file(path, options, alone=len(files) == 1)
        if isinstance(opened, Listing):
            listings[i] = opened
        else:
            results[i] = _finished([path], opened, options, case)
    if all(listing.tables for listing in listings.values()):
        _add_meshes_beside(files, listings, options)
    for group in pair(files, listings):
        members = [files[i] for i in sorted({*group.values, *group.places})]
        with _naming(_joined_name(members)):
            source = join([listings[i] for i in group.values], [listings[i] for i in group.places], options.data)
        results[group.values[0]] = _finished(members, source, options, case)
    return [results[i] for i in sorted(results)]


def read_results(path: str | PathLike[str], options: ReadOptions | None = None, case: Case | None = None) -> ResultFile:
    """The results in one file; see ``read_files``."""
    return read_files([path], options, case)[0]


def results_from_columns(
    columns: Mapping[str, Any], options: ReadOptions | None = None, source: str = "results", case: Case | None = None
) -> ResultFile:
    """Results from arrays, named as a file's columns may be, or whole as "points", "stress" and "displacement".

    A stress of (n, 6) is in our order, xx yy zz yz xz xy. It may also be (n, 3) as xx yy xy, (n, 4) as xx yy zz xy,
    or (n, 2, 2) or (n, 3, 3). An out-of-plane component that is NaN throughout counts as not given. "cells" (m, k)
    gives the mesh, as rows of the points counted from 0 in VTK's order; a list or a mapping holds several kinds.
    """
    options = options or ReadOptions()
    with _naming(source):
        return in_case_axes(assemble(source, arrays_source(columns), options), options, case)


def _add_meshes_beside(files: list[Path], listings: dict[int, Listing], options: ReadOptions) -> None:
    """A solver's results have the name of its input, so that need not be given."""
    wanted = [mesh_beside(files[i]) for i, listing in listings.items() if not listing.is_complete]
    if None not in wanted:
        for path in dict.fromkeys(filter(None, wanted)):
            with _naming(str(path)):
                opened = open_file(path, options, alone=False)
            if isinstance(opened, Listing):
                listings[len(files)] = opened
                files.append(path)


def _joined_name(paths: Sequence[Path]) -> str:
    return " + ".join(map(str, paths))


def _finished(paths: Sequence[Path], source: Source, options: ReadOptions, case: Case | None) -> ResultFile:
    with _naming(name := _joined_name(paths)):
        file = in_case_axes(assemble(name, source, options), options, case)
    return replace(file, paths=tuple(paths), linked=tuple(dict.fromkeys(source.paths)))


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put a file's name before any error that does not begin with it."""
    try:
        yield
    except InputError as error:
        text = str(error)
        raise InputError(text if text.startswith((f"{name}:", f"{name},")) else f"{name}: {text}") from None
