"""A carbon price or cap on a database that already holds one. GAS costs 36 $/MWh and emits 0.5 t/MWh."""

import pytest
from pytest import approx

from offshore.common.diagnostics import collected_warnings
from tests.temoa_bridge.policy.applying import Copy
from tests.temoa_bridge.systems import one_plant, run_study

LEVERS = {"cost_emission": "carbon_price_per_tonne = 50", "limit_emission": "co2_cap_mt = 5"}


def with_policy_on(emission, times_co2, table="cost_emission"):
    system = one_plant().add("commodity", name=emission, flag="e")
    (co2,) = system.tables["emission_activity"]
    system.add("emission_activity", **co2 | {"emis_comm": emission, "activity": co2["activity"] * times_co2})
    policy = {"cost": 0.1} if table == "cost_emission" else {"operator": "le", "value": 9000}
    for period in system.periods:
        system.add(table, region="R", period=period, emis_comm=emission, **policy)
    return system


def applied(system, folder, levers, **settings):
    copy = Copy(system.write(folder / "own.sqlite"), folder, region="R", commodity="ELC")
    with collected_warnings() as warnings:
        effects = copy.apply(levers, **settings)
    return copy, " ".join(effects.changes), [warning.code for warning in warnings]


def test_a_price_replaces_the_one_on_an_exact_copy_of_co2(tmp_path):
    scenarios = "[[scenario]]\nname = 'base'\n[[scenario]]\nname = '50'\ncarbon_price_per_tonne = 50"
    targets = run_study(tmp_path, with_policy_on("CO2e", 1), scenarios).cost_targets
    by_scenario = dict(zip(targets["scenario"], targets["breakeven_lcoe"], strict=True))
    assert by_scenario == approx({"base": 36 + 0.5 * 100, "50": 36 + 0.5 * 50})


@pytest.mark.parametrize("table", LEVERS)
@pytest.mark.parametrize(
    ("emission", "times_co2", "mapping", "left", "warns"),
    [
        ("CO2e", 1, {}, {"co2"}, False),
        ("CO2e", 1, {"co2": "co2"}, {"co2", "CO2e"}, False),
        ("GHG", 1.1, {}, {"co2", "GHG"}, True),
        ("GHG", 1.1, {"co2": "GHG"}, {"GHG"}, False),
        ("GHG", 1.1, {"co2": "co2"}, {"co2", "GHG"}, False),
        ("allowance", 1, {}, {"co2", "allowance"}, True),
        ("nox", 0.001, {}, {"co2", "nox"}, False),
    ],
)
def test_a_policy_on_another_emission(tmp_path, table, emission, times_co2, mapping, left, warns):
    system = with_policy_on(emission, times_co2, table)
    copy, notes, codes = applied(system, tmp_path, LEVERS[table], mapping=mapping)
    assert set(copy.lookup(f"SELECT emis_comm, 1 FROM {table}")) == left
    assert codes == ["carbon-policy-stacks"] * warns
    assert ("still applies" in notes) == (len(left) == 2 and emission != "nox")


def test_a_price_on_two_emissions_of_one_plant_is_a_warning(tmp_path):
    system = with_policy_on("CO2e", 1.1)
    assert applied(system, tmp_path, LEVERS["cost_emission"], co2=["co2", "CO2e"])[2] == ["co2-priced-twice"]


@pytest.mark.parametrize("lever", LEVERS.values())
def test_a_cap_that_stays_is_named(tmp_path, lever):
    system = one_plant(regions=("R", "S")).co2_cap(9000, region="global")
    _, notes, codes = applied(system, tmp_path, lever, mapping={"regions": "R"})
    assert "for co2, in R. The cap on co2 for global in limit_emission still applies." in notes
    assert not codes


def test_a_negative_cap_requires_net_removal(tmp_path):
    # Each MWh of wind displaces the mix that emits nothing on balance: half gas and half BECCS.
    system = one_plant().plant("BECCS", per_mwh=100, existing_gw=2, co2_t_per_mwh=-0.5)
    scenarios = (
        "[[scenario]]\nname = 'removal'\nco2_cap_mt = -1\n[[scenario]]\nname = 'more'\nco2_cap_mt = -5"
    )
    targets = run_study(tmp_path, system, scenarios).cost_targets.set_index("scenario")
    assert targets.loc["removal", "breakeven_lcoe"] == approx((36 + 100) / 2)
    assert targets.loc["more", "status"] == "infeasible"  # BECCS alone would remove 4.38 Mt
