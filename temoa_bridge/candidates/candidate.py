"""A candidate: any technology with a profile and a cost, as the power system sees it."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from offshore.common.money import DEFAULT_LIFE_YEARS, CostYear, DollarYear
from offshore.common.plausible import check_cost
from offshore.common.settings import Name, Settings
from offshore.common.units import HOURS_PER_YEAR, KW_PER_MW
from offshore.tables import StampPosition
from temoa_bridge.candidates.learning import LearningCurve
from temoa_bridge.system.settings import CapacityCredit

BEST_VALUE = "best_value"


class CandidateSpec(Settings):
    """`[[candidate]]`: any technology with a profile. Without any cost, only its break-even LCOE is reported."""

    name: Name
    """Unique in the study."""
    profile: str
    """A table of `time,capacity_factor`, or of `season,tod,capacity_factor` with every slice."""
    capacity_mw: float = Field(ge=0.1, le=1e6)
    """The size offered."""
    capex_per_kw: float | None = Field(default=None, ge=0)
    """Capital cost, repaid in equal yearly sums over `life_years`."""
    fixed_om_per_kw_year: float | None = Field(default=None, ge=0)
    """Fixed operating cost."""
    variable_om_per_mwh: float = Field(default=0, ge=0)
    """Variable operating cost."""
    loan_rate: float | None = Field(default=None, ge=0, lt=1)
    """A fraction. By default, the database's discount rate."""
    life_years: int = Field(default=DEFAULT_LIFE_YEARS, ge=1, le=200)
    """The years for which it runs."""
    capacity_credit: CapacityCredit | None = None
    """The share of its capacity that counts as firm, or `"elcc"` to compute it."""
    technology: Name | None = None
    """What tax credits, cost ranges and learning call it. By default, its name."""
    dollar_year: DollarYear | None = None
    """Of its costs. By default, the study's."""
    cost_year: CostYear | None = None
    """The build year that its costs describe. By default, `breakeven.today`."""
    synthetic: bool = False
    """Labels its results as resting on synthetic data."""
    unusual_values: bool = False
    """Says that its costs and capacity factors are meant, however odd."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The profile's header for each of our names, as `{ time = "When" }`."""
    utc_offset: float | None = Field(default=None, ge=-12, le=14)
    """Hours from UTC of profile times that state no zone."""
    stamps: StampPosition | None = None
    """Which end of its step each time marks."""
    data_year: int | None = Field(default=None, ge=1800, le=2200)
    """The year of rows that state none."""
    representative: bool = False
    """Says that a short or broken profile stands for a whole year."""

    @property
    def priced(self) -> bool:
        return (
            self.capex_per_kw is not None
            or self.fixed_om_per_kw_year is not None
            or self.variable_om_per_mwh > 0
        )

    def check_costs(self) -> None:
        """Warn of a cost whose size looks like a slip of units."""
        if not self.unusual_values:
            topic = f"candidate {self.name}"
            check_cost(topic, "capex_per_kw", "capex", self.capex_per_kw)
            check_cost(topic, "fixed_om_per_kw_year", "fixed_om", self.fixed_om_per_kw_year)
            check_cost(topic, "variable_om_per_mwh", "variable_om", self.variable_om_per_mwh)

    @model_validator(mode="after")
    def _has_a_cost_to_scale(self) -> Self:
        if self.priced and not (self.capex_per_kw or self.fixed_om_per_kw_year):
            raise ValueError(
                f"{self.name!r} costs nothing to build, so no cost reduction can matter. "
                "Give capex_per_kw or fixed_om_per_kw_year, or leave out every cost."
            )
        return self


@dataclass(frozen=True)
class Part:
    """One technology's share of a candidate, for tax credits, cost ranges and loans."""

    technology: str
    capital_share: float = 1.0
    energy_share: float = 1.0
    cost_share: float = 1.0
    life_years: float | None = None  # over which its capital is repaid, if that is not the candidate's life
    capex_share: float | None = None  # if that is not its share of the yearly capital charge


@dataclass(frozen=True)
class Costs:
    """In the study's dollar year. Where the capital cost is not known, all the annual cost counts as fixed."""

    capital_per_kw_year: float
    fixed_per_kw_year: float
    variable_per_mwh: float = 0.0
    capex_per_kw: float = np.nan


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    capacity_mw: float
    profile: NDArray[np.float64]  # capacity factor of each time slice
    capacity_factor: float  # the profile's mean over the year
    costs: Costs | None  # None where nobody knows them
    life_years: float
    capacity_credit: CapacityCredit | None  # None where the study leaves it to the system or a scenario
    parts: tuple[Part, ...] = ()
    line_share: float = 1.0  # the most that its export line can land, as a share of its capacity
    portfolio: str = ""
    point: str = ""
    frontier_point: int | None = None
    series: pd.Series | None = None  # capacity factor by UTC time, where the profile came from one
    weather_profiles: tuple[NDArray[np.float64], ...] = ()  # of each whole year, where the study asks
    variance_kept: float = np.nan  # the share of the series' variance that is left in the profile
    synthetic: bool = False
    cost_year: int | None = (
        None  # its costs are those of a plant built then; the latest, where its parts differ
    )
    notes: tuple[str, ...] = ()
    learning: LearningCurve = field(default_factory=LearningCurve)

    @property
    def annual_mwh(self) -> float:
        return self.capacity_factor * self.capacity_mw * HOURS_PER_YEAR

    @property
    def mwh_per_kw_year(self) -> float:
        return self.capacity_factor * HOURS_PER_YEAR / KW_PER_MW
