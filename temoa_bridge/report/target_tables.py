"""The cost targets in long form and laid out like Table 1 of de Faria et al. (2022), and their notes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import batched

from offshore.workflows.interface import ROLES
from temoa_bridge.candidates.candidate import BEST_VALUE
from temoa_bridge.report.basis import cost_sentences, law_sentences
from temoa_bridge.report.explanations import changes_the_reading, explanation_notes
from temoa_bridge.report.findings import (
    Findings,
    MaybeTarget,
    has_answer,
    has_percentiles,
    is_economic,
    is_priced,
    status_of,
)
from temoa_bridge.report.wording import (
    NONE_NEEDED,
    NOT_APPLICABLE,
    NOT_RUN,
    UNSTEADY_MARK,
    Number,
    ReportColumn,
    ReportRow,
    ReportTable,
    TableValue,
    megawatts,
    number,
    percent,
    price,
    unique,
)
from temoa_bridge.results.columns import PERCENTILE_COLUMNS, TargetRow

_YEARS_PER_PANEL = 3  # more would not fit across a page
_POINT_HEADINGS = {
    **{point: f"{point.capitalize()} LCOE" for point in ROLES},
    BEST_VALUE: "Best value",
    "": "Single profile",
}
_PANELS = {ROLES: "portfolios", (BEST_VALUE,): "best-value layouts", ("",): "candidates"}
_STATUS_NOTES = {
    "already economic": "Already economic: the system builds all of it at today's cost, and up to the LCOE shown.",
    "never built": "Never built: the system does not build all of it even when it is free.",
    "infeasible": "Infeasible: the scenario has no feasible plan, or the portfolio no feasible layout.",
    "failed": "Failed: the case could not be solved. The column cause of cost_targets.csv says why.",
}
UNFINISHED = "The run is unfinished, so cases are missing. Repeat the run command to finish it."
PERCENTILE_NOTE = (
    "P10, P50 and P90 are percentiles of the reduction needed, over weather years and the stated ranges of cost: "
    "in 9 draws out of 10, a reduction of P90 is enough."
)


def wide_table(findings: Findings, *, split: bool = False) -> ReportTable:
    """Return every candidate and year in one table. `split` gives a target and its reduction a cell each."""
    present = {row.point for row in findings.targets}
    points = [point for panel in _PANELS if present & set(panel) for point in panel]
    return _wide(findings, "Cost targets", points, findings.years, findings.scenarios, split)


def wide_panels(findings: Findings, scenarios: Sequence[str]) -> list[ReportTable]:
    """Return the wide table in parts that each fit across a page."""
    panels = (
        replace(
            _wide(findings, f"Cost targets of the {subject}", points, years, scenarios, split=False),
            label=f"targets-{subject.replace(' ', '-')}-{years[0]}",
        )
        for points, subject in _PANELS.items()
        for years in batched(findings.years, _YEARS_PER_PANEL)
    )
    return [panel for panel in panels if panel.rows]


def _wide(
    findings: Findings,
    title: str,
    points: Sequence[str],
    years: Sequence[int],
    scenarios: Sequence[str],
    split: bool,
) -> ReportTable:
    candidates = [row for row in findings.candidates.values() if row.point in points]
    first = "Portfolio" if any(points) else "Candidate"
    columns = [
        ReportColumn("Portfolio or candidate" if any(points) and not all(points) else first, is_text=True)
    ]
    for point in points:
        names = _point_columns(point, years, split)
        columns += [ReportColumn(name, _POINT_HEADINGS[point] if len(points) > 1 else "") for name in names]

    subjects: dict[tuple[str, bool], dict[str, TargetRow]] = {}
    for candidate in candidates:
        subject = candidate.portfolio or candidate.candidate, bool(candidate.portfolio)
        subjects.setdefault(subject, {})[candidate.point] = candidate
    rows = []
    for scenario in scenarios:
        for (name, _), by_point in subjects.items():
            synthetic = any(candidate.synthetic for candidate in by_point.values())
            is_single = "" in by_point  # a plain candidate, or a portfolio's only layout
            cells: list[TableValue] = [
                findings.label(by_point[""].candidate if is_single else name, synthetic)
            ]
            for point in points:
                blanks = [""] * len(_point_columns(point, years, split))
                if not is_single and (same := findings.repeated_points.get((name, point))):
                    cells += [f"as {same}", *blanks[1:]]
                elif point in by_point or (not is_single and point in ROLES):
                    candidate_name = by_point[point].candidate if point in by_point else ""
                    targets = [findings.target(scenario, candidate_name, year) for year in years]
                    cells += _point_cells(point, targets, split)
                else:
                    cells += blanks
            rows.append(ReportRow(cells, scenario, synthetic))
    contents = f"LCOE today and break-even LCOE in {findings.per_mwh}, with the {_reduction(findings)} needed"
    return ReportTable(findings.titled(f"{title}: {contents}", findings.all_synthetic), columns, rows)


def _point_columns(point: str, years: Sequence[int], split: bool) -> list[str]:
    """A best-value layout is chosen anew for each year, so each year has its own cost today."""
    names = [] if point == BEST_VALUE else ["Today"]
    for year in years:
        names += [f"Today, {year} layout"] if point == BEST_VALUE else []
        names += [f"{year} target", f"{year} reduction (%)"] if split else [str(year)]
    return names


def _point_cells(point: str, targets: Sequence[MaybeTarget], split: bool) -> list[TableValue]:
    cells = [] if point == BEST_VALUE else [_today(targets)]
    for target in targets:
        cells += [_today([target])] if point == BEST_VALUE else []
        cells += _target_and_reduction(target) if split else [target_text(target)]
    return cells


def _today(targets: Sequence[MaybeTarget]) -> TableValue:
    return price(next((row.lcoe for row in targets if row is not None and is_priced(row)), math.nan))


def _is_unsteady(target: MaybeTarget) -> bool:
    return target is not None and target.monotone == "no"


def target_text(target: MaybeTarget) -> str:
    """Return "target (reduction)" as the paper writes it, or the status in words."""
    if not has_answer(target):
        text = status_of(target)
    elif is_economic(target):
        text = f"already economic (up to {price(target.breakeven_lcoe)})"
    elif is_priced(target):
        text = f"{price(target.breakeven_lcoe)} ({percent(target.reduction_pct)})"
    else:
        text = str(price(target.breakeven_lcoe))
    return text + UNSTEADY_MARK * _is_unsteady(target)


def _target_and_reduction(target: MaybeTarget) -> list[TableValue]:
    if not has_answer(target):
        return [status_of(target), ""]
    reduction = status_of(target) if is_economic(target) else number(target.reduction_pct)
    return [price(target.breakeven_lcoe), reduction]


def _reduction(findings: Findings) -> str:
    return "reduction in capital cost" if findings.scales_capital else "reduction"


def required_change(value: float, digits: int = 1) -> TableValue:
    """Return a reduction or a decline, in percent. Where costs could rise instead, none is needed."""
    return NONE_NEEDED if value <= 0 else number(value, digits)


def long_table(findings: Findings) -> ReportTable:
    """Return one row for each scenario, candidate and year."""
    per_mwh, per_kw = findings.per_mwh, f"{findings.dollars}/kW"
    percentiles = list(PERCENTILE_COLUMNS) if any(map(has_percentiles, findings.targets)) else []
    values = [
        ReportColumn("Today", f"LCOE ({per_mwh})"),
        ReportColumn("Target", f"LCOE ({per_mwh})"),
        *(
            ReportColumn(name, f"{_reduction(findings).capitalize()} (%)")
            for name in ("Total", "Yearly", *percentiles)
        ),
        ReportColumn("Today", f"Capital cost ({per_kw})"),
        ReportColumn("Target", f"Capital cost ({per_kw})"),
        ReportColumn(f"Allowed cost ({per_kw}-year)"),
    ]
    columns = [
        ReportColumn("Candidate", is_text=True),
        ReportColumn("Status", is_text=True),
        ReportColumn("Year"),
        ReportColumn("MW"),
    ]

    def row(target: TargetRow) -> ReportRow:
        def if_answered(*cells: TableValue) -> list[TableValue]:
            return [cell if has_answer(target) else NOT_APPLICABLE for cell in cells]

        changes = [target.reduction_pct, target.decline_pct_per_year]
        changes += [target.percentiles[label] for label in percentiles]
        cells = [
            findings.label(target.candidate, target.synthetic),
            status_of(target) + UNSTEADY_MARK * _is_unsteady(target),
            Number(target.year, separators=False),
            megawatts(target.capacity_mw),
            number(target.lcoe, 1),
            *if_answered(number(target.breakeven_lcoe, 1), *map(required_change, changes)),
            number(target.capex_per_kw),
            *if_answered(number(target.breakeven_capex_per_kw), number(target.allowed_cost_per_kw_year)),
        ]
        return ReportRow(cells, target.scenario, target.synthetic)

    targets = (
        target
        for scenario in findings.scenarios
        for candidate in findings.candidates
        for target in findings.across_years(scenario, candidate)
    )
    return ReportTable(
        findings.titled("Cost targets in long form", findings.all_synthetic),
        columns + values,
        [row(target) for target in targets if target is not None],
        "targets-long-form",
    )


def table_notes(findings: Findings) -> list[str]:
    """Return all that must go with the tables when they are read apart from the report."""
    synthetic = "Targets marked synthetic rest on made-up input data. They are illustrations, not estimates."
    return [
        *[UNFINISHED] * (not findings.results.complete),
        *(f"Warning ({row.topic}): {row.text} [{row.code}]" for row in findings.warnings),
        *[findings.myopic_notice] * bool(findings.myopic),
        *[synthetic] * findings.is_synthetic(),
        *target_notes(findings),
        *(f"Costs. {text}" for text in cost_sentences(findings)),
        *[" ".join(["Law.", *law_sentences(findings)])] * bool(findings.targets),
        *explanation_notes(list(filter(changes_the_reading, findings.targets))),
        *implied_cost_notes(findings),
        *[PERCENTILE_NOTE] * any(map(has_percentiles, findings.targets)),
    ]


def target_notes(findings: Findings) -> list[str]:
    """Define the target, and each word or mark that the tables of this run use."""
    targets, fact = findings.targets, findings.results.fact
    offered = "in that year or earlier" if fact("breakeven", "vintages") == "all" else "in that year"
    scaled = "The capital cost alone is reduced" if findings.scales_capital else "All its costs fall together"
    money = f"in {findings.money}" + " of an unstated year" * (not findings.dollar_year)
    points = {row.point for row in targets}
    notes = [
        "A target is the break-even LCOE (levelised cost of energy): the highest at which the power system "
        f"builds all of a candidate that is offered {offered}. {scaled}. Money is {money}, before tax credits."
    ]
    notes += findings.cost_notes(targets)
    if points & set(ROLES):
        notes.append(
            "Low, medium and high are a portfolio's layouts at the cheap end, the middle and the expensive end of its "
            "frontier, as in Table 1 of de Faria et al. (2022), Applied Energy, 120012."
            + " A layout that is two of these is shown once."
            * any(
                row.point in ROLES and (row.portfolio, point) in findings.repeated_points
                for row in findings.candidates.values()
                for point in ROLES
            )
        )
    if any(row.portfolio and not row.point for row in targets):
        notes.append(
            "A portfolio with only one layout is shown once, as a candidate. cost_targets.csv repeats it as low, "
            "medium and high."
        )
    if BEST_VALUE in points:
        notes.append(
            "The best-value layout is chosen anew for each scenario and year, so its cost today "
            "differs too. best_value_layouts.csv lists its sites."
        )
    notes += [_STATUS_NOTES[status] for status in unique(map(status_of, targets)) if status in _STATUS_NOTES]
    if not findings.results.complete:
        notes.append(f"{NOT_RUN.capitalize()}: the run had not reached this case.")
    if any(has_answer(row) and not is_priced(row) for row in targets):
        notes.append("A candidate without known costs has a target and an allowed cost, but no reduction.")
    if any(map(_is_unsteady, targets)):
        notes.append(
            f"{UNSTEADY_MARK} Building was not monotone: at some lower cost the system built less, so a cost "
            "below the target does not ensure that all is built."
        )
    return notes


def implied_cost_notes(findings: Findings) -> list[str]:
    today = findings.results.fact("breakeven", "today")
    return [
        "The target capital cost is today's, scaled like the target. The allowed cost is all that a kilowatt may cost "
        f"in a year. The yearly reduction is the compound rate of decline from {today or 'today'}, or from the year "
        f"of a projected cost, that reaches the target in time. "
        f"{NOT_APPLICABLE} marks a value that does not exist or is not known."
    ]
