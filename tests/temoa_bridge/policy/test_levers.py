"""What follows from the levers' declarations."""

import pytest

from temoa_bridge.policy.levers import LEVERS, SCENARIO_KEYS, lever_label, lever_table

EXAMPLES = {
    "candidate_loan_rate": " = 0.05",
    "candidate_cost_factor": " = 0.8",
    "life_extension_years": ".coal = 10",
    "retire_by": ".coal = 2030",
    "no_new_from": ".nuclear = 2041",
    "discount_rate": " = 0.03",
    "load_growth": " = 0.03",
    "fuel_price_per_mmbtu": ".gas = 9",
    "fuel_price_factor": ".gas = 2",
    "capital_cost_per_kw": ".solar = 400",
    "capital_cost_factor": ".solar = 0.5",
    "tax_credit": " = [{ technologies = ['solar'], production_per_mwh = 9 }]",
    "capacity_credit": " = 0.5",
    "co2_cap_mt": " = 30",
    "carbon_price_per_tonne": " = 50",
    "clean_energy_share": " = 0.5",
    "offshore_floor_mw": " = { 2030 = 2800 }",
}


@pytest.mark.parametrize("key", LEVERS)
def test_a_lever_edits_only_the_tables_that_it_declares(nc, key):
    before = nc.rows()
    nc.apply(key + EXAMPLES[key])
    assert {table for table, _ in before ^ nc.rows()} <= set(LEVERS[key].kind.tables)


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("fuel_price_per_mmbtu.gas", ("Price of gas", "$/MMBtu", False)),
        ("capital_cost_factor.PV.2", ("Factor on the capital cost of PV.2", "", False)),
        ("load_growth_from", ("Base year of load growth", "", False)),
        ("clean_energy_share", ("Clean-energy share", "", True)),
        ("edit", ("Edits of the database", "", False)),
        ("of_a_later_version.gas", ("of_a_later_version.gas", "", False)),
    ],
)
def test_a_key_has_words_and_a_unit(key, label):
    assert lever_label(key) == label


def test_the_manuals_table_has_a_row_for_each_key():
    rows = lever_table().splitlines()[2:]
    assert [row.split("`")[1].removesuffix(".NAME") for row in rows] == list(SCENARIO_KEYS)
    assert any(
        row.startswith("| `fuel_price_per_mmbtu.NAME` | path from 0 to 1,000 | $/MMBtu |") for row in rows
    )
