"""Models that are weighted sums of others, so that a few builds by Temoa serve a whole grid of scenarios.

Temoa's objective is linear in the entries of its cost tables, and its rows' bounds in its demands and limits. So if
the entries of one database are a weighted sum of those of others, with weights that add up to 1, its model is the
same sum of theirs. None of Temoa's equations is needed for that. One further model is always made by Temoa as well
as predicted, and if the two differ, nothing is predicted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import nnls

from offshore.common.units import Floats
from temoa_bridge.engine.inputs import Entries
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.program import Program, product

_ROUNDING_SHARE = 1e-12  # of the terms of a sum
_AGREEMENT_SHARE = 1e-9  # of a number, within which a prediction must meet it
_LARGEST_WEIGHT = 100  # rounding error grows with it
_PREDICTED_FIELDS = ("row_lower", "row_upper", "totals", "total_offset")


@dataclass(frozen=True)
class Span:
    """Some points, by their places in a list, and those that are weighted sums of them."""

    corners: list[int]
    weights: dict[int, Floats]  # of the corners, for each point that they give, themselves included

    @property
    def check(self) -> int | None:
        """The point that tests a prediction best, as it draws most evenly on the corners, or None if none is one."""
        mixed = {place: weights for place, weights in self.weights.items() if np.count_nonzero(weights) > 1}
        return min(mixed, key=lambda at: (-np.count_nonzero(mixed[at]), mixed[at] @ mixed[at]), default=None)


def span_of(points: Sequence[Entries], most_corners: int, *, between: bool = False) -> Span:
    """Choose few corners, the farthest first, that give as many of the points as they can.

    With `between`, a point must lie between the corners: no weight is negative. Otherwise the first point is one.
    """
    table = _table(points)
    scaled = _scaled(table)
    corners = [int(np.square(scaled - scaled.mean(axis=0)).sum(axis=1).argmax()) if between else 0]
    while True:
        found = [_weights(table[corners], point, between) for point in table]
        distances = [
            0.0 if place in corners or _gives(table[corners], weights, table[place]) else
            np.square(weights @ scaled[corners] - scaled[place]).sum() + np.finfo(float).tiny
            for place, weights in enumerate(found)
        ]  # fmt: skip
        if len(corners) == most_corners or not any(distances):
            given = {place: weights for place, weights in enumerate(found) if not distances[place]}
            return Span(corners, given | dict(zip(corners, np.eye(len(corners)), strict=True)))
        corners.append(int(np.argmax(distances)))


def weights_of(point: Entries, corners: Sequence[Entries], *, between: bool = False) -> Floats | None:
    """Return the weights at which the corners give a point, or None if there are none."""
    table = _table([point, *corners])
    weights = _weights(table[1:], table[0], between)
    return weights if _gives(table[1:], weights, table[0]) else None


def places_of(points: Sequence[Entries]) -> Floats:
    """Return coordinates for judging nearness: from 0 to 1, and one for all the entries that move together."""
    return np.unique(_scaled(_table(points)).round(9), axis=1)


def _table(points: Sequence[Entries]) -> Floats:
    """Return (point, entry) for the entries that differ."""
    keys = np.unique(np.concatenate([point.keys for point in points]))
    table = np.zeros((len(points), len(keys)))
    for row, point in zip(table, points, strict=True):
        row[np.searchsorted(keys, point.keys)] = point.values
    return table[:, np.ptp(table, axis=0) > 0]


def _scaled(table: Floats) -> Floats:
    return np.asarray((table - table.min(axis=0)) / np.ptp(table, axis=0))


def _weights(corners: Floats, point: Floats, between: bool) -> Floats:
    """Return the weights that come nearest to the point."""
    size = np.maximum(np.abs(corners).max(axis=0), np.abs(point))
    size[size == 0] = 1.0
    steps = ((corners - point) / size).T
    if between:
        weights = nnls(np.vstack([steps, np.ones(len(corners))]), np.append(np.zeros(len(point)), 1.0))[0]
    else:
        further = np.linalg.lstsq(steps[:, 1:] - steps[:, :1], -steps[:, 0])[0]
        weights = np.append(1 - further.sum(), further)
    weights[np.abs(weights) < _ROUNDING_SHARE] = 0.0
    return np.asarray(weights / weights.sum())


def _gives(corners: Floats, weights: Floats, point: Floats) -> bool:
    """A small entry is not given by huge ones that cancel, since rounding would swamp it."""
    terms = np.abs(weights) @ np.abs(corners)
    allowed = np.where(point == 0, _ROUNDING_SHARE * terms, _ROUNDING_SHARE * _LARGEST_WEIGHT * np.abs(point))
    is_met = (np.abs(weights @ corners - point) <= allowed).all()
    return bool(is_met and np.abs(weights).max() <= _LARGEST_WEIGHT)


def at_costs(model: Model, weights: Floats) -> Model:
    """Return the model with weighted sums of its sets of totals. `weights` has a row for each set of the result."""
    program, weights = model.program, np.atleast_2d(weights)
    mixing = sparse.csc_array(sparse.kron(weights, sparse.eye_array(len(program.total_measures))))
    totals, offsets = product(mixing, program.totals), mixing @ program.total_offset
    return replace(model, program=replace(program, totals=totals, total_offset=offsets))


def at_limits(corners: Sequence[Model], weights: Floats) -> Model | None:
    """Return the weighted sum of some unreduced models, or None if they differ in more than such a sum can."""
    first = corners[0]
    if not all(_are_alike(first, other) for other in corners[1:]):
        return None
    summed: dict[str, Any] = {}
    for name in _PREDICTED_FIELDS:
        own, *others = (getattr(corner.program, name) for corner in corners)
        # As changes to the first, so that numbers which are the same in all stay exactly so.
        changes = (
            weight * (_finite(other) - _finite(own))
            for weight, other in zip(weights[1:], others, strict=True)
        )
        summed[name] = sum(changes, start=own)
    return replace(first, program=replace(first.program, **summed))


def agree(predicted: Model | None, built: Model) -> bool:
    """Return whether a predicted model is the one that Temoa made, but for rounding."""
    if predicted is None or not _are_alike(predicted, built):
        return False
    for name in _PREDICTED_FIELDS:
        ours, theirs = (_finite(getattr(model.program, name)) for model in (predicted, built))
        excess = abs(ours - theirs) - _AGREEMENT_SHARE * abs(theirs)
        if excess.max() > 0:
            return False
    return True


def _finite(numbers: Any) -> Any:
    return numbers if sparse.issparse(numbers) else np.where(np.isinf(numbers), 0.0, numbers)


def _are_alike(one: Model, other: Model) -> bool:
    def fixed_parts(model: Model) -> list[Any]:
        program = model.program
        return [
            *(
                getattr(program, field.name)
                for field in fields(Program)
                if field.name not in _PREDICTED_FIELDS
            ),
            *(
                getattr(record, field.name)
                for record in (model.template, model.unjoined)
                for field in fields(record)
            ),
            program.totals.shape,
            np.isinf([program.row_lower, program.row_upper]),
        ]

    return all(map(_equal, fixed_parts(one), fixed_parts(other)))


def _equal(one: Any, other: Any) -> bool:
    if sparse.issparse(one):
        return bool(one.shape == other.shape and not (one != other).nnz)
    return np.array_equal(one, other)
