"""The user's own Temoa config: each setting is honoured as stock Temoa honours it, or refused by name."""

import inspect
import re
import sqlite3
import tomllib
from contextlib import chdir, closing

import pytest
from temoa._internal.table_writer import OUTPUT_THRESHOLD_DEFAULTS
from temoa._internal.temoa_sequencer import TemoaSequencer
from temoa.core.config import TemoaConfig
from temoa.core.modes import TemoaMode
from temoa.extensions.framework import get_known_extension_specs
from temoa.extensions.myopic.myopic_sequencer import MyopicSequencer

import temoa_bridge
from offshore import InputError
from offshore.common.diagnostics import collected_warnings
from offshore.common.files import sha256_of
from temoa_bridge.database.connection import open_database, temoa_file
from temoa_bridge.database.temoa_options import EXTENSION_TABLES
from temoa_bridge.suite import stock_checks
from temoa_bridge.suite.checks import checked_study
from temoa_bridge.system import temoa_config
from temoa_bridge.system.settings import MyopicSettings
from temoa_bridge.system.system import Myopia, TemoaOptions
from tests.temoa_bridge.breakeven.test_myopic import gas_at
from tests.temoa_bridge.engine.stock import solve_stock
from tests.temoa_bridge.systems import SmallSystem, one_plant, toml_keys, write_study

USUAL = {
    "scenario": "mine",
    "scenario_mode": "perfect_foresight",
    "input_database": "system.sqlite",
    "output_database": "system.sqlite",
    "solver": "appsi_highs",
    "time_sequencing": "seasonal_timeslices",
    "reserve_margin": "static",
    "price_check": False,
}
ONE_PERIOD = {"periods": (2030,), "end": 2035}
MYOPIC = {"scenario_mode": "myopic", "myopic": {"view_depth": 2, "step_size": 1}}


def study_with(folder, system, config=None, settings=None, sql="", **options):
    """`config` is the keys that differ from the usual ones, or the whole file as bytes. None is no config."""
    named = {} if config is None else {"config": "config.toml"}
    study = write_study(folder, system, settings=named | (settings or {}), **options)
    if config is not None:
        content = config if isinstance(config, bytes) else toml_keys(USUAL | config).encode()
        (folder / "config.toml").write_bytes(content)
    with open_database(folder / "system.sqlite") as db:
        db.executescript(sql)
    return study


def read(study):
    """Return the options of a study, the text of its warnings about Temoa's settings, and its notes."""
    with collected_warnings() as found, checked_study(study) as checked:
        about_settings = [
            each.text for each in found if each.code in ("temoa-setting-assumed", "import-loss")
        ]
        return checked.system.options, " ".join(about_settings), " ".join(checked.notes)


def extension(name, rows):
    return temoa_file("extensions", name, "tables.sql").read_text(encoding="utf-8") + f";INSERT INTO {rows};"


def unit_commitment(linearized):
    columns = "region, tech, unit_capacity, min_output_fraction, linearized"
    return extension(
        "unit_commitment", f"unit_commitment ({columns}) VALUES ('R', 'GAS', 0.5, 1, {linearized})"
    )


STARTS = "INSERT INTO unit_commitment_startup_cost (region, tech, cost_per_cap) VALUES ('R', 'GAS', 26.28);"
GROWTH = extension(
    "growth_rates",
    "limit_growth_capacity (region, tech_or_group, operator, rate, seed) VALUES ('R', 'GAS', 'le', 0.1, 5)",
)
DISCRETE = extension(
    "discrete_capacity", "limit_discrete_capacity (region, tech_or_group, capacity) VALUES ('R', 'GAS', 0.5)"
)


def derated():
    """New firm capacity costs 87.6 $/kW-year, and is half as firm under a dynamic margin."""
    system = SmallSystem(**ONE_PERIOD).demand(1.0).plant("GAS", per_mwh=36, new_per_kw_year=87.6)
    for season in system.seasons:
        system.add("reserve_capacity_derate", region="R", season=season, tech="GAS", vintage=2030, factor=0.5)
    return system.reserve_margin(0.2)


def with_battery(**options):
    """Demand falls in winter alone, and a lossless battery could carry summer's output over to it."""
    system = SmallSystem(**ONE_PERIOD, **options)
    system.demand(1.0, [0] * (len(system.slices) - 2) + [1, 1]).plant("GAS", per_mwh=36, existing_gw=50)
    system.plant("BATTERY", existing_gw=1, flag="ps", fuel="ELC")
    return system.add("storage_duration", region="R", tech="BATTERY", duration=100)


def users_own_objective(folder):
    """Run stock Temoa on the user's own two files, which no code of ours has touched."""
    with chdir(folder):
        TemoaSequencer(
            TemoaConfig.build_config(folder / "config.toml", output_path=folder, silent=True)
        ).start()
    with closing(sqlite3.connect(folder / "system.sqlite")) as connection:
        return connection.execute("SELECT total_system_cost FROM output_objective").fetchone()[0]


def test_every_setting_of_the_installed_temoa_is_honoured_or_reported():
    parameters = inspect.signature(TemoaConfig).parameters
    known = {*temoa_config.SHARED_KEYS, *temoa_config.MYOPIC_KEYS, *temoa_config.KEYS_WITHOUT_EFFECT}
    assert set(parameters) <= known
    modes = {*temoa_config.PERFECT_FORESIGHT_MODES, "myopic", *temoa_config.REFUSED_MODES}
    assert modes == {mode.name.lower() for mode in TemoaMode}
    assert {name: set(tables) for name, tables in EXTENSION_TABLES.items()} == {
        name: {table for table in spec.owned_tables if not table.startswith("output_")}
        for name, spec in get_known_extension_specs().items()
    }
    myopic_keys = re.findall(r"myopic_(?:options|inputs)\.get\('(\w+)'", inspect.getsource(MyopicSequencer))
    assert set(myopic_keys) == {*MyopicSettings.model_fields, "evolution_script"} - {
        "output_threshold_capacity"
    }


def test_our_defaults_are_temoas():
    parameters = inspect.signature(TemoaConfig).parameters
    assert parameters["days_per_period"].default == TemoaOptions.days_per_period
    assert parameters["source_trace"].default == TemoaOptions.source_trace
    assert MyopicSequencer(None).capacity_epsilon == MyopicSettings().capacity_threshold
    assert OUTPUT_THRESHOLD_DEFAULTS["capacity"] == MyopicSettings().output_threshold_capacity


def test_temoas_sample_config_is_read(tmp_path):
    sample = temoa_file("tutorial_assets", "config_sample.toml").read_bytes()
    options, warnings, _ = read(study_with(tmp_path, one_plant(), sample))
    assert (options, warnings) == (TemoaOptions(reserve_margin="dynamic", source_trace=True), "")


@pytest.mark.parametrize(
    ("system", "config", "more", "expected"),
    [
        # Half of wind's capacity is firm, and saves twice as much of the derated plant: 87.6 / 4.38.
        (derated(), {"reserve_margin": "dynamic"}, {"candidate": {"capacity_credit": 0.5}}, 36 + 20),
        (
            with_battery(),
            {"time_sequencing": "consecutive_days", "days_per_period": 2},
            {"profile": [1, 1, 0, 0]},
            36,
        ),
        (gas_at(36, 72, 108), MYOPIC | {"myopic": {"view_depth": 1, "step_size": 1}}, {}, 36),
        (one_plant(), {"extensions": ["growth_rates"]}, {"sql": GROWTH}, 36),
        # Wind by day stops gas, whose start at dusk Temoa counts once a season: 2 x 26,280 $ over 4,380 MWh.
        (
            one_plant(**ONE_PERIOD),
            {"extensions": ["unit_commitment"]},
            {"sql": unit_commitment(1) + STARTS, "profile": [1, 0, 1, 0]},
            36 - 12,
        ),
    ],
    ids=["dynamic margin", "consecutive days", "myopic", "growth", "linear unit commitment"],
)
def test_a_config_is_honoured_as_stock_temoa_honours_it(
    system, config, more, expected, tmp_path, monkeypatch
):
    monkeypatch.setattr(stock_checks, "run_stock_temoa", solve_stock)
    study = study_with(tmp_path, system, config, **more)
    results = temoa_bridge.run(study, tmp_path / "out", report=False)
    assert results.cost_targets.breakeven_lcoe[0] == pytest.approx(expected)
    assert not {"temoa-setting-assumed", "import-loss"} & set(results.warnings.code)
    assert results.fact("input", "config.toml") == sha256_of(tmp_path / "config.toml")
    assert temoa_bridge.verify(study, tmp_path / "out").agrees.tolist() == [True, True]
    assert results.scenarios.objective[0] == pytest.approx(users_own_objective(tmp_path), rel=1e-6)


def test_emissions_of_starts_count_against_the_co2_avoided(tmp_path):
    """Two starts a year emit 219 t/MW each, which takes 0.1 from gas's 0.5 t/MWh."""
    emits = "INSERT INTO unit_commitment_startup_emissions VALUES ('R', 'co2', 'GAS', 219, NULL, NULL);"
    config, sql = {"extensions": ["unit_commitment"]}, unit_commitment(1) + STARTS + emits
    study = study_with(tmp_path, one_plant(**ONE_PERIOD), config, sql=sql, profile=[1, 0, 1, 0])
    targets = temoa_bridge.run(study, tmp_path / "out", report=False).cost_targets
    assert targets.co2_avoided_t_per_mwh[0] == pytest.approx(0.4)


def test_a_carbon_price_falls_on_starts_in_every_scenario_of_a_grid(tmp_path):
    """An extension adds the starts to the objective, so it would be wrong to let Temoa's own rule write that again."""
    emits = "INSERT INTO unit_commitment_startup_emissions VALUES ('R', 'co2', 'GAS', 219, NULL, NULL);"
    config, sql = {"extensions": ["unit_commitment"]}, unit_commitment(1) + STARTS + emits
    study = study_with(tmp_path, one_plant(**ONE_PERIOD), config, sql=sql, profile=[1, 0, 1, 0])
    study.write_text(study.read_text() + "[[grid]]\ncarbon_price_per_tonne = [0, 10, 20, 30, 50]\n")
    lcoes = temoa_bridge.run(study, tmp_path / "out", report=False).cost_targets.breakeven_lcoe
    assert (lcoes - lcoes[0]).tolist() == pytest.approx([0, 4, 8, 12, 20])


def test_a_key_of_the_study_overrides_the_file(tmp_path):
    config = MYOPIC | {"reserve_margin": "dynamic", "source_trace": True, "output_threshold_capacity": 0.01}
    settings = {"reserve_margin": "static", "myopic": {"step_size": 2}}
    options, *_ = read(study_with(tmp_path, one_plant(), config, settings))
    assert options == TemoaOptions(source_trace=True, myopic=Myopia(2, 2, False, 1e-3, 0.01))
    for mode in ("myopic", "MGA"):
        study = study_with(tmp_path / mode, one_plant(), config | {"scenario_mode": mode}, {"myopic": False})
        assert read(study)[0] == TemoaOptions(reserve_margin="dynamic", source_trace=True)


def test_temoas_defaults_apply_to_what_the_file_omits(tmp_path):
    stale = GROWTH + "INSERT INTO metadata (element, value) VALUES ('days_per_period', 7);"
    options, warnings, notes = read(study_with(tmp_path, one_plant(), {}, sql=stale))
    assert (options, warnings) == (TemoaOptions(), "")
    assert "growth_rates is not enabled" in notes and "assumed" not in notes


def test_a_temoa_3_config_leaves_the_margin_in_doubt(tmp_path):
    config = {"solver": None, "solver_name": "cbc", "reserve_margin": None, "time_sequencing": None}
    _, warnings, notes = read(study_with(tmp_path, derated(), config))
    assert "system.reserve_margin" in warnings
    assert 'assumed: reserve_margin = "static", time_sequencing = "seasonal_timeslices".' in notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_windows_saves_it(encoding, tmp_path):
    text = "# Modèle\n" + toml_keys(
        USUAL | {"reserve_margin": "dynamic", "scenario_mode": "Perfect_Foresight"}
    )
    study = study_with(tmp_path, one_plant(), text.replace("\n", "\r\n").encode(encoding))
    assert read(study)[0].reserve_margin == "dynamic"


@pytest.mark.parametrize(
    ("config", "sql", "message"),
    [
        *(({"scenario_mode": mode}, "", f"scenario_mode = '{mode}'") for mode in temoa_config.REFUSED_MODES),
        ({"scenario_mode": "myopia"}, "", "Did you mean 'myopic'"),
        ({"reserve_margins": "dynamic"}, "", "Did you mean 'reserve_margin'"),
        ({"reserve_margin": "Dynamic"}, "", "config.toml: reserve_margin = 'Dynamic'"),
        ({"time_sequencing": "manual"}, "", "Temoa 4.1 itself fails"),
        ({"extensions": ["growth"]}, "", "Temoa does not know"),
        ({"extensions": ["unit_commitment"]}, unit_commitment(0), "whole units of GAS"),
        ({"extensions": ["discrete_capacity"]}, DISCRETE, "discrete_capacity builds plants in whole units"),
        ({"scenario_mode": "myopic"}, "", "needs view_depth and step_size"),
        (MYOPIC | {"myopic": {"evolving": True, "evolution_script": "learn.py"}}, "", "evolving = true"),
        (b"--input=db.sqlite\n--output=db.sqlite\n--myopic\n", "", "a config of Temoa 2"),
        (b'[sqlite]\nreserve_margin = "dynamic"\n', "", "Move it above the first table"),
        (b"", "", "holds no settings"),
    ],
    ids=lambda value: re.sub(r"\W+", " ", str(value))[:30],
)
def test_what_cannot_be_honoured_is_refused_by_name(config, sql, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(study_with(tmp_path, one_plant(), config, sql=sql))


def test_a_plain_database_has_a_note_and_no_warning(tmp_path):
    _, warnings, notes = read(study_with(tmp_path, with_battery()))
    assert warnings == ""
    assert all(f"{key} = " in notes for key in (*temoa_config.SHARED_KEYS, "myopic"))


@pytest.mark.parametrize(
    ("system", "sql", "key", "value"),
    [
        (derated(), "", "reserve_margin", "static"),
        (
            with_battery(),
            "UPDATE technology SET seas_stor = flag = 'ps'",
            "time_sequencing",
            "seasonal_timeslices",
        ),
        (
            with_battery(seasons={f"d{day}": 0.05 for day in range(20)}),
            "",
            "time_sequencing",
            "consecutive_days",
        ),
        (
            with_battery(),
            "INSERT INTO time_season_sequential VALUES (1, 'a', 'summer', 0.5, ''), (2, 'b', 'winter', 0.5, '')",
            "time_sequencing",
            "representative_periods",
        ),
        (one_plant(), "INSERT INTO metadata VALUES ('days_per_period', 7, '')", "days_per_period", 7),
        (one_plant(), GROWTH, "extensions", ["growth_rates"]),
        (one_plant(), DISCRETE, "extensions", []),
        (
            one_plant(),
            "INSERT INTO myopic_efficiency (base_year, tech) VALUES (2030, 'GAS')",
            "myopic",
            False,
        ),
    ],
    ids=["derates", "seasonal storage", "days", "sequence", "metadata", "growth", "discrete", "myopic"],
)
def test_a_database_that_points_the_other_way_warns_until_it_is_settled(system, sql, key, value, tmp_path):
    assert f"system.{key}" in read(study_with(tmp_path / "unstated", system, sql=sql))[1]
    assert read(study_with(tmp_path / "key", system, None, {key: value}, sql))[1] == ""
    assert read(study_with(tmp_path / "config", system, {}, sql=sql))[1] == ""


def test_derates_without_any_credit_mean_a_dynamic_margin(tmp_path):
    options, warnings, _ = read(study_with(tmp_path, derated(), sql="DELETE FROM capacity_credit"))
    assert options.reserve_margin == "dynamic" and "system.reserve_margin" in warnings


def test_export_writes_the_users_settings_but_never_over_their_config(tmp_path):
    study = study_with(tmp_path, one_plant(), MYOPIC | {"reserve_margin": "dynamic", "solver": "gurobi"})
    exported = tomllib.loads(temoa_bridge.export(study, tmp_path / "case").read_text(encoding="utf-8"))
    assert (exported["scenario_mode"], exported["reserve_margin"]) == ("myopic", "dynamic")
    assert (exported["myopic"]["view_depth"], exported["solver"]) == (2, "appsi_highs")
    with pytest.raises(InputError, match="would replace this input"):
        temoa_bridge.export(study, tmp_path)
