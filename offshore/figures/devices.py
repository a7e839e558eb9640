"""Figures of the kite designs and of the mobile wind systems."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from offshore.figures.style import COLOURS, GREY, series_look, styled

_PANELS = {
    "power_kw": "Rated power (kW)",
    "mass_kg": "Structural mass (kg)",
    "span_m": "Span (m)",
    "aspect_ratio": "Aspect ratio",
}

_SYSTEMS = {"ufowt": "Unmoored turbine", "ship": "Energy ship"}
_POLAR_WINDS_M_S = (7, 10, 13, 16, 19)
_POLAR_PANELS = {
    "net_mw": "Net power (MW)",
    "generated_mw": "Generated (MW)",
    "consumed_mw": "Spent on propulsion (MW)",
    "vessel_m_s": "Vessel speed (m/s)",
}
_CASES: dict[str, dict[str, Any]] = {
    "moored": {"label": "Moored", "color": GREY},
    "best": {"label": "Best heading", **series_look(0)},
    "regeneration": {"label": "Downwind, with regeneration", "color": COLOURS[4], "linestyle": "--"},
    "across-wind": {"label": "Across the wind", **series_look(1)},
    "at-rest": {"label": "At rest", "color": "black", "linestyle": ":"},
}
_PARAMETERS = {
    "propeller_diameter_m": "Propeller diameter (m)",
    "propellers": "Propellers",
    "propeller_pitch_ratio": "Propeller pitch over diameter",
    "propeller_area_ratio": "Propeller blade area ratio",
    "propeller_blades": "Propeller blades",
    "platform_drag_kg_m": "Platform drag constant B (t/m)",
    "hull_resistance": "Hull resistance coefficient",
    "turbine_radius_m": "Water turbine radius (m)",
    "thruster_area_ratio": "Thruster area over rotor area",
    "drag_area_ratio": "Drag area over rotor area",
    "current_ratio": "Current over wind speed",
}
_READING_LINES = {"published": "-", "momentum": "--"}
_READINGS = {"published": "thrusters as published", "momentum": "thrusters by momentum theory"}
_NET_SHARE = "Net power (share of a moored turbine's)"
_SPEED_RATIO = "Speed over wind speed (downwind is positive)"


@styled()
def kite_designs_figure(designs: pd.DataFrame) -> Figure:
    """Draw the rows of kite_designs.csv."""
    figure = Figure(figsize=(8, 5.6))
    panels = figure.subplots(2, 2, sharex=True)
    speed = designs["rated_speed_m_s"]
    for axes, (column, label) in zip(panels.flat, _PANELS.items(), strict=True):
        axes.plot(speed, designs[column], label="This model", **series_look(0))
        axes.plot(
            speed, designs[f"published_{column}"], "--", label="Maceda et al., Table 2", **series_look(1)
        )
        axes.set(ylabel=label, ylim=(0, 1.1 * axes.get_ylim()[1]))
    for axes in panels[1]:
        axes.set_xlabel("Rated current speed (m/s)")
    panels[1, 0].legend(loc="lower left")
    figure.suptitle("The most powerful kite at each rated speed")
    return figure


def mobile_figures(tables: Mapping[str, pd.DataFrame]) -> dict[str, Figure]:
    """Return every figure by its file stem."""
    return {
        **{f"polar_{system}": polar_figure(tables["polars"], system) for system in _SYSTEMS},
        "power_curves": power_curve_figure(tables["power_curves"]),
        "shear": shear_figure(tables["power_curves"], tables["shear"]),
        "design_sweep": design_sweep_figure(tables["design_sweep"]),
        "drift_curves": drift_curve_figure(tables["drift_curves"]),
        "drift_sweep": drift_sweep_figure(tables["drift_sweep"]),
    }


@styled()
def polar_figure(polars: pd.DataFrame, system: str) -> Figure:
    figure = Figure(figsize=(8, 8.4))
    figure.suptitle(f"{_SYSTEMS[system]} by true wind angle (0° is a headwind)")
    panels = figure.subplots(2, 2, subplot_kw={"projection": "polar"})
    for axes, (column, title) in zip(panels.flat, _POLAR_PANELS.items(), strict=True):
        for index, wind_m_s in enumerate(_POLAR_WINDS_M_S):
            rows = polars[(polars["system"] == system) & (polars["wind_m_s"] == wind_m_s)]
            angle, value = np.radians(rows["wind_angle_deg"].to_numpy()), rows[column].to_numpy()
            both_sides = np.r_[angle, 2 * np.pi - angle[::-1]], np.r_[value, value[::-1]]
            axes.plot(*both_sides, label=f"{wind_m_s} m/s", markevery=(index, 6), **series_look(index))
        axes.set(title=title, theta_zero_location="N", rlabel_position=0, rmin=0)
        axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
        axes.set_axisbelow(False)  # or the curves would hide the radial labels
        axes.grid(alpha=0.5)
    legend = panels[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=5, title="Wind at the system's own height")
    return figure


@styled()
def power_curve_figure(power_curves: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 6))
    figure.suptitle("Power on board, before availability and the way ashore")
    panels = figure.subplots(2, 2, sharex=True, height_ratios=[2, 1])
    for (power, speed), (system, title) in zip(panels.T, _SYSTEMS.items(), strict=True):
        for case, look in _CASES.items():
            rows = power_curves[(power_curves["system"] == system) & (power_curves["case"] == case)]
            if len(rows):
                power.plot(rows["wind_m_s"], rows["net_mw"], **look)
            if case in ("best", "across-wind"):
                speed.plot(rows["wind_m_s"], rows["vessel_m_s"].where(rows["net_mw"] > 0), **look)
        power.set(title=title, ylabel="Net power (MW)")
        speed.set(xlabel="Wind at the system's own height (m/s)", ylabel="Vessel speed (m/s)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=len(_CASES))
    return figure


@styled()
def shear_figure(power_curves: pd.DataFrame, shear: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 4.2))
    figure.suptitle("Unmoored turbine and energy ship, each on its best heading")
    level, sheared = figure.subplots(1, 2, sharey=True)
    best = power_curves[power_curves["case"] == "best"]
    for axes, table, wind in (level, best, "wind_m_s"), (sheared, shear, "wind_10m_m_s"):
        for index, (system, label) in enumerate(_SYSTEMS.items()):
            rows = table[table["system"] == system]
            axes.plot(rows[wind], rows["share_of_rated"], label=label, **series_look(index))
    level.set(
        title="Without shear", xlabel="Wind at any height (m/s)", ylabel="Net power (share of rated power)"
    )
    sheared.set(title="With shear, which favours the taller", xlabel="Wind at 10 m (m/s)")
    sheared.legend(loc="upper left")
    return figure


@styled()
def design_sweep_figure(sweep: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 6))
    figure.suptitle(f"One change of design at a time, in a wind of {sweep['wind_m_s'].iloc[0]:g} m/s")
    panels = figure.subplots(2, 4)
    for axes, (parameter, rows) in zip(panels.flat, sweep.groupby("parameter", sort=False), strict=True):
        for angle, label, index in (180, "Downwind", 0), (90, "Across the wind", 1):
            line = rows[rows["wind_angle_deg"] == angle]
            value = line["value"] / (1000 if parameter == "platform_drag_kg_m" else 1)
            axes.plot(value, line["net_mw"], label=label, **series_look(index))
        system = rows["system"].iloc[0]
        highest_mw = sweep.loc[sweep["system"] == system, "net_mw"].max()
        axes.set(title=_SYSTEMS[system], xlabel=_PARAMETERS[str(parameter)], ylabel="Net power (MW)")
        axes.set_ylim(0, 1.08 * highest_mw or 1)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@styled()
def drift_curve_figure(curves: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 7))
    figure.suptitle("Unmoored turbine, one-dimensional model: net power at each speed")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for row, (reading, of_reading) in zip(panels, curves.groupby("reading", sort=False), strict=True):
        for axes, (parameter, rows) in zip(row, of_reading.groupby("parameter", sort=False), strict=True):
            for index, (value, line) in enumerate(rows.groupby("value")):
                axes.plot(
                    line["speed_ratio"], line["net"], label=f"{value:g}", markevery=10, **series_look(index)
                )
            axes.set(title=f"{_PARAMETERS[str(parameter)]},\n{_READINGS[str(reading)]}", ylim=(0, 1))
            axes.legend(loc="upper left")
        row[0].set_ylabel(_NET_SHARE)
    figure.supxlabel(_SPEED_RATIO, fontsize="medium")
    return figure


@styled()
def drift_sweep_figure(sweep: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 6.5))
    figure.suptitle("Unmoored turbine, one-dimensional model: at rest and at its best speed")
    panels = figure.subplots(2, 3, sharex="col", sharey="row", height_ratios=[3, 2])
    for (power, speed), (parameter, rows) in zip(
        panels.T, sweep.groupby("parameter", sort=False), strict=True
    ):
        _draw_drift_sweep(power, speed, rows)
        speed.set_xlabel(_PARAMETERS[str(parameter)])
        speed.locator_params("x", nbins=5)
        if rows["value"].min() > 0:
            speed.set_xscale("log")
        speed.xaxis.set_major_formatter(_plain_number)
    panels[0, 0].set(ylabel=_NET_SHARE, ylim=(0, 1))
    panels[1, 0].set_ylabel("Best speed over wind speed\n(downwind is positive)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _plain_number(value: float, _position: float) -> str:
    return f"{value:z,.6f}".rstrip("0").rstrip(".")


def _draw_drift_sweep(power: Axes, speed: Axes, rows: pd.DataFrame) -> None:
    for reading, linestyle in _READING_LINES.items():
        line = rows[rows["reading"] == reading]
        for column, label, colour in (
            ("net", "Best speed", COLOURS[0]),
            ("net_at_rest", "At rest", COLOURS[1]),
        ):
            power.plot(
                line["value"], line[column], linestyle, color=colour, label=f"{label}, {_READINGS[reading]}"
            )
        speed.plot(line["value"], line["speed_ratio"], linestyle, color=COLOURS[0])
