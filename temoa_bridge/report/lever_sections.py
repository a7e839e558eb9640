"""The sections on one lever at a time: the tipping points, and the sensitivity with its tornado chart."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from offshore.common.display import counted
from temoa_bridge.report.blocks import (
    MAX_BARS,
    MAX_CANDIDATES,
    MAX_SCENARIOS,
    Block,
    Folded,
    Gallery,
    Notes,
    drawn_years,
    in_scenario,
    left_out,
)
from temoa_bridge.report.charts import tornado_chart
from temoa_bridge.report.findings import Findings, has_answer, is_priced
from temoa_bridge.report.lever_wording import (
    lever_name,
    lever_range,
    lever_value,
    tipping_sentences,
    tipping_value,
)
from temoa_bridge.report.wording import (
    NOT_RUN,
    ReportColumn,
    ReportRow,
    ReportTable,
    TableValue,
    number,
    one_line,
    spoken,
    unique,
)
from temoa_bridge.results.columns import SensitivityRow, TippingPointRow, typed_rows

_TIPPING_FILE, _SENSITIVITY_FILE = "tipping_points.csv", "sensitivity.csv"
_MAX_SENTENCES = 12
_MAX_TIPPING_ROWS = 120  # of one table


def tipping_points(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    rows = typed_rows(TippingPointRow, findings.results.tipping_points)
    if not rows:
        return
    everything = unique(row.scenario for row in rows)
    scenarios = unique([*([findings.reference] if findings.reference in everything else []), *everything])
    yield (
        "A tipping point is the value of one lever at which the power system builds all of a candidate with no "
        "further fall in its cost. The rest of the scenario stays as it is."
    )
    if sentences := tipping_sentences(findings, _MAX_SENTENCES):
        yield Notes(sentences)
    first, *others = scenarios[:MAX_SCENARIOS]
    yield from _tipping_table(findings, first, rows)
    if others:
        summary = f"The same for {counted(len(others), 'other scenario')}."
        summary += left_out([first, *others], scenarios, "scenarios", _TIPPING_FILE)
        yield Folded(summary, [block for name in others for block in _tipping_table(findings, name, rows)])


def _tipping_table(findings: Findings, scenario: str, rows: Sequence[TippingPointRow]) -> Iterator[Block]:
    own = [row for row in rows if row.scenario == scenario]
    shown = own[:_MAX_TIPPING_ROWS]

    def cells(row: TippingPointRow) -> list[TableValue]:
        point = tipping_value(findings, row)
        candidate = findings.label(row.candidate, row.synthetic)
        searched = lever_range(findings, row, row.low, row.high)
        return [candidate, str(row.year), lever_name(row.lever), searched, point, row.cause]

    headings = ("Candidate", "Year", "Lever", "Range searched", "Breaks even at", "Remarks")
    yield ReportTable(
        findings.titled(
            f"Tipping points{in_scenario(findings, scenario)}", all(row.synthetic for row in shown)
        ),
        [ReportColumn(heading, is_text=True) for heading in headings],
        [ReportRow(cells(row)) for row in shown],
    ).without_empty_columns()
    if rest := left_out(shown, own, "rows", _TIPPING_FILE):
        yield rest.strip()


def sensitivity(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    rows = typed_rows(SensitivityRow, findings.results.sensitivity)
    if not rows:
        return
    around = f"the scenario “{rows[0].scenario}”" if len(findings.scenarios) > 1 else "the study as it stands"
    yield (
        f"Each lever is moved to a low and a high value, one at a time, around {around}. The candidate's own loan "
        "rate and cost move the reduction that it needs, even where its break-even LCOE stays the same."
    )
    causes = unique(
        f"{lever_name(row.lever)} at {lever_value(findings, row, row.value)}, {row.status}: {one_line(row.cause)}."
        for row in rows
        if row.status in ("failed", "infeasible")
    )
    if causes:
        yield Notes(causes[:_MAX_SENTENCES])
    everything = unique(row.candidate for row in rows)
    leading = [findings.leader] if findings.leader in everything else []
    first, *others = unique([*leading, *everything])[:MAX_CANDIDATES]
    by_candidate = {name: [row for row in rows if row.candidate == name] for name in (first, *others)}
    yield from _tornado(findings, gallery, by_candidate[first])
    yield _sensitivity_table(findings, by_candidate[first])
    if others:
        summary = f"The same table for {counted(len(others), 'other candidate')}."
        summary += left_out([first, *others], everything, "candidates", _SENSITIVITY_FILE)
        yield Folded(summary, [_sensitivity_table(findings, by_candidate[name]) for name in others])


def _tornado(findings: Findings, gallery: Gallery, rows: Sequence[SensitivityRow]) -> Iterator[Block]:
    """Draw one candidate's rows. A year in which the scenario itself has no target has no centre, and no panel."""
    scenario, candidate = rows[0].scenario, rows[0].candidate
    targets = (findings.target(scenario, candidate, year) for year in drawn_years(findings))
    centres = {target.year: target for target in targets if has_answer(target)}
    if not centres:
        return
    by_reduction = all(map(is_priced, centres.values()))
    measure = "reduction_pct" if by_reduction else "breakeven_lcoe"
    centre = {year: getattr(target, measure) for year, target in centres.items()}
    by_lever = {
        lever: [row for row in rows if row.lever == lever] for lever in unique(row.lever for row in rows)
    }

    def swing(lever: str) -> float:
        """Losing the target altogether outranks any move."""
        ends = [[getattr(row, measure) for row in by_lever[lever] if row.year == year] for year in centre]
        spans = [[*pair, middle] for pair, middle in zip(ends, centre.values(), strict=True)]
        return max(math.inf if any(map(math.isnan, span)) else max(span) - min(span) for span in spans)

    levers = sorted(by_lever, key=swing, reverse=True)[:MAX_BARS]
    bars = []
    for lever in levers:
        low, high = sorted({row.value for row in by_lever[lever]})
        ends = lever_range(findings, by_lever[lever][0], low, high)
        bars += [
            {
                "lever": lever,
                "label": f"{lever_name(lever)}\n{ends}",
                "year": row.year,
                "is_high": row.value == high,
                "end": getattr(row, measure),
                "text": spoken(row.status)
                if math.isnan(row.breakeven_lcoe)
                else str(number(getattr(row, measure))),
            }
            for row in by_lever[lever]
            if row.year in centre
        ]
    what = "the reduction that “{}” needs" if by_reduction else "the break-even LCOE of “{}”"
    title = findings.titled(
        f"How each lever moves {what.format(candidate)}", any(row.synthetic for row in rows)
    )
    axis_label = (
        "Reduction needed from today's cost (%)" if by_reduction else f"Break-even LCOE ({findings.per_mwh})"
    )
    caption = "The black line is the scenario itself, and the levers that matter most come first."
    caption += " At or below zero, the candidate is already economic." * by_reduction
    caption += left_out(levers, list(by_lever), "levers", _SENSITIVITY_FILE)
    caption += left_out(list(centre), findings.years, "years", _SENSITIVITY_FILE)
    yield gallery.add("tornado", tornado_chart(title, axis_label, pd.DataFrame(bars), centre), caption)


def _sensitivity_table(findings: Findings, rows: Sequence[SensitivityRow]) -> ReportTable:
    years = drawn_years(findings)
    by_case = {(row.lever, row.value, row.year): row for row in rows}
    lines = []
    for (lever, value), first in {(row.lever, row.value): row for row in rows}.items():
        cells: list[TableValue] = [
            lever_name(lever),
            lever_value(findings, first, value),
            number(first.lcoe, 1),
        ]
        for year in years:
            row = by_case.get((lever, value, year))
            if row is None or math.isnan(row.breakeven_lcoe):
                cells += [spoken(row.status) if row else NOT_RUN, ""]
            else:
                cells += [number(row.breakeven_lcoe, 1), number(row.reduction_pct, 1)]
        lines.append(ReportRow(cells))
    columns = [
        ReportColumn("Lever", is_text=True),
        ReportColumn("Value"),
        ReportColumn(f"LCOE ({findings.per_mwh})"),
    ]
    columns += [
        ReportColumn(name, str(year))
        for year in years
        for name in (f"Break-even LCOE ({findings.per_mwh})", "Reduction (%)")
    ]
    title = findings.titled(f"Sensitivity of “{rows[0].candidate}”", any(row.synthetic for row in rows))
    return ReportTable(title, columns, lines)
