"""Each kind of cost says where it comes from."""

from temoa_bridge.suite.checks import checked_study
from temoa_bridge.suite.cost_sources import cost_notes
from tests.temoa_bridge.systems import one_plant, write_study

COAST = 'device = "wind-15mw", resource = "synthetic-nc", size = 0.01, step_hours = 24'
OWN_COSTS = "capex_per_kw = 4000, fixed_om_per_kw_year = 90, dollar_year = 2022, losses = 0.1"
MORE = f"""
[[candidate]]
name = "unpriced"
profile = "profile.csv"
capacity_mw = 10

[technology]
stock = {{ {COAST} }}
financed = {{ {COAST}, cost_factor = 1.2, settings = {{ loan_rate = 0.075, life_years = 25 }} }}
own = {{ {COAST}, settings = {{ {OWN_COSTS} }} }}

[[portfolio]]
name = "all"
mw = {{ stock = 15, financed = 15, own = 15 }}
"""
SOURCE = "The device's source: NREL ATB 2023 (moderate, 2030)"


def test_device_files_overrides_and_own_figures_are_told_apart(tmp_path):
    seasons = {"summer": [4, 5, 6, 7, 8, 9], "winter": [10, 11, 12, 1, 2, 3]}
    settings = {"utc_offset": 0, "seasons": seasons, "dollar_year": 2022}
    candidate = {"capex_per_kw": 3361, "loan_rate": 0, "dollar_year": 2017}
    with checked_study(
        write_study(tmp_path, one_plant(), MORE, settings=settings, candidate=candidate)
    ) as checked:
        notes = dict(cost_notes(checked))
    built_in = "The built-in device wind-15mw, in 2021 dollars converted to 2022."
    assert notes["costs of technology stock"].startswith(f"{built_in} {SOURCE}")
    assert notes["costs of technology financed"].startswith(
        f"{built_in} The study gives it a loan rate of 7.5% and a life of 25 years. Costs are multiplied by 1.2."
    )
    assert notes["costs of technology own"].startswith(
        "The study's own figures, in 2022 dollars: a capital cost of 4,000 $/kW and fixed O&M of 90 $/kW a year. "
        "All else is from the built-in device wind-15mw. The study also changes its settings for losses."
    )
    assert notes["costs of candidate wind"] == (
        "The study's own figures, in 2017 dollars converted to 2022: a capital cost of 3,361 $/kW, fixed O&M of "
        "438 $/kW a year, a loan rate of 0.0% and a life of 30 years."
    )
    assert notes["costs of candidate unpriced"] == "No cost is known."
    assert notes["costs of the power system"] == "The figures of the database system.sqlite."
