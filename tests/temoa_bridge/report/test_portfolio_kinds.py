"""A real run with every kind of portfolio, best-value layouts and uncertainty."""

import pandas as pd
import pytest

import temoa_bridge
from tests.temoa_bridge.report.reading import page_of, svg_texts
from tests.temoa_bridge.systems import one_plant, write_study

PORTFOLIOS = """
[uncertainty]
weather_years = false
cost = [0.5, 1.5]

[technology]
wind = { device = "wind-6mw", resource = "synthetic-nc", size = "small", radius_km = 20 }
current = { device = "li-turbine", resource = "synthetic-nc", size = "small", step_hours = 24 }

[[portfolio]]
name = "steady"
mw = { wind = 60 }
lcoe_caps = [10, 125, 200]
best_value = true

[[portfolio]]
name = "fused"
fused = { line_mw = 100, designs.wind = ["wind"] }
points = 2

[[portfolio]]
name = "li"
mw = { current = 16 }
li.capacity_factors = [0.3, 0.4]
"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    settings = {"utc_offset": 0, "seasons": {"summer": [4, 5, 6, 7, 8, 9], "winter": [10, 11, 12, 1, 2, 3]}}
    temoa_bridge.run(write_study(folder, one_plant(), PORTFOLIOS, settings=settings), folder / "out")
    return folder / "out"


def test_each_kind_has_its_frontier_and_its_map_labelled_synthetic(out):
    stems = ["frontiers", "frontiers-fused", "frontier-li", "layouts-steady", "layouts-fused", "layouts-li"]
    for stem in (*stems, "best-value-steady"):
        assert "(synthetic data)" in " ".join(svg_texts((out / "figures" / f"{stem}.svg").read_bytes()))
    assert "1 had no feasible layout" in page_of(out).text


def test_best_value_layouts_are_written_and_tabled(out):
    assert pd.read_csv(out / "best_value_layouts.csv").units.sum() == 10
    assert ["Candidate", "This layout", "Bound on any layout"] in page_of(out).rows


def test_percentiles_of_a_triangular_cost_are_those_summed_by_hand(out):
    """P10 of the cost is 0.5 + sqrt(0.05) = 0.72 and P90 is 1.28, so 36 $/MWh of 100 needs 50 % and 72 %."""
    assert ["wind", "64", "50", "64", "72"] in page_of(out).rows
