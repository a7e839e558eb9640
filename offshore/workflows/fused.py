"""Running a study's fused portfolios, and writing their tables and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from offshore.common.diagnostics import InputError
from offshore.common.display import counted, record_html, record_repr
from offshore.common.files import file_stem
from offshore.common.geojson import LAYOUTS_GEOJSON, write_layouts_geojson
from offshore.common.outputs import figure_files
from offshore.common.progress import task
from offshore.figures.fused import case_figure, crossover_figure, delivered_figure
from offshore.figures.style import save_figure
from offshore.portfolio.frontier import frontier_tables, portfolio_sites
from offshore.portfolio.points import Frontier, rebuild_layout
from offshore.portfolio.spec import PortfolioSpec
from offshore.sites.table import SiteTable, site_summary
from offshore.sites.technology import radius_notes
from offshore.study.study import StudyInput
from offshore.transmission.export_lines import line_table
from offshore.workflows.study_call import StudyCall, no_warnings, study_call, write_results

_FIRST_COLUMNS = ["case", "lcoe_cap", "lcoe", "delivered_mw", "delivered_bound_mw", "curtailed_mw", "status"]
_MIX_COLUMNS = ["case", "point", "family", "technology", "units", "capacity_mw", "generated_mw", "synthetic"]
NOTES_TABLE = "fused_notes"
_STEMS = {
    "points": "fused",
    "layouts": "layouts",
    "mix": "fused_mix",
    "lines": "transmission",
    "notes": NOTES_TABLE,
}
_LINE_DISTANCES_KM = range(10, 151)


@dataclass(frozen=True, eq=False, repr=False)
class FusedResults:
    """The rows of fused.csv, layouts.csv, fused_mix.csv, transmission.csv, fused_notes.csv and warnings.csv."""

    points: pd.DataFrame
    layouts: pd.DataFrame
    mix: pd.DataFrame
    lines: pd.DataFrame
    notes: pd.DataFrame
    warnings: pd.DataFrame = field(default_factory=no_warnings)

    def __repr__(self) -> str:
        return record_repr(
            self,
            counted(self.points["case"].nunique(), "case"),
            counted(len(self.points), "point"),
            counted(len(self.warnings), "warning"),
            "synthetic data" if self.points["synthetic"].any() else "",
        )

    def _repr_html_(self) -> str:
        tables = {name: getattr(self, name) for name in _STEMS}
        return record_html(self, self.points[_FIRST_COLUMNS].round(2), self.warnings, tables)


def solve_fused(
    study: StudyInput,
    out: str | Path,
    *,
    overrides: Sequence[str] = (),
    figures: bool = True,
    strict: bool = False,
    workers: int = 1,
) -> FusedResults:
    """Choose designs, sites and a hub to deliver the most power through one line under each LCOE cap.

    Every portfolio of the study that has a `fused` table is solved.

    Parameters
    ----------
    study : str, Path or dict
        A TOML file, the name of a built-in study, or a dict with the same keys. In a dict, a pandas Series or
        DataFrame or an xarray Dataset can stand for a file, and paths are relative to the working folder.
    out : str or Path
        The folder for the tables, figures and warnings.csv.
    overrides : sequence of str, optional
        Changes to the study, each as "dotted.key=value".
    figures : bool, default True
        Whether to draw the figures.
    strict : bool, default False
        Whether a warning is an error. If so, no result is written.
    workers : int, default 1
        Local processes, each of which solves one portfolio at a time. The answers do not depend on their number.
        A script that asks for more than 1 needs an `if __name__ == "__main__"` guard.

    Returns
    -------
    FusedResults
        Six DataFrames. `points` has each cap's `lcoe` [$/MWh] and mean `delivered_mw` and `curtailed_mw` [MW].
        `layouts` has the units at each site, `mix` the capacity of each design, and `lines` the cheapest export
        line by distance. The others are `notes` and `warnings`.

    Notes
    -----
    In `points`, which is fused.csv, `delivered_mw` is what reaches the shore after curtailment and line losses, and
    no layout under the cap delivers more than `delivered_bound_mw`. `generated_mw` and `curtailed_mw` are at the hub.
    `curtailed_daily_mw` is what the same layout would seem to curtail on daily means. `sensitivity_of` names the case
    that differs only in having no cost factors.

    `lines`, which is transmission.csv, has the best HVAC and HVDC design from 10 to 150 km, before any
    `line_cost_factor`. Its `efficiency` and `lcoe` are at half load, and `cheapest` marks the kind that wins.

    Raises
    ------
    InputError
        If the study or one of its inputs is wrong, before anything is solved; or if `strict` meets a warning.

    Examples
    --------
    >>> import offshore, pandas as pd
    >>> sites = pd.DataFrame({"lat": [35.0, 35.1], "lon": -75.0, "shore_km": 20}, index=["a", "b"])
    >>> sites = sites.assign(max_units=2, annual_cost=876_000)
    >>> hours = pd.date_range("2021", periods=8760, freq="h", tz="UTC")
    >>> output = pd.DataFrame({"a": [0.2, 0.8] * 4380, "b": [0.8, 0.2] * 4380}, index=hours)
    >>> study = {"technology": {"tidal": {"unit_mw": 2, "sites": sites, "output": output}}}
    >>> fused = {"line_mw": 10, "designs": ["tidal"]}
    >>> study["portfolio"] = [{"name": "one line", "lcoe_caps": [500], "fused": fused}]
    >>> results = offshore.solve_fused(study, "results", figures=False)
    >>> results
    <FusedResults: 1 case, 1 point, 0 warnings>
    >>> results.mix["capacity_mw"].tolist()
    [8.0]
    """
    with study_call(study, out, overrides, strict, workers) as call:
        cases = [spec for spec in call.study.portfolio if spec.fused]
        if not cases:
            raise InputError(
                f"{call.file.name}: no [[portfolio]] has a fused table. Add one, such as "
                'fused = { line_mw = 300, designs = ["wind"] }, or use `offshore frontier`.'
            )
        technologies = {name: call.study.technology[name] for spec in cases for name in spec.technologies}
        outputs = [LAYOUTS_GEOJSON, *(f"{stem}.csv" for stem in _STEMS.values())]
        if figures:
            outputs += figure_files(
                ["transmission", "fused", *(f"cases/{file_stem(spec.name)}" for spec in cases)]
            )
        sites, solved = call.solve("fused", cases, technologies, outputs)
        frontier = Frontier(*frontier_tables(solved))
        results = _results(call, cases, sites, frontier)
        write_results(
            Path(out), {stem: getattr(results, name) for name, stem in _STEMS.items()}, results.warnings
        )
        summary = site_summary(sites)
        write_layouts_geojson(Path(out) / LAYOUTS_GEOJSON, results.layouts, summary)
        if figures:
            radius_km = {spec.name: spec.fused.radius_km for spec in cases if spec.fused}
            _draw(
                frontier, results, radius_km, call.outlines.table(technologies.values(), summary), Path(out)
            )
    return results


def _results(
    call: StudyCall, cases: Sequence[PortfolioSpec], sites: Mapping[str, SiteTable], frontier: Frontier
) -> FusedResults:
    points = frontier.points.rename(columns={"portfolio": "case"}).drop(columns=["sigma_bound", "method"])
    # A technology's own radius_km plays no part here: the case's does.
    notes = [
        (name, note)
        for name, table in sites.items()
        for note in table.notes
        if note not in radius_notes(call.study.technology[name])
    ]
    return FusedResults(
        points=points[_FIRST_COLUMNS + [column for column in points if column not in _FIRST_COLUMNS]],
        layouts=frontier.layouts.assign(case=frontier.layouts["portfolio"]),
        mix=pd.DataFrame(
            [row for spec in cases for row in _mix(frontier, spec, sites)], columns=_MIX_COLUMNS
        ),
        lines=line_table(sorted({spec.fused.line_mw for spec in cases if spec.fused}), _LINE_DISTANCES_KM),
        notes=pd.DataFrame(notes, columns=["technology", "note"]),
        warnings=call.checked_warnings(),
    )


def _mix(frontier: Frontier, spec: PortfolioSpec, sites: Mapping[str, SiteTable]) -> list[tuple[object, ...]]:
    assert spec.fused is not None
    tables = portfolio_sites(spec, sites)
    return [
        (
            spec.name,
            point,
            spec.fused.family_of(placement.sites.technology),
            placement.sites.technology,
            placement.units.sum(),
            placement.capacity_mw,
            placement.output_mw.mean(),
            placement.sites.synthetic,
        )
        for point in frontier.layouts.loc[frontier.layouts["portfolio"] == spec.name, "point"].unique()
        for placement in rebuild_layout(frontier, spec.name, point, tables).placements
    ]


def _draw(
    frontier: Frontier,
    results: FusedResults,
    radius_km: Mapping[str, float],
    outlines: pd.DataFrame,
    folder: Path,
) -> None:
    save_figure(crossover_figure(results.lines), folder, "transmission")
    save_figure(delivered_figure(frontier.points), folder, "fused")
    cases = results.layouts["case"].unique()
    with task("Figures", len(cases)) as advance:
        for case in cases:
            points, layouts, mix = (
                table[table["case"] == case] for table in (results.points, results.layouts, results.mix)
            )
            figure = case_figure(points, layouts, mix, radius_km[case], outlines)
            save_figure(figure, folder / "cases", file_stem(case))
            advance()
