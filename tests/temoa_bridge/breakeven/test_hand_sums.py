"""Break-evens that can be summed by hand. The candidate is 100 MW at a flat 0.5 and 100 $/MWh unless changed."""

import numpy as np
import pytest

from temoa_bridge import run
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study, write_study

MWH_PER_KW = 4.38  # at a capacity factor of 0.5


def target(folder, system, more="", **options):
    (row,) = run_study(folder, system, more, **options).cost_targets.itertuples()
    return row


def weight(period, years=5):
    return sum(1.05 ** -(period - 2030 + year + 1) for year in range(years))


def two_plants():
    """The dear plant runs 30 MW, so the first 60 MW of the candidate save 80 $/MWh and the rest 20."""
    return SmallSystem().demand(1.0).plant("COAL", 20, 0.97).plant("OIL", 80, 1.0)


def test_one_plant(tmp_path):
    results = run_study(tmp_path, one_plant(), breakeven={"years": [2030, 2035, 2040]})
    table = results.cost_targets
    for column in ("breakeven_lcoe", "entry_lcoe", "average_lcoe", "energy_value"):
        assert table[column].tolist() == pytest.approx([36] * 3)
    assert table.lcoe.tolist() == pytest.approx([100] * 3)
    assert table.multiplier.tolist() == pytest.approx([0.36] * 3)
    assert table.reduction_pct.tolist() == pytest.approx([64] * 3)
    assert set(table.status) == {"found"} and set(table.monotone) == {"proven"}
    assert table.co2_avoided_t_per_mwh.tolist() == pytest.approx([0.5] * 3)
    assert table.decline_pct_per_year[0] == pytest.approx(100 * (1 - 0.36 ** (1 / 5)))
    assert results.displaced.gwh_per_year.tolist() == pytest.approx([438] * 3, rel=2e-4)
    assert results.scenarios.objective[0] == pytest.approx(36 * 8.76 * weight(2030, 15))


def test_the_probes_prove_the_bracket(tmp_path):
    results = run_study(tmp_path, one_plant())
    (row,), (below, above) = results.cost_targets.itertuples(), results.probes.itertuples()
    assert (below.lcoe, below.built_mw) == pytest.approx((row.bracket_low_lcoe, 100))
    assert (above.lcoe, above.built_mw) == pytest.approx((row.bracket_high_lcoe, 0))
    assert row.bracket_low_lcoe < 36 < row.bracket_high_lcoe < 1.001 * row.bracket_low_lcoe


def test_entry_average_and_full_build_differ_across_a_kink(tmp_path):
    results = run_study(tmp_path, two_plants())
    (row,) = results.cost_targets.itertuples()
    assert (row.entry_lcoe, row.average_lcoe, row.breakeven_lcoe) == pytest.approx((80, 56, 20), rel=1e-4)
    assert results.deployment.built_mw.tolist() == [1, 25, 50, 75, 100]
    assert results.deployment.lcoe.tolist() == pytest.approx([80, 80, 80, 20, 20])


def test_a_size_that_ends_on_the_kink_takes_the_dear_side(tmp_path):
    assert target(tmp_path, two_plants(), candidate={"capacity_mw": 60}).breakeven_lcoe == pytest.approx(80)


def test_the_breakeven_does_not_depend_on_the_costs_entered(tmp_path):
    costs = {"capex_per_kw": 3000, "fixed_om_per_kw_year": 70, "loan_rate": 0.08, "life_years": 20}
    row = target(tmp_path, one_plant(), candidate=costs)
    assert row.lcoe == pytest.approx((3000 * 0.08 / (1 - 1.08**-20) + 70) / MWH_PER_KW)
    assert row.breakeven_lcoe == pytest.approx(36)
    assert row.breakeven_capex_per_kw == pytest.approx(3000 * 36 / row.lcoe)


def test_a_22_year_life_covers_two_years_of_its_last_period(tmp_path):
    system = one_plant(periods=(2030, 2035, 2040, 2045, 2050, 2055), end=2060)
    system.add("cost_variable", region="R", period=2050, tech="GAS", vintage=2025, cost=136 / 3.6)
    row = target(tmp_path, system, candidate={"life_years": 22})
    last = 0.4 * weight(2050)
    assert row.breakeven_lcoe == pytest.approx(36 + 100 * last / (weight(2030, 20) + last))


def test_already_economic_still_reports_its_multiplier(tmp_path):
    row = target(tmp_path, one_plant(), candidate={"fixed_om_per_kw_year": 18 * MWH_PER_KW})
    assert row.status == "already_economic"
    assert (row.multiplier, row.reduction_pct, row.decline_pct_per_year) == pytest.approx((2, -100, 0))


def test_never_built_where_the_last_of_it_is_spilt(tmp_path):
    row = target(tmp_path, one_plant(), candidate={"capacity_mw": 4000})
    assert row.status == "never_built"
    assert np.isnan([row.multiplier, row.breakeven_lcoe, row.reduction_pct]).all()
    assert (row.entry_lcoe, row.average_lcoe) == pytest.approx((36, 18), rel=2e-4)


def test_a_zero_cap_on_gas_alone_is_infeasible_whatever_old_results_say(tmp_path):
    system = (
        one_plant()
        .co2_cap(0)
        .add("output_objective", scenario="old", objective_name="x", total_system_cost=5)
    )
    results = run_study(tmp_path, system)
    assert results.cost_targets.status.tolist() == results.scenarios.status.tolist() == ["infeasible"]
    assert results.cost_targets.breakeven_lcoe.isna().all() and results.scenarios.objective.isna().all()


@pytest.mark.parametrize("margin", ["static", "dynamic"])
def test_the_capacity_credit_counts_in_both_reserve_margins(tmp_path, margin):
    system = SmallSystem().demand(1.0).plant("GAS", 36, 1.0).plant("PEAKER", 200, new_per_kw_year=60)
    row = target(
        tmp_path,
        system.reserve_margin(0.2),
        candidate={"capacity_credit": 0.3},
        settings={"reserve_margin": margin},
    )
    assert row.capacity_value == pytest.approx(0.3 * 60 / MWH_PER_KW)
    assert (row.energy_value, row.breakeven_lcoe) == pytest.approx((36, 36 + 0.3 * 60 / MWH_PER_KW))


def test_the_value_splits_into_energy_carbon_and_policy(tmp_path):
    """A mandate for clean output runs the 90 $/MWh plant, which the candidate relieves."""
    system = one_plant().plant("BIO", 90, 1.0).add("tech_group", group_name="CLEAN")
    system.add("tech_group_member", group_name="CLEAN", tech="BIO")
    for period in system.periods:
        system.add("cost_emission", region="R", period=period, emis_comm="co2", cost=0.04)  # 40 $/t
        system.add(
            "limit_activity", region="R", period=period, tech_or_group="CLEAN", operator="ge", activity=10
        )
    row = target(tmp_path, system, settings={"groups": "CLEAN"})
    assert row.breakeven_lcoe == pytest.approx(90)
    assert (row.energy_value, row.capacity_value, row.carbon_value, row.policy_value) == pytest.approx(
        (36, 0, 20, 34)
    )


def test_a_binding_cap_is_carbon_value(tmp_path):
    row = target(tmp_path, one_plant().plant("BIO", 90, 1.0).co2_cap(2000))
    assert (row.energy_value, row.carbon_value, row.co2_avoided_t_per_mwh) == pytest.approx((36, 54, 0))


def test_a_variable_cost_is_scaled_with_the_rest(tmp_path):
    row = target(tmp_path, one_plant(), candidate={"variable_om_per_mwh": 20})
    assert (row.lcoe, row.multiplier, row.monotone) == (pytest.approx(120), pytest.approx(0.3), "observed")


def test_scaling_capital_alone(tmp_path):
    costs = {"capex_per_kw": 80 * MWH_PER_KW * 30, "loan_rate": 0, "fixed_om_per_kw_year": 20 * MWH_PER_KW}
    row = target(tmp_path, one_plant(), candidate=costs, breakeven={"scale": "capital"})
    assert (row.lcoe, row.multiplier, row.breakeven_lcoe) == pytest.approx((100, 16 / 80, 36))


def test_every_vintage_can_catch_dear_early_years(tmp_path):
    system = one_plant().add(
        "cost_variable", region="R", period=2030, tech="GAS", vintage=2025, cost=72 / 3.6
    )
    alone = target(tmp_path / "alone", system, breakeven={"years": [2040]})
    every = target(tmp_path / "every", system, breakeven={"years": [2040], "vintages": "all"})
    assert alone.breakeven_lcoe == pytest.approx(36)
    assert every.breakeven_lcoe == pytest.approx(36 + 36 * weight(2030) / weight(2030, 15))


def test_building_that_is_not_monotone_is_reported(tmp_path):
    """It may deliver one period's output in all, and the periods pay 100, 0 and 80 $/MWh. Up to 6.7 $/MWh all is
    built for the first; up to 20, half is built for the first and the last; up to 80, all for the last."""
    system = one_plant(discount_rate=0).add("tech_group", group_name="SEA")
    for period, per_mwh in zip(system.periods, (100, 0, 80), strict=True):
        system.add("cost_variable", region="R", period=period, tech="GAS", vintage=2025, cost=per_mwh / 3.6)
    system.add("limit_resource", region="R", tech_or_group="SEA", operator="le", cum_act=0.05 * 31.536)
    results = run_study(
        tmp_path, system, settings={"groups": "SEA"}, breakeven={"years": [2040], "vintages": "all"}
    )
    (row,) = results.cost_targets.itertuples()
    assert (row.monotone, row.breakeven_lcoe) == ("no", pytest.approx(80, rel=1e-3))
    assert results.probes.query("offered_mw == 100 and 7 < lcoe < 20").built_mw.tolist() == pytest.approx(
        [50]
    )


def test_a_candidate_without_costs_gets_no_lcoe(tmp_path):
    system = SmallSystem().demand(1.0).plant("OIL", 300, 2)
    row = target(tmp_path, system, candidate={"fixed_om_per_kw_year": None})
    assert (row.status, row.breakeven_lcoe) == ("found", pytest.approx(300))
    assert row.allowed_cost_per_kw_year == pytest.approx(300 * MWH_PER_KW)
    assert np.isnan([row.lcoe, row.multiplier, row.reduction_pct]).all()


def test_uneven_slices_weigh_as_in_temoa_with_a_second_region_that_has_no_shape(tmp_path):
    system = SmallSystem(seasons={"wet": 0.8, "dry": 0.2}, tods={"day": 18, "night": 6}, regions=("R", "Q"))
    system.demand(1.15, [1, 1, 2, 1]).plant("COAL", 20, 1.5).plant("OIL", 80, 1)
    system.demand(1, region="Q").plant("GAS", 50, 2, region="Q")
    profile, weights = np.array([0.2, 0.4, 0.9, 0.1]), np.array([0.6, 0.2, 0.15, 0.05])
    shaped = target(tmp_path / "r", system, profile=profile.tolist())
    assert shaped.capacity_factor == pytest.approx(profile @ weights)
    assert shaped.breakeven_lcoe == pytest.approx(profile * weights @ [20, 20, 80, 20] / (profile @ weights))
    assert target(
        tmp_path / "q", system, profile=profile.tolist(), settings={"region": "Q"}
    ).breakeven_lcoe == pytest.approx(50)


def test_a_database_in_megawatts_and_dollars(tmp_path):
    system = SmallSystem().demand(8760 * 1000 / 31.536).plant("GAS", 36 * 3.6, 2000)
    system.add("capacity_to_activity", region="R", tech="GAS", c2a=8760)
    row = target(tmp_path, system, settings={"capacity_unit": "MW", "money_unit": "$"})
    assert row.breakeven_lcoe == pytest.approx(36)


def test_money_is_converted_to_the_studys_dollar_year(tmp_path):
    """CPI-U averaged 218.056 in 2010, 258.811 in 2020 and 292.655 in 2022."""
    study = write_study(
        tmp_path, one_plant(), settings={"dollar_year": 2010}, candidate={"dollar_year": 2020}
    )
    (row,) = run(
        study, tmp_path / "out", overrides=["dollar_year=2022"], report=False
    ).cost_targets.itertuples()
    assert (row.lcoe, row.breakeven_lcoe) == pytest.approx((100 * 292.655 / 258.811, 36 * 292.655 / 218.056))


def test_delivering_a_demand_directly_follows_its_shape_and_says_so(tmp_path):
    results = run_study(tmp_path, one_plant(), profile=[0.2, 0.6, 0.6, 0.6], settings={"commodity": "DEMAND"})
    assert results.cost_targets.breakeven_lcoe[0] == pytest.approx(36 * 0.2 / 0.5)
    assert results.notes.note.str.contains("worst slice").any()


def test_defaults_for_the_loan_rate_and_the_credit_are_stated(tmp_path):
    costs = {"capex_per_kw": 1000, "fixed_om_per_kw_year": None, "capacity_credit": None}
    results = run_study(tmp_path, one_plant(), candidate=costs)
    assert results.cost_targets.lcoe[0] == pytest.approx(1000 * 0.05 / (1 - 1.05**-30) / MWH_PER_KW)
    assert results.notes.note.str.contains("states no (?:loan_rate|capacity_credit)").sum() == 2
