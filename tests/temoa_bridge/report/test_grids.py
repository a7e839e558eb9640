"""A grid's scenarios in words, and its map with the line along which a candidate breaks even."""

import pytest

from temoa_bridge.policy.levers import SCENARIO_KEYS
from temoa_bridge.report import grid_sections
from temoa_bridge.report.blocks import Picture
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.grid_sections import grid_sentence, lever_maps
from temoa_bridge.report.outputs import write_outputs
from temoa_bridge.report.wording import ReportTable
from tests.temoa_bridge.report.made_up import gridded
from tests.temoa_bridge.report.reading import compiled, markdown_of

TIMES = "\N{MULTIPLICATION SIGN}"
GAS_AND_CARBON = {"fuel_price_factor": {"gas": [1, 2]}, "carbon_price_per_tonne": [0, 50, 1000]}
IN_WORDS = [
    ({"life_extension_years": {"nuclear": [20]}}, "life of nuclear extended by 20 years"),
    ({"retire_by": {"COAL_OLD": [2035]}}, "COAL_OLD retired by 2035"),
    ({"no_new_from": {"a, b=2: {c}": [2030]}}, "no new a, b=2: {c} from 2030"),
    ({"discount_rate": [0.07]}, "discount rate 7% a year"),
    (
        {"load_growth": [-0.005], "load_growth_from": [2030]},
        "load growth -0.5% a year, load growth from 2030",
    ),
    (
        {"fuel_price_per_mmbtu": {"gas": [4.5]}, "dollar_year": 2020},
        "gas price 4.5 $/MMBtu (in 2020 dollars)",
    ),
    (
        {"fuel_price_factor": {"gas": [{"2030": 1.2, "2040": 2}]}},
        f"gas price {TIMES} 1.2 in 2030 and 2 in 2040",
    ),
    ({"capital_cost_per_kw": {"solar": [1200]}}, "solar capital cost 1,200 $/kW"),
    ({"capital_cost_factor": {"solar": [0.7]}}, f"solar capital cost {TIMES} 0.7"),
    ({"tax_credit": [[]]}, "no tax credits"),
    (
        {"tax_credit": [[{"technologies": ["wind", "wave"], "investment_share": 0.3, "last_vintage": 2035}]]},
        "tax credit of 30 % of capital cost on wind, wave built up to 2035",
    ),
    ({"capacity_credit": ["elcc"]}, "candidates' capacity credit as earned (ELCC)"),
    ({"co2_cap_mt": [{"2030": 23, "2050": 0}]}, "CO2 cap 23 million tonnes a year in 2030 and 0 in 2050"),
    ({"carbon_price_per_tonne": ["none"], "name": "a: b"}, "a: b: no carbon price"),
    ({"clean_energy_share": [0.8], "extends": "base"}, "base: clean-energy share 80%"),
    (
        {"offshore_floor_mw": [2_000_000], "offshore_floor_counts_candidates": [False]},
        "offshore floor 2,000,000 MW, candidates count toward the offshore floor: no",
    ),
    ({"candidate_loan_rate": [0.055]}, "candidates' loan rate 5.5% a year"),
    ({"candidate_cost_factor": [0.8]}, f"candidates' costs {TIMES} 0.8"),
]


class Kept:
    """A gallery that keeps the figures and saves nothing."""

    def __init__(self):
        self.figures = []

    def add(self, stem, figure, caption):
        self.figures.append(figure)
        return Picture(stem, " ".join(figure.get_suptitle().split()), caption, "", 0, 0)


def maps(results):
    gallery = Kept()
    return list(lever_maps(Findings(results), gallery)), gallery.figures


def cells(axes):
    return {text.get_position(): text.get_text().replace("\n", " ") for text in axes.texts}


def line(axes):
    return sorted(border.ravel().tolist() for border in axes.collections[0].get_segments())


def sentence(results):
    findings = Findings(results)
    return grid_sentence(findings, findings.grids[0], findings.leader)


@pytest.mark.parametrize(("grid", "words"), IN_WORDS)
def test_a_grids_scenario_is_named_in_words(grid, words):
    assert Findings(gridded(grid, lambda *_: 40)).scenarios == ["base", words]


def test_every_lever_is_among_those_examples():
    assert {key for grid, _ in IN_WORDS for key in grid} >= set(SCENARIO_KEYS)


def test_a_name_that_the_user_wrote_stays_even_if_it_looks_like_a_grids():
    results = gridded({"discount_rate": [0.03]}, lambda *_: 40, written=("discount_rate=0.07",))
    results.levers.loc[len(results.levers)] = "discount_rate=0.07", "discount_rate", "0.07"
    assert Findings(results).scenarios == ["discount_rate=0.07", "discount rate 3% a year"]


def test_words_that_would_name_two_scenarios_alike_are_not_used():
    results = gridded({"discount_rate": [0.03]}, lambda *_: 40, written=("discount rate 3% a year",))
    assert Findings(results).scenarios == ["discount rate 3% a year", "discount_rate=0.03"]


def test_the_line_parts_the_cells_that_are_built_from_the_others():
    """Today's LCOE is 100. The values are written out of order, and drawn in order."""
    targets = [[100, 60, 80], [130, 90, 110]]
    results = gridded(
        GAS_AND_CARBON | {"carbon_price_per_tonne": [1000, 0, 50]}, lambda _, g, c: targets[g][c]
    )
    [picture], [figure] = maps(results)
    [axes] = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel().replace("\n", " ")) == (
        "Carbon price (2022 $/t CO2)",
        "Factor on the price of gas",
    )
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["0", "50", "1,000"]
    assert cells(axes) == {
        (0, 0): "60 (40%)", (1, 0): "80 (20%)", (2, 0): "100 built",
        (0, 1): "90 (10%)", (1, 1): "110 built", (2, 1): "130 built",
    }  # fmt: skip
    assert line(axes) == [[0.5, 0.5, 0.5, 1.5], [0.5, 0.5, 1.5, 0.5], [1.5, -0.5, 1.5, 0.5]]
    assert "between the cells that the line parts" in picture.caption
    assert sentence(results).endswith("In 2030, this candidate breaks even in 3 of the 6 scenarios.")


def test_nowhere_and_everywhere_are_said_for_each_year():
    results = gridded(GAS_AND_CARBON, lambda year, g, c: 70 + g + c + 2 * (year - 2030), years=(2030, 2050))
    [picture], [figure] = maps(results)
    assert [line(axes) for axes in figure.axes] == [[], []]
    assert "In 2030 it breaks even nowhere on this map. In 2050 it breaks even everywhere" in picture.caption
    assert sentence(results).endswith(
        "breaks even in none of the 6 scenarios; at best it needs a reduction of 27%. "
        "In 2050, it breaks even in all 6 scenarios."
    )


def test_a_cell_without_a_target_has_no_number_and_only_one_that_is_never_built_has_a_line():
    outcomes = [[120, "failed", 120], ["never_built", "infeasible", 120]]
    results = gridded(GAS_AND_CARBON, lambda _, g, c: outcomes[g][c])
    results.cost_targets.loc[results.cost_targets.status == "failed", ["breakeven_lcoe", "multiplier"]] = (
        43,
        0.43,
    )
    _, [figure] = maps(results)
    [axes] = figure.axes
    assert [cells(axes)[place] for place in ((1, 0), (0, 1), (1, 1))] == [
        "failed",
        "never built",
        "infeasible",
    ]
    assert sum(bool(patch.get_hatch()) for patch in axes.patches) == 3
    assert line(axes) == [[-0.5, 0.5, 0.5, 0.5]]
    assert sentence(results).endswith("3 of the 4 scenarios with an answer (1 failed and 1 infeasible).")


def test_a_target_that_turns_back_along_a_lever_is_pointed_out():
    results = gridded(GAS_AND_CARBON, lambda year, g, c: [70, 105, 90 + year - 2030][c], years=(2030, 2050))
    results.cost_targets["set_by"] = "new nuclear"
    [picture], _ = maps(results)
    assert picture.caption.endswith(
        "parts. In 2030 the target both rises and falls along a lever; past the turn, it is set by new nuclear."
    )


def test_values_that_are_no_numbers_run_up_the_side_as_written():
    grid = {"discount_rate": [0.07, 0.03], "co2_cap_mt": ["none", {"2030": 23, "2050": 0}, 10]}
    _, [figure] = maps(gridded(grid, lambda _, rate, cap: 50 + rate + 10 * cap))
    [axes] = figure.axes
    ticks = [
        tick.get_text().replace("\n", " ") for tick in (*axes.get_xticklabels(), *axes.get_yticklabels())
    ]
    assert ticks == ["3%", "7%", "none", "23 in 2030 and 0 in 2050", "10"]
    assert (cells(axes)[0, 0], cells(axes)[1, 2]) == ("51 (49%)", "70 (30%)")


def test_a_third_lever_and_further_candidates_get_maps_of_their_own_up_to_a_limit(monkeypatch):
    monkeypatch.setattr(grid_sections, "LEVER_MAP_STEMS", "abc")
    grid = {"tax_credit": [[], [{"technologies": ["wind"], "production_per_mwh": 20}]]} | GAS_AND_CARBON
    results = gridded(grid, lambda _, credit, g, c: 85 + 20 * credit, candidates=("unpriced", "wind"))
    (*pictures, note, table), figures = maps(results)
    assert pictures[0].title.endswith(": its targets in 2022 $/MWh, against an LCOE of 100")
    assert [picture.title.partition(":")[0] for picture in pictures] == [
        "Where “wind” breaks even, with no tax credits",
        "Where “wind” breaks even, with tax credit of 20 $/MWh for 10 years on wind",
        "The targets of “unpriced”, with no tax credits",
    ]
    assert [set(cells(figure.axes[0]).values()) for figure in figures] == [
        {"85 (15%)"},
        {"105 built"},
        {"85"},
    ]
    assert "No cost is known, so there is no break-even line" in pictures[2].caption
    assert note.items[0].startswith("3 of the 4 maps are drawn") and isinstance(table, ReportTable)
    assert [row.cells for row in table.rows] == [
        ["unpriced", "no cost is known"],
        ["wind", "6 of the 12 scenarios"],
    ]


def test_a_grid_of_one_lever_is_no_map():
    assert maps(gridded(GAS_AND_CARBON | {"fuel_price_factor": {"gas": [2]}}, lambda *_: 40)) == ([], [])


def test_the_tables_to_publish_have_words_and_labels_and_the_csv_files_keep_the_stored_names(tmp_path):
    write_outputs(gridded(GAS_AND_CARBON, lambda _, g, c: 40 + g + 10 * c), tmp_path, report=False)
    words, stored = (
        f"gas price {TIMES} 2, carbon price 50 $/t CO2",
        "fuel_price_factor.gas=2, carbon_price_per_tonne=50",
    )
    assert [words, "wind", "100", "51 (49%)"] in markdown_of(tmp_path).rows
    printed = " ".join(compiled(tmp_path / "cost_targets.tex", tmp_path / "tex").split())
    assert f"gas price {TIMES} 2, carbon price 50 $/t" in printed and "fuel_price" not in printed
    labels = (tmp_path / "tex" / "cost_targets.aux").read_text(encoding="utf-8")
    assert r"\newlabel{tab:targets-candidates-2030}{{1}" in labels
    assert r"\newlabel{tab:targets-long-form}{{2}" in labels
    for name in ("cost_targets.csv", "cost_targets_wide.csv"):
        assert stored in (tmp_path / name).read_text(encoding="utf-8")
