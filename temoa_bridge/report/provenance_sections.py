"""The sections on what a run assumed and what it was made from."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from temoa_bridge.report.blocks import MAX_SCENARIOS, Block, Folded, Gallery, Notes, left_out
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.grid_sections import axis_title, tick_labels
from temoa_bridge.report.grids import Grid
from temoa_bridge.report.wording import (
    COSTS_TOPIC,
    LAW_TOPIC,
    ReportColumn,
    ReportRow,
    ReportTable,
    capitalised,
    number,
    spoken,
)
from temoa_bridge.results.columns import ScenarioRow, typed_rows
from temoa_bridge.system.currency import money_words

_MAX_NOTES = 30  # of one topic
_MAX_FACTS = 40  # of one kind
_STORE = "results.sqlite"
_SCENARIO_TOPIC = "scenario "
_MONEY_SIZES = {"1": "", "1000": "thousands of ", "1e+06": "millions of ", "1e+09": "billions of "}
_FACT_NAMES = {
    "co2": "name of CO2",
    "unit_capacity_mw": "MW in its unit of capacity",
    "unit_activity_mwh": "MWh in its unit of energy",
    "unit_emission_tonnes": "tonnes in its unit of emissions",
    "time_limit_s": "time limit in seconds",
    "scale": "costs that are scaled",
    "vintages": "vintages offered",
}
_FACT_VALUES = {"True": "yes", "False": "no", "1e+06": "1,000,000"}
_HEADINGS = {
    "system": "Power system",
    "breakeven": "Break-even search",
    "version": "Software",
    "input": "Inputs, by SHA-256",
}
# The study's own text may hold private paths, and the page's heading tells of the run.
_NOT_LISTED = ("study", "run")


def assumptions(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    yield from _scenario_table(findings)
    notes = findings.results.notes
    notes = notes[~(notes.topic.str.startswith(COSTS_TOPIC) | (notes.topic == LAW_TOPIC))]  # the summary's
    of_scenario = notes.topic.str.startswith(_SCENARIO_TOPIC)
    if of_scenario.any():
        topics = [_SCENARIO_TOPIC + name for name in findings.results.scenarios.scenario[:MAX_SCENARIOS]]
        shown = notes[notes.topic.isin(topics)]
        shown = shown.assign(
            note=[_without_key(findings, *row) for row in zip(shown.topic, shown.note, strict=True)]
        )
        yield Folded("What each scenario changed in the database.", _notes_by_topic(shown))
    yield from _notes_by_topic(notes[~of_scenario])


def _scenario_table(findings: Findings) -> Iterator[Block]:
    """A grid that is drawn as a map takes one row."""
    mapped = {scenario for grid in findings.grids for scenario in grid.cells}
    scenarios = [
        row for row in typed_rows(ScenarioRow, findings.results.scenarios) if row.scenario not in mapped
    ]
    rows = []
    for row in scenarios[:MAX_SCENARIOS]:
        settings = "; ".join(setting.words for setting in findings.settings.get(row.scenario, {}).values())
        outcome = ": ".join(filter(None, [row.status, row.cause]))
        cost = outcome if math.isnan(row.objective) else number(row.objective)
        label = findings.scenario_labels.get(row.scenario, row.scenario)
        name = row.scenario if label == row.scenario else f"{row.scenario} (in figures: {label})"
        rows.append(ReportRow([name, row.description, settings or "none", cost]))
    note = f"The system cost is Temoa's discounted objective without any candidate, in {_database_money(findings)}."
    note += left_out(rows, scenarios, "scenarios", "scenarios.csv")
    note += " scenarios.csv has that of each scenario of a grid." * bool(mapped)
    rows += [_grid_row(findings, grid) for grid in findings.grids[:MAX_SCENARIOS]]
    if rows:
        columns = [ReportColumn(name, is_text=True) for name in ("Scenario", "Description", "Levers")]
        yield ReportTable("Scenarios", [*columns, ReportColumn("System cost")], rows).without_empty_columns()
        yield Notes([note] * bool(scenarios))


def _grid_row(findings: Findings, grid: Grid) -> ReportRow:
    varied = {axis[0].key for axis in grid.axes}
    fixed = [
        each.words for key, each in findings.settings[next(iter(grid.cells))].items() if key not in varied
    ]
    axes = [f"{axis_title(findings, axis)}: {' / '.join(tick_labels(axis))}" for axis in grid.axes]
    name = f"{grid.name}: " * bool(grid.name) + f"grid of {len(grid.cells):,} scenarios"
    return ReportRow([name, "", "; ".join([*fixed, *axes]), ""])


def _database_money(findings: Findings) -> str:
    fact, currency = findings.results.fact, findings.results.currency
    size = _MONEY_SIZES.get(fact("system", f"unit_money_{money_words(currency, None)}"))
    return (
        "the database's money"
        if size is None
        else size + money_words(currency, fact("system", "dollar_year"))
    )


def _without_key(findings: Findings, topic: str, note: str) -> str:
    """Put a lever in words where a scenario's note begins with its key and value."""
    for setting in findings.settings.get(topic.removeprefix(_SCENARIO_TOPIC), {}).values():
        opening = re.escape(f"The lever {setting.key} = {setting.text}") + r"( \(\d{4} \w+\))?"
        if match := re.match(opening, note):
            return f"The setting “{setting.words}”{note[match.end() :]}"
    return note


def _notes_by_topic(notes: pd.DataFrame) -> list[Notes]:
    blocks = []
    for topic, texts in notes.groupby("topic", sort=False).note:
        shown = list(texts[:_MAX_NOTES])
        more = left_out(shown, list(texts), "notes", _STORE).strip()
        blocks.append(Notes([*shown, *filter(None, [more])], capitalised(topic)))
    return blocks


def provenance(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    facts = findings.results.provenance
    if facts.empty:
        return
    yield f"{_STORE}, beside this page, holds every result, every probe of the search and the study as it was run."
    for kind, group in facts[~facts.kind.isin(_NOT_LISTED)].groupby("kind", sort=False):
        items = [
            f"{name}: {value}" if kind == "input" else _fact_in_words(name, value)
            for name, value in zip(group.name, group.value, strict=True)
            if value not in ("", "()")
        ]
        shown = items[:_MAX_FACTS]
        more = left_out(shown, items, "entries", _STORE).strip()
        lines = shown if kind == "input" else ["; ".join(shown) + "."]
        yield Notes([*lines, *filter(None, [more])], _HEADINGS.get(kind, spoken(kind).capitalize()))


def _fact_in_words(name: str, value: str) -> str:
    if name.startswith("unit_money_"):
        name = f"{name.removeprefix('unit_money_')} in its unit of money"
    return f"{_FACT_NAMES.get(name, spoken(name))}: {_FACT_VALUES.get(value, value)}"
