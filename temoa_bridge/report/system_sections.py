"""The sections on what a candidate does in the power system, and on what the model cannot see of it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd

from offshore.common.units import HOURS_PER_YEAR
from temoa_bridge.report.blocks import (
    MAX_ALIKE_CANDIDATES,
    MAX_BARS,
    MAX_CURVES,
    MAX_TECHNOLOGIES,
    Block,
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
from temoa_bridge.report.charts import curve_chart, stacked_chart
from temoa_bridge.report.findings import Findings, has_answer, status_of
from temoa_bridge.report.wording import (
    NOT_APPLICABLE,
    ReportColumn,
    ReportRow,
    ReportTable,
    megawatts,
    number,
    percent,
    span,
    spoken,
)
from temoa_bridge.results.columns import DisplacedRow, TargetRow, typed_rows

_TONNES_PER_KT = 1e3
_NEGLIGIBLE = 1e-6  # of all bars together; such a part is left out of the legend
_MOST = 0.8  # of the variance; with less, the reader is told
_HIDDEN_VARIANCE = (
    " A slice is a mean over many calm and stormy hours, so it hides the variance that a frontier minimises. "
    "The targets therefore undervalue a steady candidate against a variable one."
)
_REMEDIES = (
    'There are two remedies. With capacity_credit = "elcc", the firm capacity of each candidate comes from its full '
    "series. A database of representative days keeps the variance in the slices themselves."
)

Cases = dict[str, tuple[str, str]]  # a bar's label, and its scenario and candidate


def deployment(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    points = findings.results.deployment
    if points.empty:
        return
    names, years = findings.at_most(MAX_CURVES), drawn_years(findings)
    points = points[
        (points.scenario == findings.reference) & points.candidate.isin(names) & points.year.isin(years)
    ]
    if points.lcoe.isna().all():
        return
    curves = {
        year: {
            findings.candidate_labels[name]: points[(points.candidate == name) & (points.year == year)]
            for name in names
        }
        for year in years
    }
    title = f"How much is built at each cost{in_scenario(findings, findings.reference)}"
    figure = curve_chart(findings.titled(title, findings.is_synthetic(names)), findings.per_mwh, curves)
    caption = (
        "The curves are known only at their marks: the dotted lines just join them. The last mark is the target. "
        "A flat curve means all or nothing; a falling one, that the first megawatts are worth more than the last."
    )
    caption += " A missing mark is not built even when free." * bool(points.lcoe.isna().any())
    caption += left_out(names, list(findings.candidates), "candidates", "deployment.csv")
    yield gallery.add("deployment", figure, caption)


def value_split(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    def parts(target: TargetRow) -> dict[str, float]:
        return {
            "Energy": target.energy_value,
            "Capacity": target.capacity_value,
            "Carbon": target.carbon_value,
            "Other policy": target.policy_value,
        }

    pictures = _stacked_pictures(
        findings,
        gallery,
        stem="value-split",
        title="What the target pays for",
        unit=findings.per_mwh,
        parts=parts,
        file="cost_targets.csv",
        total_name="Target",
    )
    if pictures:
        yield (
            "A target is what the candidate's last megawatt is worth to the system. Energy is the fuel and plant that "
            "it saves with no policy in force, capacity is what the reserve margin pays, and carbon is what CO2 limits "
            "and prices add. Other policy covers standards, floors and the candidate's own tax credits."
        )
        yield from pictures


def displacement(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    gwh: dict[tuple[str, str, int], dict[str, float]] = {}
    names_in_legend = _technology_names(findings)
    for fall in typed_rows(DisplacedRow, findings.results.displaced):
        technology = names_in_legend.get(fall.technology, fall.technology)
        gwh.setdefault((fall.scenario, fall.candidate, fall.year), {})[technology] = fall.gwh_per_year
    pictures = _stacked_pictures(
        findings,
        gallery,
        stem="displaced",
        title="Generation that is displaced",
        unit="GWh a year",
        parts=lambda target: gwh.get((target.scenario, target.candidate, target.year), {}),
        file="displaced.csv",
    )
    if pictures:
        yield (
            "This is how much less each technology of the database generates once all of the candidate is built, "
            "as a yearly mean over its service within the model's horizon. A bar left of zero is a rise."
        )
        yield from pictures
    answers = [row for row in findings.targets if row.scenario == findings.reference and has_answer(row)]
    if any(not math.isnan(row.co2_avoided_t_per_mwh) for row in answers):
        names = findings.at_most(MAX_ALIKE_CANDIDATES)
        measures: Measures = {
            "CO2 avoided (t/MWh)": lambda target: number(target.co2_avoided_t_per_mwh, 2),
            "CO2 avoided (kt a year)": lambda target: number(co2_avoided_kt_per_year(target)),
            "Curtailed (%)": lambda target: number(100 * target.curtailed_share, 1),
        }
        yield by_year_table(findings, "CO2 avoided and output curtailed", findings.reference, names, measures)
        note = (
            "Tonnes are per megawatt-hour available. Where a CO2 cap binds, a candidate avoids none: "
            "it lowers the cost of meeting the cap instead."
        )
        yield Notes([note + left_out(names, list(findings.candidates), "candidates", "cost_targets.csv")])


def _technology_names(findings: Findings) -> dict[str, str]:
    """Put the fuel before a database's own name for a technology, unless that name says no more."""
    fuels = dict(zip(findings.results.system.technology, findings.results.system.fuel, strict=True))
    names = {}
    for technology, fuel in fuels.items():
        if spoken(technology) == fuel and fuel not in fuels:
            names[technology] = fuel
        elif fuel not in ("", "other", technology.lower()):
            names[technology] = f"{fuel} ({technology})"
    return names


def co2_avoided_kt_per_year(target: TargetRow) -> float:
    available_mwh = target.capacity_mw * target.capacity_factor * HOURS_PER_YEAR
    return target.co2_avoided_t_per_mwh * available_mwh / _TONNES_PER_KT


def _stacked_pictures(
    findings: Findings,
    gallery: Gallery,
    *,
    stem: str,
    title: str,
    unit: str,
    parts: Callable[[TargetRow], Mapping[str, float]],
    file: str,
    total_name: str = "",
) -> list[Picture]:
    """Draw the candidates in the reference scenario, and the leading candidate across the scenarios."""
    telling = {*findings.listed_scenarios, *(corner for grid in findings.grids for corner in grid.corners)}
    scenarios = drawn_scenarios(findings, MAX_BARS, [name for name in findings.scenarios if name in telling])
    names = findings.at_most(MAX_BARS)
    views: list[tuple[str, str, Cases, str]] = []
    if len(names) > 1 or len(scenarios) == 1:
        cases = {findings.candidate_labels[name]: (findings.reference, name) for name in names}
        caption = "One bar for each candidate." + left_out(
            names, list(findings.candidates), "candidates", file
        )
        views.append((stem, title + in_scenario(findings, findings.reference), cases, caption))
    if len(scenarios) > 1:
        cases = {findings.scenario_labels[scenario]: (scenario, findings.leader) for scenario in scenarios}
        caption = "One bar for each scenario" + "; a grid is shown by its corners" * (
            not telling.issuperset(findings.scenarios)
        )
        caption += "." + left_out(scenarios, findings.scenarios, "scenarios", file)
        views.append((f"{stem}-by-scenario", f"{title}: “{findings.leader}”", cases, caption))

    targets = [
        {year: [findings.target(*case, year) for case in cases.values()] for year in drawn_years(findings)}
        for _, _, cases, _ in views
    ]
    # One set of columns for all the figures, so that a colour means one thing throughout.
    every_bar = [parts(row) for view in targets for rows in view.values() for row in rows if has_answer(row)]
    kept = _largest_parts(every_bar)
    pictures = []
    for (view_stem, view_title, cases, caption), by_year in zip(views, targets, strict=True):
        tables = {
            year: _bars([parts(row) if has_answer(row) else {} for row in rows], list(cases), kept)
            for year, rows in by_year.items()
        }
        if any(table.notna().any(axis=None) for table in tables.values()):
            remarks = {
                year: ["none" if has_answer(row) else status_of(row) for row in rows]
                for year, rows in by_year.items()
            }
            synthetic = findings.is_synthetic([candidate for _, candidate in cases.values()])
            figure = stacked_chart(findings.titled(view_title, synthetic), unit, tables, remarks, total_name)
            pictures.append(gallery.add(view_stem, figure, caption))
    return pictures


def _largest_parts(bars: Sequence[Mapping[str, float]]) -> dict[str, str]:
    """Map each part to its name in the legend: its own if it is among the largest, or else one for the rest."""
    sizes = pd.DataFrame(bars).abs().sum()
    sizes = sizes[sizes > _NEGLIGIBLE * sizes.sum()]
    largest = sizes.nlargest(MAX_TECHNOLOGIES).index
    rest = sizes.index.difference(largest)
    together = rest[0] if len(rest) == 1 else f"{len(rest)} others, net"
    return {name: name for name in sizes.index if name in largest} | dict.fromkeys(rest, together)


def _bars(bars: Sequence[Mapping[str, float]], labels: list[str], names: Mapping[str, str]) -> pd.DataFrame:
    table = pd.DataFrame(bars, labels, list(names), dtype=float)
    return table.rename(columns=names).T.groupby(level=0, sort=False).sum(min_count=1).T


def variance(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    names = findings.at_most(MAX_ALIKE_CANDIDATES)
    offers = {
        name: [row for row in findings.across_years(findings.reference, name) if row and row.capacity_mw > 0]
        for name in names
    }
    kept = [
        row.variance_kept for rows in offers.values() for row in rows if not math.isnan(row.variance_kept)
    ]
    if not kept:
        return
    slices = findings.results.fact("system", "time_slices")
    seen = span(percent(100 * min(kept)), percent(100 * max(kept)))
    hides_much = min(kept) < _MOST
    yield (
        f"Temoa sees a candidate's output only in {slices} time slices, and these hold {seen} of the variance of "
        "the full series."
        + " Over 100% means that the chosen days vary more than the year." * (max(kept) > 1)
        + _HIDDEN_VARIANCE * hides_much
    )
    if hides_much:
        yield _REMEDIES
    measures: Measures = {
        "Capacity (MW)": lambda target: megawatts(target.capacity_mw),
        "Capacity factor": lambda target: number(target.capacity_factor, 2),
        "Sigma": lambda target: number(target.sigma, 3),
        "Variance kept": lambda target: percent(100 * target.variance_kept),
        "Capacity credit": lambda target: number(target.capacity_credit, 2),
    }
    rows = [
        ReportRow(
            [
                findings.label(name, rows[0].synthetic),
                *(span(of(rows[0]), of(rows[-1])) for of in measures.values()),
            ]
        )
        for name, rows in offers.items()
        if rows
    ]
    title = f"The candidates' output{in_scenario(findings, findings.reference)}"
    columns = [ReportColumn("Candidate", is_text=True), *map(ReportColumn, measures)]
    yield ReportTable(findings.titled(title, findings.all_synthetic), columns, rows)
    cells = [str(cell) for row in rows for cell in row.cells[1:]]
    note = "Sigma is the standard deviation of the capacity factor over the full series."
    note += " A candidate given by time slice has no such series." * (NOT_APPLICABLE in cells)
    note += " Two values are those of the first and the last year." * any(" to " in cell for cell in cells)
    yield Notes([note + left_out(names, list(findings.candidates), "candidates", "cost_targets.csv")])
