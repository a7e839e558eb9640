"""A kite as a device, costed by the equivalent-mass method of the ARPA-E SHARKS workbook.

The parts are the 200 kW reference system of the authors' earlier public model
(github.com/vaduraes/OceanPortfolioOptimization, March 2024). Maceda et al.'s final costs are unpublished
and lower. Neither depth nor distance enters.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, model_validator

from offshore.common.diagnostics import InputError
from offshore.common.units import KW_PER_MW
from offshore.devices.kite.power import SHALLOWEST_FLIGHT_M, Geometry, best_flight, best_kw, flight_depths
from offshore.devices.moored import Amount, MooredDevice

DOLLARS_PER_STEEL_KG = 2.0
FIXED_CHARGE_RATE = 0.082
FIXED_OM_PER_KW_YEAR = 293.673
REFERENCE_KW = 200.0

PROFILE_LEVELS_M = (10.0, 20.0, 35.0, 50.0, 100.0, 200.0)


class Component(NamedTuple):
    """A mass, and the factors that turn it into steel of the same cost."""

    mass_kg: float
    material: float
    manufacture: float
    installation: float

    @property
    def capex(self) -> float:
        return (
            DOLLARS_PER_STEEL_KG * self.mass_kg * self.material * (1 + self.manufacture + self.installation)
        )


KITE = Component(2200, 4, 0.567512, 0.0128977)
POWER_TAKE_OFF = Component(26_891, 1, 1.42305, 0.0323413)
PLATFORM = Component(6587.09, 1, 1.58810, 0.0128977)
MOORING = Component(2500, 1, 1.72207, 0.11747)
ANCHORS = Component(106_100.8, 0.3, 0.549225, 0.037465)


def kite_capex(rating_kw: float, mass_kg: float = KITE.mass_kg) -> float:
    """Return dollars for one system. The take-off scales with the rating, and the kite with its mass."""
    scaled = POWER_TAKE_OFF.capex * rating_kw / REFERENCE_KW + KITE.capex * mass_kg / KITE.mass_kg
    return scaled + PLATFORM.capex + MOORING.capex + ANCHORS.capex


class Kite(MooredDevice):
    """A kite under a floating platform, which flies at the best depth of each step.

    With `power_from = "rating"` the geometry gives only the fall of power with depth: the curve is scaled so
    that the kite makes `unit_mw` at `rated_speed_m_s` on its shortest tether. The paper does not give its
    design depths, and any other reading would give more power.
    """

    medium: Literal["current"] = "current"
    max_units: int = Field(default=390, ge=1)  # on a HYCOM cell of 0.08 degrees: 25 for each 4 km2
    min_depth_m: float | None = 10.0
    max_depth_m: float | None = 2500.0
    min_capacity_factor: float = Field(default=0.05, ge=0, le=1)
    fixed_charge_rate: float | None = Field(default=FIXED_CHARGE_RATE, gt=0, lt=1)

    power_from: Literal["geometry", "rating"] = "geometry"
    """`"rating"` scales the curve to reach `unit_mw` at the rated speed."""
    rated_speed_m_s: float | None = Field(default=None, gt=0, le=10)
    """Needed with `power_from = "rating"`."""
    span_m: float = Field(gt=0, le=100)
    """Of the wing."""
    aspect_ratio: float = Field(ge=1, le=30)
    """The span over the chord."""
    fuselage_length_m: float = Field(default=7.0, ge=1, le=100)
    """The default is assumed for the published kites too."""
    fuselage_diameter_m: float = Field(default=0.4, gt=0)
    """The default is assumed for them too."""
    mass_kg: float = Field(gt=0)
    """It sets the cost. The structure's strength is not checked."""
    seabed_clearance_m: float = Field(default=10.0, ge=0)
    """The least height above the seabed. The default is an assumption."""

    @model_validator(mode="after")
    def _can_fly(self) -> Self:
        if 2 * self.fuselage_diameter_m >= self.fuselage_length_m:
            raise ValueError("fuselage_diameter_m must be less than half of fuselage_length_m.")
        if self.power_from == "rating" and self.rated_speed_m_s is None:
            raise ValueError('power_from = "rating" needs rated_speed_m_s. Add it.')
        return self

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.span_m, self.aspect_ratio, self.fuselage_length_m, self.fuselage_diameter_m)

    def levels_m(self) -> tuple[float, ...]:
        return PROFILE_LEVELS_M

    def gross_output(self, resource: xr.Dataset) -> NDArray[np.float32]:
        speed = resource["current_speed_m_s"].transpose("site", "time", "level_m")
        if not speed.indexes["level_m"].is_monotonic_increasing:
            speed = speed.sortby("level_m")
        levels_m = speed["level_m"].to_numpy().astype(float)
        if not flight_depths(levels_m).size:
            raise InputError(
                f"A kite flies at least {SHALLOWEST_FLIGHT_M:.2f} m deep, but the current data have only "
                f"level_m = {', '.join(f'{level:g}' for level in levels_m)}. Give a profile with deeper levels."
            )
        floor_m = np.nan_to_num(resource["depth_m"].to_numpy(), nan=np.inf) - self.seabed_clearance_m
        power_kw = best_kw(self.geometry, speed.to_numpy(), levels_m, floor_m)
        return np.minimum(power_kw / np.float32(self._modelled_kw_at_rating()), 1)

    def notes(self) -> tuple[str, ...]:
        notes = [
            f"The kite moves at no cost to its best depth at each step, within the current data's levels "
            f"and at least {self.seabed_clearance_m:g} m above the seabed."
        ]
        if self.power_from == "rating":
            notes.append("The kite's rating is taken as given, on its shortest tether; it is not modelled.")
        if not self._has_costs():
            notes.append(
                "Kite costs scale one 200 kW reference system, ignore depth, and are very uncertain."
            )
        if self.export_line == "none":
            notes.append("A kite's own cost includes no export line.")
        return (*notes, *super().notes())

    def _modelled_kw_at_rating(self) -> float:
        if self.power_from == "rating" and self.rated_speed_m_s is not None:
            return (
                float(best_flight(self.geometry, SHALLOWEST_FLIGHT_M).kw_at_1_m_s) * self.rated_speed_m_s**3
            )
        return self.unit_mw * KW_PER_MW

    def _costs_without_line(
        self, depth_m: NDArray[np.float64], shore_km: NDArray[np.float64]
    ) -> tuple[Amount, Amount]:
        if self._has_costs():
            return super()._costs_without_line(depth_m, shore_km)
        rating_kw, each_site = self.unit_mw * KW_PER_MW, np.ones(np.shape(depth_m))
        capex, fixed_om = kite_capex(rating_kw, self.mass_kg), FIXED_OM_PER_KW_YEAR * rating_kw
        return capex * each_site, fixed_om * each_site
