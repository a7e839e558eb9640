"""Everything that can be read and checked before the first solve."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from offshore.common import progress
from offshore.common.diagnostics import InputError
from offshore.common.disk import TEMPORARY_REMEDY, free_bytes, temporary_folder
from offshore.common.settings import parse
from offshore.common.units import Floats
from offshore.workflows.interface import (
    Layout,
    Placement,
    SiteTable,
    StudyFile,
    StudyInput,
    build_site_tables,
    check_portfolio,
    input_files,
    opened_study,
    portfolio_sites,
    site_summary,
)
from temoa_bridge.candidates.candidate import Candidate, CandidateSpec
from temoa_bridge.candidates.learning import LearningCurve, curve_of_names
from temoa_bridge.candidates.making import (
    candidate_of_series,
    candidate_of_slices,
    with_weather_years,
)
from temoa_bridge.candidates.profiles import read_profile
from temoa_bridge.candidates.representative_days import representative_days, resources_of
from temoa_bridge.database.built_in import DatabaseSource, materialise
from temoa_bridge.database.connection import copy_database, open_database
from temoa_bridge.database.describe import describe_system
from temoa_bridge.engine.inputs import model_inputs
from temoa_bridge.policy.apply import apply_scenario
from temoa_bridge.policy.scenario import Scenario, expand_scenarios
from temoa_bridge.reliability.credit import CreditModel, fleet_of
from temoa_bridge.reliability.load import HourlyLoad, hourly_load, load_files
from temoa_bridge.study.study import Study
from temoa_bridge.suite.myopic_checks import myopic_notes
from temoa_bridge.suite.offers import AppliedScenario, OfferMaker, first_credit
from temoa_bridge.suite.study_learning import learning_curves
from temoa_bridge.suite.study_money import dollar_year_of, in_system_currency
from temoa_bridge.system.settings import SystemSettings
from temoa_bridge.system.slicing import Slicing, slicing_of
from temoa_bridge.system.system import System

MAX_CELLS = 50_000  # so that a run fits in 4 GB: see benchmarks/study_limits.py
_MAX_SHARE_OF_FREE_DISK = 0.8  # building a model makes further copies


@dataclass(frozen=True, eq=False)
class CheckedStudy(OfferMaker):
    file: StudyFile
    source: DatabaseSource
    system: System  # before any scenario
    scenarios: list[AppliedScenario]
    candidates: list[Candidate]  # the plain ones: a portfolio's wait for its frontier
    outlines: pd.DataFrame  # for the maps alone, so no key may depend on them

    @property
    def input_files(self) -> list[Path]:
        files = [path for path in (self.file.own_file, self.source.file, self.source.config) if path]
        files += [self.file.folder / spec.profile for spec in self.study.candidate]
        files += [
            path
            for spec in self.study.technologies_in_use.values()
            for path in input_files(spec, self.file.folder)
        ]
        files += self.study.map.files(self.file.folder)
        files += load_files(self.source.settings.load, self.file.folder)
        files += [self.file.folder / fleet] if (fleet := self.source.settings.reliability.fleet) else []
        return list(dict.fromkeys(files))


@contextmanager
def checked_study(
    study_input: StudyInput,
    overrides: Sequence[str] = (),
    check_first: Callable[[Study, StudyFile], None] = lambda study, file: None,
) -> Iterator[CheckedStudy]:
    """Yield a checked study. Its databases are temporary copies that last until the block ends.

    `check_first` is the caller's own quick check, which is made before any database or resource is read.
    """
    with opened_study(study_input, overrides) as file, temporary_folder() as folder:
        study = parse(Study, file.table, file.name)
        check_first(study, file)
        checked = _read(study, file, folder)
        check_offers(checked, checked.scenarios)
        yield checked


def _read(study: Study, file: StudyFile, folder: Path) -> CheckedStudy:
    scenarios = _scenarios(study, file)
    outlines = study.map_outlines(file.folder)
    with progress.task("Reading the database"):
        source = materialise(study.system, file, folder / "base.sqlite")
    settings = source.settings
    system, notes = describe_system(folder / "base.sqlite", settings, file.name)
    notes += [*source.setting_notes, *myopic_notes(study, system, file)]
    _check_years(study, system, file)
    dollar_year = dollar_year_of(study, system, file, notes)
    study = in_system_currency(study, scenarios, system, file, notes)
    study = study.in_common_dollars(file.folder, dollar_year)
    learning = learning_curves(study, file, notes)
    profiles = {spec.name: read_profile(spec, file.folder, system, notes) for spec in study.candidate}
    has_series = study.portfolio or any(isinstance(profile, pd.Series) for profile in profiles.values())
    slicing = slicing_of(system, settings, file.name) if has_series or settings.days else None
    seasonal_system, seasonal_slicing, sites = system, slicing, None
    if settings.days and slicing:
        sites = _checked_sites(study, file)
        load = hourly_load(settings.load, file.folder, system, slicing)
        synthetic = any(
            [
                load.synthetic,
                *(each.synthetic for each in study.candidate),
                *(each.synthetic for each in sites.values()),
            ]
        )
        source, system, slicing = _on_representative_days(
            source, file, system, slicing, resources_of(profiles, sites), load, notes
        )
        slicing = replace(slicing, synthetic=synthetic)
    candidates = [
        _plain_candidate(study, spec, profiles[spec.name], system, slicing, learning)
        for spec in study.candidate
    ]
    _check_room(len(scenarios), system.database, file)
    applied = [
        applied_scenario(scenario, system, source.settings, study, file, folder / f"scenario-{number}.sqlite")
        for number, scenario in enumerate(scenarios)
    ]
    if sites is None:  # last, since the other mistakes are quicker to find
        sites = _checked_sites(study, file)
    notes += _credit_notes(study, settings)
    credit_model = None
    if seasonal_slicing and _earns_credit(study, settings, applied):
        credit_model = _credit_model(settings, file.folder, seasonal_system, seasonal_slicing)
    return CheckedStudy(
        study=study,
        study_name=file.name,
        sites=sites,
        dollar_year=dollar_year,
        slicing=slicing,
        system_credit=source.settings.capacity_credit,
        credit_model=credit_model,
        learning=learning,
        notes=notes,
        file=file,
        source=source,
        system=system,
        scenarios=applied,
        candidates=candidates,
        outlines=outlines.table(study.technologies_in_use.values(), site_summary(sites)),
    )


def _scenarios(study: Study, file: StudyFile) -> list[Scenario]:
    scenarios = expand_scenarios(study.scenario, study.grid, study.dollar_year)
    cells = len(scenarios) * len(study.candidate_names) * len(study.breakeven.years)
    if cells > MAX_CELLS:
        raise InputError(
            f"{file.name}: {cells:,} cost targets are more than the limit of {MAX_CELLS:,}. Split the study."
        )
    return scenarios


def _check_room(scenarios: int, database: Path, file: StudyFile) -> None:
    needed, free = scenarios * database.stat().st_size, free_bytes(database.parent)
    if needed > _MAX_SHARE_OF_FREE_DISK * free:
        raise InputError(
            f"{file.name}: a copy of the database for each of its {scenarios:,} scenarios takes "
            f"{needed / 1e6:,.0f} MB, and the temporary folder {database.parents[1]} has only {free / 1e6:,.0f} MB "
            f"free. {TEMPORARY_REMEDY} Or split the study."
        )


def _check_years(study: Study, system: System, file: StudyFile) -> None:
    for year in study.breakeven.years:
        if year not in system.periods:
            raise InputError(
                f"{file.name}: breakeven.years has {year}, but the database builds only in "
                f"{', '.join(map(str, system.periods))}. Choose among those."
            )


def _on_representative_days(
    source: DatabaseSource,
    file: StudyFile,
    seasonal: System,
    slicing: Slicing,
    resources: Mapping[str, pd.Series],
    load: HourlyLoad,
    notes: list[str],
) -> tuple[DatabaseSource, System, Slicing]:
    """Build a built-in system again, on days that are chosen for this study."""
    built_in = source.built_in
    assert source.settings.days and built_in and built_in.build and built_in.usual_slices
    days = representative_days(source.settings.days, resources, load, slicing, built_in.usual_slices())
    notes += days.notes
    database = seasonal.database.with_name("days.sqlite")
    built_in.build(database, days.slices)
    # Days do not follow one another, so storage and ramping must close within each.
    settings = source.settings.model_copy(update={"time_sequencing": "representative_periods"})
    system, _ = describe_system(database, settings, file.name)
    on_days = replace(slicing, slices=system.slices, weights=system.slice_weights, days=days.dates)
    return replace(source, settings=settings), system, on_days


def _plain_candidate(
    study: Study,
    spec: CandidateSpec,
    profile: pd.Series | Floats,
    system: System,
    slicing: Slicing | None,
    learning: Mapping[str, LearningCurve],
) -> Candidate:
    spec.check_costs()
    if isinstance(profile, pd.Series):
        assert slicing
        candidate = candidate_of_series(spec, profile, slicing, system, study.dollar_year)
    else:
        candidate = candidate_of_slices(spec, profile, system, study.dollar_year)
    candidate = replace(candidate, learning=curve_of_names(learning, spec.name, spec.technology))
    return with_weather_years(candidate, slicing) if study.by_weather_year else candidate


def applied_scenario(
    scenario: Scenario, base: System, settings: SystemSettings, study: Study, file: StudyFile, database: Path
) -> AppliedScenario:
    """Apply a scenario to a copy of the base system's database, which is written to `database`."""
    copy_database(base.database, database)
    with open_database(database) as db:
        effects = apply_scenario(db, scenario, base, settings.mapping, study.part_names)
    system, _ = describe_system(database, settings, f"{file.name}: scenario {scenario.name!r}", base)
    same_slices = system.slices == base.slices and np.allclose(system.slice_weights, base.slice_weights)
    if not same_slices or system.periods != base.periods:
        raise InputError(
            f"{file.name}: scenario {scenario.name!r} changes the periods or time slices, which all "
            "scenarios share. Make that a study of its own."
        )
    groups = tuple(dict.fromkeys(base.candidate_groups + effects.candidate_groups))
    system = replace(system, candidate_groups=groups, time_limit_s=study.breakeven.time_limit_s)
    return AppliedScenario(scenario, system, effects, model_inputs(system))


def _checked_sites(study: Study, file: StudyFile) -> dict[str, SiteTable]:
    sites = build_site_tables(study.technologies_in_use, file.folder, study.dollar_year)
    for spec in study.portfolio:
        check_portfolio(study, spec, sites)
    return sites


def _earns_credit(study: Study, settings: SystemSettings, scenarios: Sequence[AppliedScenario]) -> bool:
    return any(
        first_credit(scenario.effects.capacity_credit, credit, settings.capacity_credit) == "elcc"
        for scenario in scenarios
        for _, credit in study.stated_credits
    )


def _credit_notes(study: Study, settings: SystemSettings) -> list[str]:
    return [
        f"{name!r} states no capacity_credit, so it gets 0 unless a scenario sets one."
        for name, credit in study.stated_credits
        if credit is None and settings.capacity_credit is None
    ]


def _credit_model(settings: SystemSettings, folder: Path, system: System, slicing: Slicing) -> CreditModel:
    if slicing.is_sample:
        raise InputError(
            'capacity_credit = "elcc" needs seasons that cover the year, but system.seasons is a sample of days. '
            "Give the credit as a number."
        )
    load = hourly_load(settings.load, folder, system, slicing)
    return CreditModel(load, fleet_of(settings.reliability, folder, system), slicing, settings.reliability)


def check_offers(checked: CheckedStudy, scenarios: Iterable[AppliedScenario]) -> None:
    """Make an offer of every candidate, and of a stand-in for every portfolio, to bring out what they lack."""
    candidates = list(checked.candidates)
    for spec in checked.study.portfolio:
        tables = portfolio_sites(spec, checked.sites)
        one_each = [
            Placement.of(table, (np.arange(len(table)) == table.capacity_factor.argmax()).astype(int))
            for table in tables
        ]
        stand_in = checked.candidate_of(spec, "", Layout(tuple(one_each)))
        candidates.append(replace(stand_in, name=f"portfolio {spec.name!r}"))
    for scenario in scenarios:
        for candidate in candidates:
            for year in checked.study.breakeven.years:
                checked.offer(scenario, candidate, year)
