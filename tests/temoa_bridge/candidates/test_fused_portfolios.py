import numpy as np
import pandas as pd
import pytest

from tests.temoa_bridge.systems import one_plant, run_study

FUSED = """
[technology.tide]
unit_mw = 10
sites = "tide_sites.csv"
output = "tide.csv"

[[portfolio]]
name = "one line"
lcoe_caps = [10, 500]
capacity_credit = 0
fused = { line_mw = 50, designs = ["tide"] }
"""
SLICING = {"utc_offset": 0, "seasons": {"summer": [4, 5, 6, 7, 8, 9], "winter": [10, 11, 12, 1, 2, 3]}}


def test_cost_targets_come_from_the_delivered_profile(tmp_path):
    """Ten units make 100 and 20 MW on alternate days. The line takes 50, and each MWh ashore saves 36 $ of gas."""
    (tmp_path / "tide_sites.csv").write_text(
        "site,lat,lon,max_units,annual_cost,shore_km\na,35,-75,10,2e6,20"
    )
    time = pd.date_range("2010", periods=8760, freq="h", name="time")
    output = np.where(time.day_of_year % 2, 1.0, 0.2)
    pd.DataFrame({"a": output}, time).to_csv(tmp_path / "tide.csv")
    results = run_study(tmp_path, one_plant(), FUSED, settings=SLICING)

    infeasible, point = results.frontier.itertuples()
    assert infeasible.status == "infeasible"
    delivered_mw = point.shared_efficiency * np.minimum(100 * output, 50).mean()
    targets = results.cost_targets[results.cost_targets["portfolio"] == "one line"]
    assert targets["point"].tolist() == ["low", "medium", "high"]
    for target in targets.itertuples():
        assert target.capacity_mw == 100
        assert target.capacity_factor == pytest.approx(delivered_mw / 100)
        assert target.lcoe == pytest.approx((2e7 + point.shared_annual_cost) / (8760 * delivered_mw))
        assert target.breakeven_lcoe == pytest.approx(36)
