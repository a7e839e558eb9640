"""A commented study to start from, fitted to a database."""

import os
from dataclasses import replace
from pathlib import Path

import tomlkit

from offshore.common.diagnostics import InputError
from offshore.common.files import write_text
from temoa_bridge.database.built_in import BUILT_IN_DATABASES, built_in_named
from temoa_bridge.database.inspection import DatabaseSummary, inspect_database, with_guessed_offset

_USUAL_YEARS = (2030, 2050)
_TEMPLATE = """\
# A study for `temoa-bridge run`. Paths are relative to this file.
# The manual lists every key, in docs/reference/study.md of the project's repository.
format = 1

{system}
[breakeven]
years = {years}  # the database builds in {periods}

{offered}
[[scenario]]
name = "base"

# docs/reference/levers.md lists the levers.
# [[scenario]]
# name = "another discount rate"
# discount_rate = {other_rate:g}
"""
_EXAMPLE_PORTFOLIO = """\
# A built-in device on the synthetic coast, which needs no download.
# For real wind, give WIND Toolkit files in its place, as in resource = "wtk/*.csv", and remove `size`.
[technology.wind]
device = "wind-6mw"
resource = "synthetic-nc"
size = "small"
radius_km = 30  # all units lie this close to one site

# Its cheapest, middle and steadiest layouts become candidates.
[[portfolio]]
name = "wind"
mw = { wind = 300 }
points = 5
capacity_credit = 0.2  # the share of its capacity that counts as firm; or "elcc" to compute it

# Any technology with a profile, as the columns time,capacity_factor or season,tod,capacity_factor.
# [[candidate]]
# name = "my project"
# profile = "profile.csv"
# capacity_mw = 300
# capex_per_kw = 3361
# fixed_om_per_kw_year = 105
# loan_rate = 0.08
# life_years = 30
# capacity_credit = 0.2
"""
_OWN_CANDIDATE = """\
[[candidate]]
name = "my project"
profile = {profile}  # the columns time,capacity_factor or season,tod,capacity_factor
capacity_mw = 300  # put your project's size here: the target depends on it
# utc_offset = 0  # the zone of the profile's times, if they state none
# capacity_credit = 0.2  # the share of its capacity that counts as firm; or "elcc" to compute it
# The target needs no costs. Give them to see how far they must fall.
# capex_per_kw = 3361
# fixed_om_per_kw_year = 105
# loan_rate = 0.08
# life_years = 30
"""


def write_study_template(
    dest: str | Path,
    database: str | Path = "nc",
    config: str | Path | None = None,
    profile: str | Path | None = None,
) -> Path:
    """Write a commented study that is fitted to a database, with each guess marked.

    A run warns of each guess until its name is deleted from `guessed`, under `[system]`.

    Parameters
    ----------
    dest : str or pathlib.Path
        The study file to write. It must not exist yet.
    database : str or pathlib.Path
        A Temoa database of any generation, or a built-in database's name.
    config : str or pathlib.Path, optional
        The config file with which Temoa runs this database.
    profile : str or pathlib.Path, optional
        A table of your project's capacity factors. The study then offers that project, and no synthetic example.

    Returns
    -------
    pathlib.Path
        `dest`.

    Raises
    ------
    InputError
        If `dest` exists, `profile` does not, or the database or config cannot be read.

    Examples
    --------
    >>> import temoa_bridge
    >>> temoa_bridge.write_study_template("study.toml").name
    'study.toml'
    """
    dest = Path(dest)
    if dest.exists():
        raise InputError(f"{dest}: it exists already, and was left alone. Choose another name for the study.")
    offered = _EXAMPLE_PORTFOLIO if profile is None else _own_candidate(profile, dest.parent)
    # What is offered has a time series as a rule, so whatever slices one has to be stated, if only as a guess.
    summary = with_guessed_offset(inspect_database(database, config))
    paths = {"database": None if built_in_named(database) else database, "config": config}
    relative = {key: _relative(path, dest.parent) for key, path in paths.items() if path is not None}
    text = _TEMPLATE.format(
        system=replace(summary, system=summary.system | relative).system_toml(),
        offered=offered,
        years=_years(summary),
        periods=", ".join(map(str, summary.periods)),
        other_rate=summary.discount_rate + 0.02,
    )
    write_text(dest, text)
    return dest


def _own_candidate(profile: str | Path, folder: Path) -> str:
    if not Path(profile).expanduser().is_file():
        raise InputError(f"{profile}: no such profile. Give the path of a table of time,capacity_factor.")
    return _OWN_CANDIDATE.format(profile=tomlkit.string(_relative(profile, folder)).as_string())


def _years(summary: DatabaseSummary) -> list[int]:
    return sorted({min(summary.periods, key=lambda period: abs(period - year)) for year in _USUAL_YEARS})


def _relative(path: str | Path, folder: Path) -> str:
    name = Path(os.path.relpath(Path(path).expanduser(), folder)).as_posix()
    return f"./{name}" if name in BUILT_IN_DATABASES else name
