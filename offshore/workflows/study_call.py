"""The steps that every library call on a study takes: load it, guard its inputs, build its sites, and write."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from offshore.common.diagnostics import (
    WARNINGS_FILE,
    InputWarning,
    pass_on,
    refuse_warnings,
    reported_warnings,
    warnings_table,
)
from offshore.common.files import write_csv, write_text
from offshore.common.outputs import check_outputs, writing_outputs
from offshore.common.pool import Pool, local_pool
from offshore.portfolio.frontier import check_portfolio
from offshore.portfolio.points import Frontier
from offshore.portfolio.pooled import solve_portfolios
from offshore.portfolio.spec import PortfolioSpec
from offshore.sites.spec import TechnologySpec
from offshore.sites.table import SiteTable
from offshore.sites.technology import build_site_tables, input_files
from offshore.study.map_section import MapOutlines
from offshore.study.study import OffshoreStudy, StudyFile, StudyInput, offshore_sections, opened_study

NOTES_FILE = "notes.txt"


@dataclass(frozen=True)
class StudyCall:
    """A library call under way on a study that has been loaded."""

    study: OffshoreStudy
    file: StudyFile
    out: Path | None
    strict: bool
    found: list[InputWarning]
    held: ExitStack  # what lasts until the call ends
    outlines: MapOutlines
    pool: Pool

    def hold_folder(
        self, command: str, technologies: Mapping[str, TechnologySpec], outputs: Collection[str]
    ) -> None:
        """Take the output folder until the call ends. `outputs` are the files that the command may write."""
        if self.out is not None:
            names = [*outputs, WARNINGS_FILE]
            self.held.enter_context(writing_outputs(self.out, command, names, self._inputs(technologies)))

    def _inputs(self, technologies: Mapping[str, TechnologySpec]) -> list[Path]:
        used = [path for spec in technologies.values() for path in input_files(spec, self.file.folder)]
        return [*used, *self.study.map.files(self.file.folder), *named_files(self.file)]

    def solve(
        self,
        command: str,
        portfolios: Sequence[PortfolioSpec],
        technologies: Mapping[str, TechnologySpec],
        outputs: Collection[str],
    ) -> tuple[dict[str, SiteTable], list[Frontier]]:
        """Return the portfolios' site tables and frontiers. All checks come first, and leave no folder behind."""
        if self.out is not None:
            check_outputs(self.out, [*outputs, WARNINGS_FILE], self._inputs(technologies))
        sites = build_site_tables(technologies, self.file.folder, self.study.dollar_year)
        for spec in portfolios:
            check_portfolio(self.study, spec, sites)
        self.outlines.check(technologies.values(), sites.values())
        self.checked_warnings()
        self.hold_folder(command, technologies, outputs)
        solved = {
            each.spec.name: each
            for each in solve_portfolios(self.pool, self.study, portfolios, sites, self.file.folder)
        }
        pass_on(warning for spec in portfolios for warning in solved[spec.name].warnings)
        return sites, [solved[spec.name].frontier for spec in portfolios]

    def checked_warnings(self) -> pd.DataFrame:
        """Return the warnings so far. A strict call ends here if there is any."""
        if self.strict:
            refuse_warnings(self.found)
        return warnings_table(self.found)


@contextmanager
def study_call(
    study: StudyInput, out: str | Path | None, overrides: Sequence[str], strict: bool, workers: int = 1
) -> Iterator[StudyCall]:
    """Load a study, and collect the block's warnings. At its end they become Python warnings."""
    with reported_warnings(strict) as found, opened_study(study, overrides) as file, ExitStack() as held:
        sections = offshore_sections(file).in_common_dollars(file.folder)
        outlines = sections.map_outlines(file.folder)
        pool = held.enter_context(local_pool(workers))
        yield StudyCall(
            sections, file, None if out is None else Path(out), strict, found, held, outlines, pool
        )


def named_files(file: StudyFile) -> list[Path]:
    """Return the study's own file and each that it names, even in a section that this command does not read."""

    def texts(value: object) -> Iterator[str]:
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from texts(item)

    paths = (file.folder / text for text in set(texts(file.table)))
    return [*filter(None, [file.own_file]), *filter(os.path.isfile, paths)]


def write_results(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    warnings: pd.DataFrame,
    notes: Sequence[str] | None = None,
) -> None:
    """Write each table as a CSV file of that stem, with warnings.csv and, where `notes` are given, notes.txt."""
    write_csv(folder / WARNINGS_FILE, warnings)  # first, so that no table is ever there without its warnings
    for stem, table in tables.items():
        write_csv(folder / f"{stem}.csv", table)
    if notes is not None:
        write_text(folder / NOTES_FILE, "".join(f"{note}\n" for note in notes))


def no_warnings() -> pd.DataFrame:
    return warnings_table([])
