"""Coasts and areas for maps: reading them, and cutting them down to a table that can be stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from offshore.common.diagnostics import InputError
from offshore.common.geo import unbroken_longitudes
from offshore.resource.readers.bathymetry import read_relief
from offshore.resource.readers.geometry import is_geojson, read_features, read_positions
from offshore.resource.spec import Box

OUTLINE_COLUMNS = ["kind", "name", "source", "wkt"]
MAX_VERTICES = 50_000
# The properties that name an area, best first. Those with "project", "lease" or "information" are BOEM's.
NAME_PROPERTIES = (
    *("name", "label", "title", "project_name", "project_name_1", "lease_name"),
    *("lease_number", "lease_numb", "additional_information"),
)

_FINEST_DEGREES = 0.0005  # about 50 m: less than a dot of the closest map
_DECIMALS = 5
_RUN_VERTICES = 1000  # simplified at a time: GEOS recurses, and a long zigzag overflows its stack
_JUMP = 10  # a step so many times longer than those around it passes from one piece of coast to the next

type Kind = Literal["coast", "lease", "excluded"]


@dataclass(frozen=True)
class Outline:
    kind: Kind
    name: str
    source: str  # whom the map credits
    geometry: shapely.Geometry  # x is longitude and y is latitude


def read_coast(path: Path) -> shapely.Geometry:
    """Return the lines or polygons of a GeoJSON file, or the lines that a table's points lie along."""
    if is_geojson(path):
        return shapely.GeometryCollection([part for _, parts in read_features(path) for part in parts])
    _, lat, lon = read_positions(path)
    return _joined(np.column_stack([unbroken_longitudes(lon), lat]))


def _joined(points: NDArray[np.float64]) -> shapely.Geometry:
    """Join points in their order. Points that are in no order stay points, since a line would be a scribble."""
    points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
    distinct = np.unique(points, axis=0)
    if len(distinct) < 3:
        return shapely.LineString(points) if len(distinct) == 2 else shapely.MultiPoint(points)
    steps = np.hypot(*np.diff(points, axis=0).T)
    second_nearest = KDTree(distinct).query(points[1:], k=3)[0][:, 2]
    if np.mean(steps > 3 * second_nearest) > 0.25:
        return shapely.MultiPoint(points)
    around = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    jumps = np.r_[steps > _JUMP * np.maximum(around, np.median(steps)), True]
    lines, first, rows = [], 0, points.tolist()
    for last, jumps_next in enumerate(jumps):
        if jumps_next or (last > first and rows[last] == rows[first]):  # an island ends where it began
            lines += [rows[first : last + 1]] if last > first else []
            first = last + 1
    return shapely.MultiLineString(lines)


def relief_coast(path: Path, box: Box) -> shapely.Geometry:
    """Return the line of zero elevation in a relief grid."""
    from contourpy import contour_generator  # matplotlib's own

    relief = read_relief(path, box)
    if min(relief.elevation_m.shape) < 2:
        return shapely.MultiLineString()
    lines: Any = contour_generator(relief.lon, relief.lat, np.ma.masked_invalid(relief.elevation_m)).lines(
        -0.01
    )
    return shapely.MultiLineString([line for line in lines if len(line) > 1])


def read_areas(path: Path, kind: Kind, source: str, label: str | None = None) -> list[Outline]:
    """Return each polygon feature of a GeoJSON file, named by the property `label` or else by a usual one."""
    features = [
        (properties, polygons)
        for properties, parts in read_features(path)
        if (polygons := [part for part in parts if isinstance(part, shapely.Polygon)])
    ]
    if not features:
        raise InputError(f"{path}: holds no polygon, so it marks no area. Export the areas as polygons.")
    wanted = [label.lower(), *NAME_PROPERTIES] if label else NAME_PROPERTIES
    return [
        Outline(kind, _name(properties, wanted), source, shapely.GeometryCollection(polygons))
        for properties, polygons in features
    ]


def _name(properties: Mapping[str, Any], wanted: Sequence[str]) -> str:
    values = {key.lower(): value for key, value in properties.items() if isinstance(value, str | int | float)}
    names = (" ".join(str(values.get(key, "")).split()) for key in wanted)
    return "".join(filter(str.isprintable, next(filter(None, names), "")))


def within(geometry: shapely.Geometry, frame: shapely.Polygon) -> shapely.Geometry:
    """Return what lies in a frame, in the frame's own longitudes, which may run past 180."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    found = []
    for turn in (-720, -360, 0, 360, 720):
        moved = shapely.transform(frame, lambda points, turn=turn: points - (turn, 0))
        near = parts[shapely.intersects(shapely.envelope(parts), moved)]
        cut = shapely.intersection(shapely.make_valid(near), moved)
        found += list(shapely.transform(cut, lambda points, turn=turn: points + np.array([turn, 0])))
    return shapely.union_all(found)


def coast_within(geometry: shapely.Geometry, frame: shapely.Polygon) -> shapely.Geometry:
    """Return a coast in a frame as lines, or points. Polygons that touch give their common outline."""
    parts = shapely.get_parts(within(geometry, frame.buffer(0.1, join_style="mitre")))
    edges = [part.boundary if isinstance(part, shapely.Polygon) else part for part in parts]
    parts = shapely.get_parts(shapely.intersection(shapely.union_all(edges), frame))
    lines = shapely.line_merge(shapely.multilinestrings(parts[shapely.get_dimensions(parts) == 1]))
    return shapely.union_all(parts) if lines.is_empty else lines


def outline_table(outlines: Iterable[Outline], frame: shapely.Polygon) -> pd.DataFrame:
    """Return what lies in a frame, each shape once, simplified to about MAX_VERTICES in all."""
    cut = [
        (each, (coast_within if each.kind == "coast" else within)(each.geometry, frame)) for each in outlines
    ]
    whole = np.array([geometry for _, geometry in cut], dtype=object)
    for tolerance in _FINEST_DEGREES * 2 ** np.arange(9):
        shapes = [_simplified(geometry, tolerance) for geometry in whole]
        if sum(map(shapely.get_num_coordinates, shapes)) <= MAX_VERTICES:
            break
    rows = [
        (each.kind, each.name, each.source, shapely.to_wkt(shape, _DECIMALS))
        for (each, _), shape in zip(cut, shapes, strict=True)
        if not shape.is_empty
    ]
    table = pd.DataFrame(rows, columns=OUTLINE_COLUMNS, dtype="str")
    return table.drop_duplicates(["kind", "wkt"], ignore_index=True)


def _simplified(geometry: shapely.Geometry, tolerance: float) -> shapely.Geometry:
    if isinstance(geometry, shapely.MultiPoint):
        points = shapely.get_coordinates(geometry)
        return shapely.MultiPoint(np.unique(np.round(points / tolerance), axis=0) * tolerance)
    if shapely.get_dimensions(geometry) == 1:
        lines = shapely.get_parts(geometry)
        visible = lines[~shapely.is_closed(lines) | (shapely.length(lines) > 8 * tolerance)]
        is_long = shapely.get_num_coordinates(visible) > _RUN_VERTICES
        short = shapely.simplify(visible[~is_long], tolerance, preserve_topology=False)
        simple = np.array([*short, *(_simplified_line(line, tolerance) for line in visible[is_long])], object)
        kept = simple[shapely.length(simple) > 0]
        return shapely.multilinestrings(kept) if len(kept) else shapely.MultiLineString()
    if shapely.get_num_coordinates(geometry) > _RUN_VERTICES:
        return shapely.set_precision(geometry, tolerance)
    return shapely.simplify(geometry, tolerance)


def _simplified_line(line: shapely.LineString, tolerance: float) -> shapely.LineString:
    points = shapely.get_coordinates(line)
    starts = range(0, len(points) - 1, _RUN_VERTICES)
    runs = [shapely.linestrings(points[start : start + _RUN_VERTICES + 1]) for start in starts]
    return shapely.LineString(
        shapely.get_coordinates(shapely.simplify(runs, tolerance, preserve_topology=False))
    )
