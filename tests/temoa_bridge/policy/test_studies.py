"""The shipped policy study, and stock Temoa on a database that levers have changed."""

import pytest
from pytest import approx

import temoa_bridge
from offshore.study.shipped_files import BUILT_IN_FOLDER
from temoa_bridge.database.connection import content_hash, copy_database, open_database
from temoa_bridge.policy.apply import apply_scenario
from tests.temoa_bridge.database.nc_stock import run_stock_temoa, summed
from tests.temoa_bridge.policy.applying import scenarios_in


def outcomes(nc, scenarios, folder):
    """Return what each scenario makes of the database and of the candidates."""
    system, mapping = nc.describe()
    found = []
    for scenario in scenarios:
        copy_database(nc.path, folder / "edited.sqlite")
        with open_database(folder / "edited.sqlite") as db:
            effects = apply_scenario(db, scenario, system, mapping, ["wind", "wave", "current"])
        on_candidates = effects.capacity_credit, effects.tax_credits, effects.candidate_groups
        found.append((content_hash(folder / "edited.sqlite"), on_candidates))
    return found


def test_nc_policy_starts_from_current_law_and_its_scenarios_all_differ(nc, tmp_path):
    scenarios = scenarios_in((BUILT_IN_FOLDER / "nc-policy.toml").read_text(encoding="utf-8"))
    assert (scenarios[0].name, scenarios[0].levers) == ("current law", {})
    assert len(set(outcomes(nc, scenarios, tmp_path))) == len(scenarios) >= 12


def test_stock_temoa_obeys_the_levers(nc):
    nc.apply("""
        load_growth = 0.02
        life_extension_years.gas = 10
        retire_by = { coal = 2033, hydro = 2040 }
        no_new_from.nuclear = 2030
        tax_credit = [{ technologies = ["solar"], production_per_mwh = 30 }]
        co2_cap_mt = { 2035 = 16, 2040 = 30 }
        clean_energy_share = { 2050 = 0.85 }
        offshore_floor_mw = { 2030 = 2800 }
    """)
    run_stock_temoa(nc.path)
    flows = summed(nc.path, "output_flow_out", "flow")
    capacity = summed(nc.path, "output_net_capacity", "capacity")
    assert flows.loc["grid", 2050] == approx(flows.loc["grid", 2025] * 1.02**25)
    assert capacity.loc["offshore_wind", 2030] == approx(2.8)
    assert capacity.loc[["coal", "hydro"], 2040].sum() == 0
    assert capacity.loc["nuclear", 2050] == approx(5.15)
    assert summed(nc.path, "output_emission", "emission")[2035].sum() == approx(16_000)
    clean = flows.loc[["nuclear", "biomass", "solar", "land_wind", "offshore_wind"], 2050].sum()
    assert clean / (clean + flows.loc[["gas_cc", "gas_ct", "imports"], 2050].sum()) == approx(0.85)


@pytest.mark.slow
def test_nc_policy_has_no_failed_case(tmp_path):
    targets = temoa_bridge.run("nc-policy", tmp_path, report=False).cost_targets
    assert set(targets["status"]) <= {"found", "already_economic"}
    in_2030 = targets[targets["year"] == 2030].pivot(
        index="candidate", columns="scenario", values="breakeven_lcoe"
    )
    assert (in_2030["no carbon limit"] < in_2030["current law"]).all()
    assert (in_2030["current law"] < in_2030["HB 951 as enacted"]).all()
