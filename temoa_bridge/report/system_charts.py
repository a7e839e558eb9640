"""The figures of the power system itself: its mix by fuel, and its prices by season and hour."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from offshore.figures import GREY, SEQUENTIAL, styled
from temoa_bridge.report.charts import add_legend, titled_figure
from temoa_bridge.report.wording import short_labels

# From the bottom of a stack to its top.
FUEL_COLOURS = {
    "nuclear": "#A63A3A",
    "coal": "#2B2B2B",
    "oil": "#7B5A3C",
    "gas": "#E8873A",
    "hydrogen": "#B9A6DC",
    "biomass": "#5C9E4A",
    "geothermal": "#C9A27A",
    "hydro": "#1F4E9C",
    "imports": "#8C8C8C",
    "other": "#D0D0D0",
    "wind": "#8FCBEE",
    "offshore wind": "#2C8FC9",
    "marine": "#1BA39C",
    "solar": "#F7D038",
    "storage": "#E377C2",
}
_MAX_TICKS = 12
_LEAST_BARS = 3  # a panel has room for so many, or a lone bar would fill it


@styled()
def mix_chart(title: str, panels: Mapping[str, pd.DataFrame], demand: pd.Series) -> Figure:
    """Draw a panel for each axis label, from a table of periods by fuels. The demand is marked on the last."""
    figure, all_axes = titled_figure(title, 2.7, len(panels), shared=False)
    fuels = [
        fuel for fuel in FUEL_COLOURS if any(fuel in table and table[fuel].any() for table in panels.values())
    ]
    for axes, (label, table) in zip(all_axes, panels.items(), strict=True):
        places, bottom = np.arange(len(table)), np.zeros(len(table))
        for fuel, heights in table.reindex(columns=fuels).fillna(0.0).items():
            axes.bar(places, heights, 0.75, bottom, color=FUEL_COLOURS[str(fuel)], linewidth=0)
            bottom = bottom + heights.to_numpy()
        step = -(-len(table) // (_MAX_TICKS // 2 + 1))
        axes.set_xticks(places[::step], list(map(str, table.index[::step])))
        margin = max(0.6, (_LEAST_BARS - len(table)) / 2 + 0.5)
        axes.set(
            ylabel=label, xlim=(-margin, len(table) - 1 + margin), ylim=(0, 1.05 * max(bottom.max(), 1e-9))
        )
        axes.grid(axis="x", visible=False)
    handles: list[Line2D | Patch] = [Patch(color=FUEL_COLOURS[fuel]) for fuel in fuels]
    if demand.any():
        handles += all_axes[-1].plot(np.arange(len(demand)), demand, "D", color="white", mec="black", ms=5)
        all_axes[-1].set_ylim(top=max(all_axes[-1].get_ylim()[1], 1.05 * demand.max()))
    add_legend(figure, handles, [fuel.capitalize() for fuel in fuels] + ["Demand"] * bool(demand.any()))
    return figure


@styled()
def price_chart(
    title: str, unit: str, prices: pd.DataFrame, output: pd.Series | None, output_name: str
) -> Figure:
    """Draw each period's prices (a column) over the time slices (the index), with an output on a second axis."""
    figure, [axes] = titled_figure(title, 2.6)
    edges = np.arange(len(prices) + 1)
    colours = colormaps[SEQUENTIAL](np.linspace(0, 0.75, prices.shape[1]))
    handles: list[Line2D | Patch] = []
    for period, colour in zip(prices, colours, strict=True):
        values = prices[period].to_numpy()
        handles += axes.step(edges, np.append(values, values[-1]), where="post", color=colour, linewidth=1.4)
    names = [f"Price in {period}" for period in prices]
    top = max(prices.max(axis=None), 1.0)
    axes.set(
        ylabel=f"Price ({unit})", xlim=(0, len(prices)), ylim=(min(prices.min(axis=None), 0), 1.08 * top)
    )
    if output is not None:
        behind = axes.twinx()
        handles.append(behind.stairs(output.to_numpy(), edges, fill=True, color="#CFE3F2"))
        names.append(output_name)
        behind.set(ylabel="Capacity factor", ylim=(0, 1))
        behind.grid(visible=False)
        behind.spines["right"].set_visible(True)
        axes.set_zorder(behind.get_zorder() + 1)
        axes.patch.set_visible(False)
    _name_slices(axes, prices.index)
    add_legend(figure, handles, names)
    return figure


def _name_slices(axes: Axes, slices: pd.Index) -> None:
    """Name the seasons, and as many times of day as fit."""
    seasons, tods = (list(dict.fromkeys(slices.get_level_values(level))) for level in (0, 1))
    starts, step = np.arange(len(seasons)) * len(tods), -(-len(seasons) // _MAX_TICKS)
    room = 90 // len(starts[::step])
    axes.set_xticks(starts[::step] + len(tods) / 2, short_labels(seasons, room)[::step])
    axes.grid(visible=False)
    axes.tick_params(axis="x", length=0)
    if step == 1:
        for start in starts[1:]:
            axes.axvline(start, color=GREY, linewidth=0.6)
    if len(tods) > 1 and len(seasons) <= _MAX_TICKS // 2:
        shown = np.arange(len(tods))[:: -(-len(tods) // (16 // len(seasons)))]
        labels = short_labels(tods, max(room // len(shown), 5))
        axes.xaxis.remove_overlapping_locs = False
        axes.set_xticks(
            np.add.outer(starts, shown).ravel() + 0.5, [labels[at] for at in shown] * len(seasons), minor=True
        )
        axes.tick_params(axis="x", which="minor", labelsize=7)
        axes.tick_params(axis="x", which="major", pad=16)
