"""The energy ship: Flettner rotors drive a hull that drags water turbines (Connolly 2022, section 3.2.2)."""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval
from pydantic import Field, field_validator

from offshore.devices.mobile.vessel import (
    AIR_KG_M3,
    RAD_S_PER_RPM,
    W_PER_MW,
    WATER_KG_M3,
    Array,
    State,
    Vessel,
    apparent_wind,
    coefficients,
)

GRAVITY_M_S2 = 9.81
_MAX_SPEED_OVER_WIND = 3.0  # bounds the search; the best speed is about the wind's


class ShipDesign(Vessel):
    """A ship. Only surge is balanced: the keel takes the side force."""

    control_count: ClassVar[int] = 2
    headings_deg: ClassVar[tuple[int, ...]] = tuple(range(0, 181, 5))

    rotors: int = Field(ge=1, le=100)
    rotor_height_m: float = Field(gt=0, le=200)
    rotor_diameter_m: float = Field(gt=0, le=50)
    max_rotor_rpm: float = Field(gt=0)
    rotor_interaction: float = Field(gt=0, le=1)  # the share of their force that their wakes leave
    hull_length_m: float = Field(gt=0)
    wetted_area_m2: float = Field(gt=0)
    hull_resistance: tuple[tuple[float, float], ...]
    """One coefficient, or a curve as `[[Froude number, coefficient], ...]` whose ends are held."""
    turbines: int = Field(ge=1, le=100)
    turbine_radius_m: float = Field(gt=0, le=50)
    turbine_efficiency: float = Field(gt=0, le=1)

    @field_validator("hull_resistance", mode="before")
    @classmethod
    def _one_number_is_a_flat_curve(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return value
        if isinstance(value, int | float):
            return [(0.0, value)]
        raise ValueError("give one number, or a list of [Froude number, coefficient] pairs")

    @field_validator("hull_resistance")
    @classmethod
    def _plausible_curve(cls, curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if not curve or not all(0 < coefficient <= 0.05 for _, coefficient in curve):
            raise ValueError("a resistance coefficient is above 0 and at most 0.05, such as 0.003")
        froude = [number for number, _ in curve]
        if froude[0] < 0 or froude[-1] > 3 or any(a >= b for a, b in pairwise(froude)):
            raise ValueError("the Froude numbers (not speeds) must rise, within 0 to 3")
        return curve

    def hull_notes(self) -> tuple[str, ...]:
        if len(self.hull_resistance) > 1:
            return ()
        assumed = f"The ship's hull resistance coefficient is taken as {self.hull_resistance[0][1]:g}"
        return (f"{assumed} at every speed. Its output is very sensitive to this.",)

    def state(self, wind_m_s: Array, wind_angle_deg: Array, controls: Array) -> State:
        vessel_m_s = controls[1] ** 2 * np.minimum(_MAX_SPEED_OVER_WIND * wind_m_s, self.max_speed_m_s)
        apparent_m_s = apparent_wind(wind_m_s, wind_angle_deg, vessel_m_s)[0]
        rim_m_s = self.max_rotor_rpm * RAD_S_PER_RPM * self.rotor_diameter_m / 2
        limit = np.minimum(
            rim_m_s / np.maximum(apparent_m_s, 1e-9), coefficients("flettner")["max_spin_ratio"]
        )
        return self.sail(wind_m_s, wind_angle_deg, vessel_m_s, controls[0] * limit)

    def sail(self, wind_m_s: Array, wind_angle_deg: Array, vessel_m_s: Array, spin_ratio: Array) -> State:
        """Return the state in which the water turbines take what drive the hull leaves (eqs 3.13-3.20)."""
        apparent_m_s, ahead_m_s, abeam_m_s = apparent_wind(wind_m_s, wind_angle_deg, vessel_m_s)
        lift, drag, power = flettner_coefficients(spin_ratio)
        air = 0.5 * AIR_KG_M3 * self.rotors * self.rotor_height_m * self.rotor_diameter_m * apparent_m_s
        drive_n = self.rotor_interaction * air * (lift * abeam_m_s - drag * ahead_m_s)
        consumed_mw = air * apparent_m_s * apparent_m_s * power / W_PER_MW

        water = 0.5 * WATER_KG_M3 * vessel_m_s * vessel_m_s
        froude = vessel_m_s / np.sqrt(GRAVITY_M_S2 * self.hull_length_m)
        hull_n = water * self.wetted_area_m2 * np.interp(froude, *np.transpose(self.hull_resistance))
        turbine_n = drive_n - hull_n
        # An actuator disc's thrust coefficient is 4 a (1 - a), so from 0 to 1.
        loading = turbine_n / np.maximum(water * self.turbines * np.pi * self.turbine_radius_m**2, 1e-9)
        induction = 0.5 - 0.5 * np.sqrt(1 - np.clip(loading, 0, 1))
        shaft_mw = turbine_n * vessel_m_s * (1 - induction) / W_PER_MW
        generated_mw = np.minimum(self.turbine_efficiency * shaft_mw, self.unit_mw)
        return {
            "net_mw": generated_mw - consumed_mw,
            "vessel_m_s": vessel_m_s,
            "generated_mw": generated_mw,
            "consumed_mw": consumed_mw,
            "spin_ratio": spin_ratio,
            "induction": induction,
            "excess": np.maximum(-loading, loading - 1),
        }

    def merit(self, state: State) -> Array:
        # Lying still loses nothing, and would draw the search away from a narrow band of gain.
        # So a loss is measured against the power spent, which does not reward stopping.
        loss = state["net_mw"] / np.maximum(state["consumed_mw"], 1e-30)
        allowed = np.where(state["net_mw"] > 0, state["net_mw"], loss)
        return np.where(state["excess"] > 0, -1 - state["excess"], allowed)


def flettner_coefficients(spin_ratio: Array) -> tuple[Array, Array, Array]:
    """Return a Flettner rotor's lift, drag and motor power coefficients (Tillig and Ringsberg 2020)."""
    table = coefficients("flettner")
    lift, drag, power = (polyval(spin_ratio, table[name]) for name in ("lift", "drag", "power"))
    return lift, drag, power
