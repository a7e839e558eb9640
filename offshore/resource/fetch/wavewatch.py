"""NOAA's WAVEWATCH III multi-grid hindcast: one GRIB2 file for each month and variable, of a whole grid.

The archive's README gives the first month. The last is that of the csdms/bmi-wavewatch3 client.
"""

import re

from offshore.common.diagnostics import InputError
from offshore.common.download import Downloader, Expected
from offshore.resource.fetch.download_list import DownloadList, RemoteFile, checked_years, last_bytes
from offshore.resource.readers import grib

BASE_URL = "https://polar.ncep.noaa.gov/waves/hindcasts/multi_1"
DEFAULT_GRID = "at_4m"
_FIRST_MONTH, _LAST_MONTH = "200502", "201905"
_WHOLE_GRIB = Expected([grib.MAGIC], is_whole=lambda path: last_bytes(path, 4) == b"7777")


def download_list(years: tuple[int, int], grid: str = DEFAULT_GRID, base_url: str = BASE_URL) -> DownloadList:
    if not re.fullmatch(r"[a-z]{2,3}_\d{1,2}m", grid):
        raise InputError(
            f"Grid {grid!r}: not a WAVEWATCH III grid. Use one such as at_4m, at_10m or glo_30m."
        )
    span = checked_years(years, 2005, 2019, "the WAVEWATCH III hindcast")
    months = [f"{year}{month:02d}" for year in span for month in range(1, 13)]
    files = []
    for month in (month for month in months if _FIRST_MONTH <= month <= _LAST_MONTH):
        for variable in ("hs", "tp"):
            name = f"multi_1.{grid}.{variable}.{month}.grb2"
            files.append(RemoteFile(f"{base_url.rstrip('/')}/{month}/gribs/{name}", name, _WHOLE_GRIB))
    return DownloadList("NOAA WAVEWATCH III", files, Downloader(interval_s=1.0))
