"""VTK's files, by VTK's own readers, and the collections (.pvd, .vtm, .pvtu) that point to them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from trilith.io.files import decode, is_resaved
from trilith.io.formats.libraries import meshio_piece, quietly, whole_file
from trilith.io.formats.pieces import Piece, pieces_source
from trilith.io.grid import GridCells
from trilith.io.names import telling_labels
from trilith.io.options import ReadOptions
from trilith.io.source import Source, Variable, choose_step
from trilith.model.errors import InputError

_READERS = {
    ".vtu": "vtkXMLUnstructuredGridReader",
    ".vtp": "vtkXMLPolyDataReader",
    ".vts": "vtkXMLStructuredGridReader",
    ".vtr": "vtkXMLRectilinearGridReader",
    ".vti": "vtkXMLImageDataReader",
}
_COLLECTIONS = (".pvd", ".vtm", ".pvtu", ".pvtp", ".pvts", ".pvtr", ".pvti")
SUFFIXES = (*_READERS, *_COLLECTIONS, ".vtk")
# A time series of multiblock files of parallel pieces is three deep.
_DEEPEST = 6

# By the numbers of vtkCellType.h. The count of nodes tells linear, quadratic and Lagrange cells apart.
_SHAPES = {
    **dict.fromkeys((0, 1, 2), "vertex"),
    **dict.fromkeys((3, 4, 21, 35, 68, 75), "line"),
    **dict.fromkeys((5, 22, 34, 69), "triangle"),
    **dict.fromkeys((8, 9, 23, 28, 70), "quad"),
    **dict.fromkeys((10, 24, 71), "tetra"),
    **dict.fromkeys((11, 12, 25, 29, 72), "hexahedron"),
    **dict.fromkeys((13, 26, 32, 73), "wedge"),
    **dict.fromkeys((14, 27), "pyramid"),
    7: "polygon",
    42: "polyhedron",
}
_PIXEL_AND_VOXEL = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6]}
Labels = dict[str, list[str]]


def vtk_source(path: Path, options: ReadOptions) -> Source:
    suffix = path.suffix.lower()
    notes: list[str] = []
    linked: list[Path] = []
    with quietly(suffix):
        if suffix != ".pvd":
            choose_step([""], options.step)
        pieces = list(_pieces(path, options.step, {}, notes, linked))
        return replace(pieces_source(f"{suffix[1:].upper()} mesh", pieces, notes, options), paths=linked)


def _pieces(
    path: Path, step: int | None, labels: Labels, notes: list[str], linked: list[Path], depth: int = 0
) -> Iterator[Piece]:
    """The meshes in a file, or in those that it points to. What is found on the way joins ``notes`` and ``linked``."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES or depth > _DEEPEST:
        raise InputError("this is not one of VTK's data files")
    data = whole_file(path)
    if suffix not in _COLLECTIONS:
        yield _leaf(path, data, labels)
        return
    root = ElementTree.fromstring(data)
    entries = [entry for entry in root.iter() if entry.get("file") or entry.get("Source")]
    if suffix == ".pvd":
        times = sorted({float(entry.get("timestep") or 0) for entry in entries}) or [0.0]
        index, step_notes = choose_step([f"time {time:g}" for time in times], step)
        notes += step_notes
        entries = [entry for entry in entries if float(entry.get("timestep") or 0) == times[index]]
    for array in root.iter("PDataArray"):
        names = [array.get(f"ComponentName{i}", "") for i in range(int(array.get("NumberOfComponents", 1)))]
        labels = labels | {array.get("Name", ""): names}
    for name in dict.fromkeys(entry.get("file") or entry.get("Source", "") for entry in entries):
        linked.append(part := path.parent / name.replace("\\", "/"))
        try:
            yield from _pieces(part, None, labels, notes, linked, depth + 1)
        except InputError as error:
            raise InputError(f"it points to {name}: {str(error).removeprefix(f'{part}: ')}") from None


def _leaf(path: Path, data: bytes, labels: Labels) -> Piece:
    text = None
    if is_resaved(data):
        text = re.sub(r"^<\?xml[^>]*>", "", decode(data))
        data = text.encode()
    with _complaints() as window:
        dataset = _dataset(path, text)
    if dataset is not None and not window.GetOutput().strip():
        if b'format="ascii"' in data and b"<AppendedData" not in data and path.suffix.lower() in (".vtu", ".vtp"):
            _refuse_surplus(data)
        return _piece(dataset, labels)
    # VTK only warns of a damaged file. meshio forgives some slips of hand-written files, but it drops the names of
    # components and all pieces but one.
    if path.suffix.lower() in (".vtu", ".vtk") and data.count(b"<Piece ") < 2 and b"ComponentName" not in data:
        return meshio_piece(path)
    raise InputError("VTK could not read all of it; is it damaged or cut short?")


def _refuse_surplus(data: bytes) -> None:
    """VTK takes as many numbers as it expects, so one row too many would shift all the rest unnoticed."""
    for piece in ElementTree.fromstring(data).iterfind("*/Piece"):
        for section, count in (("Points", "Points"), ("PointData", "Points"), ("CellData", "Cells")):
            for array in piece.iterfind(f"{section}/DataArray[@format='ascii']"):
                expected = int(piece.get(f"NumberOf{count}", 0)) * int(array.get("NumberOfComponents") or 1)
                if array.get("type") != "String" and 0 < expected < len((array.text or "").split()):
                    raise InputError(f"'{array.get('Name', section)}' has more than its {expected:,} numbers")


@contextmanager
def _complaints() -> Iterator[Any]:
    """Gather what VTK would print."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    window = vtkStringOutputWindow()
    usual = vtkOutputWindow.GetInstance()
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield window
    finally:
        vtkOutputWindow.SetInstance(usual)
        vtkLogger.SetStderrVerbosity(verbosity)


def _dataset(path: Path, text: str | None) -> Any:
    if path.suffix.lower() == ".vtk":
        from vtkmodules.vtkIOLegacy import vtkDataSetReader

        reader = vtkDataSetReader()
        for kind in ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields"):
            getattr(reader, f"ReadAll{kind}On")()
    else:
        from vtkmodules import vtkIOXML

        reader = getattr(vtkIOXML, _READERS[path.suffix.lower()])()
    if text is None:
        reader.SetFileName(str(path))
    else:
        reader.ReadFromInputStringOn()
        reader.SetInputString(text)
    reader.Update()
    return reader.GetOutput()


def _piece(dataset: Any, labels: Labels) -> Piece:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if not dataset.GetNumberOfPoints():
        return Piece(np.zeros((0, 3)), [], [], [])
    grid = dataset if dataset.IsA("vtkUnstructuredGrid") else _unstructured(dataset)
    cells = []
    if grid.GetNumberOfCells():
        offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
        connectivity = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
        types = vtk_to_numpy(grid.GetCellTypesArray()).astype(int)
        sizes = np.diff(offsets)
        for key in np.unique(types + 256 * sizes).tolist():
            size, kind = divmod(key, 256)
            ids = np.flatnonzero((types == kind) & (sizes == size))
            if size:
                cells.append(_cells(kind, connectivity[offsets[ids, None] + np.arange(size)], ids))
            else:
                cells.append(GridCells("vertex", np.zeros((len(ids), 1), dtype=int), ids))

    def variables(data: Any) -> list[Variable]:
        found = []
        for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays()))):
            name = array.GetName() or "unnamed"
            name = name.decode("latin-1") if isinstance(name, bytes) else name
            own = [array.GetComponentName(i) or "" for i in range(array.GetNumberOfComponents())]
            found.append(
                Variable(
                    name, vtk_to_numpy(array).copy(), None, telling_labels(own if any(own) else labels.get(name, ()))
                )
            )
        return found

    points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)
    return Piece(points, cells, variables(grid.GetPointData()), variables(grid.GetCellData()))


def _unstructured(dataset: Any) -> Any:
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    append = vtkAppendFilter()
    append.SetOutputPointsPrecision(append.DOUBLE_PRECISION)
    append.AddInputData(dataset)
    append.Update()
    return append.GetOutput()


def _cells(kind: int, nodes: np.ndarray, ids: np.ndarray) -> GridCells:
    if kind not in _SHAPES:
        raise InputError(f"VTK's cells of type {kind} are not read; triangulate them, or export a table")
    shape = _SHAPES[kind]
    if shape == "polygon":
        shape = {3: "triangle", 4: "quad"}.get(nodes.shape[1], shape)
    return GridCells(shape, nodes[:, _PIXEL_AND_VOXEL.get(kind, slice(None))], ids)
