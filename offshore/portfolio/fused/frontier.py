"""A fused portfolio's frontier: the most delivered power at each LCOE cap."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from offshore.common import progress
from offshore.common.diagnostics import InputError
from offshore.common.geo import great_circle_km
from offshore.portfolio.fused.problem import FusedProblem, HubLayout, hub_places, priced_hubs
from offshore.portfolio.fused.search import SOLVER_TOLERANCE, FusedSearch
from offshore.portfolio.points import Point, Status
from offshore.portfolio.spec import FusedSettings, FusedSpec
from offshore.sites.table import SiteTable
from offshore.sites.technology import on_common_time
from offshore.transmission.fixed_lines import LINE_FINANCE

if TYPE_CHECKING:
    from offshore.portfolio.spec import PortfolioSections, PortfolioSpec

log = logging.getLogger(__name__)

MAX_COLUMN_STEPS = 1_000_000_000  # the search copies the output once, at four bytes each
HIGHEST_CAP_RATIO = 2.0  # to the least LCOE, where a study lists no caps
_MEASURES = (
    "delivered_mw",
    "delivered_bound_mw",
    "curtailed_mw",
    "generated_mw",
    "curtailed_daily_mw",
    "hub_lat",
    "hub_lon",
    "hub_shore_km",
)


def check_fused(study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable]) -> None:
    """Raise InputError for what would stop this case, before any solving."""
    assert spec.fused is not None
    tables = [sites[technology] for technology in spec.fused.technologies]
    for table in tables:
        if not table.priced:
            raise InputError(
                f"Portfolio {spec.name!r} is fused under an LCOE cap, but technology {table.technology!r} has "
                "sites with no cost. Give its device costs, or its sites an annual_cost."
            )
    columns, steps = sum(map(len, tables)), min(len(table.time) for table in tables)
    if columns * steps > MAX_COLUMN_STEPS:
        raise InputError(
            f"Portfolio {spec.name!r} has {columns:,} sites and designs over {steps:,} steps, and the limit "
            f"on their product is {MAX_COLUMN_STEPS:,}. Use fewer designs, sites or years."
        )
    places = hub_places(study.fused, tables)
    lat, lon = (np.concatenate([getattr(table, name) for table in tables]) for name in ("lat", "lon"))
    nearest_km = np.inf
    for hub_lat, hub_lon in zip(places["lat"], places["lon"], strict=True):
        nearest_km = min(nearest_km, great_circle_km(hub_lat, hub_lon, lat, lon).min())
        if nearest_km <= spec.fused.radius_km:
            return
    raise InputError(
        f"Portfolio {spec.name!r} has fused.radius_km = {spec.fused.radius_km:g}, but the nearest site is "
        f"{nearest_km:,.1f} km from a hub. Widen the radius, or check the hubs in [fused]."
    )


def fused_points(
    study: PortfolioSections, spec: PortfolioSpec, sites: Mapping[str, SiteTable]
) -> list[Point]:
    """Return a point for each cap, lowest first."""
    assert spec.fused is not None
    tables = on_common_time([sites[technology] for technology in spec.fused.technologies])
    for table in tables:
        if table.has_own_line:
            log.warning(
                'Technology %r pays for a line of its own and for that of %r. Set export_line = "none" in its '
                "settings.",
                table.technology,
                spec.name,
            )
    line_cost_factor = spec.fused.line_cost_factor * LINE_FINANCE.to_dollars_of(study.dollar_year)
    problem = fused_problem(
        spec.fused.model_copy(update={"line_cost_factor": line_cost_factor}), study.fused, tables
    )
    points = solve_caps(problem, study.fused, spec.lcoe_caps or spec.point_count, spec.name)
    base = base_case(study, spec.fused)
    return [replace(point, extra={**point.extra, "sensitivity_of": base}) for point in points]


def fused_problem(spec: FusedSpec, settings: FusedSettings, tables: Sequence[SiteTable]) -> FusedProblem:
    hubs = priced_hubs(hub_places(settings, tables), spec, settings.line_losses)
    return FusedProblem(spec, [spec.costed(table) for table in tables], hubs, settings.max_total_units)


def solve_caps(
    problem: FusedProblem, settings: FusedSettings, caps: Sequence[float] | int, name: str = "fused"
) -> list[Point]:
    """Solve at the listed caps, or at so many caps from the least LCOE to twice that."""
    if not problem.hubs:  # nothing in reach of a hub produces
        return [_point(problem, cap, None, 0.0, settings.gap) for cap in _listed(caps) or [np.nan]]
    search = FusedSearch(problem, settings.gap, settings.max_nodes)
    with progress.task(f"Frontier of {name}", len(_listed(caps)) or int(np.max(caps))) as advance:
        lcoe_caps = _listed(caps) or _spread_caps(search.least_lcoe(), int(np.max(caps)), settings.gap)
        if np.isnan(lcoe_caps[0]):
            return [_point(problem, np.nan, None, np.nan, settings.gap)]
        bounds_mw = []
        for cap in lcoe_caps:
            bounds_mw.append(search.solve(cap).bound_mw)
            advance()
    # A layout found at any cap serves every cap that it meets, and a bound holds for every lower cap.
    bounds_mw = np.minimum.accumulate(bounds_mw[::-1])[::-1].tolist()
    return [
        _point(problem, cap, search.best_hub_layout(cap), bound_mw, settings.gap)
        for cap, bound_mw in zip(lcoe_caps, bounds_mw, strict=True)
    ]


def base_case(study: PortfolioSections, spec: FusedSpec) -> str:
    """Return the name of the portfolio that differs from this one only in having no cost factors, if any."""
    plain = spec.model_copy(update={"cost_factor": {}, "line_cost_factor": 1.0}).model_dump()
    alike = [other.name for other in study.portfolio if other.fused and other.fused.model_dump() == plain]
    return alike[0] if alike and spec.model_dump() != plain else ""


def _listed(caps: Sequence[float] | int) -> list[float]:
    return [] if isinstance(caps, int) else sorted(set(caps))


def _spread_caps(least_lcoe: float, count: int, gap: float) -> list[float]:
    """Return caps in whole cents, closer together at the low end, where the frontier is steep."""
    caps = least_lcoe * (1 + gap / 2) * HIGHEST_CAP_RATIO ** (np.linspace(0, 1, count) ** 1.5)
    return np.unique(np.maximum(np.ceil(100 * caps), 1) / 100).tolist()


def _point(
    problem: FusedProblem, lcoe_cap: float, hub_layout: HubLayout | None, bound_mw: float, gap: float
) -> Point:
    extra: dict[str, float | str] = {
        "line_mw": problem.line_mw,
        **dict.fromkeys(_MEASURES, np.nan),
        "line": "",
    }
    if hub_layout is None and bound_mw == 0:
        return Point("infeasible", lcoe_cap=lcoe_cap, extra=extra)
    extra["delivered_bound_mw"] = bound_mw
    if hub_layout is None:
        return Point("failed", lcoe_cap=lcoe_cap, extra=extra)

    hub = problem.hubs[hub_layout.hub]
    generated = pd.Series(
        problem.generated_mw(hub_layout.columns, hub_layout.units.astype(float)), problem.tables[0].time
    )
    daily_means = generated.groupby(problem.tables[0].time.normalize()).transform("mean")
    extra |= {
        "delivered_mw": hub_layout.delivered_mw,
        "curtailed_mw": float((generated - problem.line_mw).clip(lower=0).mean()),
        "generated_mw": float(generated.mean()),
        "curtailed_daily_mw": float((daily_means - problem.line_mw).clip(lower=0).mean()),
        "hub_lat": hub.lat,
        "hub_lon": hub.lon,
        "hub_shore_km": hub.shore_km,
        "line": hub.line,
    }
    proven = bound_mw <= hub_layout.delivered_mw * (1 + max(gap, 5 * SOLVER_TOLERANCE))
    status: Status = "optimal" if proven else "time_limit"
    return Point(status, problem.layout(hub_layout), lcoe_cap, extra=extra)
