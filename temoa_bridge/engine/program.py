"""A linear program as plain arrays, with just enough of Temoa's labels to reduce and read it."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from offshore.common.units import Floats, Ints, Mask

Label = tuple[str, tuple[Any, ...]]  # a Pyomo component's name and one of its indices
Reading = tuple[int, str, str, int, float]  # a total's measure, technology, region and period, and its value

_CANCELLED = 1e-13  # relative size below which a sum of coefficients is rounding error
NO_BLOCK = -1
RESERVE_MARGIN = "the reserve margin"  # among `Program.limit_words`


class RowKind(IntEnum):
    """What a row is for. Reductions may remove only ORDINARY rows, and may infer nothing from the others."""

    ORDINARY = 0
    DELIVERY = 1  # a candidate enters it
    RESERVE = 2
    CARBON = 3
    POLICY = 4
    UNJOINED = 5  # it binds plants like the candidate, so its dual is wanted


class Total(IntEnum):
    """The first rows of `Program.totals`. The others are known by their `Measure`."""

    COST = 0
    CARBON_COST = 1  # the part of COST that is a price on CO2
    OTHER_EMISSION_COST = 2


class Measure(IntEnum):
    """What a total adds up, in the database's units. Amounts of CO2 and energy are those of one year."""

    MONEY = 0  # one of `Total`
    CO2 = 1  # these two by period
    DEMAND = 2
    GENERATION = 3  # these four by plant, region and period
    DISCHARGE = 4  # the output of a plant that only returns electricity
    CAPACITY = 5
    NEW_CAPACITY = 6
    CAPACITY_COST = 7  # these two are a technology's parts of the objective
    RUNNING_COST = 8


class ModelError(RuntimeError):
    """Temoa could not build the model, or HiGHS could not solve it."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise total COST subject to row_lower <= matrix x <= row_upper and the columns' bounds.

    A total is a sum over the columns, such as the cost or one period's CO2. Every reduction rewrites the totals
    too, so no solution has to be mapped back to Temoa's variables. A block is one vintage of one technology in one
    period. Keys are hashes of Temoa's names, and match rows and columns between scenarios.

    A program that serves several scenarios has several sets of totals, one below the other, each at other costs.
    Its reductions then hold for every weighted sum of the sets. Only a program with one set is solved.
    """

    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    row_kind: NDArray[np.int8]
    row_key: Ints
    column_lower: Floats
    column_upper: Floats
    column_block: Ints
    column_is_capacity: Mask  # the block's capacity; its other columns are its operation
    column_key: Ints
    totals: sparse.csc_array
    total_offset: Floats
    total_measures: Ints
    total_labels: NDArray[np.str_]  # a technology's name, or ""
    total_regions: NDArray[np.str_]
    total_periods: Ints
    # The rows of the reserve margins and the policies, by key. Reductions keep them all.
    limit_key: Ints
    limit_words: NDArray[np.str_]  # such as "the CO2 cap"
    limit_co2: NDArray[np.str_]  # the CO2 that it caps in the candidate's region, or ""
    limit_period: Ints  # of a cap on CO2

    def labelled(self, readings: Floats) -> list[Reading]:
        """Return the values of the totals, each with what it measures."""
        parts = self.total_measures, self.total_labels, self.total_regions, self.total_periods, readings
        return list(zip(*(part.tolist() for part in parts), strict=True))

    def total(self, which: Total) -> Floats:
        chosen = np.arange(self.totals.shape[0]) == which
        return np.asarray(self.totals.T @ chosen.astype(float))

    def keeping(self, rows: NDArray[Any], columns: NDArray[Any]) -> Self:
        """Return the rows and columns that two masks or index arrays select."""
        return replace(
            self,
            matrix=sparse.csc_array(self.matrix[:, columns].tocsr()[rows, :]),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            row_kind=self.row_kind[rows],
            row_key=self.row_key[rows],
            column_lower=self.column_lower[columns],
            column_upper=self.column_upper[columns],
            column_block=self.column_block[columns],
            column_is_capacity=self.column_is_capacity[columns],
            column_key=self.column_key[columns],
            totals=self.totals[:, columns],
        )


def entries(matrix: sparse.csc_array) -> tuple[Ints, Ints, Floats]:
    """Return the row, column and value of each stored entry, column by column."""
    columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
    return matrix.indices.astype(np.int64), columns, matrix.data


def product(left: sparse.csc_array, right: sparse.csc_array) -> sparse.csc_array:
    """Return the product, without the entries that cancel but for rounding error."""
    exact = left @ right
    result = sparse.csc_array(exact.multiply(abs(exact) > _CANCELLED * (abs(left) @ abs(right))))
    result.eliminate_zeros()
    return result


def count_by(index: Ints, where: Mask, size: int) -> Ints:
    return np.bincount(index[where], minlength=size)


def positions(keys: Ints, among: Ints) -> Ints:
    """Return where each key stands in `among`, or -1."""
    if not len(among):
        return np.full(len(keys), -1)
    order = np.argsort(among)
    found = order[np.minimum(np.searchsorted(among, keys, sorter=order), len(among) - 1)]
    return np.where(among[found] == keys, found, -1)
