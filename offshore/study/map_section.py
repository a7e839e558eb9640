"""A study's `[map]` table, and the choice of the coast and the areas that its maps show."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from offshore.common.diagnostics import InputError
from offshore.common.geo import unbroken_longitudes
from offshore.common.settings import Settings, suggestion
from offshore.common.units import Floats
from offshore.resource.geography import MAX_COASTLINE_KM
from offshore.resource.outlines import Kind, Outline, outline_table, read_areas, read_coast, relief_coast
from offshore.resource.readers.geometry import read_features
from offshore.resource.selection import nearest
from offshore.resource.spec import Box, Patterns, ResourceSpec, matching_files
from offshore.resource.synthetic import coast
from offshore.sites.table import SiteTable
from offshore.study.shipped_files import fetched_coastline, sample_credit

_REACH_DEGREES = 4.0  # beyond the sites: further than any map goes to show the shore


class MapSpec(Settings):
    """Outlines for the maps alone. They change no site, cost or result."""

    coastline: Patterns | None = None
    """The coast: GeoJSON, or a table of lat and lon in order along it. It replaces the technologies' on maps."""
    lease: Patterns | None = None
    """Lease or planning areas, as GeoJSON polygons. They are drawn beside those that technologies name."""
    label: str | None = Field(default=None, min_length=1)
    """The property that names each lease area. By default `name`, or BOEM's project name or lease number."""
    lease_credit: str | None = Field(default=None, min_length=1, max_length=200)
    """The source of the lease areas, to be printed under each map in place of their files' names."""
    coastline_credit: str | None = Field(default=None, min_length=1, max_length=200)
    """The source of the coast, likewise."""

    def files(self, folder: Path) -> list[Path]:
        return [path for key in ("coastline", "lease") for path in self.files_of(key, folder)]

    def files_of(self, key: str, folder: Path) -> list[Path]:
        return matching_files(getattr(self, key), folder, f"map.{key}")


class MapOutlines:
    """What a study's maps show. The files of `[map]` are read at once, so that a bad one stops a run early."""

    def __init__(self, spec: MapSpec, folder: Path) -> None:
        self._spec, self._folder = spec, folder
        self._coasts = {path: read_coast(path) for path in spec.files_of("coastline", folder)}
        self._leases = {path: self._areas(path, "lease") for path in spec.files_of("lease", folder)}

    def check(self, technologies: Iterable[ResourceSpec], sites: Collection[SiteTable]) -> None:
        """Raise now any InputError that `table` would raise for these sites."""
        self._refuse_unknown_label(list(technologies))
        self._refuse_far_from(*np.hstack([(table.lat, table.lon) for table in sites]))

    def table(self, technologies: Iterable[ResourceSpec], summary: pd.DataFrame) -> pd.DataFrame:
        """Return the outlines round the sites of a site summary: `kind`, `name`, `source` and `wkt`."""
        if summary.empty:
            return outline_table([], shapely.Polygon())
        specs = list(technologies)
        lat, lon = summary["lat"].to_numpy(float), unbroken_longitudes(summary["lon"])
        self._refuse_unknown_label(specs)
        self._refuse_far_from(lat, lon)
        frame = _frame(lat, lon)
        areas = [area for areas in self._leases.values() for area in areas]
        areas += [area for path in self._named(specs, "lease") for area in self._areas(path, "lease")]
        areas += [area for path in self._named(specs, "exclude") for area in self._areas(path, "excluded")]
        return outline_table([*self._coast(specs, summary), *areas], frame)

    def _named(self, specs: Sequence[ResourceSpec], key: str) -> list[Path]:
        paths = (path for spec in specs for path in matching_files(getattr(spec, key), self._folder, key))
        return list(dict.fromkeys(paths))

    def _areas(self, path: Path, kind: Kind) -> list[Outline]:
        if kind == "lease":
            return read_areas(path, kind, self._spec.lease_credit or path.name, self._spec.label)
        return [replace(area, name="") for area in read_areas(path, kind, path.name)]

    def _coast(self, specs: Sequence[ResourceSpec], summary: pd.DataFrame) -> Iterator[Outline]:
        """Yield the best coast there is: one that is named, that of the relief, or that of the fetched sample."""
        lat, lon = summary["lat"].to_numpy(float), summary["lon"].to_numpy(float)
        found = self._coasts or {path: read_coast(path) for path in self._named(specs, "coastline")}
        if not found:
            around = Box.around(lat, lon).widened(_REACH_DEGREES)
            # Grids that overlap would each draw their own shore, so only the first with any is used.
            shores = ((path, relief_coast(path, around)) for path in self._named(specs, "bathymetry"))
            found = next(({path: shore} for path, shore in shores if not shore.is_empty), {})
        # Nobody asked for the sample's coast, so it must not make synthetic sites look real.
        fits_sample = coast.covers(lat, unbroken_longitudes(lon)).all() and not summary["synthetic"].any()
        if not found and fits_sample and (path := fetched_coastline()):
            found = {path: read_coast(path)}
        if found:
            sources = ", ".join(dict.fromkeys(sample_credit(path) or path.name for path in found))
            parts = shapely.get_parts(list(found.values()))
            yield Outline(
                "coast", "", self._spec.coastline_credit or sources, shapely.geometrycollections(parts)
            )

    def _refuse_unknown_label(self, specs: Sequence[ResourceSpec]) -> None:
        if label := self._spec.label:
            paths = [*self._leases, *self._named(specs, "lease")]
            known = {
                key: None for path in paths for properties, _ in read_features(path) for key in properties
            }
            if label.lower() not in map(str.lower, known):
                remedy = suggestion(label, list(known)) if known else "Remove it, or name areas in map.lease."
                raise InputError(f"map.label = {label!r} is no property of any lease area. {remedy}")

    def _refuse_far_from(self, lat: Floats, lon: Floats) -> None:
        leases = {path: [area.geometry for area in areas] for path, areas in self._leases.items()}
        for key, files in (("coastline", self._coasts), ("lease", leases)):
            if files:
                shapes = shapely.segmentize(np.hstack(list(files.values())), 1.0)
                x, y = shapely.get_coordinates(shapes).T
                if (distance_km := nearest(lat, lon, y, x)[1].min()) > MAX_COASTLINE_KM:
                    raise InputError(
                        f"{next(iter(files))}: map.{key} lies {distance_km:,.0f} km from the nearest site. Check "
                        "that it is in degrees, and that latitude and longitude are not swapped, or remove the key."
                    )


def _frame(lat: Floats, lon: Floats) -> shapely.Polygon:
    """Return a box that holds every square map of these sites, or of some of them."""
    squeeze = max(np.cos(np.radians(np.abs(lat).max())), 0.05)
    reach = max(np.ptp(lat), np.ptp(lon)) / 2 + _REACH_DEGREES
    middle, half = (lon.min() + lon.max()) / 2, min(np.ptp(lon) / 2 + reach / squeeze, 180)
    return shapely.box(middle - half, max(lat.min() - reach, -90), middle + half, min(lat.max() + reach, 90))
