"""What lies under every map: its frame and scale, the coast, the land, and lease or excluded areas."""

import math
import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.polygon import orient
from shapely.ops import substring

from offshore.common.geo import longitude_near, unbroken_longitudes
from offshore.figures.area_labels import label_areas
from offshore.resource.outlines import OUTLINE_COLUMNS, within
from offshore.resource.synthetic import coast

MAX_SHORE_KM = 250.0  # a map grows to show a shore that is no further than this
_LEAST_MARGIN_DEGREES = 0.08
_NEAR_DEGREES = 0.1  # a lease area so near to a site is shown whole
_SKETCH_ERROR_DEGREES = 0.1
_SITES_ASKED = 200  # which side of the coast is sea
_LAND: dict[str, Any] = {"facecolor": "#EFEBE0", "linewidth": 0}
_COAST: dict[str, Any] = {"color": "#666666", "linewidth": 0.7}
_SKETCH: dict[str, Any] = {**_COAST, "linestyle": (0, (3, 1.5))}
_AREAS: dict[str, dict[str, Any]] = {
    "lease": {"label": "Lease area", "facecolor": "#7B68A61A", "edgecolor": "#6A5694", "linewidth": 0.7},
    "excluded": {
        "label": "Excluded area",
        "fill": False,
        "edgecolor": "#B5B5B5",
        "linewidth": 0.5,
        "hatch": "////",
    },
}
_CREDITED = {"coast": "Coast", "lease": "Lease areas", "excluded": "Excluded areas"}
_SKETCH_LINE = shapely.LineString(np.column_stack(coast.shoreline()[::-1]))
_BEHIND_TEXT = {
    "facecolor": "white",
    "alpha": 0.6,
    "linewidth": 0,
    "pad": 0.8,
}  # a halo would turn text to curves


@dataclass(frozen=True)
class Basemap:
    """A square of the globe, equally scaled east and north at its middle. Its longitudes may run past 180."""

    frame: shapely.Polygon
    sites: NDArray[np.float64]  # the longitude and latitude of places that are at sea
    outlines: pd.DataFrame  # those in the frame, each with its `shape`
    sketch: shapely.Geometry  # the built-in shore, where no file gives one

    @classmethod
    def around(
        cls, lat: ArrayLike, lon: ArrayLike, outlines: pd.DataFrame | None, at_sea: int | None = None
    ) -> Self:
        """Frame some places and the shore nearest to them. The first `at_sea` of them, or all, are sites."""
        places = np.column_stack([unbroken_longitudes(lon), np.asarray(lat, float)])
        sites = places[:at_sea]
        table = pd.DataFrame(columns=OUTLINE_COLUMNS) if outlines is None else outlines
        middle = (places[:, 0].min() + places[:, 0].max()) / 2
        globe = shapely.box(middle - 180, -90, middle + 180, 90)
        table = table.assign(shape=[within(shapely.from_wkt(text), globe) for text in table["wkt"]])
        real = shapely.line_merge(known) if (known := _shapes(table, "coast")).length else known
        sketch = (
            _sketch_beyond(real) if coast.covers(sites[:, 1], sites[:, 0]).all() else shapely.LineString()
        )
        points = shapely.multipoints(sites)
        leases = [
            shape
            for shape in table["shape"][table["kind"] == "lease"]
            if shape.dwithin(points, _NEAR_DEGREES)
        ]
        frame = _frame(places, _landfall(points, shapely.union_all([real, sketch])), leases)
        table = table.assign(shape=[shape.intersection(frame) for shape in table["shape"]])
        return cls(frame, sites, table.loc[[not shape.is_empty for shape in table["shape"]]], sketch)

    def draw(self, axes: Axes) -> None:
        west, south, east, north = self.frame.bounds
        axes.set(xlim=(west, east), ylim=(south, north), aspect=(east - west) / (north - south))
        axes.xaxis.set_major_formatter(_longitude_label)
        axes.yaxis.set_major_formatter(lambda lat, _: f"{abs(round(lat, 6)):g}°{'S' if lat < -1e-6 else 'N'}")
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        axes.grid(visible=False)
        axes.spines[:].set(visible=True, color="#999999", linewidth=0.6)
        _fill(axes, self.land, zorder=0.1, **_LAND)
        for kind, look in _AREAS.items():
            for shape in self.outlines["shape"][self.outlines["kind"] == kind]:
                _fill(axes, shape, zorder=1.5, **look)
        for shore, look in ((self._coast, _COAST), (self.sketch, _SKETCH)):
            if shore.length:
                lines = [shapely.get_coordinates(line) for line in shapely.get_parts(shore)]
                axes.add_collection(LineCollection(lines, zorder=1.5, **look), autolim=False)
            elif not shore.is_empty:
                axes.plot(*shapely.get_coordinates(shore).T, ".", color=look["color"], markersize=1.5)
        self._draw_scale(axes)

    def label_leases(self, axes: Axes, side_points: float, keep_clear: NDArray[np.float64]) -> None:
        """Name the lease areas, on a map so many points wide, away from some longitudes and latitudes."""
        named = self.outlines[(self.outlines["kind"] == "lease") & (self.outlines["name"] != "")]
        areas = {str(name): shapely.union_all(own.to_numpy()) for name, own in named.groupby("name")["shape"]}
        look = {"color": _AREAS["lease"]["edgecolor"], "bbox": _BEHIND_TEXT}
        label_areas(axes, areas, side_points, keep_clear, look)

    def legend_keys(self) -> list[Artist]:
        keys: list[Artist] = [
            Patch(**look) for kind, look in _AREAS.items() if kind in set(self.outlines["kind"])
        ]
        if not self._coast.is_empty:
            keys.append(Line2D([], [], label="Coast", **_COAST))
        if self.sketch.intersects(self.frame):
            keys.append(Line2D([], [], label="Coast (sketch)", **_SKETCH))
        return keys

    def credit(self, synthetic: bool, letters: int) -> str:
        """Return the sources of what is drawn, in lines of so many letters."""
        sources = self.outlines.groupby("kind")["source"].unique()
        parts = [
            f"{words}: {textwrap.shorten(', '.join(sources[kind]), 200, placeholder=' ...').rstrip('.')}."
            for kind, words in _CREDITED.items()
            if kind in sources
        ]
        if parts and synthetic:
            parts.append("The sites' data are synthetic, and do not describe these waters.")
        if "coast" not in sources and not self.sketch.intersects(self.frame):
            parts.append("No coast is drawn: the study's map.coastline can name one.")
        return textwrap.fill(" ".join(parts), letters)

    @cached_property
    def _coast(self) -> shapely.Geometry:
        return _shapes(self.outlines, "coast")

    @cached_property
    def land(self) -> shapely.Geometry:
        """What lies across the coast from the sites. It is empty if the coast breaks off within the map."""
        lines = [line for line in shapely.get_parts([self._coast, self.sketch]) if line.length]
        if not self.sketch.is_empty:  # its land runs due west from both ends
            ends = shapely.get_coordinates(_SKETCH_LINE)[[0, -1]]
            lines += [shapely.LineString([end, end - (90, 0)]) for end in ends]
        if not lines:
            return shapely.Polygon()
        inner = self.frame.buffer(-1e-6, join_style="mitre")  # so that lines cut at the frame cross its edge
        edges = shapely.intersection(shapely.get_parts(shapely.union_all(lines)), self.frame)
        faces, cuts, loose, _ = shapely.polygonize_full(
            shapely.get_parts(shapely.union_all([*edges, inner.boundary]))
        )
        if any(each.intersects(inner.buffer(-1e-6)) for each in (cuts, loose)):
            return shapely.Polygon()
        return _across_from(self.sites, shapely.get_parts(faces), edges)

    def _draw_scale(self, axes: Axes) -> None:
        _, south, _, north = self.frame.bounds
        side_km = (north - south) * coast.KM_PER_DEGREE
        decade = 10 ** math.floor(math.log10(side_km / 4))
        length_km = max(step * decade for step in (1, 2, 5) if step * decade <= side_km / 4)
        left, on_panel = 0.95 - length_km / side_km, axes.transAxes
        axes.plot([left, 0.95], [0.04, 0.04], "k", linewidth=2, solid_capstyle="butt", transform=on_panel)
        label = f"{length_km:,g} km"
        axes.text((left + 0.95) / 2, 0.055, label, ha="center", size=8, transform=on_panel, bbox=_BEHIND_TEXT)


def on_map(axes: Axes, lon: ArrayLike) -> NDArray[np.float64]:
    """Return longitudes as a map counts them: past 180 if it crosses that line."""
    return longitude_near(lon, np.mean(axes.get_xlim()))


def _longitude_label(lon: float, _position: float) -> str:
    signed = round(float(longitude_near(lon, 0)), 6)
    return f"{abs(signed):g}°{'' if signed % 180 == 0 else 'W' if signed < 0 else 'E'}"


def _shapes(outlines: pd.DataFrame, kind: str) -> shapely.Geometry:
    return shapely.union_all(outlines["shape"][outlines["kind"] == kind].to_numpy())


def _sketch_beyond(real: shapely.Geometry) -> shapely.Geometry:
    """Return the built-in shore: all of it, or the parts that continue a real coast which ends on it."""
    if real.is_empty:
        return _SKETCH_LINE
    longest = max(shapely.get_parts(real), key=lambda line: line.length)
    ends = sorted(shapely.get_parts(longest.boundary), key=_SKETCH_LINE.project)
    if len(ends) != 2 or shapely.distance(ends, _SKETCH_LINE).max() > _SKETCH_ERROR_DEGREES:
        return shapely.LineString()
    south = substring(_SKETCH_LINE, 0, _SKETCH_LINE.project(ends[0])).coords
    north = substring(_SKETCH_LINE, _SKETCH_LINE.project(ends[1]), _SKETCH_LINE.length).coords
    return shapely.MultiLineString([[*south, *ends[0].coords], [*ends[1].coords, *north]])


def _squeeze(lat: float) -> float:
    """Return the length of a degree of longitude, in degrees of latitude."""
    return max(math.cos(math.radians(lat)), 0.05)


def _landfall(sites: shapely.MultiPoint, shore: shapely.Geometry) -> list[shapely.Geometry]:
    """Return the point of the shore that is nearest to any site, if it is near enough to show."""
    if shore.is_empty:
        return []
    scale = np.array([_squeeze(sites.centroid.y), 1]) * coast.KM_PER_DEGREE
    sites_km, shore_km = shapely.transform([sites, shore], lambda points: points * scale)
    points = shapely.get_parts(sites_km)
    pairs, distances_km = shapely.STRtree(points).query_nearest(
        shapely.get_parts(shore_km), return_distance=True
    )
    way = shapely.shortest_line(points[pairs[1, distances_km.argmin()]], shore_km)
    return [shapely.Point(way.coords[1] / scale)] if way.length <= MAX_SHORE_KM else []


def _frame(
    places: NDArray[np.float64], landfall: list[shapely.Geometry], leases: list[shapely.Geometry]
) -> shapely.Polygon:
    """Return a square round the places and the landfall, and round those leases that are not vast."""
    near = [lease for lease in leases if shapely.minimum_bounding_radius(lease) < 0.5]
    west, south, east, north = shapely.total_bounds([shapely.multipoints(places), *landfall, *near])
    x, y = (west + east) / 2, (south + north) / 2
    half = max(north - south, (east - west) * _squeeze(y)) / 2
    half += np.clip(0.4 * half, _LEAST_MARGIN_DEGREES, 0.05 * half + 0.2)
    return shapely.box(x - half / _squeeze(y), y - half, x + half / _squeeze(y), y + half)


def _across_from(sites: NDArray[np.float64], faces: NDArray[Any], coasts: NDArray[Any]) -> shapely.Geometry:
    """Return the faces that an odd number of coasts part from most of the sites."""
    points, line = shapely.get_coordinates(shapely.get_parts(coasts), return_index=True)
    steps = shapely.linestrings(np.stack([points[:-1], points[1:]], 1)[line[:-1] == line[1:]])
    asked = sites[:: math.ceil(len(sites) / _SITES_ASKED)]
    targets = np.vstack([shapely.get_coordinates(shapely.point_on_surface(faces)), asked])
    start = sites[0] + (1.1e-7, 1.7e-7)  # off any grid, so that no ray passes exactly through a corner
    rays = shapely.linestrings(np.stack([np.broadcast_to(start, targets.shape), targets], 1))
    crossings = np.bincount(shapely.STRtree(steps).query(rays, "intersects")[0], minlength=len(rays))
    odd = crossings % 2 == 1
    return shapely.multipolygons(faces[odd[: len(faces)] != (odd[len(faces) :].mean() > 0.5)])


def _fill(axes: Axes, shape: shapely.Geometry | None, **look: Any) -> None:
    polygons = [
        orient(part) for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon) and part.area
    ]
    if rings := [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygons)]:
        # Not add_patch, which walks through every vertex to widen limits that are set already.
        axes.add_artist(PathPatch(Path.make_compound_path(*rings), **look)).set_in_layout(False)
