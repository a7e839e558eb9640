"""The portfolios of Li et al. (2017): least monthly variance at a capacity-factor target, in a few cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from offshore.common.diagnostics import InputError
from offshore.common.geo import great_circle_km
from offshore.common.money import convert_dollars
from offshore.common.units import HOURS_PER_YEAR, Floats, Ints
from offshore.devices.catalog import load_device
from offshore.devices.current_turbines import LiTurbine
from offshore.portfolio.layout import Layout, SharedWorks
from offshore.portfolio.points import Point
from offshore.portfolio.siting import Siting, TechnologyUnits
from offshore.portfolio.spec import PortfolioSections, PortfolioSpec
from offshore.portfolio.variance.covariance import DenseCovariance, covariance_of
from offshore.portfolio.variance.search import VarianceSearch
from offshore.sites.table import SiteTable
from offshore.sites.technology import own_dollar_year

KEPT_WEIGHT = 0.001  # a cell with more of the capacity than this in stage 1 goes on to stage 2
_STAGE_GAP = 1e-4
_WHOLE_PERIOD = 0.9  # a month or a year counts if the series covers this much of it
_HOURS_IN_LONGEST_MONTH = 744.0


def period_means(table: SiteTable, period: str) -> tuple[pd.PeriodIndex, Floats]:
    """Return the whole months ("M") or years ("Y") of the series, and each site's capacity factor in them."""
    periods = table.time.to_period(period)
    firsts = np.flatnonzero(~periods.duplicated())
    steps = np.diff(firsts, append=len(periods))
    step = pd.Series(table.time).diff().median()
    whole = steps * step >= _WHOLE_PERIOD * (periods[firsts].end_time - periods[firsts].start_time)
    means = [
        table.output[:, first : first + count].mean(axis=1, dtype=np.float64)
        for first, count in zip(firsts[whole], steps[whole], strict=True)
    ]
    return periods[firsts[whole]], np.reshape(means, (len(means), len(table))).T


def monthly_table(table: SiteTable) -> SiteTable:
    """Return the sites with one step a month, whose output is the month's MWh per MW over 744 hours."""
    months, capacity_factor = period_means(table, "M")
    if len(months) < 2:
        raise InputError(
            f"technology {table.technology!r} has {len(months)} whole months of output, and a li portfolio "
            "minimises the variance between months. Give it at least two."
        )
    output = capacity_factor * 24 * months.days_in_month.to_numpy() / _HOURS_IN_LONGEST_MONTH
    return replace(table, time=months.to_timestamp(), output=output.astype(np.float32))


def li_points(
    siting: Siting, study: PortfolioSections, spec: PortfolioSpec, folder: Path, advance: Callable[[], None]
) -> list[Point]:
    """Return a point for each target, the highest target first, so that the LCOE tends to rise."""
    assert spec.li is not None
    (technology,) = siting.technologies
    stages = _Stages(technology, spec.li.max_cells, study.frontier.time_limit_s)
    with_hub = _hub_costing(study, technology.table.technology, folder)
    points = []
    for target in sorted(set(spec.li.capacity_factors or ()), reverse=True) or stages.targets(
        spec.point_count
    ):
        points.append(with_hub(stages.solve(target)))
        advance()
    return points


def supply_curves(table: SiteTable, array_loss: float) -> pd.DataFrame:
    """Return, for each whole year, every site filled and alone, cheapest first (the paper's Figure 6)."""
    curves = []
    years, capacity_factors = period_means(table, "Y")
    for year, capacity_factor in zip(years.year, capacity_factors.T, strict=True):
        unit_mwh = (1 - array_loss) * capacity_factor * table.unit_mw * HOURS_PER_YEAR
        curve = pd.DataFrame(
            {
                "technology": table.technology,
                "year": year,
                "site": table.site,
                "lat": table.lat,
                "lon": table.lon,
            }
            | {"capacity_factor": capacity_factor, "annual_mwh": unit_mwh * table.max_units}
            | {"lcoe": table.annual_cost / np.where(unit_mwh > 0, unit_mwh, np.nan)}
        ).sort_values("lcoe", kind="stable")
        curves.append(curve.assign(cumulative_mwh=curve["annual_mwh"].cumsum(), synthetic=table.synthetic))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


@dataclass
class _Stages:
    """Both stages, as searches on monthly series without costs, where a cap is a capacity-factor target."""

    technology: TechnologyUnits
    max_cells: int
    time_limit_s: float

    def __post_init__(self) -> None:
        table = self.technology.table
        months = monthly_table(table)
        self.monthly = _HOURS_IN_LONGEST_MONTH * months.output.astype(np.float64)  # MWh per MW
        # Only the spread of the months matters, so give them the site's own mean for the target to act on.
        shift = table.capacity_factor - months.capacity_factor
        self.months = replace(
            months,
            output=(months.output + shift[:, None]).astype(np.float32),
            annual_cost=np.full(len(table), np.nan),
        )
        siting = Siting([replace(self.technology, table=self.months)])
        self.first = VarianceSearch(
            siting, covariance_of([self.months], siting.capacity_mw), whole_units=False
        )

    def targets(self, count: int) -> list[float]:
        """Return targets from the most energy down to half of it, or to the steadiest layout if that is nearer."""
        most = self._capacity_factor(self.first.siting.lowest_lcoe_units)
        steadiest = self.first.solve(_cap(most / 2), _STAGE_GAP, self.time_limit_s / 2).units
        assert steadiest is not None
        return list(np.linspace(most, self._capacity_factor(steadiest), count))

    def solve(self, target: float) -> Point:
        table, siting = self.technology.table, self.first.siting
        extra: dict[str, float | str] = {
            "capacity_factor_target": target,
            "highest_capacity_factor": self._capacity_factor(siting.lowest_lcoe_units),
        }
        if siting.excess_cost(_cap(target)) @ siting.lowest_lcoe_units > 0:
            return Point("infeasible", extra=extra)
        first = self.first.solve(_cap(target), _STAGE_GAP, self.time_limit_s / 2)
        assert first.units is not None
        kept = first.units > KEPT_WEIGHT * self.technology.count
        alone = np.abs(table.capacity_factor - target) <= 0.005
        extra |= {
            "stage1_capacity_factor": self._capacity_factor(first.units),
            "stage1_monthly_variance": self._monthly_variance(first.units),
            "stage1_cells": int(kept.sum()),
            "lone_cell_monthly_variance": self.monthly[alone].var(axis=1).min() if alone.any() else np.nan,
        }
        units, finished = self._stage_two(np.flatnonzero(kept), target)
        if units is None:  # the cells left out held the last of the energy that the target needs
            units, finished = self._stage_two(np.flatnonzero(kept | (siting.lowest_lcoe_units > 0)), target)
        if units is None:
            return Point("failed", extra=extra)
        extra |= {"monthly_variance": self._monthly_variance(units), "cells": int(np.count_nonzero(units))}
        layout = Siting([self.technology]).layout(units)
        return Point("feasible" if first.finished and finished else "time_limit", layout, extra=extra)

    def _stage_two(self, kept: Ints, target: float) -> tuple[Floats | None, bool]:
        months, count = self.months.take(kept), self.technology.count
        if np.sort(months.max_units)[-self.max_cells :].sum() < count:
            return None, True
        # Where the limit on cells forces every cell in use to be full, a cell is one large unit.
        full = int(months.max_units.max())
        block = full if full * self.max_cells == count else 1
        months = replace(months, unit_mw=block * months.unit_mw, max_units=months.max_units // block)
        siting = Siting(
            [TechnologyUnits.of(months, count * self.technology.table.unit_mw, np.inf)], self.max_cells
        )
        covariance = DenseCovariance(self.first.covariance.block(kept, kept) * block**2)
        second = VarianceSearch(siting, covariance).solve(_cap(target), _STAGE_GAP, self.time_limit_s / 2)
        if second.units is None:
            return None, second.finished
        units = np.zeros(len(self.months))
        units[kept] = block * second.units
        return units, second.finished

    def _capacity_factor(self, units: Floats | Ints) -> float:
        return float(self.technology.table.capacity_factor @ units / self.technology.count)

    def _monthly_variance(self, units: Floats) -> float:
        return float((units / self.technology.count @ self.monthly).var())


def _cap(capacity_factor: float) -> float:
    return 1 / (capacity_factor * HOURS_PER_YEAR)


def hub_device(study: PortfolioSections, technology: str, folder: Path) -> LiTurbine | None:
    """Return the technology's device, if it has a cost model for cells that share a collection point."""
    spec = study.technology[technology]
    device = load_device(spec.device, folder, spec.settings) if spec.device else None
    return device if isinstance(device, LiTurbine) else None


def _hub_costing(study: PortfolioSections, technology: str, folder: Path) -> Callable[[Point], Point]:
    """Return what prices a layout as one project with a collection point. Other devices keep their site costs."""
    spec, device = study.technology[technology], hub_device(study, technology, folder)
    if device is None:
        return lambda point: point
    dollars = convert_dollars(spec.cost_factor, own_dollar_year(spec, folder), study.dollar_year)

    def with_hub(point: Point) -> Point:
        if point.layout is None:
            return point
        (placement,) = point.layout.placements
        cells = placement.sites
        lat, lon = device.collection_point(cells.lat, cells.lon)
        export_km = float(great_circle_km(lat, lon, *device.landing))
        collection_km = float(great_circle_km(lat, lon, cells.lat, cells.lon).sum())
        cell_mw = cells.unit_mw * placement.units.astype(np.float64)
        costs = device.project_costs(cell_mw, cells.depth_m, export_km, collection_km)
        # Each site's cost is that of a lone cell, so what the project shares comes out as a saving.
        saving = SharedWorks(
            **{
                name: float(dollars * getattr(costs, name) - getattr(point.layout, name))
                for name in ("annual_cost", "capex", "fixed_om")
            }
        )
        hub = {"hub_lat": lat, "hub_lon": lon, "export_km": export_km, "collection_km": collection_km}
        return replace(point, layout=Layout((placement,), saving), extra={**point.extra, **hub})

    return with_hub
