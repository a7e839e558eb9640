"""The law that a database holds, against rows written by hand."""

from temoa_bridge.database.built_in import BUILT_IN_DATABASES
from temoa_bridge.policy.law import law_in_words
from temoa_bridge.suite.checks import checked_study
from tests.temoa_bridge.systems import SmallSystem, one_plant, write_study


def law_of(folder, system):
    with checked_study(write_study(folder, system)) as checked:
        return law_in_words(checked.system)


def test_a_database_without_policy_says_so(tmp_path):
    system = one_plant().add("cost_emission", region="R", period=2030, emis_comm="co2", cost=0)
    system.add("limit_activity", region="R", period=2030, tech_or_group="GAS", operator="le", activity=99)
    assert law_of(tmp_path, system) == [
        "The database holds no emission limit, no emission price and no portfolio standard."
    ]


def test_caps_prices_and_standards_are_given_in_tonnes_dollars_and_percent(tmp_path):
    """The database is in kt and M$: 2,500 kt is 2.5 Mt, and 0.04 M$/kt is 40 $/t."""
    system = one_plant().add("commodity", name="so2", flag="e").add("tech_group", group_name="GREEN")
    system.add("tech_group_member", group_name="GREEN", tech="GAS")
    for period, kt in ((2035, 2500), (2040, 1000)):
        system.add("limit_emission", region="R", period=period, emis_comm="co2", operator="le", value=kt)
    system.add("limit_emission", region="R", period=2030, emis_comm="so2", operator="le", value=5)
    for period in system.periods:
        system.add("cost_emission", region="R", period=period, emis_comm="co2", cost=0.04)
    system.add("rps_requirement", region="R", period=2035, tech_group="GREEN", requirement=0.125)
    system.add("limit_activity", region="R", period=2030, tech_or_group="GREEN", operator="ge", activity=1)
    assert law_of(tmp_path, system) == [
        "CO2 is capped at 2.5 million tonnes a year in 2035, moving to 1 million tonnes a year in 2040, "
        "and not before.",
        "Emissions of so2 are capped.",
        "CO2 is priced at 40 $/t from 2030 to 2040.",
        "A portfolio standard sets the share of GREEN at 12.5% in 2035, and not in 2030 and 2040.",
        "The database requires a minimum output of GREEN.",
    ]


def test_a_cap_names_its_regions_where_there_are_several(tmp_path):
    system = SmallSystem(regions=("R", "S"))
    for region in system.regions:
        system.demand(1.0, region=region).plant("GAS", 36, existing_gw=2, co2_t_per_mwh=0.5, region=region)
    first = law_of(tmp_path, system.co2_cap(9000, region="S"))[0]
    assert first == "CO2 in S is capped at 9 million tonnes a year from 2030 to 2040."


def test_the_built_in_systems_name_their_statutes():
    for name in ("nc", "carolinas"):
        [source] = BUILT_IN_DATABASES[name].law_sources()
        assert "House Bill 951, Session Law 2021-165 as amended by North Carolina Senate Bill 266" in source
