"""The two-dimensional unmoored turbine (Connolly 2022, section 3.2.1), with its IEA 15 MW rotor and its propellers."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from pydantic import Field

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

_MAX_ADVANCE_RATIO = 3.0
_CHART_POINTS = 4097

# Above rated, many states give the rating with idle propellers. This picks the slowest of them.
_TIE_BREAK_PER_M_S = 5e-4
_JUST_UNDER = 1 - 1e-12  # so that rounding cannot break a limit
_FORBIDDEN_MW = -1e9


@dataclass(frozen=True)
class Propeller:
    """The regression holds for 2-7 blades, pitch ratios of 0.5-1.4 and area ratios of 0.3-1.05."""

    diameter_m: float
    blades: int
    pitch_ratio: float
    area_ratio: float

    def polynomial(self, quantity: str) -> Polynomial:
        """Return KT ("thrust") or KQ ("torque") as a function of the advance ratio J."""
        s, t, u, v, c = np.array(coefficients("b-series")[quantity]).T
        terms = c * self.pitch_ratio**t * self.area_ratio**u * self.blades**v
        return Polynomial(np.bincount(s.astype(int), terms))


@dataclass(frozen=True)
class _Chart:
    """An open-water diagram against J / sqrt(J^2 + KT), evenly spaced."""

    last: float
    speed_factor: Array  # 1 / sqrt(J^2 + KT)
    torque: Array


@lru_cache(maxsize=64)
def _chart(propeller: Propeller) -> _Chart:
    advance = np.linspace(0, _MAX_ADVANCE_RATIO, 8 * _CHART_POINTS)
    ratio = advance / np.sqrt(advance**2 + propeller.polynomial("thrust")(advance))
    # The ratio passes 1 at zero thrust, and peaks where a windmilling propeller brakes hardest.
    rising = np.flatnonzero(np.diff(ratio, append=-np.inf) <= 0)[0] + 1
    last = float(ratio[rising - 1])
    advance = np.interp(np.linspace(0, last, _CHART_POINTS), ratio[:rising], advance[:rising])
    speed_factor = 1 / np.sqrt(advance**2 + propeller.polynomial("thrust")(advance))
    return _Chart(last, speed_factor, propeller.polynomial("torque")(advance))


def shaft(propeller: Propeller, thrust_n: Array, inflow_m_s: Array) -> tuple[Array, Array]:
    """Return one propeller's speed [rev/s] and power [W] (Connolly 2022, eqs 3.7, 3.9 and 3.11).

    Against its inflow it keeps the coefficients of J = 0. A negative thrust is a windmilling
    propeller, which extrapolates the regression; the power is infinite where it cannot brake so hard.
    """
    chart = _chart(propeller)
    inflow_m_s = np.maximum(inflow_m_s, 0)
    # This is rev/s x diameter x sqrt(J^2 + KT). It is known before J is, so nothing is iterated.
    loaded_squared = inflow_m_s**2 + thrust_n / (WATER_KG_M3 * propeller.diameter_m**2)
    loaded_m_s = np.sqrt(np.maximum(loaded_squared, 1e-30))
    place = inflow_m_s / loaded_m_s * ((_CHART_POINTS - 1) / chart.last)
    within = np.minimum(place, _CHART_POINTS - 1.000001)
    index = within.astype(np.intp)
    share = within - index

    def read(curve: Array) -> Array:
        below = curve.take(index)
        return below + share * (curve[1:].take(index) - below)

    rev_s = loaded_m_s * read(chart.speed_factor) / propeller.diameter_m
    power_w = 2 * np.pi * WATER_KG_M3 * propeller.diameter_m**5 * rev_s * rev_s * rev_s * read(chart.torque)
    possible = (place <= _CHART_POINTS - 1) & (loaded_squared >= 0)
    return rev_s, np.where(possible, power_w, np.inf)


class RotorSurface:
    """Bilinear interpolation, written out because the optimiser spends half its time here."""

    def __init__(self, table: dict[str, Any]) -> None:
        self.tip_speed_ratio = np.array(table["tip_speed_ratio"], dtype=float)
        self.pitch_deg = np.array(table["pitch_deg"], dtype=float)
        self._power, self._thrust = (np.array(table[name], dtype=float) for name in ("power", "thrust"))

    def at(self, tip_speed_ratio: Array, pitch_deg: Array) -> tuple[Array, Array]:
        """Return Cp and Ct. Outside the table, its edge is held."""
        row, down = _cell(self.tip_speed_ratio, tip_speed_ratio)
        column, across = _cell(self.pitch_deg, pitch_deg)
        corner = row * len(self.pitch_deg) + column

        def read(surface: Array) -> Array:
            before, after = _down_columns(surface, corner, down)
            return before + across * (after - before)

        return read(self._power), read(self._thrust)

    def feathered_pitch(self, tip_speed_ratio: Array, max_power_coefficient: Array) -> Array:
        """Return the least pitch from which on Cp stays within a limit, or else the table's last."""
        if np.all(max_power_coefficient >= self._power.max()):
            return np.zeros_like(tip_speed_ratio)
        row, down = _cell(self.tip_speed_ratio, tip_speed_ratio)
        # The last tabulated pitch that gives too much power; the answer lies between it and the next.
        column = np.zeros(row.shape, dtype=np.intp)
        for index, cp in enumerate(self._power.T[1:-1], start=1):
            too_much = cp.take(row) + down * (cp[1:] - cp[:-1]).take(row) > max_power_coefficient
            np.copyto(column, index, where=too_much)
        before, after = _down_columns(self._power, row * len(self.pitch_deg) + column, down)
        share = np.clip((before - max_power_coefficient) / np.maximum(before - after, 1e-12), 0, 1)
        return self.pitch_deg.take(column) + share * np.diff(self.pitch_deg).take(column)

    def best_power_coefficient(self, max_tip_speed_ratio: Array) -> Array:
        """Return the largest Cp within a limit. A bilinear surface peaks on its grid or on the limit."""
        ratios = np.minimum(self.tip_speed_ratio, max_tip_speed_ratio[..., None])
        return self.at(ratios[..., None], self.pitch_deg)[0].max(axis=(-2, -1))


def _cell(nodes: Array, values: Array) -> tuple[NDArray[np.intp], Array]:
    place = np.interp(values, nodes, np.arange(len(nodes)))
    index = np.minimum(place.astype(np.intp), len(nodes) - 2)
    return index, place - index


def _down_columns(surface: Array, corner: NDArray[np.intp], down: Array) -> tuple[Array, Array]:
    """Return the values a share `down` of the way along the two sides of each cell."""
    top, step = surface.ravel(), (surface[1:] - surface[:-1]).ravel()
    return top.take(corner) + down * step.take(corner), top[1:].take(corner) + down * step[1:].take(corner)


@cache
def iea_15mw_surface() -> RotorSurface:
    return RotorSurface(coefficients("iea-15mw-rotor"))


class TurbineDesign(Vessel):
    """A wind turbine on a floating platform, with propellers that can push in any direction.

    The rotor sheds power by feathering, never by stall. The platform's drag follows chapter 2's definition of B.
    `regeneration` pays only very near the free drifting speed, and it extrapolates the propeller regression.
    """

    control_count: ClassVar[int] = 3
    headings_deg: ClassVar[tuple[int, ...]] = (0, 90, 180)  # it does best along the wind

    rotor_radius_m: float = Field(gt=0, le=300)
    max_rotor_rpm: float = Field(gt=0)
    cut_out_m_s: float = Field(gt=0)  # of the apparent wind
    generator_efficiency: float = Field(gt=0, le=1)
    platform_drag_kg_m: float = Field(ge=0)  # B: the drag is B / 2 times the speed squared
    propellers: int = Field(ge=1, le=100)
    propeller_diameter_m: float = Field(ge=0.1, le=50)
    propeller_blades: int = Field(ge=2, le=7)
    propeller_pitch_ratio: float = Field(ge=0.5, le=1.4)
    propeller_area_ratio: float = Field(ge=0.3, le=1.05)
    regeneration: bool

    @property
    def propeller(self) -> Propeller:
        return Propeller(
            self.propeller_diameter_m,
            self.propeller_blades,
            self.propeller_pitch_ratio,
            self.propeller_area_ratio,
        )

    def state(self, wind_m_s: Array, wind_angle_deg: Array, controls: Array) -> State:
        surface = iea_15mw_surface()
        vessel_m_s = controls[0] ** 2 * np.minimum(wind_m_s, self.max_speed_m_s)
        apparent_m_s, ahead_m_s, abeam_m_s = apparent_wind(wind_m_s, wind_angle_deg, vessel_m_s)
        lowest, highest = surface.tip_speed_ratio[[0, -1]]
        limit = self._max_tip_speed_ratio(apparent_m_s)
        tip_speed_ratio = lowest + controls[1] * (np.clip(limit, lowest, highest) - lowest)
        # Power above the rating is shed by pitching to feather, never by stalling.
        rated_cp = (
            _JUST_UNDER * self.unit_mw / self._generated_mw(np.maximum(apparent_m_s, 1e-9), np.ones(()))
        )
        least_deg = surface.feathered_pitch(tip_speed_ratio, rated_cp)
        pitch_deg = least_deg + controls[2] ** 2 * (surface.pitch_deg[-1] - least_deg)
        cp, ct = surface.at(tip_speed_ratio, pitch_deg)
        generated_mw = self._generated_mw(apparent_m_s, cp)

        # The propellers cancel the rotor's thrust and the platform's drag (eqs 3.5 to 3.8).
        thrust_per_m_s = self._half_density_area * apparent_m_s * ct
        forward_n = thrust_per_m_s * ahead_m_s + 0.5 * self.platform_drag_kg_m * vessel_m_s**2
        sideways_n = thrust_per_m_s * abeam_m_s
        rev_s, consumed_mw, facing = self._propel(forward_n, sideways_n, vessel_m_s)

        overload = np.maximum(generated_mw / self.unit_mw, _JUST_UNDER * apparent_m_s / self.cut_out_m_s)
        return {
            "net_mw": generated_mw - consumed_mw,
            "vessel_m_s": vessel_m_s,
            "generated_mw": generated_mw,
            "consumed_mw": consumed_mw,
            "pitch_deg": pitch_deg,
            "tip_speed_ratio": tip_speed_ratio,
            "propeller_rpm": 60 * rev_s,
            "propeller_angle_deg": np.degrees(np.arctan2(facing * sideways_n, facing * forward_n)),
            "excess": np.maximum(overload, lowest / limit) - 1,
        }

    def merit(self, state: State) -> Array:
        allowed = state["net_mw"] * (1 - _TIE_BREAK_PER_M_S * state["vessel_m_s"])
        return np.where(state["excess"] > 0, _FORBIDDEN_MW * (1 + state["excess"]), allowed)

    def moored_mw(self, wind_m_s: Array) -> Array:
        """Return the power of the same rotor on moorings."""
        cp = iea_15mw_surface().best_power_coefficient(self._max_tip_speed_ratio(wind_m_s))
        power_mw = np.minimum(self._generated_mw(wind_m_s, cp), self.unit_mw)
        return np.where(wind_m_s <= self.cut_out_m_s, power_mw, 0.0)

    @property
    def _half_density_area(self) -> float:
        return 0.5 * AIR_KG_M3 * np.pi * self.rotor_radius_m**2

    def _max_tip_speed_ratio(self, apparent_m_s: Array) -> Array:
        return self.max_rotor_rpm * RAD_S_PER_RPM * self.rotor_radius_m / np.maximum(apparent_m_s, 1e-9)

    def _generated_mw(self, apparent_m_s: Array, cp: Array) -> Array:
        scale = self.generator_efficiency * self._half_density_area / W_PER_MW
        return scale * apparent_m_s * apparent_m_s * apparent_m_s * cp

    def _propel(self, forward_n: Array, sideways_n: Array, vessel_m_s: Array) -> tuple[Array, Array, Array]:
        """Return rev/s, total power [MW], and 1 where they face along the force or -1 where they brake."""
        force_n = np.sqrt(forward_n * forward_n + sideways_n * sideways_n)
        inflow_m_s = vessel_m_s * forward_n / np.maximum(force_n, 1e-9)
        rev_s, power_w = shaft(self.propeller, force_n / self.propellers, inflow_m_s)
        facing = np.ones_like(power_w)
        if self.regeneration:
            braking_rev_s, braking_w = shaft(self.propeller, -force_n / self.propellers, -inflow_m_s)
            brakes = braking_w < power_w
            rev_s, power_w = np.where(brakes, braking_rev_s, rev_s), np.minimum(braking_w, power_w)
            facing = np.where(brakes, -1.0, 1.0)
        return rev_s, power_w * (self.propellers / W_PER_MW), facing
