"""HYCOM's subset service: 3-hourly currents for a box, one day at a time, from successive experiments.

The limit of one day a request is from a public client's list of the service's limits; HYCOM's own notice was not
seen. Two things are unconfirmed: which experiments count longitude from 0 to 360, and the wording for a missing time.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import NamedTuple
from urllib.parse import urlencode

from offshore.common.diagnostics import InputError
from offshore.common.download import Downloader
from offshore.resource.fetch.download_list import (
    MAX_FILES,
    WHOLE_NETCDF,
    DownloadList,
    RemoteFile,
    box_label,
    checked_years,
)
from offshore.resource.spec import Box

BASE_URL = "https://ncss.hycom.org/thredds/ncss"
LEVELS_M = (
    *(0, 2, 4, 6, 8, 10, 12, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 125, 150, 200, 250),
    *(300, 350, 400, 500, 600, 700, 800, 900, 1000, 1250, 1500, 2000, 2500, 3000, 4000, 5000),
)
_STEP = timedelta(hours=3)
_DAY = timedelta(days=1)  # the most that HYCOM allows in one request
_SPAN = 2 * _DAY  # of the files that earlier versions fetched, which still count
_TIMEOUT_S = 2000.0


class Experiment(NamedTuple):
    path: str
    until: datetime  # when the next takes over
    longitudes_to_360: bool


# Where two overlap, the earlier is used to its end, which keeps the reanalysis whole.
EXPERIMENTS = (
    Experiment("GLBv0.08/expt_53.X/data/{year}", datetime(2015, 12, 31, 12), False),
    Experiment("GLBv0.08/expt_56.3", datetime(2016, 9, 30, 12), False),
    Experiment("GLBv0.08/expt_57.2", datetime(2017, 2, 1, 12), False),
    Experiment("GLBv0.08/expt_92.8/uv3z", datetime(2017, 6, 1, 12), True),
    Experiment("GLBv0.08/expt_57.7", datetime(2017, 10, 1, 12), False),
    Experiment("GLBv0.08/expt_92.9/uv3z", datetime(2018, 3, 20, 12), True),
    Experiment("GLBv0.08/expt_93.0/uv3z", datetime(2020, 2, 19, 12), True),
    Experiment("GLBy0.08/expt_93.0/uv3z/{year}", datetime(2024, 9, 5, 12), True),
    Experiment("ESPC-D-V02/{component}3z/{year}", datetime.max, True),
)


def download_list(
    box: Box, years: tuple[int, int], depths_m: Sequence[float] = (50,), base_url: str = BASE_URL
) -> DownloadList:
    """List the files of currents at each of `depths_m`, or with none at all 40 levels."""
    today = datetime.now(UTC).replace(tzinfo=None, hour=0, minute=0, second=0, microsecond=0)
    span = checked_years(years, 1994, today.year, "HYCOM")
    if unknown := set(depths_m) - set(LEVELS_M):
        raise InputError(f"Depth {min(unknown):g} m: HYCOM's levels are {', '.join(map(str, LEVELS_M))} m.")
    levels = [f"{depth:g}" for depth in sorted(set(depths_m))] or [""]
    files = [
        file
        for year in span
        for experiment, folder, first, last in _spans(year, today)
        for level in levels
        for file in _files(experiment, folder, first, last, level, box, base_url)
    ]
    if len(files) > MAX_FILES:
        raise InputError(
            f"That is {len(files):,} files, and the limit is {MAX_FILES:,}. Ask for fewer years, or for --all-depths, "
            "which takes one file a day."
        )
    downloader = Downloader(1.0, timeout_s=_TIMEOUT_S, absent_words=["does not intersect actual time range"])
    return DownloadList("HYCOM", files, downloader)


def _files(
    experiment: Experiment, folder: int, first: datetime, last: datetime, level: str, box: Box, base_url: str
) -> Iterator[RemoteFile]:
    """Yield a file for each day of a span, and for each side of the seam in the experiment's longitudes."""
    parts = box.parts(0 if experiment.longitudes_to_360 else -180)
    days = [(start, min(start + _DAY - _STEP, last)) for start in (first, first + _DAY) if start <= last]
    pairs = ["u", "v"] if "{component}" in experiment.path else ["uv"]
    for (start, end), part, components in product(days, parts, pairs):
        query = [
            *(("var", f"water_{component}") for component in components),
            *(("north", part.north), ("south", part.south), ("west", part.west), ("east", part.east)),
            *(("time_start", f"{start:%Y-%m-%dT%H:%M:%SZ}"), ("time_end", f"{end:%Y-%m-%dT%H:%M:%SZ}")),
            *(("vertCoord", level), ("accept", "netcdf")),
        ]
        url = f"{base_url.rstrip('/')}/{experiment.path.format(year=folder, component=components)}"
        yield RemoteFile(
            f"{url}?{urlencode(query)}",
            _name(start, end, components, level, part if len(parts) > 1 else box),
            WHOLE_NETCDF,
            also_in=[_name(first, last, components, level, box)],
        )


def _name(first: datetime, last: datetime, components: str, level: str, box: Box) -> str:
    return f"hycom_{first:%Y%m%d%H}-{last:%Y%m%d%H}_{components}_{level or 'all'}_{box_label(box)}.nc"


def _spans(year: int, today: datetime) -> Iterator[tuple[Experiment, int, datetime, datetime]]:
    """Yield the experiment, the folder's year, and the first and last steps of each span of up to two days."""
    start, end = datetime(year, 1, 1), min(datetime(year + 1, 1, 1), today)
    while start < end:
        experiment = next(experiment for experiment in EXPERIMENTS if start < experiment.until)
        if start == datetime(year, 1, 1) and "{year}" in experiment.path and year > 1994:
            # Some yearly folders run from noon to noon, so the first morning is in the one before.
            yield experiment, year - 1, start, start + 3 * _STEP
        stop = min(start + _SPAN, experiment.until, end)
        yield experiment, year, start, stop - _STEP
        start = stop
