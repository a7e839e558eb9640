"""Storing a study's site tables, so that the slow step runs once."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from offshore.common.diagnostics import InputError
from offshore.common.display import counted, record_html, record_repr
from offshore.common.files import file_stem
from offshore.common.outputs import figure_files
from offshore.sites.stored import site_table_writer
from offshore.sites.table import site_summary
from offshore.sites.technology import site_table_parts
from offshore.study.study import StudyInput
from offshore.workflows.study_call import StudyCall, no_warnings, study_call, write_results

SUMMARY_TABLE, NOTES_TABLE = "site_summary", "site_notes"
_MAPS = {"capacity_factor": "capacity-factor-map", "lcoe": "lcoe-map"}


@dataclass(frozen=True, repr=False)
class StoredSites:
    """The results of `store_sites`."""

    files: Mapping[str, Path]  # by technology: what a study's `site_table` key can name
    sites: pd.DataFrame  # the rows of site_summary.csv
    notes: pd.DataFrame  # technology, note
    warnings: pd.DataFrame = field(default_factory=no_warnings)

    def __repr__(self) -> str:
        return record_repr(
            self,
            counted(len(self.files), "technology", "technologies"),
            counted(len(self.sites), "site"),
            counted(len(self.warnings), "warning"),
            "synthetic data" if self.sites["synthetic"].any() else "",
        )

    def _repr_html_(self) -> str:
        tables = {"sites": self.sites, "notes": self.notes}
        return record_html(self, self.overview().round(3), self.warnings, tables)

    def overview(self) -> pd.DataFrame:
        """Return one row for each technology."""
        sites = self.sites.assign(room_mw=self.sites["unit_mw"] * self.sites["max_units"])
        table = sites.groupby("technology").agg(
            sites=("site", "size"),
            room_mw=("room_mw", "sum"),
            best_capacity_factor=("capacity_factor", "max"),
            lowest_lcoe=("lcoe", "min"),
            synthetic=("synthetic", "any"),
        )
        return (
            table.loc[list(self.files)].assign(file=[path.name for path in self.files.values()]).reset_index()
        )


def store_sites(
    study: StudyInput,
    out: str | Path,
    *,
    overrides: Sequence[str] = (),
    maps: bool = True,
    strict: bool = False,
) -> StoredSites:
    """Write a site table for each of a study's technologies, with a summary and maps.

    Only a chunk of sites is in memory at a time, however many there are.

    Parameters
    ----------
    study : str, Path or dict
        A TOML file, the name of a built-in study, or a dict with the same keys. In a dict, a pandas Series or
        DataFrame or an xarray Dataset can stand for a file, and paths are relative to the working folder.
    out : str or Path
        The folder for the site tables, the summary, the maps and warnings.csv.
    overrides : sequence of str, optional
        Changes to the study, each as "dotted.key=value".
    maps : bool, default True
        Whether to draw maps of capacity factor and LCOE.
    strict : bool, default False
        Whether a warning is an error. If so, no result is written.

    Returns
    -------
    StoredSites
        `files` has each technology's path, which a study's `site_table` key can name. The DataFrame `sites` has
        each site's `capacity_factor` and `lcoe` [$/MWh], and `overview()` sums them up by technology. The other
        DataFrames are `notes` and `warnings`.

    Raises
    ------
    InputError
        If the study or one of its inputs is wrong, or if `strict` meets a warning.

    Examples
    --------
    >>> import offshore, pandas as pd
    >>> sites = pd.DataFrame({"lat": [35.0, 35.1], "lon": -75.0, "shore_km": 20}, index=["a", "b"])
    >>> sites = sites.assign(max_units=2, annual_cost=876_000)
    >>> hours = pd.date_range("2021", periods=8760, freq="h", tz="UTC")
    >>> output = pd.DataFrame({"a": [0.2, 0.8] * 4380, "b": [0.8, 0.2] * 4380}, index=hours)
    >>> study = {"technology": {"tidal": {"unit_mw": 2, "sites": sites, "output": output}}}
    >>> stored = offshore.store_sites(study, "sites", maps=False)
    >>> stored
    <StoredSites: 1 technology, 2 sites, 0 warnings>
    >>> stored.files["tidal"].name, stored.sites["lcoe"].round().tolist()
    ('tidal.nc', [100.0, 100.0])
    """
    with study_call(study, out, overrides, strict) as call:
        if not (specs := call.study.technology):
            raise InputError(
                f"{call.file.name}: there is no [technology.NAME] table, so there are no sites. Add one."
            )
        files = {name: Path(out) / f"{file_stem(name)}.nc" for name in specs}
        outputs = [f"{SUMMARY_TABLE}.csv", f"{NOTES_TABLE}.csv", *(path.name for path in files.values())]
        call.hold_folder("sites", specs, outputs + figure_files(_MAPS.values() if maps else []))
        folder = Path(out)
        stored = _stored(call, files)
        write_results(folder, {SUMMARY_TABLE: stored.sites, NOTES_TABLE: stored.notes}, stored.warnings)
        if maps:
            _draw_maps(stored.sites, call.outlines.table(specs.values(), stored.sites), folder)
    return stored


def _stored(call: StudyCall, files: Mapping[str, Path]) -> StoredSites:
    """Build the site tables a chunk at a time. Their files appear only if all of them are finished."""
    summaries, notes = [], []
    with ExitStack() as stack:
        append = {
            name: stack.enter_context(site_table_writer(path, call.found)) for name, path in files.items()
        }
        for part in site_table_parts(call.study.technology, call.file.folder, call.study.dollar_year):
            call.checked_warnings()
            append[part.technology](part)
            notes += [(part.technology, note) for note in part.notes]
            if len(part):
                summaries.append(site_summary({part.technology: part}))
    return StoredSites(
        files,
        pd.concat(summaries, ignore_index=True).sort_values("technology", kind="stable", ignore_index=True),
        pd.DataFrame(notes, columns=["technology", "note"]).drop_duplicates(ignore_index=True),
        call.checked_warnings(),
    )


def _draw_maps(sites: pd.DataFrame, outlines: pd.DataFrame, folder: Path) -> None:
    from offshore.figures.maps import site_map  # matplotlib is slow to load
    from offshore.figures.style import save_figure

    save_figure(site_map(sites, "capacity_factor", outlines), folder, _MAPS["capacity_factor"])
    if len(priced := sites.dropna(subset="lcoe")):
        save_figure(site_map(priced, "lcoe", outlines), folder, _MAPS["lcoe"])
