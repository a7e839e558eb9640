"""What changes how a target reads: the plant's life beyond the horizon, and a competitor that sets it."""

import math
from collections.abc import Iterable, Sequence

from temoa_bridge.report.findings import Findings, has_answer, is_priced
from temoa_bridge.report.wording import (
    NO_BREAK_SPACE,
    NOT_APPLICABLE,
    Number,
    ReportColumn,
    ReportRow,
    ReportTable,
    TableValue,
    number,
    percent,
    price,
)
from temoa_bridge.results.columns import TargetRow

_NOTABLE_DIFFERENCE = 0.02  # between the whole-life target and the target
_MOST_OF_A_LIFE = 0.5


def _differs_over_life(row: TargetRow) -> bool:
    return abs(row.whole_life_lcoe - row.breakeven_lcoe) >= _NOTABLE_DIFFERENCE * row.breakeven_lcoe


def changes_the_reading(row: TargetRow) -> bool:
    return _differs_over_life(row) or row.life_beyond_horizon > _MOST_OF_A_LIFE or bool(row.competitor)


def explanation_sentences(findings: Findings) -> list[str]:
    """Return what must stand beside the page's answer, for each year that the answer names."""
    answered = list(filter(has_answer, findings.across_years(findings.reference, findings.leader)))
    rows = [*answered[:1], *answered[1:][-1:]]
    sentences = [of(row, findings.symbol) for row in rows for of in (_life_sentence, _competitor_sentence)]
    return list(filter(None, sentences))


def _per_mwh(value: float, symbol: str) -> str:
    return f"{price(value)}{NO_BREAK_SPACE}{symbol}/MWh"


def _life_sentence(row: TargetRow, symbol: str) -> str:
    if not (_differs_over_life(row) or row.life_beyond_horizon > _MOST_OF_A_LIFE):
        return ""
    judged = round(row.life_years * (1 - row.life_beyond_horizon), 1)
    text = f"The model sees {judged:g} of the {row.life_years:g} years of the {row.year} plant's life"
    if not _differs_over_life(row):
        return f"{text}."
    target = _per_mwh(row.whole_life_lcoe, symbol)
    if is_priced(row) and row.breakeven_lcoe < row.lcoe <= row.whole_life_lcoe:
        target += ", which today's cost meets"
    return f"{text}; if the last period's value went on, the target would be {target}."


def _competitor_sentence(row: TargetRow, symbol: str) -> str:
    if not row.competitor:
        return ""
    # The competitor is the first that `set_by` names.
    named = "".join(row.set_by.partition(f"({row.competitor})")[:2])
    named = named if named.endswith(f"({row.competitor})") else f"new {row.competitor}"
    text = f"The {row.year} target rests mainly on the cost assumed for {named}"
    if math.isnan(row.lcoe_without_competitor):
        return f"{text}."
    return f"{text}: without that option it is {_per_mwh(row.lcoe_without_competitor, symbol)}."


def explained_rows(
    findings: Findings, scenarios: Iterable[str], candidates: Sequence[str]
) -> list[TargetRow]:
    targets = (
        row for scenario in scenarios for name in candidates for row in findings.across_years(scenario, name)
    )
    return [row for row in filter(has_answer, targets) if row.set_by or row.life_beyond_horizon >= 0]


def explanation_table(findings: Findings, rows: Sequence[TargetRow]) -> ReportTable:
    """Return each target beside its whole-life value, and what sets it. Columns with nothing to say are left out."""
    columns: dict[ReportColumn, list[TableValue]] = {
        ReportColumn("Candidate", is_text=True): [
            findings.label(row.candidate, row.synthetic) for row in rows
        ],
        ReportColumn("Year"): [Number(row.year, separators=False) for row in rows],
        ReportColumn("Target"): [number(row.breakeven_lcoe, 1) for row in rows],
        ReportColumn("Life judged"): [percent(100 * (1 - row.life_beyond_horizon)) for row in rows],
        ReportColumn("Whole life"): [number(row.whole_life_lcoe, 1) for row in rows],
        ReportColumn("Without competitor"): [number(row.lcoe_without_competitor, 1) for row in rows],
        ReportColumn("Set by", is_text=True): [row.set_by or NOT_APPLICABLE for row in rows],
    }
    shown = {column: cells for column, cells in columns.items() if set(cells) != {NOT_APPLICABLE}}
    title = f"Each target over a whole life, and what sets it: break-even LCOE in {findings.per_mwh}"
    return ReportTable(
        findings.titled(title, findings.all_synthetic),
        list(shown),
        [
            ReportRow(cells, row.scenario, row.synthetic)
            for row, *cells in zip(rows, *shown.values(), strict=True)
        ],
        "targets-whole-life",
    )


def published_explanations(findings: Findings) -> list[ReportTable]:
    """Return the table for the files to publish, if it changes how any target reads."""
    if not any(map(changes_the_reading, findings.targets)):
        return []
    return [
        explanation_table(findings, explained_rows(findings, findings.scenarios, list(findings.candidates)))
    ]


def explanation_notes(rows: Sequence[TargetRow]) -> list[str]:
    """Define the whole-life target and the competitor, where these rows have them."""
    notes = []
    if unseen := [row.life_beyond_horizon for row in rows if row.life_beyond_horizon > 0]:
        notes.append(
            f"The model's horizon ends before the plants do: it judges as little as {percent(100 * (1 - max(unseen)))} "
            "of a life. The whole-life target supposes that the last period's "
            "marginal value goes on until the life ends."
        )
    if any(row.competitor for row in rows):
        notes.append(
            "Where new plants of one technology make more than half of a target, it follows the cost that the database "
            "assumes for them. That competitor is the first named under “Set by”. The target without it is found "
            "with none of it allowed to be built; there is none if the system then has no feasible plan."
        )
    return notes
