"""Maps of sites and of layouts."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from offshore.common.display import counted
from offshore.figures.basemap import Basemap, on_map
from offshore.figures.style import SEQUENTIAL, series_look, styled, titled
from offshore.portfolio.points import ROLES

HIGHEST_LCOE_SHOWN = 3.0  # times the lowest LCOE; costlier sites share the last colour
HUB: dict[str, Any] = {"marker": "+", "color": "black", "markersize": 8, "linestyle": "", "label": "Hub"}

_LABELS = {"capacity_factor": "Capacity factor", "lcoe": "LCOE ($/MWh)"}
_PANEL_INCHES = 3.6
_LONE_PANEL_INCHES = 4.8
_MAP_SHARE = 0.8  # of a panel's width; the rest holds its ticks
_COLUMNS = 3
_MOST_VECTOR_DOTS = 1000  # more are drawn as one image, to keep the files small
_ON_OFFER = "#CFE0EA"
_TITLE_LETTERS_PER_INCH = 10
_CREDIT_LETTERS_PER_INCH = 17


@styled()
def site_map(
    summary: pd.DataFrame, column: Literal["capacity_factor", "lcoe"], outlines: pd.DataFrame | None = None
) -> Figure:
    """Colour each technology's sites by a column of the site summary."""
    technologies = summary.dropna(subset=column).groupby("technology", sort=False)
    basemap = Basemap.around(summary["lat"], summary["lon"], outlines)
    figure, panels = map_panels(len(technologies), basemap, colour_bar_inches=0.7)
    for axes, (technology, sites) in zip(panels, technologies, strict=True):
        values = sites[column]
        clipped = column == "lcoe" and values.max() > HIGHEST_LCOE_SHOWN * values.min() > 0
        top = HIGHEST_LCOE_SHOWN * values.min() if clipped else values.max()
        dots = colour_sites(axes, sites, values, (values.min(), top), reverse=column == "lcoe")
        figure.colorbar(
            dots, ax=axes, label=_LABELS[column], shrink=0.75, extend="max" if clipped else "neither"
        )
        axes.set_title(textwrap.fill(f"{technology}: {counted(len(sites), 'site')}", 36))
    finish_map(figure, basemap, f"{_LABELS[column]} at each site", summary["synthetic"].any())
    return figure


@styled()
def layout_map(
    summary: pd.DataFrame,
    points: pd.DataFrame,
    layouts: pd.DataFrame,
    money: str = "$",
    outlines: pd.DataFrame | None = None,
) -> Figure:
    """Show where one portfolio's low, medium and high points put their units. Equal layouts share a panel."""
    groups = by_layout(points[points["role"].fillna("") != ""].sort_values(["lcoe", "point"]), layouts)
    looks = {name: series_look(index) for index, name in enumerate(layouts["technology"].unique())}
    available = summary[summary["technology"].isin(list(looks))]
    hubs = pd.concat(groups).reindex(columns=["hub_lat", "hub_lon"]).dropna()
    lat, lon = np.vstack([available[["lat", "lon"]], hubs]).astype(float).T
    basemap = Basemap.around(lat, lon, outlines, at_sea=len(available))
    figure, panels = map_panels(len(groups), basemap)
    unit_mw = available.groupby("technology")["unit_mw"].first()
    most_units = layouts[layouts["point"].isin([same["point"].iloc[0] for same in groups])]["units"].max()
    keys: list[Artist] = [Line2D([], [], linestyle="", markersize=6, **look) for look in looks.values()]
    others: dict[str, Artist] = {}
    for axes, same in zip(panels, groups, strict=True):
        point = same.iloc[0]
        used = layouts[layouts["point"] == point["point"]]
        if len(available) > len(used):
            place = on_map(axes, available["lon"]), available["lat"]
            size = _dot_size(axes, available)
            axes.scatter(
                *place,
                size,
                _ON_OFFER,
                marker="s",
                linewidths=0,
                rasterized=len(available) > _MOST_VECTOR_DOTS,
            )
            others["offer"] = Line2D([], [], linestyle="", marker="s", color=_ON_OFFER, label="Site on offer")
        draw_units(axes, basemap, used, looks, most_units)
        if pd.notna(point.get("hub_lat")):
            (others["hub"],) = axes.plot(on_map(axes, point["hub_lon"]), point["hub_lat"], zorder=4, **HUB)
        size_words = f"{round((used['units'] * used['technology'].map(unit_mw)).sum(), 1):,g} MW"
        where = f"{counted(int(used['units'].sum()), 'unit')} on {counted(len(used), 'site')}"
        axes.set_title(f"{_heading(same, money, alone=len(groups) == 1)}\n{size_words}: {where}".strip())
    title = f"{'Layout' if len(groups) == 1 else 'Layouts'} of {points['portfolio'].iloc[0]}"
    named = [*zip(keys, looks, strict=True), *((key, str(key.get_label())) for key in others.values())]
    finish_map(figure, basemap, title, points["synthetic"].any(), named)
    return figure


def by_layout(points: pd.DataFrame, layouts: pd.DataFrame) -> list[pd.DataFrame]:
    """Group the points that have the same units on the same sites, and the same hub."""
    rows: dict[object, list[int]] = {}
    hubs = points.reindex(columns=["hub_lat", "hub_lon"]).astype(float).fillna(0).to_numpy().tolist()
    for row, (point, hub) in enumerate(zip(points["point"], hubs, strict=True)):
        used = layouts.loc[layouts["point"] == point, ["technology", "site", "units"]]
        rows.setdefault((frozenset(used.itertuples(index=False, name=None)), *hub), []).append(row)
    return [points.iloc[same] for same in rows.values()]


def _heading(same: pd.DataFrame, money: str, alone: bool) -> str:
    """Say which points share a layout, unless it is the frontier's only one, and give its LCOE and sigma."""
    roles = " ".join(same["role"]).split()
    which = "" if alone and set(roles) <= set(ROLES) else ", ".join(roles).capitalize()
    lcoes = " to ".join(dict.fromkeys(f"{lcoe:,.0f}" for lcoe in same["lcoe"].agg(["min", "max"]).dropna()))
    facts = [f"LCOE {lcoes} {money}/MWh"] if lcoes else []
    facts += [f"sigma {sigma:.3f}"] if pd.notna(sigma := same["sigma"].iloc[0]) else []
    heading = ": ".join(filter(None, [which, ", ".join(facts)]))
    return heading if len(heading) <= 42 else heading.replace(": ", ":\n")


def draw_units(
    axes: Axes, basemap: Basemap, used: pd.DataFrame, looks: Mapping[str, Mapping[str, Any]], most_units: int
) -> None:
    """Mark the sites of one layout, larger for more units, and name the lease areas round them."""
    for technology, own in used.groupby("technology", sort=False):
        area = 20 + 40 * own["units"] / most_units
        place = on_map(axes, own["lon"]), own["lat"]
        axes.scatter(*place, area, edgecolors="white", linewidths=0.3, zorder=3, **looks[str(technology)])
    basemap.label_leases(axes, _side_points(axes), np.column_stack([on_map(axes, used["lon"]), used["lat"]]))


def map_panels(count: int, basemap: Basemap, colour_bar_inches: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` copies of a base map, and room for a colour bar beside each."""
    columns, rows = min(count, _COLUMNS), math.ceil(count / _COLUMNS)
    inches = _LONE_PANEL_INCHES if count == 1 else _PANEL_INCHES
    figure = Figure(figsize=(columns * (inches + colour_bar_inches) + 0.2, rows * (inches + 0.1) + 0.4))
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in panels:
        basemap.draw(axes)
    return figure, panels


def finish_map(
    figure: Figure, basemap: Basemap, title: str, synthetic: bool, keys: Sequence[tuple[Artist, str]] = ()
) -> None:
    """Add the title, the legend and the sources, and make the figure taller by as much as they take."""
    width = figure.get_figwidth()
    # matplotlib's own wrapping would read the dollar signs of a name as a formula.
    title = textwrap.fill(titled(title, synthetic), int(_TITLE_LETTERS_PER_INCH * width))
    figure.suptitle(title)
    keys = [*keys, *((key, str(key.get_label())) for key in basemap.legend_keys())]
    credit = basemap.credit(synthetic, int(_CREDIT_LETTERS_PER_INCH * width))
    credit_inches = 0.13 * (credit.count("\n") + 1) + 0.06 if credit else 0.0
    labels = [textwrap.fill(label, 50) for _, label in keys]
    column_inches = 0.7 + 0.065 * max((len(label) for label in labels), default=0)
    columns = (
        len(keys) if 0.7 * len(keys) + 0.065 * len("".join(labels)) < width else int(width / column_inches)
    )
    legend_inches = 0.2 * math.ceil(len(keys) / max(columns, 1)) + 0.1 if keys else 0.0
    height = figure.get_figheight() + 0.2 * title.count("\n") + legend_inches + credit_inches
    figure.set_figheight(height)
    if keys:
        place: dict[str, Any] = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, credit_inches / height),
            "borderaxespad": 0.2,
        }
        figure.legend([key for key, _ in keys], labels, ncols=max(columns, 1), **place)
    figure.text(0.5, 0.05 / height, credit, ha="center", va="bottom", size=7, color="#555555")
    below = (legend_inches + credit_inches) / height
    figure.set_layout_engine("constrained", rect=(0, below, 1, 1 - below))


def _side_points(axes: Axes) -> float:
    """Return about how wide a map will be. It is known exactly only when the figure is saved."""
    grid = axes.get_gridspec()
    return _MAP_SHARE * 72 * (_LONE_PANEL_INCHES if grid and grid.get_geometry() == (1, 1) else _PANEL_INCHES)


def colour_sites(
    axes: Axes, sites: pd.DataFrame, values: pd.Series, limits: tuple[float, float], reverse: bool = False
) -> PathCollection:
    """Draw the sites as squares that just touch. The best values are the brightest."""
    return axes.scatter(
        on_map(axes, sites["lon"]),
        sites["lat"],
        _dot_size(axes, sites),
        values,
        marker="s",
        cmap=f"{SEQUENTIAL}_r" if reverse else SEQUENTIAL,
        vmin=limits[0],
        vmax=limits[1],
        linewidths=0,
        rasterized=len(sites) > _MOST_VECTOR_DOTS,
    )


def _dot_size(axes: Axes, sites: pd.DataFrame) -> float:
    """Return the area, in square points, of a marker about as wide as the spacing of the sites."""
    places = np.unique(
        np.column_stack([sites["lat"], on_map(axes, sites["lon"]) / float(axes.get_aspect())]), axis=0
    )
    spacing_degrees = np.median(KDTree(places).query(places, k=2)[0][:, 1])
    points_per_degree = _side_points(axes) / np.ptp(axes.get_ylim())
    return float(np.clip(1.15 * spacing_degrees * points_per_degree + 0.6, 1, 7) ** 2)
