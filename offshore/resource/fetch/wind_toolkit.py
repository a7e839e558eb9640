"""The WIND Toolkit's download service: one CSV file for each point and year.

The pace and the daily limits are from the portal's documentation. The service answers 400 both for a point outside
its data and for a passing fault, with the reason last in a JSON body; that is known from replies quoted in its public
issue tracker (NatLabRockies/developer.nlr.gov).
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, urlencode

import numpy as np
import pandas as pd

from offshore.common.diagnostics import InputError
from offshore.common.download import Downloader, Expected
from offshore.common.geo import EARTH_RADIUS_KM
from offshore.resource.fetch.download_list import (
    MAX_FILES,
    DownloadList,
    RemoteFile,
    checked_years,
    last_bytes,
)
from offshore.resource.readers.bathymetry import read_relief
from offshore.resource.shape import site_frame, site_names
from offshore.resource.spec import Box

BASE_URL = "https://developer.nlr.gov"
HEIGHTS_M = (10, 40, 60, 80, 100, 120, 140, 160, 200)
_PATH = "/api/wind-toolkit/v2/wind/wtk-download.csv"
_MAX_LATTICE_POINTS = 2_000_000


def _ends_with_the_year(path: Path) -> bool:
    return bool(re.search(rb"\n\d{4},12,31,23,\d+(,[^,\n]+)+,*\s*$", last_bytes(path, 500)))


def lattice(box: Box, spacing_km: float) -> pd.DataFrame:
    """Return points about `spacing_km` apart that fill a box."""
    north_step = np.degrees(spacing_km / EARTH_RADIUS_KM)
    east_step = north_step / max(np.cos(np.radians((box.south + box.north) / 2)), 0.01)
    if (box.north - box.south) / north_step * box.width / east_step > _MAX_LATTICE_POINTS:
        raise InputError(
            f"The box holds over {_MAX_LATTICE_POINTS:,} points. Shrink it or raise --spacing-km."
        )
    lat, lon = np.meshgrid(
        np.arange(box.south, box.north + 1e-9, north_step),
        np.arange(box.west, box.west + box.width + 1e-9, east_step),
    )
    return site_frame(lat.ravel(), lon.ravel())


def at_sea(points: pd.DataFrame, bathymetry: Path, max_depth_m: float) -> pd.DataFrame:
    lat, lon = points["lat"].to_numpy(), points["lon"].to_numpy()
    depth_m = read_relief(bathymetry, Box.around(lat, lon).widened(0.5)).depth_m(lat, lon)
    return points[(depth_m > 0) & (depth_m <= max_depth_m)]


def download_list(
    points: pd.DataFrame,
    years: tuple[int, int],
    heights_m: Sequence[int] = (100,),
    base_url: str = BASE_URL,
) -> DownloadList:
    """List hourly wind in UTC, with 29 February. The key and e-mail address come from the environment."""
    span = checked_years(years, 2007, 2014, "the WIND Toolkit")
    if unknown := set(heights_m) - set(HEIGHTS_M):
        raise InputError(f"Height {min(unknown)} m: the WIND Toolkit has {', '.join(map(str, HEIGHTS_M))} m.")
    if not 0 < len(points) * len(span) <= MAX_FILES:
        raise InputError(
            f"{len(points):,} points for {len(span)} years is not from 1 to {MAX_FILES:,} files. "
            "Change the box, the points, --spacing-km or --max-depth-m."
        )
    heights = sorted(set(heights_m))
    expected = Expected(is_whole=_ends_with_the_year)
    files = {}
    for name, lat, lon in zip(
        site_names(points["lat"], points["lon"]), points["lat"], points["lon"], strict=True
    ):
        for year in span:
            query = {
                "wkt": f"POINT({lon:.4f} {lat:.4f})",
                "names": year,
                "attributes": ",".join(f"windspeed_{height}m" for height in heights),
                "interval": 60,
                "utc": "true",
                "leap_day": "true",
            }
            url = f"{base_url.rstrip('/')}{_PATH}?{urlencode(query, quote_via=quote)}"
            file_name = f"wtk_{name}_{year}_{'-'.join(map(str, heights))}m.csv"
            files[url] = RemoteFile(url, file_name, expected, place=name)
    key = (os.environ.get("NLR_API_KEY") or os.environ.get("NREL_API_KEY") or "").strip()
    secrets = {"api_key": key, "email": os.environ.get("NLR_EMAIL", "").strip()}
    interval_s, daily_limit = (120.0, 50) if key == "DEMO_KEY" else (1.0, 10_000)
    downloader = Downloader(
        interval_s,
        secret_query=secrets,
        absent_words=["no data available"],
        retry_words=["data processing failure", "queue"],
    )
    return DownloadList(
        "the WIND Toolkit", list(files.values()), downloader, daily_limit, absence_is_final=True
    )


def check_credentials(downloads: DownloadList) -> None:
    if not all(downloads.downloader.secret_query.values()):
        raise InputError(
            "The WIND Toolkit needs a key and an e-mail address. Set NLR_API_KEY and NLR_EMAIL in the "
            f"environment; keys are free from {BASE_URL}."
        )
