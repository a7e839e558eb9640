"""The sections on the portfolios: their frontiers, and where their units stand."""

from collections.abc import Iterator, Mapping

import pandas as pd
from matplotlib.figure import Figure

from offshore.common.display import counted
from offshore.common.files import file_stem
from offshore.figures import delivered_figure, frontier_figure, layout_map, monthly_frontier_figure, styled
from temoa_bridge.candidates.candidate import BEST_VALUE
from temoa_bridge.report.blocks import (
    MAX_CANDIDATES,
    MAX_FRONTIERS,
    MAX_MAPS,
    Block,
    Gallery,
    Measures,
    by_year_table,
    drawn_years,
    in_scenario,
    left_out,
)
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.target_tables import required_change
from temoa_bridge.report.wording import listed, short_labels, unique

_LEGEND_LETTERS = 36
_TITLE_LETTERS_PER_INCH = 9
_DOUBTS = {
    "time_limit": "stopped at the time limit",
    "infeasible": "had no feasible layout",
    "failed": "failed",
}


def frontiers(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    points = findings.results.frontier
    if points.empty:
        return
    solved = points.dropna(subset="sigma")
    everything = unique(solved.portfolio)
    names = _leader_first(findings, everything)[:MAX_FRONTIERS]
    labels = _labels(points.portfolio)
    if not points.synthetic.all():  # the title alone would not say which
        labels |= {name: f"{labels[name]} (synthetic)" for name in points.portfolio[points.synthetic]}
    drawn = _relabelled(solved[solved.portfolio.isin(names)], labels)
    is_published = findings.results.fact("run", "costs_as_published")
    ending = f" LCOEs are in {'the money of their sources' if is_published else findings.per_mwh}."
    ending += left_out(names, everything, "portfolios", "frontier.csv")
    if _has_choice(fused := drawn[drawn.method == "fused"]):
        caption = "Each point is the layout and export line that deliver most within an LCOE cap."
        yield gallery.add("frontiers-fused", delivered_figure(fused, findings.symbol), caption + ending)
    if _has_choice(steadiest := drawn[~drawn.method.isin(["fused", "li"])]):
        caption = (
            "Each point is the steadiest layout found within an LCOE cap: lower and further left is better."
        )
        yield gallery.add("frontiers", frontier_figure(steadiest, findings.symbol), caption + ending)
    for name in unique(solved.portfolio[(solved.method == "li") & solved.portfolio.isin(names)]):
        if not _has_choice(own := drawn[drawn.portfolio == labels[name]]):
            continue
        figure = monthly_frontier_figure(own, findings.symbol)
        caption = "Each point is the layout whose monthly energy varies least at a capacity factor."
        yield gallery.add(f"frontier-{file_stem(name)}", figure, caption + ending)
    counts = points.status.value_counts()
    if doubts := [f"{counts[status]} {words}" for status, words in _DOUBTS.items() if status in counts]:
        yield f"Of {counted(len(points), 'frontier point')}, {listed(doubts)}. frontier.csv says which."


def _has_choice(points: pd.DataFrame) -> bool:
    """One layout is no frontier."""
    return len(points[["portfolio", "capacity_factor", "sigma"]].drop_duplicates()) > 1


def _map_key(findings: Findings, sites: pd.DataFrame) -> str:
    """Explain the marks that a map of these sites has."""
    offered = findings.results.site_summary.technology.isin(sites.technology).sum()
    key = "Each mark is a site that holds units" + ", and a larger mark holds more" * (
        sites.units.nunique() > 1
    )
    return f"{key}." + " Pale squares are the sites on offer." * int(
        offered > sites.groupby("point").size().min()
    )


def layouts(findings: Findings, gallery: Gallery) -> Iterator[Block]:
    points, sites = findings.results.frontier, findings.results.layouts
    if sites.empty:
        return
    everything = unique(sites.portfolio)
    names, labels = _leader_first(findings, everything)[:MAX_MAPS], _labels(points.portfolio)
    for name in names:
        own_points = _relabelled(points[points.portfolio == name], labels)
        own_sites = sites[sites.portfolio == name]
        figure = _map(findings, own_points, own_sites)
        caption = _map_key(findings, own_sites)
        if name == names[-1]:
            caption += " layouts.geojson has the sites for a GIS."
            caption += left_out(names, everything, "portfolios", "layouts.csv")
        yield gallery.add(f"layouts-{file_stem(name)}", figure, caption)
    yield from _best_value_layouts(findings, gallery, labels)


def _best_value_layouts(findings: Findings, gallery: Gallery, labels: Mapping[str, str]) -> Iterator[Block]:
    sites, scenario = findings.results.best_value_layouts, findings.reference
    if sites.empty:
        return
    sites = sites[(sites.scenario == scenario) & sites.year.isin(drawn_years(findings))]
    targets = findings.results.cost_targets
    targets = targets[(targets.scenario == scenario) & (targets.point == BEST_VALUE)]
    everything = unique(sites.portfolio)
    names = _leader_first(findings, everything)[:MAX_MAPS]
    for name in names:
        own_sites = sites[sites.portfolio == name].assign(point=lambda table: table.year)
        own = targets[(targets.portfolio == name) & targets.year.isin(own_sites.year)]
        points = own.assign(
            portfolio=f"{labels[name]} with the best value", point=own.year, role=own.year.astype(str)
        )
        figure = _map(findings, points, own_sites)
        caption = f"The layouts found to need the smallest reduction{in_scenario(findings, scenario)}. "
        caption += _map_key(findings, own_sites)
        caption += left_out(names, everything, "portfolios", "best_value_layouts.csv")
        yield gallery.add(f"best-value-{file_stem(name)}", figure, caption)
    if names:
        measures: Measures = {
            "This layout": lambda target: required_change(target.reduction_pct),
            "Bound on any layout": lambda target: required_change(target.reduction_bound_pct),
        }
        title = "Reduction that the best-value layouts need, in %"
        yield by_year_table(findings, title, scenario, unique(targets.candidate)[:MAX_CANDIDATES], measures)


@styled()
def _map(findings: Findings, points: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    summary = findings.results.site_summary
    labels = _labels(summary.technology, _LEGEND_LETTERS // 2)
    summary, sites = (_relabelled(table, labels, "technology") for table in (summary, sites))
    return layout_map(summary, points, sites, findings.symbol, findings.results.outlines)


def _leader_first(findings: Findings, portfolios: list[str]) -> list[str]:
    leading = findings.candidates[findings.leader].portfolio if findings.leader else ""
    return sorted(portfolios, key=lambda name: name != leading)


def _labels(names: pd.Series, letters: int = _LEGEND_LETTERS) -> dict[str, str]:
    return dict(zip(unique(names), short_labels(unique(names), letters), strict=True))


def _relabelled(table: pd.DataFrame, labels: Mapping[str, str], column: str = "portfolio") -> pd.DataFrame:
    """Put labels in place of names, also where one portfolio refers to another."""
    columns = [name for name in (column, "sensitivity_of") if name in table]
    return table.assign(**{name: [labels.get(text, text) for text in table[name]] for name in columns})
