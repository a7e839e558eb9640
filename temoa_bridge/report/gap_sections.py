"""Closing the gap, in the report: the sentences that lead the page, and the section with the tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from temoa_bridge.report.blocks import (
    MAX_CANDIDATES,
    MAX_SCENARIOS,
    Block,
    Folded,
    Gallery,
    Measures,
    Notes,
    by_year_table,
    drawn_scenarios,
    drawn_years,
    in_scenario,
    left_out,
)
from temoa_bridge.report.findings import Findings, MaybeTarget, has_answer, is_economic, status_of
from temoa_bridge.report.lever_wording import tipping_sentences
from temoa_bridge.report.wording import (
    NO_BREAK_SPACE,
    NOT_APPLICABLE,
    ReportColumn,
    ReportRow,
    ReportTable,
    TableValue,
    listed,
    megawatts,
    number,
    percent,
    unique,
)
from temoa_bridge.results.columns import TargetRow
from temoa_bridge.results.gap import gap_causes

_FILE = "cost_targets.csv"
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_MOST_MONEY, _MOST_GW = 1e15, 1e6  # beyond these, digits say nothing more
_BEYOND_THE_WORLD_GW = 20_000  # about twice the capacity of all power plants in 2024
_MAX_CAUSES = 12
_LEARNING_NOTE = (
    "Parity is the installed capacity, in the whole market, at which learning brings the cost to the target. "
    "The learning investment is what the plants built until then cost above the target, over their lives."
)


@dataclass(frozen=True)
class Lead:
    heading: str  # says which case the sentences are about
    sentences: list[tuple[str, str]]  # each with its label


def lead(findings: Findings) -> Lead | None:
    """Return what it would take to build the page's leading candidate, in the first year that has a target."""
    row = next(filter(has_answer, findings.across_years(findings.reference, findings.leader)), None)
    if row is None or not _has_gap(row):
        return None
    sentences = {
        "Support": _support(row, findings.symbol),
        "Customers": _customers(row, findings.symbol),
        "Tax credit": _credit(row, findings.symbol),
        "Carbon": _carbon(row, findings.symbol),
        "Tipping point": " ".join(tipping_sentences(findings)),
        "Learning": _learning(row, findings.symbol),
    }
    topic = "Costs and benefits of" if is_economic(row) else "What closes the gap for"
    heading = f"{topic} “{row.candidate}” in {row.year}{in_scenario(findings, row.scenario)}"
    heading += f", in {findings.money}" * bool(findings.dollar_year)
    return Lead(findings.titled(heading, row.synthetic), [pair for pair in sentences.items() if pair[1]])


def _has_gap(row: MaybeTarget) -> bool:
    return row is not None and not math.isnan(row.gap_per_mwh)


def _support(row: TargetRow, symbol: str) -> str:
    beyond = " beyond the scenario's tax credit" * bool(row.credit_granted)
    if is_economic(row):
        return f"It needs no support{beyond}."
    return (
        f"A payment of {money(row.support_per_year, symbol)} a year{beyond}, or {money(row.gap_per_mwh, symbol)} "
        f"per MWh throughout its life, would get all {megawatts(row.capacity_mw)}{NO_BREAK_SPACE}MW built."
    )


def _customers(row: TargetRow, symbol: str) -> str:
    if math.isnan(row.net_cost_per_year):
        return ""
    verb = "cost" if row.net_cost_per_year > 0 else "save"
    credit = ", after the tax credit" * bool(row.credit_granted)
    unaided = "" if is_economic(row) else " without that payment"
    per_year = money(abs(row.net_cost_per_year), symbol)
    text = f"Built at today's cost{unaided}, it would {verb} customers a net {per_year} a year"
    if math.isnan(row.bill_impact_per_mwh):
        return f"{text}{credit}."
    per_mwh = money(abs(row.bill_impact_per_mwh), symbol)
    return f"{text}{credit}. Spread over all demand, that is {per_mwh} per 1,000 kWh."


def _credit(row: TargetRow, symbol: str) -> str:
    credits = []
    if row.itc_needed > 0:
        credits.append(f"an investment tax credit of about {percent(100 * row.itc_needed)}")
    if row.ptc_needed_per_mwh > 0:
        credits.append(
            f"a production tax credit of {money(row.ptc_needed_per_mwh, symbol)} per MWh for ten years"
        )
    text = ""
    if credits:
        instead = "In place of the scenario's credit" if row.credit_granted else "In place of that payment"
        text = f"{instead}, {' or '.join(credits)} would get it built."
    return " ".join([text, *_causes(row, "no investment credit", "no production credit")]).strip()


def _carbon(row: TargetRow, symbol: str) -> str:
    cost = row.abatement_cost_per_t
    if math.isnan(cost):
        return " ".join(_causes(row, "no abatement cost"))
    verb = "cost" if cost > 0 else "save"
    return f"Each tonne of CO2 that it avoids would {verb} customers {money(abs(cost), symbol)}."


def _learning(row: TargetRow, symbol: str) -> str:
    if is_economic(row):
        return ""
    if math.isnan(row.parity_gw):
        return " ".join(_causes(row, "no parity"))
    outlook = f"The plants built on the way cost {money(row.learning_investment, symbol)} above the target."
    if row.parity_gw > _BEYOND_THE_WORLD_GW:
        outlook = "That is more than all the world's power plants, so learning alone will not do it."
    return (
        f"If its cost falls by {100 * row.learning_rate:.3g}% with each doubling of installed capacity, it reaches "
        f"the target after {math.log2(row.parity_gw / row.installed_gw):,.1f} doublings: at {_gigawatts(row.parity_gw)}"
        f"{NO_BREAK_SPACE}GW, up from {row.installed_gw:,g}{NO_BREAK_SPACE}GW. {outlook}"
    )


def _causes(row: TargetRow, *lacks: str) -> list[str]:
    return [f"There is {lack} to report: {why}." for lack, why in gap_causes(row) if lack in lacks]


def money(amount: float, symbol: str) -> str:
    """Return an amount of 0 or more as a newspaper prints it, such as "$28.4 million" or "0.42 EUR"."""
    if amount >= _MOST_MONEY:
        return f"more than {_with_symbol(f'1,000{NO_BREAK_SPACE}trillion', symbol)}"
    if 0 < amount < 0.005:
        return f"less than {_with_symbol('0.01', symbol)}"
    rounded = float(f"{amount:.3g}")
    for size, word in _SCALES:
        if rounded >= size:
            return _with_symbol(f"{rounded / size:,g}{NO_BREAK_SPACE}{word}", symbol)
    return _with_symbol(f"{amount:.2f}" if rounded < 10 else f"{rounded:,.0f}", symbol)


def _with_symbol(figure: str, symbol: str) -> str:
    return f"${figure}" if symbol == "$" else f"{figure}{NO_BREAK_SPACE}{symbol}"


def _gigawatts(capacity_gw: float) -> str:
    return f"more than {_MOST_GW:,.0f}" if capacity_gw >= _MOST_GW else f"{float(f'{capacity_gw:.3g}'):,g}"


def closing_the_gap(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    if not any(map(_has_gap, findings.targets)):
        return
    names, years = findings.at_most(MAX_CANDIDATES), drawn_years(findings)
    labels = [findings.label(name, findings.is_synthetic([name])) for name in names]
    dollars, shown = f", in {findings.money}" * bool(findings.dollar_year), []
    case = f"{in_scenario(findings, findings.reference)}{dollars}"
    views = [(f"in {year}", "Candidate", labels, [(name, year) for name in names]) for year in years]
    if len(names) == 1:
        views = [(f"for “{names[0]}”", "Year", list(map(str, years)), [(names[0], year) for year in years])]
    for subject, heading, row_names, cases in views:
        rows = [findings.target(findings.reference, name, year) for name, year in cases]
        title = findings.titled(f"What closes the gap {subject}{case}", findings.all_synthetic)
        yield _table(findings, title, heading, row_names, rows)
        shown += [row for row in rows if has_answer(row)]
    notes = _definitions(findings)
    if learning := unique(row.candidate for row in shown if not math.isnan(row.parity_gw)):
        yield _learning_table(findings, [name for name in names if name in learning], dollars)
        notes.append(_LEARNING_NOTE)
    cut = left_out(names, list(findings.candidates), "candidates", _FILE)
    cut += left_out(years, findings.years, "years", _FILE)
    yield Notes([*notes, *_cause_notes(shown), *[cut.strip()] * bool(cut)])
    if len(findings.scenarios) > 1:
        scenarios, tables = drawn_scenarios(findings, MAX_SCENARIOS), []
        for year in years:
            rows = [findings.target(scenario, findings.leader, year) for scenario in scenarios]
            title = f"What closes the gap for “{findings.leader}” in {year}{dollars}"
            title = findings.titled(title, findings.is_synthetic([findings.leader]))
            tables.append(_table(findings, title, "Scenario", scenarios, rows))
        cut = left_out(scenarios, findings.scenarios, "scenarios", _FILE)
        yield Folded(f"The same for “{findings.leader}” in each scenario.{cut}", tables)


def _table(
    findings: Findings, title: str, heading: str, labels: Sequence[str], targets: Sequence[MaybeTarget]
) -> ReportTable:
    measures = _measures(findings)
    rows = []
    for label, target in zip(labels, targets, strict=True):
        cells: list[TableValue] = [status_of(target), *[""] * (len(measures) - 1)]
        if has_answer(target):
            cells = [measure(target) for measure in measures.values()]
        rows.append(ReportRow([label, *cells]))
    columns = [ReportColumn(heading, is_text=True), *map(ReportColumn, measures)]
    return ReportTable(title, columns, rows).without_empty_columns()


def _measures(findings: Findings) -> Measures:
    symbol = findings.symbol
    return {
        f"Gap ({symbol}/MWh)": lambda row: number(row.gap_per_mwh, 1),
        f"Support (million {symbol} a year)": lambda row: _figure(row.support_per_year / 1e6),
        f"Net cost (million {symbol} a year)": lambda row: _figure(row.net_cost_per_year / 1e6),
        f"Bill impact ({symbol}/MWh)": lambda row: _figure(row.bill_impact_per_mwh),
        f"Cost of CO2 avoided ({symbol}/t)": lambda row: number(row.abatement_cost_per_t),
        "Investment credit (%)": lambda row: number(100 * row.itc_needed, 1),
        f"Production credit ({symbol}/MWh)": lambda row: number(row.ptc_needed_per_mwh, 1),
    }


def _learning_table(findings: Findings, names: Sequence[str], dollars: str) -> ReportTable:
    def parity(row: TargetRow) -> TableValue:
        return NOT_APPLICABLE if math.isnan(row.parity_gw) else _gigawatts(row.parity_gw)

    def investment(row: TargetRow) -> TableValue:
        too_much = row.learning_investment >= _MOST_MONEY
        return f"more than {_MOST_MONEY / 1e9:,.0f}" if too_much else _figure(row.learning_investment / 1e9)

    measures: Measures = {
        "Parity (GW)": parity,
        f"Learning investment (billion {findings.symbol})": investment,
    }
    return by_year_table(
        findings, f"Learning to reach the targets{dollars}", findings.reference, names, measures
    )


def _figure(value: float) -> TableValue:
    """Three significant figures or so, since candidates range from a pilot plant to many gigawatts."""
    size = abs(value)
    return number(value, 0 if size >= 100 or size == 0 else 1 if size >= 10 else 2 if size >= 0.1 else 3)


def _definitions(findings: Findings) -> list[str]:
    notes = [
        "The gap is today's LCOE less the target. Support is the gap on all the energy available in a year: the "
        "payment that makes a least-cost planner build all of it.",
        "Net cost is what the project costs beyond what it saves the system, and is negative where customers gain. "
        "Support and net cost are two views of one shortfall: do not add them. The bill impact is the net cost per "
        "MWh of the system's demand in that year.",
        "Each credit shown would get it built alone. A production credit is paid for ten years on delivered energy.",
    ]
    if any(row.credit_granted for row in findings.targets):
        notes.append(
            "Where a scenario grants a tax credit, the gap, the support and the net cost are what is left after it, "
            "and leave out its cost to taxpayers. The credits shown take its place."
        )
    return notes


def _cause_notes(rows: Sequence[TargetRow]) -> list[str]:
    names_by_cause: dict[str, list[str]] = {}
    for row in rows:
        for lack, why in gap_causes(row):
            names_by_cause.setdefault(f"{lack}: {why}", []).append(f"“{row.candidate}” in {row.year}")
    notes = []
    for cause, names in list(names_by_cause.items())[:_MAX_CAUSES]:
        cases = listed(unique(names)) if len(names) <= 3 else f"{len(names)} of these cases"
        notes.append(f"For {cases}, there is {cause}.")
    return notes + [f"The column gap_cause of {_FILE} has the other causes."] * (
        len(names_by_cause) > _MAX_CAUSES
    )
