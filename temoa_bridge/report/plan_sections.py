"""The sections on what lies behind the targets: what sets each, and the power system without any candidate."""

from collections.abc import Iterator

import pandas as pd

from offshore.common.display import counted
from temoa_bridge.report.blocks import (
    MAX_ALIKE_CANDIDATES,
    MAX_SCENARIOS,
    Block,
    Folded,
    Gallery,
    Notes,
    Picture,
    drawn_scenarios,
    drawn_years,
    in_scenario,
    left_out,
)
from temoa_bridge.report.explanations import explained_rows, explanation_notes, explanation_table
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.system_charts import mix_chart, price_chart
from temoa_bridge.report.wording import Number, ReportColumn, ReportRow, ReportTable, listed, number

_PER_THOUSAND = 1e-3
_MAX_NAMED = 6


def what_sets_the_targets(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    names = findings.at_most(MAX_ALIKE_CANDIDATES)
    rows = explained_rows(findings, [findings.reference], names)
    if not rows:
        return
    yield (
        "A target is what the system would otherwise pay for the candidate's last megawatts. The table names what it "
        "would build or run instead, the largest saving first, and any limit that makes that saving large."
        + left_out(names, list(findings.candidates), "candidates", "cost_targets.csv")
    )
    yield explanation_table(findings, rows)
    scenarios = [name for name in drawn_scenarios(findings, MAX_SCENARIOS) if name != findings.reference]
    others = explained_rows(findings, scenarios, [findings.leader])
    if notes := explanation_notes(rows + others):
        yield Notes(notes)
    if others:
        summary = f"The same for “{findings.leader}” in {counted(len(scenarios), 'other scenario')}."
        yield Folded(summary, [explanation_table(findings, others)])


def power_system(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    results = findings.results
    plants, periods, prices = (
        table[table.scenario == findings.reference]
        for table in (results.system, results.periods, results.prices)
    )
    if periods.empty:
        return
    yield (
        f"This is the least-cost plan without any candidate{in_scenario(findings, findings.reference)}."
        + " system.csv, periods.csv and prices.csv have every scenario." * (len(findings.scenarios) > 1)
        + " A myopic run has the plan that its windows commit, and no prices." * bool(findings.myopic)
    )
    if not plants.empty:
        yield _mix(findings, gallery, plants, periods)
    yield _period_table(findings, periods)
    if not prices.empty:
        yield _prices(findings, gallery, prices)


def _mix(findings: Findings, gallery: Gallery, plants: pd.DataFrame, periods: pd.DataFrame) -> Picture:
    def by_fuel(rows: pd.DataFrame, column: str) -> pd.DataFrame:
        return (
            rows.groupby(["period", "fuel"])[column].sum().unstack().reindex(periods.period) * _PER_THOUSAND
        )

    panels = {
        "Capacity (GW)": by_fuel(plants, "capacity_mw"),
        "Generation (TWh a year)": by_fuel(plants[plants.fuel != "storage"], "generation_gwh"),
    }
    title = findings.titled(
        f"Capacity and generation by fuel{in_scenario(findings, findings.reference)}", findings.all_synthetic
    )
    caption = "All regions together. " * (plants.region.nunique() > 1)
    caption += "Any generation above demand is lost in lines and storage."
    caption += " Storage only returns what others generate, so it is drawn as capacity alone." * bool(
        (plants.fuel == "storage").any()
    )
    caption += " A plant keeps its fuel's colour whatever blend it burns."
    if unknown := sorted(set(plants.technology[plants.fuel == "other"])):
        more = [f"{len(unknown) - _MAX_NAMED} more"] * (len(unknown) > _MAX_NAMED)
        caption += f" “Other” is {listed(unknown[:_MAX_NAMED] + more)}."
        caption += " A study can name their fuels in system.plant_fuels."
    return gallery.add("system-mix", mix_chart(title, panels, periods.demand_gwh * _PER_THOUSAND), caption)


def _period_table(findings: Findings, periods: pd.DataFrame) -> ReportTable:
    measures = {
        "Demand (TWh a year)": periods.demand_gwh * _PER_THOUSAND,
        "CO2 (Mt a year)": periods.co2_mt,
        f"Mean price ({findings.symbol}/MWh)": periods.price_per_mwh,
        f"Capacity price ({findings.symbol}/kW-year)": periods.capacity_price_per_kw_year,
        f"CO2 price ({findings.symbol}/t)": periods.co2_price_per_t,
    }
    known = {name: values for name, values in measures.items() if values.notna().any()}
    rows = [
        ReportRow([str(Number(period, separators=False)), *(number(value, 1) for value in values)])
        for period, *values in zip(periods.period, *known.values(), strict=True)
    ]
    title = "Demand, CO2 and prices by period" + f", in {findings.money}" * bool(findings.dollar_year)
    title += in_scenario(findings, findings.reference)
    return ReportTable(
        findings.titled(title, findings.all_synthetic),
        [ReportColumn("Period", is_text=True), *map(ReportColumn, known)],
        rows,
    )


def _prices(findings: Findings, gallery: Gallery, prices: pd.DataFrame) -> Picture:
    by_slice = prices.set_index(["season", "tod"])
    years = [year for year in drawn_years(findings) if year in set(prices.period)] or [prices.period.max()]
    table = pd.DataFrame({year: by_slice.price_per_mwh[by_slice.period == year] for year in years})
    profiles = findings.results.profiles
    shown = next(
        (name for name in (findings.leader, *findings.candidates) if name in set(profiles.candidate)), ""
    )
    output = profiles[profiles.candidate == shown].set_index(["season", "tod"]).capacity_factor
    title = f"Prices by season and time of day{in_scenario(findings, findings.reference)}"
    figure = price_chart(
        findings.titled(title, bool(shown) and findings.is_synthetic([shown])),
        findings.per_mwh,
        table,
        output.reindex(table.index) if shown else None,
        f"Output of “{findings.candidate_labels[shown]}”" if shown else "",
    )
    caption = (
        "The price is what one more megawatt-hour from a candidate saves the system. Firm capacity is paid apart. "
        "A candidate is worth more where its output is high when prices are. Each time slice is drawn equally wide."
    )
    return gallery.add("system-prices", figure, caption)
