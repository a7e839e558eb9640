"""NDBC's buoy archive: one file for each station and year, and a table of where the stations are.

That NDBC answers 404 for a missing year is unconfirmed. Its table has today's positions, and stations move.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from offshore.common.diagnostics import InputError
from offshore.common.download import Downloader, Expected
from offshore.resource.fetch.download_list import WHOLE_GZIP, DownloadList, RemoteFile, checked_years
from offshore.resource.spec import Box

BASE_URL = "https://www.ndbc.noaa.gov"
_STATION = re.compile(r"^(\w{4,8})\|.*?\|\s*(\d+\.?\d*) ([NS]) (\d+\.?\d*) ([EW])", re.MULTILINE)


def stations_in(box: Box, folder: Path, base_url: str = BASE_URL) -> dict[str, tuple[float, float]]:
    """Return the present latitude and longitude of each station in a box, from NDBC's table."""
    url = f"{base_url.rstrip('/')}/data/stations/station_table.txt"
    table = Downloader().fetch(url, folder / ".station_table.txt", Expected([b"#"]))
    positions = {
        name.lower(): (float(lat) * (-1 if south == "S" else 1), float(lon) * (-1 if west == "W" else 1))
        for name, lat, south, lon, west in _STATION.findall(table.read_text(encoding="latin-1"))
    }
    inside = {name: position for name, position in positions.items() if box.holds(*position)}
    if not inside:
        raise InputError(f"None of NDBC's {len(positions):,} stations is in the box ({box}). Widen it.")
    return inside


def with_files(positions: Mapping[str, tuple[float, float]], folder: Path) -> dict[str, list[float]]:
    """Return the positions of those stations of which the folder holds a record."""
    return {name: list(position) for name, position in positions.items() if any(folder.glob(f"{name}h*"))}


def download_list(stations: Sequence[str], years: tuple[int, int], base_url: str = BASE_URL) -> DownloadList:
    for station in stations:
        if not re.fullmatch(r"[A-Za-z0-9]{4,8}", station):
            raise InputError(f"Station {station!r}: not an NDBC station. Use its identifier, such as 41025.")
    span = checked_years(years, 1970, datetime.now(UTC).year, "NDBC")
    names = dict.fromkeys(f"{station.lower()}h{year}.txt.gz" for station in stations for year in span)
    folder = f"{base_url.rstrip('/')}/data/historical/stdmet"
    return DownloadList(
        "NDBC", [RemoteFile(f"{folder}/{name}", name, WHOLE_GZIP) for name in names], Downloader(0.5)
    )
