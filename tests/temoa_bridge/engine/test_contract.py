"""What the engine assumes of Temoa's internals, and the conditions on its reductions."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from temoa.core.model import TemoaModel

from temoa_bridge.engine import temoa_model
from temoa_bridge.engine.model import build_model, unreduced_model
from temoa_bridge.engine.reductions import merge_vintages
from temoa_bridge.suite.checks import checked_study
from tests.temoa_bridge.engine.stock import solve_stock
from tests.temoa_bridge.systems import SmallSystem, run_study, write_study


def test_the_components_that_we_name_exist():
    names = {*temoa_model._TECH_POSITION, *temoa_model._SHARE_MANDATES, *temoa_model._FLOOR_MANDATES}
    assert names <= {component.local_name for component in TemoaModel().component_objects()}


@pytest.mark.parametrize(("newest_cost", "merged_away"), [(10.0, 3 * 4), (9.0, 2 * 4)])
def test_only_vintages_that_operate_alike_are_merged(tmp_path, newest_cost, merged_away):
    system = SmallSystem().demand([1, 2, 3]).plant("GAS", 36, new_per_kw_year=50)
    system.add("cost_variable", region="R", period=2040, tech="GAS", vintage=2040, cost=newest_cost)
    with checked_study(write_study(tmp_path, system)) as plan:
        program = unreduced_model(plan.scenarios[0].system).program
    assert program.matrix.shape[1] - merge_vintages(program).matrix.shape[1] == merged_away


def test_a_battery_that_only_the_candidate_needs(tmp_path):
    """Day and night cost the same, so a battery is useless until the candidate spills by day.

    The last MW then gives 1 MW for 12 hours, which takes 1 MW of battery at 43.8 $/kW-year, or 10 $/MWh.
    """
    system = SmallSystem().demand(1.0).plant("GAS", 36, 2)
    system.plant("BATTERY", 0, new_per_kw_year=43.8, flag="ps", fuel="ELC")
    system.add("storage_duration", region="R", tech="BATTERY", duration=12)
    options = {"profile": [1, 0, 1, 0], "candidate": {"capacity_mw": 1500}}
    assert run_study(tmp_path, system, **options).cost_targets.breakeven_lcoe[0] == pytest.approx(26)


def test_an_option_that_was_left_out_comes_back_when_the_candidate_needs_it(tmp_path):
    """Night wind costs 50 $/MWh. Beside daytime output it saves fuel and the 60 $/MWh of gas capacity."""
    system = SmallSystem().demand(1.0).plant("GAS", 36, new_per_kw_year=262.8)
    system.plant("NIGHT", 0, new_per_kw_year=219, profile=[0, 1, 0, 1])
    for spare in range(3):
        system.plant(f"SPARE{spare}", 100 + spare, new_per_kw_year=900)
    with checked_study(write_study(tmp_path, system)) as plan:
        assert build_model(plan.scenarios[0].system).restricted is not None
    row = run_study(tmp_path, system, profile=[1, 0, 1, 0]).cost_targets.iloc[0]
    assert row.breakeven_lcoe == pytest.approx(36 + 36 + 60 - 50)


@pytest.mark.parametrize(("year", "life_years"), [(2040, 30), (2030, 7)])
def test_cost_and_energy_cover_the_same_years_in_temoas_own_outputs(tmp_path, year, life_years):

    system = SmallSystem().demand(1.0).plant("GAS", 36, 2)
    with checked_study(write_study(tmp_path, system, candidate={"life_years": life_years})) as plan:
        offer = plan.offer(plan.scenarios[0], plan.candidates[0], year)
        solve_stock(offer.system, offer.technology(0.3), tmp_path / "case")
    with closing(sqlite3.connect(tmp_path / "case" / "exported.sqlite")) as connection:
        rows = "FROM {} WHERE tech = 'BREAKEVEN_CANDIDATE' GROUP BY period"
        cost = connection.execute(
            "SELECT total(fixed) + total(invest) " + rows.format("output_cost")
        ).fetchall()
        energy = connection.execute("SELECT total(flow) " + rows.format("output_flow_out")).fetchall()
    assert len(cost) == len(energy) == (1 if year == 2040 else 2)
    assert np.ravel(cost) / (5 * np.ravel(energy)) * 3.6 == pytest.approx(30)
