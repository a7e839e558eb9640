"""The main job: a study to its stored results, tables and report."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pandas as pd

from offshore.common import progress
from offshore.common.diagnostics import InputWarning, pass_on, refuse_warnings, reported_warnings
from offshore.common.outputs import OutputFolder, check_outputs, writing_outputs
from offshore.common.pool import Pool
from offshore.workflows.interface import (
    Frontier,
    StudyFile,
    StudyInput,
    frontier_tables,
    named_files,
    shortfalls,
    site_summary,
)
from temoa_bridge.candidates.candidate import Candidate
from temoa_bridge.report.outputs import output_files, write_outputs
from temoa_bridge.results.store import RESULTS_FILE, Results, Store, open_store, read_results
from temoa_bridge.study.study import Study
from temoa_bridge.suite.checks import CheckedStudy, checked_study
from temoa_bridge.suite.cluster import open_pool
from temoa_bridge.suite.keys import candidates_of, frontier_key, frontiers_of, stored_frontier
from temoa_bridge.suite.ledger import Ledger
from temoa_bridge.suite.lever_analyses import LeverAnalyses, check_lever_analyses
from temoa_bridge.suite.provenance import context_tables, input_rows, notes_of
from temoa_bridge.suite.verified_cells import drop_outdated_checks
from temoa_bridge.suite.workers import dispatch

logger = logging.getLogger(__name__)


def run(
    study: StudyInput,
    out: str | Path,
    *,
    overrides: Sequence[str] = (),
    workers: int = 1,
    scheduler: str | None = None,
    report: bool = True,
    strict: bool = False,
) -> Results:
    """Find a study's portfolios and their break-even LCOEs, reusing whatever `out` already holds of them.

    Parameters
    ----------
    study : str, pathlib.Path or dict
        A TOML file, the name of a built-in study, or a dict with the same keys. Where a study names a table or a
        resource file, a dict may hold a pandas Series or DataFrame, or an xarray Dataset.
    out : str or pathlib.Path
        The folder for results.sqlite, the tables and the report.
    overrides : sequence of str
        Changes to the study, each as "dotted.key=value".
    workers : int
        Local processes. A script that asks for more than 1 needs an `if __name__ == "__main__"` guard.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local processes.
    report : bool
        Whether to draw report.html and its figures. The tables are always written.
    strict : bool
        Whether any warning is an error. It is raised before the first solve where the warning is known by then,
        and otherwise after the results are written.

    Returns
    -------
    Results
        The tables of the run. In `cost_targets`, `lcoe` and `breakeven_lcoe` are in [$/MWh], and `reduction_pct`
        in [%]. Each row of `warnings` is also given as an `InputWarning`.

    Raises
    ------
    InputError
        If an input is bad, or if there is a warning and `strict` is set.

    Examples
    --------
    >>> import pandas as pd, temoa_bridge
    >>> flat = pd.Series(0.45, pd.date_range("2020-01-01", "2020-12-31 23:00", freq="h", tz="UTC"))
    >>> candidate = {"name": "flat", "profile": flat, "capacity_mw": 100, "fixed_om_per_kw_year": 400}
    >>> study = {"system": {"database": "nc"}, "breakeven": {"years": [2030]}, "candidate": [candidate]}
    >>> targets = temoa_bridge.run(study, "results", report=False).cost_targets
    >>> targets[["candidate", "year", "lcoe", "status"]].round(1)
      candidate  year   lcoe status
    0      flat  2030  101.5  found
    """
    with (
        reported_warnings(strict) as warnings,
        checked_study(study, overrides, partial(_check_folder, out, report)) as checked,
    ):
        check_lever_analyses(checked)
        if strict:
            refuse_warnings(warnings)
        with writing_outputs(out, "run", _outputs(checked.study, report), checked.input_files) as folder:
            with open_pool(workers, scheduler) as pool, open_store(folder.path, create=True) as store:
                _solve(checked, folder, store, pool, warnings)
            results = read_results(folder.path)
            write_outputs(results, folder.path, report=report)
    return results


def dry_run(
    study: StudyInput, out: str | Path, *, overrides: Sequence[str] = (), strict: bool = False
) -> pd.DataFrame:
    """Check a study and list its work, without solving or writing anything. Its notes go to the log.

    Parameters
    ----------
    study : str, pathlib.Path or dict
        As for `run`.
    out : str or pathlib.Path
        The folder that the run would use. Work that it holds already is counted as done.
    overrides : sequence of str
        Changes to the study, each as "dotted.key=value".
    strict : bool
        Whether any warning is an error.

    Returns
    -------
    pandas.DataFrame
        One row for each frontier, model, scenario's cost targets, and lever of the sensitivity or of a tipping
        point: `work`, `name`, `cases` and `to_do`.

    Raises
    ------
    InputError
        If an input is bad, or if there is a warning and `strict` is set.

    Examples
    --------
    >>> import temoa_bridge
    >>> study = temoa_bridge.write_study_template("study.toml")
    >>> temoa_bridge.dry_run(study, "results").work.tolist()
    ['frontier', 'model', 'cost targets']
    """
    with (
        reported_warnings(strict) as warnings,
        checked_study(study, overrides) as checked,
        ExitStack() as stack,
    ):
        check_outputs(out, _outputs(checked.study, report=True), checked.input_files)
        check_lever_analyses(checked)
        store = stack.enter_context(open_store(Path(out))) if (Path(out) / RESULTS_FILE).exists() else None
        specs = checked.study.portfolio
        stored = {spec.name: stored_frontier(store, frontier_key(checked, spec)) for spec in specs}
        frontiers = {name: frontier for name, frontier in stored.items() if frontier}
        candidates = _candidates(checked, frontiers)
        ledger = Ledger(checked, store, candidates, frontiers)
        work = [
            ("frontier", spec.name, spec.point_count, 0 if stored[spec.name] else spec.point_count)
            for spec in specs
        ]
        for scenario in checked.scenarios:
            finished = [ledger.has_finished(cell) for cell in ledger.cells if cell.scenario == scenario.name]
            work.append(("model", scenario.name, 1, int(not ledger.has_solved(scenario))))
            work.append(("cost targets", scenario.name, len(finished), finished.count(False)))
        analyses = LeverAnalyses(checked, store, None, candidates)
        work += analyses.work(frontiers_solved=len(frontiers) == len(specs))
        pass_on(ledger.warnings())
        pass_on(analyses.warnings(warnings))
        _log_notes(checked)
    return pd.DataFrame(work, columns=["work", "name", "cases", "to_do"])


def _outputs(study: Study, report: bool) -> list[str]:
    return output_files((spec.name for spec in study.portfolio), report)


def _check_folder(out: str | Path, report: bool, study: Study, file: StudyFile) -> None:
    check_outputs(out, _outputs(study, report), named_files(file))


def _solve(
    checked: CheckedStudy, folder: OutputFolder, store: Store, pool: Pool, warnings: list[InputWarning]
) -> None:
    """Solve what the store lacks. `warnings` is the list that goes on collecting those of the run."""
    inputs = input_rows(checked)
    frontiers = frontiers_of(checked, checked.study.portfolio, store, pool)
    candidates = _candidates(checked, frontiers)
    ledger = Ledger(checked, store, candidates, frontiers)
    points, layouts = frontier_tables(list(frontiers.values()))
    for shortfall in shortfalls(points):
        logger.warning("%s", shortfall)
    portfolios = {"frontier": points, "layouts": layouts, "site_summary": site_summary(checked.sites)}
    portfolios["outlines"] = checked.outlines
    reused = ledger.tables()
    drop_outdated_checks(folder, store, reused)
    folder.remove_earlier()  # or its tables would pass for those of this run, should it not finish
    store.save(
        replace=portfolios
        | reused
        | LeverAnalyses.empty_tables()
        | context_tables(checked, candidates, inputs, warnings + ledger.warnings(), "running")
    )
    del reused

    jobs, steps = ledger.model_jobs(pool)
    if jobs:
        with progress.task("Solving models and break-evens", steps) as ledger.on_step:
            dispatch(pool, jobs)
    pass_on(ledger.warnings())
    analyses = LeverAnalyses(checked, store, pool, candidates)
    analyses.solve()
    pass_on(analyses.warnings(warnings))
    keys = ledger.keys | analyses.keys | {frontier_key(checked, spec) for spec in checked.study.portfolio}
    store.save(
        replace=ledger.tables() | context_tables(checked, candidates, inputs, warnings, "complete"),
        keep_only=keys,
    )


def _candidates(checked: CheckedStudy, frontiers: dict[str, Frontier]) -> list[Candidate]:
    solved = [spec for spec in checked.study.portfolio if spec.name in frontiers]
    return checked.candidates + [
        each for spec in solved for each in candidates_of(checked, spec, frontiers[spec.name])
    ]


def _log_notes(checked: CheckedStudy) -> None:
    """Say each note once. The import's many judgements are left to the report."""
    topics: dict[str, list[str]] = {}
    for topic, note in notes_of(checked, checked.candidates):
        if topic != "import":
            topics.setdefault(note, []).append(topic.removeprefix("technology "))
    for note, names in topics.items():
        logger.info("Note (%s): %s", ", ".join(names), note)
