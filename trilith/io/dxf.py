"""One closed outline from a layer of a DXF drawing, as the keys of a shape."""

import io
import math
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from trilith.io import limits
from trilith.io.chains import Side, closed_chain, polygon_keys, tidy
from trilith.io.files import HEAD, decode, is_resaved, read_bytes
from trilith.io.formats.libraries import quietly
from trilith.model.errors import InputError, suggestion
from trilith.model.limits import POLYGON_POINTS, refuse_above
from trilith.model.units import unit_factor

_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "LWPOLYLINE", "POLYLINE", "SPLINE")
# The length in m of each value of the header's $INSUNITS. A drawing that states none is in m, as a case's numbers are.
_UNITS = {
    0: 1.0,
    1: 0.0254,
    2: 0.3048,
    4: 1e-3,
    5: 1e-2,
    6: 1.0,
    7: 1e3,
    10: 0.9144,
    13: 1e-6,
    14: 0.1,
    21: 1200 / 3937,
}
_DEEPEST_BLOCK = 16
# An entity lies in the drawing's xy plane if it leans out of it by less than this, in radians.
_LEAN = 1e-6
# An arc is whole if it falls short of a turn by less than this, in radians: drawings hold 2 pi to a few digits.
_WHOLE = 1e-5
_CONTROL_POINT = 16


def read_outline(path: Path, layer: str | None = None, unit: str | None = None) -> dict[str, Any]:
    """The outline on a layer, in m.

    Parameters
    ----------
    path : Path
        A DXF file, in text or binary.
    layer : str, optional
        It may be left out if only one layer has lines on it.
    unit : str, optional
        The drawing's unit of length. It overrides the one in the drawing's header.

    Returns
    -------
    dict
        ``shape`` with the keys of a circle, an ellipse or a polygon.
    """
    data = read_bytes(path, limits.DRAWING_BYTES)
    try:
        with quietly(".dxf"):
            drawing = _drawing(data)
            scale = _scale(drawing.header.get("$INSUNITS", 0), unit)
            name, entities = _on_layer(drawing.modelspace(), layer)
            try:
                return _outline(entities, scale)
            except InputError as error:
                raise InputError(f"layer '{name}': {error}") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _drawing(data: bytes) -> Any:
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(data))
    if data.startswith(b"AC10"):
        raise InputError("this is a DWG file; save the drawing as DXF")
    if is_resaved(data):
        data = decode(data).encode()
    if b"EOF" not in data[-HEAD:]:
        raise InputError("the file does not end with EOF; is it cut short, or no DXF file?")
    lines = (line.rstrip(b" \t") for line in data.lstrip(b"\r\n").splitlines())
    return recover.read(io.BytesIO(b"\n".join([*lines, b""])), errors="ignore")[0]


def _scale(stated: int, unit: str | None) -> float:
    if unit is not None:
        return unit_factor(unit, "length")
    if stated not in _UNITS:
        raise InputError(f'the drawing\'s unit ($INSUNITS {stated}) is not a usual one; give it, as in unit = "mm"')
    return _UNITS[stated]


def _placed(entities: Iterable[Any], inherited: str = "0", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Each entity with its layer, and blocks as they are placed. Within a block, layer 0 is the block's own."""
    if depth > _DEEPEST_BLOCK:
        raise InputError("a block is placed within itself")
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = inherited if layer == "0" else layer
        yield layer, entity
        if entity.dxftype() == "INSERT" and entity.block() is not None:
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield layer, copy
                yield from _placed(copy.virtual_entities(), layer, depth + 1)


def _on_layer(space: Iterable[Any], layer: str | None) -> tuple[str, list[Any]]:
    """A layer's name and its curves. Text, dimensions and hatching are no part of an outline."""
    placed = list(islice(_placed(space), limits.DRAWING_ENTITIES + 1))
    refuse_above(len(placed), limits.DRAWING_ENTITIES, "entities")
    names: dict[str, str] = {}
    curves: dict[str, list[Any]] = {}
    for name, entity in placed:
        if entity.dxftype() in _CURVES and not entity.dxf.get("invisible", 0):
            curves.setdefault(names.setdefault(name.casefold(), name), []).append(entity)
    if not curves:
        raise InputError("the drawing's model space has no lines, arcs or polylines")
    if layer is None and len(curves) > 1:
        raise InputError(f"several layers have lines on them ({', '.join(list(curves)[:20])}); choose one with layer")
    chosen = next(iter(curves)) if layer is None else names.get(layer.strip().casefold())
    if chosen is None:
        raise InputError(f"there are no lines on a layer named '{layer}'; {suggestion(str(layer), list(curves))}")
    return chosen, curves[chosen]


def _outline(entities: list[Any], scale: float) -> dict[str, Any]:
    """Whole ellipses are shapes of their own. Everything else comes apart into sides, which must join."""
    ellipses: list[dict[str, Any]] = []
    sides: list[Side] = []
    for entity in entities:
        if entity.dxftype() == "ELLIPSE" and not math.isclose(entity.dxf.ratio, 1):
            ellipses += [keys for keys in [_ellipse(entity, scale)] if keys not in ellipses]
        else:
            sides += _sides(entity)
        refuse_above(len(sides), 2 * POLYGON_POINTS, "lines and arcs")
    if not ellipses:
        return polygon_keys(closed_chain(sides), scale)
    if len(ellipses) > 1 or sides:
        raise InputError("there is more on it than one ellipse; give each outline a layer of its own")
    return ellipses[0]


def _sense(entity: Any) -> float:
    """1 if the entity's angles run anticlockwise in the drawing, and -1 if it is mirrored."""
    normal = entity.dxf.extrusion.normalize()
    if math.hypot(normal.x, normal.y) > _LEAN:
        raise InputError(f"a {entity.dxftype()} does not lie in the xy plane; draw the section there")
    return math.copysign(1.0, normal.z)


def _sweep(start: float, end: float) -> float:
    sweep = (end - start) % math.tau
    return math.tau if min(sweep, math.tau - sweep) < _WHOLE and abs(end - start) > math.pi else sweep


def _ellipse(entity: Any, scale: float) -> dict[str, Any]:
    _sense(entity)
    centre, axis = entity.dxf.center, entity.dxf.major_axis
    if 0 < _sweep(entity.dxf.start_param, entity.dxf.end_param) < math.tau:
        raise InputError(
            f"the ellipse about ({centre.x:g}, {centre.y:g}) is not whole; draw a part of one with circular arcs"
        )
    major = axis.magnitude * scale
    return {
        "shape": "ellipse",
        "center": tidy([centre.x * scale, centre.y * scale], major),
        "semi_axes": tidy([major, major * entity.dxf.ratio], major),
        "angle": tidy([math.degrees(math.atan2(axis.y, axis.x))], 1.0)[0],
    }


def _sides(entity: Any) -> list[Side]:
    kind = entity.dxftype()
    keys = entity.dxf
    if kind == "LINE":
        return _through([keys.start, keys.end], [0.0])
    if kind in ("LWPOLYLINE", "POLYLINE"):
        return _polyline(entity)
    if kind == "SPLINE":
        x, y, _ = next(iter([*entity.control_points, *entity.fit_points]))
        raise InputError(f"the spline from ({x:g}, {y:g}) cannot be used; convert it to a polyline with arcs")
    if kind == "ELLIPSE":
        start = keys.start_param
        sweep = _sweep(keys.start_param, keys.end_param) or math.tau
    else:
        start, end = (math.radians(keys.start_angle), math.radians(keys.end_angle)) if kind == "ARC" else (0, math.tau)
        sweep = _sweep(start, end)
    # A side has two distinct ends, so a whole turn is two of them.
    count = 2 if sweep == math.tau else 1
    angles = [start + sweep * i / count for i in range(count + 1)]
    points = list(entity.vertices(angles if kind == "ELLIPSE" else map(math.degrees, angles)))
    bulge = _sense(entity) * math.tan(sweep / count / 4)
    return [side._replace(is_computed=True) for side in _through(points, [bulge] * count)]


def _polyline(entity: Any) -> list[Side]:
    if entity.dxftype() == "LWPOLYLINE":
        points = list(entity.vertices_in_wcs())
        bulges = [_sense(entity) * bulge for (bulge,) in entity.get_points("b")]
    elif entity.is_2d_polyline or entity.is_3d_polyline:
        vertices = [vertex for vertex in entity.vertices if not vertex.dxf.flags & _CONTROL_POINT]
        points = [vertex.dxf.location for vertex in vertices]
        bulges = [0.0] * len(points)
        if entity.is_2d_polyline:
            points = list(entity.ocs().points_to_wcs(point.replace(z=0.0) for point in points))
            bulges = [_sense(entity) * vertex.dxf.bulge for vertex in vertices]
    else:
        raise InputError("a mesh or a surface is on it; draw the outline with lines, arcs or polylines")
    return _through([*points, *points[:1]] if entity.is_closed else points, bulges)


def _through(points: list[Any], bulges: list[float]) -> list[Side]:
    sides = []
    for start, end, bulge in zip(points, points[1:], bulges, strict=False):
        if abs(end.z - start.z) > _LEAN * max(start.distance(end), abs(start.z)):
            raise InputError(f"the line from ({start.x:g}, {start.y:g}) leaves the xy plane; draw the section there")
        sides.append(Side((start.x, start.y), (end.x, end.y), float(bulge)))
    return sides
