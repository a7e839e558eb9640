"""Draw the manual's pictures and refresh the notebook's outputs: `python -m docs.illustrate [DEMO_FOLDER]`."""

import io
import sys
import tempfile
from pathlib import Path

import nbformat
import numpy as np
from matplotlib.figure import Figure
from nbclient import NotebookClient
from PIL import Image

import temoa_bridge
from offshore.figures import COLOURS, GREY, styled

DOCS = Path(__file__).parent
NOTEBOOK = DOCS / "tutorial" / "notebook.ipynb"


def save_picture(png: Path | io.BytesIO, name: str) -> None:
    """Keep 64 colours, which is enough for a chart and makes the file a third of the size."""
    picture = Image.open(png).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
    (DOCS / "pictures").mkdir(exist_ok=True)
    picture.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def as_png(figure: Figure) -> io.BytesIO:
    figure.savefig(png := io.BytesIO(), dpi=150)
    return png


@styled()
def flow() -> io.BytesIO:
    figure = Figure(figsize=(7, 2.7))
    axes = figure.add_subplot(xlim=(-0.5, 3.5), ylim=(-0.4, 2.4))
    axes.set_axis_off()

    def box(x: float, y: float, text: str, colour: str = GREY):
        frame = {"boxstyle": "round,pad=0.6", "facecolor": f"{colour}22", "edgecolor": colour}
        return axes.text(x, y, text, ha="center", va="center", bbox=frame, fontsize=10)

    sea, grid = COLOURS[:2]
    resource = box(0, 2, "Wind, wave and\ncurrent data")
    sites = box(1, 2, "Sites: output\nand cost", sea)
    layouts = box(2, 2, "Frontier\nof layouts", sea)
    profile = box(1, 1, "Your own\nprofile")
    candidates = box(2, 1, "Candidates", grid)
    database = box(1, 0, "Temoa\ndatabase")
    scenarios = box(2, 0, "Policy\nscenarios", grid)
    targets = box(3, 0.5, "Cost targets,\ntables, report", grid)
    for start, end in [
        *[(resource, sites), (sites, layouts), (layouts, candidates), (profile, candidates)],
        *[(database, scenarios), (candidates, targets), (scenarios, targets)],
    ]:
        ends = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
        arrow = {"arrowstyle": "-|>", "color": "black", **ends}
        axes.annotate("", end.get_position(), start.get_position(), arrowprops=arrow, zorder=4)
    axes.text(2.45, 2, "offshore", color=sea, va="center", family="monospace", fontsize=10)
    axes.text(2.65, -0.1, "temoa_bridge", color=grid, va="center", family="monospace", fontsize=10)
    return as_png(figure)


@styled()
def thresholds() -> io.BytesIO:
    figure = Figure(figsize=(6, 2.6))
    axes = figure.add_subplot(xlim=(0, 1.3), ylim=(0, 105), xlabel="Capacity built", ylabel="$/MWh")
    savings = np.array([74, 62, 56, 40, 33])
    axes.stairs(savings, np.linspace(0, 1, len(savings) + 1), fill=True, alpha=0.25)
    axes.text(0.4, 15, "What each further megawatt saves", ha="center", color=COLOURS[0])
    levels = {"LCOE today": 96, "Entry": savings[0], "Average": savings.mean(), "Break-even": savings[-1]}
    for name, level in levels.items():
        colour = COLOURS[1] if name == "Break-even" else "black"
        axes.hlines(level, 0, 1.02, color=colour, linestyle="--", linewidth=1)
        axes.text(1.04, level, name, va="center", color=colour)
    axes.set(xticks=[0, 1], xticklabels=["0", "Q"], yticks=[], title="The three thresholds (a sketch)")
    axes.grid(False)
    return as_png(figure)


def lever_map(folder: Path) -> Path:
    """Run the demo's wind alone, with a larger turbine, on a grid of gas and carbon prices."""
    overrides = [
        "technology.wind.device=wind-15mw",
        'portfolio=[{name="wind", mw={wind=300}, points=1}]',
        "breakeven.years=[2030]",
        "grid=[{fuel_price_factor={gas=[1, 2, 3]}, carbon_price_per_tonne=[0, 50, 100, 150, 200]}]",
    ]
    temoa_bridge.run("quickstart", folder, overrides=overrides)
    return folder / "figures" / "lever-map.png"


def executed_notebook(folder: Path, *more_cells: str) -> nbformat.NotebookNode:
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells += map(nbformat.v4.new_code_cell, more_cells)
    resources = {"metadata": {"path": str(folder)}}
    NotebookClient(notebook, timeout=600, record_timing=False, resources=resources).execute()
    notebook.metadata.language_info = {"name": "python"}
    return notebook


if __name__ == "__main__":
    save_picture(flow(), "flow")
    save_picture(thresholds(), "thresholds")
    demo = Path(sys.argv[1] if len(sys.argv) > 1 else "out/quickstart")
    temoa_bridge.run("quickstart", demo)
    for name in ("targets", "frontiers"):
        save_picture(demo / "figures" / f"{name}.png", name)
    with tempfile.TemporaryDirectory() as folder:
        save_picture(lever_map(Path(folder) / "grid"), "lever-map")
        nbformat.write(executed_notebook(Path(folder)), NOTEBOOK)
