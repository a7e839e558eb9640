"""Current turbines that are described by their rotors, among them that of Li et al. (2017)."""

import math
from typing import Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from scipy.optimize import minimize

from offshore.common.geo import great_circle_km, longitude_near
from offshore.common.units import DOLLARS_PER_MILLION, Floats
from offshore.devices.device import UnitCosts
from offshore.devices.moored import MooredDevice
from offshore.resource.spec import Latitude, Longitude
from offshore.resource.vertical import current_at

WATTS_PER_MW = 1e6


class CurrentTurbine(MooredDevice):
    """Power is 1/2 density x swept area x Cp x drive-train efficiency x speed cubed, up to the rating."""

    medium: Literal["current"] = "current"
    hub_depth_m: NonNegativeFloat
    """The depth at which the current is read."""
    rotors: int = Field(default=1, ge=1)
    """Rotors in one unit."""
    rotor_diameter_m: PositiveFloat
    """Of each rotor."""
    power_coefficient: float = Field(gt=0, le=1)
    """The share of the flow's power that a rotor takes."""
    drive_train_efficiency: float = Field(default=1.0, gt=0, le=1)
    """From the rotor to the generator's output."""
    water_density_kg_m3: PositiveFloat = 1025.0
    """Of the sea water."""
    cut_in_m_s: NonNegativeFloat = 0.0
    """No output in a slower current."""
    cut_out_m_s: PositiveFloat | None = None
    """No output in a faster current."""

    def levels_m(self) -> tuple[float, ...]:
        return (self.hub_depth_m,)

    def gross_output(self, resource: xr.Dataset) -> NDArray[np.float32]:
        return self.output_at(current_at(resource, self.hub_depth_m))

    def output_at(self, speed_m_s: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return output before losses, as a share of the rating. An unknown speed gives NaN."""
        swept_m2 = self.rotors * math.pi * self.rotor_diameter_m**2 / 4
        captured = self.power_coefficient * self.drive_train_efficiency
        share_at_1_m_s = self.water_density_kg_m3 / 2 * swept_m2 * captured / (self.unit_mw * WATTS_PER_MW)
        output = np.minimum(share_at_1_m_s * speed_m_s * speed_m_s * speed_m_s, 1)
        output[(speed_m_s < self.cut_in_m_s) | (speed_m_s > (self.cut_out_m_s or np.inf))] = 0
        return output


class LiTurbine(CurrentTurbine):
    """Every line runs to `landing`. The cost keys are in millions of dollars."""

    export_line: Literal["none"] = "none"
    speed_levels: int | None = Field(
        default=None, ge=2
    )  # speeds move to the nearest of these, from 0 to the top
    top_speed_m_s: PositiveFloat
    landing: tuple[Latitude, Longitude]

    structure_per_mw: NonNegativeFloat
    power_take_off_per_mw: NonNegativeFloat
    integration_per_mw: NonNegativeFloat
    mooring_per_mw: NonNegativeFloat
    mooring_per_mw_m: NonNegativeFloat
    deployment: NonNegativeFloat
    deployment_per_mw: NonNegativeFloat
    development_fit: tuple[float, NonNegativeFloat, float]
    vessel: NonNegativeFloat
    collection_per_km: NonNegativeFloat
    collection_km_per_cell: NonNegativeFloat
    export_per_km: NonNegativeFloat
    cell_works: NonNegativeFloat
    lone_cell_transformer: NonNegativeFloat
    hub_works: NonNegativeFloat
    contingency: NonNegativeFloat
    om_per_year: NonNegativeFloat
    om_per_mw_year: NonNegativeFloat
    insurance: NonNegativeFloat

    @model_validator(mode="after")
    def _has_one_cost_model(self) -> Self:
        if self.capex_per_kw is not None or self.cost_groups or self.array_costs:
            raise ValueError(
                "this model has its own cost keys, so capex_per_kw, cost_groups and array_costs do not apply. "
                'Change those keys, set cost_factor, or use model = "current-turbine".'
            )
        return self

    def output_at(self, speed_m_s: NDArray[np.float32]) -> NDArray[np.float32]:
        if self.speed_levels:
            step = self.top_speed_m_s / (self.speed_levels - 1)
            speed_m_s = (step * np.minimum(np.rint(speed_m_s / step), self.speed_levels - 1)).astype(
                speed_m_s.dtype
            )
        return super().output_at(speed_m_s)

    def costs(self, depth_m: Floats, shore_km: Floats) -> UnitCosts:
        """Return one unit's share of a full cell with a line of its own, `shore_km` long, to the landing."""
        mw = self.max_units * self.unit_mw
        works = self._cells_works(1) + self.lone_cell_transformer + self.export_per_km * shore_km
        capex, fixed_om = self._totals(mw, depth_m, works)
        return self._charged(capex / self.max_units, fixed_om / self.max_units)

    def project_costs(
        self, cell_mw: Floats, depth_m: Floats, export_km: float, collection_km: float
    ) -> UnitCosts:
        """Return the whole cost of cells that share a collection point; `collection_km` is summed over them."""
        works = self._cells_works(len(cell_mw)) + self.hub_works
        works += self.export_per_km * export_km + self.collection_per_km * collection_km
        mean_depth_m = np.average(depth_m, weights=cell_mw)
        return self._charged(*self._totals(cell_mw.sum(), np.asarray(mean_depth_m), np.asarray(works)))

    def collection_point(self, lat: Floats, lon: Floats) -> tuple[float, float]:
        """Return the point from which the lines to the cells and to the landing cost least."""
        ends = np.array([*zip(lat, longitude_near(lon, self.landing[1]), strict=True), self.landing])
        price_per_km = np.append(np.full(len(lat), self.collection_per_km), self.export_per_km)

        def line_cost(point: Floats) -> float:
            return float(price_per_km @ great_circle_km(point[0], point[1], ends[:, 0], ends[:, 1]))

        between = minimize(line_cost, ends.mean(axis=0), method="Nelder-Mead", options={"xatol": 1e-7}).x
        best = min([*ends, between], key=line_cost)  # the cost has a kink at each end, often the optimum
        return float(best[0]), float(longitude_near(best[1], 0))

    def notes(self) -> tuple[str, ...]:
        return (
            *super().notes(),
            f"A site's cost is that of a lone cell of {self.max_units * self.unit_mw:g} MW with its own line to "
            f"latitude {self.landing[0]:.3f}, longitude {self.landing[1]:.3f}.",
        )

    def _has_costs(self) -> bool:
        return True

    def _cells_works(self, cells: int) -> float:
        return self.vessel + cells * (self.cell_works + self.collection_per_km * self.collection_km_per_cell)

    def _totals(self, mw: float, depth_m: Floats, works: Floats) -> tuple[Floats, Floats]:
        """Return the capital cost and the yearly operating cost, in dollars."""
        device = self.structure_per_mw + self.power_take_off_per_mw + self.integration_per_mw
        per_mw = device + self.mooring_per_mw + self.mooring_per_mw_m * depth_m + self.deployment_per_mw
        slope, shift, offset = self.development_fit
        development = slope * np.log(mw + shift) + offset
        capex = (1 + self.contingency) * (per_mw * mw + self.deployment + development + works)
        fixed_om = self.om_per_year + self.om_per_mw_year * mw + self.insurance * capex
        return DOLLARS_PER_MILLION * capex, DOLLARS_PER_MILLION * fixed_om
