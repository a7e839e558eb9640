"""The whole-life target, what sets a target, and the target without a competitor."""

import numpy as np
import pandas as pd
import pytest

import temoa_bridge
from temoa_bridge.database import nc
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study

PTC = '[[scenario]]\nname = "credit"\n[[scenario.tax_credit]]\ntechnologies = ["wind"]\nproduction_per_mwh = 20\n'


def rising_gas(prices, **options):
    """A gas plant whose running cost differs by period."""
    system = one_plant(**options)
    for row, price in zip(system.tables["cost_variable"], prices, strict=True):
        row["cost"] = price / 3.6
    return system


def target_of(folder, system, more="", **options):
    return run_study(folder, system, more, **options).cost_targets.iloc[0]


@pytest.mark.parametrize("rate", [0.0, 0.05])
def test_whole_life_by_hand(rate, tmp_path):
    target = target_of(tmp_path, rising_gas([30, 40, 60], discount_rate=rate), candidate={"life_years": 27})
    yearly, discount = np.repeat([30, 40, 60], [5, 5, 17]), (1 + rate) ** -np.arange(27.0)
    assert target.breakeven_lcoe == pytest.approx(np.average(yearly[:15], weights=discount[:15]))
    assert target.whole_life_lcoe == pytest.approx(np.average(yearly, weights=discount))
    assert target.life_beyond_horizon == pytest.approx(12 / 27)
    assert (target.set_by, target.competitor) == ("running gas (GAS)", "")


def test_a_life_within_the_horizon_is_judged_whole(tmp_path):
    target = target_of(tmp_path, rising_gas([30, 40, 60]), candidate={"life_years": 12})
    assert (target.whole_life_lcoe, target.life_beyond_horizon) == (target.breakeven_lcoe, 0)


@pytest.mark.parametrize(
    ("more", "candidate", "breakeven"),
    [
        (PTC, {}, {}),
        # At the whole-life multiplier it no longer pays to run in the first period.
        ("", {"variable_om_per_mwh": 60}, {}),
        (
            PTC,
            {"variable_om_per_mwh": 10, "capex_per_kw": 3000, "fixed_om_per_kw_year": 20},
            {"scale": "capital"},
        ),
        ("", {}, {"vintages": "all", "years": [2035]}),
    ],
    ids=["production credit", "variable cost", "capital alone", "all vintages"],
)
def test_whole_life_is_the_break_even_of_the_system_continued(more, candidate, breakeven, tmp_path):
    options = {"candidate": candidate, "breakeven": breakeven | {"tolerance": 1e-5}}
    short = target_of(tmp_path / "short", rising_gas([17, 40, 90]), more, **options)
    longer = rising_gas([17, 40, 90, 90, 90], periods=(2030, 2035, 2040, 2045, 2060), end=2065)
    continued = target_of(tmp_path / "long", longer, more, **options)
    assert short.whole_life_lcoe == pytest.approx(continued.breakeven_lcoe, rel=1e-4)
    assert short.whole_life_lcoe > 1.1 * short.breakeven_lcoe


def with_competitor():
    """New wind at 50 $/MWh is built in place of gas at 80, which takes over if it is barred."""
    system = SmallSystem().demand(1.0).plant("GAS", per_mwh=80, existing_gw=2)
    return system.plant("WIND_OFFSHORE", new_per_kw_year=219, profile=[0.5] * 4)


def test_a_competitor_is_named_with_the_target_without_it(tmp_path):
    target = target_of(tmp_path, with_competitor())
    assert (target.set_by, target.competitor) == ("new offshore wind (WIND_OFFSHORE)", "WIND_OFFSHORE")
    assert (target.breakeven_lcoe, target.lcoe_without_competitor) == pytest.approx((50, 80))
    relabelled = target_of(tmp_path, with_competitor(), settings={"plant_fuels": {"WIND_OFFSHORE": "marine"}})
    assert relabelled.set_by == "new marine (WIND_OFFSHORE)"


def test_a_competitor_that_the_system_cannot_do_without_has_no_second_target(tmp_path):
    target = target_of(tmp_path, SmallSystem().demand(1.0).plant("NUCLEAR", new_per_kw_year=438))
    assert (target.competitor, target.cause) == ("NUCLEAR", "")
    assert target.breakeven_lcoe == pytest.approx(50) and np.isnan(target.lcoe_without_competitor)


def test_a_suppliers_cost_counts_for_the_plant_that_burns_the_fuel(tmp_path):
    system = SmallSystem().demand(1.0).plant("CC", existing_gw=2, fuel="METHANE", efficiency=0.5)
    system.add("commodity", name="METHANE", flag="p").add("technology", tech="WELL", flag="p", unlim_cap=1)
    system.process("R", "WELL", 2030, "FUEL", "METHANE")
    for period in system.periods:
        system.add("cost_variable", region="R", period=period, tech="WELL", vintage=2030, cost=5)
    assert target_of(tmp_path, system).set_by == "running gas (CC)"


def test_a_binding_limit_is_named(tmp_path):
    capped = SmallSystem().demand(1.0).co2_cap(6000)
    capped.plant("COAL", 20, 2, co2_t_per_mwh=1.0).plant("GAS", 50, 2, co2_t_per_mwh=0.5)
    assert target_of(tmp_path / "cap", capped).set_by == "running gas (GAS), under the CO2 cap"
    short = SmallSystem().demand(1.0).reserve_margin(0.5).plant("COAL", 10, 2, credit=0)
    short.plant("TURBINE", 500, new_per_kw_year=100)
    target = target_of(tmp_path / "margin", short, candidate={"capacity_credit": 1})
    assert target.set_by == "new TURBINE and running coal (COAL), under the reserve margin"


def test_a_failed_explanation_leaves_the_break_even(tmp_path, monkeypatch):
    monkeypatch.setattr("temoa_bridge.breakeven.explanation.without_building", lambda *_: 1 / 0)
    target = target_of(tmp_path, with_competitor())
    assert target.status == "found" and target.whole_life_lcoe == pytest.approx(50)
    assert target.cause == "no target without WIND_OFFSHORE: division by zero"


def test_the_explanation_can_be_skipped(tmp_path):
    target = target_of(tmp_path, with_competitor(), breakeven={"explain": False})
    assert target.breakeven_lcoe == pytest.approx(50)
    assert target.set_by == "" and np.isnan(target.whole_life_lcoe)


@pytest.mark.slow
def test_on_nc_the_whole_life_is_within_3_percent_of_the_system_continued_to_2075(tmp_path, monkeypatch):
    slices, later = nc.seasonal_slices(), (2055, 2060, 2065, 2070)
    index = pd.MultiIndex.from_product([slices.seasons, slices.tods], names=["season", "tod"])
    profile = pd.DataFrame({"capacity_factor": slices.capacity_factors["offshore_wind"].ravel()}, index)
    wind = {"name": "wind", "profile": profile.reset_index(), "capacity_mw": 300, "capacity_credit": 0.2}

    def targets(name, system):
        study = {"system": system, "breakeven": {"years": [2030, 2040, 2050]}, "candidate": [wind]}
        return temoa_bridge.run(study, tmp_path / name, report=False).cost_targets.set_index("year")

    def continued_table(name, read=nc.source_table):
        """Repeat the costs, prices and cap of 2050."""
        table = read(name)
        column = next((column for column in ("period", "vintage") if column in table), None)
        repeated = [table[table[column] == 2050].assign(**{column: year}) for year in later] if column else []
        return pd.concat([table, *repeated], ignore_index=True)

    short = targets("short", {"database": "nc"})
    monkeypatch.setattr(nc, "source_table", continued_table)
    monkeypatch.setattr(nc, "PERIODS", nc.PERIODS + later)
    monkeypatch.setattr(nc, "HORIZON_END", 2075)
    nc.build_nc(tmp_path / "continued.sqlite")
    keys = {key: nc.NC_SETTINGS[key] for key in ("region", "commodity", "dollar_year")}
    continued = targets("long", keys | {"database": str(tmp_path / "continued.sqlite")})
    assert short.whole_life_lcoe.tolist() == pytest.approx(continued.breakeven_lcoe.tolist(), rel=0.03)
    assert short.breakeven_lcoe[2030] < 0.93 * continued.breakeven_lcoe[2030]
    assert short.set_by[2050].startswith("new offshore wind (offshore_wind)")
    # Regression values.
    found = [*short.breakeven_lcoe, *short.whole_life_lcoe, short.lcoe_without_competitor[2050]]
    assert found == pytest.approx([44.4, 51.8, 93.9, 48.5, 65.4, 93.9, 156.5], rel=1e-3)
