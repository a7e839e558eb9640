"""What moored devices share: losses, an export line, and the published models of their costs.

Equation numbers are those of the device notes that accompany de Faria et al. (2022).
"""

import math
from abc import abstractmethod
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from offshore.common.units import DOLLARS_PER_MILLION, KW_PER_MW
from offshore.devices.device import PricedDevice, UnitCosts
from offshore.transmission.fixed_lines import FIXED_LINES, LINE_FINANCE, OM_SHARE_OF_CAPEX, LineName

PELAMIS_ARRAY_UNITS = 100
RM4_ARRAY_UNITS = 50

type Amount = float | NDArray[np.float64]

# depth_m, shore_km, capex_per_kw, fixed_om_per_kw_year
CostGroup = tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat]
_ARRAY_UNIT_MW = {"pelamis": 1.5, "rm4": 4.0}


def nearest_group(
    depth_m: ArrayLike, shore_km: ArrayLike, group_depth_m: ArrayLike, group_shore_km: ArrayLike
) -> NDArray[np.intp]:
    """Return each site's cost group, counted from 0. A tie goes to the first.

    Metres of depth and kilometres of distance weigh the same, as in the paper's code.
    """
    off_in_depth = np.subtract.outer(depth_m, group_depth_m)
    off_in_distance = np.subtract.outer(shore_km, group_shore_km)
    return (off_in_depth**2 + off_in_distance**2).argmin(axis=-1)


def pelamis_array(shore_km: Amount) -> tuple[Amount, Amount]:
    """Return the capex ($) and fixed O&M ($ a year) of 100 scaled Pelamis converters, without their line."""
    array_cable_km = 1.0 * PELAMIS_ARRAY_UNITS
    capex = DOLLARS_PER_MILLION * (1269.6 + 1.003 * shore_km + 0.186 * array_cable_km)  # eq. 69
    fixed_om = DOLLARS_PER_MILLION * (30.4868 + 0.025 * shore_km + 0.0045 * array_cable_km)  # eq. 72
    line_capex = FIXED_LINES["wave-150mw"].capex(shore_km)  # both equations include it
    return capex - line_capex, fixed_om - OM_SHARE_OF_CAPEX * line_capex


def rm4_capex_items(units: int, depth_m: Amount, shore_km: Amount) -> dict[str, Amount]:
    """Return the capex of an RM4 array by item, in millions of dollars. The fits hold for 10 to 100 units."""
    cable_km, mooring_km = 1.5 * units, units * depth_m / 1000
    structure = 1.23 * (5.613 + 5.0876 * units - 0.003879 * units**2)  # eq. 37
    power_take_off = 16.0626 + 12.3961 * units - 0.018787 * units**2  # eq. 42
    towing = (0.0069445 * units + 0.0182521) * shore_km
    built: dict[str, Amount] = {
        "infrastructure": 0.4245 * cable_km + 30 * math.ceil(units / 40),  # eq. 33
        "mooring": 1.5317 * units + 0.344 * mooring_km + 0.4034,  # eq. 36
        "structure": structure,
        "power take-off": power_take_off,
        "integration": 0.1 * (structure + power_take_off),  # eq. 43
        "installation": 8.73053 + 1.271375 * units + towing + 0.11357 * cable_km,  # eq. 49
    }
    return {
        "development": 10.37 * math.log(4 * units + 3.7) - 13.5643,  # eq. 31
        **built,
        "contingency": 0.1 * sum(built.values()),  # eq. 50
    }


def rm4_array(units: int, depth_m: Amount, shore_km: Amount) -> tuple[Amount, Amount]:
    """Return the capex ($) and fixed O&M ($ a year) of an array of modified RM4s, without its line.

    The items are added up. The note's summary equations (29-30, 57-58) are not the sums of its items.
    """
    items = rm4_capex_items(units, depth_m, shore_km)
    capex = sum(items.values())
    fixed_om = (
        0.01 * capex  # insurance, eq. 51
        + 2.036  # environmental compliance, eq. 52
        + 5.128e-6 * units * (17925 + 150 * shore_km)  # marine operations, eq. 53
        + (0.2205 + 0.015555 * units)  # shore operations, eq. 54
        + 0.0086 * items["power take-off"]  # spare parts, eq. 55
        + 0.017494 * units  # consumables, eq. 56
    )
    return DOLLARS_PER_MILLION * capex, DOLLARS_PER_MILLION * fixed_om


class MooredDevice(PricedDevice):
    """A device that stays on its site. A model supplies `gross_output`.

    Plain costs take the place of `cost_groups` or `array_costs`, so that a study can put its own
    figures on a built-in device.
    """

    losses: dict[str, float] = Field(default_factory=dict)
    """One share of output, or a table of shares that apply in turn."""
    cost_groups: tuple[CostGroup, ...] = ()
    """Rows of `[depth_m, shore_km, capex_per_kw, fixed_om_per_kw_year]`. A site takes the nearest."""
    array_costs: Literal["pelamis", "rm4"] | None = None
    """A cost model of de Faria et al. (2022)."""
    export_line: Literal[LineName, "none"] = "none"
    """Adds a share of this line's cost and losses."""

    @field_validator("losses", mode="before")
    @classmethod
    def _one_loss_is_named(cls, losses: Any) -> Any:
        return losses if isinstance(losses, dict) else {"all": losses}

    @field_validator("losses")
    @classmethod
    def _losses_are_shares(cls, losses: dict[str, float]) -> dict[str, float]:
        for loss in losses.values():
            if not 0 <= loss < 1:
                raise ValueError(f"{loss:g} is not a share from 0 to below 1. Write 15 % as 0.15.")
        return losses

    @model_validator(mode="after")
    def _cost_model_fits(self) -> Self:
        if self.cost_groups and self.array_costs:
            raise ValueError("cost_groups and array_costs are two cost models. Keep one.")
        if (
            self.array_costs
            and self.capex_per_kw is None
            and self.unit_mw != _ARRAY_UNIT_MW[self.array_costs]
        ):
            raise ValueError(
                f"array_costs = {self.array_costs!r} prices units of {_ARRAY_UNIT_MW[self.array_costs]:g} "
                f"MW, not unit_mw = {self.unit_mw:g}. Give capex_per_kw and fixed_om_per_kw_year."
            )
        return self

    @abstractmethod
    def gross_output(self, resource: xr.Dataset) -> NDArray[np.float32]:
        """Return output before losses as a share of `unit_mw`, shape (site, time)."""

    def capacity_factor(self, resource: xr.Dataset) -> NDArray[np.float32]:
        kept = np.full(resource.sizes["site"], math.prod(1 - loss for loss in self.losses.values()), float)
        if self.export_line != "none":
            kept *= FIXED_LINES[self.export_line].efficiency(resource["shore_km"].to_numpy())
        return self.gross_output(resource) * kept.astype(np.float32)[:, None]

    def costs(self, depth_m: NDArray[np.float64], shore_km: NDArray[np.float64]) -> UnitCosts:
        capex, fixed_om = (np.asarray(cost) for cost in self._costs_without_line(depth_m, shore_km))
        if self.export_line == "none":
            return self._charged(capex, fixed_om)
        line = FIXED_LINES[self.export_line]
        line_capex = line.capex(shore_km) * self.unit_mw / line.rating_mw
        if not self.array_costs or self.capex_per_kw is not None:  # the array models share the line's dollars
            line_capex *= LINE_FINANCE.to_dollars_of(self.dollar_year)
        return self._charged(capex + line_capex, fixed_om + OM_SHARE_OF_CAPEX * line_capex)

    @property
    def has_own_line(self) -> bool:
        return self.export_line != "none"

    def notes(self) -> tuple[str, ...]:
        notes = list(super().notes())
        if self.capex_per_kw is not None and (self.cost_groups or self.array_costs):
            notes.append("capex_per_kw and fixed_om_per_kw_year replace the device's own cost model.")
        if self.export_line != "none":
            notes.append(
                "Each unit bears its share of the cost and losses of a "
                f"{FIXED_LINES[self.export_line].rating_mw:g} MW export line from its own site."
            )
        if not self.losses:
            notes.append("The device states no losses, so none are taken for availability or wakes.")
        return tuple(notes)

    def _has_costs(self) -> bool:
        return super()._has_costs() or bool(self.cost_groups or self.array_costs)

    def _costs_without_line(
        self, depth_m: NDArray[np.float64], shore_km: NDArray[np.float64]
    ) -> tuple[Amount, Amount]:
        if self.capex_per_kw is not None or not self._has_costs():
            plain = super().costs(depth_m, shore_km)
            return plain.capex, plain.fixed_om
        if self.array_costs == "pelamis":
            capex, fixed_om = pelamis_array(shore_km)
            return capex / PELAMIS_ARRAY_UNITS, fixed_om / PELAMIS_ARRAY_UNITS
        if self.array_costs == "rm4":
            capex, fixed_om = rm4_array(RM4_ARRAY_UNITS, depth_m, shore_km)
            return capex / RM4_ARRAY_UNITS, fixed_om / RM4_ARRAY_UNITS
        group_depth_m, group_shore_km, capex_per_kw, fixed_om_per_kw_year = np.transpose(self.cost_groups)
        group = nearest_group(depth_m, shore_km, group_depth_m, group_shore_km)
        unit_kw = np.where(np.isnan(depth_m + shore_km), np.nan, self.unit_mw * KW_PER_MW)
        return capex_per_kw[group] * unit_kw, fixed_om_per_kw_year[group] * unit_kw
