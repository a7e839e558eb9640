"""The built-in system: its tables, its build, and stock Temoa's solution of it."""

import dataclasses
import re
import runpy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from temoa_bridge.database.connection import content_hash, open_database
from temoa_bridge.database.nc import NC_FOLDER, NC_SETTINGS, build_nc, seasonal_slices
from tests.temoa_bridge.database.nc_stock import run_stock_temoa, summed

DERIVED_TABLES = {"slices.csv", "peak.csv", "load_spread.csv"}


def value(database, sql):
    with open_database(database, read_only=True) as db:
        return db.execute(sql).fetchone()[0]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    database = tmp_path_factory.mktemp("solved") / "nc.sqlite"
    build_nc(database)
    run_stock_temoa(database)
    return database


def test_every_row_names_a_listed_source_or_an_assumption():
    keys = set(pd.read_csv(NC_FOLDER / "sources.csv")["key"])
    for path in NC_FOLDER.glob("*.csv"):
        if path.name in DERIVED_TABLES | {"sources.csv"}:
            continue
        table = pd.read_csv(path)
        for source in table["source"]:
            assert {*keys, "assumption"} & set(re.findall(r"[\w-]+", source)), (path.name, source)
        if any(re.search("per_kw|per_mwh|price", column) for column in table if "heat_rate" not in column):
            assert table["dollar_year"].notna().all()


def test_the_build_is_deterministic(tmp_path, solved):
    build_nc(tmp_path / "again.sqlite")
    assert content_hash(tmp_path / "again.sqlite") == content_hash(solved)


@pytest.mark.parametrize(
    ("sql", "by_hand"),
    [
        ("SELECT demand FROM demand WHERE period = 2030", 135.693 * 1.05 * 3.6 * 1.014**5),
        (
            "SELECT cost FROM cost_variable WHERE tech = 'gas_supply' AND period = 2030",
            4.09 * 292.655 / 313.689 / 1.055056,
        ),
        (
            "SELECT cost FROM cost_invest WHERE tech = 'land_wind' AND vintage = 2030",
            (1228.3 + 250) * (1.06**0.5 + 1.06**1.5) / 2,
        ),
        ("SELECT efficiency FROM efficiency WHERE tech = 'gas_cc' AND vintage = 2030", 3.412142 / 6.238),
        ("SELECT activity FROM emission_activity WHERE tech = 'coal_supply'", 88.413),
    ],
)
def test_units_are_converted(solved, sql, by_hand):
    assert value(solved, sql) == approx(by_hand, rel=1e-5)


def test_temoas_source_and_price_checks_find_nothing(solved):
    log = (solved.parent / "out" / "temoa-run.log").read_text()
    assert "| INFO |" in log
    assert not re.findall(r".*\| (?:WARNING|ERROR) \|.*", log)


def test_the_first_period_is_near_the_real_generation_mix(solved):
    table = runpy.run_path(str(NC_FOLDER / "validate.py"))["first_period"](solved)
    shares_pct = table.drop("co2_mt")
    assert dict(shares_pct["model"]) == approx(dict(shares_pct["observed"]), abs=2)
    assert table.loc["co2_mt", "model"] == approx(table.loc["co2_mt", "observed"], rel=0.03)
    regression_values = {
        "gas": 36.10,
        "nuclear": 29.45,
        "coal": 12.05,
        "solar": 8.61,
        "imports": 7.93,
        "hydro": 4.08,
        "co2_mt": 36.93,
    }
    assert dict(table["model"]) == approx(regression_values, abs=0.01)


def test_no_fossil_fuel_is_burnt_in_2050(solved):
    flows = summed(solved, "output_flow_out", "flow")
    assert flows.loc["gas_supply", 2045] > 100
    assert flows.loc[["gas_supply", "coal_supply"], 2050].sum() == 0


def test_firm_capacity_covers_the_true_hourly_peak_and_its_margin(solved):
    firm_gw = value(
        solved,
        "SELECT sum(capacity * credit) FROM output_net_capacity "
        "JOIN capacity_credit USING (region, period, tech, vintage) WHERE period = 2025",
    )
    mean_gw = 135.693 * 1.05 / 8.76
    assert firm_gw == approx(1.17 * mean_gw * np.mean([1.7144, 1.7555, 1.8215, 1.6661]), rel=1e-4)


def test_the_shapes_keep_local_time():
    slices = seasonal_slices()
    winter, summer = (slices.load[slices.seasons.index(season)] for season in ("winter", "summer"))
    assert winter.argmax() == 7
    assert summer.argmax() == 15
    solar = slices.capacity_factors["solar"].mean(axis=0)
    assert np.average(np.arange(24) + 0.5, weights=solar) == approx(12.3, abs=0.1)  # solar noon at 80 W


def test_it_can_be_built_on_other_days(tmp_path):
    flat = np.ones((2, 4))
    slices = dataclasses.replace(
        seasonal_slices(),
        seasons=("usual", "peak"),
        season_weights=np.array([0.9, 0.1]),
        load=flat * [[1], [2]],
        capacity_factors=dict.fromkeys(["solar", "land_wind", "offshore_wind"], 0.25 * flat),
        peak_to_mean=2 / 1.1,
    )
    database = tmp_path / "days.sqlite"
    build_nc(database, slices)
    assert value(database, "SELECT margin FROM planning_reserve_margin") == approx(0.17)
    assert value(database, "SELECT sum(hours) FROM time_of_day") == 24
    peak_share = "SELECT sum(dsd) FROM demand_specific_distribution WHERE season = 'peak' AND period = 2025"
    assert value(database, peak_share) == approx(0.2 / 1.1)


def test_the_script_gives_the_shipped_load_and_wind_statistics(real_data):
    script = runpy.run_path(str(NC_FOLDER / "derive_slices.py"))
    slices, load = seasonal_slices(), script["hourly_load"](real_data)
    wind = script["hourly_wind"](real_data, script["WIND_SITES"]["offshore_wind"])
    assert script["slice_means"](load / load.mean()).to_numpy() == approx(slices.load.ravel(), abs=1e-4)
    assert script["peak_to_mean"](load).mean() == approx(slices.peak_to_mean, abs=1e-4)
    assert script["load_spread"](load).to_dict() == approx(NC_SETTINGS["load"]["spread"], abs=1e-4)
    shipped_wind = slices.capacity_factors["offshore_wind"].ravel()
    assert script["slice_means"](wind).to_numpy() == approx(shipped_wind, abs=1e-4)
