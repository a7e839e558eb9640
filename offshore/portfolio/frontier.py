"""Checking a portfolio, solving its frontier, and getting its chosen layouts back from the tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from offshore.common.diagnostics import InputError
from offshore.common.pool import one_blas_thread
from offshore.common.progress import task
from offshore.portfolio.layout import Layout
from offshore.portfolio.points import (
    LAYOUT_COLUMNS,
    POINT_COLUMNS,
    ROLES,
    Frontier,
    rebuild_layout,
    stacked,
    tabulate,
)
from offshore.portfolio.siting import Siting, TechnologyUnits
from offshore.portfolio.spec import PortfolioSections, PortfolioSpec
from offshore.portfolio.variance.frontier import exact_points, two_stage_points
from offshore.portfolio.variance.li import hub_device, li_points, monthly_table
from offshore.sites.table import SiteTable
from offshore.sites.technology import on_common_time

MAX_UNITS = 1_000_000  # of one technology


def portfolio_sites(spec: PortfolioSpec, sites: Mapping[str, SiteTable]) -> list[SiteTable]:
    """Return the site tables of the portfolio's technologies, in its order, on one time axis."""
    tables = on_common_time([sites[technology] for technology in spec.technologies])
    return [spec.fused.costed(table) for table in tables] if spec.fused else tables


def siting_of(study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable]) -> Siting:
    """Return the layouts open to a portfolio of fixed megawatts."""
    return Siting(
        [
            TechnologyUnits.of(table, mw, np.inf if spec.li else study.technology[name].radius_km)
            for table, (name, mw) in zip(portfolio_sites(spec, sites), spec.installed_mw.items(), strict=True)
        ]
    )


def check_portfolio(study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable]) -> None:
    """Raise InputError, without solving anything, if the portfolio cannot be built on these sites."""
    if spec.fused:
        from offshore.portfolio.fused.frontier import check_fused

        check_fused(study, spec, dict(sites))
        return
    problems = [
        problem for name, mw in spec.installed_mw.items() if (problem := _size_problem(sites[name], mw))
    ]
    if not problems:
        siting = siting_of(study, spec, sites)
        problems = [
            problem for technology in siting.technologies if (problem := _room_problem(technology, spec))
        ]
        problems = problems or _goal_problems(siting, spec)
        if spec.li and not problems:
            monthly_table(siting.technologies[0].table.take(np.arange(1)))
    if problems:
        raise InputError("\n".join(f"Portfolio {spec.name!r}: {problem}" for problem in problems))


def solve_portfolio(
    study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable], folder: Path = Path()
) -> Frontier:
    """Return the portfolio's frontier. `folder` is what the study's paths are relative to."""
    check_portfolio(study, spec, sites)
    # More threads gain nothing on matrices this small, and would change the last digits with the number of cores.
    with one_blas_thread():
        return _frontier(study, spec, sites, folder)


def _frontier(
    study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable], folder: Path
) -> Frontier:
    synthetic = any(sites[technology].synthetic for technology in spec.technologies)
    if spec.fused:
        from offshore.portfolio.fused.frontier import fused_points

        return tabulate(spec.name, "fused", fused_points(study, spec, dict(sites)), synthetic)
    siting = siting_of(study, spec, sites)
    with task(f"Frontier of {spec.name}", spec.point_count) as advance:
        if spec.li:
            return tabulate(spec.name, "li", li_points(siting, study, spec, folder, advance), synthetic)
        method = spec.method or study.frontier.method
        solve = exact_points if method == "exact" else two_stage_points
        return tabulate(spec.name, method, solve(siting, spec, study.frontier, advance), synthetic)


def further_inputs(study: PortfolioSections, spec: PortfolioSpec, folder: Path) -> object:
    """Return what a frontier depends on that neither its own keys nor its site tables show."""
    if spec.fused:
        from offshore.portfolio.fused.frontier import base_case

        return base_case(study, spec.fused)
    return hub_device(study, spec.technologies[0], folder) if spec.li else None


def frontier_tables(frontiers: Sequence[Frontier]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return frontier.csv and layouts.csv for any number of portfolios."""
    points = stacked([frontier.points for frontier in frontiers], POINT_COLUMNS)
    return points, stacked([frontier.layouts for frontier in frontiers], LAYOUT_COLUMNS)


def chosen_layouts(
    frontier: Frontier, spec: PortfolioSpec, sites: Mapping[str, SiteTable]
) -> list[tuple[str, int, Layout]]:
    """Return (role, point, layout) for low, medium and high; nothing if no point has a layout."""
    points = frontier.points[frontier.points["portfolio"] == spec.name]
    tables = portfolio_sites(spec, sites)
    return [
        (role, int(point), rebuild_layout(frontier, spec.name, point, tables))
        for role in ROLES
        for point, roles in zip(points["point"], points["role"].fillna(""), strict=True)
        if role in roles.split()
    ]


def _size_problem(table: SiteTable, mw: float) -> str | None:
    units, asked = mw / table.unit_mw, f"mw.{table.technology} = {mw:.10g}"
    held = int(table.max_units.sum())
    if units > held + 1e-6:
        return (
            f"{asked} is more than the {held * table.unit_mw:.10g} MW that its {len(table)} sites hold "
            f"({held} units of {table.unit_mw:.10g} MW). Ask for less, add sites, or raise max_units "
            f"in [technology.{table.technology}] or in its sites file."
        )
    if units > MAX_UNITS:
        return f"{asked} is more than {MAX_UNITS:,} units of {table.unit_mw:.10g} MW. Use larger units."
    if round(units) < 1 or abs(units - round(units)) > 1e-6:
        nearest = [f"{count * table.unit_mw:.10g}" for count in (int(units), int(units) + 1) if count]
        return f"{asked} is not a whole number of {table.unit_mw:.10g} MW units. Use {' or '.join(nearest)}."
    return None


def _room_problem(technology: TechnologyUnits, spec: PortfolioSpec) -> str | None:
    table = technology.table
    if spec.li:
        held = int(np.sort(table.max_units)[-spec.li.max_cells :].sum())
        where, remedy = f"max_cells = {spec.li.max_cells} cells", "max_cells, or"
    elif technology.fits:
        return None
    else:
        held = technology.discs.most_units(table.max_units)
        where, remedy = f"radius_km = {technology.discs.radius_km:.10g} of any one site", "radius_km or"
    if held >= technology.count:
        return None
    return (
        f"mw.{table.technology} = {technology.count * table.unit_mw:.10g}, but at most {held * table.unit_mw:.10g} MW "
        f"fits within {where}. Ask for less, or raise {remedy} max_units in [technology.{table.technology}]."
    )


def _goal_problems(siting: Siting, spec: PortfolioSpec) -> list[str]:
    problems = []
    unpriced = [
        repr(technology.table.technology) for technology in siting.technologies if not technology.table.priced
    ]
    if unpriced and (spec.lcoe_caps or spec.best_value):
        problems.append(
            f"{'lcoe_caps' if spec.lcoe_caps else 'best_value'} needs costs, and there are none for "
            f"{', '.join(unpriced)}. Give them in the technology's settings, or remove that key."
        )
    if spec.best_value and siting.least_annual_cost <= 0:
        problems.append(
            "best_value compares worth with cost, so every layout needs a cost above zero. "
            "Give the sites costs, or remove best_value."
        )
    if siting.annual_mwh @ siting.cheapest(-siting.annual_mwh) <= 0:
        problems.append("no layout produces any energy. Check the resource or output files.")
    return problems
