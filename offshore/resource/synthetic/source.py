"""The synthetic coast as a resource, on grids like those of the papers, at any size.

Below size 1, neighbouring cells merge into one site that holds all their units, so the coast keeps its room. Above 1
the grid is finer and a site holds at least one unit, so the room can grow; that is meant for benchmarks. A seed fixes
one weather for all technologies, and a position has the same series at any size.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from offshore.resource.shape import (
    CURRENT,
    ENERGY_PER_PEAK_PERIOD,
    ENERGY_PERIOD,
    HS,
    PEAK_PERIOD,
    WIND,
    Medium,
    ResourceSource,
    make_resource,
    site_frame,
)
from offshore.resource.synthetic import coast
from offshore.resource.synthetic.weather import TIME, Degrees, Weather, offset_from_stream_km

GridName = Literal["wind", "wave", "current", "profile"]
FEWEST_SITES = 16

# South, north, west and east of the areas where the wind sites of de Faria et al. (2022) gather.
_WIND_AREAS = (
    (34.00, 34.30, -77.80, -77.50),  # off Wilmington
    (34.25, 34.55, -77.30, -76.80),  # Onslow Bay
    (34.30, 34.75, -76.60, -76.20),  # off Cape Lookout
    (34.75, 35.10, -76.10, -75.60),  # Raleigh Bay
    (35.10, 35.60, -75.50, -75.10),  # off Cape Hatteras
    (36.00, 36.50, -75.60, -75.37),  # off Kitty Hawk
)

USUAL_LEVELS_M: dict[Medium, tuple[float, ...]] = {"wind": (100.0,), "wave": (), "current": (50.0,)}

# The wind is drawn once for both the wind and the waves that follow it.
_weather = lru_cache(maxsize=1)(Weather)


@dataclass(frozen=True)
class Grid:
    box: tuple[float, float, float, float]  # south, north, west, east
    lat_step: float
    lon_step: float
    depth_m: tuple[float, float]
    keeps: Callable[[Degrees, Degrees], NDArray[np.bool_]] | None = None

    def sites(self, size: float) -> pd.DataFrame:
        """Return lat, lon and `cells`, the number of the papers' cells that each site stands for."""
        lat, lon = self._lattice(max(size, 1))
        wanted = max(round(size * len(lat)), FEWEST_SITES)
        if wanted >= len(lat):
            return pd.DataFrame({"lat": lat, "lon": lon, "cells": 1 / max(size, 1)})
        position = np.column_stack([lat / self.lat_step, lon / self.lon_step])
        groups = _compact_groups(position, np.arange(len(lat)), wanted)
        central = [rows[_off_centre(position[rows]).argmin()] for rows in groups]
        cells = [float(len(rows)) for rows in groups]
        sites = pd.DataFrame({"lat": lat[central], "lon": lon[central], "cells": cells})
        return sites.sort_values(["lat", "lon"], ignore_index=True)

    def _lattice(self, density: float) -> tuple[Degrees, Degrees]:
        south, north, west, east = self.box
        lons = np.arange(west, east, self.lon_step / np.sqrt(density)).round(5)
        kept = []
        for latitude in np.arange(south, north, self.lat_step / np.sqrt(density)).round(5):
            lats = np.full_like(lons, latitude)
            depth_m = coast.depth_m(lats, lons)
            keep = (depth_m >= self.depth_m[0]) & (depth_m <= self.depth_m[1])
            kept.append(np.stack([lats, lons])[:, keep & self.keeps(lats, lons) if self.keeps else keep])
        lat, lon = np.concatenate(kept, axis=1)
        return lat, lon


def _off_centre(position: NDArray[np.float64]) -> NDArray[np.float64]:
    return ((position - position.mean(axis=0)) ** 2).sum(axis=1)


def _compact_groups(
    position: NDArray[np.float64], rows: NDArray[np.intp], count: int
) -> list[NDArray[np.intp]]:
    """Split cells into `count` groups of near-equal number, halving across the longer side each time."""
    if count == 1:
        return [rows]
    longer_side = np.ptp(position[rows], axis=0).argmax()
    ordered = rows[np.argsort(position[rows, longer_side], kind="stable")]
    first = count // 2
    cut = round(len(rows) * first / count)
    return _compact_groups(position, ordered[:cut], first) + _compact_groups(
        position, ordered[cut:], count - first
    )


def _in_wind_areas(lat: Degrees, lon: Degrees) -> NDArray[np.bool_]:
    inside = [(lat >= s) & (lat <= n) & (lon >= w) & (lon <= e) for s, n, w, e in _WIND_AREAS]
    shore_km = coast.shore_km(lat, lon)
    return np.any(inside, axis=0) & (shore_km >= 8) & (shore_km <= 50)


def _near_the_stream(lat: Degrees, lon: Degrees) -> NDArray[np.bool_]:
    return offset_from_stream_km(lat, lon) > -65


# The 2 km steps are stretched a little, until the counts come near the paper's 1,692 and 4,108.
GRIDS: dict[GridName, Grid] = {
    "wind": Grid((34.0, 36.55, -78.0, -75.0), 0.0190, 0.0230, (5, 50), _in_wind_areas),
    "wave": Grid((33.733333, 36.7, -77.0, -74.0), 1 / 15, 1 / 15, (50, 150)),
    "current": Grid((33.0, 36.0, -77.0, -74.0), 0.0191, 0.0233, (100, 2500)),
    "profile": Grid((33.0, 37.1, -78.6, -74.0), 0.08, 0.08, (10, 2500), _near_the_stream),
}


def synthetic_source(grid: GridName, levels_m: Sequence[float], size: float, seed: int) -> ResourceSource:
    """Return one grid's sites, with wind at the given heights or current at the given depths.

    The sites have a column `cells`: how many cells of the full-size grid each stands for.
    """
    cells = GRIDS[grid].sites(size)
    lat, lon = cells["lat"].to_numpy(), cells["lon"].to_numpy()
    sites = site_frame(lat, lon, depth_m=coast.depth_m(lat, lon), shore_km=coast.shore_km(lat, lon))

    def read(rows: NDArray[np.intp]) -> xr.Dataset:
        weather = _weather(seed)
        if grid == "wind":
            variables = {WIND: weather.wind(lat[rows], lon[rows], levels_m)}
        elif grid == "wave":
            hs_m, peak_s = weather.waves(lat[rows], lon[rows])
            variables = {HS: hs_m, PEAK_PERIOD: peak_s, ENERGY_PERIOD: ENERGY_PER_PEAK_PERIOD * peak_s}
        else:
            variables = {CURRENT: weather.current(lat[rows], lon[rows], levels_m)}
        return make_resource(sites.iloc[rows], TIME, variables, levels_m=levels_m or None, synthetic=True)

    note = f"Synthetic data (synthetic-nc, seed {seed}, size {size:g}): not for real decisions."
    # Making a series takes several arrays of its size, so chunks are kept to a fraction of the usual one.
    values_per_step = 4 + max(len(levels_m), 1)
    return ResourceSource(
        sites.assign(cells=cells["cells"]), TIME, read, values_per_step, synthetic=True, notes=[note]
    )
