"""`temoa-bridge report`, and what a report leaves in its folder."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from offshore.common.diagnostics import InputError, InputWarning
from offshore.common.outputs import locked_folder
from temoa_bridge.report.outputs import output_files, write_outputs, write_report
from temoa_bridge.results.store import open_store, read_results
from tests.temoa_bridge.report.made_up import results_of, target
from tests.temoa_bridge.report.reading import compiled, markdown_of, page_of
from tests.temoa_bridge.systems import one_plant, run_study


@pytest.fixture
def out(tmp_path):
    run_study(
        tmp_path, one_plant(), breakeven={"years": [2030, 2040], "value_split": False, "curve_points": 1}
    )
    return tmp_path / "out"


def report_command(folder):
    return subprocess.run(
        [sys.executable, "-m", "temoa_bridge", "report", folder], capture_output=True, text=True
    )


def test_the_command_redraws_from_the_store_alone(out):
    stored, table = (out / "results.sqlite").read_bytes(), (out / "cost_targets.csv").read_bytes()
    for path in (*out.glob("*.csv"), *(path for path in out.parent.iterdir() if path.is_file())):
        path.unlink()
    done = report_command(out)
    assert (done.returncode, done.stdout) == (0, f"The report is {out / 'report.html'}.\n")
    assert "falls by 64%, from 100 to 36" in page_of(out).text
    assert ((out / "results.sqlite").read_bytes(), (out / "cost_targets.csv").read_bytes()) == (stored, table)


def test_a_wrong_folder_is_refused_and_not_created(tmp_path):
    done = report_command(tmp_path / "typo")
    assert done.returncode == 2
    assert "there is no results.sqlite here" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_folder_that_a_run_holds_is_refused(out):
    with locked_folder(out), pytest.raises(InputError, match="another run is writing here"):
        write_report(out)


def test_an_unfinished_run_is_drawn_and_marked(out):
    with closing(sqlite3.connect(out / "results.sqlite")) as store, store:
        store.execute("DELETE FROM cost_targets WHERE year = 2040")
        store.execute("UPDATE provenance SET value = 'running' WHERE name = 'state'")
    with pytest.warns(InputWarning, match="damaged or edited after the run stored them: cost_targets, prov"):
        assert not write_report(out).complete
    for page in (page_of(out), markdown_of(out)):
        assert "The run is unfinished" in page.text
        assert ["36 (64%)", "not run"] in [row[-2:] for row in page.rows]
    assert all("unfinished run" in " ".join(texts) for texts in page_of(out).figures)


def test_a_run_stopped_before_it_stored_any_table_still_gets_a_page(tmp_path):
    with open_store(tmp_path, create=True):
        pass
    write_report(tmp_path)
    assert "No case has finished yet" in page_of(tmp_path).text
    assert "unfinished" in compiled(tmp_path / "cost_targets.tex", tmp_path / "tex")


def test_an_earlier_report_goes_and_the_users_files_stay(tmp_path):
    def figures():
        return {path.name for path in tmp_path.glob("figures/[!.]*")}

    write_outputs(results_of([target("wind"), target("wind", scenario="other")]), tmp_path)
    assert {"heat-map.png", "levers.svg"} <= figures()
    own = {"mine.png", "heat-map-2030.png", "levers.eps"}
    for name in own:
        (tmp_path / "figures" / name).write_text("mine")
    write_outputs(results_of([target("wind")]), tmp_path)
    assert figures() == own | {"targets.svg", "targets.png", "targets.pdf"}

    write_outputs(results_of([target("wind")]), tmp_path, report=False)
    assert figures() == own
    assert not (tmp_path / "report.html").exists()
    (tmp_path / "report.html").write_text("mine")
    write_outputs(results_of([target("wind")]), tmp_path, report=False)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_every_file_written_is_checked_before_the_solves(awkward_run):
    written = {path.relative_to(awkward_run).as_posix() for path in awkward_run.rglob("[!.]*.*")}
    declared = output_files(read_results(awkward_run).frontier.portfolio, report=True)
    assert written - set(declared) == {"results.sqlite"}
