"""Each lever moves a small system's break-even by the amount summed by hand.

The candidate is 100 MW at a flat capacity factor of 0.5 (4.38 MWh per kW and year), built in 2030. The
periods are 2030, 2035 and 2040, demand is a flat 1 GW, and the discount rate is 5 %.
"""

from pytest import approx

from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study

MWH_PER_KW_YEAR = 4.38
CRF_30_YEARS, CRF_10_YEARS = 0.0650514, 0.1295046  # at 5 %, from annuity tables


def breakevens(folder, system, *scenarios, mapping=None, candidate=None, **settings):
    """Return the break-even LCOE with no lever, and then with each scenario's."""
    text = "".join(f"[[scenario]]\nname = 's{n}'\n{levers}\n" for n, levers in enumerate(["", *scenarios]))
    results = run_study(folder, system, text, candidate=candidate, settings={"mapping": mapping, **settings})
    return results.cost_targets.sort_values("scenario")["breakeven_lcoe"].tolist()


def by_hand(*lcoes):
    return approx(list(lcoes), rel=2e-5)  # the duals place it exactly within the bisection's bracket


def levelised(prices, rate=0.05):
    weights = [(1 + rate) ** -years for years in (0, 5, 10)]
    return sum(price * weight for price, weight in zip(prices, weights, strict=True)) / sum(weights)


def gas_and_dear_hydro():
    return one_plant().plant("HYDRO", per_mwh=60, existing_gw=2)


def new_gas_only():
    """All demand is met by plants built in 2030 for 1,000 $/kW, which run all year at 10 $/MWh."""
    return SmallSystem().demand(1.0).plant("GAS", per_mwh=10, capex_per_kw=1000, life=30)


def test_carbon_price(tmp_path):
    found = breakevens(
        tmp_path,
        one_plant(),
        "carbon_price_per_tonne = 40",
        "carbon_price_per_tonne = { 2035 = 40, 2045 = 80 }",
        "carbon_price_per_tonne = 40\ndollar_year = 2021",
        dollar_year=2022,
    )
    assert found == by_hand(36, 56, levelised([36, 56, 66]), 36 + 20 * 1.080)


def test_co2_cap(tmp_path):
    # Gas alone emits 4.38 Mt, and 4.16 beside the candidate. Under a lower cap, hydro is marginal.
    found = breakevens(
        tmp_path, gas_and_dear_hydro(), "co2_cap_mt = 4", "co2_cap_mt = { 2030 = 5, 2040 = 3.6 }"
    )
    assert found == by_hand(36, 60, levelised([36, 36, 60]))


def test_one_cap_covers_all_regions(tmp_path):
    system = one_plant(regions=("R", "S")).demand(1.0, region="S")
    system.plant("GAS", per_mwh=36, existing_gw=2, co2_t_per_mwh=0.5, region="S")
    system.plant("HYDRO", per_mwh=50, existing_gw=2, region="S")
    # The CO2 that the candidate saves in R lets S burn gas in place of hydro.
    assert breakevens(tmp_path, system, "co2_cap_mt = 6") == by_hand(36, 50)


def test_clean_energy_share(tmp_path):
    # The candidate is clean, so it displaces hydro alone; outside the standard it would displace half gas.
    found = breakevens(tmp_path, gas_and_dear_hydro(), "clean_energy_share = 0.5", mapping={"clean": "HYDRO"})
    assert found == by_hand(36, 60)


def test_fuel_price(tmp_path):
    system = SmallSystem().demand(1.0).plant("GAS", per_mwh=2, existing_gw=2, fuel="METHANE", efficiency=0.5)
    system.add("commodity", name="METHANE", flag="p").add("technology", tech="PIPE", flag="p", unlim_cap=1)
    system.process("R", "PIPE", 2030, "FUEL", "METHANE")
    for period in system.periods:
        system.add("cost_variable", region="R", period=period, tech="PIPE", vintage=2030, cost=5)  # 18 $/MWh
    found = breakevens(
        tmp_path,
        system,
        "fuel_price_factor.gas = 1.5",
        "fuel_price_per_mmbtu.gas = 10",
        mapping={"fuels": {"gas": "PIPE"}},
    )
    assert found == by_hand(2 + 36, 2 + 54, 2 + 10 * 3.41214 / 0.5)


def test_load_growth_and_discount_rate(tmp_path):
    system = SmallSystem().demand(1.0).plant("GAS", 36, existing_gw=1.2).plant("OIL", 90, existing_gw=1)
    # At 3 % demand is 1.16 GW in 2035 and 1.34 GW in 2040, when oil becomes marginal.
    found = breakevens(tmp_path, system, "load_growth = 0.03", "load_growth = 0.03\ndiscount_rate = 0.1")
    assert found == by_hand(36, levelised([36, 36, 90]), levelised([36, 36, 90], rate=0.1))


def test_capital_cost_of_a_rival(tmp_path):
    found = breakevens(
        tmp_path, new_gas_only(), "capital_cost_factor.GAS = 2", "capital_cost_per_kw.GAS = 3000"
    )
    assert found == by_hand(*(10 + per_kw * CRF_30_YEARS / 8.76 for per_kw in (1000, 2000, 3000)))


def test_retirement_and_life_extension(tmp_path):
    system = (
        SmallSystem().demand(1.0).plant("COAL", 20, existing_gw=2, life=10).plant("OIL", 90, existing_gw=2)
    )
    found = breakevens(
        tmp_path,
        system,
        "life_extension_years.coal = 5",
        "life_extension_years.coal = 20",
        "life_extension_years.coal = 20\nretire_by.coal = 2040",
        "retire_by.coal = 2032",  # it then averages 0.8 GW in the first period, too little to set the price
        mapping={"technologies": {"coal": ["COAL"]}},
    )
    assert found == by_hand(levelised([20, 90, 90]), levelised([20, 20, 90]), 20, levelised([20, 20, 90]), 90)


def test_no_new_plants(tmp_path):
    system = new_gas_only().plant("OIL", 90, existing_gw=2)
    assert breakevens(tmp_path, system, "no_new_from.GAS = 2030") == by_hand(
        10 + 1000 * CRF_30_YEARS / 8.76, 90
    )


def test_offshore_floor(tmp_path):
    system = one_plant().plant("OFFSHORE", new_per_kw_year=300, profile=[0.4] * 4)
    found = breakevens(
        tmp_path,
        system,
        "offshore_floor_mw = 500",
        "offshore_floor_mw = 500\noffshore_floor_counts_candidates = false",
        mapping={"offshore": "OFFSHORE"},
    )
    # Each kW saves a kW of the rival, and burns less gas by the difference in capacity factor.
    assert found == by_hand(36, (300 + 36 * 0.1 * 8.76) / MWH_PER_KW_YEAR, 36)


def test_tax_credits_of_the_candidate(tmp_path):
    found = breakevens(
        tmp_path,
        one_plant(),
        "tax_credit = [{ technologies = ['wind'], investment_share = 0.3 }]",
        "tax_credit = [{ technologies = ['wind'], production_per_mwh = 20 }]",
        "tax_credit = [{ technologies = ['wind'], investment_share = 0.3, first_vintage = 2035 }]",
        candidate={"capex_per_kw": 4000, "fixed_om_per_kw_year": 0, "loan_rate": 0.05, "life_years": 30},
    )
    assert found == by_hand(36, 36 / 0.7, 36 + 20 * CRF_30_YEARS / CRF_10_YEARS, 36)


def test_tax_credits_of_a_rival(tmp_path):
    found = breakevens(
        tmp_path,
        new_gas_only(),
        "tax_credit = [{ technologies = ['GAS'], investment_share = 0.3 }]",
        "tax_credit = [{ technologies = ['GAS'], production_per_mwh = 10 }]",
    )
    capital = 1000 * CRF_30_YEARS / 8.76
    assert found == by_hand(10 + capital, 10 + 0.7 * capital, 10 + capital - 10 * CRF_30_YEARS / CRF_10_YEARS)


def test_capacity_credit(tmp_path):
    system = SmallSystem().demand(1.0).plant("GAS", 36, existing_gw=1).reserve_margin(0.2)
    system.plant("PEAKER", 90, new_per_kw_year=60)
    assert breakevens(tmp_path, system, "capacity_credit = 0.4") == by_hand(
        36, 36 + 0.4 * 60 / MWH_PER_KW_YEAR
    )
