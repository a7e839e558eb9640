"""Site tables on disk: NetCDF-4 files that are written, and can be read, a few sites at a time.

`xarray.open_dataset` opens such a file. `output` is the net capacity factor by site and time (UTC), in single
precision with a checksum. Each variable of `_UNITS` has one value for each site, which is NaN where it is unknown.
The attributes are the format's version, `technology`, `unit_mw`, `synthetic`, `has_own_line`, the JSON lists `notes`
and `warnings`, and those terms of `Finance` that the technology stated. The collection radius is not stored.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from offshore.common.diagnostics import InputError, InputWarning, pass_on
from offshore.common.files import replacing
from offshore.common.money import Finance
from offshore.sites.table import SiteTable

SITE_TABLE_FORMAT = 1
_FORMAT_ATTRIBUTE = "offshore_site_table_format"
_SITES_PER_CHUNK = 16
_UNITS = {
    "lat": "degrees_north",
    "lon": "degrees_east",
    "max_units": "1",
    "annual_cost": "USD per unit and year",
    "capex": "USD per unit",
    "fixed_om": "USD per unit and year",
    "depth_m": "m",
    "shore_km": "km",
}
_REMEDY = "Make it again with `offshore sites`."


@contextmanager
def site_table_writer(
    path: Path, warnings: Sequence[InputWarning] = ()
) -> Iterator[Callable[[SiteTable], None]]:
    """Yield a function that appends sites. The file appears only if the block finishes.

    `warnings` may grow until then. Those that are not about another technology are stored with the table.
    """
    notes: list[str] = []
    with replacing(path) as partial, netCDF4.Dataset(partial, "w") as file:

        def append(part: SiteTable) -> None:
            if "output" not in file.variables:
                _lay_out(file, part)
            notes.extend(part.notes)
            if len(part):
                rows = slice(first := len(file.dimensions["site"]), first + len(part))
                file["site"][rows] = part.site.astype(object)
                for column in (*_UNITS, "output"):
                    file[column][rows] = getattr(part, column)

        yield append
        file.notes = json.dumps(notes)
        own_topic = f"technology {file.technology}"
        file.warnings = json.dumps(
            [
                (each.code, each.text)
                for each in warnings
                if each.topic == own_topic or not each.topic.startswith("technology ")
            ]
        )


def read_site_table(path: Path, technology: str) -> SiteTable:
    """Return a stored table under the name `technology`, and give again the warnings that it was made with."""
    with _opened(path) as file:
        pass_on(
            InputWarning(
                code, f"technology {technology}", f"When {path.name} was made: {text} Then store it again."
            )
            for code, text in json.loads(getattr(file, "warnings", "[]"))
        )
        table = SiteTable(
            technology=technology,
            unit_mw=float(file.unit_mw),
            site=file["site"][:].astype(str),
            time=pd.to_datetime(file["time"][:], unit="s"),
            output=file["output"][:],
            finance=_finance(file),
            has_own_line=bool(file.has_own_line),
            synthetic=bool(file.synthetic),
            notes=tuple(f"As stored in {path.name}: {note}" for note in json.loads(file.notes)),
            **{column: file[column][:] for column in _UNITS},
        )
    if not (table.output.size and table.output.min() >= 0 and table.output.max() <= 1):
        raise InputError(f"{path}: its output is not all capacity factors from 0 to 1. {_REMEDY}")
    return table


def stored_dollar_year(path: Path) -> int | None:
    with _opened(path) as file:
        return _finance(file).dollar_year


def _finance(file: netCDF4.Dataset) -> Finance:
    """A file has an attribute only for the terms that its technology stated."""
    stated = (term.name for term in fields(Finance) if term.name in file.ncattrs())
    return Finance(**{name: file.getncattr(name).item() for name in stated})


@contextmanager
def _opened(path: Path) -> Iterator[netCDF4.Dataset]:
    if not path.is_file():  # also keeps the NetCDF library from taking the name for a web address
        raise InputError(f"{path}: no such site table. Check the path, or make it with `offshore sites`.")
    try:
        with netCDF4.Dataset(path) as file:
            _check_format(file, path)
            file.set_auto_mask(False)
            yield file
    except (OSError, RuntimeError, IndexError, AttributeError, json.JSONDecodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it as a stored site table ({cause}). {_REMEDY}") from None


def _check_format(file: netCDF4.Dataset, path: Path) -> None:
    if _FORMAT_ATTRIBUTE not in file.ncattrs():
        raise InputError(f"{path}: not a stored site table. If it holds ocean data, name it as `resource`.")
    if (version := file.getncattr(_FORMAT_ATTRIBUTE)) != SITE_TABLE_FORMAT:
        raise InputError(
            f"{path}: a site table of format {version}, but this release reads format {SITE_TABLE_FORMAT}. "
            "Upgrade it."
        )


def _lay_out(file: netCDF4.Dataset, part: SiteTable) -> None:
    file.setncatts(
        {
            _FORMAT_ATTRIBUTE: SITE_TABLE_FORMAT,
            "technology": part.technology,
            "unit_mw": part.unit_mw,
            "has_own_line": int(part.has_own_line),
            "synthetic": int(part.synthetic),
            **{term: value for term, value in asdict(part.finance).items() if value is not None},
        }
    )
    file.createDimension("site", None)
    file.createDimension("time", len(part.time))
    file.createVariable("site", str, ["site"])
    time = file.createVariable("time", "i8", ["time"])
    time.units = "seconds since 1970-01-01 00:00:00"
    time[:] = part.time.as_unit("s").to_numpy().astype(np.int64)
    for column, units in _UNITS.items():
        file.createVariable(column, getattr(part, column).dtype, ["site"]).units = units
    # The checksum turns a damaged file into an error instead of wrong output.
    output = file.createVariable(
        "output", "f4", ["site", "time"], chunksizes=(_SITES_PER_CHUNK, len(part.time)), fletcher32=True
    )
    output.long_name = "net capacity factor"
