"""The many shapes of old tables, and what Temoa once assumed."""

import pytest

from offshore.common.diagnostics import InputError
from temoa_bridge.database.connection import content_hash
from tests.temoa_bridge.database import stock
from tests.temoa_bridge.database.stock import rows

SECOND_REGION = """
    INSERT INTO regions VALUES ('SC');
    INSERT INTO Demand SELECT 'SC', periods, demand_comm, demand / 2 FROM Demand;
    INSERT INTO Efficiency SELECT 'SC', input_comm, tech, vintage, output_comm, efficiency FROM Efficiency
        WHERE tech IN ('WELL', 'TURBINE', 'LINE');
    INSERT INTO LifetimeTech SELECT 'SC', tech, life FROM LifetimeTech WHERE tech IN ('WELL', 'TURBINE', 'LINE');
    INSERT INTO CapacityToActivity VALUES ('SC', 'TURBINE', 31.536);
    INSERT INTO CostInvest SELECT 'SC', tech, vintage, cost_invest FROM CostInvest WHERE tech = 'TURBINE';
"""


def mentions(texts, *words):
    return any(all(word in text for word in words) for text in texts)


@pytest.mark.parametrize(
    ("generation", "change"),
    [
        ("v1", "CREATE TABLE c AS SELECT 7 AS id, cost_invest, vintage, tech FROM CostInvest"),
        (
            "v1",
            "CREATE TABLE c AS SELECT tech AS plant, vintage AS built, cost_invest AS capex FROM CostInvest",
        ),
        (
            "v1",
            "CREATE TABLE c AS SELECT tech || ' ' AS TECH, '' || vintage AS Vintage, ' ' || "
            "cost_invest AS x FROM CostInvest",
        ),
        ("v2", "CREATE TABLE c AS SELECT tech, vintage, cost_invest FROM CostInvest"),
        ("v3", "CREATE TABLE c AS SELECT cost, 0.1 AS spread, vintage, tech, region FROM CostInvest"),
        (
            "v3.1",
            "CREATE TABLE c AS SELECT 'ATB' AS data_source, tech, cost, vintage, region FROM CostInvest",
        ),
    ],
)
def test_extra_reordered_and_renamed_columns_change_nothing(imported, generation, change):
    reshaped, _ = imported(generation, change, "DROP TABLE CostInvest; ALTER TABLE c RENAME TO costinvest")
    assert content_hash(reshaped) == content_hash(imported(generation)[0])


def test_a_current_file_with_reordered_columns_is_read_by_name(imported):
    change = """CREATE TABLE c AS SELECT 1 AS id, cost, vintage, tech, region FROM cost_invest;
                DROP TABLE cost_invest; ALTER TABLE c RENAME TO cost_invest"""
    database, report = imported("v4", change)
    assert content_hash(database) == content_hash(imported("v4")[0])
    assert mentions(report.judgements, "cost_invest", "id")


@pytest.mark.parametrize(
    "reserve",
    [
        "CREATE TABLE ReserveMargin (demand_comm, reserve_zone, reserve_margin, notes);"
        "INSERT INTO ReserveMargin VALUES ('DEMAND', 'NC', 0.6, '')",
        "CREATE TABLE ReserveMargin AS SELECT tech, 'NC' AS reservemargin_group FROM "
        "tech_reserve; DROP TABLE tech_reserve;"
        "CREATE TABLE PlanningReserveMargin (zones, ReserveMargin); INSERT INTO "
        "PlanningReserveMargin VALUES ('NC', 0.6)",
        "CREATE TABLE PlanningReserveMargin (value); INSERT INTO PlanningReserveMargin VALUES (0.6)",
    ],
)
def test_each_way_of_stating_the_reserve_margin(imported, reserve):
    database, _ = imported("v1", reserve)
    assert rows(database, "SELECT region, margin FROM planning_reserve_margin") == [("NC", 0.6)]
    assert rows(database, "SELECT tech FROM technology WHERE reserve") == [
        ("STEAM",),
        ("TURBINE",),
        ("BATTERY",),
    ]


def test_the_margin_had_no_default_while_its_table_was_reservemargin(imported):
    database, _ = imported("v1", "CREATE TABLE ReserveMargin (demand_comm, reserve_margin)")
    assert rows(database, "SELECT * FROM planning_reserve_margin") == []


def test_a_credit_by_period_holds_for_each_vintage_and_other_periods_get_the_old_default(imported):
    database, _ = imported(
        "v1",
        "DROP TABLE CapacityCredit; CREATE TABLE CapacityCredit (periods, tech, cf_tech)",
        "INSERT INTO CapacityCredit VALUES (2035, 'TURBINE', 0.7)",
    )
    sql = "SELECT period, vintage, credit FROM capacity_credit WHERE tech = 'TURBINE' AND period < 2040 ORDER BY 1, 2"
    assert rows(database, sql) == [(2030, 2030, 1), (2035, 2030, 0.7), (2035, 2035, 0.7)]


@pytest.mark.parametrize(
    ("generation", "marker", "years"),
    [("v1", "", 30), ("v1", "CREATE TABLE tech_annual (tech)", 40), ("v2", "", 40)],
)
def test_a_missing_life_is_the_default_of_the_files_own_time(imported, generation, marker, years):
    database, report = imported(generation, marker, "DELETE FROM LifetimeTech WHERE tech = 'TURBINE'")
    assert rows(database, "SELECT lifetime FROM lifetime_tech WHERE tech = 'TURBINE'") == [(years,)]
    assert mentions(report.judgements, "TURBINE", f"{years} years")


def test_trailing_blanks_are_trimmed_and_reported(imported):
    database, report = imported("v1", "UPDATE CostVariable SET tech = 'WELL ' WHERE tech = 'WELL'")
    assert content_hash(database) == content_hash(imported("v1")[0])
    assert mentions(report.judgements, "CostVariable", "3 names", "'WELL '")


def test_every_row_that_is_not_carried_is_listed_and_temoa_solves_the_rest(imported):
    database, report = imported(
        "v1",
        """INSERT INTO CostVariable VALUES (2040, 'STEAM', 1975, 9),
           (2030, 'TURBNE', 2030, 9), (NULL, NULL, NULL, NULL);
           INSERT INTO Efficiency VALUES ('GAS', 'TURBINE', 2045, 'ELC', 0.5), ('GAS', 'TURBINE', 1975, 'ELC', 0.5);
           INSERT INTO technologies VALUES ('FUSION', 'p'); INSERT INTO LifetimeTech VALUES ('FUSION', 50);
           INSERT INTO commodities VALUES ('TRITIUM', 'p'); INSERT INTO MinActivity VALUES (2030, 'TURBINE', 5);
           CREATE TABLE MinRiverFlow (periods, season_name, tech, minact);
           INSERT INTO MinRiverFlow VALUES (2030, 'winter', 'STEAM', 3)""",
    )
    assert {(row.table, *row.values.values()) for row in report.dropped} == {
        ("CostVariable", 2040, "STEAM", 1975, 9),
        ("CostVariable", 2030, "TURBNE", 2030, 9),
        ("CostVariable", None, None, None, None),
        ("Efficiency", "GAS", "TURBINE", 2045, "ELC", 0.5),
        ("Efficiency", "GAS", "TURBINE", 1975, "ELC", 0.5),
        ("technologies", "FUSION", "p"),
        ("LifetimeTech", "FUSION", 50),
        ("commodities", "TRITIUM", "p"),
        ("MinActivity", 2030, "TURBINE", 5),
        ("MinRiverFlow", 2030, "winter", "STEAM", 3),
    }
    assert len(report.warnings) == 2  # the misspelt name and the lost constraint
    assert mentions(report.warnings, "MinRiverFlow")
    assert "'TURBNE'" in report.full_text()
    assert stock.objective(database) == pytest.approx(stock.objective(imported("v1")[0]), rel=1e-9)


def test_two_regions_of_which_one_has_no_demand_shape(imported):
    link = """
        INSERT INTO technologies VALUES ('TIE', 'p'); CREATE TABLE tech_exchange AS SELECT 'TIE' AS tech;
        INSERT INTO Efficiency VALUES ('NC-SC', 'ELC', 'TIE', 2030, 'ELC', 0.9),
        ('SC-NC', 'ELC', 'TIE', 2030, 'ELC', 0.9);
        CREATE TABLE PlanningReserveMargin (regions, reserve_margin);
        INSERT INTO PlanningReserveMargin VALUES ('NC+SC', 0.17);
    """
    database, report = imported("v2", SECOND_REGION, link)
    assert rows(database, "SELECT region, margin FROM planning_reserve_margin") == [
        ("NC", 0.17),
        ("SC", 0.17),
    ]
    assert mentions(report.warnings, "NC+SC", "0.17")
    solved = stock.solve(database)
    sql = """SELECT flow FROM output_flow_out WHERE region = 'SC' AND tech = 'LINE' AND period = 2030
             ORDER BY season, tod"""
    assert [flow for (flow,) in rows(solved, sql)] == pytest.approx(
        [20 * w for w in (0.4 / 3, 0.8 / 3, 0.2, 0.4)]
    )
    assert rows(solved, "SELECT sum(flow) FROM output_flow_out WHERE region = 'SC-NC'")[0][0] > 0


def test_an_emission_limit_on_regions_joined_by_a_dash_holds_for_their_sum(imported):
    database, _ = imported("v2", SECOND_REGION, "UPDATE EmissionLimit SET regions = 'NC-SC'")
    assert rows(database, "SELECT region FROM limit_emission") == [("NC+SC",)]


def group(weights, limit="MinGenGroupTarget (periods, group_name, min_act_g)", row="2030, 'firm', 60"):
    return f"""
        CREATE TABLE MinGenGroupWeight (regions, tech, group_name, act_fraction);
        INSERT INTO MinGenGroupWeight VALUES {weights};
        CREATE TABLE {limit}; INSERT INTO {limit.split()[0]} VALUES ({row});
    """


def output_2030(database):
    sql = "SELECT region || ' ' || tech, sum(flow) FROM output_flow_out WHERE period = 2030 GROUP BY 1"
    return dict(rows(stock.solve(database), sql))


def test_a_group_with_one_weight_binds_at_the_limit_divided_by_it(imported):
    database, report = imported("v2", SECOND_REGION, group("('NC', 'TURBINE', 'firm', 2)"))
    assert report.warnings == []
    assert output_2030(database)["NC TURBINE"] == pytest.approx(
        30
    )  # the other region's turbines do not count


def test_a_group_with_unequal_weights_binds_on_the_weighted_sum(imported):
    database, report = imported("v2", group("('NC', 'TURBINE', 'firm', 2), ('NC', 'STEAM', 'firm', 0.25)"))
    output = output_2030(database)
    assert report.warnings == []
    assert 2 * output["NC TURBINE"] + 0.25 * output["NC STEAM"] == pytest.approx(60)


def test_a_capacity_limit_with_unequal_weights_is_not_dropped_silently(imported):
    weights = "('NC', 'TURBINE', 'firm', 2), ('NC', 'STEAM', 'firm', 1)"
    _, report = imported("v2", group(weights, "MaxCapacityGroup (periods, group_name, max_cap_g)"))
    assert [row.table for row in report.dropped] == ["MaxCapacityGroup"]
    assert mentions(report.warnings, "MaxCapacityGroup", "unequal weights")


def test_a_group_whose_members_differ_by_region_becomes_two(imported):
    database, _ = imported(
        "v2",
        SECOND_REGION,
        """CREATE TABLE tech_groups (region, group_name, tech);
           INSERT INTO tech_groups VALUES ('NC', 'new', 'BATTERY'), ('SC', 'new', 'TURBINE');
           CREATE TABLE MinNewCapacityGroup (regions, periods, group_name, min_new_cap);
           INSERT INTO MinNewCapacityGroup VALUES ('NC', 2030, 'new', 3), ('SC', 2035, 'new', 4)""",
    )
    built = rows(
        stock.solve(database), "SELECT region, tech, vintage, round(capacity, 6) FROM output_built_capacity"
    )
    assert {("NC", "BATTERY", 2030, 3), ("SC", "TURBINE", 2035, 4)} <= set(built)


def test_an_old_portfolio_standard_binds(imported):
    database, _ = imported(
        "v2",
        """CREATE TABLE tech_rps (regions, tech); INSERT INTO tech_rps VALUES ('NC', 'TURBINE');
           CREATE TABLE RenewablePortfolioStandard (regions, periods, rps);
           INSERT INTO RenewablePortfolioStandard VALUES ('NC', 2030, 0.7)""",
    )
    output = output_2030(database)
    total = sum(output.get(f"NC {tech}", 0) for tech in ("TURBINE", "STEAM", "BATTERY"))
    assert output["NC TURBINE"] / total == pytest.approx(0.7)


def test_v3_shares_and_annual_capacity_factors_bind(imported):
    database, _ = imported(
        "v3",
        """INSERT INTO TechGroup VALUES ('plants', '');
           INSERT INTO TechGroupMember VALUES ('plants', 'STEAM'), ('plants', 'TURBINE');
           INSERT INTO MaxCapacityShare VALUES ('NC', 2030, 'STEAM', 'plants', 0.25, '');
           INSERT INTO MaxAnnualCapacityFactor VALUES ('NC', 2030, 'STEAM', 'ELC', 0.3, '', '')""",
    )
    assert output_2030(database)["NC STEAM"] == pytest.approx(0.3 * 31.536)
    sql = "SELECT capacity FROM output_built_capacity WHERE tech = 'TURBINE' AND vintage = 2030"
    assert rows(stock.solve(database), sql) == [(pytest.approx(3),)]


def test_growth_limits_are_carried_with_their_old_meaning(imported):
    database, report = imported(
        "v1",
        """CREATE TABLE GrowthRateMax (tech, growthrate_max); INSERT INTO GrowthRateMax VALUES ('TURBINE', 1.1);
           CREATE TABLE GrowthRateSeed (tech, growthrate_seed); INSERT INTO GrowthRateSeed VALUES ('TURBINE', 0.85);
           UPDATE CostInvest SET cost_invest = -1 WHERE tech = 'TURBINE'""",
    )
    assert report.warnings == []
    assert mentions(report.judgements, "growth_rates")
    solved = stock.solve(database, extensions=["growth_rates"])
    sql = "SELECT sum(capacity) FROM output_net_capacity WHERE tech = 'TURBINE' GROUP BY period"
    assert [gw for (gw,) in rows(solved, sql)] == pytest.approx(
        [0.85, 1.785, 2.8135]
    )  # 1.1 x the last + 0.85


def test_days_that_differ_by_season_keep_each_slices_weight(imported):
    """By hand: the summer day's 38% of demand in 30% of the year sets the peak, with a margin of 0.2 on top."""
    database, report = imported(
        "v1",
        """UPDATE SegFrac SET segfrac = CASE season_name || time_of_day_name WHEN 'winterlight' THEN 0.36
               WHEN 'winterdark' THEN 0.24 WHEN 'summerlight' THEN 0.3 ELSE 0.1 END;
           DELETE FROM Efficiency WHERE tech = 'BATTERY'""",
    )
    assert mentions(report.judgements, "3 parts in place of 2")
    assert rows(database, "SELECT rate FROM ramp_up_hourly") == [(pytest.approx(0.06 / 12),)]
    assert rows(database, "SELECT tod, hours FROM time_of_day ORDER BY sequence") == [
        ("light", 14.4),
        ("dark~light", 3.6),
        ("dark", 6),
    ]
    sql = "SELECT sum(capacity) FROM output_net_capacity WHERE tech = 'TURBINE' AND period = 2040"
    assert rows(stock.solve(database), sql) == [(pytest.approx(1.2 * 48 * 0.38 / 0.3 / 31.536),)]


def test_a_factor_that_varies_by_period_is_averaged_with_a_warning(imported):
    database, report = imported(
        "v3.1",
        "UPDATE CapacityFactorTech SET factor = 0.5 WHERE period = 2035; DELETE FROM "
        "CapacityFactorTech WHERE period = 2040",
    )
    assert rows(database, "SELECT DISTINCT factor FROM capacity_factor_tech") == [
        (pytest.approx((0.9 + 0.5 + 1) / 3),)
    ]
    assert mentions(report.warnings, "CapacityFactorTech", "TURBINE", "mean")


def test_sequential_seasons_and_seasonal_storage(imported):
    database, _ = imported(
        "v3.1",
        """UPDATE Technology SET seas_stor = 1 WHERE tech = 'BATTERY';
           INSERT INTO TimeSeasonSequential SELECT DISTINCT period, 1, 'early', 'winter', 146, '' FROM TimeSeason;
           INSERT INTO TimeSeasonSequential SELECT DISTINCT period, 3, 'late', 'winter', 73, '' FROM TimeSeason;
           INSERT INTO TimeSeasonSequential SELECT DISTINCT period, 2, 'middle', 'summer', 146, '' FROM TimeSeason""",
    )
    sql = "SELECT seas_seq, segment_fraction FROM time_season_sequential ORDER BY sequence"
    assert rows(database, sql) == [("early", 0.4), ("middle", 0.4), ("late", 0.2)]
    assert stock.objective(database) == pytest.approx(6198.259)  # a regression value


def test_an_unlimited_technology_of_an_existing_vintage_solves(imported):
    database, _ = imported(
        "v3",
        """UPDATE Technology SET unlim_cap = 1 WHERE tech = 'LINE'; INSERT INTO TimePeriod VALUES (9, 2000, 'e');
           UPDATE Efficiency SET vintage = 2000 WHERE tech = 'LINE'; DELETE FROM CostVariable WHERE tech = 'LINE'""",
    )
    assert stock.objective(database) == pytest.approx(stock.objective(imported("v3")[0]), rel=1e-9)


def test_storage_as_stated_and_as_the_old_code_had_it(imported):
    sql = "SELECT tech, duration FROM storage_duration ORDER BY 1"
    assert rows(imported("v1", storage="legacy")[0], sql) == [("BATTERY", 4 / 182.5)]
    assert rows(imported("v2", storage="legacy")[0], sql) == [("BATTERY", 4)]
    both_kinds = """
        UPDATE technologies SET flag = 'ph' WHERE tech = 'BATTERY'; INSERT INTO technologies VALUES ('DAM', 'ps');
        INSERT INTO Efficiency VALUES ('ELC', 'DAM', 2030, 'ELC', 0.8); INSERT INTO LifetimeTech VALUES ('DAM', 80)"""
    assert rows(imported("v1", both_kinds)[0], sql) == [("BATTERY", 4), ("DAM", 8)]
    assert rows(imported("v1", both_kinds, storage="legacy")[0], sql) == [("BATTERY", 4 / 182.5), ("DAM", 24)]


def test_legacy_storage_holds_its_hours_once_a_season(imported):
    """The old rule: the level is at most capacity x hours x 0.0036 PJ, however many days the slice stands for."""
    halves = "UPDATE SegFrac SET segfrac = CASE time_of_day_name WHEN 'light' THEN 1 / 3.0 ELSE 1 / 6.0 END"
    solved = stock.solve(imported("v1", halves, storage="legacy")[0], output_threshold_activity=1e-9)
    [(gw,)] = rows(solved, "SELECT capacity FROM output_built_capacity WHERE tech = 'BATTERY'")
    sql = "SELECT max(flow) FROM output_flow_out WHERE tech = 'BATTERY'"
    assert rows(solved, sql) == [(pytest.approx(gw * 4 * 0.0036),)]


def test_old_results_are_left_out_and_a_myopic_run_is_labelled(imported):
    database, report = imported(
        "v4",
        """INSERT INTO output_objective VALUES ('old', 'total_cost', 1);
           INSERT INTO myopic_efficiency VALUES (2030, 'NC', 'GAS', 'TURBINE', 2030, 'ELC', 0.5, 22)""",
    )
    assert rows(database, "SELECT 1 FROM output_objective UNION SELECT 1 FROM myopic_efficiency") == []
    assert mentions(report.judgements, "results", "output_objective")
    assert "myopic_efficiency" in report.config_hints["myopic"]


def test_a_cap_for_a_year_between_two_periods_is_a_warning(imported):
    _, report = imported("v1", "UPDATE EmissionLimit SET periods = 2032")
    assert mentions(report.warnings, "EmissionLimit", "between two")


@pytest.mark.parametrize(
    ("generation", "change", "message"),
    [
        (
            "v2",
            "CREATE TABLE DiscreteCapacity AS SELECT 'STEAM' AS tech",
            "DiscreteCapacity has rows.*integer",
        ),
        ("v4", "UPDATE metadata SET value = 1 WHERE element = 'DB_MINOR'", "schema 4.1 is newer"),
        ("v4", "PRAGMA ignore_check_constraints = ON; UPDATE time_of_day SET hours = 0", "more than 0 hours"),
        ("v4", "DELETE FROM efficiency", "no processes"),
        (
            "v3.1",
            "DELETE FROM TimeSeason WHERE period = 2035 AND season = 'summer'",
            "seasons differ from period",
        ),
        ("v2", "UPDATE Efficiency SET regions = 'nc' WHERE tech = 'MINE'", "region 'nc'.*Did you mean 'NC'"),
        (
            "v1",
            "UPDATE commodities SET flag = 'fuel' WHERE comm_name = 'GAS'",
            "commodities.*GAS.*flag is s, p",
        ),
        ("v1", "DROP TABLE Efficiency", "not a Temoa database"),
        (
            "v1",
            "UPDATE Efficiency SET input_comm = 'GASS' WHERE tech = 'TURBINE'",
            "Efficiency.*Did you mean 'GAS'",
        ),
        (
            "v1",
            "UPDATE CostInvest SET cost_invest = '1,200' WHERE vintage = 2035",
            "CostInvest.*'1,200' is not a number",
        ),
        ("v1", "UPDATE CapacityFactorTech SET cf_tech = 90", "CapacityFactorTech.*90.*factor <= 1"),
        ("v1", "UPDATE TechInputSplit SET ti_split = 20", "TechInputSplit.*between 0 and 1"),
        ("v1", "UPDATE SegFrac SET segfrac = segfrac / 2", "add up to 0.5 of a year"),
        ("v1", "DELETE FROM DemandSpecificDistribution WHERE dds = 0.45", "add up to 0.55"),
        ("v1", "DELETE FROM GlobalDiscountRate", "no global discount rate"),
        ("v1", "UPDATE LifetimeTech SET life = 5 WHERE tech = 'LINE'", "Demand.*2035.*lifetimes"),
        ("v1", "ALTER TABLE CostInvest DROP COLUMN cost_invest", "CostInvest has the columns tech, vintage"),
    ],
)
def test_what_cannot_be_imported_is_refused_with_its_cause(imported, tmp_path, generation, change, message):
    with pytest.raises(InputError, match=f"source-0.sqlite: .*{message}"):
        imported(generation, change)
    assert [path.name for path in tmp_path.iterdir()] == ["source-0.sqlite"]
