"""Names that would be code, markup or paths somewhere stay text, through a real run."""

import csv
import zipfile

import openpyxl
import pytest

import temoa_bridge
from temoa_bridge.report.outputs import output_files
from tests.temoa_bridge.report.awkward_study import NAMES
from tests.temoa_bridge.report.reading import compiled, markdown_of, page_of, svg_texts


def test_the_run_is_sound_and_its_store_keeps_the_names(awkward_run):
    results = temoa_bridge.read_results(awkward_run)
    assert not results.failed
    assert list(results.scenarios.scenario) == NAMES
    assert set(results.layouts.technology) == set(results.layouts.portfolio) == set(NAMES)


def test_nothing_is_written_outside_the_folder(awkward_run):
    root = awkward_run.parents[1]
    outside = {
        path.relative_to(root).as_posix() for path in root.rglob("*") if awkward_run not in path.parents
    }
    inputs = {
        f"study/{name}" for name in ("study.toml", "system.sqlite", "profile.csv", "sites.csv", "output.csv")
    }
    assert outside == {"study", "deep", "deep/out"} | inputs
    assert {path.name for path in awkward_run.glob("[!.]*")} == {
        *output_files([], report=False),
        "results.sqlite",
        "report.html",
        "figures",
    }


def test_csv_files_hold_no_formula(awkward_run):
    for path in awkward_run.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as stream:
            cells = {cell for row in csv.reader(stream) for cell in row}
        assert not any(cell.startswith("=") for cell in cells), path.name
        if path.stem not in ("best_value_layouts", "warnings", "sensitivity", "tipping_points"):
            assert {"'=1+2", *NAMES[1:]} <= cells, path.name


def test_the_workbook_holds_no_formula_or_link(awkward_run):
    with zipfile.ZipFile(awkward_run / "cost_targets.xlsx") as archive:
        xml = "".join(archive.read(name).decode() for name in archive.namelist() if "worksheets/" in name)
    assert "<f>" not in xml
    assert "<hyperlink" not in xml
    book = openpyxl.load_workbook(awkward_run / "cost_targets.xlsx")
    for sheet in ("By portfolio", "Long form", "All columns"):
        for column in "AB":
            assert set(NAMES) <= {cell.value for cell in book[sheet][column] if cell.data_type == "s"}


@pytest.mark.parametrize("read", [markdown_of, page_of])
def test_rendered_pages_show_the_names_as_written(awkward_run, read):
    page = read(awkward_run)
    assert not page.tags & {"b", "em", "code", "script"}
    assert set(NAMES) <= {cell for row in page.rows for cell in row}
    assert " ".join(NAMES) in page.text


def test_markdown_has_no_mathematics_and_no_split_cell(awkward_run):
    assert "$" not in (awkward_run / "cost_targets.md").read_text(encoding="utf-8").replace("\\$", "")
    assert {row[0] for row in markdown_of(awkward_run).rows} == {"Scenario", *NAMES}


def test_latex_prints_the_names_as_written(awkward_run, tmp_path):
    printed = compiled(awkward_run / "cost_targets.tex", tmp_path)
    for name in NAMES:
        assert f"Scenario: {name}" in printed
        # Each of these has one layout, and its name is also a plain candidate's.
        assert f"{name} ({'low' if name == '$x^$' else 'portfolio'})" in printed


def test_figures_show_the_names_as_written(awkward_run):
    def texts(pattern):
        return {
            text
            for path in awkward_run.glob(f"figures/{pattern}.svg")
            for text in svg_texts(path.read_bytes())
        }

    for pattern in ("targets", "heat-map*", "frontiers", "layouts-*", "value-split-by-scenario"):
        assert set(NAMES) <= texts(pattern), pattern
    assert "Açores Ørsted" in texts("displaced")
    assert "Layouts of $x^$" in texts("layouts-*")
