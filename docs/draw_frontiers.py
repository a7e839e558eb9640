"""Draw the picture of concepts/portfolios.md from the `quickstart` study: `python docs/draw_frontiers.py`."""

from pathlib import Path

import matplotlib

import offshore
from offshore.figures.frontiers import frontier_figure

PICTURE = Path(__file__).parent / "concepts" / "frontiers.svg"

if __name__ == "__main__":
    figure = frontier_figure(offshore.solve_frontiers("quickstart").frontier, money="2022 $")
    figure.set_size_inches(7.2, 3.6)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "offshore"}):
        figure.savefig(PICTURE, metadata={"Date": None})
