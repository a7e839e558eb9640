"""All that a model depends on: its costs and its limits as numbers, and the rest as a hash."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
from sqlite_utils import Database

from offshore.common.units import Floats, Ints
from temoa_bridge.database.connection import content_hash, open_database, quoted
from temoa_bridge.engine.labels import CodedLabels
from temoa_bridge.engine.program import Label
from temoa_bridge.system.system import System

# Each table, with its column of numbers. Costs enter Temoa's objective alone, and limits its rows' bounds.
COST_TABLES = dict.fromkeys(("cost_emission", "cost_fixed", "cost_invest", "cost_variable"), "cost")
_LIMIT_TABLES = {
    "demand": "demand",
    "limit_activity": "activity",
    "limit_capacity": "capacity",
    "limit_emission": "value",
    "limit_new_capacity": "new_cap",
    "limit_resource": "cum_act",
}
_EXTENSIONS_WITHOUT_COSTS = {"growth_rates"}
_PACKAGES = ("offshore", "temoa_bridge")
_LIBRARIES = ("temoa", "pyomo", "highspy", "pyscipopt", "numpy", "scipy", "pandas")


@dataclass(frozen=True, eq=False)
class Entries:
    """Numbers from a database, each under a hash of its table and row. One that is missing counts as 0."""

    keys: Ints
    values: Floats

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.keys.tobytes() + self.values.tobytes()).hexdigest()


@dataclass(frozen=True, eq=False)
class ModelInputs:
    structure: str  # a hash of all the rest: our code, the settings, and the database's other rows
    costs: Entries  # which Temoa can change in a model that it has built
    limits: Entries  # which take a new build

    @cached_property
    def key(self) -> str:
        return hashlib.sha256((self.structure + self.costs.digest + self.limits.digest).encode()).hexdigest()


def model_inputs(system: System) -> ModelInputs:
    # An extension may add to the objective, and Temoa cannot do that twice. Its costs then take a build too.
    can_reprice = _EXTENSIONS_WITHOUT_COSTS.issuperset(system.options.extensions)
    cost_tables = COST_TABLES if can_reprice else {}
    limit_tables = _LIMIT_TABLES if can_reprice else _LIMIT_TABLES | COST_TABLES
    with open_database(system.database, read_only=True) as db:
        (costs, other_costs), (limits, other_limits) = _rows(db, cost_tables), _rows(db, limit_tables)
    # Weights and plants follow from the database. Neither a fuel's label nor a time limit changes a finished model.
    ignored = {"database": None, "slice_weights": None, "time_limit_s": None, "plants": None}
    structure = [
        code_hash(),
        asdict(system) | ignored,
        content_hash(system.database, left_out=COST_TABLES | _LIMIT_TABLES),
        other_costs + other_limits,
        [row for row in costs if row[0] == "cost_invest"],  # only a plant that has such a row has a loan
        [(row, value > 0, value < 0) for row, value in limits.items()],  # Temoa may skip a limit of 0
    ]
    return ModelInputs(
        hashlib.sha256(repr(structure).encode()).hexdigest(),
        *(
            Entries(CodedLabels(rows).keys(), np.array(list(rows.values()), float))
            for rows in (costs, limits)
        ),
    )


def _rows(db: Database, tables: Mapping[str, str]) -> tuple[dict[Label, float], list[Any]]:
    """Return the tables' numbers by table and primary key, and the rows that hold something else."""
    numbers, others = {}, []
    for table, column in tables.items():
        key = ", ".join(map(quoted, db.table(table).pks))
        for *index, value in db.execute(f"SELECT {key}, {column} FROM {table} ORDER BY {key}"):
            if isinstance(value, int | float) and isfinite(value) and None not in index:
                numbers[table, tuple(index)] = float(value)
            else:
                others.append((table, index, value))
    return numbers, others


@cache
def code_hash() -> str:
    """Return a hash of all our code and data files, and of the versions of the libraries that compute with them."""
    return files_hash([Path(str(files(package))) for package in _PACKAGES], map(_version, _LIBRARIES))


def files_hash(folders: Iterable[Path], versions: Iterable[str]) -> str:
    digest = hashlib.sha256(repr(list(versions)).encode())
    for folder in folders:
        for name in sorted(
            path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
        ):
            if not any(part.startswith(".") or part == "__pycache__" for part in name.split("/")):
                # A checkout on Windows has other line endings, and is the same code.
                content = (folder / name).read_bytes().replace(b"\r\n", b"\n")
                digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return ""
