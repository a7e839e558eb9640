"""The words of the summary: the answer in a sentence, how far it ranges, and what could undermine it."""

from collections import Counter

from offshore.common.display import counted
from temoa_bridge.report.blocks import drawn_years
from temoa_bridge.report.explanations import explanation_sentences
from temoa_bridge.report.findings import (
    IMPORT_TOPIC,
    MAX_LABEL_LETTERS,
    Findings,
    has_answer,
    is_economic,
    is_priced,
    status_of,
)
from temoa_bridge.report.grid_sections import grid_sentence
from temoa_bridge.report.target_tables import UNFINISHED
from temoa_bridge.report.wording import (
    NO_BREAK_SPACE,
    UNSTEADY_MARK,
    listed,
    megawatts,
    number,
    percent,
    price,
    short_labels,
    span,
    unique,
)
from temoa_bridge.results.columns import TargetRow

_MAX_NAMED = 3
_POINT_WORDS = {
    "low": "layout of lowest LCOE",
    "medium": "layout in the middle of its frontier",
    "high": "layout at the expensive end of its frontier",
    "best_value": "layout of best value to this system",
}


def answer(findings: Findings) -> str:
    if not findings.targets:
        return "No case has finished yet, so there is no cost target."
    targets = findings.across_years(findings.reference, findings.leader)
    answered = [target for target in targets if has_answer(target)]
    if not answered:
        if all(row.status == "never_built" for row in findings.targets):
            return "The power system builds no candidate in full, even when it is free."
        return f"No candidate has a cost target: {_status_counts(findings.targets)}."
    first, last = answered[0], answered[-1]
    conditions = [_condition(findings, first, None)]
    if last is not first:
        conditions.append(_condition(findings, last, first))
    basis = "On synthetic data, the" if first.synthetic else "The"
    [name] = short_labels([findings.leader], MAX_LABEL_LETTERS)
    subject = f"all {megawatts(first.capacity_mw)} MW of “{name}”"
    return f"{basis} power system builds {subject} {', and '.join(conditions)}."


def _condition(findings: Findings, target: TargetRow, earlier: TargetRow | None) -> str:
    goal = f"{price(target.breakeven_lcoe)}{NO_BREAK_SPACE}{findings.symbol}/MWh"
    if not is_priced(target):
        return f"in {target.year} at an LCOE of up to {goal}"
    if is_economic(target):
        today = f"{price(target.lcoe)}{NO_BREAK_SPACE}{findings.symbol}/MWh"
        return f"in {target.year} at today's LCOE of {today} (or up to {goal})"
    follows = earlier is not None and not is_economic(earlier) and earlier.lcoe == target.lcoe
    change = f"to {goal}" if follows else f"from {price(target.lcoe)} to {goal}"
    if findings.scales_capital:
        return f"in {target.year} if its capital cost falls by {percent(target.reduction_pct)} (its LCOE {change})"
    return f"in {target.year} if {'it' if follows else 'its LCOE'} falls by {percent(target.reduction_pct)}, {change}"


def context(findings: Findings) -> dict[str, list[str]]:
    """Return, by label, sentences that say which case the answer is, how it reads and how the others compare."""
    if not any(map(has_answer, findings.targets)):
        return {}
    targets = dict(
        zip(findings.years, findings.across_years(findings.reference, findings.leader), strict=True)
    )
    first = next(filter(has_answer, targets.values()))
    missing = [
        f"Its status in {year} is “{status_of(row)}”." for year, row in targets.items() if not has_answer(row)
    ]
    money = f" Targets are in {findings.money}{' of an unstated year' * (not findings.dollar_year)}."
    definition = f"That break-even LCOE (levelised cost of energy) is its target.{money}"
    return {
        "Project": [*_project(findings, first), *findings.cost_notes([first])],
        "Target": [definition, *missing, *explanation_sentences(findings)],
        "Scenarios": _scenarios(findings),
    }


def _project(findings: Findings, target: TargetRow) -> list[str]:
    facts = [f"a capacity factor of {percent(100 * target.capacity_factor)}"]
    if target.capex_per_kw > 0:
        facts.append(f"a capital cost of {number(target.capex_per_kw)}{NO_BREAK_SPACE}{findings.symbol}/kW")
    if target.capacity_credit >= 0:
        facts.append(f"a capacity credit of {percent(100 * target.capacity_credit)}")
    sentences = [f"It has {listed(facts)}."]
    if target.point in _POINT_WORDS:
        sentences.append(f"It is the portfolio's {_POINT_WORDS[target.point]}.")
    if len(findings.candidates) > 1:
        merit = "needs the smallest reduction" if is_priced(target) else "has the highest target"
        merit = "is furthest within its target" if is_economic(target) else merit
        sentences.append(f"Of the {len(findings.candidates)} candidates, this one {merit} in {target.year}.")
    return sentences


def _scenarios(findings: Findings) -> list[str]:
    if len(findings.scenarios) == 1:
        return []
    sentences = [f"This is the scenario “{findings.scenario_labels[findings.reference]}”."]
    if ranges := [text for year in drawn_years(findings) if (text := _range_over_scenarios(findings, year))]:
        sentences.append(f"Across the {len(findings.scenarios)} scenarios, its target is {listed(ranges)}.")
    return sentences + [
        grid_sentence(findings, grid, findings.leader) for grid in findings.grids[:_MAX_NAMED]
    ]


def _range_over_scenarios(findings: Findings, year: int) -> str:
    targets = [findings.target(scenario, findings.leader, year) for scenario in findings.scenarios]
    values = [target.breakeven_lcoe for target in targets if has_answer(target)]
    if len(targets) == 1 or not values:
        return ""
    without = f" (it has none in {len(targets) - len(values)} of them)" if len(values) < len(targets) else ""
    prices = span(price(min(values)), price(max(values)))
    return f"{prices}{NO_BREAK_SPACE}{findings.symbol}/MWh in {year}{without}"


def warning_count(findings: Findings) -> str:
    warnings = findings.warnings
    count = counted(len(warnings), "warning")
    if imported := sum(row.topic == IMPORT_TOPIC for row in warnings):
        count += (
            f"{f', {imported:,} of them' if imported < len(warnings) else ''} from the import of the database"
        )
    return f"{count}: these numbers could be wrong"


def warning_lines(findings: Findings) -> list[str]:
    return [f"{row.topic}: {row.text} [{row.code}]" for row in findings.warnings]


def notices(findings: Findings) -> list[tuple[str, str]]:
    """Return what else a reader must know of the run before quoting any number, each with its heading."""
    found = [] if findings.results.complete else [("Unfinished", UNFINISHED)]
    if findings.myopic:
        found.append(("Myopic run", findings.myopic_notice))
    if findings.is_synthetic():
        share = "Every target rests" if findings.all_synthetic else "The targets marked “synthetic” rest"
        found.append(("Synthetic data", f"{share} on made-up input data: an illustration, not an estimate."))
    if failed := [row for row in findings.targets if row.status == "failed"]:
        causes = _some(unique(f"{row.cause} (scenario “{row.scenario}”)" for row in failed))
        found.append(("Failed", f"{counted(len(failed), 'case')} could not be solved: {causes}."))
    if infeasible := [row for row in findings.targets if row.status == "infeasible"]:
        causes = _some(unique(map(_infeasible_part, infeasible)))
        found.append(("Infeasible", f"No target exists for {counted(len(infeasible), 'case')}: {causes}."))
    if unsteady := [row for row in findings.targets if row.monotone == "no"]:
        cases = _some([f"“{row.candidate}” in {row.year}, scenario “{row.scenario}”" for row in unsteady])
        text = f"A lower cost does not always build more for {cases}. The tables mark them {UNSTEADY_MARK}."
        found.append(("Not monotone", text))
    return found


def _infeasible_part(target: TargetRow) -> str:
    has_layout = target.capacity_mw > 0
    return f"{target.cause} (“{target.scenario if has_layout else target.portfolio}”)"


def _some(items: list[str]) -> str:
    more = [f"and {len(items) - _MAX_NAMED:,} more"] if len(items) > _MAX_NAMED else []
    return "; ".join(items[:_MAX_NAMED] + more)


def _status_counts(targets: list[TargetRow]) -> str:
    counts = Counter(map(status_of, targets))
    return listed([f"{counted(count, 'case')} {status}" for status, count in counts.items()])
