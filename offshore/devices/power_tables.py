"""Devices that a table describes: a turbine by its power curve, and a wave converter by its power matrix."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from offshore.common.diagnostics import InputError
from offshore.common.unit_parser import parse_unit, unit_factor
from offshore.common.units import KW_PER_MW
from offshore.devices.moored import MooredDevice
from offshore.resource.vertical import current_at, wind_at
from offshore.tables import InputTable, parse_numbers, read_table
from offshore.tables.names import spellings_of, usual_names

Lookup = Literal["interpolate", "nearest"]
MAX_OVERSHOOT = 1.1  # published tables peak a little above the nameplate; more means a slip of units
MIN_PEAK = 0.05
MAX_MATRIX_CELLS = 1_000_000
_STEP_WIDTH_M_S = 1e-4  # of a vertical step in a curve; single precision still tells its two speeds apart
_PERIOD_KINDS = {"te": "energy", "energyperiod": "energy", "tp": "peak", "peakperiod": "peak"}
_CORNERS = ("hs te", "hs tp", "hs t", "hm0 te", "hm0 tp", "te hs", "tp hs")


def nearest_index(values: NDArray[np.float32], axis: Sequence[float]) -> NDArray[np.intp]:
    """Return the index of the nearest entry of an ascending axis. A tie goes to the lower."""
    entries = np.asarray(axis, float)
    return np.searchsorted(((entries[:-1] + entries[1:]) / 2).astype(values.dtype), values)


def check_ascending(key: str, axis: Sequence[float]) -> None:
    if len(axis) < 2:
        raise ValueError(f"{key} has {len(axis)} values. Give two or more.")
    for before, after in pairwise(axis):
        if after <= before:
            raise ValueError(f"{key} has {after:g} after {before:g}. List each value once, in rising order.")


def check_peak(peak_kw: float, unit_kw: float) -> None:
    if not MIN_PEAK * unit_kw <= peak_kw <= MAX_OVERSHOOT * unit_kw:
        raise ValueError(
            f"the power peaks at {peak_kw:,g} kW, but unit_mw gives a rating of {unit_kw:,g} kW. "
            "Check unit_mw and the unit of the power."
        )


def _without_repeats(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """A cut-in or cut-out speed is often listed twice, with power and with none. The device runs at that speed."""
    points = list(dict.fromkeys(points))
    running = {speed for speed, power in points if power > 0}
    if len(running) < 2:
        return points
    mended = []
    for speed, power in points:
        if power == 0 and speed == max(running):
            speed += _STEP_WIDTH_M_S
        elif power == 0 and speed == min(running):
            speed -= _STEP_WIDTH_M_S
        mended.append((speed, power))
    is_rising = all(before[0] <= after[0] for before, after in pairwise(points))
    if not is_rising:
        return points
    mended.sort()
    # Beyond the ends of a curve there is no output anyway.
    ends = {(min(running) - _STEP_WIDTH_M_S, 0), (max(running) + _STEP_WIDTH_M_S, 0)} & {
        mended[0],
        mended[-1],
    }
    return [point for point in mended if point not in ends]


class PowerCurve(MooredDevice):
    """Output is zero below the curve's first speed and above its last, and never above the rating."""

    medium: Literal["wind", "current"]
    hub_height_m: PositiveFloat | None = None
    """For a wind turbine."""
    hub_depth_m: NonNegativeFloat | None = None
    """For a current turbine."""
    speed_m_s: tuple[NonNegativeFloat, ...]
    """The curve's speeds. Output is zero outside them."""
    power_kw: tuple[NonNegativeFloat, ...] = ()
    """The power at each speed."""
    per_unit: tuple[NonNegativeFloat, ...] = ()
    """The same as a share of the rating, in place of `power_kw`."""
    lookup: Lookup = "interpolate"
    """How the curve is read between its speeds."""

    @model_validator(mode="before")
    @classmethod
    def _steps_have_width(cls, keys: Any) -> Any:
        for power in ("power_kw", "per_unit") if isinstance(keys, dict) else ():
            with suppress(
                TypeError, ValueError, OverflowError
            ):  # the fields' own checks will say what is wrong
                points = [
                    (float(v), float(p)) for v, p in zip(keys.get("speed_m_s"), keys.get(power), strict=True)
                ]
                if len({speed for speed, _ in points}) < len(points):
                    speeds, powers = zip(*_without_repeats(points), strict=True)
                    return keys | {"speed_m_s": speeds, power: powers}
        return keys

    @model_validator(mode="after")
    def _curve_is_whole(self) -> Self:
        needed, other = ("hub_height_m", "hub_depth_m")[:: 1 if self.medium == "wind" else -1]
        if getattr(self, needed) is None or getattr(self, other) is not None:
            raise ValueError(f"a {self.medium} turbine needs {needed}, and has no {other}.")
        check_ascending("speed_m_s", self.speed_m_s)
        if bool(self.power_kw) == bool(self.per_unit):
            raise ValueError("give the curve's power as power_kw or as per_unit, and not as both.")
        if len(self._shares()) != len(self.speed_m_s):
            raise ValueError(
                f"the curve has {len(self.speed_m_s)} speeds and {len(self._shares())} powers. "
                "Give one power for each speed."
            )
        unit_kw = self.unit_mw * KW_PER_MW
        check_peak(self._shares().max() * unit_kw, unit_kw)
        return self

    def levels_m(self) -> tuple[float, ...]:
        return (self.hub_height_m or self.hub_depth_m or 0.0,)

    def gross_output(self, resource: xr.Dataset) -> NDArray[np.float32]:
        speed_at = wind_at if self.medium == "wind" else current_at
        return self.output_at(speed_at(resource, *self.levels_m()))

    def output_at(self, speed_m_s: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return output before losses, as a share of the rating. An unknown speed gives NaN."""
        # The axis is rounded as the speeds were, so that a speed of exactly the cut-out is on the curve.
        axis = np.asarray(self.speed_m_s, speed_m_s.dtype)
        shares = np.minimum(self._shares(), 1)
        if self.lookup == "interpolate":
            return np.interp(speed_m_s, axis, shares, left=0, right=0).astype(np.float32)
        output = shares.astype(np.float32)[nearest_index(speed_m_s, self.speed_m_s)]
        output[(speed_m_s < axis[0]) | (speed_m_s > axis[-1])] = 0
        output[np.isnan(speed_m_s)] = np.nan
        return output

    def notes(self) -> tuple[str, ...]:
        how = "interpolated" if self.lookup == "interpolate" else "read at the nearest listed speed"
        stop = f", and output stops above {self.speed_m_s[-1]:g} m/s" if self._shares()[-1] else ""
        return (f"The power curve is {how}{stop}.", *super().notes())

    def _shares(self) -> NDArray[np.float64]:
        return (
            np.array(self.per_unit) if self.per_unit else np.array(self.power_kw) / (self.unit_mw * KW_PER_MW)
        )


def read_curve(path: Path) -> dict[str, Any]:
    """Return the device keys that a table of speed_m_s and power_kw (or per_unit) stands for."""
    table = read_table(path, usual=["speed_m_s"])
    speeds = table.numbers(table.needed("speed_m_s", key=None), low=0, unit="m/s")
    exact = next(filter(table.has, ("power_kw", "per_unit")), None)
    if (column := exact or table.usual("power_kw") or table.usual("per_unit")) is None:
        raise InputError(
            f"{path}: there is no column power_kw or per_unit. {table.listing()} Add or rename one."
        )
    stated = parse_unit(table.unit(column) or "")
    is_share = stated.dimensions == () if stated else column in ("per_unit", table.usual("per_unit"))
    if is_share or exact == "per_unit":
        key, powers = "per_unit", table.fractions(column, unit="1")
    else:
        key, powers = "power_kw", table.numbers(column, low=0, unit="kW")
    order = np.argsort(speeds, kind="stable")
    return {"speed_m_s": speeds[order].tolist(), key: powers[order].tolist()}


class PowerMatrix(MooredDevice):
    """Each row and column is the centre of a bin, so the table reaches half a bin beyond its last."""

    medium: Literal["wave"] = "wave"
    hs_m: tuple[NonNegativeFloat, ...]
    """The centres of the bins of significant wave height."""
    period_s: tuple[NonNegativeFloat, ...]
    """The centres of the bins of period."""
    power_kw: tuple[tuple[NonNegativeFloat, ...], ...]
    """A row of powers for each height."""
    period: Literal["peak", "energy"]
    """Which of the resource's periods is read."""
    period_factor: PositiveFloat = 1.0
    """Multiplies that period first."""
    lookup: Lookup = "interpolate"
    """How the matrix is read between its bins."""
    beyond_table: Literal["zero", "edge"] = "zero"
    """What a sea beyond the last bin makes."""

    @model_validator(mode="after")
    def _matrix_is_whole(self) -> Self:
        check_ascending("hs_m", self.hs_m)
        check_ascending("period_s", self.period_s)
        if len(self.power_kw) != len(self.hs_m) or {len(row) for row in self.power_kw} != {
            len(self.period_s)
        }:
            raise ValueError(
                f"power_kw needs {len(self.hs_m)} rows, one for each hs_m, "
                f"of {len(self.period_s)} values, one for each period_s."
            )
        check_peak(np.max(self.power_kw), self.unit_mw * KW_PER_MW)
        return self

    def gross_output(self, resource: xr.Dataset) -> NDArray[np.float32]:
        period_s = resource[f"{self.period}_period_s"].to_numpy()
        return self.output_at(resource["hs_m"].to_numpy(), period_s * self.period_factor)

    def output_at(self, hs_m: NDArray[np.float32], period_s: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return output before losses, as a share of the rating. An unknown sea state gives NaN."""
        shares = np.minimum(np.array(self.power_kw) / (self.unit_mw * KW_PER_MW), 1)
        if self.lookup == "nearest":
            output = shares[nearest_index(hs_m, self.hs_m), nearest_index(period_s, self.period_s)]
        else:
            (row, up), (column, along) = _bracket(hs_m, self.hs_m), _bracket(period_s, self.period_s)
            lower = (1 - along) * shares[row, column] + along * shares[row, column + 1]
            upper = (1 - along) * shares[row + 1, column] + along * shares[row + 1, column + 1]
            output = (1 - up) * lower + up * upper
        if self.beyond_table == "zero":
            output[_beyond(hs_m, self.hs_m) | _beyond(period_s, self.period_s)] = 0
        output[np.isnan(hs_m + period_s)] = np.nan
        return output.astype(np.float32)

    def notes(self) -> tuple[str, ...]:
        how = "interpolated" if self.lookup == "interpolate" else "read at the nearest bin"
        factor = "" if self.period_factor == 1 else f"{self.period_factor:g} times "
        beyond = "give no output" if self.beyond_table == "zero" else "take its edge, with no storm cut-out"
        return (
            f"The power matrix is {how} with {factor}the {self.period} period; seas beyond it {beyond}.",
            *super().notes(),
        )


def _bracket(
    values: NDArray[np.float32], axis: Sequence[float]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    position = np.interp(np.nan_to_num(values), axis, np.arange(len(axis)))
    below = np.minimum(position.astype(np.intp), len(axis) - 2)
    return below, position - below


def _beyond(values: NDArray[np.float32], axis: Sequence[float]) -> NDArray[np.bool_]:
    return (values < axis[0] - (axis[1] - axis[0]) / 2) | (values > axis[-1] + (axis[-1] - axis[-2]) / 2)


def read_matrix(path: Path) -> dict[str, Any]:
    """Return the device keys that a table stands for.

    The table has `hs_m` and then a column of kW for each period, or the columns hs_m, period_s and power_kw.
    A header that says Te or Tp gives the key `period` too.
    """
    table = read_table(path, any_of=[*usual_names("hs_m"), *_CORNERS])
    if (period := table.usual("period_s")) and (power := table.usual("power_kw")):
        heights = table.numbers(table.needed("hs_m", key=None), low=0, unit="m")
        index = pd.MultiIndex.from_arrays([heights, table.numbers(period, low=0, unit="s")])
        if index.has_duplicates:
            height, seconds = index[index.duplicated()][0]
            raise InputError(f"{path}: hs_m {height:g} with period_s {seconds:g} is listed twice. Keep one.")
        if len(index.levels[0]) * len(index.levels[1]) > MAX_MATRIX_CELLS:
            raise InputError(
                f"{path}: its heights and periods make more than {MAX_MATRIX_CELLS:,} cells. Use bins."
            )
        matrix = pd.Series(table.numbers(power, low=0, unit="kW"), index).unstack(fill_value=0.0)
        kinds = {_PERIOD_KINDS[name] for name in spellings_of(period) & _PERIOD_KINDS.keys()}
    else:
        matrix, corner = _wide_matrix(table)
        kinds = {
            _PERIOD_KINDS[word] for word in re.findall("[a-z]+", corner.lower()) if word in _PERIOD_KINDS
        }
    matrix = matrix.sort_index().sort_index(axis="columns")
    return {
        "hs_m": matrix.index.tolist(),
        "period_s": matrix.columns.tolist(),
        "power_kw": matrix.to_numpy().tolist(),
    } | ({"period": kinds.pop()} if len(kinds) == 1 else {})


def _wide_matrix(table: InputTable) -> tuple[pd.DataFrame, str]:
    """Return power by height and period, and the text of the corner, such as "Hs/Te"."""
    if len(table) * len(table.columns) > MAX_MATRIX_CELLS:
        raise InputError(f"{table.path}: a power matrix may have {MAX_MATRIX_CELLS:,} cells. Use wider bins.")
    named = table.usual("hs_m")
    filled = [at for at, header in enumerate(table.columns) if header]
    first = filled[0] if filled else 0
    at = (
        table.position(named)
        if named
        else first - 1
        if first and table.columns[first][0].isdigit()
        else first
    )
    corner, others = table.columns[at], [each for each in range(first, len(table.columns)) if each != at]
    if not others or (corner and not re.search(r"(?i)\bh|height", corner)):
        table.needed("hs_m", key=None)
    headings = [re.sub(r"(?i)^t[ep]? ?[=_]? ?| ?[(\[]?s[)\]]?$", "", table.columns[each]) for each in others]
    across = parse_numbers(headings, f"{table.path}, header (after hs_m, each column is a period in seconds)")
    down = parse_numbers(
        table.cells(at), lambda row: table.where(row, at), usual_mark=lambda: table.usual_mark
    )
    # Published matrices leave blank the seas in which the device makes nothing.
    powers = [np.nan_to_num(table.numbers(each, low=0, allow_empty=True)) for each in others]
    matrix = pd.DataFrame(powers, across, down).T
    height_unit = table.unit(at) if named else None
    for text in [] if named else re.findall(r"[(\[]([^()\[\]]*)[)\]]", corner):
        unit = parse_unit(text)
        if unit and (to_kw := unit.in_units_of("kW")):
            matrix *= to_kw
        elif not unit or unit.in_units_of("s") != 1:
            height_unit = text
    to_m = unit_factor(height_unit or "m", "m", f"{table.path}, column {corner!r}")
    # A corner that names both axes, or neither, leaves their order open. Heights are the smaller numbers.
    heights_down, heights_across = (
        heights.min() * to_m < periods.min() and heights.mean() * to_m < periods.mean()
        for heights, periods in ((down, across), (across, down))
    )
    if not named and (heights_across if heights_down != heights_across else corner.lower().startswith("t")):
        matrix = matrix.T
    matrix.index *= to_m
    return matrix, corner
