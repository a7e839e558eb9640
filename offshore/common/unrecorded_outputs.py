"""Recognising our files in a folder that has no record of them: one of release 0.1.0, or a copy without hidden files.

A name is never enough. A table must have our columns, and any other file must stand beside such a table and look
as ours do. This list need not grow with new outputs: at worst, one of them is taken for the user's and refused.
"""

import base64
import csv
import logging
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from offshore.common.files import file_stem, replacing
from offshore.common.geojson import GEOJSON_START

COPIES_FILE = ".earlier-outputs.zip"
PDF_CREATOR = "offshore-temoa"  # tells our PDF from one that the user converted from our SVG
_NOBODY = ""  # in place of a command: the file may be replaced, but no command removes it as its own
_HEAD_BYTES = 65_536
_FIGURE_LIST = "figures/.drawn-by-report"

# By command, the stem of each CSV file and some of its columns. The first table shows that the command was run.
_FRONTIER = "portfolio point lcoe_cap lcoe capacity_factor sigma sigma_bound status role method synthetic"
_LAYOUTS = "portfolio point technology site lat lon units synthetic"
_SITES = "technology site lat lon depth_m shore_km unit_mw max_units capacity_factor sigma lcoe synthetic"
_BY_DISTANCE = "technology distance_km pairs minimum mean maximum synthetic"
_TABLES = {
    "run": {
        "cost_targets": "scenario candidate portfolio point year multiplier breakeven_lcoe bracket_low_lcoe",
        "scenarios": "scenario objective status cause extends description",
        "frontier": _FRONTIER,
        "layouts": _LAYOUTS,
        "best_value_layouts": "scenario year portfolio technology site lat lon units synthetic",
        "deployment": "scenario candidate year built_mw lcoe synthetic",
        "displaced": "scenario candidate year technology gwh_per_year synthetic",
        "cost_targets_wide": "Scenario Synthetic",
    },
    "verify": {"verify": "scenario candidate year side lcoe offered_mw built_mw objective agrees cause"},
    "frontier": {
        "correlation_by_distance": _BY_DISTANCE,
        "correlation_between": "technology other_technology correlation synthetic",
        "monthly_correlation": _BY_DISTANCE,
        "supply_curves": "portfolio capacity_factor annual_mwh lcoe cumulative_mwh synthetic",
        "frontier": _FRONTIER,
        "layouts": _LAYOUTS,
        "site_summary": _SITES,
    },
    "fused": {
        "fused": "case lcoe_cap lcoe delivered_mw delivered_bound_mw curtailed_mw status",
        "layouts": _LAYOUTS,
        "fused_mix": "case point family technology units capacity_mw generated_mw synthetic",
        "fused_notes": "technology note",
        "transmission": "line_mw shore_km kind design capex annual_cost efficiency lcoe cheapest",
    },
    "sites": {"site_summary": _SITES, "site_notes": "technology note"},
    "kite": {"kite_designs": "rated_speed_m_s status power_kw mass_kg span_m published_power_kw"},
    "mobile": {
        "polars": "system wind_m_s wind_angle_deg net_mw vessel_m_s generated_mw consumed_mw",
        "power_curves": "system case wind_m_s wind_angle_deg vessel_m_s net_mw share_of_rated",
        "shear": "system wind_10m_m_s wind_m_s wind_angle_deg vessel_m_s net_mw share_of_rated",
        "design_sweep": "system parameter value wind_m_s wind_angle_deg net_mw vessel_m_s",
        "drift_curves": "reading parameter value speed_ratio net power_ratio",
        "drift_sweep": "reading parameter value net_at_rest power_ratio_at_rest",
        "comparison": "system quantity thesis ours",
    },
}
# {} stands for a portfolio.
_FIGURES = {
    "frontier": "figures/capacity-factor-map figures/lcoe-map figures/correlation figures/frontiers figures/delivered "
    "figures/monthly-correlation figures/layouts-{} figures/monthly-frontier-{} figures/years-{} "
    "figures/supply-curves-{}",
    "fused": "fused transmission cases/{}",
    "sites": "capacity-factor-map lcoe-map",
    "kite": "kite_designs",
    "mobile": "polar_ufowt polar_ship power_curves shear design_sweep drift_curves drift_sweep",
}
_NOTE_STARTS = {
    "kite": ("The paper's drag, foam and buoyancy",),
    "mobile": ("The ship's hull resistance", "The thesis's figures in comparison.csv"),
}
_EXPORTED_CONFIG = (
    'scenario = "breakeven"\nscenario_mode = "perfect_foresight"\n'
    'input_database = "exported.sqlite"\noutput_database = "exported.sqlite"\n'
)

logger = logging.getLogger(__name__)


def recognised_outputs(folder: Path) -> dict[str, str]:
    """Return the command that wrote each file that is evidently ours."""
    found: dict[str, str] = {}
    for command, tables in _TABLES.items():
        ours = [stem for stem, columns in tables.items() if _has_columns(folder / f"{stem}.csv", columns)]
        if next(iter(tables)) in ours:
            names = [*(f"{stem}.csv" for stem in ours), *_files_beside_tables(folder, command)]
            found = dict.fromkeys(names, command) | found
    if _head(folder / "config.toml").replace(b"\r", b"").startswith(_EXPORTED_CONFIG.encode()):
        found["config.toml"] = "export"
        if _head(folder / "exported.sqlite").startswith(b"SQLite format 3"):
            found["exported.sqlite"] = "export"
    if _has_columns(folder / "warnings.csv", "code topic text"):
        found["warnings.csv"] = _NOBODY
    for path in folder.glob("*.import.txt"):
        if re.match(rb"Import of .*\r?\n", _head(path)):
            found[path.name] = _NOBODY
    summarised = _column(folder / "site_summary.csv", "technology") if "site_notes.csv" in found else set()
    for path in folder.glob("*.nc"):
        if (technology := _stored_technology(path)) and path.stem == file_stem(technology):
            found[path.name] = "sites" if technology in summarised else _NOBODY
    return found


def keep_copies(folder: Path, names: Iterable[str]) -> None:
    """Evidence cannot show whether someone has edited a file, so keep all that can be edited by hand."""
    kept, number = folder / COPIES_FILE, 1
    while os.path.lexists(kept):
        number += 1
        kept = (folder / COPIES_FILE).with_suffix(f".{number}.zip")
    if editable := [name for name in names if not name.endswith(".nc")]:
        with (
            replacing(kept, guarded=False) as partial,
            zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as copies,
        ):
            for name in editable:
                copies.write(folder / name, name)
        logger.info("The earlier results in this folder are copied to %s, in case you have edited any.", kept)


def _files_beside_tables(folder: Path, command: str) -> Iterator[str]:
    if command == "run":
        yield from _report_files(folder)
    for name in ("layouts", "best_value_layouts") if command in ("run", "frontier", "fused") else ():
        if _head(folder / f"{name}.geojson").replace(b"\r", b"").startswith(GEOJSON_START.encode()):
            yield f"{name}.geojson"
    portfolios = _column(folder / "layouts.csv", "portfolio") if command in ("frontier", "fused") else set()
    for pattern in _FIGURES.get(command, "").split():
        for stem in {pattern.format(file_stem(name)) for name in portfolios or [""]}:
            if _is_figure(folder / f"{stem}.svg") and _is_figure(folder / f"{stem}.png"):
                yield from (f"{stem}.svg", f"{stem}.png")
                if _is_figure(folder / f"{stem}.pdf"):
                    yield f"{stem}.pdf"
    starts = _NOTE_STARTS.get(command)
    if command == "frontier":
        starts = tuple(f"{name}: " for name in _column(folder / "site_summary.csv", "technology"))
    if starts and (notes := folder / "notes.txt").is_file():
        lines = notes.read_text(encoding="utf-8", errors="replace").splitlines()
        if all(line.startswith(starts) for line in lines):
            yield notes.name


def _report_files(folder: Path) -> Iterator[str]:
    marks = {
        "report.html": b'<meta name="generator" content="temoa-bridge report">',
        "cost_targets.tex": b"% Compiles as it stands.",
        "cost_targets.md": b"\n| Scenario |",
        "cost_targets.xlsx": b"xl/worksheets/sheet1.xml",
    }
    ours = [name for name, mark in marks.items() if mark in _head(folder / name)]
    yield from ours
    listed = _head(folder / _FIGURE_LIST).decode(errors="replace").splitlines()
    if listed:
        yield _FIGURE_LIST
    page = (folder / "report.html").read_bytes() if "report.html" in ours else b""
    for path in filter(_is_figure, folder.glob("figures/*")):
        svg = path.with_suffix(".svg")
        if path.name in listed or (_is_figure(svg) and base64.b64encode(svg.read_bytes()) in page):
            yield f"figures/{path.name}"


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    try:
        with path.open("rb") as stream:
            return stream.read(_HEAD_BYTES)
    except OSError:
        return b""


def _has_columns(path: Path, columns: str) -> bool:
    header = _head(path).partition(b"\n")[0].decode(errors="replace")
    return set(columns.split()) <= set(header.strip().split(","))


def _column(path: Path, name: str) -> set[str]:
    """Return a column's values, both with and without the apostrophe that marks text for a spreadsheet."""
    try:
        with path.open(encoding="utf-8", errors="replace", newline="") as stream:
            values = {row.get(name) or "" for row in csv.DictReader(stream)}
    except (OSError, csv.Error):
        return set()
    return values | {value.removeprefix("'") for value in values}


def _is_figure(path: Path) -> bool:
    if path.suffix == ".pdf":
        return _head(path).startswith(b"%PDF") and f"/Creator ({PDF_CREATOR})".encode() in path.read_bytes()
    if path.suffix == ".png":
        return _head(path).startswith(b"\x89PNG")
    return path.suffix == ".svg" and b"<svg xmlns" in _head(path)


def _stored_technology(path: Path) -> str:
    """Return the technology of a stored site table, or "" for any other file."""
    import netCDF4  # slow to load, and most folders hold no such file

    try:
        with netCDF4.Dataset(path.resolve()) as file:
            return str(file.technology) if "offshore_site_table_format" in file.ncattrs() else ""
    except (OSError, AttributeError):
        return ""
