"""A run keeps the user's files, leaves nothing out of date, and trusts no damaged record."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from offshore.common.disk import DiskFull
from temoa_bridge import (
    InputError,
    InputWarning,
    export,
    import_database,
    read_results,
    run,
    verify,
    write_report,
)
from temoa_bridge.engine.stock import StockResult
from temoa_bridge.suite import checks, jobs, runner, stock_checks
from tests.offshore.common.test_disk import files_limited_to
from tests.temoa_bridge.systems import one_plant, write_study

SCENARIOS = '[[scenario]]\nname = "base"\n[[scenario]]\nname = "+carbon"\ncarbon_price_per_tonne = 20\n'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = write_study(tmp_path_factory.mktemp("study"), one_plant(), SCENARIOS)
    run(path, path.parent / "out", report=False)
    return path


@pytest.fixture
def out(study, tmp_path):
    return shutil.copytree(study.parent / "out", tmp_path / "out")


def alter(out, script):
    with closing(sqlite3.connect(out / "results.sqlite")) as store:
        store.executescript(script)
        assert store.total_changes


@pytest.mark.parametrize("name", ["scenarios.csv", "report.html", "figures/targets.png", "cost_targets.xlsx"])
def test_run_refuses_a_users_file_before_it_reads_the_database(study, tmp_path, monkeypatch, name):
    (tmp_path / "figures").mkdir()
    (tmp_path / name).write_text("mine")
    monkeypatch.delattr(checks, "materialise")
    with pytest.raises(InputError, match="no record of writing it"):
        run(study, tmp_path)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("report.html", lambda study, out: write_report(out)),
        ("verify.csv", verify),
        ("config.toml", lambda study, out: export(study, out, scenario="base")),
        (
            "new.sqlite.import.txt",
            lambda study, out: import_database(
                study.with_name("system.sqlite"), out / "new.sqlite", save_report=True
            ),
        ),
    ],
)
def test_the_other_commands_refuse_a_users_file(study, out, name, call):
    (out / name).write_text("mine")
    before = {path: path.read_bytes() for path in out.glob("[!.]*")}
    with pytest.raises(InputError, match=f"{name}: this tool has no record"):
        call(study, out)
    assert {path: path.read_bytes() for path in out.glob("[!.]*")} == before


def test_verify_csv_keeps_only_the_rows_that_still_hold(study, out, tmp_path, monkeypatch):
    monkeypatch.setattr(stock_checks, "run_stock_temoa", lambda *case: StockResult(1.0, 0.0))
    verify(study, out)
    checked = (out / "verify.csv").read_text()
    run(study, out, report=False)
    assert (out / "verify.csv").read_text() == checked and "'+carbon" in checked

    base_changed = SCENARIOS.replace('"base"\n', '"base"\ncarbon_price_per_tonne = 5\n')
    run(write_study(tmp_path / "second", one_plant(), base_changed), out, report=False)
    assert (out / "verify.csv").read_text().splitlines() == [
        line for line in checked.splitlines() if not line.startswith("base")
    ]
    # Both models are solved already, but the names now stand for each other's.
    swapped = base_changed.replace("= 20", "= 05").replace("= 5", "= 20").replace("= 05", "= 5")
    run(write_study(tmp_path / "third", one_plant(), swapped), out, report=False)
    assert not (out / "verify.csv").exists()


def test_an_unfinished_run_leaves_no_table_of_the_run_before(study, out, monkeypatch):
    def interrupted(*work):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "dispatch", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(study, out, overrides=["breakeven.curve_points=1"], report=False)
    assert [path.name for path in out.glob("[!.]*")] == ["results.sqlite"]


@pytest.mark.parametrize(
    "damage", ["replace(outcome, '3', '4')", "substr(outcome, 1, 9)", "'[]'", "CAST(x'ff00' AS TEXT)"]
)
def test_a_damaged_record_is_solved_again(study, out, caplog, damage):
    table = (out / "cost_targets.csv").read_text()
    alter(out, f"UPDATE finished_work SET outcome = {damage}")
    run(study, out, report=False)
    assert (out / "cost_targets.csv").read_text() == table and "is damaged" in caplog.text
    assert runner.dry_run(study, out).to_do.sum() == 0


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE cost_targets SET breakeven_lcoe = breakeven_lcoe + 1e-9",
        "UPDATE cost_targets SET lcoe = 'x'",
        "DELETE FROM scenarios WHERE rowid = 2",
    ],
)
def test_a_damaged_table_does_not_reach_the_files_and_a_run_restores_it(study, out, damage):
    table = (out / "cost_targets.csv").read_text()
    alter(out, damage)
    with pytest.raises(InputError, match=r"damaged.*[Rr]un the study"):
        write_report(out)
    assert (out / "cost_targets.csv").read_text() == table
    assert run(study, out, report=False).warnings.empty
    assert (out / "cost_targets.csv").read_text() == table


def test_reading_a_damaged_table_gives_a_warning(out):
    alter(out, "UPDATE cost_targets SET breakeven_lcoe = 1")
    with pytest.warns(InputWarning, match="cost_targets"):
        assert read_results(out).warnings.code.tolist() == ["damaged-results"]


def test_a_long_table_is_stored_and_read_in_parts(study, tmp_path, monkeypatch):
    whole = read_results(study.parent / "out")
    monkeypatch.setattr("temoa_bridge.results.store._ROWS_AT_A_TIME", 1)
    in_parts = run(study, tmp_path, report=False)
    for name in ("cost_targets", "probes", "warnings"):
        pd.testing.assert_frame_equal(getattr(in_parts, name), getattr(whole, name))


def test_a_full_temporary_folder_ends_the_run(study, tmp_path):
    with pytest.raises(DiskFull, match="no room left in this temporary folder"), files_limited_to(100_000):
        run(study, tmp_path, report=False)


def test_a_full_disk_in_a_job_ends_the_run_and_is_no_failed_case(study, tmp_path, monkeypatch):
    def limited(*job, solve=jobs.solved_model):
        with files_limited_to(100_000):
            return solve(*job)

    monkeypatch.setattr(jobs, "solved_model", limited)
    with pytest.raises(DiskFull, match="temporary folder"):
        run(study, tmp_path, report=False)
    assert read_results(tmp_path).cost_targets.empty


def test_a_store_that_cannot_grow_names_the_output_folder(study, tmp_path, monkeypatch):
    def limited(*work, solve=runner._solve):
        with files_limited_to(30_000):
            solve(*work)

    monkeypatch.setattr(runner, "_solve", limited)
    with pytest.raises(DiskFull, match="out: there is no room left in this folder"):
        run(study, tmp_path / "out", report=False)


def test_scenarios_that_would_fill_the_temporary_folder_are_refused_first(study, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "free_bytes", lambda folder: study.with_name("system.sqlite").stat().st_size)
    with pytest.raises(InputError, match=r"each of its 2 scenarios.*TMPDIR"):
        run(study, tmp_path)
