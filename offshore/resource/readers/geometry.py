"""Areas, coastlines and lists of points, from GeoJSON or a table."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry import shape

from offshore.common.diagnostics import InputError
from offshore.common.files import decode
from offshore.common.geo import longitude_near
from offshore.resource.shape import signed_longitude
from offshore.tables import InputTable, read_table
from offshore.tables.layout import read_bytes

_COAST_SPACING_DEGREES = 0.005
_GIS_MARKS = (b"\0\0\x27\x0a", b"SQLi")


def read_positions(path: Path) -> tuple[InputTable, NDArray[np.float64], NDArray[np.float64]]:
    table = read_table(path, any_of=["lat", "latitude", "y"])
    lat, lon = table.usual("lat") or table.find("y"), table.usual("lon") or table.find("x")
    if lat is None or lon is None:
        raise InputError(f"{path}: needs the columns lat and lon. {table.listing()}")
    east = signed_longitude(table.numbers(lon, -180, 360, unit="deg"))
    return table, table.numbers(lat, -90, 90, unit="deg"), east


def _refuse_other_gis_files(path: Path) -> None:
    if read_bytes(path, first=4) in _GIS_MARKS:
        raise InputError(
            f"{path}: this is a shapefile or a GeoPackage. Export it as GeoJSON in WGS 84 (EPSG:4326)."
        )


def is_geojson(path: Path) -> bool:
    _refuse_other_gis_files(path)
    return read_bytes(path, first=200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"


def read_coastline(path: Path) -> NDArray[np.float64]:
    """Return the latitudes and longitudes of points along a coast, shape (2, point)."""
    if not is_geojson(path):
        return np.array(read_positions(path)[1:])
    dense = shapely.segmentize(_read_geojson(path), _COAST_SPACING_DEGREES)
    return shapely.get_coordinates(dense).T[::-1]


def inside_area(path: Path, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return which positions lie in or on any polygon of a GeoJSON file."""
    polygons = [shapely.make_valid(part) for part in _read_geojson(path) if shapely.get_dimensions(part) == 2]
    if not polygons:
        raise InputError(f"{path}: holds no polygon, so it marks no area. Export the areas as polygons.")
    area = shapely.union_all(polygons)
    shapely.prepare(area)
    return np.any([shapely.intersects_xy(area, lon + turn, lat) for turn in (-360, 0, 360)], axis=0)


def _read_geojson(path: Path) -> list[shapely.Geometry]:
    return [part for _, parts in read_features(path) for part in parts]


def read_features(path: Path) -> list[tuple[dict[str, Any], list[shapely.Geometry]]]:
    """Return the properties of each feature of a GeoJSON file, and its points, lines and polygons."""
    _refuse_other_gis_files(path)
    try:
        features = [
            (properties, parts)
            for properties, item in _features(json.loads(decode(read_bytes(path), path)))
            if (parts := [part for part in _geometries(item) if not part.is_empty])
        ]
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{path}: not valid GeoJSON ({error}). Export it as GeoJSON.") from None
    if not features:
        raise InputError(f"{path}: holds no geometry. Export it again.")
    west, south, east, north = shapely.total_bounds([part for _, parts in features for part in parts])
    if not (-360 <= west <= east <= 360 and -90 <= south <= north <= 90):
        raise InputError(
            f"{path}: its coordinates reach ({east:g}, {north:g}), so they are not longitude and latitude, "
            "in that order. Export it in WGS 84 (EPSG:4326)."
        )
    return [
        (properties, [_unbroken(part) for part in shapely.get_parts(parts) if not part.is_empty])
        for properties, parts in features
    ]


def _unbroken(part: shapely.Geometry) -> shapely.Geometry:
    """Redraw a line or polygon so that each edge takes the short way round the globe."""
    if isinstance(part, shapely.LineString):
        return shapely.LineString(_unwrapped(part))
    if not isinstance(part, shapely.Polygon):
        return part
    shell, *holes = (_unwrapped(ring) for ring in (part.exterior, *part.interiors))
    west, east = shell[:, 0].min(), shell[:, 0].max()
    if west == east or abs(shell[0, 0] - shell[-1, 0]) > 180:  # a band round the globe, or a polar cap
        return part
    for hole in holes:
        hole[:, 0] = longitude_near(hole[:, 0], (west + east) / 2)
    return shapely.Polygon(shell, holes)


def _unwrapped(line: shapely.Geometry) -> NDArray[np.float64]:
    points = shapely.get_coordinates(line)
    points[1:, 0] -= 360 * np.cumsum(np.rint(np.diff(points[:, 0]) / 360))
    return points


def _features(item: Any) -> Iterator[tuple[dict[str, Any], Any]]:
    is_collection = item is not None and item["type"] == "FeatureCollection"
    for feature in item["features"] if is_collection else [item]:
        properties = feature and feature.get("properties")
        yield properties if isinstance(properties, dict) else {}, feature


def _geometries(item: Any) -> Iterator[shapely.Geometry]:
    if item is None:
        return
    if item["type"] == "Feature":
        yield from _geometries(item["geometry"])
    elif item["type"] in {"FeatureCollection", "GeometryCollection"}:
        for member in item["features" if item["type"] == "FeatureCollection" else "geometries"]:
            yield from _geometries(member)
    else:
        yield shape(item)
