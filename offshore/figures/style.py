"""One look for every figure, safe for colour-blind readers, and saving it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from offshore.common.files import replacing
from offshore.common.unrecorded_outputs import PDF_CREATOR

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#777777"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
    "figure.titlesize": 12,
    "font.size": 9,
    "grid.color": "#E5E5E5",
    "legend.frameon": False,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # TrueType: many journals refuse matplotlib's default, Type 3
    "svg.hashsalt": "offshore",  # the same figure gives the same file
    "text.parse_math": False,  # dollar signs, ours and the user's, are not formulas
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's look. Use it as `with styled():` or as the decorator `@styled()`."""
    with matplotlib.rc_context(_STYLE):
        yield


def series_look(index: int) -> dict[str, Any]:
    """Return a colour and a marker that together tell 56 series apart."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def titled(title: str, synthetic: bool) -> str:
    return f"{title} (synthetic data)" if synthetic else title


@styled()
def save_figure(figure: Figure, folder: Path, stem: str) -> list[Path]:
    """Write `stem`.svg, .png and .pdf, and return the paths of the first two, which a page can show.

    `files.file_stem` makes a safe stem. No file holds a date, so the same figure gives the same bytes.
    """
    svg, png = folder / f"{stem}.svg", folder / f"{stem}.png"
    with replacing(png) as partial:
        figure.savefig(partial, dpi=150)
    figure.set_layout_engine("none")  # the first drawing settled the layout
    with replacing(svg) as partial:
        figure.savefig(partial, dpi=150, metadata={"Date": None})
    with replacing(folder / f"{stem}.pdf") as partial:
        figure.savefig(partial, dpi=300, metadata={"CreationDate": None, "Creator": PDF_CREATOR})
    return [svg, png]
