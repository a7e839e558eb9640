"""The sections on the targets themselves: against today, across scenarios, and under uncertainty."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import batched

import pandas as pd

from offshore.common.display import counted
from temoa_bridge.report.blocks import (
    MAX_BARS,
    MAX_CANDIDATES,
    MAX_HEAT_MAP_COLUMNS,
    MAX_SCENARIOS,
    Block,
    Folded,
    Gallery,
    Measures,
    Notes,
    Picture,
    by_year_table,
    drawn_scenarios,
    drawn_years,
    in_scenario,
    left_out,
)
from temoa_bridge.report.charts import change_chart, gap_chart, heat_map
from temoa_bridge.report.findings import (
    Findings,
    LeverEffect,
    MaybeTarget,
    has_answer,
    has_percentiles,
    is_economic,
    is_priced,
    lever_effects,
    status_of,
)
from temoa_bridge.report.grid_sections import are_all_maps_drawn
from temoa_bridge.report.target_tables import (
    PERCENTILE_NOTE,
    implied_cost_notes,
    required_change,
    target_notes,
    wide_panels,
)
from temoa_bridge.report.wording import (
    UNSTEADY_MARK,
    ReportColumn,
    ReportRow,
    ReportTable,
    TableValue,
    number,
    percent,
    price,
    unique,
)
from temoa_bridge.results.columns import PERCENTILE_COLUMNS, TargetRow

TARGETS_STEM = "targets"
_TARGETS_FILE = "cost_targets.csv"
_SMALLEST_MOVE = 0.05  # $/MWh; less rounds to nothing


def targets_picture(findings: Findings, gallery: Gallery, stem: str, limit: int) -> Picture | None:
    """Draw at most `limit` candidates against their targets in the reference scenario, if any has a target."""
    names, years, scenario = findings.at_most(limit), drawn_years(findings), findings.reference
    cells = [[findings.target(scenario, name, year) for year in years] for name in names]

    def table(value: Callable[[MaybeTarget], float]) -> pd.DataFrame:
        labels = [findings.candidate_labels[name] for name in names]
        return pd.DataFrame([list(map(value, row)) for row in cells], labels, years)

    targets = table(_breakeven)
    if not targets.notna().any(axis=None):
        return None
    title = f"LCOE today and the cost targets{in_scenario(findings, scenario)}"
    today = table(lambda target: math.nan if target is None else target.lcoe)
    remarks = [_remark(dict(zip(years, row, strict=True))) for row in cells]
    figure = gap_chart(
        findings.titled(title, findings.is_synthetic(names)), findings.per_mwh, today, targets, remarks
    )
    caption = (
        "The power system builds all of a candidate in a year if its LCOE is at or left of that year's mark."
    )
    caption += left_out(names, list(findings.candidates), "candidates", _TARGETS_FILE)
    return gallery.add(stem, figure, caption + left_out(years, findings.years, "years", _TARGETS_FILE))


def against_today(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    if not findings.targets:
        return
    scenario = findings.reference
    yield from wide_panels(findings, [scenario])
    yield Notes(target_notes(findings))
    scenarios = drawn_scenarios(findings, MAX_SCENARIOS)
    if others := [name for name in scenarios if name != scenario]:
        summary = f"The same for {counted(len(others), 'other scenario')}."
        summary += left_out(scenarios, findings.scenarios, "scenarios", _TARGETS_FILE)
        yield Folded(summary, wide_panels(findings, others))
    if picture := targets_picture(findings, gallery, TARGETS_STEM, MAX_CANDIDATES):
        yield picture


def _breakeven(target: MaybeTarget) -> float:
    return target.breakeven_lcoe if has_answer(target) else math.nan


def _remark(by_year: dict[int, MaybeTarget]) -> str:
    odd = {year: status_of(row) for year, row in by_year.items() if not has_answer(row) or is_economic(row)}
    if len(odd) == len(by_year) and len(set(odd.values())) == 1:
        return next(iter(odd.values()))
    years_of = {status: [str(year) for year in odd if odd[year] == status] for status in odd.values()}
    return "; ".join(f"{', '.join(years)}: {status}" for status, years in years_of.items())


def implied_costs(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    answers = [row for row in findings.targets if row.scenario == findings.reference and has_answer(row)]
    if not answers:
        return
    measures: Measures = {}
    if any(row.capex_per_kw > 0 for row in answers):
        measures[f"Capital cost today ({findings.symbol}/kW)"] = lambda target: number(target.capex_per_kw)
        measures[f"Target capital cost ({findings.symbol}/kW)"] = lambda target: number(
            target.breakeven_capex_per_kw
        )
    measures[f"Allowed cost ({findings.symbol}/kW-year)"] = lambda target: number(
        target.allowed_cost_per_kw_year
    )
    if any(map(is_priced, answers)):
        measures["Yearly reduction (%)"] = lambda target: required_change(target.decline_pct_per_year)
    names = findings.at_most(MAX_CANDIDATES)
    title = "Costs that the targets imply" + f", in {findings.money}" * bool(findings.dollar_year)
    yield by_year_table(findings, title, findings.reference, names, measures)
    yield Notes(
        [
            implied_cost_notes(findings)[0]
            + left_out(names, list(findings.candidates), "candidates", _TARGETS_FILE)
        ]
    )


def uncertainty(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    filled = list(filter(has_percentiles, findings.targets))
    if not filled:
        return

    def percentile(label: str, target: TargetRow) -> TableValue:
        return required_change(target.percentiles[label], digits=0)

    measures: Measures = {"Central": lambda target: required_change(target.reduction_pct, digits=0)}
    measures |= {label: partial(percentile, label) for label in PERCENTILE_COLUMNS}

    def table(scenario: str) -> ReportTable:
        names = unique(row.candidate for row in filled if row.scenario == scenario)[:MAX_CANDIDATES]
        return by_year_table(findings, "Reduction needed, in %", scenario, names, measures)

    everything = unique(row.scenario for row in filled)
    first, *others = everything[:MAX_SCENARIOS]
    yield PERCENTILE_NOTE + left_out([first, *others], everything, "scenarios", _TARGETS_FILE)
    yield table(first)
    if others:
        yield Folded(f"The same for {counted(len(others), 'other scenario')}.", list(map(table, others)))


def across_scenarios(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    names = findings.representatives[:MAX_HEAT_MAP_COLUMNS]
    everything = findings.listed_scenarios if are_all_maps_drawn(findings) else findings.scenarios
    scenarios = drawn_scenarios(findings, MAX_SCENARIOS, everything)
    cells = {
        year: [[findings.target(scenario, name, year) for name in names] for scenario in scenarios]
        for year in drawn_years(findings)
    }
    answers = [target for rows in cells.values() for row in rows for target in row if has_answer(target)]
    if len(scenarios) < 2 or not answers:
        return
    by_reduction = all(map(is_priced, answers))

    def value(target: MaybeTarget) -> float:
        return max(target.reduction_pct, 0.0) if by_reduction and has_answer(target) else _breakeven(target)

    def text(target: MaybeTarget) -> str:
        if not has_answer(target) or (by_reduction and is_economic(target)):
            return status_of(target).replace(" ", "\n")
        shown = percent(target.reduction_pct) if by_reduction else str(price(target.breakeven_lcoe))
        return shown + UNSTEADY_MARK * (target.monotone == "no")

    portraits = [findings.candidates[name] for name in names]
    labels = [findings.label(row.portfolio or row.candidate, row.synthetic) for row in portraits]
    rows = [findings.scenario_labels[scenario] for scenario in scenarios]
    measure = "Reduction needed from today's cost" if by_reduction else "Break-even LCOE"
    caption = f"Toward yellow, a candidate is {'closer to being built' if by_reduction else 'worth more'}."
    caption += " A grey cell has no target." * (len(answers) < len(cells) * len(scenarios) * len(names))
    caption += " Each portfolio is shown at its low point." * any(row.point for row in portraits)
    caption += " The scenarios of a grid are in its maps." * (everything != findings.scenarios)
    caption += left_out(names, findings.representatives, "portfolios and candidates", _TARGETS_FILE)
    caption += left_out(scenarios, everything, "scenarios", _TARGETS_FILE)
    caption += left_out(list(cells), findings.years, "years", _TARGETS_FILE)
    side_by_side = len(names) * len(cells) <= MAX_HEAT_MAP_COLUMNS
    for years in batched(cells, len(cells) if side_by_side else 1):
        values, texts = (
            {year: pd.DataFrame([list(map(of, row)) for row in cells[year]], rows, labels) for year in years}
            for of in (value, text)
        )
        figure = heat_map(
            findings.titled(f"{measure}, by scenario", findings.is_synthetic(names)),
            f"{measure} ({'%' if by_reduction else findings.per_mwh})",
            (0, 100 if by_reduction else max(map(value, answers))),
            values,
            texts,
            low_is_good=by_reduction,
        )
        yield gallery.add("heat-map" if side_by_side else f"heat-map-{years[0]}", figure, caption)


def levers(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    effects, years = lever_effects(findings, findings.leader), drawn_years(findings)
    if not effects or effects[0].size < 0:
        return
    yield (
        "Each scenario is compared with the one that it extends, or else with the first. A higher target is easier "
        f"to meet. {_largest_moves(findings, effects)}"
    )
    synthetic = findings.is_synthetic([findings.leader])
    title = f"How each scenario moves the target of “{findings.leader}”"
    bars = effects[:MAX_BARS]
    labels = [findings.scenario_labels[effect.scenario] for effect in bars]
    changes, texts = (
        pd.DataFrame([[of(effect, year) for year in years] for effect in bars], labels, years)
        for of in (LeverEffect.change, _change_text)
    )
    axis_label = f"Change in the break-even LCOE ({findings.per_mwh})"
    baselines = [findings.scenario_labels.get(effect.baseline, effect.baseline) for effect in bars]
    figure = change_chart(findings.titled(title, synthetic), axis_label, changes, texts, baselines)
    caption = "The largest moves come first." if len(bars) > 1 else "A bar right of zero is a higher target."
    caption += left_out(bars, effects, "comparisons", _TARGETS_FILE)
    yield gallery.add("levers", figure, caption)
    columns = [ReportColumn(name, is_text=True) for name in ("Scenario", "Compared with", "What differs")]
    columns += [ReportColumn(str(year), f"Change ({findings.per_mwh})") for year in years]
    rows = []
    for effect in effects[:MAX_SCENARIOS]:
        moves = [_change_text(effect, year) for year in years]
        rows.append(
            ReportRow([effect.scenario, effect.baseline, "; ".join(effect.changed) or "nothing", *moves])
        )
    yield ReportTable(findings.titled("The levers behind each move", synthetic), columns, rows)


def _largest_moves(findings: Findings, effects: list[LeverEffect]) -> str:
    moves = [(effect.change(year), effect, year) for effect in effects for year in findings.years]
    sentences: list[str] = []
    for verb, sign in (("raises", 1), ("lowers", -1)):
        if that_way := [move for move in moves if sign * move[0] >= _SMALLEST_MOVE]:
            change, effect, year = max(that_way, key=lambda move: abs(move[0]))
            subject = "it" if sentences else f"the target of “{findings.leader}”"
            sentences.append(
                f"“{effect.scenario}” {verb} {subject}{' most:' * (len(effects) > 1)} "
                f"by {number(abs(change), 1)} {findings.symbol}/MWh in {year}, against “{effect.baseline}”."
            )
    return " ".join(sentences) or f"Where both have a target for “{findings.leader}”, it is the same."


def _change_text(effect: LeverEffect, year: int) -> str:
    before, after = effect.pairs[year]
    if not has_answer(after):
        return status_of(after)
    if not has_answer(before):
        return f"was {status_of(before)}"
    change = effect.change(year)
    return "0.0" if abs(change) < _SMALLEST_MOVE else f"{change:+,.1f}".replace("-", "\N{MINUS SIGN}")
