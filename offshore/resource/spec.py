"""The keys of a `[technology.X]` table that say which resource data to read, and how."""

import glob
import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator, model_validator

from offshore.common.diagnostics import InputError
from offshore.common.geo import unbroken_longitudes
from offshore.common.settings import Settings

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Year = Annotated[int, Field(ge=1800, le=2200)]
Patterns = str | list[str]
GapRule = Literal["previous", "linear", "refuse"]

_EDGE_DEGREES = 1e-4  # a grid line stored in single precision still counts as on the edge


class Box(Settings):
    """It runs eastward from `west` to `east`, in either convention of longitude, and may cross 180 or 0."""

    south: Latitude
    """Degrees north."""
    north: Latitude
    """Degrees north."""
    west: Longitude
    """Degrees east. The box runs eastward from here."""
    east: Longitude
    """Degrees east."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        # A box that wraps more than half way round the globe is far more likely to have its edges swapped.
        if self.south > self.north or (self.west > self.east and self.width > 180):
            raise ValueError(
                "south must not exceed north, nor west east unless the box crosses 180 or 0 degrees; "
                "western longitudes are negative"
            )
        return self

    @classmethod
    def around(cls, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> Self:
        lon = unbroken_longitudes(lon)
        return cls._eastward(lat.min(), lat.max(), lon.min(), lon.max())

    @classmethod
    def _eastward(cls, south: float, north: float, west: float, east: float) -> Self:
        """Return the box from `west` to a larger `east`, either of which may be out of range."""
        turn = 360 if west < -180 else -360 if east > 360 else 0
        west, east = west + turn, east + turn
        if west < -180 or east > 360 or east - west >= 360:
            west, east = -180, 180
        return cls(south=max(south, -90), north=min(north, 90), west=west, east=east)

    @property
    def width(self) -> float:
        """Degrees of longitude."""
        degrees = self.east - self.west
        return degrees if 0 <= degrees <= 360 else degrees % 360

    def holds(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        lat, lon = np.asarray(lat), np.asarray(lon, float)
        between_parallels = (lat >= self.south - _EDGE_DEGREES) & (lat <= self.north + _EDGE_DEGREES)
        return between_parallels & ((lon - self.west + _EDGE_DEGREES) % 360 <= self.width + 2 * _EDGE_DEGREES)

    def widened(self, degrees: float) -> "Box":
        east = self.west + self.width + degrees
        return self._eastward(self.south - degrees, self.north + degrees, self.west - degrees, east)

    def parts(self, first_meridian: Literal[-180, 0]) -> list["Box"]:
        """Return it in the longitudes that start at `first_meridian`: as two boxes if it crosses that line."""
        last_meridian = first_meridian + 360
        west = self.west - 360 * ((self.west - first_meridian) // 360)
        east = round(west + self.width, 9)
        spans = [(west, min(east, last_meridian))]
        if east > last_meridian:
            spans.append((first_meridian, east - 360))
        return [
            Box(south=self.south, north=self.north, west=round(start, 6), east=round(end, 6))
            for start, end in spans
        ]


class ResourceSpec(Settings):
    """Paths are relative to the study, and may be glob patterns."""

    resource: Patterns | None = None
    """Files of wind, waves or currents, or `"synthetic-nc"`."""
    years: tuple[Year, Year] | None = None
    """One year, or `[first, last]`. A site that lacks one is left out."""
    step_hours: float | None = Field(default=None, ge=1 / 60, le=24)
    """Sample the data this often from 00:00 UTC, without averaging."""
    box: Box | None = None
    """Keep the sites inside `{ south, north, west, east }`."""
    points: str | None = None
    """A table of `lat` and `lon`. Each point takes the nearest series within 50 km."""
    lease: Patterns | None = None
    """GeoJSON polygons in WGS 84. Only the sites inside are kept."""
    exclude: Patterns | None = None
    """GeoJSON polygons whose sites are left out."""
    bathymetry: Patterns | None = None
    """Grids of water depth. Sites on land are left out."""
    coastline: Patterns | None = None
    """The shore, as GeoJSON or a table of `lat` and `lon`."""
    default_depth_m: float | None = Field(default=None, gt=0, le=11_000)
    """For sites of unknown depth. Otherwise wind takes 30, waves 100 and currents 700."""
    default_shore_km: float | None = Field(default=None, ge=0, le=3000)
    """For sites of unknown distance. Otherwise wind takes 30, waves 50 and currents 100."""
    gaps: GapRule = "previous"
    """How a short gap is filled."""
    max_gap_hours: float = Field(default=24.0, ge=0, le=8784)
    """Longer gaps are left out at every site, and not filled."""
    daily_shape: Patterns | None = None
    """Finer current files, which give a daily `resource` its shape within the day."""
    shear_exponent: float | None = Field(default=None, ge=0, le=0.5)
    """Carries wind speed above or below the files' heights."""
    energy_per_peak_period: float | None = Field(default=None, ge=0.5, le=1.2)
    """Converts one wave period to the other. Otherwise 0.9 is assumed."""
    representative: bool = False
    """The record stands for a whole year, however short or broken."""
    unusual_values: bool = False
    """The values, costs and positions are meant, however unlikely they look."""
    allow_coarse_speeds: bool = False
    """Mean speeds or sparse samples may go through a power curve."""

    anemometer_height_m: float | None = Field(default=None, gt=0, le=500)
    """The height of a wind speed that states none."""
    positions: dict[str, tuple[Latitude, Longitude]] = Field(default_factory=dict)
    """Latitude and longitude by part of a file's name: `{ "41025" = [35.01, -75.45] }`."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's own name for each of ours: `{ time = "When" }`."""
    units: dict[str, str] = Field(default_factory=dict)
    """Units that a resource file does not state: `{ Height = "ft" }`."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its step each time in a table is."""
    start: datetime | None = None
    """The UTC time of the first value, for files with no dates."""
    utc_offset: float | None = Field(default=None, ge=-12, le=14)
    """Hours from UTC of times that state no zone."""

    @field_validator("years", mode="before")
    @classmethod
    def _first_and_last(cls, years: Any) -> Any:
        if isinstance(years, int):
            return years, years
        if not isinstance(years, list | tuple) or not years or not all(type(year) is int for year in years):
            return years
        if years[0] > years[-1] or (len(years) > 2 and set(np.diff(years)) != {1}):
            raise ValueError("write one year, or the first and the last, as [2009, 2013]")
        return years[0], years[-1]

    @field_validator("start", mode="before")
    @classmethod
    def _not_a_number(cls, start: Any) -> Any:
        if start is not None and not isinstance(start, date) and not re.match(r"\d{4}-", str(start)):
            raise ValueError("write a date and time, as 2000-01-01T00:00:00")
        return start

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime | None) -> datetime | None:
        if start and not 1800 <= start.year <= 2200:
            raise ValueError("the year must be from 1800 to 2200")
        return start.astimezone(UTC).replace(tzinfo=None) if start and start.tzinfo else start


def matching_files(patterns: Patterns | None, folder: Path, key: str) -> list[Path]:
    """Return the files that paths, folders or glob patterns name, each once. Every pattern must match."""
    files: dict[Path, Path] = {}
    for pattern in [patterns] if isinstance(patterns, str) else patterns or []:
        literal = folder / Path(pattern).expanduser()
        if literal.is_dir() and pattern.strip():
            found = [path for path in literal.iterdir() if not path.name.startswith(".")]
        elif literal.exists():
            found = [literal]
        else:
            # Path.glob takes no absolute pattern, and would match hidden partial downloads.
            names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
            found = [folder / name for name in names]
        found = sorted(path for path in found if path.is_file())
        if not found:
            raise InputError(f"{key} = {pattern!r} matches no file. Paths are relative to {folder}.")
        for path in found:
            files.setdefault(path.resolve(), path)
    return list(files.values())


def resource_files(spec: ResourceSpec, folder: Path) -> list[Path]:
    """Return every file that the keys name."""
    keys = ("resource", "daily_shape", "points", "lease", "exclude", "bathymetry", "coastline")
    return [path for key in keys for path in matching_files(getattr(spec, key), folder, key)]
