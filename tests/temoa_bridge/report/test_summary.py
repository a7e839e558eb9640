"""The first page: its costs and law, and that what it has no room for follows it."""

from temoa_bridge.report.basis import cost_sentences, law_sentences
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.summary_page import summary_page
from tests.temoa_bridge.report.made_up import overloaded, results_of, target

CAP = "CO2 is capped at 5 million tonnes a year in 2030."


def test_the_law_is_the_databases_unless_the_scenario_changes_it():
    assert law_sentences(Findings(results_of([target("wind")], notes=[("law", CAP)]))) == [
        "The study takes the database as it stands.",
        CAP,
        "The candidates get no tax credit.",
    ]
    levers = [
        {"scenario": "repeal", "lever": "co2_cap_mt", "value": "none"},
        {"scenario": "repeal", "lever": "tax_credit", "value": "30 % of capital cost on wind"},
    ]
    rows = [target("wind", scenario="repeal"), target("wind")]
    assert law_sentences(Findings(results_of(rows, notes=[("law", CAP)], levers=levers))) == [
        "The scenario “repeal” sets: no CO2 cap; tax credit of 30 % of capital cost on wind.",
        f"Before these changes, the database is as follows. {CAP}",
    ]


def test_costs_with_one_source_are_told_together():
    notes = [(f"costs of candidate {name}", "No cost is known.") for name in "ab"]
    notes.append(("costs of the power system", "The figures of the database x.sqlite."))
    assert cost_sentences(Findings(results_of([target("a")], notes=notes))) == [
        "Candidate “a” and candidate “b”: no cost is known.",
        "The power system: the figures of the database x.sqlite.",
    ]


def test_results_without_such_notes_say_so():
    findings = Findings(results_of([target("wind")]))
    assert "without a record of where the costs come from" in cost_sentences(findings)[0]
    assert "without a record of the database's law" in law_sentences(findings)[1]


def test_nothing_that_the_first_page_has_no_room_for_is_lost():
    page = summary_page(Findings(overloaded()), None)
    begun = [page.warnings, *page.notices, *page.case, *page.basis]
    assert len(page.notices) == 6 and all(passage.shown for passage in begun)
    assert sum(bool(passage.rest) for passage in begun) > 4
    for passage in (*begun, *page.gap):
        assert [part for part in (*passage.shown, *passage.rest) if not part.endswith("…")] == passage.parts
