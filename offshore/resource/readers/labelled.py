"""NetCDF in the toolkit's own labelled shape: variables by site and time, under the names of `shape.py`.

The dimensions are `site` and `time` (UTC), in either order. Each site has `lat` and `lon`, and may have `depth_m` and
`shore_km`. The variables are `wind_speed_m_s` along `height_m`, `current_speed_m_s` along `level_m` (the depth), or
`hs_m` with `peak_period_s` or `energy_period_s`.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from offshore.common.diagnostics import InputError
from offshore.resource.piece import Piece, Request, one_place
from offshore.resource.readers.cf import label_of
from offshore.resource.readers.cf_time import clock_of
from offshore.resource.readers.names import SI_UNITS, factor_to
from offshore.resource.readers.netcdf import coordinate, unmasked
from offshore.resource.shape import LEVEL_DIMENSION, VARIABLES, WIND, signed_longitude

_SITES_PER_READ = 64


def recognises(dataset: Any) -> bool:
    return "site" in dataset.dimensions and any(
        name in dataset.variables for names in VARIABLES.values() for name in names
    )


def read(path: Path, dataset: Any, request: Request) -> Iterator[Piece]:
    axes = coordinate(dataset, "lat"), coordinate(dataset, "lon")
    if any(axis is None or not set(axis.dimensions) <= {"site"} for axis in axes):
        raise InputError(f"{path}: needs one lat and one lon for each site. Add them as coordinates.")
    count = len(dataset.dimensions["site"])
    lat, lon, depth_m, shore_km = (
        np.broadcast_to(np.nan if axis is None else unmasked(axis[:], float), count)
        for axis in (*axes, dataset.variables.get("depth_m"), dataset.variables.get("shore_km"))
    )
    names = dataset["site"][:].astype(str).tolist() if "site" in dataset.variables else [None] * count
    places = [one_place(path, *each) for each in zip(lat, lon, names, depth_m, shore_km, strict=True)]
    inside = np.flatnonzero(request.holds(lat, signed_longitude(lon)))
    for name in (name for name in VARIABLES[request.medium] if name in dataset.variables):
        data = dataset[name]
        clock = clock_of(path, dataset, data, request)
        factor = factor_to(SI_UNITS[name], path, label_of(name, data), request, is_fixed=True)
        order = [
            axis for axis in ("site", clock.dimension, LEVEL_DIMENSION.get(name)) if axis in data.dimensions
        ]
        if "site" not in order or len(order) < data.ndim:
            raise InputError(
                f"{path}: {name} has the dimensions {', '.join(data.dimensions)}. "
                f"It takes only {', '.join(filter(None, ['site', 'time', LEVEL_DIMENSION.get(name)]))}."
            )
        levels_m = _levels_m(path, dataset, name, request)
        wanted_m = request.needed(levels_m) if name == WIND else sorted(levels_m)
        columns = [levels_m.index(level) for level in wanted_m]
        for first in range(0, len(inside), _SITES_PER_READ):
            rows = inside[first : first + _SITES_PER_READ]
            block = unmasked(data[tuple(rows if axis == "site" else slice(None) for axis in data.dimensions)])
            block = block.transpose([data.dimensions.index(axis) for axis in order])
            for row, values in zip(rows, block.reshape(len(rows), -1, len(levels_m)), strict=True):
                in_si = values[clock.rows][:, columns] * factor
                yield from request.series(
                    path, name, places[row], clock.time, in_si, wanted_m, clock.averaged
                )


def _levels_m(path: Path, dataset: Any, name: str, request: Request) -> list[float]:
    if (dimension := LEVEL_DIMENSION.get(name)) is None:
        return [0.0]
    if dimension in dataset.variables:
        factor = factor_to("m", path, label_of(dimension, dataset[dimension]), request, is_fixed=True)
        levels_m: list[float] = (np.atleast_1d(unmasked(dataset[dimension][:], float)) * factor).tolist()
        is_along = len(levels_m) == 1 or dimension in dataset[name].dimensions
        if is_along and all(level > 0 or (level == 0 and name != WIND) for level in levels_m):
            return levels_m
    elif name == WIND and dimension not in dataset[name].dimensions:
        return [request.anemometer_height_m(path)]
    raise InputError(f"{path}: {name} needs the coordinate {dimension}, in positive metres. Add it.")
