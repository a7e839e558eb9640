"""Figures of fused portfolios: delivered power against LCOE, each case's mix and layouts, and export lines."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from offshore.common.geo import EARTH_RADIUS_KM
from offshore.common.units import Floats
from offshore.figures.basemap import Basemap, on_map
from offshore.figures.maps import HUB, by_layout, draw_units, finish_map
from offshore.figures.style import COLOURS, GREY, series_look, styled, titled

_LCOE_LABEL = "LCOE of delivered energy ($/MWh)"

_LOOKS = {"HVAC": (COLOURS[0], "-"), "HVDC": (COLOURS[1], "--")}


@styled()
def delivered_figure(points: pd.DataFrame, money: str = "$") -> Figure:
    """Draw the fused rows of frontier.csv: a panel for each line rating, and one for each cost sensitivity."""
    base = points["sensitivity_of"].fillna("")
    panels = {f"{mw:,g} MW line": rows for mw, rows in points[base == ""].groupby("line_mw")}
    for name in base[base != ""].unique():
        panels[f"Cost sensitivity of {name}"] = points[(points["portfolio"] == name) | (base == name)]
    columns = min(len(panels), 3)
    lines = -(-len(panels) // columns)
    figure = Figure(figsize=(max(4.8 * columns, 6), 5.4 * lines))
    for number, (title, rows) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, columns, number)
        _frontiers(axes, rows)
        axes.set(
            title=textwrap.fill(title, 55),
            xlabel=_LCOE_LABEL.replace("$", money),
            ylabel="Mean delivered power (MW)",
        )
    figure.suptitle(titled("The most power that each LCOE buys", bool(points["synthetic"].any())))
    return figure


@styled()
def case_figure(
    points: pd.DataFrame,
    layouts: pd.DataFrame,
    mix: pd.DataFrame,
    radius_km: float,
    outlines: pd.DataFrame | None = None,
) -> Figure:
    """Draw one case from its rows of fused.csv, layouts.csv and fused_mix.csv."""
    solved = points.dropna(subset="lcoe").sort_values("lcoe")
    looks = {name: series_look(index) for index, name in enumerate(sorted(mix["technology"].unique()))}
    ends = [same.iloc[0] for same in by_layout(solved.iloc[[0, -1]], layouts)]
    used = layouts[layouts["point"].isin([point["point"] for point in ends])]
    circles = [_circle(point["hub_lat"], point["hub_lon"], radius_km) for point in ends]
    lat, lon = np.hstack([used[["lat", "lon"]].to_numpy(float).T, *circles])
    basemap = Basemap.around(lat, lon, outlines, at_sea=len(used))
    figure = Figure(figsize=(4.4 + 3.7 * len(ends), 4.3))
    balance, *maps = figure.subplots(1, 1 + len(ends), width_ratios=[1.2, *[1] * len(ends)])
    keys = _balance(balance, solved, mix, looks)
    names = ("Lowest LCOE:", "Highest LCOE:") if len(ends) == 2 else ("LCOE",)
    for axes, name, point, (lat, lon) in zip(maps, names, ends, circles, strict=True):
        basemap.draw(axes)
        draw_units(axes, basemap, used[used["point"] == point["point"]], looks, used["units"].max())
        (hub,) = axes.plot(on_map(axes, point["hub_lon"]), point["hub_lat"], zorder=4, **HUB)
        (circle,) = axes.plot(on_map(axes, lon), lat, color=GREY, linestyle=":", linewidth=1)
        line = textwrap.fill(str(point["line"]).replace("mm2", "mm²").replace(" x ", " \u00d7 "), 36)
        axes.set_title(f"{name} {point['lcoe']:,.1f} $/MWh\n{line}, {point['hub_shore_km']:.0f} km")
    keys += [(hub, "Hub"), (circle, f"Within {radius_km:g} km of the hub")]
    finish_map(figure, basemap, str(points["case"].iloc[0]), bool(points["synthetic"].any()), keys)
    return figure


def _balance(
    axes: Axes, solved: pd.DataFrame, mix: pd.DataFrame, looks: Mapping[str, Mapping[str, Any]]
) -> list[tuple[Artist, str]]:
    """Stack what each technology generates against the LCOE, and return the legend's keys."""
    generated = mix.pivot_table("generated_mw", "point", "technology", fill_value=0).loc[solved["point"]]
    colours = [looks[name]["color"] for name in generated]
    if solved["lcoe"].nunique() > 1:
        axes.stackplot(solved["lcoe"], generated.T, colors=colours, alpha=0.6)
    else:  # an area over one LCOE has no width
        lcoe, mw = solved["lcoe"].iloc[0], generated.iloc[0]
        axes.bar(lcoe, mw, lcoe / 30, mw.cumsum() - mw, color=colours, alpha=0.6)
        axes.set_xlim(0.9 * lcoe, 1.1 * lcoe)
        axes.locator_params("x", nbins=5)
    (delivered,) = axes.plot(solved["lcoe"], solved["delivered_mw"], color="black", marker="o")
    rating = axes.axhline(solved["line_mw"].iloc[0], color=GREY, linestyle="--")
    axes.set(title="Generated, by technology, and delivered", xlabel=_LCOE_LABEL, ylabel="Mean power (MW)")
    marks = [(Line2D([], [], linestyle="", markersize=6, **looks[name]), str(name)) for name in generated]
    return [*marks, (delivered, "Delivered"), (rating, "Line rating")]


def _frontiers(axes: Axes, points: pd.DataFrame) -> None:
    handles, labels = [], []
    for index, (name, rows) in enumerate(points.groupby("portfolio", sort=False)):
        solved = rows.dropna(subset="lcoe")
        handles += axes.plot(solved["lcoe"], solved["delivered_mw"], **series_look(index))
        labels.append(textwrap.fill(str(name) if len(solved) else f"{name} (no layout)", 60))
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(0, -0.16), fontsize=8)


def _circle(lat: float, lon: float, radius_km: float) -> Floats:
    """Return the latitudes and longitudes of a circle, shape (2, point)."""
    north = np.degrees(radius_km / EARTH_RADIUS_KM)
    east = north / max(np.cos(np.radians(lat)), 0.01)
    angle = np.linspace(0, 2 * np.pi, 120)
    return np.array([lat + north * np.sin(angle), lon + east * np.cos(angle)])


@styled()
def crossover_figure(lines: pd.DataFrame) -> Figure:
    """Draw the rows of transmission.csv, a column of panels for each rating."""
    ratings = lines.groupby("line_mw")
    figure = Figure(figsize=(max(3.3 * len(ratings), 6), 5.2))
    panels = figure.subplots(2, len(ratings), sharex=True, sharey="row", squeeze=False, height_ratios=[2, 1])
    for (cost, efficiency), (line_mw, rows) in zip(panels.T, ratings, strict=True):
        for kind, best in rows.groupby("kind"):
            colour, dashes = _LOOKS[str(kind)]
            cost.plot(best["shore_km"], best["lcoe"], dashes, color=colour, label=kind)
            efficiency.plot(best["shore_km"], 100 * best["efficiency"], dashes, color=colour)
        title = f"{line_mw:,g} MW"
        hvdc_wins_km = rows.loc[rows["cheapest"] & (rows["kind"] == "HVDC"), "shore_km"]
        if len(hvdc_wins_km):
            cost.axvline(hvdc_wins_km.min(), color=GREY, linestyle=":")
            title += f": HVDC first wins at {hvdc_wins_km.min():g} km"
        cost.set(title=title, ylim=(0, 1.6 * lines.loc[lines["cheapest"], "lcoe"].max()))
        efficiency.set_xlabel("Distance to shore (km)")
    panels[0, 0].set_ylabel("Line cost with losses ($/MWh)")
    panels[1, 0].set_ylabel("Efficiency (%)")
    panels[0, 0].legend(loc="upper left")
    figure.suptitle("The cheapest export line of each kind, at half load")
    return figure
