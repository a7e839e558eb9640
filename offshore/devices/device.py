"""What every device model provides to turn a resource into a site table, and its plain costs per kilowatt."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, model_validator

from offshore.common.money import CostYear, DollarYear, Finance
from offshore.common.settings import Settings
from offshore.common.units import KW_PER_MW
from offshore.resource.shape import Medium


@dataclass(frozen=True)
class UnitCosts:
    """The cost of one unit at each site; NaN where it is not known."""

    annual_cost: NDArray[np.float64]  # $ a year: capital charge plus fixed_om
    capex: NDArray[np.float64]  # $
    fixed_om: NDArray[np.float64]  # $ a year


class PublishedLearning(Settings):
    """A device's `learning` table: the rate that a study's `[learning]` takes if it gives none."""

    rate: float = Field(gt=0, lt=1)
    """The share by which cost falls with each doubling of installed capacity."""
    max_depth_m: float = Field(default=np.inf, gt=0)
    """The deepest site for which the rate holds."""
    source: str = ""
    """Where the rate comes from."""


class Device(Settings):
    """The keys of a device file that all models share. Each model adds its own."""

    model: str
    """The physical model, which decides the other keys."""
    source: str = ""
    """Where the figures come from."""
    medium: Medium
    """What drives the device."""
    unit_mw: float = Field(gt=0)
    """The rating of one unit."""
    max_units: int = Field(ge=1)
    """The most units on one site."""
    min_depth_m: float | None = None
    """Shallower sites are left out."""
    max_depth_m: float | None = None
    """Deeper sites are left out."""
    min_shore_km: float | None = None
    """Sites nearer the shore are left out."""
    min_capacity_factor: float = Field(default=0.0, ge=0, le=1)
    """Poorer sites are left out."""
    dollar_year: DollarYear | None = None
    """The year of its dollars."""
    cost_year: CostYear | None = None
    """The year of the plant that its costs describe."""
    learning: PublishedLearning | None = None
    """A published learning rate, with the keys `rate`, `max_depth_m` and `source`."""
    unusual_values: bool = False
    """Its costs are meant, however large or small."""

    @abstractmethod
    def capacity_factor(self, resource: xr.Dataset) -> NDArray[np.float32]:
        """Return net output as a share of `unit_mw`, shape (site, time), for a resource without gaps."""

    @abstractmethod
    def costs(self, depth_m: NDArray[np.float64], shore_km: NDArray[np.float64]) -> UnitCosts:
        """Return the cost of one unit at each site."""

    @property
    def finance(self) -> Finance:
        return Finance(dollar_year=self.dollar_year, cost_year=self.cost_year)

    @property
    def has_own_line(self) -> bool:
        """Whether `costs` includes an export line from each site."""
        return False

    def levels_m(self) -> tuple[float, ...]:
        """Return the heights (wind) or depths (current) at which the device reads the resource."""
        return ()

    def notes(self) -> tuple[str, ...]:
        """Return the assumptions that a reader of any result should be told."""
        return ()


class PricedDevice(Device):
    """Without these keys the costs are NaN. A loan takes the place of `fixed_charge_rate`."""

    capex_per_kw: NonNegativeFloat | None = None
    """Capital cost. It replaces any other cost model."""
    fixed_om_per_kw_year: NonNegativeFloat | None = None
    """Fixed operation and maintenance."""
    fixed_charge_rate: float | None = Field(default=None, gt=0, lt=1)
    """The share of capital cost that is paid each year."""
    loan_rate: float | None = Field(default=None, ge=0, lt=1)
    """With `life_years`, it replaces `fixed_charge_rate`."""
    life_years: float | None = Field(default=None, gt=0)
    """The loan's term, and how long Temoa runs the device."""

    @model_validator(mode="after")
    def _plain_costs_are_whole(self) -> Self:
        if (self.capex_per_kw is None) != (self.fixed_om_per_kw_year is None):
            raise ValueError(
                "capex_per_kw and fixed_om_per_kw_year go together. Give both, even if one is 0."
            )
        if self.loan_rate is not None and self.life_years is None:
            raise ValueError("loan_rate and life_years go together. Give both, or fixed_charge_rate alone.")
        if self._has_costs() and np.isnan(self.charge_rate):
            raise ValueError(
                "capex needs a yearly charge. Add fixed_charge_rate, or loan_rate and life_years."
            )
        return self

    @property
    def finance(self) -> Finance:
        return Finance(self.loan_rate, self.life_years, self.dollar_year, self.cost_year)

    @property
    def charge_rate(self) -> float:
        """The share of capex that is paid each year."""
        if self.loan_rate is None and self.fixed_charge_rate is not None:
            return self.fixed_charge_rate
        return self.finance.charge_rate

    def costs(self, depth_m: NDArray[np.float64], shore_km: NDArray[np.float64]) -> UnitCosts:
        per_kw = np.array([self.capex_per_kw, self.fixed_om_per_kw_year], float)  # None becomes NaN
        capex, fixed_om = np.multiply.outer(per_kw, np.full(np.shape(depth_m), self.unit_mw * KW_PER_MW))
        return self._charged(capex, fixed_om)

    def notes(self) -> tuple[str, ...]:
        if self.loan_rate is None or self.fixed_charge_rate is None:
            return ()
        return (f"The loan's charge rate, {self.charge_rate:.4f}, replaces fixed_charge_rate.",)

    def _has_costs(self) -> bool:
        return self.capex_per_kw is not None

    def _charged(self, capex: NDArray[np.float64], fixed_om: NDArray[np.float64]) -> UnitCosts:
        return UnitCosts(self.charge_rate * capex + fixed_om, capex, fixed_om)
