"""The work of one build that serves several scenarios. It runs in a worker, which may not see our files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from offshore.common.disk import temporary_folder
from offshore.common.units import Floats
from temoa_bridge.engine.model import Model, reduced, unreduced_model
from temoa_bridge.engine.prediction import agree, at_costs
from temoa_bridge.engine.program import ModelError
from temoa_bridge.system.system import System


@dataclass(frozen=True, eq=False)
class SharedBuild:
    """An unsolved model with a set of totals for each corner of the scenarios' costs."""

    reduced: Model
    whole: Model | None = None  # kept where other limits are predicted from it


@contextmanager
def with_databases(systems: Sequence[System], databases: Sequence[bytes]) -> Iterator[list[System]]:
    """Yield the systems, each with its database in a temporary file."""
    with temporary_folder() as folder:
        paths = [folder / f"{number}.sqlite" for number in range(len(systems))]
        for path, content in zip(paths, databases, strict=True):
            path.write_bytes(content)
        yield [replace(system, database=path) for system, path in zip(systems, paths, strict=True)]


def built_by_temoa(
    systems: Sequence[System], databases: Sequence[bytes], check: Floats | None, keep_whole: bool
) -> SharedBuild:
    """Build the first system, and price it at the costs of the others. `check` should give the last from the rest."""
    with with_databases(systems, databases) as (first, *others):
        whole = unreduced_model(first, others)
    if check is not None:
        each = np.eye(len(systems))
        if not agree(at_costs(whole, np.append(check, 0.0)), at_costs(whole, each[-1])):
            raise ModelError("Temoa's objective is not linear in these costs")
        whole = at_costs(whole, each[:-1])
    return SharedBuild(reduced(whole), whole if keep_whole else None)


def built_from_prediction(whole: Model) -> SharedBuild:
    return SharedBuild(reduced(whole))
