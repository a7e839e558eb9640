"""The `[breakeven]` table, and a candidate as it is offered for one year, with its costs at any multiplier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from offshore.common.diagnostics import InputError
from offshore.common.money import capital_recovery_factor
from offshore.common.settings import Settings
from offshore.common.units import KW_PER_MW, Floats
from temoa_bridge.candidates.candidate import Candidate, Costs
from temoa_bridge.database.candidate_rows import Technology
from temoa_bridge.policy.credits import TaxCredit
from temoa_bridge.system.system import System

# Stands in for unknown costs. The break-even LCOE does not depend on it, and nothing that does is reported.
_NOMINAL_COSTS = Costs(capital_per_kw_year=0.0, fixed_per_kw_year=100.0)


class BreakevenSettings(Settings):
    years: tuple[int, ...] = Field(default=(2030, 2050), min_length=1)
    """The periods in which each candidate is offered, one at a time."""
    tolerance: float = Field(default=0.001, ge=1e-6, le=0.5)
    """The relative width of the proven bracket."""
    vintages: Literal["year", "all"] = "year"
    """`"all"` also offers each earlier vintage that would last through the period."""
    scale: Literal["all", "capital"] = "all"
    """Which costs the multiplier scales. With `"capital"`, `reduction_pct` refers to capital cost."""
    curve_points: int = Field(default=4, ge=1, le=100)
    """Equal steps of capacity on the deployment curve, beside the first megawatt."""
    value_split: bool = True
    """Whether to split the break-even into its four parts."""
    explain: bool = True
    """Whether to find the whole-life target and what sets the target."""
    time_limit_s: float = Field(default=6 * 3600, gt=0)
    """The longest that one solve may take. A case that passes it is `failed`."""
    today: int = 2025
    """The year from which the yearly cost decline is counted."""

    @field_validator("years")
    @classmethod
    def _once_each(cls, years: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(years)) < len(years):
            raise ValueError("list each year once")
        return years


@dataclass(frozen=True, eq=False)
class Offer:
    candidate: Candidate
    system: System
    year: int
    capacity_credit: float
    vintages: tuple[int, ...]
    service: Floats  # (vintage, period): the share of the period in which it runs
    scaled: Costs  # what the multiplier scales
    unscaled: Costs
    investment_credit: Floats  # by vintage, as a share of the capital cost
    production_credit: Floats  # by vintage, in the study's $/MWh, levelised over its life
    to_database_dollars: float  # from the study's dollar year
    output_at_risk: float | None = None  # with an earned credit: its capacity factor when load may be lost

    @classmethod
    def of(
        cls,
        candidate: Candidate,
        system: System,
        year: int,
        capacity_credit: float,
        settings: BreakevenSettings,
        credits: Sequence[TaxCredit] = (),
        to_database_dollars: float = 1.0,
    ) -> "Offer":
        starts, lengths = np.array(system.periods), system.period_years
        year_end = year + lengths[system.periods.index(year)]
        earlier = [v for v in system.periods if v < year and v + candidate.life_years >= year_end]
        vintages = (*earlier, year) if settings.vintages == "all" else (year,)
        age = starts - np.array(vintages)[:, None]
        service = np.where(age >= 0, np.clip(candidate.life_years - age, 0, lengths), 0) / lengths
        scaled, unscaled = _split_costs(candidate, settings)
        investment, production = np.zeros((2, len(vintages)))
        for credit in credits:
            parts = [part for part in candidate.parts if part.technology in credit.technologies]
            eligible = np.array([credit.first_vintage <= v <= credit.last_vintage for v in vintages])
            if parts and credit.investment_share and not scaled.capital_per_kw_year:
                raise _no_capital_cost(candidate, "an investment tax credit")
            investment += eligible * credit.investment_share * sum(part.capital_share for part in parts)
            # Spread over the life, as capital is, or a last-period plant would get all its credit for part of its cost.
            rate, life = system.discount_rate, candidate.life_years
            spread = capital_recovery_factor(rate, life) / capital_recovery_factor(
                rate, min(credit.production_years, life)
            )
            per_mwh = (
                credit.production_per_mwh / to_database_dollars * sum(part.energy_share for part in parts)
            )
            production += eligible * spread * per_mwh
        if np.any(investment >= 1):
            raise InputError(
                f"{candidate.name}: its investment tax credits add up to 100 % or more. Lower them."
            )
        return cls(
            candidate,
            system,
            year,
            min(capacity_credit, candidate.line_share),
            vintages,
            service,
            scaled,
            unscaled,
            investment,
            production,
            to_database_dollars,
        )

    @property
    def has_one_margin(self) -> bool:
        """Whether the multiplier scales the cost of one quantity alone. Building is then monotone in it."""
        return len(self.vintages) == 1 and not self.scaled.variable_per_mwh

    def lcoe(self, multiplier: float) -> float:
        """Return the LCOE before tax credits, in the study's $/MWh."""

        def of(costs: Costs) -> float:
            annual = costs.capital_per_kw_year + costs.fixed_per_kw_year
            return annual / self.candidate.mwh_per_kw_year + costs.variable_per_mwh

        return multiplier * of(self.scaled) + of(self.unscaled)

    def capacity_costs(self, multiplier: float, *, credited: bool = True) -> Floats:
        """Return each vintage's annual cost per unit of capacity, in the database's money."""
        capital = self.scaled.capital_per_kw_year * (1 - credited * self.investment_credit)
        per_kw = multiplier * (capital + self.scaled.fixed_per_kw_year) + self.unscaled.fixed_per_kw_year
        return per_kw * KW_PER_MW * self.system.units.capacity_mw * self.money_per_dollar

    def activity_costs(self, multiplier: float, *, credited: bool = True) -> Floats:
        """Return each vintage's cost per unit of activity, in the database's money."""
        per_mwh = multiplier * self.scaled.variable_per_mwh + self.unscaled.variable_per_mwh
        return (
            (per_mwh - credited * self.production_credit)
            * self.system.units.activity_mwh
            * self.money_per_dollar
        )

    @property
    def money_per_dollar(self) -> float:
        return self.to_database_dollars / self.system.units.money_dollars

    @property
    def derate(self) -> Floats:
        """The share of each slice's output that a dynamic reserve margin counts as firm. Temoa allows at most 1.

        A stated credit becomes each season's mean firm output. An earned one already allows for low output in the
        hours of risk, so it becomes the firm output in those hours.
        """
        season = np.unique([season for season, _ in self.system.slices], return_inverse=True)[1]
        weights = self.system.slice_weights
        output = np.bincount(season, weights * self.candidate.profile) / np.bincount(season, weights)
        if self.output_at_risk is not None:
            output[:] = self.output_at_risk
        return np.minimum(self.capacity_credit / np.maximum(output, 1e-12), 1.0)[season]

    @property
    def nominal_credit(self) -> float:
        """The capacity credit, as far as Temoa can count it. A dynamic margin counts no more than the output."""
        if self.system.options.reserve_margin != "dynamic":
            return self.capacity_credit
        if self.output_at_risk is not None:
            return min(self.capacity_credit, self.output_at_risk)
        return round(float(self.system.slice_weights @ (self.derate * self.candidate.profile)), 9)

    def technology(self, multiplier: float) -> Technology:
        """Return the rows that make stock Temoa see this offer.

        The capital charge is written as a fixed cost. Temoa discounts an investment over whole years but output
        over whole periods, so only a fixed cost covers exactly the years that the output does.
        """
        capacity_costs, activity_costs = self.capacity_costs(multiplier), self.activity_costs(multiplier)
        running = {(self.system.periods[p], self.vintages[v]): v for v, p in np.argwhere(self.service > 0)}
        size = self.candidate.capacity_mw / self.system.units.capacity_mw
        share_in_service = self.service[-1, self.system.periods.index(self.year)]
        return Technology(
            description=f"{self.candidate.name}, for {self.year}, at a cost multiplier of {multiplier:.9g}",
            life_years=dict.fromkeys(self.vintages, self.candidate.life_years),
            profile=self.candidate.profile,
            capacity_credit=self.capacity_credit,
            derate=self.derate,
            fixed_cost={key: capacity_costs[v] for key, v in running.items()},
            variable_cost={key: activity_costs[v] for key, v in running.items() if activity_costs[v]},
            # A myopic window that ends before `year` needs the limit too.
            capacity_limit=dict.fromkeys(self.vintages, float(size * share_in_service)),
        )


def _split_costs(candidate: Candidate, settings: BreakevenSettings) -> tuple[Costs, Costs]:
    costs = candidate.costs or _NOMINAL_COSTS
    if settings.scale == "all":
        return costs, Costs(0.0, 0.0)
    if not costs.capital_per_kw_year:
        raise _no_capital_cost(candidate, 'breakeven.scale = "capital"')
    return Costs(costs.capital_per_kw_year, 0.0), Costs(0.0, costs.fixed_per_kw_year, costs.variable_per_mwh)


def _no_capital_cost(candidate: Candidate, needed_for: str) -> InputError:
    return InputError(
        f"{candidate.name}: {needed_for} needs its capital cost, which is not known. "
        "Give capex_per_kw, or capex and fixed_om for its sites."
    )
