"""Handing a study's cells to unmodified Temoa: to take away (`export`) or to check (`verify`)."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from offshore.common import progress
from offshore.common.diagnostics import (
    WARNINGS_FILE,
    InputError,
    refuse_warnings,
    reported_warnings,
    warnings_table,
)
from offshore.common.disk import temporary_folder
from offshore.common.files import write_csv
from offshore.common.outputs import writing_outputs
from offshore.common.pool import InProcess
from offshore.common.settings import suggestion
from offshore.workflows.interface import StudyInput
from temoa_bridge.breakeven.cost_target import CostTarget, Status
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.breakeven.repricing import target_for
from temoa_bridge.breakeven.thresholds import all_built
from temoa_bridge.candidates.candidate import BEST_VALUE
from temoa_bridge.candidates.making import point_name, points_of
from temoa_bridge.engine.cache import open_model
from temoa_bridge.engine.program import ModelError
from temoa_bridge.engine.stock import CONFIG_FILE, DATABASE_FILE, run_stock_temoa, write_case
from temoa_bridge.results.store import RESULTS_FILE, Store, open_store
from temoa_bridge.suite.checks import CheckedStudy, checked_study
from temoa_bridge.suite.keys import candidates_of, cell_key, frontiers_of, siting_key
from temoa_bridge.suite.offers import AppliedScenario
from temoa_bridge.suite.value_siting import Sited, ValueSiting
from temoa_bridge.suite.verified_cells import VERIFY_FILE

NOT_CHECKED = (
    "This checks the search and the solver. It cannot show a mistake that both sides share: Temoa was given our "
    "import of the database, our reading of its units, the scenario's changes, the candidate's rows, and the "
    "settings of the study and its Temoa config."
)


def export(
    study: StudyInput,
    out: str | Path,
    *,
    candidate: str | None = None,
    year: int | None = None,
    scenario: str | None = None,
    multiplier: float = 1.0,
    overrides: Sequence[str] = (),
    strict: bool = False,
) -> Path:
    """Write the database with one candidate in it, and a config that unmodified Temoa runs.

    The config has each setting that shapes the model as the study and its `system.config` give it, a myopic mode
    included. Its paths, solver and outputs are our own.

    Parameters
    ----------
    study : str, pathlib.Path or dict
        As for `run`.
    out : str or pathlib.Path
        The folder for exported.sqlite, config.toml and warnings.csv.
    candidate, year, scenario : str, int and str, optional
        The case to write. Each may be left out where the study has only one.
    multiplier : float
        The factor on the candidate's costs [1].
    overrides : sequence of str
        Changes to the study, each as "dotted.key=value".
    strict : bool
        Whether any warning is an error.

    Returns
    -------
    pathlib.Path
        The config, for `temoa run`.

    Raises
    ------
    InputError
        If an input is bad, or if there is a warning and `strict` is set.

    Examples
    --------
    >>> import pandas as pd, temoa_bridge
    >>> flat = pd.Series(0.45, pd.date_range("2020-01-01", "2020-12-31 23:00", freq="h", tz="UTC"))
    >>> candidate = {"name": "flat", "profile": flat, "capacity_mw": 100, "fixed_om_per_kw_year": 400}
    >>> study = {"system": {"database": "nc"}, "candidate": [candidate]}
    >>> temoa_bridge.export(study, "case", year=2030, multiplier=0.5).name
    'config.toml'
    """
    if not (math.isfinite(multiplier) and multiplier >= 0):
        raise InputError(
            f"multiplier = {multiplier}: give a number from 0 up, such as 0.5 for half the cost."
        )
    # Beside a run, its own list of warnings is the fuller one.
    outputs = [DATABASE_FILE, CONFIG_FILE, *([] if (Path(out) / RESULTS_FILE).exists() else [WARNINGS_FILE])]
    with (
        reported_warnings(strict) as warnings,
        checked_study(study, overrides) as checked,
        writing_outputs(out, "export", outputs, checked.input_files, databases=[DATABASE_FILE]) as folder,
    ):
        if strict:
            refuse_warnings(warnings)
        name = _one("candidate", candidate, checked.study.candidate_names)
        scenario_name = _one("scenario", scenario, [each.name for each in checked.scenarios])
        chosen_year = _one("year", year, checked.study.breakeven.years)
        chosen = next(each for each in checked.scenarios if each.name == scenario_name)
        offer = _offer(checked, chosen, name, chosen_year, None)
        if offer.candidate.costs is None:
            raise InputError(f"{name!r} has no costs for a multiplier to scale. Give it costs to export it.")
        if WARNINGS_FILE in outputs:
            write_csv(folder.path / WARNINGS_FILE, warnings_table(warnings))
        return write_case(chosen.system, offer.technology(multiplier), folder.path)


def verify(
    study: StudyInput,
    out: str | Path,
    *,
    candidates: Sequence[str] = (),
    years: Sequence[int] = (),
    scenarios: Sequence[str] = (),
    overrides: Sequence[str] = (),
) -> pd.DataFrame:
    """Solve cases of a finished run again with unmodified Temoa, at both ends of their brackets.

    Temoa runs with the settings of the study and its `system.config`, myopically if they say so. It is given our
    import of the database and our reading of its units, so a mistake in those goes unnoticed.

    Parameters
    ----------
    study : str, pathlib.Path or dict
        The study that was run.
    out : str or pathlib.Path
        The folder of that run.
    candidates, years, scenarios : sequences of str, int and str
        The cases to check. By default all are, at two runs of Temoa each.
    overrides : sequence of str
        The changes that the run was given.

    Returns
    -------
    pandas.DataFrame
        The rows of verify.csv: for each `side` of a bracket, its `lcoe` [$/MWh], what Temoa built in `built_mw`
        [MW], and whether it `agrees`.

    Raises
    ------
    InputError
        If the folder holds no answer for a chosen case with these inputs.

    Examples
    --------
    >>> import pandas as pd, temoa_bridge
    >>> flat = pd.Series(0.45, pd.date_range("2020-01-01", "2020-12-31 23:00", freq="h", tz="UTC"))
    >>> candidate = {"name": "flat", "profile": flat, "capacity_mw": 100, "fixed_om_per_kw_year": 400}
    >>> study = {"system": {"database": "nc"}, "breakeven": {"years": [2030]}, "candidate": [candidate]}
    >>> results = temoa_bridge.run(study, "results", report=False)
    >>> temoa_bridge.verify(study, "results").agrees.tolist()
    [True, True]
    """
    with (
        reported_warnings(),
        checked_study(study, overrides) as checked,
        writing_outputs(out, "verify", [VERIFY_FILE], checked.input_files) as folder,
    ):
        names = _some("candidate", candidates, checked.study.candidate_names)
        scenario_names = _some("scenario", scenarios, [each.name for each in checked.scenarios])
        chosen_years = _some("year", years, checked.study.breakeven.years)
        with open_store(folder.path) as store:
            cells = [
                _stored_cell(checked, scenario, name, year, store)
                for scenario in checked.scenarios
                if scenario.name in scenario_names
                for name in names
                for year in chosen_years
            ]
        rows = []
        with progress.task("Solving with unmodified Temoa", len(cells)) as advance:
            for scenario, offer, target in cells:
                cell = {"scenario": scenario.name, "candidate": offer.candidate.name, "year": offer.year}
                labels = {"synthetic": offer.candidate.synthetic, "foresight": offer.system.options.foresight}
                rows += [cell | check | labels for check in _checks(offer, target)]
                advance()
        table = pd.DataFrame(rows)
        write_csv(folder.path / VERIFY_FILE, table)
    return table


def _checks(offer: Offer, target: CostTarget) -> list[dict[str, Any]]:
    """A cell that was never built has one side, at next to no cost. An infeasible one should stay so."""
    sides = {"below": target.bracket_low, "above": target.bracket_high}
    if math.isnan(target.bracket_low):
        sides = {"above": min((probe.multiplier for probe in target.probes), default=1.0)}
    rows = []
    for side, multiplier in sides.items():
        row = {"side": side, "lcoe": offer.lcoe(multiplier), "offered_mw": offer.candidate.capacity_mw}
        feasible = target.status != Status.INFEASIBLE
        try:
            with temporary_folder() as folder:
                stock = run_stock_temoa(
                    offer.system, offer.technology(multiplier) if feasible else None, folder
                )
        except ModelError as error:
            rows.append(
                row | {"built_mw": math.nan, "objective": math.nan, "agrees": False, "cause": str(error)}
            )
            continue
        agrees = feasible == math.isfinite(stock.objective)
        agrees &= all_built(stock.built_mw, offer.candidate.capacity_mw) == (side == "below")
        rows.append(
            row | {"built_mw": stock.built_mw, "objective": stock.objective, "agrees": agrees, "cause": ""}
        )
    return rows


def _stored_cell(
    checked: CheckedStudy, scenario: AppliedScenario, name: str, year: int, store: Store
) -> tuple[AppliedScenario, Offer, CostTarget]:
    offer = _offer(checked, scenario, name, year, store)
    record = store.finished(cell_key(checked, scenario, offer))
    if record is None:
        raise InputError(
            f"The results hold no answer for {name!r} in {year}, scenario {scenario.name!r}, with these inputs "
            "and this release. Run `temoa-bridge run` into this folder first."
        )
    return scenario, offer, target_for(offer, CostTarget.from_record(record))


def _offer(
    checked: CheckedStudy, scenario: AppliedScenario, name: str, year: int, store: Store | None
) -> Offer:
    candidates = list(checked.candidates)
    for spec in checked.study.portfolio:
        if name not in (point_name(spec.name, point) for point in points_of(spec)):
            continue
        frontier = frontiers_of(checked, [spec], store, InProcess())[spec.name]
        if name == point_name(spec.name, BEST_VALUE):
            siting = ValueSiting(checked, spec, frontier)
            key = siting_key(checked, spec, scenario, siting.first_offer(scenario, year))
            record = store.finished(key) if store else None
            sited = Sited(**record) if record else siting.search(open_model(scenario.system), scenario, year)
            return siting.offer(siting.layout(sited), scenario, year)
        candidates += candidates_of(checked, spec, frontier)
    for candidate in candidates:
        if candidate.name == name:
            return checked.offer(scenario, candidate, year)
    raise InputError(f"{name!r} has no layout that meets its LCOE caps. Choose another candidate.")


def _some[T](what: str, chosen: Sequence[T], known: Sequence[T]) -> Sequence[T]:
    for item in chosen:
        if item not in known:
            raise InputError(
                f"--{what} {item!r}: the study has no such {what}. {suggestion(str(item), list(map(str, known)))}"
            )
    return list(dict.fromkeys(chosen)) or known


def _one[T](what: str, chosen: T | None, known: Sequence[T]) -> T:
    choices = _some(what, [] if chosen is None else [chosen], known)
    if len(choices) > 1:
        raise InputError(f"Choose one with --{what}: {', '.join(map(repr, choices))}.")
    return choices[0]
