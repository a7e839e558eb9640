import numpy as np
import pytest
from pytest import approx

import temoa_bridge
from offshore.portfolio.frontier import solve_portfolio
from offshore.sites.spec import TechnologySpec
from offshore.sites.technology import build_site_tables
from offshore.study.study import load_offshore_study


def test_the_built_in_study_gives_allowed_costs_and_no_present_lcoe(tmp_path):
    targets = temoa_bridge.run("mobile", tmp_path, report=False).cost_targets
    assert targets.groupby("portfolio").year.nunique().tolist() == [2, 2, 2]
    assert targets[["lcoe", "multiplier", "reduction_pct"]].isna().all(axis=None)
    assert targets.synthetic.all()
    assert targets.capacity_factor.between(0.05, 0.95 * 0.43).all()
    # Regression values for 2030 and 2050: turbines on station, turbines adrift, and ships.
    assert targets.breakeven_lcoe[targets.point == "low"].tolist() == approx(
        [46.40, 96.01, 45.05, 95.28, 48.57, 98.29], rel=1e-3
    )
    allowed = targets.breakeven_lcoe * targets.capacity_factor * 8.76
    np.testing.assert_allclose(targets.allowed_cost_per_kw_year, allowed, rtol=1e-6)
    assert set(targets.status) == {"found"}


def test_a_users_costs_give_a_present_lcoe():
    costs = "{ capex_per_kw = 5000, fixed_om_per_kw_year = 200, fixed_charge_rate = 0.08 }"
    study, file = load_offshore_study("mobile", [f"technology.ship.settings={costs}"])
    sites = build_site_tables({"ship": study.technology["ship"]}, file.folder, None)
    point = solve_portfolio(study, study.portfolio[2], sites).points.iloc[0]
    assert point.lcoe == approx(600 / (8.76 * point.capacity_factor))


@pytest.mark.parametrize(
    ("device", "means"), [("ufowt", [0.13636, 0.17279]), ("energy-ship", [0.10344, 0.10670])]
)
def test_on_real_wind_the_best_heading_beats_staying(real_data, device, means):
    """The mean capacity factors are regression values."""
    path = sorted((real_data / "wind").rglob("Offshore_*2009*"))[0]
    specs = {
        heading: TechnologySpec(device=device, resource=str(path), settings={"heading": heading})
        for heading in ("across-wind", "best")
    }
    staying, best = (table.output for table in build_site_tables(specs, real_data, None).values())
    assert (best >= staying - 1e-6).all()
    assert [staying.mean(), best.mean()] == approx(means, abs=2e-5)
    assert best.max() <= 0.95 * 0.43 + 1e-6
