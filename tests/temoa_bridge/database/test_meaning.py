"""What older Temoas and their forks meant, against costs summed by hand.

The system has one period of one year, no discounting, two seasons and two times of day. Its demand is 100 PJ, which
OIL meets at 30 M$/PJ unless something else can.
"""

import sqlite3
from contextlib import closing

import pytest

import temoa_bridge
from offshore.common.diagnostics import InputError, collected_warnings
from temoa_bridge.database.importer import import_for_study
from temoa_bridge.system.settings import SystemSettings
from tests.temoa_bridge.database import stock
from tests.temoa_bridge.database.stock import rows

SYSTEM = """
    CREATE TABLE regions (regions); INSERT INTO regions VALUES ('R');
    CREATE TABLE time_periods (t_periods, flag);
    INSERT INTO time_periods VALUES (2020, 'e'), (2030, 'f'), (2031, 'f');
    CREATE TABLE SegFrac (season_name, time_of_day_name, segfrac);
    INSERT INTO SegFrac VALUES ('wet', 'day', 0.3), ('wet', 'night', 0.1), ('dry', 'day', 0.45), ('dry', 'night', 0.15);
    CREATE TABLE GlobalDiscountRate (rate); INSERT INTO GlobalDiscountRate VALUES (0);
    CREATE TABLE commodities (comm_name, flag);
    INSERT INTO commodities VALUES ('ethos', 'p'), ('ELC', 'p'), ('LOAD', 'd');
    CREATE TABLE technologies (tech, flag);
    CREATE TABLE Efficiency (regions, input_comm, tech, vintage, output_comm, efficiency);
    CREATE TABLE CostVariable (regions, periods, tech, vintage, cost_variable);
    CREATE TABLE ExistingCapacity (regions, tech, vintage, exist_cap);
    CREATE TABLE Demand (regions, periods, demand_comm, demand); INSERT INTO Demand VALUES ('R', 2030, 'LOAD', 100);
"""
SECOND_PERIOD = """
    INSERT INTO time_periods VALUES (2032, 'f'); INSERT INTO Demand VALUES ('R', 2031, 'LOAD', 100);
    INSERT INTO CostVariable SELECT regions, 2031, tech, vintage, cost_variable FROM CostVariable;
"""
AS_V3 = """
    CREATE TABLE Technology AS SELECT * FROM technologies; DROP TABLE technologies;
    UPDATE commodities SET flag = 's' WHERE comm_name = 'ethos';
"""
AS_V3_1 = AS_V3 + "CREATE TABLE LimitActivity (tech);"
AS_V4 = AS_V3 + "ALTER TABLE time_periods RENAME TO time_period;"


def plant(tech, inputs, outputs, cost=0, *, vintage=2030, capacity=None, efficiency=1):
    sql = f"INSERT INTO technologies VALUES ('{tech}', 'p');"
    sql += f"INSERT INTO CostVariable VALUES ('R', 2030, '{tech}', {vintage}, {cost});"
    for name in f"{inputs} {outputs}".split():
        sql += f"INSERT INTO commodities SELECT '{name}', 'p' "
        sql += f"WHERE '{name}' NOT IN (SELECT comm_name FROM commodities);"
    for first in inputs.split():
        for second in outputs.split():
            sql += f"INSERT INTO Efficiency VALUES ('R', '{first}', '{tech}', {vintage}, '{second}', {efficiency});"
    if capacity:
        sql += f"INSERT INTO ExistingCapacity VALUES ('R', '{tech}', {vintage}, {capacity});"
    return sql


def table(name, columns, *values):
    return f"CREATE TABLE {name} ({columns});" + "".join(
        f"INSERT INTO {name} VALUES ({row});" for row in values
    )


def write_system(path, *changes):
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        connection.executescript(SYSTEM + plant("OIL", "ethos", "ELC", 30) + plant("WIRE", "ELC", "LOAD"))
        connection.executescript("".join(changes))
    return path


@pytest.fixture
def convert(tmp_path):
    def run(*changes, **keys):
        source, dest = write_system(tmp_path / "old.sqlite", *changes), tmp_path / "new.sqlite"
        with collected_warnings() as found:
            report = import_for_study(source, dest, SystemSettings(database=source.name, **keys))
        assert [warning.text for warning in found] == report.warnings
        assert all(warning.topic == "import" and warning.code.startswith("import") for warning in found)
        return dest, report

    return run


@pytest.fixture
def cost(convert):
    """Return a function that gives stock Temoa's objective for an import that has no warning."""

    def run(*changes, options=None, **keys):
        database, report = convert(*changes, **keys)
        assert report.warnings == []
        return pytest.approx(stock.objective(database, **options or {}), rel=1e-7)

    return run


HYDRO = plant("HYDRO", "RIVER", "ELC", 5)


@pytest.mark.parametrize(("generation", "expected"), [("", 500), (AS_V3, 500), (AS_V3_1, 500), (AS_V4, 3000)])
def test_an_input_that_nothing_makes_was_free_until_version_4(cost, generation, expected):
    assert cost(HYDRO, generation) == expected


def test_source_trace_removes_what_temoa_3_would_give_away(cost, convert):
    assert "RIVER" in convert(HYDRO, AS_V3)[1].config_hints["source_trace"]
    assert cost(HYDRO, AS_V3, source_trace=True, options={"source_trace": True}) == 3000


def test_the_note_on_an_unsupplied_input_of_a_current_file_is_true(convert):
    _, report = convert(HYDRO, AS_V4)
    [note] = [text for text in report.judgements if "RIVER" in text]
    assert "HYDRO cannot use it" in note
    assert report.config_hints == {}


def test_an_input_is_free_only_in_the_periods_when_nothing_makes_it(cost):
    pump = plant("PUMP", "ethos", "RIVER", 7) + table("LifetimeTech", "regions, tech, life", "'R', 'PUMP', 1")
    assert cost(HYDRO, SECOND_PERIOD, pump) == 100 * (5 + 7) + 100 * 5


def test_a_by_product_that_nothing_uses_was_discarded(cost):
    split = table(
        "TechOutputSplit", "regions, periods, tech, output_comm, to_split", "'R', 2030, 'CHP', 'HEAT', 0.5"
    )
    assert cost(plant("CHP", "ethos", "ELC HEAT", 4), split) == 200 * 4


def test_what_annual_technologies_made_was_balanced_over_the_year(cost):
    """All demand falls in one slice. A flat supply of gas could meet none of it."""
    shape = table(
        "DemandSpecificDistribution",
        "regions, season_name, time_of_day_name, demand_name, dds",
        *(
            f"'R', '{season}', '{tod}', 'LOAD', {int((season, tod) == ('wet', 'day'))}"
            for season in ("wet", "dry")
            for tod in ("day", "night")
        ),
    )
    gas = plant("WELL", "ethos", "GAS", 2) + plant("TURBINE", "GAS", "ELC", 1)
    assert cost(gas, shape, table("tech_annual", "tech", "'WELL'")) == 300


def test_an_emission_may_also_flow_into_a_capture_plant(cost):
    """Oil emits 1 a PJ under a cap of 40. Capture takes out the other 60, at 2 each, and nothing uses its product."""
    capture = "INSERT INTO commodities VALUES ('co2', 'e');" + plant("DAC", "co2", "STORED", 2)
    emissions = table(
        "EmissionActivity",
        "regions, emis_comm, input_comm, tech, vintage, output_comm, emis_act",
        "'R', 'co2', 'ethos', 'OIL', 2030, 'ELC', 1",
        "'R', 'co2', 'co2', 'DAC', 2030, 'STORED', -1",
    )
    cap = table("EmissionLimit", "regions, periods, emis_comm, emis_limit", "'global', 2030, 'co2', 40")
    assert cost(capture, emissions, cap) == 3000 + 60 * 2


def seasonal(kind, *values):
    return table(
        f"{kind}SeasonalActivity", "regions, periods, season_name, tech, minact, minact_units", *values
    )


def test_seasonal_limits_are_for_a_day_and_may_differ_by_period(cost):
    """The wet season has 146 days and 40 PJ of demand; the dry one has 219 days and 60 PJ."""
    limits = seasonal(
        "Max",
        "'R', 2030, 'wet', 'HYDRO', 0.1, 'PJ'",
        "'R', 2031, 'wet', 'HYDRO', 0.2, 'PJ'",
        "'R', 2031, 'dry', 'HYDRO', 0, 'PJ'",
    )
    hydro = (14.6 + 60) + (29.2 + 0)
    assert cost(HYDRO, SECOND_PERIOD, limits) == 5 * hydro + 30 * (200 - hydro)


def test_a_seasonal_minimum_binds_on_an_existing_plant_that_runs_only_at_night(cost):
    night_only = table(
        "CapacityFactorTech",
        "regions, season_name, time_of_day_name, tech, cf_tech",
        "'R', 'dry', 'day', 'PEAT', 0",
    )
    peat = plant("PEAT", "ethos", "ELC", 50, vintage=2020, capacity=400)
    limit = seasonal("Min", "'R', 2030, 'dry', 'PEAT', 12, 'PJ'")
    assert cost(peat, night_only, limit, seasonal_activity_per="season") == 12 * 50 + 88 * 30


def test_a_seasonal_limit_too_large_for_a_day_is_a_warning_until_the_study_says(convert, cost):
    dam = (
        plant("DAM", "ethos", "ELC", 5, vintage=2020, capacity=100),
        seasonal("Max", "'R', 2030, 'wet', 'DAM', 9, ''"),
    )
    [warning] = convert(*dam)[1].warnings
    assert "MaxSeasonalActivity" in warning
    assert "system.seasonal_activity_per" in warning
    assert cost(*dam, seasonal_activity_per="season") == 69 * 5 + 31 * 30


def members(*values):
    return table("TechGroupWeight", "tech, group_name, weight", *values)


def test_a_groups_share_of_one_input_holds_over_all_its_members(cost):
    """A burns coal at 1/2, B gas at 1. With coal at most half of all fuel, 2a = b and a + b = 100."""
    plants = plant("A", "COAL", "ELC", 1, efficiency=0.5) + plant("B", "GAS", "ELC", 10)
    limit = table(
        "MaxInputGroup", "regions, periods, input_comm, group_name, gi_max", "'R', 2030, 'COAL', 'G', 0.5"
    )
    assert cost(plants, members("'A', 'G', 1", "'B', 'G', 1"), limit) == 100 / 3 * 1 + 200 / 3 * 10


def test_a_groups_share_of_one_output_counts_its_members_weights(cost):
    """2 x heat is at least 1/5 of (2 x heat + 100), so heat is 12.5."""
    limit = table(
        "MinOutputGroup", "regions, periods, output_comm, group_name, go_min", "'R', 2030, 'HEAT', 'G', 0.2"
    )
    assert (
        cost(plant("BOILER", "ethos", "HEAT", 8), members("'OIL', 'G', 1", "'BOILER', 'G', 2"), limit) == 3100
    )


@pytest.mark.parametrize(
    ("change", "output"),
    [
        ("", 50),
        (table("tech_annual", "tech", "'DAM'"), 50),
        (
            table(
                "CapacityFactorTech",
                "regions, season_name, time_of_day_name, tech, cf_tech",
                "'R', 'dry', 'day', 'DAM', 0.2",
            ),
            50 * (0.55 + 0.45 * 0.2),
        ),
    ],
)
def test_a_forks_capacity_factor_multiplies_those_of_the_slices(convert, change, output):
    factor = table("CapacityFactor", "regions, tech, vintage, cf", "'R', 'DAM', 2020, 0.5")
    database, _ = convert(plant("DAM", "ethos", "ELC", 5, vintage=2020, capacity=100), factor, change)
    assert stock.objective(database) == pytest.approx(5 * output + 30 * (100 - output))


def test_a_material_is_bought_in_each_year_for_all_that_its_period_builds(cost):
    """Over two years, 100 of capacity takes 300 of steel a year, at 2. A reserve of 150 allows half of that."""
    changes = (
        "UPDATE time_periods SET t_periods = 2032 WHERE t_periods = 2031;",
        "INSERT INTO commodities VALUES ('STEEL', 'm'), ('TIN', 'm');",
        plant("MILL", "ethos", "STEEL", 2),
        plant("WIND", "ethos", "ELC"),
        table("CostInvest", "regions, tech, vintage, cost_invest", "'R', 'WIND', 2030, 0"),
        table(
            "MaterialIntensity", "regions, comm_name, tech, vintage, mat_int", "'R', 'STEEL', 'WIND', 2030, 3"
        ),
    )
    assert cost(*changes) == 2 * 300 * 2
    reserve = table("MaxMaterialReserve", "regions, tech, maxres", "'R', 'MILL', 150")
    assert cost(*changes, reserve) == 2 * (150 * 2 + 50 * 30)


@pytest.mark.parametrize(("vintage", "expected"), [(2030, [10, 20, 40]), (2031, [10, 20])])
def test_the_seed_of_a_later_growth_limit_counts_once(convert, vintage, expected):
    database, report = convert(
        SECOND_PERIOD,
        "INSERT INTO time_periods VALUES (2033, 'f'); INSERT INTO Demand VALUES ('R', 2032, 'LOAD', 100);",
        "INSERT INTO CostVariable VALUES ('R', 2032, 'OIL', 2030, 30);",
        "INSERT INTO technologies VALUES ('SUN', 'p');",
        *(
            f"INSERT INTO Efficiency VALUES ('R', 'ethos', 'SUN', {year}, 'ELC', 1);"
            for year in range(vintage, 2033)
        ),
        table("GrowthRateMax", "regions, tech, growthrate_max", "'R', 'SUN', 2"),
        table("GrowthRateSeed", "regions, tech, growthrate_seed", "'R', 'SUN', 5"),
        AS_V3,
    )
    assert report.warnings == []
    solved = stock.solve(database, extensions=["growth_rates"])
    sql = "SELECT sum(flow) FROM output_flow_out WHERE tech = 'SUN' GROUP BY period"
    assert [flow for (flow,) in rows(solved, sql)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("marker", "keys", "credit", "warns"),
    [
        ("tech_retirement", {}, 0, False),
        ("Output_V_NewCapacity", {}, 0, False),
        ("MinGenGroupTarget", {}, 1, False),
        ("notes", {}, 1, True),
        ("notes", {"default_capacity_credit": 0}, 0, False),
        ("tech_retirement", {"default_capacity_credit": 1}, 1, False),
    ],
)
def test_a_missing_credit_follows_the_tables_that_date_the_file(convert, marker, keys, credit, warns):
    database, report = convert(table("tech_reserve", "tech", "'OIL'"), table(marker, "tech"), **keys)
    assert rows(database, "SELECT credit FROM capacity_credit") == [(credit,)]
    assert ["system.default_capacity_credit" in text for text in report.warnings] == [True] * warns


def test_a_missing_life_in_v1_is_a_warning_only_where_it_can_matter(imported):
    missing = "DELETE FROM LifetimeTech WHERE tech = '{}'"
    assert imported("v1", missing.format("WELL"))[1].warnings == []
    with collected_warnings():
        assert "system.default_life_years" in imported("v1", missing.format("TURBINE"))[1].warnings[0]
    database, report = imported("v1", missing.format("TURBINE"), default_life_years=35)
    assert (report.warnings, rows(database, "SELECT lifetime FROM lifetime_tech WHERE tech = 'TURBINE'")) == (
        [],
        [(35,)],
    )


@pytest.mark.parametrize("name", ["MaxWaterUse", "OutputBasedStandard"])
def test_a_lost_table_is_a_warning_until_the_study_accepts_it(convert, name):
    lost = table(name, "regions, tech, amount", "'R', 'OIL', 3")
    [warning] = convert(lost)[1].warnings
    assert f'add "{name}" to system.accepted_losses' in warning
    _, report = convert(lost, accepted_losses=[name.lower()])
    assert report.warnings == []
    assert any(name in text for text in report.judgements)
    with pytest.raises(InputError, match=f"accepted_losses.*Did you mean '{name}'"):
        convert(lost, accepted_losses=[name + "s"])


def test_a_table_that_cannot_bind_is_no_warning(convert):
    _, report = convert(
        table("EmploymentPerCapacity", "regions, tech, employment_cap", "'R', 'OIL', 3"),
        table("DataQualityTime", "dq_time, description", "1, 'recent'"),
    )
    assert (report.warnings, len(report.dropped)) == ([], 2)


def test_emission_factors_that_were_never_preprocessed_are_a_warning(convert):
    _, report = convert(table("CommodityEmissionFactor", "input_comm, emis_comm, ef", "'ELC', 'co2', 56"))
    assert ["CommodityEmissionFactor" in text for text in report.warnings] == [True]


def test_a_unit_label_with_no_column_of_its_own_survives(convert):
    database, _ = convert(
        "ALTER TABLE technologies ADD cap_units; UPDATE technologies SET cap_units = 'MW';",
        table("CapacityFactor", "regions, tech, vintage, cf"),
    )
    assert rows(database, "SELECT DISTINCT description FROM technology") == [("cap_units: MW",)]


def test_rounding_in_the_slices_weights_makes_no_slivers(convert):
    weights = {"a": (0.1674, 0.1669), "b": (0.1675, 0.1667), "c": (0.15, 0.1815)}
    database, _ = convert(
        "DELETE FROM SegFrac;",
        *(
            f"INSERT INTO SegFrac VALUES ('{name}', 'day', {day}), ('{name}', 'night', {night});"
            for name, (day, night) in weights.items()
        ),
    )
    hours = [24 * 0.15 / 0.3315, 24 * 0.1674 / 0.3343]
    assert [
        value for (value,) in rows(database, "SELECT hours FROM time_of_day ORDER BY sequence")
    ] == pytest.approx([hours[0], hours[1] - hours[0], 24 - hours[1]], abs=1e-4)


def test_a_study_passes_its_keys_to_the_import_and_sees_a_seasonal_limit(tmp_path):
    """Wind at half load displaces oil in the dry season, 60% of the year, and hydro in the wet one."""
    write_system(
        tmp_path / "old.sqlite",
        HYDRO,
        seasonal("Max", "'R', 2030, 'dry', 'HYDRO', 10, 'PJ'"),
        table("CapacityToActivity", "regions, tech, c2a", "'R', 'OIL', 31.536", "'R', 'HYDRO', 31.536"),
        table("MaxWaterUse", "tech, amount", "'HYDRO', 3"),
    )
    profile = [f"{season},{tod},0.5" for season in ("wet", "dry") for tod in ("day", "night")]
    (tmp_path / "wind.csv").write_text("\n".join(["season,tod,capacity_factor", *profile]))
    (tmp_path / "study.toml").write_text("""
        [system]
        database = "old.sqlite"
        commodity = "ELC"
        seasonal_activity_per = "season"
        accepted_losses = ["MaxWaterUse"]
        [breakeven]
        years = [2030]
        [[candidate]]
        name = "wind"
        profile = "wind.csv"
        capacity_mw = 100
        fixed_om_per_kw_year = 438
        capacity_credit = 0
    """)
    results = temoa_bridge.run(tmp_path / "study.toml", tmp_path / "out", report=False)
    assert results.cost_targets.breakeven_lcoe[0] == pytest.approx(3.6 * (0.6 * 30 + 0.4 * 5))
    assert "import" not in (tmp_path / "out" / "warnings.csv").read_text()
