"""Every file that a run writes beside its store."""

import logging
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from offshore.common.files import file_stem, replacing, write_csv, write_text
from offshore.common.geojson import write_layouts_geojson
from offshore.common.outputs import figure_files, writing_outputs
from temoa_bridge.report.explanations import published_explanations
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.formats import latex_document, markdown_document, workbook_bytes
from temoa_bridge.report.grids import LEVER_MAP_STEMS
from temoa_bridge.report.target_tables import long_table, table_notes, wide_panels, wide_table
from temoa_bridge.results.store import open_store, stored_results
from temoa_bridge.results.tables import TABLES, Results

logger = logging.getLogger(__name__)

CSV_TABLES = tuple(name for name, table in TABLES.items() if table.csv)
REPORT_FILE = "report.html"
_LAYOUT_TABLES = ("layouts", "best_value_layouts")
_TABLE_FILES = (
    *(f"{name}.geojson" for name in _LAYOUT_TABLES),
    *(f"{name}.csv" for name in CSV_TABLES),
    "cost_targets_wide.csv",
    "cost_targets.xlsx",
    "cost_targets.md",
    "cost_targets.tex",
)
FIGURES_FOLDER = "figures"
# A figure that is missing here is still guarded, but a file in its way is found only after the solves.
_FIGURES = (
    *("targets", "heat-map", "levers", "tornado", "frontiers", "frontiers-fused", "deployment"),
    *(
        "value-split",
        "value-split-by-scenario",
        "displaced",
        "displaced-by-scenario",
        "system-mix",
        "system-prices",
        "targets-summary",
    ),
    *LEVER_MAP_STEMS,
)
_PORTFOLIO_FIGURES = ("frontier", "layouts", "best-value")
_GENERATOR = "temoa-bridge report"  # marks a page as ours


def output_files(portfolios: Iterable[str], report: bool) -> list[str]:
    """Return the files that a run may write beside its store."""
    stems = [*_FIGURES, *(f"{kind}-{file_stem(name)}" for name in portfolios for kind in _PORTFOLIO_FIGURES)]
    return [*_TABLE_FILES, *([REPORT_FILE, *figure_files(stems, FIGURES_FOLDER)] if report else [])]


def write_report(folder: str | Path) -> Results:
    """Write the tables, figures and report.html of a stored run again.

    Nothing is solved. An unfinished run is drawn as far as it got, and marked as unfinished.

    Parameters
    ----------
    folder : str or pathlib.Path
        The output folder of a run, which holds results.sqlite. The files are written there.

    Returns
    -------
    Results
        The stored tables that were drawn.

    Raises
    ------
    InputError
        If the folder has no results.sqlite that this release can read, if its tables are damaged, if a run is
        writing to it, or if a file of yours would be replaced.

    Examples
    --------
    >>> import pandas as pd
    >>> import temoa_bridge
    >>> flat = pd.Series(0.5, pd.date_range("2021", periods=8760, freq="h", tz="UTC"))
    >>> candidate = {"name": "flat", "profile": flat, "capacity_mw": 100, "capex_per_kw": 6000, "loan_rate": 0.08}
    >>> study = {"system": {"database": "nc"}, "breakeven": {"years": [2030]}, "candidate": [candidate]}
    >>> _ = temoa_bridge.run(study, "results", report=False)
    >>> results = temoa_bridge.write_report("results")
    >>> from pathlib import Path
    >>> Path("results/report.html").is_file()
    True
    """
    with open_store(Path(folder)):  # refuses a wrong folder before the lock creates anything in it
        pass
    with writing_outputs(folder, "run", output_files([], report=True)) as held:
        results = stored_results(held.path, refuse_damage=True)
        write_outputs(results, held.path)
    return results


def write_outputs(results: Results, folder: Path, *, report: bool = True) -> None:
    """Write the tables, and the report if asked. All files of the run before go first."""
    with writing_outputs(folder, "run", output_files(set(results.frontier.get("portfolio", [])), report)):
        findings = Findings(results)
        for name in CSV_TABLES:
            if len((table := getattr(results, name)).columns):  # a run stopped early stored no frontier
                write_csv(folder / f"{name}.csv", table)
        for name in _LAYOUT_TABLES:
            if len((table := getattr(results, name)).columns):
                write_layouts_geojson(folder / f"{name}.geojson", table, results.site_summary)
        _write_wide_csv(Findings(results, stored_names=True), folder)
        _write_target_tables(findings, results.cost_targets, folder)
        if report:
            from temoa_bridge.report.page import draw_page  # matplotlib is slow to import

            logger.info("Drawing the report")
            write_text(folder / REPORT_FILE, draw_page(findings, folder / FIGURES_FOLDER, _GENERATOR))


def _write_target_tables(findings: Findings, stored_targets: pd.DataFrame, folder: Path) -> None:
    notes, long = table_notes(findings), long_table(findings)
    explained = published_explanations(findings)
    tables = [*wide_panels(findings, findings.scenarios), long, *explained]
    write_text(folder / "cost_targets.md", markdown_document(findings.title, tables, notes))
    write_text(folder / "cost_targets.tex", latex_document(findings.title, tables, notes))
    sheets = {"By portfolio": wide_table(findings, split=True), "Long form": long}
    if explained:
        sheets["Whole life and set by"] = explained[0]
    with replacing(folder / "cost_targets.xlsx") as partial:
        partial.write_bytes(workbook_bytes(findings.title, sheets, stored_targets, notes))


def _write_wide_csv(findings: Findings, folder: Path) -> None:
    """Write the rows as text, then an empty line, then the title and the notes in the first column.

    Programs read this file, so its names are those of cost_targets.csv, and every point has its columns.
    """
    table, notes = wide_table(findings), table_notes(findings)
    columns = ["Scenario", *(column.full_name for column in table.columns), "Synthetic"]
    rows = [[row.scenario, *map(str, row.cells), str(row.synthetic)] for row in table.rows]
    rows += [[line, *[""] * (len(columns) - 1)] for line in ("", table.title, *notes)]
    write_csv(folder / "cost_targets_wide.csv", pd.DataFrame(rows, columns=columns))
