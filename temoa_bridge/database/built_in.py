"""The database that a study names, built in or the user's own, as a current-schema copy of our own."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from offshore.common.diagnostics import InputError
from offshore.common.download import download
from offshore.common.files import cache_folder, sha256_of
from offshore.common.settings import parse
from offshore.workflows.interface import StudyFile
from temoa_bridge.database.carolinas import (
    CAROLINAS_FOLDER,
    CAROLINAS_SETTINGS,
    build_carolinas,
    carolinas_notes,
)
from temoa_bridge.database.connection import open_database
from temoa_bridge.database.conversion.draft import ImportReport
from temoa_bridge.database.importer import import_for_study
from temoa_bridge.database.nc import NC_FOLDER, NC_SETTINGS, build_nc, seasonal_slices
from temoa_bridge.database.source_tables import read_source_table
from temoa_bridge.database.temoa_options import settled
from temoa_bridge.system.settings import SystemSettings
from temoa_bridge.system.system import TimeSlices
from temoa_bridge.system.temoa_config import read_temoa_config

BASE_URL = "https://raw.githubusercontent.com/TemoaProject/data/a0387112bee98542eced4869bc9680fbb3aa79b1"
BASE_URL_VARIABLE = "TEMOA_BRIDGE_DATA_URL"
# The script is nine months later than NCreference.sqlite beside it, and a different model.
FILE_NAME = "NCreference.sql"
SHA256 = "33ab12bc4e14cca73c9ce5ea86c91fca9be138a21651344d3f4a1575ed677ac3"


def fetch_nc_reference(base_url: str | None = None) -> Path:
    """Download NCreference, the North Carolina model of de Faria et al. (2022), unless it is cached already.

    A study then uses it with `database = "nc-reference"`. It comes from github.com/TemoaProject/data (CC0).

    Parameters
    ----------
    base_url : str, optional
        A folder on a mirror. The environment variable TEMOA_BRIDGE_DATA_URL sets it too.

    Returns
    -------
    pathlib.Path
        The cached file, which has the published hash.

    Raises
    ------
    InputError
        If the download fails, or gives another file.

    Examples
    --------
    >>> import temoa_bridge
    >>> temoa_bridge.fetch_nc_reference().name
    'NCreference.sql'
    """
    base_url = base_url or os.environ.get(BASE_URL_VARIABLE) or BASE_URL
    return download(f"{base_url.rstrip('/')}/{FILE_NAME}", _cached_path(), sha256=SHA256)


def cached_nc_reference() -> Path:
    """Return the cached copy, which must have the published hash."""
    path = _cached_path()
    if not (path.is_file() and sha256_of(path) == SHA256):
        raise InputError("nc-reference is not downloaded yet. Run `temoa-bridge fetch nc-reference`.")
    return path


def _cached_path() -> Path:
    return cache_folder("databases") / FILE_NAME


@dataclass(frozen=True)
class BuiltInDatabase:
    """A database that a study names by a word. It is either built from source tables or downloaded."""

    settings: Mapping[str, Any]  # the keys of [system] that a study need not state
    build: Callable[[Path, TimeSlices | None], None] | None = None  # on other days, if they are given
    usual_slices: Callable[[], TimeSlices] | None = None  # only where it can be built on other days
    downloaded_file: Callable[[], Path] | None = None
    notes: Callable[[SystemSettings], list[str]] | None = None  # what a reader of its results must know
    tables: Path | None = None  # the folder of its source tables

    def law_sources(self) -> list[str]:
        """Return a sentence on the source of each CO2 cap, with the references of sources.csv written out."""
        if self.tables is None:
            return []
        references = read_source_table(self.tables, "sources").set_index("key")["reference"].to_dict()
        return [
            "The cap follows "
            + re.sub(r"[\w-]+", lambda word: references.get(word[0], word[0]), source)
            + "."
            for source in read_source_table(self.tables, "co2_cap")["source"].unique()
        ]

    def file_in(self, folder: Path) -> Path:
        """Return the database as a file, which is written to `folder` if it has to be built."""
        if self.downloaded_file:
            return self.downloaded_file()
        assert self.build
        self.build(folder / "built-in.sqlite", None)
        return folder / "built-in.sqlite"


BUILT_IN_DATABASES = {
    "nc": BuiltInDatabase(NC_SETTINGS, build=build_nc, usual_slices=seasonal_slices, tables=NC_FOLDER),
    "carolinas": BuiltInDatabase(
        CAROLINAS_SETTINGS, build=build_carolinas, notes=carolinas_notes, tables=CAROLINAS_FOLDER
    ),
    "nc-reference": BuiltInDatabase(
        {
            "commodity": "ELCRNWB",
            "utc_offset": -5,
            "seasons": {"s001": [3, 4, 5], "s002": [6, 7, 8], "s003": [9, 10, 11], "s004": [12, 1, 2]},
            "capacity_credit": 0.35,  # what that file gives its own offshore wind
        },
        downloaded_file=cached_nc_reference,
    ),
}


def built_in_named(name: str | Path) -> BuiltInDatabase | None:
    """Return the built-in database that a command's argument names. A file of that name comes first."""
    return None if Path(name).is_file() else BUILT_IN_DATABASES.get(str(name))


@dataclass(frozen=True)
class DatabaseSource:
    settings: SystemSettings  # with the Temoa config's values and a built-in database's defaults filled in
    built_in: BuiltInDatabase | None
    file: Path | None = None  # None for a database that is built from source tables
    import_notes: tuple[str, ...] = ()
    config: Path | None = None  # the user's Temoa config
    setting_notes: tuple[str, ...] = ()
    report: ImportReport | None = None  # None for a database that is built from source tables


def materialise(settings: SystemSettings, study: StudyFile, dest: Path) -> DatabaseSource:
    """Write the study's database to `dest`, building or importing it as need be."""
    built_in = BUILT_IN_DATABASES.get(settings.database)
    if settings.days and not (built_in and built_in.usual_slices):
        able = " or ".join(f'"{name}"' for name, each in BUILT_IN_DATABASES.items() if each.usual_slices)
        raise InputError(
            f"{study.name}: system.days builds the system anew, which only database = {able} allows."
        )
    if built_in:
        settings = parse(SystemSettings, {**built_in.settings, **study.table["system"]}, study.name)
    config = None if settings.config is None else study.folder / Path(settings.config).expanduser()
    if config:
        settings = read_temoa_config(config).under(settings, study.table["system"])
    if settings.myopic:  # Temoa then traces sources whatever its config says, and the import needs to know
        settings = settings.model_copy(update={"source_trace": True})
    file, report = None, None
    if built_in and built_in.build:
        built_in.build(dest, None)
    else:
        file = built_in.file_in(dest.parent) if built_in else _own_file(settings, study)
        report = import_for_study(file, dest, settings)
    with open_database(dest, read_only=True) as db:
        settings, notes = settled(settings, db, report, study.name)
    if built_in and built_in.notes:
        notes = [*notes, *built_in.notes(settings)]
    return DatabaseSource(
        settings, built_in, file, _import_notes(report) if report else (), config, tuple(notes), report
    )


def _own_file(settings: SystemSettings, study: StudyFile) -> Path:
    file = study.folder / Path(settings.database).expanduser()
    if not file.is_file():
        raise InputError(
            f"{study.name}: system.database = {settings.database!r}: there is no file {file}. "
            f"Give a path relative to the study, or a built-in database: {', '.join(BUILT_IN_DATABASES)}."
        )
    return file


def _import_notes(report: ImportReport) -> tuple[str, ...]:
    notes = [judgement for judgement in report.judgements if judgement not in report.warnings]
    if report.dropped:
        notes.append(f"{len(report.dropped)} rows were not carried over; `temoa-bridge import` lists them.")
    return tuple(notes)
