"""A study given as a dict: its values as plain data, and its tables and Datasets as temporary files.

Writing them out lets the one reader of each format check them, so a dict gives the same result as files.
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from offshore.common.diagnostics import InputError
from offshore.common.disk import temporary_folder
from offshore.resource.spec import ResourceSpec

if TYPE_CHECKING:
    import xarray as xr

type Key = tuple[
    str | int, ...
]  # the way from the top of a study to a value; an integer is a place in a list

_EPOCH_SECONDS = "seconds since 1970-01-01 00:00:00"
_MAX_NAME_BYTES = 200


@dataclass(frozen=True)
class _Accepted:
    """What one key of a study takes in place of a file."""

    table: bool = True
    dataset: bool = False
    index_column: str | None = None  # what an index with no name stands for
    series_column: str | None = None  # what a Series holds, whatever its name


_TIMES = _Accepted(index_column="time")
_RESOURCE = _Accepted(index_column="time", dataset=True)
_GRID = _Accepted(table=False, dataset=True)
_FILE_KEYS = {
    "map.coastline": _Accepted(),
    "candidate.profile": _Accepted(index_column="time", series_column="capacity_factor"),
    "system.load.files": _Accepted(index_column="time", series_column="load_mw"),
    "system.reliability.fleet": _Accepted(),
    "technology.NAME.sites": _Accepted(index_column="site"),
    "technology.NAME.output": _TIMES,
    "technology.NAME.site_table": _GRID,
    "technology.NAME.resource": _RESOURCE,
    "technology.NAME.daily_shape": _RESOURCE,
    "technology.NAME.bathymetry": _GRID,
    "technology.NAME.points": _Accepted(),
    "technology.NAME.coastline": _Accepted(),
    "technology.NAME.settings.power_table": _Accepted(),
}


class _HeldFile(Path):
    """A temporary file that is named after a key of the study. Messages show that name alone."""

    def __format__(self, format_spec: str) -> str:
        return format(self.name, format_spec)


class _WorkingFolder(Path):
    """The working folder, in which the names of a study's objects lead to their temporary files."""

    held: Mapping[str, Path] = {}

    def __truediv__(self, name: str | os.PathLike[str]) -> Any:
        return self.held.get(os.fspath(name)) or Path(self, name)


def plain_study(study: Mapping[Any, Any]) -> dict[str, Any]:
    """Return a copy that holds only what TOML could, beside pandas and xarray objects."""
    return dict(_plain(study, ()))


@contextmanager
def held_as_files(study: dict[str, Any]) -> Iterator[tuple[dict[str, Any], Path]]:
    """Yield the study with each object replaced by the name of its key, and the folder that has those names."""
    held: dict[str, Path] = {}
    names: dict[object, str] = {}

    def replaced(value: Any, key: Key) -> Any:
        if isinstance(value, dict):
            return {name: replaced(item, (*key, name)) for name, item in value.items()}
        if isinstance(value, list):
            return [replaced(item, (*key, at)) for at, item in enumerate(value)]
        if not _is_object(value):
            return value
        accepted = _accepted_at(key, value, study)
        # Technologies on one resource name one file, so that it is written and read once for all of them.
        shared = key[0] == "technology" and key[2] in ResourceSpec.model_fields
        identity = (id(value), key[2], accepted) if shared else key
        if identity not in names:
            name = names[identity] = _file_name(key, held)
            held[name] = _HeldFile(scratch, name)
            _write(value, key, accepted, held[name])
        return names[identity]

    with temporary_folder() as scratch:
        folder = _WorkingFolder(Path.cwd())
        folder.held = held
        try:
            yield replaced(study, ()), folder
        except InputError as error:
            message = str(error).replace(f"{scratch}{os.sep}", "")
            if any(f"{name}, line " in message for name in held):
                message += " Lines count as in a CSV file, so line 2 is the first row."
            error.args = (message,)
            raise


def is_held(path: Path) -> bool:
    """Return whether a path stands for an object of a study that was given as a dict."""
    return isinstance(path, _HeldFile)


def _spelt(key: Key) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


def _is_object(value: Any) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame) or _is_xarray(value)


def _is_xarray(value: Any) -> bool:
    # Told by name, since xarray is slow to load and most studies have no use for it.
    names = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__}
    return bool(names & {("xarray", "Dataset"), ("xarray", "DataArray")})


def _plain(value: Any, key: Key) -> Any:
    if _is_object(value):
        return value
    if isinstance(value, Mapping):
        table: dict[str, Any] = {}
        for given, item in value.items():
            name = _plain_key(given, key)
            if name in table:
                raise InputError(f"{_spelt((*key, name))} is given twice, as a number and as text. Keep one.")
            table[name] = _plain(item, (*key, name))
        return table
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return [_plain(item, (*key, at)) for at, item in enumerate(value)]
    return _plain_scalar(value, key)


def _plain_scalar(value: Any, key: Key) -> Any:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, np.floating):
        return float(str(value))  # so that 0.08 in single precision stays 0.08
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"{_spelt(key)}: a study cannot hold a value of type {type(value).__name__}. "
        "Give a number, text, a list or a dict."
    )


def _plain_key(given: Any, key: Key) -> str:
    if isinstance(given, str):
        return str(given)
    if isinstance(given, int | float | np.integer | np.floating) and float(given).is_integer():
        return str(int(given))
    raise InputError(
        f"{_spelt(key) or 'study'}: the key {given!r} is neither text nor a whole number. Change it."
    )


def _file_name(key: Key, taken: Mapping[str, Path]) -> str:
    """Return the key as it is spelt, less what a file's name cannot hold."""
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|~]', "_", _spelt(key))
    name = name.encode(errors="replace")[-_MAX_NAME_BYTES:].decode(errors="ignore")
    while name.casefold() in map(str.casefold, taken):
        name += "_"
    return name


def _subject(key: Key, value: Any) -> str:
    return f"{_spelt(key)}: a {type(value).__name__}"


def _accepted_at(key: Key, value: Any, study: Mapping[str, Any]) -> _Accepted:
    """Return what a key takes, with the names that the study gives to its columns."""
    words = [part for part in key if isinstance(part, str)]
    if words[0] == "technology" and len(words) > 1:
        words[1] = "NAME"
    if (accepted := _FILE_KEYS.get(".".join(words))) is None:
        raise InputError(
            f"{_subject(key, value)} has no place here. Give plain values, as from .tolist() or .to_dict(). "
            f"Only these keys take one in place of a file: {', '.join(_FILE_KEYS)}."
        )
    table: Any = study  # the one that has this key
    for part in key[: max(at for at, part in enumerate(key) if isinstance(part, str))]:
        table = table[part]
    if words[:2] == ["system", "load"]:
        return _Accepted(
            index_column=str(table.get("time_column", accepted.index_column)),
            series_column=str(table.get("load_column", accepted.series_column)),
        )
    if accepted is _RESOURCE and isinstance(columns := table.get("columns"), dict):
        return replace(accepted, index_column=str(columns.get("time", accepted.index_column)))
    return accepted


def _write(value: Any, key: Key, accepted: _Accepted, path: Path) -> None:
    subject = _subject(key, value)
    if _is_xarray(value) and accepted.dataset:
        _write_netcdf(value, subject, path)
    elif not accepted.table:
        raise InputError(f"{subject} has no place here. Give an xarray Dataset or a path.")
    else:
        table = _from_xarray(value, subject) if _is_xarray(value) else value
        _as_columns(table, accepted, subject).to_csv(path, index=False, lineterminator="\n")


def _from_xarray(value: Any, subject: str) -> pd.Series | pd.DataFrame:
    """Return the table that a Dataset or a DataArray along one dimension is."""
    if len(value.sizes) != 1:
        raise InputError(
            f"{subject} of {len(value.sizes)} dimensions is not a table. Give a pandas Series or DataFrame."
        )
    table: pd.Series | pd.DataFrame = value.to_pandas()
    return table


def _as_columns(table: pd.Series | pd.DataFrame, accepted: _Accepted, subject: str) -> pd.DataFrame:
    """Return a table whose index, where it means something, has become its first columns."""
    if isinstance(table, pd.Series):
        if accepted.series_column and table.index.nlevels == 1 and pd.api.types.is_numeric_dtype(table.index):
            raise InputError(
                f"{subject} needs times as its index, but this one has numbers. Give it a DatetimeIndex."
            )
        if (name := accepted.series_column or table.name) is None:
            raise InputError(
                f"{subject} needs a name here, to say what it holds. Name it as a file's column."
            )
        table = table.to_frame(name)
    if table.columns.nlevels > 1:
        raise InputError(f"{subject} with several levels of columns is not a table. Keep one level.")
    present = {str(column).casefold() for column in table.columns}
    from_index = {
        name: table.index.get_level_values(level)
        for level, name in enumerate(_index_columns(table.index, accepted))
        if name is not None and name.casefold() not in present
    }
    flat = pd.concat([pd.DataFrame(from_index), table.reset_index(drop=True)], axis="columns")
    for at, dtype in enumerate(flat.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            flat.isetitem(at, flat.iloc[:, at].dt.start_time.array)
        elif isinstance(dtype, pd.DatetimeTZDtype):  # the zone is written too, so utc_offset leaves it alone
            flat.isetitem(at, flat.iloc[:, at].dt.tz_convert("UTC").array)
    return flat


def _index_columns(index: pd.Index, accepted: _Accepted) -> list[str | None]:
    """Return the column that each level of an index stands for, or None where it only counts the rows."""
    names = [None if name is None else str(name) for name in index.names]
    if index.nlevels == 2 and accepted.series_column == "capacity_factor":
        return [name or usual for name, usual in zip(names, ("season", "tod"), strict=True)]
    for level, name in enumerate(names):
        values = index.get_level_values(level)
        is_time = isinstance(values, pd.DatetimeIndex | pd.PeriodIndex)
        is_label = name is None and not pd.api.types.is_numeric_dtype(values)
        if index.nlevels == 1 and (is_time or is_label):
            names[level] = accepted.index_column or name
        elif is_time:
            names[level] = name or accepted.index_column
    return names


def _write_netcdf(value: Any, subject: str, path: Path) -> None:
    if not hasattr(value, "data_vars"):
        if value.name is None:
            raise InputError(
                f"{subject} needs a name here, to say what it holds. Name it as a file's variable."
            )
        value = value.to_dataset()
    try:
        _unpacked(value).to_netcdf(Path(path), engine="netcdf4")
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"{subject} must be one that NetCDF can hold, but: {error}") from None


def _unpacked(given: "xr.Dataset") -> "xr.Dataset":
    """Return a shallow copy to be written as it is in memory. Packing it as its file was could round it."""
    dataset = given.copy()
    dataset.encoding, dataset.attrs = {}, _netcdf_attributes(dataset.attrs)
    for name, variable in list(dataset.variables.items()):
        if isinstance(variable.dtype, pd.DatetimeTZDtype):
            times = pd.DatetimeIndex(dataset[name].to_index()).tz_convert(None)
            dataset = dataset.assign_coords({name: (variable.dims, times)})
        elif variable.dtype.kind == "m" and name in dataset.data_vars:  # a wave period, taken for a duration
            dataset[name] = (dataset[name] / np.timedelta64(1, "s")).assign_attrs(units="s")
    for variable in dataset.variables.values():
        scale, offset = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
        variable.attrs = _netcdf_attributes(variable.attrs)
        if (scale, offset) != (1, 0):  # these limits are in the file's packed units
            for limit in variable.attrs.keys() & {"valid_min", "valid_max", "valid_range"}:
                unpacked = np.asarray(variable.attrs[limit]) * scale + offset
                variable.attrs[limit] = unpacked.astype(variable.dtype)
        is_time = variable.dtype.kind == "M"
        variable.encoding = {"units": _EPOCH_SECONDS, "dtype": "float64"} if is_time else {}
    return dataset


def _netcdf_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the attributes that NetCDF can hold, with true and false as 1 and 0."""
    return {
        str(name): int(value) if isinstance(value, bool | np.bool_) else value
        for name, value in attributes.items()
        if isinstance(value, str | int | float | np.generic | np.ndarray)
        or (isinstance(value, list | tuple) and value)
    }
