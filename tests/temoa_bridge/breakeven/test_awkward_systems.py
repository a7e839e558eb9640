"""Hand sums on systems where a shortcut or a further solve could give a wrong number, or lose a right one."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from temoa_bridge.engine.program import ModelError
from temoa_bridge.engine.solver import Solver
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study

ONE_PERIOD = {"periods": (2030,), "end": 2035}


def in_group(system, *members):
    system.add("tech_group", group_name="G")
    for tech in members:
        system.add("tech_group_member", group_name="G", tech=tech)
    return system


def member_row(folder, system):
    return run_study(folder, system, settings={"groups": ["G"]}).cost_targets.iloc[0]


def test_a_limit_on_a_vintages_capacity_factor_holds_in_every_period(tmp_path):
    system = in_group(one_plant().plant("OTHER", new_per_kw_year=9000), "OTHER")
    limit = {"tech_or_group": "G", "vintage": 2030, "output_comm": "ELC", "operator": "le", "factor": 0.25}
    row = member_row(tmp_path, system.add("limit_annual_capacity_factor", region="R", **limit))
    assert (row.breakeven_lcoe, row.curtailed_share) == pytest.approx((18, 0.5))


def test_a_cap_on_new_capacity_makes_it_displace_the_other_member(tmp_path):
    """The other member has the same output, for 20 $/MWh."""
    system = in_group(one_plant(**ONE_PERIOD).plant("LAND", new_per_kw_year=87.6, profile=[0.5] * 4), "LAND")
    system.add("limit_new_capacity", region="R", tech_or_group="G", vintage=2030, operator="le", new_cap=0.5)
    assert member_row(tmp_path, system).breakeven_lcoe == pytest.approx(20)


def test_a_floor_that_only_the_candidate_could_meet_fails_with_the_reason(tmp_path):
    system = in_group(one_plant(**ONE_PERIOD))
    system.add("limit_capacity", region="R", period=2030, tech_or_group="G", operator="ge", capacity=0.05)
    results = run_study(tmp_path, system, settings={"groups": ["G"]})
    assert results.scenarios.status[0] == "optimal"
    assert results.cost_targets.status[0] == "failed" and "limit_capacity" in results.cost_targets.cause[0]


@pytest.mark.parametrize("value_split", [True, False])
def test_a_system_that_only_a_policy_bounds_keeps_its_break_even(tmp_path, value_split):
    system = SmallSystem(**ONE_PERIOD).demand(1.0).plant("GAS", 36, new_per_kw_year=0)
    system.add("commodity", name="stored", flag="e").add("commodity", name="SINK", flag="w")
    system.add("technology", tech="CAPTURE", flag="p", unlim_cap=1).process(
        "R", "CAPTURE", 2030, "ELC", "SINK"
    )
    key = {"region": "R", "tech": "CAPTURE", "vintage": 2030}
    system.add("cost_variable", **key, period=2030, cost=-15)
    system.add(
        "emission_activity", **key, emis_comm="stored", input_comm="ELC", output_comm="SINK", activity=1
    )
    system.add("limit_emission", region="R", period=2030, emis_comm="stored", operator="le", value=5)
    row = run_study(tmp_path, system, breakeven={"value_split": value_split}).cost_targets.iloc[0]
    assert row.status == "found" and row.breakeven_lcoe == pytest.approx(36) and np.isnan(row.energy_value)
    assert ("no value split" in row.cause) == value_split


@pytest.mark.parametrize("table", ["emission_embodied", "emission_end_of_life"])
def test_emissions_of_building_and_retiring_count_as_carbon(tmp_path, table):
    """4,380 kt for each GW, over 5 or 4 years of 8,760 GWh, is 0.1 or 0.125 t/MWh. They cost 100 $/t."""
    life = 5 if table == "emission_embodied" else 4
    system = SmallSystem(**ONE_PERIOD).demand(1.0).plant("PV", new_per_kw_year=350.4, life=life)
    system.add(table, region="R", emis_comm="co2", tech="PV", vintage=2030, value=4380)
    system.add("cost_emission", region="R", period=2030, emis_comm="co2", cost=0.1)
    row = run_study(tmp_path, system, settings={"emission_unit": "kt"}).cost_targets.iloc[0]
    assert (row.energy_value, row.carbon_value, row.co2_avoided_t_per_mwh) == pytest.approx(
        (40, 50 / life, 0.5 / life)
    )


@pytest.mark.parametrize("credit", ["elcc", 0.9])
def test_a_dynamic_margin_counts_the_output_at_the_peak_once(tmp_path, credit):
    """The load peaks by day, when the output is 0.2. Firm capacity costs 100 $/kW-year."""
    system = SmallSystem(**ONE_PERIOD, seasons={"year": 1.0}).demand(10, [13, 7]).reserve_margin(0.15)
    system.plant("OLD", 36, 12).plant("NEW", 36, new_per_kw_year=100)
    time = pd.date_range("2019-01-01", periods=8760, freq="h")
    series = pd.DataFrame({"time": time, "capacity_factor": np.where(time.hour < 12, 0.2, 0.6)})
    series.to_csv(tmp_path / "series.csv", index=False)
    settings = {"reserve_margin": "dynamic", "utc_offset": 0, "day_starts_at": 0}
    candidate = {"profile": "series.csv", "capacity_credit": credit}
    row = run_study(tmp_path, system, settings=settings, candidate=candidate).cost_targets.iloc[0]
    assert (row.capacity_credit, row.capacity_value) == pytest.approx(
        (0.2, 100 * 0.2 / (0.4 * 8.76)), rel=1e-5
    )


def test_candidates_that_share_a_result_each_get_their_own_status(tmp_path):
    unpriced = (
        '[[candidate]]\nname = "unpriced"\nprofile = "profile.csv"\ncapacity_mw = 100\ncapacity_credit = 0\n'
    )
    for _ in ("solved", "stored"):
        results = run_study(
            tmp_path, one_plant(**ONE_PERIOD), unpriced, candidate={"fixed_om_per_kw_year": 100}
        )
        assert results.cost_targets.status.tolist() == ["already_economic", "found"]


@pytest.mark.parametrize(("capacity_mw", "least"), [(100, 0), (2500, 0.25 / 2)])
def test_the_least_curtailment_is_reported(tmp_path, capacity_mw, least):
    """Free solar can meet all the day's 1 GW, so either may be curtailed. 2,500 MW gives 1.25 GW, and 0.75 at night."""
    system = one_plant(**ONE_PERIOD).plant("SOLAR", 0, 2, profile=[1, 0, 1, 0])
    options = {"profile": [0.5, 0.3, 0.5, 0.3], "candidate": {"capacity_mw": capacity_mw}}
    row = run_study(tmp_path, system, **options).cost_targets.iloc[0]
    assert row.curtailed_share == pytest.approx(least, abs=1e-3)


def test_a_solve_that_runs_out_of_time_fails_and_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    system = one_plant().plant("NEW", 30, new_per_kw_year=90).reserve_margin(0.1)
    row = run_study(tmp_path, system, breakeven={"time_limit_s": 1e-9}).cost_targets.iloc[0]
    assert row.status == "failed" and "breakeven.time_limit_s" in row.cause and np.isnan(row.breakeven_lcoe)
    assert run_study(tmp_path, system).cost_targets.breakeven_lcoe[0] == pytest.approx(36)


@pytest.mark.parametrize("coefficient", [1e16, np.nan])
def test_a_model_that_highs_cannot_take_is_an_error(coefficient):
    limits = np.zeros(1), np.ones(1)
    with pytest.raises(ModelError, match="coefficient"):
        Solver(sparse.csc_array([[coefficient]]), np.ones(1), limits, limits)
