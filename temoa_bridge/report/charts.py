"""The report's own kinds of figure, from plain tables whose labels are ready to show."""

import math
import re
import statistics
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from offshore.figures import COLOURS, GREY, SEQUENTIAL, series_look, styled
from temoa_bridge.report.wording import one_line, short_labels

ROW_INCHES = 0.25
_WIDTH_INCHES = 8.0
_TITLE_LETTERS = 80
_LINE_LETTERS, _LINE_INCHES, _MOST_LINES = 44, 0.135, 3  # of a row's label
_FULL_SIZE_LETTERS = 34  # longer labels are set smaller
_LEVEL_LETTERS = 66  # of the names of columns that fit side by side
_PALE = "#BBBBBB"


def titled_figure(
    title: str, body_inches: float, panels: int = 1, *, shared: bool = True
) -> tuple[Figure, list[Axes]]:
    lines = textwrap.wrap(one_line(title), _TITLE_LETTERS)
    figure = Figure(figsize=(_WIDTH_INCHES, 1.1 + 0.2 * len(lines) + body_inches))
    figure.suptitle("\n".join(lines), fontsize=11)
    return figure, list(figure.subplots(1, panels, sharex=shared, sharey=shared, squeeze=False)[0])


def _wrapped(label: str, letters: int = _LINE_LETTERS) -> str:
    """Break a long label into few lines: at commas or else at spaces if they then fit, or else evenly."""
    most = math.ceil(len(label) / letters) + 1
    at_commas = [""]
    for clause in re.split(r"(?<=,) ", label):
        if at_commas[-1] and len(at_commas[-1]) + len(clause) >= letters:
            at_commas.append("")
        at_commas[-1] = f"{at_commas[-1]} {clause}".lstrip()
    for lines in (at_commas, textwrap.wrap(label, letters, break_on_hyphens=False)):
        if len(lines) <= min(most, _MOST_LINES) and all(len(line) <= letters + 4 for line in lines):
            return "\n".join(lines)
    step = math.ceil(len(label) / (most - 1))
    return "\n".join(label[start : start + step] for start in range(0, len(label), step))


def _rows_inches(names: Sequence[str]) -> float:
    """Return the height of the rows with these labels."""
    lines = max((name if "\n" in name else _wrapped(name)).count("\n") + 1 for name in names)
    return max(ROW_INCHES, _LINE_INCHES * lines) * max(len(names), 2)


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    labels = [name if "\n" in name else _wrapped(name) for name in names]
    lines = max(label.count("\n") + 1 for label in labels)
    small = lines > 1 or max(map(len, labels)) > _FULL_SIZE_LETTERS
    axes.set_yticks(range(len(labels)), labels, fontsize=7.5 if small else 9, linespacing=1.15)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def add_legend(figure: Figure, handles: Sequence[Line2D | Patch], names: Sequence[str]) -> None:
    """Put the legend below, in as many columns as fit, and make room for it."""
    labels = [_wrapped(one_line(name)) for name in names]
    for columns in range(len(labels), 0, -1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.4)
        width, height = (pixels / figure.dpi for pixels in legend.get_window_extent().size)
        if width < _WIDTH_INCHES - 0.2 or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + height - 0.25)


@styled()
def gap_chart(
    title: str, unit: str, today: pd.DataFrame, targets: pd.DataFrame, remarks: Sequence[str]
) -> Figure:
    """Draw a row for each candidate. Both tables have a column for each year, and NaN where there is no value."""
    figure, [axes] = titled_figure(title, _rows_inches(list(targets.index)))
    rows = np.arange(len(targets))
    both = pd.concat([today, targets], axis=1)
    axes.hlines(rows, both.min(axis=1), both.max(axis=1), color=_PALE, linewidth=1.5, zorder=1)
    marks = {}
    if today.notna().any(axis=None):
        for year in today:
            [marks["LCOE today"]] = axes.plot(
                today[year], rows, "|", color="black", markersize=11, mew=2.2, zorder=4
            )
    for place, year in enumerate(targets):
        [marks[f"Target for {year}"]] = axes.plot(
            targets[year],
            rows,
            linestyle="",
            markersize=7 - place,
            mec="white",
            mew=0.5,
            **series_look(place),
        )
    for row, remark in enumerate(remarks):
        axes.text(1.01, row, remark, transform=axes.get_yaxis_transform(), va="center", fontsize=7.5)
    _name_rows(axes, list(targets.index))
    axes.set(xlabel=f"LCOE ({unit})", xlim=(0, 1.05 * both.max(axis=None)))
    add_legend(figure, list(marks.values()), list(marks))
    return figure


@styled()
def heat_map(
    title: str,
    scale_label: str,
    limits: tuple[float, float],
    values: Mapping[int, pd.DataFrame],
    texts: Mapping[int, pd.DataFrame],
    *,
    low_is_good: bool,
) -> Figure:
    """Draw a panel for each year. Every cell carries its text, and a cell without a value is grey."""
    first = next(iter(values.values()))
    names = short_labels(list(first.columns), 34)
    longest = max(map(len, names))
    is_slanted = (longest + 2) * len(names) * len(values) > _LEVEL_LETTERS
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    figure, panels = titled_figure(
        title, _rows_inches(list(first.index)) + 0.04 * longest * is_slanted + 0.3, len(values)
    )
    colours = colormaps[SEQUENTIAL + "_r" * low_is_good].with_extremes(bad="#EEEEEE")
    scale = Normalize(*limits)
    for axes, (year, table) in zip(panels, values.items(), strict=True):
        edges = np.arange(table.shape[1] + 1) - 0.5, np.arange(len(table) + 1) - 0.5
        mesh = axes.pcolormesh(
            *edges, table.to_numpy(), cmap=colours, norm=scale, edgecolor="white", linewidth=0.5
        )
        brightness = colours(scale(table.to_numpy()))[..., :3] @ [0.299, 0.587, 0.114]
        for (row, column), text in np.ndenumerate(texts[year].to_numpy()):
            ink = "black" if brightness[row, column] > 0.5 else "white"
            size = 8 if len(text) <= 5 else 6
            axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=size, in_layout=False)
        axes.set_xticks(range(len(names)), names, fontsize=8, **slant)
        axes.set_title(str(year), fontweight="bold")
        axes.tick_params(length=0)
        axes.grid(visible=False)
        axes.spines[:].set_visible(False)
        _name_rows(axes, list(table.index))
    figure.colorbar(mesh, ax=panels, location="bottom", label=scale_label, shrink=0.6, aspect=30, pad=0.02)
    return figure


@styled()
def change_chart(
    title: str, axis_label: str, changes: pd.DataFrame, texts: pd.DataFrame, baselines: Sequence[str]
) -> Figure:
    """Draw a panel of signed bars for each column. Rows whose baseline is not the usual one name theirs."""
    usual = statistics.mode(baselines)
    labels = [
        name if baseline == usual else f"{_wrapped(name)}\n(against {short_labels([baseline], 34)[0]})"
        for name, baseline in zip(changes.index, baselines, strict=True)
    ]
    figure, panels = titled_figure(title, _rows_inches(labels), changes.shape[1])
    lengths = changes.fillna(0.0)
    low, high = min(lengths.min(axis=None), 0.0), max(lengths.max(axis=None), 0.0)
    room = 0.13 * len(panels) * max(high - low, 1.0)
    for axes, year in zip(panels, changes, strict=True):
        colours = np.where(lengths[year] > 0, COLOURS[0], COLOURS[1])
        bars = axes.barh(range(len(changes)), lengths[year], height=0.65, color=colours)
        axes.bar_label(bars, list(texts[year]), padding=3, fontsize=7.5)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_title(str(year), fontweight="bold")
        axes.set_xlim(low - room, high + (2 if changes.isna().any(axis=None) else 1) * room)
        _name_rows(axes, labels)
    figure.supxlabel(textwrap.fill(f"{axis_label} against “{usual}”", 100), fontsize=9)
    return figure


@styled()
def tornado_chart(title: str, axis_label: str, bars: pd.DataFrame, centres: Mapping[int, float]) -> Figure:
    """Draw a panel for each year, with a bar from its centre to each `end` of each `lever`.

    `bars` also has the columns `label`, `year`, `is_high` and `text`. Where `end` is NaN, the text stands alone.
    """
    labels = bars.groupby("lever", sort=False).label.first()
    figure, panels = titled_figure(title, 0.38 * max(len(labels), 2) + 0.3, len(centres))
    reach = pd.concat([bars.end, pd.Series(centres)])
    room = 0.09 * len(panels) * max(reach.max() - reach.min(), 1.0)
    for axes, (year, centre) in zip(panels, centres.items(), strict=True):
        for is_high, side in bars[bars.year == year].groupby("is_high"):
            # The two bars of a lever lie one above the other, since both may point the same way.
            rows = labels.index.get_indexer(pd.Index(side.lever)) + (0.19 if is_high else -0.19)
            lengths = (side.end - centre).fillna(0.0).round(6) + 0.0
            drawn = axes.barh(rows, lengths, 0.36, centre, color=COLOURS[bool(is_high)])
            axes.bar_label(drawn, list(side.text), padding=3, fontsize=7.5)
        axes.axvline(centre, color="black", linewidth=0.8)
        axes.set_title(str(year), fontweight="bold")
        axes.set_xlim(reach.min() - room, reach.max() + (3 if bars.end.isna().any() else 1) * room)
        axes.set_xlabel(textwrap.fill(axis_label, 90 // len(panels)))
        _name_rows(axes, ["\n".join(short_labels(label.split("\n"), _LINE_LETTERS)) for label in labels])
    add_legend(figure, [Patch(color=colour) for colour in COLOURS[:2]], ["Low value", "High value"])
    return figure


@styled()
def stacked_chart(
    title: str,
    unit: str,
    parts: Mapping[int, pd.DataFrame],
    remarks: Mapping[int, Sequence[str]],
    total_name: str = "",
) -> Figure:
    """Draw a panel for each year: parts stack right of zero, or left if negative. A row of NaN gets its remark."""
    first = next(iter(parts.values()))
    figure, panels = titled_figure(title, _rows_inches(list(first.index)) + 0.2, len(parts))
    colours = [*COLOURS[:6], _PALE][: first.shape[1]]
    rows = np.arange(len(first))
    for axes, (year, table) in zip(panels, parts.items(), strict=True):
        right, left = np.zeros((2, len(table)))
        for lengths, colour in zip(table.fillna(0.0).to_numpy().T, colours, strict=True):
            starts, shown = np.where(lengths > 0, right, left), lengths != 0
            axes.barh(rows[shown], lengths[shown], 0.65, starts[shown], color=colour, ec="white", lw=0.5)
            right, left = right + lengths.clip(min=0), left + lengths.clip(max=0)
        if total_name:
            [total] = axes.plot(
                table.sum(axis=1, min_count=1), rows, "D", color="black", mec="white", mew=0.5, ms=5
            )
        for row in rows[table.isna().all(axis=1)]:
            axes.annotate(
                remarks[year][row], (0, row), (4, 0), textcoords="offset points", va="center", size=7.5
            )
        axes.use_sticky_edges = False
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_xlabel(unit)
        axes.set_title(str(year), fontweight="bold")
        _name_rows(axes, list(table.index))
    handles: list[Line2D | Patch] = [Patch(color=colour) for colour in colours]
    add_legend(
        figure,
        handles + ([total] if total_name else []),
        [*first.columns, *([total_name] if total_name else [])],
    )
    return figure


@styled()
def curve_chart(title: str, unit: str, curves: Mapping[int, Mapping[str, pd.DataFrame]]) -> Figure:
    """Draw a panel for each year, with each candidate's `built_mw` against `lcoe`."""
    figure, panels = titled_figure(title, 2.6, len(curves), shared=False)
    lines = {}
    for axes, (year, by_name) in zip(panels, curves.items(), strict=True):
        for place, (name, curve) in enumerate(by_name.items()):
            [lines[name]] = axes.plot(
                curve.built_mw, curve.lcoe, ":", linewidth=1, ms=5, **series_look(place)
            )
        lcoe = pd.concat(by_name.values()).lcoe.dropna()
        if lcoe.empty:
            axes.text(0.5, 0.5, "no point is built", transform=axes.transAxes, ha="center", color=GREY)
            axes.set(xticks=[], yticks=[])
        else:  # a flat curve must look flat, not magnified until rounding shows
            margin = max(0.1 * (lcoe.max() - lcoe.min()), 0.05 * lcoe.max())
            axes.set_ylim(max(lcoe.min() - margin, 0), lcoe.max() + margin)
        axes.set_xlabel("Capacity built (MW)")
        axes.set_title(str(year), fontweight="bold")
    panels[0].set_ylabel(f"Highest LCOE ({unit})")
    add_legend(figure, list(lines.values()), list(lines))
    return figure
