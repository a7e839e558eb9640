"""The most powerful kite at each rated speed, on the lightest structure that carries it (Maceda et al. eqs 2, 4-10).

Where the paper slips or is silent:

- Eqs 8-9 divide by the safety factor, which would thin the wall. We multiply by it.
- Eq. 5 multiplies the foam's density by its mass. We use its volume.
- Eq. 7 is twice the mass of a thin cylinder. We keep it, since that mass has to include the tail.
- The peak bending moment is not given. We let the tail's load, a tenth of a half wing's lift, act at the far end.
- The wing section is not given. We take NACA 2412, with one to three spars that bend flapwise.
- Table 4 rates the 1.25 m/s kite at 191.68 kW, and Table 2 at 570.8. We use 570.8, which fits the trend.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from offshore.common.settings import Settings, read_toml
from offshore.common.units import KW_PER_MW, Floats
from offshore.devices.kite.power import (
    DEEPEST_FLIGHT_M,
    SHALLOWEST_FLIGHT_M,
    WATER_KG_M3,
    Geometry,
    best_flight,
    half_wing_lift_n,
)

ALUMINIUM_KG_M3 = 2710.0  # alloy 6061
ELASTIC_MODULUS_PA = 69e9
YIELD_PA = 270e6
SAFETY_FACTOR = 2.0
TIP_DEFLECTION_PER_HALF_SPAN = 0.05
TAIL_LIFT_SHARE = 0.1
TETHER_POSITION = 0.4  # of the fuselage's length, from the nose
WALL_LIMITS_M = (0.0001, 0.05)
SHELL_LIMITS = (0.0001, 0.01)  # of the chord, as are the next two
SPAR_WIDTHS = np.linspace(0.01, 0.15, 15)
SPAR_POSITIONS = (0.15, 0.30, 0.60)

_STATIONS = (np.arange(400) + 0.5) / 400

RATED_SPEEDS_M_S = tuple(0.5 + 0.25 * step for step in range(10))
GRID = {
    "span_m": np.linspace(7, 11, 41).round(1),
    "aspect_ratio": np.linspace(3, 10, 71).round(1),
    "fuselage_length_m": np.linspace(7, 10, 4),
    "fuselage_diameter_m": np.linspace(0.4, 0.6, 5).round(2),
}
_DEVICE_FILES = Path(__file__).parents[1] / "data"


@dataclass(frozen=True, eq=False)
class Structure:
    """A sized kite. The mass is infinite where no allowed shell, spar or wall is strong enough."""

    wall_m: Floats
    shell_m: Floats
    spar_width_m: Floats
    spars: Floats
    mass_kg: Floats
    displaced_kg: Floats


def airfoil_thickness(x: ArrayLike) -> Floats:
    """Return the thickness of a NACA 2412 section at `x`; both are shares of the chord."""
    x = np.asarray(x, float)
    return 1.2 * (0.2969 * np.sqrt(x) - 0.1260 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)


def wing_section(shell: ArrayLike, spar_width: float, spars: int) -> tuple[Floats, Floats]:
    """Return the metal's area and flapwise second moment of area, for a chord of one."""
    skin = 2 * np.asarray(shell, float)[..., None]
    outside = airfoil_thickness(_STATIONS)
    inside = np.maximum(outside - skin, 0)
    spar_heights = airfoil_thickness(SPAR_POSITIONS[:spars]) - skin
    area = (outside - inside).mean(axis=-1) + spar_width * spar_heights.sum(axis=-1)
    inertia = (outside**3 - inside**3).mean(axis=-1) + spar_width * (spar_heights**3).sum(axis=-1)
    return area, inertia / 12


def required_inertia_m4(geometry: Geometry, lift_n: ArrayLike) -> Floats:
    """Return eq. 10: the half wing is a cantilever under an even load."""
    deflection_m = TIP_DEFLECTION_PER_HALF_SPAN * geometry.span_m / 2
    return np.asarray(lift_n) * geometry.span_m**3 / (64 * ELASTIC_MODULUS_PA * deflection_m)


def shear_wall_m(geometry: Geometry, lift_n: ArrayLike) -> Floats:
    """Return eq. 8, with the safety factor thickening the wall."""
    return SAFETY_FACTOR * np.asarray(lift_n) / (geometry.chord_m * YIELD_PA)


def bending_wall_m(geometry: Geometry, lift_n: ArrayLike) -> Floats:
    """Return eq. 9, likewise. The moment peaks at the tether, from the tail's load at the far end."""
    moment_n_m = TAIL_LIFT_SHARE * np.asarray(lift_n) * (1 - TETHER_POSITION) * geometry.fuselage_length_m
    return 4 * SAFETY_FACTOR * moment_n_m / (np.pi * geometry.fuselage_diameter_m**2 * YIELD_PA)


def lightest_structure(geometry: Geometry, lift_n: ArrayLike, foam_kg_m3: float) -> Structure:
    """Size the wing and the fuselage for `lift_n` on each half wing. Foam fills the rest of the wing."""
    chord_m, length_m, diameter_m = geometry.chord_m, geometry.fuselage_length_m, geometry.fuselage_diameter_m
    metal, shell, spar_width, spars = _least_metal(required_inertia_m4(geometry, lift_n) / chord_m**4)
    wing_m3 = geometry.span_m * chord_m**2 * airfoil_thickness(_STATIONS).mean()
    metal_m3 = geometry.span_m * chord_m**2 * metal
    wing_kg = foam_kg_m3 * wing_m3 + (ALUMINIUM_KG_M3 - foam_kg_m3) * metal_m3

    wall_m = np.maximum(shear_wall_m(geometry, lift_n), bending_wall_m(geometry, lift_n))
    wall_m = np.maximum(wall_m, WALL_LIMITS_M[0])
    fuselage_kg = 2 * np.pi * ALUMINIUM_KG_M3 * diameter_m * length_m * wall_m  # eq. 7, tail included
    return Structure(
        wall_m=wall_m,
        shell_m=shell * chord_m,
        spar_width_m=spar_width * chord_m,
        spars=spars,
        mass_kg=np.where(wall_m <= WALL_LIMITS_M[1], wing_kg + fuselage_kg, np.inf),
        displaced_kg=WATER_KG_M3 * (wing_m3 + np.pi / 4 * diameter_m**2 * length_m),
    )


def _least_metal(inertia: Floats) -> Floats:
    """Search the spars, solving for the shell. Return area, shell, spar width and spars, for a unit chord."""
    best = np.full((4, *inertia.shape), np.inf)
    for spar_width, spars, shells, areas, inertias in _sections():
        area = np.interp(inertia, inertias, areas, right=np.inf)
        if (lighter := area < best[0]).any():
            found = np.broadcast_arrays(area, np.interp(inertia, inertias, shells), spar_width, spars)
            best = np.where(lighter, found, best)
    return best


@cache
def _sections() -> list[tuple[float, int, Floats, Floats, Floats]]:
    shells = np.linspace(*SHELL_LIMITS, 200)
    return [
        (float(width), spars, shells, *wing_section(shells, width, spars))
        for spars, width in product(range(1, len(SPAR_POSITIONS) + 1), SPAR_WIDTHS)
    ]


class DesignAssumptions(Settings):
    """What the search needs and the paper does not publish."""

    design_depth_m: float = Field(default=50.0, ge=SHALLOWEST_FLIGHT_M, le=DEEPEST_FLIGHT_M)
    buoyancy_share: float = Field(default=0.5, gt=0, le=1)  # gamma of eq. 4
    foam_kg_m3: float = Field(default=400.0, ge=0, lt=ALUMINIUM_KG_M3)


def design_kites(
    assumptions: DesignAssumptions | None = None, rated_speeds_m_s: Sequence[float] = RATED_SPEEDS_M_S
) -> pd.DataFrame:
    """Return the best kite on the grid for each rated speed. A speed that no kite bears has only a status."""
    assumptions = assumptions or DesignAssumptions()
    shapes = {name: axis.ravel() for name, axis in zip(GRID, np.meshgrid(*GRID.values()), strict=True)}
    geometry = Geometry(**shapes)
    flight = best_flight(geometry, assumptions.design_depth_m)
    rows: list[dict[str, object]] = []
    for speed in rated_speeds_m_s:
        power_kw = flight.kw_at_1_m_s * speed**3
        structure = lightest_structure(geometry, half_wing_lift_n(power_kw, speed), assumptions.foam_kg_m3)
        floats = structure.mass_kg <= assumptions.buoyancy_share * structure.displaced_kg
        if not floats.any():
            rows.append({"rated_speed_m_s": speed, "status": "infeasible"})
            continue
        columns = {
            "power_kw": power_kw,
            "mass_kg": structure.mass_kg,
            **shapes,
            "elevation_degrees": flight.elevation_degrees,
            "tether_m": flight.tether_m,
            "shell_mm": 1000 * structure.shell_m,
            "spars": structure.spars,
            "spar_width_mm": 1000 * structure.spar_width_m,
            "wall_mm": 1000 * structure.wall_m,
            "mass_share": structure.mass_kg / structure.displaced_kg,
        }
        best = np.where(floats, power_kw, 0).argmax()
        rows.append(
            {"rated_speed_m_s": speed, "status": "optimal", "structure_binds": not floats[power_kw.argmax()]}
            | {name: float(values[best]) for name, values in columns.items()}
        )
    return pd.DataFrame(rows).assign(**assumptions.model_dump())


def published_kites() -> pd.DataFrame:
    """Return Maceda et al.'s Table 2, which the `kite-published-*` device files hold."""
    kites = pd.DataFrame([read_toml(path) for path in _DEVICE_FILES.glob("kite-published-*.toml")])
    kites["power_kw"] = (KW_PER_MW * kites["unit_mw"]).round(1)
    columns = ["rated_speed_m_s", "power_kw", "mass_kg", "span_m", "aspect_ratio"]
    return kites[columns].sort_values("rated_speed_m_s", ignore_index=True)


def compared_designs(assumptions: DesignAssumptions | None = None) -> pd.DataFrame:
    """Return the rows of kite_designs.csv: our optimum, then the paper's in `published_*` columns."""
    published = published_kites().set_index("rated_speed_m_s").add_prefix("published_")
    ours = design_kites(assumptions)
    first = ["rated_speed_m_s", "status", "power_kw", "mass_kg", "span_m", "aspect_ratio"]
    table = ours.reindex(columns=first).join(published, on="rated_speed_m_s")
    table["power_ratio"] = table["power_kw"] / table["published_power_kw"]
    return table.join(ours.drop(columns=first, errors="ignore"))
