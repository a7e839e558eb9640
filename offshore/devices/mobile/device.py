"""The unmoored turbine and the energy ship as devices: from a wind resource to energy ashore."""

from functools import lru_cache
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from offshore.devices.device import PricedDevice
from offshore.devices.mobile.polar import ACROSS_WIND_DEG, best_heading, polar
from offshore.devices.mobile.ship import ShipDesign
from offshore.devices.mobile.turbine import TurbineDesign
from offshore.devices.mobile.vessel import Array, Vessel
from offshore.resource.vertical import wind_at

_WIND_STEP_M_S = 0.25
_HEADING_NOTES = {
    "across-wind": "It goes to and fro across the wind, so it stays at its site; turns cost nothing.",
    "best": "It takes the best heading at every step and is never brought back, yet keeps its site's wind.",
}


class MobileDevice(PricedDevice, Vessel):
    """What both systems add to the thesis's steady states to give a series."""

    medium: Literal["wind"] = "wind"
    heading: Literal["across-wind", "best"]
    """`"across-wind"` stays on its site. `"best"` takes the best heading and never returns."""
    storm_m_s: float = Field(ge=1, le=50)
    """No output in a stronger wind."""
    availability: float = Field(gt=0, le=1)
    """The share of time in service."""
    efficiency_ashore: float = Field(gt=0, le=1)
    """From net power on board to the grid."""

    def levels_m(self) -> tuple[float, ...]:
        return (self.height_m,)

    def capacity_factor(self, resource: xr.Dataset) -> NDArray[np.float32]:
        wind_m_s, net_mw = _power_curve(self)
        on_board = np.minimum(net_mw / self.unit_mw, 1)  # regeneration can add a little to the rating
        ashore = on_board * self.availability * self.efficiency_ashore
        return np.interp(wind_at(resource, self.height_m), wind_m_s, ashore, right=0).astype(np.float32)

    def notes(self) -> tuple[str, ...]:
        notes = (
            *super().notes(),
            f"Heading rule {self.heading!r}. {_HEADING_NOTES[self.heading]}",
            f"Availability is {self.availability:.0%}, and {self.efficiency_ashore:.0%} of the net power on "
            "board reaches the grid, in the hour it is made: stored fuel earns nothing for its timing.",
        )
        if self.capex_per_kw is None:
            return (*notes, "No cost was given, so there is a break-even LCOE but no present one.")
        return notes


class UnmooredTurbine(MobileDevice, TurbineDesign):
    """The model "ufowt"."""


class EnergyShip(MobileDevice, ShipDesign):
    """The model "ship"."""

    def notes(self) -> tuple[str, ...]:
        return (*super().notes(), *self.hull_notes())


@lru_cache(maxsize=16)  # a resource comes in many chunks
def _power_curve(device: MobileDevice) -> tuple[Array, Array]:
    """Return wind speeds [m/s] and the net power on board [MW] under the device's heading rule."""
    wind_m_s = np.append(np.arange(0, device.storm_m_s, _WIND_STEP_M_S), device.storm_m_s)
    angles_deg = device.headings_deg if device.heading == "best" else ACROSS_WIND_DEG
    return wind_m_s, best_heading(polar(device, wind_m_s, angles_deg))["net_mw"].to_numpy()
