import csv
import math

import openpyxl
import pandas as pd
import pytest

from temoa_bridge.report.formats import latex_document
from temoa_bridge.report.outputs import write_outputs
from temoa_bridge.report.wording import ReportColumn, ReportRow, ReportTable, percent, price, short_labels
from tests.temoa_bridge.report.made_up import crowded, every_status, results_of, target
from tests.temoa_bridge.report.reading import compiled, markdown_of, page_of
from tests.temoa_bridge.systems import one_plant, run_study

WIND = [
    "114",
    "50 (56%)",
    "75 (34%)",
    "121",
    "53 (56%)†",
    "already economic (up to 130)",
    "128",
    "never built",
    "failed",
]


def wide_rows(folder):
    with (folder / "cost_targets_wide.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def sheet_rows(folder, name):
    return list(openpyxl.load_workbook(folder / "cost_targets.xlsx")[name].values)


def test_the_papers_first_row_is_written_as_the_paper_writes_it(tmp_path):
    """de Faria et al. (2022), Table 1, portfolio 600/0/0."""
    published = {"low": (114, 50, 75), "medium": (121, 53, 80), "high": (128, 56, 84)}
    rows = [
        target("600/0/0", year, today, goal, point=point)
        for point, (today, *goals) in published.items()
        for year, goal in zip((2030, 2050), goals, strict=True)
    ]
    write_outputs(results_of(rows), tmp_path, report=False)
    line = "600/0/0 114 50 (56%) 75 (34%) 121 53 (56%) 80 (34%) 128 56 (56%) 84 (34%)"
    assert " ".join(wide_rows(tmp_path)[1][1:-1]) == line
    assert " ".join(markdown_of(tmp_path).rows[1][1:]) == line
    assert line in " ".join(compiled(tmp_path / "cost_targets.tex", tmp_path / "tex").split())


def test_a_real_run_gives_the_capital_cost_and_decline_summed_by_hand(tmp_path):
    """13,140 $/kW over 30 years without interest is 100 $/MWh. Gas at 36 leaves 36 % of it, in five years."""
    costs = {"capex_per_kw": 13_140, "loan_rate": 0, "fixed_om_per_kw_year": None}
    run_study(tmp_path, one_plant(), candidate=costs)
    *_, row = sheet_rows(tmp_path / "out", "Long form")
    assert row[:3] == ("base", "wind", "found")
    by_hand = (2030, 100, 100, 36, 64, 100 * (1 - 0.36**0.2), 13_140, 0.36 * 13_140, 36 * 4.38)
    assert row[3:] == pytest.approx(by_hand, rel=1e-5)
    assert "dollars of an unstated year" in markdown_of(tmp_path / "out").text


def test_an_unpriced_candidate_of_a_real_run_has_a_target_and_no_reduction(tmp_path):
    run_study(tmp_path, one_plant(), candidate={"fixed_om_per_kw_year": None})
    _, wide, _, long = markdown_of(tmp_path / "out").rows
    assert wide == ["base", "wind", "n/a", "36"]
    assert long[2:] == ["found", "2030", "100", "n/a", "36.0", "n/a", "n/a", "n/a", "n/a", "158"]


def test_every_status_reads_as_words_in_every_form(statuses, tmp_path):
    assert wide_rows(statuses)[1][2:11] == WIND
    assert ["base", "wind", *WIND] in markdown_of(statuses).rows
    assert ["wind", *WIND] in page_of(statuses).rows
    assert ["wave", "n/a", "infeasible", "infeasible"] in page_of(statuses).rows
    printed = " ".join(compiled(statuses / "cost_targets.tex", tmp_path).split())
    assert "128 never built failed" in printed
    assert "wind (high) never built 2030 300 128.0 n/a n/a" in printed


def test_a_number_left_beside_a_failure_is_not_shown(tmp_path):
    row = target("wind", breakeven=43.0) | {"status": "failed"}
    write_outputs(results_of([row]), tmp_path, report=False)
    assert not any(cell.startswith(("43", "57")) for row in markdown_of(tmp_path).rows for cell in row)


def test_best_value_layouts_have_a_cost_today_for_each_year_and_plain_candidates_a_row(statuses):
    heading, wind, wave, tidal, *_ = wide_rows(statuses)
    assert dict(zip(heading, wind, strict=True))["Best value: Today, 2050 layout"] == "118"
    assert wind[11:15] == ["116", "50 (57%)", "118", "80 (32%)"]
    assert wave[11:15] == [""] * 4
    assert tidal == ["base", "tidal (synthetic)", *[""] * 13, "n/a", "61", "88", "True"]


def test_units_dollar_year_and_notes_travel_with_each_form(statuses, tmp_path):
    sheets = openpyxl.load_workbook(statuses / "cost_targets.xlsx")
    texts = [
        " ".join(row[0] for row in wide_rows(statuses)),
        markdown_of(statuses).text,
        " ".join(compiled(statuses / "cost_targets.tex", tmp_path).split()),
        " ".join(str(cell) for sheet in sheets for row in sheet.values for cell in row),
    ]
    for text in texts:
        for phrase in (
            "2022 $/MWh",
            "The units were guessed.",
            "marked synthetic",
            "Never built:",
            "not monotone",
            "P90",
        ):
            assert phrase in text


def test_excel_keeps_numbers_whole_and_statuses_as_text(statuses):
    wind = sheet_rows(statuses, "By portfolio")[4]
    assert wind[2:5] == (114, 50, pytest.approx(100 * 64 / 114))
    assert wind[10:15] == (130, "already economic", 128, "never built", None)
    plain = pd.read_excel(statuses / "cost_targets.xlsx", "All columns")
    pd.testing.assert_frame_equal(plain, pd.read_csv(statuses / "cost_targets.csv"), check_dtype=False)


def test_the_long_csv_is_the_plain_table(statuses):
    written, stored = pd.read_csv(statuses / "cost_targets.csv"), every_status().cost_targets
    assert list(written) == list(stored)
    pd.testing.assert_series_equal(written.breakeven_lcoe, stored.breakeven_lcoe)


def test_text_that_looks_like_a_link_or_like_excels_own_xml_stays_text(tmp_path):
    names = [
        "https://example.org/x",
        "www.example.org",
        "[a](b)",
        "{=A1}",
        "<r><b/>&</r>",
        "_x000D_",
        "12",
        "`a` *b* ~~c~~",
    ]
    write_outputs(results_of([target(name) for name in names]), tmp_path, report=False)
    cells = [
        row[1]
        for row in openpyxl.load_workbook(tmp_path / "cost_targets.xlsx")["Long form"].iter_rows(min_row=5)
    ]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (name, "s", None) for name in names
    ]
    markdown = markdown_of(tmp_path)
    assert [row[1] for row in markdown.rows[-len(names) :]] == names


def test_latex_compiles_any_letter(tmp_path):
    letters = [chr(code) for code in (*range(0x300), *range(0x370, 0x460), *range(0x2000, 0x2200), 0xFEFF)]
    names = ["".join(letters[start : start + 12]) for start in range(0, len(letters), 12)]
    names += [
        "风电 🌊",
        "[1cm] *",
        r"\input{x}\end{longtable}",
        "a--b ,,c",
        "Łódź CO₂",
        "e\N{COMBINING ACUTE ACCENT}te",
        "x" * 200,
    ]
    table = ReportTable(
        names[-5],
        [ReportColumn("Name", is_text=True), ReportColumn("Value")],
        [ReportRow([name, "1"], name) for name in names],
    )
    (tmp_path / "any.tex").write_text(latex_document("风 % $", [table], names), encoding="utf-8")
    printed = compiled(tmp_path / "any.tex", tmp_path)
    for text in (
        "[U+98CE][U+7535] [U+1F30A]",
        "[1cm] *",
        r"\input{x}\end{longtable}",
        "a--b ,,c",
        "Łódź CO",
        "éte",
    ):
        assert text in printed


def test_long_latex_tables_break_across_pages_and_repeat_their_heads(tmp_path):
    write_outputs(crowded(scenarios=3), tmp_path, report=False)
    pages = compiled(tmp_path / "cost_targets.tex", tmp_path / "tex").split("\f")
    with_rows = [page for page in pages if "found" in page]
    assert len(with_rows) > 3
    assert all("Candidate" in page and "Status" in page for page in with_rows)
    assert sum(page.count(" 300 ") for page in with_rows) == 3 * 33 * 2


def test_many_years_are_split_into_tables_that_fit_the_page(tmp_path):
    years = range(2030, 2070, 5)
    rows = [
        target("wind", year, 100, year - 1940, point=point)
        for point in ("low", "medium", "high")
        for year in years
    ]
    write_outputs(results_of(rows), tmp_path, report=False)
    assert compiled(tmp_path / "cost_targets.tex", tmp_path / "tex").count("Low LCOE") == 3
    assert len(wide_rows(tmp_path)[0]) == 2 + 3 * (1 + len(years)) + 1


@pytest.mark.parametrize(("value", "text"), [(0.3, "<1%"), (56.14, "56%"), (99.7, ">99%"), (math.nan, "n/a")])
def test_a_reduction_is_never_rounded_to_none_or_all(value, text):
    assert percent(value) == text


def test_a_small_target_is_not_rounded_to_zero():
    assert [str(price(value)) for value in (0.04, 4.26, 42.6, 1234.0)] == ["0.04", "4.3", "43", "1,234"]


def test_shortened_names_stay_distinct():
    names = ["short", *(f"{'a' * 30}{middle}{'z' * 30}" for middle in "12")]
    assert short_labels(names, 10) == ["short", "aaaaa…zzzz #2", "aaaaa…zzzz #3"]
