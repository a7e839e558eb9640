"""Reading a database's units, and telling its generators from the rest of an economy."""

import pytest

from offshore.common.diagnostics import InputError, collected_warnings
from temoa_bridge.database.describe import describe_system
from temoa_bridge.database.inspection import inspect_database
from temoa_bridge.system.settings import SystemSettings
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study

PJ, TJ = 1e6 / 3.6, 1e3 / 3.6
NUMBERS = {
    "existing_capacity": "capacity",
    "demand": "demand",
    "cost_variable": "cost",
    "emission_activity": "activity",
    "capacity_to_activity": "c2a",
}


def restated(system=None, column="units", **tables):
    """Give each table a label, or a label and a factor on its numbers. The others lose their labels."""
    system = system or one_plant(periods=(2030,), end=2035)
    for table in NUMBERS:
        change = tables.get(table)
        label, factor = change if isinstance(change, tuple) else (change, 1)
        for row in system.tables.get(table, []):
            row.pop("units", None)
            row |= {column: label, NUMBERS[table]: factor * row[NUMBERS[table]]}
    return system


@pytest.fixture
def read(tmp_path):
    def described(system, **keys):
        settings = SystemSettings(database="db", **{"commodity": "ELC"} | keys)
        with collected_warnings() as found:
            return describe_system(system.write(tmp_path / "db.sqlite"), settings, "study")[0], found

    return described


def sizes(system):
    return pytest.approx(tuple(vars(system.units).values()), rel=2e-4)  # NCreference rounds 31.536 to 31.54


@pytest.mark.parametrize(
    ("label", "factor", "money", "currency"),
    [
        ("#M$/PJ", 1, 1e6, "USD"),
        ("Mdollar / (PJ)", 1, 1e6, "USD"),
        ("$M/PJout", 1, 1e6, "USD"),
        ("$/GJ", 1, 1e6, "USD"),
        ("k€/TJ", 1, 1e6, "EUR"),
        ("MEUR", 1, 1e6, "EUR"),
        ("meur/(pj)", 1, 1e6, "EUR"),
        ("million CAD per PJ", 1, 1e6, "CAD"),
        ("£k/PJ", 1e3, 1e3, "GBP"),
        ("bn USD/PJ", 1e-3, 1e9, "USD"),
        ("MJPY/PJ", 150, 1e6, "JPY"),
    ],
)
def test_money_labels_as_people_write_them(read, label, factor, money, currency):
    system, found = read(restated(existing_capacity="GW", cost_variable=(label, factor)))
    assert ((1e3, PJ, money, 1e3), system.currency, found) == (sizes(system), currency, [])


@pytest.mark.parametrize("label", ["M$2020/GW-yr", "2020 M$/GWyr", "MUSD2020/(GW/year)", "$2020/kW/a"])
def test_a_fixed_cost_gives_the_money_and_its_year(read, label):
    plants = one_plant().plant("NEW", new_per_kw_year=80)
    for row in plants.tables["cost_fixed"]:
        row["units"] = label
    system, found = read(plants)
    assert (system.units.money_dollars, system.dollar_year, found) == (1e6, 2020, [])
    assert [each.code for each in read(plants, dollar_year=2015)[1]] == ["unit-key-contradicted"]


@pytest.mark.parametrize(
    ("label", "factor", "tonnes"),
    [
        ("kg/GJ", 1, 1e3),
        ("#kt/PJout", 1, 1e3),
        ("Mt CO2/PJ", 1e-3, 1e6),
        ("t/(PJ)", 1e3, 1),
        ("g/MJ", 1, 1e3),
    ],
)
def test_an_emission_label_is_a_ratio(read, label, factor, tonnes):
    system, found = read(restated(existing_capacity="GW", emission_activity=(label, factor)))
    assert (system.units.emission_tonnes, found) == (tonnes, [])


@pytest.mark.parametrize("column", ["units", "notes"])
@pytest.mark.parametrize("table", ["existing_capacity", "demand", "cost_variable", "capacity_to_activity"])
def test_one_label_anywhere_gives_megawatts(read, table, column):
    labels = {
        "existing_capacity": "mw",
        "demand": "TJ",
        "cost_variable": "k$/TJ",
        "capacity_to_activity": "MW to TJ",
    }
    tables = {
        "existing_capacity": (None, 1e3),
        "demand": (None, 1e3),
        "cost_variable": ("$/GJ", 1),
        "emission_activity": "kg/GJ",
    }
    tables[table] = (labels[table], 1e3 if table in ("existing_capacity", "demand") else 1)
    system, found = read(restated(column=column, **tables))
    assert (sizes(system), found) == ((1, TJ, 1e3, 1), [])


@pytest.mark.parametrize(
    ("table", "text"), [("commodity", "Electricity (TJ)"), ("technology", "Gas; cap_units: MW")]
)
def test_a_description_is_a_hint(read, table, text):
    plants = restated(
        existing_capacity=(None, 1e3), demand=(None, 1e3), cost_variable="$/GJ", emission_activity="kg/GJ"
    )
    for row in plants.tables[table]:
        row["description"] = text
    system, found = read(plants)
    assert (sizes(system), found) == ((1, TJ, 1e3, 1), [])


def test_a_note_on_the_source_is_no_label(read):
    plants = restated(
        column="notes", existing_capacity=("converted from MW", 20), demand=("a 500 MW smelter", 20)
    )
    system, found = read(plants)
    assert (system.units.capacity_mw, [each.code for each in found]) == (1e3, ["units-assumed"])


def test_british_thermal_units(read):
    mmbtu_per_pj = PJ / 0.29307107
    system, found = read(
        restated(
            existing_capacity=("MW", 1e3),
            demand=("MMBTU", mmbtu_per_pj),
            capacity_to_activity=(None, mmbtu_per_pj / 1e3),
            cost_variable=("$/mmBtu", 1e6 / mmbtu_per_pj),
            emission_activity=("lb/MMBtu", 1e6 / 0.45359237 / mmbtu_per_pj),
        )
    )
    assert ((1, 0.29307, 1, 0.45359e-3), found) == (sizes(system), [])


@pytest.mark.parametrize(
    ("tables", "code", "keys", "expected"),
    [
        ({"cost_variable": (None, 1e3)}, "units-assumed", {"money_unit": "k$"}, (1e3, PJ, 1e3, 1e3)),
        (
            {"cost_variable": "Mpesos/PJ"},
            "units-disagree",
            {"currency": "ARS", "money_unit": "M$"},
            (1e3, PJ, 1e6, 1e3),
        ),
        ({"cost_variable": ("M$/PJ", 1e3)}, "units-disagree", {"money_unit": "k$"}, (1e3, PJ, 1e3, 1e3)),
        ({"cost_variable": "$/MWh"}, "units-disagree", {"money_unit": "M$"}, (1e3, PJ, 1e6, 1e3)),
        ({"emission_activity": (None, 1e-3)}, "units-assumed", {"emission_unit": "Mt"}, (1e3, PJ, 1e6, 1e6)),
        ({"emission_activity": "MT/PJ"}, "units-assumed", {"emission_unit": "kt"}, (1e3, PJ, 1e6, 1e3)),
        ({"demand": "TJ"}, "units-disagree", {"capacity_unit": "GW"}, (1e3, PJ, 1e6, 1e3)),
        (
            {"capacity_to_activity": (None, 0.9)},
            "units-disagree",
            {"activity_unit": "PJ"},
            (1e3, PJ, 1e6, 1e3),
        ),
        (  # 500 GW or 500 MW
            {"existing_capacity": (None, 500), "demand": (None, 500)},
            "units-assumed",
            {"capacity_unit": "GW"},
            (1e3, PJ, 1e6, 1e3),
        ),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(read, tables, code, keys, expected):
    plants = restated(**{"existing_capacity": "GW"} | tables)
    first = read(plants)[1][0]
    assert (first.code, f"system.{next(iter(keys))}" in first.text) == (code, True)
    system, found = read(plants, **keys)
    assert (expected, found) == (sizes(system), [])


@pytest.mark.parametrize(
    "keys", [{"capacity_unit": "MW"}, {"money_unit": "k$"}, {"emission_unit": "t"}, {"currency": "usd"}]
)
def test_a_key_against_clear_labels_is_followed_with_a_warning(read, keys):
    plants = restated(existing_capacity="GW", cost_variable="MEUR/PJ", emission_activity="kt/PJ")
    system, found = read(plants, **keys)
    assert (found[0].code, f"system.{next(iter(keys))}" in found[0].text) == ("unit-key-contradicted", True)
    assert (sizes(system), system.currency) != ((1e3, PJ, 1e6, 1e3), "EUR")


def test_two_currencies_need_the_key_and_a_bare_dollar_is_any(read):
    def priced(first, second, note=None):
        plants = one_plant().plant("OIL", per_mwh=90, existing_gw=1)
        for row in plants.tables["cost_variable"]:
            row |= {"units": first if row["tech"] == "GAS" else second, "notes": note}
        return plants

    for doubtful in (priced("MEUR/PJ", "MUSD/PJ"), priced("M$/PJ", "M$/PJ", "converted to 2018 CAD")):
        assert ["system.currency" in each.text for each in read(doubtful)[1]] == [True]
        assert read(doubtful, currency="CAD")[1] == []
    system, found = read(priced("M$/PJ", "MCAD/PJ"))
    assert (system.currency, found) == ("CAD", [])


def economy():
    """Electricity reaches homes through a line, and competes with other fuels for travel, heat and hydrogen."""
    system = one_plant(periods=(2030,), end=2035)
    flows = [
        ("ELC", "WIRE", "LOCAL", 0.95), ("FUEL", "ROOF_PV", "LOCAL", 1), ("LOCAL", "HOMES", "DEMAND", 1),
        ("FUEL", "WIND", "GREEN", 1), ("GREEN", "CERTIFY", "ELC", 1),
        ("ELC", "E_CAR", "KM", 1), ("FUEL", "CAR_A", "KM", 1), ("FUEL", "CAR_B", "KM", 1), ("FUEL", "CAR_C", "KM", 1),
        ("FUEL", "CAR_D", "KM", 1), ("FUEL", "CAR_E", "KM", 1), ("KM", "TRAVEL", "TRIPS", 1),
        ("ELC", "E_BOILER", "DH", 0.99), ("METHANE", "BOILER", "DH", 0.9), ("DH", "PIPES", "WARMTH", 0.9),
        ("METHANE", "CHP", "ELC", 0.4), ("METHANE", "CHP", "DH", 0.4),
        ("ELC", "SPLITTER", "HYD", 0.65), ("HYD", "FUEL_CELL", "ELC", 0.6),
        ("HYD", "SYNTHESIS", "METHANE", 0.8), ("FUEL", "WELL", "METHANE", 1),
    ]  # fmt: skip
    for fuel, tech, output, efficiency in flows:
        system.add("commodity", name=output, flag="d" if output in ("DEMAND", "TRIPS", "WARMTH") else "p")
        system.add("technology", tech=tech, flag="p", reserve=tech == "CHP")
        system.process("R", tech, 2030, fuel, output, efficiency)
        if tech in ("ROOF_PV", "WIND", "BOILER", "CHP") or "CAR" in tech:
            system.add("capacity_to_activity", region="R", tech=tech, c2a=0.001 if "CAR" in tech else 31.536)
        if "CAR" in tech:
            system.add(
                "cost_variable", region="R", period=2030, tech=tech, vintage=2030, cost=90, units="k€/Mvkm"
            )
    return system.add(
        "capacity_factor_tech", region="R", season="summer", tod="night", tech="ROOF_PV", factor=0
    )


def test_cars_and_boilers_are_not_generators_and_do_not_set_the_units(read):
    system, found = read(economy())
    assert system.generators == ("CHP", "GAS", "ROOF_PV", "WIND")
    assert system.grid == ("ELC", "GREEN", "LOCAL")
    assert ((1e3, PJ, 1e6, 1e3), system.currency, found) == (sizes(system), "USD", [])


def test_plants_beyond_the_only_line_are_generators(read):
    system = SmallSystem().demand(1).plant("GAS", 36, 2)
    for row in system.tables["technology"]:
        row["reserve"] = 0
    system.add("commodity", name="RPS", flag="p").add("technology", tech="PASS", flag="p")
    system.process("R", "PASS", 2030, "RPS", "ELC")
    for table in ("efficiency", "commodity"):  # no name may give the answer away
        system.tables[table] = [
            {key: "BUS" if value == "ELC" else value for key, value in row.items()}
            for row in system.tables[table]
        ]
    assert read(system, commodity="RPS")[0].generators == ("GAS",)


def test_carbon_levers_follow_kilograms_per_gigajoule(tmp_path):
    system = restated(existing_capacity="GW", emission_activity="kg/GJ")
    results = run_study(tmp_path, system, '[[scenario]]\nname = "priced"\ncarbon_price_per_tonne = 50\n')
    assert results.cost_targets.breakeven_lcoe[0] == pytest.approx(36 + 0.5 * 50)


def test_a_sink_of_co2_is_no_emission(read):
    system = one_plant()
    system.tables["commodity"][-1]["name"] = "ELC_CO2"
    system.tables["emission_activity"][0]["emis_comm"] = "ELC_CO2"
    assert read(system.add("commodity", name="SNK_CO2_EM", flag="e"))[0].co2 == ("ELC_CO2",)


def test_a_group_may_not_have_the_candidates_name(read):
    with pytest.raises(InputError, match="BREAKEVEN_CANDIDATE"):
        read(one_plant().add("tech_group", group_name="BREAKEVEN_CANDIDATE"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("temoa/NCreference.sqlite", (1e3, PJ, 1e6, 1e3)),
        pytest.param("temoa-others/atlantic_canada.sqlite.gz", (1e3, PJ, 1e6, 1e3), marks=pytest.mark.slow),
        pytest.param("temoa/DukeTerritory_base.sql.gz", (1e3, 1e3, 1e6, 1e3), marks=pytest.mark.slow),
    ],
)
def test_public_databases_are_read_as_their_authors_state(real_data, name, expected):
    summary = inspect_database(real_data / name)
    assert expected == sizes(summary)
    assert [
        each for each in summary.warnings if each.code.startswith("unit") and "CO2" not in each.text
    ] == []
