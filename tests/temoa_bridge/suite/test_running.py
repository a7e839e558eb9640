import os
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from offshore.common.files import sha256_of
from temoa_bridge import InputError, dry_run, read_results, run, verify
from temoa_bridge.suite.checks import checked_study
from temoa_bridge.suite.cluster import open_pool
from temoa_bridge.suite.jobs import CellJob, Failure, ModelJob
from temoa_bridge.suite.workers import dispatch
from tests.temoa_bridge.suite.commands import temoa_bridge_command
from tests.temoa_bridge.systems import one_plant, run_study, write_study

SCENARIOS = """
[[scenario]]
name = "base"
[[scenario]]
name = "dear-gas / l'été"
[[scenario.edit]]
table = "cost_variable"
where = { tech = "GAS" }
column = "cost"
multiply = %g
"""
BROKEN = """
[[scenario]]
name = "no line"
[[scenario.edit]]
table = "lifetime_tech"
where = { tech = "LINE" }
column = "lifetime"
set = 5
"""


def to_do(study, out):
    return dry_run(study, out).groupby("name", sort=False).to_do.sum().tolist()


def test_edits_move_the_breakeven_and_names_come_out_unchanged(tmp_path):
    folder = tmp_path / "my études #1"
    study = write_study(folder, one_plant(), SCENARIOS % 1.5, candidate={"name": 'O\'Neil "A/B" wind-1'})
    before = sha256_of(folder / "system.sqlite"), sorted(folder.iterdir())
    finished = temoa_bridge_command("run", study, "--out", tmp_path / "out #2", "--workers", 1, "--no-report")
    assert finished.returncode == 0, finished.stderr
    assert "dear-gas / l'été" in finished.stdout and "54.0" in finished.stdout
    table = pd.read_csv(tmp_path / "out #2" / "cost_targets.csv")
    assert table.scenario.tolist() == ["base", "dear-gas / l'été"] and set(table.candidate) == {
        'O\'Neil "A/B" wind-1'
    }
    assert table.breakeven_lcoe.tolist() == pytest.approx([36, 54])
    assert (sha256_of(folder / "system.sqlite"), sorted(folder.iterdir())) == before
    assert read_results(tmp_path / "out #2").fact("input", "system.sqlite") == before[0]


def test_a_changed_input_redoes_only_what_depends_on_it(tmp_path):
    study, out = write_study(tmp_path, one_plant(), SCENARIOS % 1.5), tmp_path / "out"
    assert to_do(study, out) == [2, 2] and not out.exists()
    run(study, out, report=False)
    assert to_do(study, out) == [0, 0]

    write_study(tmp_path, one_plant(), SCENARIOS % 2, candidate={"name": "renamed"})
    assert to_do(study, out) == [0, 2]
    table = run(study, out, report=False).cost_targets
    assert table.breakeven_lcoe.tolist() == pytest.approx([36, 72]) and set(table.candidate) == {"renamed"}

    write_study(tmp_path, one_plant(), SCENARIOS % 2, profile=0.25)
    assert to_do(study, out) == [1, 1]
    assert run(study, out, report=False).cost_targets.lcoe.tolist() == pytest.approx([200, 200])


def test_a_failed_scenario_stops_no_other_and_is_tried_again(tmp_path):
    study = write_study(tmp_path, one_plant(), BROKEN + SCENARIOS % 1.5)
    finished = temoa_bridge_command("run", study, "--out", tmp_path / "out", "--workers", 1, "--no-report")
    assert finished.returncode == 1 and "Traceback" not in finished.stderr
    table = read_results(tmp_path / "out").cost_targets
    assert table.status.tolist() == ["failed", "found", "found"]
    assert "Temoa could not build" in table.cause[0] and table.breakeven_lcoe.isna().tolist() == [
        True,
        False,
        False,
    ]
    assert to_do(study, tmp_path / "out") == [2, 0, 0]


def exit_unless(model, survives):
    return model.objective if survives else os._exit(1)


def test_a_job_that_kills_its_worker_fails_alone(tmp_path):
    outcomes = {}
    cells = [
        CellJob(exit_unless, (n != 1,), lambda outcome, n=n: outcomes.update({n: outcome})) for n in range(3)
    ]
    with checked_study(write_study(tmp_path, one_plant())) as plan, open_pool(2, None) as pool:
        (base,) = plan.scenarios
        dispatch(pool, [ModelJob(base.system, base.inputs, None, lambda model: None, cells)])
    assert [isinstance(outcomes[n], Failure) for n in range(3)] == [False, True, False]


def test_results_of_a_later_format_and_foreign_files_are_left_alone(tmp_path):
    run_study(tmp_path, one_plant())
    store = tmp_path / "out" / "results.sqlite"
    for pragma, message in (
        ("user_version = 99", "format is 99"),
        ("application_id = 0", "not a store of ours"),
    ):
        with closing(sqlite3.connect(store)) as connection:
            connection.execute(f"PRAGMA {pragma}")
        before = sha256_of(store)
        with pytest.raises(InputError, match=message):
            run_study(tmp_path, one_plant())
        assert sha256_of(store) == before


def test_export_and_verify_with_unmodified_temoa_in_the_middle_and_last_period(tmp_path):
    system = (
        one_plant(seasons={"long": 0.7, "short": 0.3})
        .demand(1.0, [0.9, 0.6, 1.9, 1.0])
        .plant("COAL", 20, 0.85)
    )
    study = write_study(tmp_path, system, profile=[0.7, 0.2, 0.3, 0.9], breakeven={"years": [2035, 2040]})
    out = tmp_path / "out"
    run(study, out, report=False)
    finished = temoa_bridge_command("verify", study, "--out", out)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    checks = pd.read_csv(out / "verify.csv").set_index("side")
    assert (
        checks.built_mw["below"].tolist() == pytest.approx([100, 100])
        and (checks.built_mw["above"] < 99).all()
    )

    assert (
        "Choose one with --year" in temoa_bridge_command("export", study, "--out", tmp_path / "case").stderr
    )
    finished = temoa_bridge_command(
        "export", study, "--out", tmp_path / "case", "--year", 2040, "--multiplier", 0.5
    )
    assert finished.returncode == 0
    with closing(sqlite3.connect(tmp_path / "case" / "exported.sqlite")) as connection:
        costs = connection.execute("SELECT period, vintage, cost FROM cost_fixed").fetchall()
    assert costs == [(2040, 2040, pytest.approx(219))]


def test_init_writes_a_study_that_checks_out_and_never_overwrites(tmp_path):
    one_plant(seasons=dict.fromkeys(("winter", "spring", "summer", "autumn"), 0.25)).write(
        tmp_path / "mine.sqlite"
    )
    for name, database in (("a.toml", "nc"), ("sub/b.toml", "mine.sqlite")):
        assert temoa_bridge_command("init", name, "--database", database, cwd=tmp_path).returncode == 0
        assert dry_run(tmp_path / name, tmp_path / "out").to_do.sum() > 0
    assert temoa_bridge_command("init", "a.toml", cwd=tmp_path).returncode == 2


def test_unmodified_temoa_confirms_never_built_and_infeasible(tmp_path):
    more = '[[scenario]]\nname = "base"\n[[scenario]]\nname = "no CO2"\nco2_cap_mt = 0\n'
    results = run_study(tmp_path, one_plant(), more, candidate={"capacity_mw": 4000})
    assert results.cost_targets.status.tolist() == ["never_built", "infeasible"]
    checks = verify(tmp_path / "study.toml", tmp_path / "out")
    assert checks.agrees.tolist() == [True, True], checks.cause.tolist()
    assert checks.built_mw[0] == pytest.approx(2000)
