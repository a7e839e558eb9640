"""The built-in system of both Carolinas: its tables, its rows, the levers on it, and its solution."""

import re
import runpy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import temoa_bridge
from offshore.study.study import BUILT_IN_FOLDER
from temoa_bridge.database import carolinas
from temoa_bridge.database.carolinas import (
    CAROLINAS_FOLDER,
    CAROLINAS_SETTINGS,
    build_carolinas,
    seasonal_slices,
)
from temoa_bridge.database.connection import content_hash
from temoa_bridge.policy.levers import LEVERS
from tests.temoa_bridge.policy.applying import Copy, scenarios_in
from tests.temoa_bridge.policy.test_levers import EXAMPLES
from tests.temoa_bridge.policy.test_studies import outcomes

ZONES = {"NC_east", "NC_west", "SC_upstate", "SC_lowland"}
# Duke's 2.7 billion $ for 1,600 MW less the cable, from dollars of 2023 to 2022, over 30 years at 6 %.
UPGRADE_PER_KW_YEAR = (1688 - 1200) * 292.655 / 304.702 * 0.06 / (1 - 1.06**-30)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    path = tmp_path_factory.mktemp("carolinas") / "carolinas.sqlite"
    build_carolinas(path)
    return path


@pytest.fixture
def system(pristine, tmp_path):
    return Copy(pristine, tmp_path, **CAROLINAS_SETTINGS)


@pytest.fixture
def first_period_only(monkeypatch):
    """The system cut off after 2029, which solves in seconds."""
    tables = carolinas.source_table

    def cut(name):
        table = tables(name)
        for column in table.columns.intersection(["period", "vintage"]):
            table = table[table[column] <= 2025]
        return table

    monkeypatch.setattr(carolinas, "source_table", cut)
    monkeypatch.setattr(carolinas, "PERIODS", (2025,))
    monkeypatch.setattr(carolinas, "HORIZON_END", 2030)


def study(years=(2030,), **system_keys):
    candidate = {
        "name": "wind",
        "profile": str(BUILT_IN_FOLDER / "data" / "kitty-hawk.csv"),
        "capacity_mw": 800,
        "capex_per_kw": 3000,
        "loan_rate": 0.06,
        "capacity_credit": 0.59,
    }
    return {
        "system": {"database": "carolinas", **system_keys},
        "breakeven": {"years": list(years)},
        "candidate": [candidate],
    }


def assert_near_what_was_observed(folder):
    script = runpy.run_path(str(CAROLINAS_FOLDER / "validate.py"))
    table = script["first_period"](script["solve"](folder))
    for state in ("both", "NC", "SC"):
        model, observed = table[state, "model"], table[state, "observed"]
        assert dict(model[script["FUELS"]]) == approx(dict(observed[script["FUELS"]]), abs=3), state
        assert model["co2_mt"] == approx(observed["co2_mt"], rel=0.06), state
    # Regression values: the shares of generation, and the CO2.
    both = table["both", "model"][[*script["FUELS"], "co2_mt"]]
    assert both.tolist() == approx([41.5, 32.5, 14.4, 6.7, 3.9, 61.8], abs=0.06)


def test_every_row_names_a_listed_source_or_an_assumption():
    keys = {*pd.read_csv(CAROLINAS_FOLDER / "sources.csv")["key"], "assumption"}
    for path in set(CAROLINAS_FOLDER.glob("*.csv")) - {CAROLINAS_FOLDER / "sources.csv"}:
        for source in pd.read_csv(path)["source"]:
            assert keys & set(re.findall(r"[\w-]+", source)), (path.name, source)


def test_the_shipped_tables_are_what_the_script_gives(real_data):
    files = runpy.run_path(str(CAROLINAS_FOLDER / "derive_tables.py"))["derived_files"](real_data)
    assert len(files) == 11
    for path, text in files.items():
        assert path.read_text(encoding="utf-8") == text, path.name


def test_the_build_is_deterministic(pristine, tmp_path):
    build_carolinas(tmp_path / "again.sqlite")
    assert content_hash(tmp_path / "again.sqlite") == content_hash(pristine)


def test_it_needs_no_other_key_and_holds_a_whole_life_from_2030():
    summary = temoa_bridge.inspect_database("carolinas")
    assert (set(summary.regions), summary.warnings) == (ZONES, ())
    assert {2030, 2050} <= set(summary.periods) and summary.horizon_end >= 2060
    assert summary.units is not None
    assert any(f"pays {UPGRADE_PER_KW_YEAR:.0f} $ a year" in note for note in summary.notes)


def test_the_zones_have_the_published_fleet_and_transfer_limits(system):
    # ReEDS gives summer ratings of 4,866, 1,736, 2,316 and 2,834 MW; the winter's are 3 % higher.
    nuclear = system.lookup(
        "SELECT region, sum(capacity) FROM existing_capacity WHERE tech = 'nuclear' GROUP BY 1"
    )
    summer_gw = {"SC_upstate": 4.866, "SC_lowland": 1.736, "NC_west": 2.316, "NC_east": 2.834}
    assert nuclear == approx({zone: 1.03 * gw for zone, gw in summer_gw.items()}, rel=0.01)
    limits = system.lookup(
        "SELECT region, max(capacity * factor) FROM existing_capacity JOIN capacity_factor_tech USING (region, tech) "
        "WHERE tech = 'tie' GROUP BY 1"
    )
    assert (len(limits), limits["NC_west-NC_east"], limits["NC_east-NC_west"]) == approx((8, 2.778, 2.507))
    shared = system.lookup(
        "SELECT region, capacity FROM limit_capacity WHERE tech_or_group LIKE 'shared%' AND period = 2030"
    )
    assert shared == approx(limits)
    closes = system.lookup(
        "SELECT existing_capacity.notes, vintage + lifetime FROM existing_capacity "
        "JOIN lifetime_process USING (region, tech, vintage) WHERE tech LIKE 'coal%'"
    )
    assert [closes[name] for name in ("Cliffside 5", "Marshall 3-4", "Belews Creek")] == [2033, 2034, 2040]


def test_the_load_peaks_on_a_winter_morning_near_the_observed_peak(system):
    slices = seasonal_slices()
    season, step = np.unravel_index(slices.load.argmax(), slices.load.shape)
    assert (slices.seasons[season], slices.tods[step]) == ("winter_peak", "h06")
    mean_gw = system.lookup("SELECT period, sum(demand) FROM demand GROUP BY 1")[2025] / 31.536
    assert mean_gw == approx((225_117 + 5000) / 8760)
    margin = system.lookup("SELECT region, margin FROM planning_reserve_margin")["NC_east"]
    firm_gw = (1 + margin) * mean_gw * slices.load.max() / slices.mean(slices.load)
    assert firm_gw == approx(1.22 * 44.816, rel=0.02)
    peaks_to_mean = [1.7440, 1.6775, 1.7319, 1.7363, 1.7439]  # of 2020 to 2024
    assert firm_gw == approx(1.22 * mean_gw * np.mean(peaks_to_mean), rel=1e-4)


@pytest.mark.parametrize("family", ["solar", "land_wind", "battery"])
def test_capacity_credits_fall_as_more_is_built(system, family):
    credits = system.lookup(
        f"SELECT tech, max(credit) FROM capacity_credit WHERE tech LIKE '{family}_tr%' GROUP BY 1"
    )
    tranches = sorted(credits)
    assert len(tranches) > 1 and all(np.diff([credits[tech] for tech in tranches]) < 0)
    limited = system.lookup("SELECT tech_or_group, capacity FROM limit_capacity WHERE period = 2050")
    assert set(tranches) - set(limited) == {tranches[-1]}


@pytest.mark.parametrize("key", LEVERS)
def test_every_lever_works(system, key):
    before = system.rows()
    effects = system.apply(key + EXAMPLES[key])
    assert system.rows() != before or not LEVERS[key].kind.tables
    assert key in effects.changes[0]


def test_reactors_close_after_sixty_years_if_their_licences_lapse(system):
    system.apply("life_extension_years.nuclear = -20")
    lives = system.lookup("SELECT region, vintage, lifetime FROM lifetime_process WHERE tech = 'nuclear'")
    old = [life for (_, vintage), life in lives.items() if vintage < 2025]
    assert old == approx([60] * 7, abs=1)


def test_only_a_floor_adds_offshore_wind_and_it_pays_for_its_upgrade(system):
    assert not system.lookup("SELECT tech, 1 FROM technology WHERE tech LIKE '%offshore%'")
    system.apply("offshore_floor_mw = { 2035 = 2800, 2040 = 8000, 2050 = 1000 }\nclean_energy_share = 0.5")
    most = system.lookup("SELECT period, capacity FROM limit_capacity WHERE tech_or_group = 'offshore_wind'")
    assert most == approx({2030: 0, 2035: 2.8, 2040: 8, 2045: 8, 2050: 8})
    groups = system.lookup("SELECT group_name, 1 FROM tech_group_member WHERE tech = 'offshore_wind'")
    assert set(groups) == {"landed_offshore", "scenario_clean", "scenario_supply", "scenario_offshore"}


def test_the_policy_study_starts_from_current_law_and_its_scenarios_all_differ(system, tmp_path):
    scenarios = scenarios_in((BUILT_IN_FOLDER / "carolinas-policy.toml").read_text(encoding="utf-8"))
    assert (scenarios[0].name, scenarios[0].levers) == ("current law", {})
    assert len(set(outcomes(system, scenarios, tmp_path))) == len(scenarios)


@pytest.mark.parametrize(
    ("lease", "in_reeds", "ours"), [("kitty-hawk", 0.46, 0.4386), ("carolina-long-bay", 0.42, 0.4113)]
)
def test_the_lease_areas_capacity_factors_are_near_nrels(lease, in_reeds, ours):
    table, slices = pd.read_csv(BUILT_IN_FOLDER / "data" / f"{lease}.csv"), seasonal_slices()
    factors = table.pivot(index="season", columns="tod", values="capacity_factor").loc[list(slices.seasons)]
    assert slices.mean(factors.to_numpy()) == approx(in_reeds, abs=0.025)
    assert slices.mean(factors.to_numpy()) == approx(ours, abs=1e-4)  # a regression value


@pytest.mark.usefixtures("first_period_only")
def test_a_candidate_pays_once_for_the_upgrade_of_its_whole_rating(tmp_path):
    paid, free = (
        temoa_bridge.run(study([2025], **keys), tmp_path / name, report=False).cost_targets.iloc[0]
        for name, keys in {"paid": {}, "free": {"groups": []}}.items()
    )
    assert paid["lcoe"] == free["lcoe"]
    by_hand = UPGRADE_PER_KW_YEAR / (8.76 * paid["capacity_factor"])
    assert free["average_lcoe"] - paid["average_lcoe"] == approx(by_hand, rel=1e-4)


@pytest.mark.usefixtures("first_period_only")
def test_the_first_period_alone_is_near_what_was_observed(tmp_path):
    assert_near_what_was_observed(tmp_path)


@pytest.mark.slow
def test_the_first_period_of_the_whole_system_is_near_what_was_observed(tmp_path):
    assert_near_what_was_observed(tmp_path)


@pytest.mark.slow
def test_stock_temoa_confirms_a_cell(tmp_path):
    results = temoa_bridge.run(study(), tmp_path, report=False)
    assert list(results.cost_targets["status"]) == ["found"] and results.warnings.empty
    checks = temoa_bridge.verify(study(), tmp_path)
    assert len(checks) == 2 and checks["agrees"].all()
