import math
import re

import pytest

import temoa_bridge
from temoa_bridge.report import summary
from temoa_bridge.report.findings import Findings, lever_effects
from temoa_bridge.report.outputs import write_outputs
from tests.temoa_bridge.report.made_up import results_of, target
from tests.temoa_bridge.report.reading import figure_texts, page_of
from tests.temoa_bridge.systems import one_plant, write_study

OPENING = "The power system builds all 300 MW of “wind” in "


def answer(targets, **options):
    return summary.answer(Findings(results_of(targets, **options))).replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize(
    ("targets", "ending"),
    [
        (
            [target("wave", 2030, 284, 58), target("wind", 2030, 114, 50), target("wind", 2050, 114, 75)],
            "2030 if its LCOE falls by 56%, from 114 to 50 $/MWh, and in 2050 if it falls by 34%, to 75 $/MWh.",
        ),
        (
            [target("wind", 2030, 100, 120), target("wind", 2050, 100, 80)],
            "2030 at today's LCOE of 100 $/MWh (or up to 120 $/MWh), "
            "and in 2050 if its LCOE falls by 20%, from 100 to 80 $/MWh.",
        ),
        (
            [target("wave", 2030, math.nan, 40), target("wind", 2030, math.nan, 61)],
            "2030 at an LCOE of up to 61 $/MWh.",
        ),
        (
            [target("wind", 2030, status="never_built"), target("wind", 2050)],
            "2050 if its LCOE falls by 60%, from 100 to 40 $/MWh.",
        ),
    ],
)
def test_the_answer_is_the_candidate_closest_to_being_built(targets, ending):
    assert answer(targets) == OPENING + ending


def test_a_reduction_of_capital_alone_is_not_called_one_of_the_lcoe():
    rows = [target("wind", 2030, 100, 60, reduction_pct=80.0)]
    expected = "2030 if its capital cost falls by 80% (its LCOE from 100 to 60 $/MWh)."
    assert answer(rows, scale="capital") == OPENING + expected


def test_without_any_target_the_answer_says_why(tmp_path):
    assert "no candidate in full, even when it is free" in answer([target("wind", status="never_built")])
    rows = [
        target("wind", status="failed", cause="no memory"),
        target("wind", scenario="cap", status="infeasible"),
    ]
    write_outputs(results_of(rows), tmp_path)
    page = page_of(tmp_path)
    assert "No candidate has a cost target: 1 case failed and 1 case infeasible." in page.text
    assert (page.sections, page.figures) == (["targets", "assumptions", "provenance"], [])


def test_a_first_scenario_without_targets_gives_way_to_the_next():
    findings = Findings(results_of([target("wind", status="infeasible"), target("wind", scenario="loose")]))
    context = " ".join(summary.context(findings)["Scenarios"])
    assert "This is the scenario “loose”" in context
    assert "40\N{NO-BREAK SPACE}$/MWh in 2030 (it has none in 1 of them)" in context


def test_doubts_come_before_any_section(statuses):
    page = page_of(statuses)
    top = page.text[: page.text.index("Today's LCOE against the targets")]
    for phrase in (
        "The units were guessed.",
        "synthetic",
        "HiGHS ran out of memory",
        "“wind (medium)” in 2030",
        "no layout",
    ):
        assert phrase in top
    assert "An ordinary note" not in top


def test_percentiles_are_shown_where_they_are_filled(statuses):
    page = page_of(statuses)
    assert page.sections == ["targets", "implied-costs", "uncertainty", "assumptions", "provenance"]
    assert ["wind (low)", "56", "none needed", "55", "68", "34"] in page.rows


def test_a_scenario_is_compared_with_the_one_it_extends_or_else_the_first():
    values = {"base": 40, "price": 65, "price and gas": 60, "load": 41}
    rows = [target("wind", breakeven=value, scenario=name) for name, value in values.items()]
    rows += [
        target("wind", scenario="full", status="never_built"),
        target("wind", scenario="bad", status="failed"),
    ]
    carbon, gas = ("carbon_price_per_tonne", "50 (2022 dollars)"), ("fuel_price_factor.gas", "0.8")
    levers = [("price", *carbon), ("price and gas", *carbon), ("price and gas", *gas)]
    levers = [dict(zip(("scenario", "lever", "value"), row, strict=True)) for row in levers]
    effects = lever_effects(
        Findings(results_of(rows, extends={"price and gas": "price"}, levers=levers)), "wind"
    )
    assert [effect.scenario for effect in effects] == ["full", "price", "price and gas", "load", "bad"]
    assert [(effect.baseline, effect.changed, effect.change(2030)) for effect in effects[1:4]] == [
        ("base", ["carbon price 50 $/t CO2"], 25),
        ("price", ["gas price \N{MULTIPLICATION SIGN} 0.8"], -5),
        ("base", [], 1),
    ]


def test_a_real_runs_page_shows_what_is_summed_by_hand(awkward_run):
    """Gas at 36 $/MWh and 0.5 t/MWh is at the margin, and scenario k makes it 10 k % dearer."""
    page = page_of(awkward_run)
    assert ["Açores Ørsted", "+21.6"] in [[row[0], row[-1]] for row in page.rows]
    assert ["../up", "0.50", "219", "0.0"] in page.rows  # 100 MW x 0.5 x 8,760 h x 0.5 t/MWh
    assert "64%" in figure_texts(awkward_run, "heat-map")
    assert page.sections == [
        *("targets", "set-by", "gap", "implied-costs", "scenarios", "levers", "frontiers", "layouts"),
        *("system", "variance", "deployment"),
        *("value", "displaced", "assumptions", "provenance"),
    ]
    assert page.links == [f"#{name}" for name in page.sections]
    assert 'capacity_credit = "elcc"' in page.text
    assert "representative days" in page.text


def test_real_data_are_not_called_synthetic_and_no_private_path_shows(awkward_run):
    page = page_of(awkward_run)
    assert "synthetic" not in (page.text + str(page.figures)).lower()
    assert str(awkward_run.parents[1]) not in page.text


def test_one_synthetic_candidate_is_labelled_in_every_figure_and_table(tmp_path):
    study = write_study(tmp_path, one_plant(), candidate={"synthetic": True})
    temoa_bridge.run(study, tmp_path / "out")
    page = page_of(tmp_path / "out")
    assert "On synthetic data, the power system builds all 100 MW of “wind” in 2030" in page.text
    assert page.sections == [
        *("targets", "set-by", "gap", "implied-costs", "system"),
        "deployment",
        "value",
        "displaced",
        "assumptions",
        "provenance",
    ]
    assert all("(synthetic data)" in " ".join(texts) for texts in page.figures)
    titles = re.findall(
        r'class="table-title">(.*?)<', (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    )
    assert [title for title in titles if "synthetic" not in title] == ["Scenarios"]


def test_each_figure_of_the_page_is_saved_as_svg_and_png(awkward_run):
    vectors = list(awkward_run.glob("figures/*.svg"))
    assert len(vectors) == len(page_of(awkward_run).figures) > 10
    assert all(path.with_suffix(".png").read_bytes().startswith(b"\x89PNG") for path in vectors)


def test_a_crowded_page_says_what_it_leaves_out(crowd):
    text = page_of(crowd).text
    assert "20 of the 39 comparisons are shown" in text
    assert "7 of the 33 candidates are shown; deployment.csv has them all" in text
    assert "5 others, net" in figure_texts(crowd, "displaced")  # of twelve, six are named and one is 0
    assert "never built" in figure_texts(crowd, "value-split-by-scenario")
    cells = [text for text in figure_texts(crowd, "heat-map-2030") if re.fullmatch(r"\d+%|never", text)]
    assert len(cells) == 40 * 11


def test_letters_that_the_font_lacks_stay_in_the_svg_without_warnings(tmp_path, recwarn):
    write_outputs(results_of([target("风电 🌊")]), tmp_path)
    assert "风电 🌊" in figure_texts(tmp_path, "targets")
    assert not [warning for warning in recwarn if warning.category is UserWarning]
