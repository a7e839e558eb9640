"""A whole study's frontiers: the library call behind `offshore frontier`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pandas as pd

from offshore.common.diagnostics import InputError
from offshore.common.disk import temporary_folder
from offshore.common.display import counted, record_html, record_repr
from offshore.common.files import file_stem, replacing
from offshore.common.geojson import LAYOUTS_GEOJSON, write_layouts_geojson
from offshore.common.outputs import figure_files
from offshore.common.pool import Pool, completed, worth_using
from offshore.common.progress import task
from offshore.portfolio.frontier import frontier_tables, portfolio_sites
from offshore.portfolio.points import stacked
from offshore.portfolio.variance.li import monthly_table, supply_curves
from offshore.sites.table import SiteTable, correlation_between, correlation_by_distance, site_summary
from offshore.study.study import OffshoreStudy, StudyInput
from offshore.workflows.study_call import NOTES_FILE, no_warnings, study_call, write_results

_TABLES = (*("frontier", "layouts", "site_summary", "correlation_by_distance", "correlation_between"),)
_LI_TABLES = ("monthly_correlation", "supply_curves")
_FIGURES = ("capacity-factor-map", "lcoe-map", "correlation", "frontiers", "delivered", "monthly-correlation")
_PORTFOLIO_FIGURES = ("layouts", "monthly-frontier", "years", "supply-curves")
_FIGURE_S = 1.0  # roughly, in all its formats
ANSWER_COLUMNS = [
    "portfolio",
    "point",
    "lcoe_cap",
    "lcoe",
    "capacity_factor",
    "sigma",
    "sigma_bound",
    "status",
]


@dataclass(frozen=True, eq=False, repr=False)
class FrontierResults:
    """The results of `solve_frontiers`.

    Attributes
    ----------
    frontier : DataFrame
        One row for each point of each portfolio, with `lcoe_cap` and `lcoe` [$/MWh], and `capacity_factor`, its
        standard deviation `sigma` and the proven `sigma_bound` [shares of capacity].
    layouts : DataFrame
        The `units` at each site that a point uses.
    site_summary : DataFrame
        One row for each site.
    tables : dict of DataFrame
        These and the other tables, each by the stem of its CSV file.
    notes : list of str
        Facts about the run, such as the defaults that it used.
    warnings : DataFrame
        The `code`, `topic` and `text` of each guess that could make a number wrong. A clean study has none.

    Notes
    -----
    `correlation_by_distance` has the least, mean and greatest correlation between pairs of sites about `distance_km`
    apart, from a seeded sample of each technology's sites. `correlation_between` has that of two technologies' means.

    The portfolio of Li et al. adds `monthly_correlation`, which is the first of those for monthly energy, and
    `supply_curves`, which lists each year's sites from the cheapest, after array losses. Its `monthly_variance` is in
    (MWh per MW) squared, and `lone_cell_monthly_variance` is that of the steadiest single cell near the target.
    `export_km` runs from the hub to the landing, and `collection_km` is summed from the hub to each cell.

    Examples
    --------
    >>> import offshore, pandas as pd
    >>> sites = pd.DataFrame({"lat": [35.0, 35.1], "lon": -75.0, "shore_km": 20}, index=["a", "b"])
    >>> sites = sites.assign(max_units=2, annual_cost=876_000)
    >>> hours = pd.date_range("2021", periods=8760, freq="h", tz="UTC")
    >>> output = pd.DataFrame({"a": [0.2, 0.8] * 4380, "b": [0.8, 0.2] * 4380}, index=hours)
    >>> study = {"technology": {"tidal": {"unit_mw": 2, "sites": sites, "output": output}}}
    >>> study["portfolio"] = [{"name": "pair", "mw": {"tidal": 4}, "lcoe_caps": [110]}]
    >>> results = offshore.solve_frontiers(study)
    >>> results
    <FrontierResults: 1 portfolio, 1 point, 0 warnings>
    >>> results.layouts[["site", "units"]].to_numpy().tolist()
    [['a', 1], ['b', 1]]
    """

    tables: dict[str, pd.DataFrame]
    notes: list[str]
    warnings: pd.DataFrame = field(default_factory=no_warnings)

    def __repr__(self) -> str:
        return record_repr(
            self,
            counted(self.frontier["portfolio"].nunique(), "portfolio"),
            counted(len(self.frontier), "point"),
            counted(len(self.warnings), "warning"),
            "synthetic data" if self.frontier["synthetic"].any() else "",
        )

    def _repr_html_(self) -> str:
        return record_html(self, self.frontier[ANSWER_COLUMNS].round(4), self.warnings, self.tables)

    @property
    def frontier(self) -> pd.DataFrame:
        return self.tables["frontier"]

    @property
    def layouts(self) -> pd.DataFrame:
        return self.tables["layouts"]

    @property
    def site_summary(self) -> pd.DataFrame:
        return self.tables["site_summary"]


def solve_frontiers(
    study: StudyInput,
    out: str | Path | None = None,
    *,
    overrides: Sequence[str] = (),
    figures: bool = True,
    strict: bool = False,
    workers: int = 1,
) -> FrontierResults:
    """Solve each portfolio's frontier of LCOE against variability.

    Parameters
    ----------
    study : str, Path or dict
        A TOML file, the name of a built-in study, or a dict with the same keys. In a dict, a pandas Series or
        DataFrame or an xarray Dataset can stand for a file, and paths are relative to the working folder.
    out : str or Path, optional
        The folder for the tables, figures, notes.txt and warnings.csv. Without it, nothing is written.
    overrides : sequence of str, optional
        Changes to the study, each as "dotted.key=value".
    figures : bool, default True
        Whether to draw the maps, frontiers and layouts into `out`.
    strict : bool, default False
        Whether a warning is an error. If so, no result is written.
    workers : int, default 1
        Local processes, each of which solves one portfolio at a time. The answers do not depend on their number.
        A script that asks for more than 1 needs an `if __name__ == "__main__"` guard.

    Returns
    -------
    FrontierResults
        The tables, notes and warnings. LCOE is in [$/MWh].

    Raises
    ------
    InputError
        If the study or one of its inputs is wrong, before any frontier is solved; or if `strict` meets a warning.

    Examples
    --------
    Two sites that move against each other give a steady output together.

    >>> import offshore, pandas as pd
    >>> sites = pd.DataFrame({"lat": [35.0, 35.1], "lon": -75.0, "shore_km": 20}, index=["a", "b"])
    >>> sites = sites.assign(max_units=2, annual_cost=876_000)
    >>> hours = pd.date_range("2021", periods=8760, freq="h", tz="UTC")
    >>> output = pd.DataFrame({"a": [0.2, 0.8] * 4380, "b": [0.8, 0.2] * 4380}, index=hours)
    >>> study = {"technology": {"tidal": {"unit_mw": 2, "sites": sites, "output": output}}}
    >>> study["portfolio"] = [{"name": "pair", "mw": {"tidal": 4}, "lcoe_caps": [110]}]
    >>> offshore.solve_frontiers(study).frontier[["lcoe", "capacity_factor", "sigma"]].round(3)
        lcoe  capacity_factor  sigma
    0  100.0              0.5    0.0
    """
    with study_call(study, out, overrides, strict, workers) as call:
        if not call.study.portfolio:
            raise InputError(
                f"{call.file.name}: it has no [[portfolio]], so there is no frontier to solve. Add one."
            )
        outputs = _outputs(call.study, figures)
        sites, solved = call.solve("frontier", call.study.portfolio, call.study.technologies_in_use, outputs)
        frontier, layouts = frontier_tables(solved)
        tables = {
            "frontier": frontier,
            "layouts": layouts,
            "site_summary": site_summary(sites),
            "correlation_by_distance": pd.concat(
                map(correlation_by_distance, sites.values()), ignore_index=True
            ),
            "correlation_between": correlation_between(sites),
            **_li_tables(call.study, sites),
        }
        results = FrontierResults(tables, _notes(call.study, sites), call.checked_warnings())
        if call.out is not None:
            write_results(call.out, tables, results.warnings, results.notes)
            write_layouts_geojson(call.out / LAYOUTS_GEOJSON, layouts, results.site_summary)
            if figures:
                outlines = call.outlines.table(call.study.technologies_in_use.values(), results.site_summary)
                _draw(call.pool, tables, outlines, call.out)
    return results


def _outputs(study: OffshoreStudy, figures: bool) -> list[str]:
    tables = [*_TABLES, *(_LI_TABLES if any(spec.li for spec in study.portfolio) else ())]
    stems = [f"{kind}-{file_stem(spec.name)}" for spec in study.portfolio for kind in _PORTFOLIO_FIGURES]
    drawn = figure_files([*_FIGURES, *stems], "figures") if figures else []
    return [NOTES_FILE, LAYOUTS_GEOJSON, *(f"{stem}.csv" for stem in tables), *drawn]


def _li_tables(study: OffshoreStudy, sites: Mapping[str, SiteTable]) -> dict[str, pd.DataFrame]:
    curves, correlations = [], {}
    for spec in study.portfolio:
        if spec.li:
            (table,) = portfolio_sites(spec, sites)
            curves.append(supply_curves(table, spec.li.array_loss).assign(portfolio=spec.name))
            correlations[table.technology] = correlation_by_distance(monthly_table(table))
    if not curves:
        return {}
    return {
        "monthly_correlation": pd.concat(correlations.values(), ignore_index=True),
        "supply_curves": stacked(curves, ["portfolio"]),
    }


def _notes(study: OffshoreStudy, sites: Mapping[str, SiteTable]) -> list[str]:
    tables = (table for spec in study.portfolio for table in portfolio_sites(spec, sites))
    return list(dict.fromkeys(f"{table.technology}: {note}" for table in tables for note in table.notes))


def _draw(pool: Pool, tables: Mapping[str, pd.DataFrame], outlines: pd.DataFrame, folder: Path) -> None:
    map_seconds = [_FIGURE_S] * tables["frontier"]["portfolio"].nunique()
    pool = worth_using(pool, map_seconds)
    parts = min(pool.size, len(map_seconds))
    jobs = {
        f"Part {part + 1} of the figures": (_figure_files, tables, outlines, part, parts)
        for part in range(parts)
    }
    with task("Drawing figures"):
        for files in completed(pool, jobs):
            for name, content in files.items():  # only this process holds the folder
                with replacing(folder / "figures" / name) as partial:
                    partial.write_bytes(content)


def _figure_files(
    tables: Mapping[str, pd.DataFrame], outlines: pd.DataFrame, part: int, parts: int
) -> dict[str, bytes]:
    """Return the files of one figure in every `parts`. Making the others takes little time beside saving them."""
    from offshore.figures.frontiers import study_figures  # matplotlib is slow to load
    from offshore.figures.style import save_figure

    with temporary_folder() as folder:
        for stem, figure in islice(study_figures(tables, outlines), part, None, parts):
            save_figure(figure, folder / "figures", stem)
        return {path.name: path.read_bytes() for path in folder.glob("figures/*")}
