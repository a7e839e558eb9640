"""Keys of finished work, each of which hashes all that its result depends on, and the frontiers stored under them."""

import hashlib
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from pydantic import BaseModel

from offshore.common.diagnostics import InputWarning, collected_warnings, pass_on
from offshore.common.pool import Pool
from offshore.workflows.interface import (
    Frontier,
    PortfolioSpec,
    SiteTable,
    chosen_layouts,
    further_inputs,
    solve_portfolios,
)
from temoa_bridge.breakeven.credit_needed import creditable_share
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.breakeven.repricing import offer_to_solve
from temoa_bridge.candidates.candidate import Candidate
from temoa_bridge.engine.inputs import code_hash
from temoa_bridge.results.store import Store
from temoa_bridge.suite.checks import CheckedStudy
from temoa_bridge.suite.offers import AppliedScenario

_SITE_DIGESTS: WeakKeyDictionary[SiteTable, str] = WeakKeyDictionary()


def frontier_key(checked: CheckedStudy, spec: PortfolioSpec) -> str:
    study = checked.study
    return fingerprint(
        code_hash(),
        spec.model_dump_json(exclude={"capacity_credit", "life_years", "best_value"}),
        study.dollar_year,
        study.fused if spec.fused else study.frontier,
        [(study.technology[name], _digests(checked.sites[name])) for name in spec.technologies],
        further_inputs(study, spec, checked.file.folder),
    )


def _digests(sites: SiteTable) -> str:
    if sites not in _SITE_DIGESTS:
        _SITE_DIGESTS[sites] = fingerprint(sites)
    return _SITE_DIGESTS[sites]


def cell_key(checked: CheckedStudy, scenario: AppliedScenario, offer: Offer) -> str:
    """The model's key covers the code and the system. What is read from the offer later is not stored."""
    offer = offer_to_solve(offer)
    candidate = offer.candidate
    terms = [
        getattr(offer, field.name) for field in fields(offer) if field.name not in ("candidate", "system")
    ]
    return fingerprint(
        scenario.model_key,
        checked.study.breakeven.model_dump_json(exclude={"years", "today", "time_limit_s"}),
        [candidate.capacity_mw, candidate.capacity_factor, candidate.life_years],
        [candidate.costs is None, round(creditable_share(offer), 12)],  # for the needed credits
        [candidate.profile, candidate.weather_profiles, *terms],
    )


def siting_key(
    checked: CheckedStudy, spec: PortfolioSpec, scenario: AppliedScenario, first_offer: Offer
) -> str:
    """The first offer shows how its own sites are sliced, and the search weighs the other sites too."""
    assert checked.slicing
    slicing = [getattr(checked.slicing, field.name) for field in fields(checked.slicing) if field.init]
    return fingerprint(frontier_key(checked, spec), cell_key(checked, scenario, first_offer), slicing)


def fingerprint(*values: Any) -> str:
    digest = hashlib.sha256()

    def add(value: Any) -> None:
        if isinstance(value, np.ndarray | pd.Index):
            array = np.ascontiguousarray(value)
            digest.update(repr((array.dtype, array.shape)).encode())
            digest.update(repr(array.tolist()).encode() if array.dtype == object else array.view(np.uint8))
        elif isinstance(value, list | tuple):
            digest.update(f"[{len(value)}".encode())
            for item in value:
                add(item)
        elif is_dataclass(value):
            add([getattr(value, field.name) for field in fields(value)])
        else:
            digest.update(
                repr(value.model_dump_json() if isinstance(value, BaseModel) else value).encode() + b","
            )

    add(values)
    return digest.hexdigest()


def stored_frontier(store: Store | None, key: str) -> Frontier | None:
    """Return a stored frontier, and give again the warnings that its solve gave."""
    record = store.finished(key) if store else None
    if not record:
        return None
    *tables, warnings = record
    pass_on(InputWarning(*warning) for warning in warnings)
    return Frontier(*map(_from_record, tables))


def frontiers_of(
    checked: CheckedStudy, specs: Sequence[PortfolioSpec], store: Store | None, pool: Pool
) -> dict[str, Frontier]:
    """Return the portfolios' frontiers by name. Those that the store lacks are solved, and stored as each ends."""
    frontiers, warnings = {}, {}
    for spec in specs:
        with collected_warnings() as warnings[spec.name]:
            if frontier := stored_frontier(store, frontier_key(checked, spec)):
                frontiers[spec.name] = frontier
    missing = [spec for spec in specs if spec.name not in frontiers]
    for solved in solve_portfolios(pool, checked.study, missing, checked.sites, checked.file.folder):
        spec, frontier = solved.spec, solved.frontier
        frontiers[spec.name], warnings[spec.name] = frontier, solved.warnings
        if store and not (frontier.points.status == "failed").any():
            tables = [_to_record(frontier.points), _to_record(frontier.layouts)]
            record = [*tables, [warning.args for warning in solved.warnings]]
            store.save(finished={frontier_key(checked, spec): record})
    pass_on(warning for spec in specs for warning in warnings[spec.name])
    return {spec.name: frontiers[spec.name] for spec in specs}


def candidates_of(checked: CheckedStudy, spec: PortfolioSpec, frontier: Frontier) -> list[Candidate]:
    """Return the low, medium and high points, or none where no layout is feasible."""
    chosen = chosen_layouts(frontier, spec, checked.sites)
    return [checked.candidate_of(spec, role, layout, point) for role, point, layout in chosen]


def _to_record(table: pd.DataFrame) -> dict[str, Any]:
    values = table.astype(object).where(table.notna(), None)
    return {str(name): [str(dtype), values[name].tolist()] for name, dtype in table.dtypes.items()}


def _from_record(record: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(values, dtype=dtype) for name, (dtype, values) in record.items()})
