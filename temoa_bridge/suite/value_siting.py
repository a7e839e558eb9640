"""A portfolio's `best_value` point for one scenario and year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from offshore.common.units import Floats, Ints
from offshore.workflows.interface import Frontier, Layout, PortfolioSpec, Siting, siting_of
from temoa_bridge.breakeven.best_value import ValueSearch
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.candidates.candidate import BEST_VALUE
from temoa_bridge.candidates.making import CALENDAR_DIFFERENCE
from temoa_bridge.engine.model import Model
from temoa_bridge.suite.offers import AppliedScenario, OfferMaker
from temoa_bridge.system.slicing import Slicing


@dataclass(frozen=True)
class Sited:
    units: list[tuple[int, int]]  # (position among the portfolio's sites, units there)
    multiplier_bound: float  # no layout's break-even multiplier exceeds it; NaN where there is no proof


@dataclass(frozen=True, eq=False)
class ValueSiting:
    checked: OfferMaker
    spec: PortfolioSpec
    frontier: Frontier

    @cached_property
    def _siting(self) -> Siting:
        return siting_of(self.checked.study, self.spec, self.checked.sites)

    @property
    def _slicing(self) -> Slicing:
        assert self.checked.slicing  # a study with a portfolio has one
        return self.checked.slicing

    def search(self, model: Model, scenario: AppliedScenario, year: int) -> Sited:
        """The search weighs each site's own annual cost, so it leaves out the levers on the candidates' costs."""
        effects = replace(scenario.effects, candidate_loan_rate=None, candidate_cost_factor=None)
        scenario = replace(scenario, effects=effects)

        def offer_of(units: Ints) -> Offer:
            return self.offer(self._siting.layout(units), scenario, year, with_weather=False)

        study, seeds = self.checked.study, self._seeds
        if not model.feasible:
            return Sited(_used(seeds[0]), np.nan)
        search = ValueSearch(model, self._siting, self._site_profiles, offer_of, study.breakeven.tolerance)
        units, bound = search.run(seeds, study.frontier.time_limit_s)
        return Sited(_used(units), float(bound) if self._planes_hold(scenario, offer_of(units)) else np.nan)

    def layout(self, sited: Sited) -> Layout:
        units = np.zeros(len(self._siting.room), np.int64)
        for site, count in sited.units:
            units[site] = count
        return self._siting.layout(units)

    def offer(
        self, layout: Layout, scenario: AppliedScenario, year: int, *, with_weather: bool = True
    ) -> Offer:
        candidate = self.checked.candidate_of(self.spec, BEST_VALUE, layout, with_weather=with_weather)
        return self.checked.offer(scenario, candidate, year)

    def first_offer(self, scenario: AppliedScenario, year: int) -> Offer:
        """Return the offer that the search starts from, which shows every term that it depends on."""
        return self.offer(self._siting.layout(self._seeds[0]), scenario, year, with_weather=False)

    def _planes_hold(self, scenario: AppliedScenario, offer: Offer) -> bool:
        """The proof needs worth and cost to be linear in the layout, and a credit that is the same for all."""
        return (
            offer.has_one_margin
            and self.checked.study.breakeven.scale == "all"
            and not (offer.investment_credit.any() or offer.production_credit.any())
            and self.checked.stated_credit(scenario, offer.candidate) != "elcc"
            and (offer.system.options.reserve_margin == "static" or not offer.capacity_credit)
            and not self._slicing.is_sample
        )

    @cached_property
    def _seeds(self) -> list[Ints]:
        """Every layout of the frontier, and the one with the most energy in case the frontier has none."""
        siting = self._siting
        names = pd.MultiIndex.from_tuples(
            [(f.table.technology, site) for f in siting.technologies for site in f.table.site]
        )
        seeds = []
        for _, rows in self.frontier.layouts.groupby("point"):
            units = np.zeros(len(names), np.int64)
            units[names.get_indexer(list(zip(rows.technology, rows.site, strict=True)))] = rows.units
            seeds.append(units)
        return seeds or [siting.cheapest(-siting.annual_mwh)]

    @cached_property
    def _site_profiles(self) -> Floats:
        """A layout's profile is scaled to its series' mean, so each site's is scaled too, never by less."""
        slicing, tables = self._slicing, [technology.table for technology in self._siting.technologies]
        averaging = slicing.averaging(tables[0].time, f"portfolio {self.spec.name!r}").astype(np.float32)
        profiles = np.vstack([(averaging @ table.output.T).T for table in tables]).astype(float)
        means = np.concatenate([table.capacity_factor for table in tables])
        scales = means / np.maximum(profiles @ slicing.weights, 1e-12)
        if not slicing.is_sample:
            scales = np.full(len(means), np.clip(scales.max(), 1, 1 / (1 - CALENDAR_DIFFERENCE)))
        unit_mw = np.concatenate([np.full(len(table), table.unit_mw) for table in tables])
        return profiles * (scales * unit_mw / sum(self.spec.installed_mw.values()))[:, None]


def searched(
    model: Model, sitings: Mapping[str, ValueSiting], portfolio: str, scenario: AppliedScenario, year: int
) -> Sited:
    """Runs in a worker. The sitings hold the site tables, so they are sent once for all the searches."""
    return sitings[portfolio].search(model, scenario, year)


def _used(units: Ints) -> list[tuple[int, int]]:
    return [(int(site), int(units[site])) for site in np.flatnonzero(units)]
