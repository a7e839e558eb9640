"""Names for the areas on a map, placed so that they hide neither each other nor the layout."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from numpy.typing import NDArray

MAX_LABELS = 12
_FONT_POINTS = 6.5
_LETTERS = 12  # to a line
_MARK_POINTS = 9
_DIRECTIONS = [(1, 0), (0, 1), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
_SCALE_BAR = (0.68, 0.0, 1.0, 0.11)  # its corner, as shares of the panel


def label_areas(
    axes: Axes,
    areas: Mapping[str, shapely.Geometry],
    side_points: float,
    keep_clear: NDArray[np.float64],
    look: Mapping[str, Any],
) -> None:
    """Name the areas nearest to `keep_clear`, inside each or else beside it. One with no room goes unnamed."""

    def in_points(places: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(axes.transLimits.transform(places) * side_points)

    marks = shapely.multipoints(in_points(keep_clear))
    shapes = {name: shapely.transform(area, in_points) for name, area in areas.items()}
    panel = shapely.box(2, 2, side_points - 2, side_points - 2)
    taken = [shapely.box(*np.multiply(_SCALE_BAR, side_points))]
    for name in sorted(shapes, key=lambda name: shapes[name].distance(marks))[:MAX_LABELS]:
        lines = textwrap.wrap(name, max(_LETTERS, min(len(name) // 2, 20)), max_lines=3, placeholder="...")
        half = np.array([0.29 * max(map(len, lines)), 0.6 * len(lines)]) * _FONT_POINTS + 1
        shape = max(shapely.get_parts(shapes[name]), key=lambda part: part.area)
        anchor = shapely.get_coordinates(shapely.point_on_surface(shape))[0]
        offsets = [(0, 0), *(np.multiply(way, half + gap) for gap in (4, 10, 18, 28) for way in _DIRECTIONS)]
        others = shapely.union_all(
            [other for other in shapes.values() if not shapely.intersects_xy(other, *anchor)]
        )
        free = [
            (centre, box)
            for centre in anchor + np.array(offsets)
            if panel.contains(box := shapely.box(*centre - half, *centre + half))
            and not shapely.intersects(box, taken).any()
            and not shapely.dwithin(box, marks, _MARK_POINTS)
            and box.intersection(others).area < box.area / 2  # or it would seem to name that area
        ]
        if not free:
            continue
        centre, box = min(free, key=lambda place: _clutter(place[1], shape, others))
        taken.append(box)
        on_panel: dict[str, Any] = {"transform": axes.transAxes, "in_layout": False}
        (x, y), text = centre / side_points, "\n".join(lines)
        axes.text(x, y, text, ha="center", va="center", size=_FONT_POINTS, **on_panel, **look)
        if not shape.contains(shapely.Point(centre)):
            leader = shapely.get_coordinates(shapely.shortest_line(box, shapely.Point(anchor))) / side_points
            axes.plot(*leader.T, color=look["color"], linewidth=0.4, **on_panel)


def _clutter(label: shapely.Polygon, own: shapely.Geometry, others: shapely.Geometry) -> int:
    """Rank a place: best mostly inside its own area, then clear of all areas, and worst on another."""
    if label.intersection(own).area > 0.75 * label.area:
        return 0
    return 1 + label.intersects(own) + 2 * label.intersects(others)
