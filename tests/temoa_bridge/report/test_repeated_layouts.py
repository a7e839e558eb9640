"""A layout that is several points of its portfolio is shown once."""

import openpyxl
import pandas as pd

from temoa_bridge.report.findings import Findings
from temoa_bridge.report.outputs import write_outputs
from tests.temoa_bridge.report.made_up import results_of, target
from tests.temoa_bridge.report.reading import markdown_of


def portfolio(name, *frontier_points):
    return [
        target(name, lcoe=90 + 10 * place, point=point, frontier_point=place)
        for point, place in zip(("low", "medium", "high"), frontier_points, strict=True)
    ]


def test_the_tables_show_each_layout_once_and_the_csv_files_keep_every_point(tmp_path):
    write_outputs(results_of(portfolio("one", 1, 1, 1) + portfolio("two", 1, 2, 2)), tmp_path, report=False)
    rows = [row[1:] for row in markdown_of(tmp_path).rows if row[0] == "base"]
    assert rows[:2] == [
        ["two", "100", "40 (60%)", "as high", "", "110", "40 (64%)"],
        ["one", "100", "40 (60%)"],
    ]
    assert [row[0] for row in rows[2:]] == ["one", "two (low)", "two (high)"]
    book = openpyxl.load_workbook(tmp_path / "cost_targets.xlsx")
    assert [row[1] for row in list(book["Long form"].values)[4:]] == ["one", "two (low)", "two (high)"]
    assert list(book["By portfolio"].values)[4][1:] == ("one", *[None] * 9, 100, 40, 60)
    assert book["All columns"].max_row - 1 == len(pd.read_csv(tmp_path / "cost_targets.csv")) == 6
    assert pd.read_csv(tmp_path / "cost_targets_wide.csv")["Medium LCOE: Today"][:2].tolist() == [100, 110]


def test_a_point_that_failed_alone_stays_in_sight():
    rows = portfolio("one", 1, 1, 1)
    rows[1] = target("one", point="medium", frontier_point=1, status="failed")
    assert list(Findings(results_of(rows)).candidates) == ["one (low)", "one (medium)"]


def test_a_lone_layout_never_takes_the_name_of_another_candidate():
    rows = [*portfolio("one", 1, 1, 1), target("one", point="best_value"), target("one", breakeven=70)]
    findings = Findings(results_of(rows))
    assert {name: row.breakeven_lcoe for name, row in findings.candidates.items()} == {
        "one (portfolio)": 40,
        "one (best value)": 40,
        "one": 70,
    }
