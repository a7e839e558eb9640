"""A grid of two levers as a map, with the line along which a candidate breaks even."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from offshore.figures import styled
from temoa_bridge.report.charts import add_legend, titled_figure
from temoa_bridge.report.wording import short_labels

# All are pale enough for black text.
_SHORT = LinearSegmentedColormap.from_list("short", ["#FDF0E0", "#EE9A55"])
_BUILT = LinearSegmentedColormap.from_list("built", ["#CFE4F3", "#74B2DC"])
_FULL_COLOUR_AT = 0.6  # the distance of the multiplier from 1
_NO_TARGET: dict[str, Any] = {"facecolor": "#F2F2F2", "edgecolor": "#CCCCCC", "hatch": "////", "linewidth": 0}
_LINE: dict[str, Any] = {"color": "black", "linewidth": 2.2}
_MAP_INCHES = 7.0  # the width that the panels share
_ROW_INCHES, _MOST_HEIGHT_INCHES = 0.4, 4.8
_LEAST_CELL_INCHES = 0.36  # in a smaller cell, text would not fit
_POINTS_PER_CELL_INCH = 12.5  # the size of type at which "infeasible" fits a cell
_MAX_TICKS = 12
_TICK_LETTERS_PER_INCH = 13


@dataclass(frozen=True)
class MapAxis:
    title: str
    ticks: Sequence[str]


@dataclass(frozen=True)
class MapCell:
    text: str
    multiplier: float = np.nan
    target: float = np.nan  # the break-even LCOE, which gives the colour where no cost is known
    is_built: bool | None = None  # with no reduction; None where that is not known


type MapRows = Sequence[Sequence[MapCell]]  # from the bottom up
type Border = tuple[
    tuple[float, float], tuple[float, float]
]  # its ends; a cell is 1 wide and centred on its place


def has_text(across: MapAxis, up: MapAxis, panels: int) -> bool:
    """Return whether the cells are large enough to carry their text."""
    inches = min(_MAP_INCHES / panels / len(across.ticks), _MOST_HEIGHT_INCHES / len(up.ticks))
    return inches >= _LEAST_CELL_INCHES


@styled()
def lever_map(title: str, across: MapAxis, up: MapAxis, years: Mapping[int, MapRows]) -> Figure:
    """Draw a panel for each year. The values of each lever are spaced evenly, whatever they are."""
    height = min(_ROW_INCHES * max(len(up.ticks), 4), _MOST_HEIGHT_INCHES)
    figure, panels = titled_figure(title, height, len(years))
    cells = [cell for rows in years.values() for row in rows for cell in row]
    worth = Normalize(0, max((cell.target for cell in cells if not np.isnan(cell.target)), default=1))
    with_text = has_text(across, up, len(years))
    for axes, (year, rows) in zip(panels, years.items(), strict=True):
        _draw_cells(axes, rows, worth, _MAP_INCHES / len(years) / len(across.ticks) * with_text)
        axes.add_collection(LineCollection(break_even_line(rows), capstyle="projecting", zorder=3, **_LINE))
        axes.set_title(str(year), fontweight="bold")
        axes.set(xlim=(-0.5, len(across.ticks) - 0.5), ylim=(-0.5, len(up.ticks) - 0.5))
        axes.set_xticks(*_ticks(across, _MAP_INCHES / len(years), _MAX_TICKS // len(years) + 3), fontsize=8)
        axes.set_xlabel(textwrap.fill(across.title, 100 // len(years)))
        axes.tick_params(length=0)
        axes.grid(visible=False)
        axes.spines[:].set_visible(False)
    panels[0].set_yticks(*_ticks(up, 1.5 * len(up.ticks), _MAX_TICKS, lines=2), fontsize=8)
    panels[0].set_ylabel(textwrap.fill(up.title, int(14 * height)))
    priced = [cell for cell in cells if not np.isnan(cell.multiplier)]
    keys: dict[str, tuple[Line2D | Patch, bool]] = {
        "Needs a lower cost": (Patch(color=_SHORT(0.5)), any(not cell.is_built for cell in priced)),
        "Built with no reduction": (Patch(color=_BUILT(0.5)), any(cell.is_built for cell in priced)),
        "Breaks even": (Line2D([], [], **_LINE), any(map(break_even_line, years.values()))),
        "No target": (Patch(**_NO_TARGET), any(np.isnan(cell.target) for cell in cells)),
    }
    if shown := {name: key for name, (key, is_used) in keys.items() if is_used}:
        add_legend(figure, list(shown.values()), list(shown))
    return figure


def _ticks(axis: MapAxis, inches: float, most: int, lines: int = 3) -> tuple[Sequence[int], list[str]]:
    places = range(0, len(axis.ticks), -(-len(axis.ticks) // most))
    letters = max(int(_TICK_LETTERS_PER_INCH * inches / len(places)), 7)
    labels = short_labels(axis.ticks, letters * lines - 4)
    return places, [textwrap.fill(labels[place], letters) for place in places]


def _draw_cells(axes: Axes, rows: MapRows, worth: Normalize, text_inches: float) -> None:
    """`text_inches` is the width that a cell's text may take, or 0 for no text."""
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            look = _NO_TARGET if np.isnan(cell.target) else {"facecolor": _colour(cell, worth), "ec": "white"}
            axes.add_artist(Rectangle((x - 0.5, y - 0.5), 1, 1, **look)).set_in_layout(False)
            if text_inches:
                size = min(7.5, _POINTS_PER_CELL_INCH * text_inches) if np.isnan(cell.target) else 7.5
                axes.text(x, y, cell.text, ha="center", va="center", size=size, in_layout=False)


def _colour(cell: MapCell, worth: Normalize) -> tuple[float, ...]:
    if np.isnan(cell.multiplier):
        return colormaps["Greens"](0.05 + 0.5 * worth(cell.target))
    return (_BUILT if cell.is_built else _SHORT)(min(abs(cell.multiplier - 1) / _FULL_COLOUR_AT, 1.0))


def break_even_line(rows: MapRows) -> list[Border]:
    """Return each border between a cell that is built and one that is not.

    Nothing is interpolated: between two scenarios a target may jump, or turn back.
    """
    borders = []
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            if x and {cell.is_built, row[x - 1].is_built} == {True, False}:
                borders.append(((x - 0.5, y - 0.5), (x - 0.5, y + 0.5)))
            if y and {cell.is_built, rows[y - 1][x].is_built} == {True, False}:
                borders.append(((x - 0.5, y - 0.5), (x + 0.5, y - 0.5)))
    return borders
