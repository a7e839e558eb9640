"""Small portfolios, and their optima by enumeration. Nothing here uses the solver's own geometry or sums."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from offshore.common.geo import great_circle_km
from offshore.portfolio.frontier import solve_portfolio
from offshore.sites.table import SiteTable
from offshore.study.study import OffshoreStudy


def site_table(output, *, technology="a", unit_mw=1.0, cost=1e5, max_units=2, lat=None, lon=None, step="3h"):
    output = np.asarray(output, np.float32)
    count = len(output)

    def each(value, dtype=float):
        return np.broadcast_to(np.asarray(value, dtype), count).copy()

    return SiteTable(
        technology=technology,
        unit_mw=unit_mw,
        site=np.array([f"{technology}{index}" for index in range(count)]),
        lat=each(35.0 if lat is None else lat),
        lon=each(-75.0 if lon is None else lon),
        max_units=each(max_units, np.int64),
        annual_cost=each(cost),
        capex=each(np.nan),
        fixed_om=each(np.nan),
        depth_m=each(np.nan),
        shore_km=each(np.nan),
        time=pd.date_range("2010-01-01", periods=output.shape[1], freq=step),
        output=output,
    )


@dataclass
class Case:
    tables: list[SiteTable]
    counts: list[int]
    radius_km: float = 20.0

    @property
    def sites(self):
        return {table.technology: table for table in self.tables}

    def study(self, frontier=None, **portfolio):
        own = {"sites": "sites.csv", "output": "output.csv", "radius_km": self.radius_km}
        mw = {table.technology: n * table.unit_mw for table, n in zip(self.tables, self.counts, strict=True)}
        return OffshoreStudy.model_validate(
            {
                "technology": {table.technology: own | {"unit_mw": table.unit_mw} for table in self.tables},
                "portfolio": [{"name": "mix", "mw": mw} | portfolio],
                "frontier": frontier or {},
            }
        )

    def solve(self, frontier=None, **portfolio):
        study = self.study(frontier, **portfolio)
        return solve_portfolio(study, study.portfolio[0], self.sites)

    def every_layout(self):
        """Return every feasible vector of units, one a row."""
        options = [
            self._placings(table, count) for table, count in zip(self.tables, self.counts, strict=True)
        ]
        return np.array([np.concatenate(parts) for parts in itertools.product(*options)])

    def _placings(self, table, count):
        near = great_circle_km(table.lat[:, None], table.lon[:, None], table.lat, table.lon) <= self.radius_km
        choices = itertools.combinations_with_replacement(range(len(table)), count)
        placings = (np.bincount(choice, minlength=len(table)) for choice in choices)
        return [y for y in placings if (y <= table.max_units).all() and near[:, y > 0].all(axis=1).any()]

    def measure(self, units):
        """Return the sigma and the LCOE of each row of `units`, from the series."""
        output_mw = units @ np.concatenate(
            [table.unit_mw * table.output.astype(float) for table in self.tables]
        )
        capacity_mw = sum(table.unit_mw * n for table, n in zip(self.tables, self.counts, strict=True))
        with np.errstate(divide="ignore"):
            lcoe = units @ self.cost / (8760 * output_mw.mean(axis=-1))
        return output_mw.std(axis=-1) / capacity_mw, lcoe

    @property
    def cost(self):
        return np.concatenate([table.annual_cost for table in self.tables])

    def units_of(self, layout_rows):
        placed = dict(zip(layout_rows["site"], layout_rows["units"], strict=True))
        return np.array([placed.get(site, 0) for table in self.tables for site in table.site])


KINDS = ("plain", "identical", "constant", "singular", "ties", "noise", "mirrored")


def random_case(seed):
    """Return a case with at most some tens of thousands of layouts; the seed also picks its kind of trouble."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    technologies = int(rng.integers(1, 4))
    steps = 4 if kind == "singular" else 60
    weather = rng.normal(size=(3, steps))
    while True:
        tables, counts = [], []
        for name in "abc"[:technologies]:
            size = int(rng.integers(3, (14, 8, 6)[technologies - 1]))
            signal = rng.normal(size=(size, 3)) @ weather * (0.1 if kind == "noise" else 1)
            output = np.clip(
                rng.uniform(0.2, 0.6, (size, 1)) + 0.15 * (signal + rng.normal(size=signal.shape)), 0, 1
            )
            cost = rng.uniform(2e5, 6e5, size)
            if kind == "identical":
                copies = rng.integers(0, 3, size)
                output, cost = output[copies], cost[copies]
            elif kind == "constant":
                output[rng.integers(size)] = 0.25
            elif kind == "ties":
                output, cost = np.array([np.roll(output[0], shift) for shift in range(size)]), 3e5
            elif kind == "mirrored":
                output[1] = 1 - output[0]
            place = {"lat": 35 + rng.uniform(0, 0.5, size), "lon": -75 + rng.uniform(0, 0.4, size)}
            room = rng.integers(0, 4, size)
            tables.append(
                site_table(
                    output,
                    technology=name,
                    unit_mw=rng.choice([1.5, 4, 6]),
                    cost=cost,
                    max_units=room,
                    **place,
                )
            )
            counts.append(int(rng.integers(1, (7, 5, 4)[technologies - 1])))
        case = Case(tables, counts, float(rng.choice([12, 20, 30, 500])))
        if len(case.every_layout()):
            return case


def coast_case(seed, noise=0.01, sites=(12, 10), counts=(3, 2)):
    """Return technologies along a coast of many discs. Neighbours are alike, so the hubs are what is hard."""
    rng, tables = np.random.default_rng(seed), []
    for name, size in zip("abc", sites, strict=False):
        lat = 35 + np.sort(rng.uniform(0, 1, size))
        weather = np.exp(-(((lat[:, None] - np.linspace(35, 36, 6)) / 0.25) ** 2))
        weather /= np.linalg.norm(weather, axis=1, keepdims=True)
        swing = 0.15 * weather @ rng.normal(size=(6, 80)) + noise * rng.normal(size=(size, 80))
        cost = 3e5 * (1 + 0.3 * (lat - 35) + 0.1 * rng.random(size))
        tables.append(site_table(np.clip(0.5 + swing, 0, 1), technology=name, cost=cost, lat=lat))
    return Case(tables, list(counts), radius_km=15)


def check_against_enumeration(case, frontier, gap, statuses=("optimal",)):
    layouts = case.every_layout()
    sigmas, lcoes = case.measure(layouts)
    for point in frontier.points.itertuples():
        allowed = lcoes <= point.lcoe_cap * (1 + 1e-12)
        rows = frontier.layouts[frontier.layouts["point"] == point.point]
        if not allowed.any():
            assert point.status == "infeasible"
            assert rows.empty and np.isnan(point.sigma) and np.isnan(point.lcoe)
            assert point.lowest_lcoe == pytest.approx(lcoes.min())
            continue
        units, optimum = case.units_of(rows), sigmas[allowed].min()
        assert point.status in statuses
        assert (layouts == units).all(axis=1).any()
        assert (point.sigma, point.lcoe) == pytest.approx(case.measure(units), rel=1e-9, abs=1e-12)
        assert point.lcoe <= point.lcoe_cap * (1 + 2e-7)
        assert point.sigma_bound <= optimum
        if point.status == "optimal":
            assert point.sigma <= point.sigma_bound * (1 + gap + 2e-6) + 1e-6
    assert frontier.points["sigma"].dropna().is_monotonic_decreasing
