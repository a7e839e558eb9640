"""Today's code keeps the promises of every release that record.py has recorded in a folder here.

Programs written against a release keep working, and the files that it stored open whole. Additions are fine.
"""

import copy
import json
import math
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import offshore
import temoa_bridge
from tests.release.commands import COMMANDS, blank_figures, layout_of, run_commands, run_line, stored_tables
from tests.release.surface import breaks, offered

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
FIRST = Path(__file__).with_name("bdbe638")
# The study's bracket is 1e-5 wide. Differences of targets, such as the value split, magnify that.
SOLVED = {"rel_tol": 1e-4, "abs_tol": 5e-3}
EXACT = {"rel_tol": 0, "abs_tol": 0}
# Not `probes`: the steps that a search takes are its own affair.
ANSWERS = ("cost_targets", "scenarios", "deployment", "displaced", "profiles", "site_summary")


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def today():
    return offered()


@pytest.fixture(scope="module")
def rerun(release, tmp_path_factory):
    """Every command, run over the files that the release left: the folder, and what was written in it."""
    folder = shutil.copytree(release, tmp_path_factory.mktemp("rerun") / release.name)
    return folder, run_commands(folder)


@pytest.fixture(scope="module")
def fresh(release, tmp_path_factory):
    """The folder of a run of the stored study that could reuse none of the release's results."""
    folder = shutil.copytree(release, tmp_path_factory.mktemp("fresh") / release.name)
    run_line("temoa_bridge run inputs/study.toml --out fresh --workers 1 --no-report", folder)
    return folder / "fresh"


@pytest.fixture
def stored(release, tmp_path):
    return shutil.copytree(release, tmp_path / release.name)


@pytest.fixture(autouse=True)
def expected_warnings():
    with warnings.catch_warnings(action="ignore"):  # the stored study earns one on purpose
        yield


def surface_of(release):
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))


def same_value(old, new, tolerance):
    if old in (None, ""):
        return pd.isna(new) or new == ""
    if isinstance(old, float):
        return not pd.isna(new) and math.isclose(old, new, **tolerance)
    return not pd.isna(new) and old == new


def changed_cells(store, results, names, tolerance):
    """List the cells of a release's results.sqlite that `results` lacks or holds with another value."""
    found, tables = [], stored_tables(store)
    for name in names:
        (columns, rows), table = tables[name], getattr(results, name)
        if len(table) != len(rows):
            found.append(f"{name} had {len(rows)} rows and has {len(table)}")
            continue
        for place, column in enumerate(columns):
            if column not in table:
                found.append(f"{name}.{column} is missing")
                continue
            for number, (row, new) in enumerate(zip(rows, table[column], strict=True)):
                if not same_value(row[place], new, tolerance):
                    found.append(f"{name}.{column}[{number}] was {row[place]!r} and is now {new!r}")
    return found


def units_of(layouts):
    """Sum by site and by technology. The study's two have the same series, so units traded between them tie exactly."""
    keys = (["site", "lat", "lon"], ["technology", "synthetic"])
    return [layouts.groupby(["portfolio", "point", *by]).units.sum().to_dict() for by in keys]


def lost_on_reading(store, results):
    """A CHECK note may come back as a warning, without its first word. All else is as it was stored."""
    tables = stored_tables(store)
    found = changed_cells(store, results, sorted(tables.keys() - {"finished_work", "notes"}), EXACT)
    texts = pd.concat([results.notes, getattr(results, "warnings", None)]).to_numpy().ravel()
    columns, rows = tables["notes"]
    notes = [row[columns.index("note")] for row in rows]
    return found + [
        f"note {note!r} is missing"
        for note in notes
        if not any(note.removeprefix("CHECK ") in str(text) for text in texts)
    ]


def changed_site_values(old_path, new_path):
    old, new = xr.load_dataset(old_path), xr.load_dataset(new_path)
    found = [
        name for name in old.variables if name not in new.variables or not same_array(old[name], new[name])
    ]
    facts = ("technology", "unit_mw", "synthetic", "has_own_line", "dollar_year")
    return found + [name for name in facts if name in old.attrs and old.attrs[name] != new.attrs.get(name)]


def same_array(old, new):
    try:
        xr.testing.assert_allclose(old.variable, new.variable, rtol=1e-6, atol=0)
    except AssertionError:
        return False
    return True


def test_the_first_release_is_recorded():
    assert FIRST in RELEASES


@pytest.mark.parametrize("part", ["commands", "names", "study_keys", "device_keys", "built_in"])
def test_all_that_was_offered_is_still_offered(release, today, part):
    assert breaks(surface_of(release)[part], today[part]) == []


def test_each_command_writes_the_files_and_columns_that_it_wrote(release, rerun):
    assert breaks(surface_of(release)["outputs"], rerun[1]) == []


def test_a_new_store_has_the_tables_and_columns_of_the_old(release, fresh):
    recorded = surface_of(release)["outputs"]["run"]["results.sqlite"]
    assert breaks(recorded, layout_of(fresh / "results.sqlite")) == []


def test_the_study_gives_the_recorded_numbers(release, fresh):
    """One of its technologies is the stored site table, and the other is the device file."""
    results = temoa_bridge.read_results(fresh)
    assert changed_cells(release / "run/results.sqlite", results, ANSWERS, SOLVED) == []
    assert units_of(results.layouts) == units_of(pd.read_csv(release / "run/layouts.csv"))


def test_the_device_file_gives_the_recorded_site_table(release, rerun):
    assert changed_site_values(release / "sites/wind.nc", rerun[0] / "sites/wind.nc") == []


def test_the_site_table_reads_back_with_the_same_values(stored):
    again = offshore.store_sites(stored / "inputs/fused.toml", stored / "again", maps=False)
    assert changed_site_values(stored / "sites/wind.nc", again.files["wind"]) == []


def test_a_grid_still_takes_every_lever(stored):
    work = temoa_bridge.dry_run(stored / "inputs/grid.toml", stored / "grid")
    assert work["name"].nunique() == 3  # the base, and the grid's two rates of growth


def test_the_results_open_whole(release, stored):
    results = temoa_bridge.read_results(stored / "run")
    assert results.complete and not results.failed
    assert lost_on_reading(release / "run/results.sqlite", results) == []


def test_the_results_can_be_reported_with_their_warning(release, stored):
    folder = stored / "alone"
    folder.mkdir()
    shutil.copy(stored / "run/results.sqlite", folder)
    with blank_figures():
        results = temoa_bridge.write_report(folder)
    assert lost_on_reading(release / "run/results.sqlite", results) == []
    assert [file for file in surface_of(release)["outputs"]["run"] if not (folder / file).is_file()] == []
    assert "the months of summer are 25% of a year" in (folder / "report.html").read_text(encoding="utf-8")
    old, new = (pd.read_csv(each / "cost_targets.csv") for each in (release / "run", folder))
    pd.testing.assert_frame_equal(new[old.columns], old)


def test_a_run_into_the_folder_that_the_release_left_gives_the_same_numbers(release, rerun):
    results = temoa_bridge.read_results(rerun[0] / "run")
    assert results.complete
    assert changed_cells(release / "run/results.sqlite", results, ANSWERS, SOLVED) == []
    assert units_of(results.layouts) == units_of(pd.read_csv(release / "run/layouts.csv"))


def test_the_stored_files_name_no_folder_of_the_machine_that_wrote_them(release):
    for path in filter(Path.is_file, release.rglob("*")):
        content = path.read_bytes()
        assert not [root for root in (b"/tmp/", b"/home/", b"/Users/", b":\\Users") if root in content], path


# Each kind of check can fail: the tests below doctor a record, and look for the complaint.

GONE = object()


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        ("commands/offshore/swim", {}, "swim is missing"),
        ("commands/temoa_bridge/fetch/nc-reference/--mirror", {}, "--mirror is missing"),
        ("commands/temoa_bridge/export/--multiplier/default", 2.0, "was 2.0 and is now 1.0"),
        ("commands/temoa_bridge/run/--out", GONE, "--out is new and required"),
        ("commands/temoa_bridge/run/--out/required", False, "was False and is now True"),
        ("names/offshore/solve_all", {}, "solve_all is missing"),
        ("names/temoa_bridge/run/parameters/workers/position", 2, "position is missing"),
        ("names/temoa_bridge/run/parameters/out/position", 0, "was 0 and is now 1"),
        ("names/temoa_bridge/run/parameters/report/default", False, "was False and is now True"),
        ("names/temoa_bridge/Results/attributes", ["tariffs"], "tariffs is missing"),
        ("names/offshore/store_sites/returns/methods/plot", {}, "plot is missing"),
        ("study_keys/scenario/keys/edit/keys/divide", {}, "divide is missing"),
        ("study_keys/breakeven/keys/scale/choices", ["all", "fixed"], "fixed is missing"),
        ("study_keys/breakeven/keys/curve_points/if_absent", 9, "was 9 and is now 4"),
        ("device_keys/kite/tail_m", {}, "tail_m is missing"),
        ("built_in/devices", ["wind-1mw"], "wind-1mw is missing"),
        ("outputs/kite/kites.csv", {}, "kites.csv is missing"),
        ("outputs/verify/verify.csv/columns", ["verdict"], "verdict is missing"),
        ("outputs/run/results.sqlite/tables/scenarios", ["status", "scenario"], "is reordered"),
    ],
)
def test_a_doctored_surface_is_caught(today, rerun, path, value, complaint):
    actual = today | {"outputs": rerun[1]}
    doctored = table = copy.deepcopy(actual)
    *parents, key = path.split("/")
    for parent in parents:
        table = table[parent]
    if value is GONE:
        del table[key]
    else:
        table[key] = value
    (found,) = breaks(doctored, actual)
    assert found.startswith(f"/{path}") and found.endswith(complaint)


def test_additions_are_no_break():
    recorded = {"columns": ["a", "c"], "key": {"required": True}}
    today = {"columns": ["a", "b", "c"], "key": {"required": False}, "new": {"required": False}}
    assert breaks(recorded, today) == []


def doctor(store, statement):
    with closing(sqlite3.connect(store)) as db, db:
        db.execute(statement)
    return store


def test_a_target_that_is_a_thousandth_off_is_caught(stored, fresh):
    change = "UPDATE cost_targets SET breakeven_lcoe = breakeven_lcoe * 1.001 WHERE rowid = 1"
    store = doctor(stored / "run/results.sqlite", change)
    found = changed_cells(store, temoa_bridge.read_results(fresh), ANSWERS, SOLVED)
    assert any(each.startswith("cost_targets.breakeven_lcoe[0] was") for each in found)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("ALTER TABLE probes ADD COLUMN seconds REAL", "probes.seconds is missing"),
        ("INSERT INTO layouts SELECT * FROM layouts", "layouts had"),
        ("UPDATE scenarios SET objective = NULL", "scenarios.objective[0] was None"),
        ("INSERT INTO notes (topic, note) VALUES ('study', 'CHECK the tide')", "note 'CHECK the tide'"),
    ],
)
def test_a_loss_on_reading_is_caught(stored, change, complaint):
    results = temoa_bridge.read_results(stored / "run")
    found = lost_on_reading(doctor(stored / "run/results.sqlite", change), results)
    assert any(each.startswith(complaint) for each in found)


def test_a_doctored_site_table_is_caught(release, tmp_path):
    table = xr.load_dataset(release / "sites/wind.nc")
    table["output"][0, 0] += 0.001
    table.assign_attrs(unit_mw=11).to_netcdf(tmp_path / "doctored.nc")
    assert changed_site_values(tmp_path / "doctored.nc", release / "sites/wind.nc") == ["output", "unit_mw"]


def test_a_folder_that_is_refused_is_caught(stored):
    doctor(stored / "run/results.sqlite", "PRAGMA user_version = 999")
    with pytest.raises(RuntimeError, match="ended with status 2"):
        run_line(COMMANDS["run"], stored)
