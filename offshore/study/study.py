"""Finding and reading a study, and its sections for the sea. The sections for the grid are carried unread."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from offshore.common.diagnostics import InputError
from offshore.common.paths import portable_path, with_paths_changed
from offshore.common.settings import merged, parse, parse_overrides, read_toml, suggestion
from offshore.common.toml_text import check_limits
from offshore.devices.catalog import load_device
from offshore.devices.device import PublishedLearning
from offshore.portfolio.spec import PortfolioSections
from offshore.study.in_memory import held_as_files, is_held, plain_study
from offshore.study.map_section import MapOutlines, MapSpec
from offshore.study.shipped_files import BUILT_IN_FOLDER, located

STUDY_FORMAT = 1

type StudyInput = str | os.PathLike[str] | Mapping[str, Any]

BRIDGE_SECTIONS = (
    "system",
    "breakeven",
    "candidate",
    "scenario",
    "grid",
    "uncertainty",
    "sensitivity",
    "tipping_point",
    "learning",
)

_DICT_NAME = "study"


@dataclass(frozen=True)
class StudyFile:
    """A study's tables, with its variant and overrides applied.

    `table` is plain data. Where a dict held a Series, DataFrame or Dataset, it has the name of that key, and
    `folder / name` is a file with the same content. Join paths to `folder` itself, and not to a copy of it.
    """

    own_file: Path | None  # None for a dict
    folder: Path  # what its paths are relative to: the working folder for a dict or a built-in study
    table: dict[str, Any]

    @property
    def name(self) -> str:
        """What a message about the study begins with."""
        return str(self.own_file or _DICT_NAME)

    @property
    def title(self) -> str:
        return str(self.table.get("title") or Path(self.name).stem)

    def input_name(self, path: Path) -> str:
        """Return an input's name relative to the study, so that a report shows no private or temporary path."""
        relative = os.path.relpath(path, self.folder)
        return path.name if is_held(path) or relative.startswith("..") else relative


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


@contextmanager
def opened_study(study: StudyInput, overrides: Sequence[str] = ()) -> Iterator[StudyFile]:
    """Yield a study's tables, whose inputs can be read until the block ends. A dict is never modified."""
    if isinstance(study, str | os.PathLike):
        yield read_study_file(study, overrides)
    elif isinstance(study, Mapping):
        check_limits(study, _DICT_NAME)
        with held_as_files(_resolved(plain_study(study), overrides, _DICT_NAME, Path.cwd())) as (
            table,
            folder,
        ):
            yield StudyFile(None, folder, table)
    else:
        raise InputError(
            f"A study cannot be of type {type(study).__name__}. Give the path of a TOML file, "
            "the name of a built-in study, or a dict."
        )


def read_study_file(study: str | os.PathLike[str], overrides: Sequence[str] = ()) -> StudyFile:
    """Read a TOML file or a built-in study. Each override is `dotted.key=value`."""
    path = Path(study)
    if path.is_file():
        folder = path.resolve().parent
    elif str(study) in built_in_studies():
        path, folder = BUILT_IN_FOLDER / f"{study}.toml", Path.cwd()
    else:
        raise InputError(
            f"{study}: no such study file. Give the path of a TOML file, "
            f"or a built-in study: {', '.join(built_in_studies())}."
        )
    return StudyFile(path, folder, _resolved(read_toml(path), overrides, str(path), folder))


def _resolved(table: dict[str, Any], overrides: Sequence[str], name: str, folder: Path) -> dict[str, Any]:
    """Check a study's format, and apply its variant and then the overrides."""
    if (version := table.pop("format", STUDY_FORMAT)) != STUDY_FORMAT:
        raise InputError(
            f"{name}: format = {version!r}, but this release reads only format = {STUDY_FORMAT}. "
            "Correct it, or upgrade."
        )
    changes = parse_overrides(overrides)
    variants, own_choice = table.pop("variants", {}), table.pop("variant", None)
    if (chosen := changes.pop("variant", own_choice)) is not None:
        known = list(variants) if isinstance(variants, dict) else []
        if chosen not in known or not isinstance(variants[chosen], dict):
            raise InputError(
                f"{name}: variant = {chosen!r} names no [variants] table. {suggestion(str(chosen), known)}"
            )
        table = merged(table, variants[chosen])
    return with_paths_changed(merged(table, changes), lambda path: located(portable_path(path, folder)))


class OffshoreStudy(PortfolioSections):
    """The sections of a study file that need no power system."""

    title: str = ""
    """Heads the report. By default, the file's name."""
    map: MapSpec = MapSpec()

    def map_outlines(self, folder: Path) -> MapOutlines:
        """Read the files of `[map]`. Do it before long work, since a bad one is an error."""
        return MapOutlines(self.map, folder)

    def published_learning(self, technology: str, folder: Path) -> PublishedLearning | None:
        """Return the learning rate in a technology's device file, if it has one."""
        spec = self.technology.get(technology)
        return load_device(spec.device, folder, spec.settings).learning if spec and spec.device else None


def offshore_sections(file: StudyFile) -> OffshoreStudy:
    """Check a study, leaving out the sections that concern the power system."""
    table = {key: value for key, value in file.table.items() if key not in BRIDGE_SECTIONS}
    return parse(OffshoreStudy, table, file.name)


def load_offshore_study(study: str | Path, overrides: Sequence[str] = ()) -> tuple[OffshoreStudy, StudyFile]:
    """Read the sections for the sea from a TOML file or a built-in study."""
    file = read_study_file(study, overrides)
    return offshore_sections(file), file
