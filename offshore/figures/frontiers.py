"""Efficient frontiers, the correlation of sites, and every figure that a study's frontier tables can give."""

import textwrap
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from offshore.common.files import file_stem
from offshore.figures.basemap import Basemap, on_map
from offshore.figures.maps import (
    HIGHEST_LCOE_SHOWN,
    colour_sites,
    finish_map,
    layout_map,
    map_panels,
    site_map,
)
from offshore.figures.style import DIVERGING, GREY, series_look, styled, titled

_LEAST_SIGMA_SPAN = 0.005


@styled()
def frontier_figure(points: pd.DataFrame, money: str = "$") -> Figure:
    """Draw LCOE against sigma for every portfolio, as de Faria et al.'s (2022) Figure 6 does.

    Portfolios without costs get a second panel, with the capacity factor in place of the LCOE.
    """
    solved = points.dropna(subset="sigma")
    parts = {"lcoe": solved[solved["lcoe"].notna()], "capacity_factor": solved[solved["lcoe"].isna()]}
    parts = {column: part for column, part in parts.items() if len(part)}
    names = list(solved["portfolio"].unique())
    figure = Figure(figsize=(3 + 5 * max(len(parts), 1), 5))
    for index, (column, part) in enumerate(parts.items()):
        axes = figure.add_subplot(1, len(parts), index + 1)
        for name, own in part.groupby("portfolio", sort=False):
            _draw_frontier(axes, own, column, names.index(name))
        low, high = axes.get_xlim()
        if (
            short := _LEAST_SIGMA_SPAN - (high - low)
        ) > 0:  # a lone point and its bound differ by rounding alone
            axes.set_xlim(low - short / 2, high + short / 2)
        axes.set_xlabel("Sigma: standard deviation of the capacity factor")
        axes.set_ylabel(f"LCOE ({money}/MWh)" if column == "lcoe" else "Capacity factor (no costs are known)")
    keys = [Line2D([], [], **series_look(index)) for index in range(len(names))]
    if solved["sigma_bound"].notna().any():
        keys.append(Line2D([], [], color=GREY, linestyle=":"))
        two_stage = (solved["method"] == "two-stage").all()
        names.append("stage 1: fractional units" if two_stage else "proven bound on sigma")
    figure.legend(keys, [textwrap.fill(str(name), 40) for name in names], loc="outside right center")
    figure.suptitle(titled("Efficient frontiers", points["synthetic"].any()))
    return figure


def _draw_frontier(axes: Axes, points: pd.DataFrame, column: str, index: int) -> None:
    look = series_look(index)
    axes.plot(points["sigma"], points[column], linewidth=1.2, **look)
    if column != "lcoe":
        bound = points["sigma_bound"], points.get("capacity_factor_target", points[column])
    elif (points["method"] == "two-stage").all():
        bound = points["stage1_sigma"], points["stage1_lcoe"]
    else:  # a bound holds at the point's own LCOE too, and a slack cap may be far off the chart
        bound = points["sigma_bound"], points["lcoe"]
    axes.plot(*bound, color=look["color"], linestyle=":", linewidth=1)


@styled()
def correlation_figure(
    by_distance: pd.DataFrame, between: pd.DataFrame, title: str = "Correlation of output"
) -> Figure:
    """Draw the tables of `correlation_by_distance` and `correlation_between`. Either may be empty."""
    panels = [
        (draw, table) for draw, table in ((_by_distance, by_distance), (_between, between)) if len(table)
    ]
    figure = Figure(figsize=(1 + 5 * len(panels), 4.2))
    for index, (draw, table) in enumerate(panels):
        draw(figure.add_subplot(1, len(panels), index + 1), table)
    figure.suptitle(titled(title, any(table["synthetic"].any() for _, table in panels)))
    return figure


def _by_distance(axes: Axes, table: pd.DataFrame) -> None:
    lines = []
    for index, (_, own) in enumerate(table.groupby("technology", sort=False)):
        look = series_look(index)
        axes.fill_between(
            own["distance_km"], own["minimum"], own["maximum"], color=look["color"], alpha=0.15, linewidth=0
        )
        lines += axes.plot(own["distance_km"], own["mean"], markersize=3, **look)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.legend(lines, table["technology"].unique())
    axes.set(
        xlabel="Distance between two sites (km)",
        ylabel="Correlation",
        title="Mean and range over pairs of sites",
    )


def _between(axes: Axes, table: pd.DataFrame) -> None:
    names = list(dict.fromkeys([*table["technology"], *table["other_technology"]]))
    matrix = np.eye(len(names))
    for first, second, value in table[["technology", "other_technology", "correlation"]].itertuples(
        index=False
    ):
        matrix[names.index(first), names.index(second)] = matrix[names.index(second), names.index(first)] = (
            value
        )
    axes.imshow(matrix, cmap=DIVERGING, vmin=-1, vmax=1)
    for (row, column), value in np.ndenumerate(matrix):
        if np.isfinite(value):
            colour, size = "white" if abs(value) > 0.6 else "black", min(9, 60 / len(names))
            axes.text(column, row, f"{value:z.2f}", ha="center", va="center", color=colour, fontsize=size)
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    axes.set_yticks(range(len(names)), names)
    axes.set_title("Between technologies' mean output")
    axes.grid(visible=False)


@styled()
def monthly_frontier_figure(points: pd.DataFrame, money: str = "$") -> Figure:
    """Draw one portfolio's two stages (the paper's Figure 4) and its LCOE (Figure 7a)."""
    points = points.sort_values("capacity_factor", kind="stable")
    stage_one = points.sort_values("stage1_capacity_factor")
    figure = Figure(figsize=(10, 4.2))
    frontier, cost = figure.subplots(1, 2)
    frontier.plot(
        stage_one["stage1_monthly_variance"],
        stage_one["stage1_capacity_factor"],
        label="stage 1: fractional units",
        **series_look(0),
    )
    frontier.plot(
        points["monthly_variance"], points["capacity_factor"], label="stage 2: whole units", **series_look(1)
    )
    alone = points["lone_cell_monthly_variance"], points["capacity_factor_target"]
    frontier.plot(*alone, ".", color=GREY, label="steadiest lone cell")
    frontier.set(xlabel="Variance of monthly energy ((MWh/MW)²)", ylabel="Capacity factor", xlim=(0, None))
    frontier.legend()
    cost.plot(points["capacity_factor"], points["lcoe"], **series_look(1))
    cost.set(xlabel="Capacity factor", ylabel=f"LCOE ({money}/MWh)")
    figure.suptitle(titled(f"Frontier of {points['portfolio'].iloc[0]}", points["synthetic"].any()))
    return figure


@styled()
def supply_curve_figure(curves: pd.DataFrame) -> Figure:
    """Draw one portfolio's supply curve for each year (Figure 6)."""
    figure = Figure(figsize=(6.5, 4.2))
    axes = figure.subplots()
    shown = curves[curves["lcoe"] <= HIGHEST_LCOE_SHOWN * curves["lcoe"].min()]
    for index, (year, curve) in enumerate(shown.groupby("year")):
        axes.plot(
            curve["cumulative_mwh"] / 1e6, curve["lcoe"], label=str(year), markevery=0.1, **series_look(index)
        )
    axes.set(
        xlabel="Cumulative energy after array losses (TWh a year)", ylabel="LCOE of the next cell ($/MWh)"
    )
    axes.legend()
    figure.suptitle(titled("Supply curves", curves["synthetic"].any()))
    return figure


@styled()
def yearly_map(curves: pd.DataFrame, outlines: pd.DataFrame | None = None) -> Figure:
    """Map each year's capacity factor, with a cross on the best cell (Figure 2)."""
    years = curves.groupby("year")
    basemap = Basemap.around(curves["lat"], curves["lon"], outlines)
    figure, panels = map_panels(len(years), basemap)
    for axes, (year, sites) in zip(panels, years, strict=True):
        dots = colour_sites(axes, sites, sites["capacity_factor"], (0, curves["capacity_factor"].max()))
        best = sites.loc[sites["capacity_factor"].idxmax()]
        (cross,) = axes.plot(on_map(axes, best["lon"]), best["lat"], "kx", markersize=7)
        axes.set_title(f"{year}: best {best['capacity_factor']:.2f}")
    figure.colorbar(dots, ax=panels, label="Capacity factor", shrink=0.6)
    finish_map(figure, basemap, "Capacity factor by year", curves["synthetic"].any(), [(cross, "Best cell")])
    return figure


def study_figures(
    tables: Mapping[str, pd.DataFrame], outlines: pd.DataFrame | None = None
) -> Iterator[tuple[str, Figure]]:
    """Yield a file stem and a figure for each thing that the tables of `FrontierResults.tables` hold."""
    summary, points, layouts = tables["site_summary"], tables["frontier"], tables["layouts"]
    yield "capacity-factor-map", site_map(summary, "capacity_factor", outlines)
    if summary["lcoe"].notna().any():
        yield "lcoe-map", site_map(summary, "lcoe", outlines)
    by_distance, between = tables["correlation_by_distance"], tables["correlation_between"]
    if len(by_distance) or len(between):
        yield "correlation", correlation_figure(by_distance, between)
    solved = points.dropna(subset="sigma")
    if len(by_sigma := solved[solved["method"].isin(["exact", "two-stage"])]):
        yield "frontiers", frontier_figure(by_sigma)
    if len(fused := solved[solved["method"] == "fused"]):
        from offshore.figures.fused import delivered_figure

        yield "delivered", delivered_figure(fused)
    for name, own in solved.groupby("portfolio", sort=False):
        yield (
            f"layouts-{file_stem(str(name))}",
            layout_map(summary, own, layouts[layouts["portfolio"] == name], outlines=outlines),
        )
        if (own["method"] == "li").all():
            yield f"monthly-frontier-{file_stem(str(name))}", monthly_frontier_figure(own)
    if len(monthly := tables.get("monthly_correlation", pd.DataFrame())):
        yield (
            "monthly-correlation",
            correlation_figure(monthly, pd.DataFrame(), "Correlation of monthly energy"),
        )
    if "supply_curves" in tables:
        for name, curves in tables["supply_curves"].groupby("portfolio", sort=False):
            yield f"years-{file_stem(str(name))}", yearly_map(curves, outlines)
            if curves["lcoe"].notna().any():
                yield f"supply-curves-{file_stem(str(name))}", supply_curve_figure(curves)
