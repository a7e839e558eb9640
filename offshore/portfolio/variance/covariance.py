"""The covariance of the sites' output, per unit, scaled so that y'Cy is a portfolio's sigma squared.

The series are stored in single precision, but every product here is in double precision: a bound that
rested on a single-precision covariance could exceed the optimum.
"""

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import eigh

from offshore.common.units import Floats, Ints
from offshore.sites.table import SiteTable

MAX_DENSE_SITES = 7000  # 0.4 GB
FIRST_RANK = 256
MAX_FACTOR_BYTES = 1.5e9
_CHUNK_VALUES = 8_000_000
_RUN_GAP = 32  # rows

# A study's portfolios share their technologies, and so most of their covariance.
_blocks: WeakKeyDictionary[SiteTable, WeakKeyDictionary[SiteTable, Floats]] = WeakKeyDictionary()


class DenseCovariance:
    """The whole matrix."""

    missed_share = 0.0

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.diagonal = matrix.diagonal().copy()

    def block(self, rows: Ints, columns: Ints) -> Floats:
        return self.matrix.take(rows[:, None] * len(self.matrix) + columns)

    def times(self, rows: Ints, columns: Ints, units: Floats) -> Floats:
        """Return C[rows, columns] @ units, for ascending `rows`."""
        if len(rows) * 3 < len(self.matrix):
            return units @ self.block(columns, rows)
        return (units @ self.matrix[columns])[rows]

    def variance(self, sites: Ints, units: Floats) -> float:
        return max(float(units @ self.block(sites, sites) @ units), 0.0)

    def sharpen(self) -> bool:
        return False


class ProjectedCovariance:
    """The covariance of the series' projections on a few directions in time, held as F with C = FF'.

    A projection is never longer than its series, so a bound found with this matrix holds for the whole one.
    """

    missed_share = 0.3  # of a point's gap, which the projection may miss before it gets more directions

    def __init__(self, tables: Sequence[SiteTable], shares: Sequence[float]) -> None:
        self.tables, self.shares = tables, shares
        self.directions = np.empty((0, len(tables[0].time)))
        self.factor = np.empty((sum(map(len, tables)), 0))
        self._generator = np.random.default_rng(0)
        self._add_directions(FIRST_RANK)

    def block(self, rows: Ints, columns: Ints) -> Floats:
        return self.factor[rows] @ self.factor[columns].T

    def times(self, rows: Ints, columns: Ints, units: Floats) -> Floats:
        series, product = units @ self.factor[columns], np.empty(len(self.factor))
        # The rows ascend in long runs, and multiplying a run in place is quicker than gathering its rows.
        breaks = np.flatnonzero(np.diff(rows) > _RUN_GAP)
        for first, last in zip(rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)], strict=True):
            np.matmul(self.factor[first : last + 1], series, out=product[first : last + 1])
        return product[rows]

    def variance(self, sites: Ints, units: Floats) -> float:
        return float(np.square(units @ self.factor[sites]).sum())

    def sharpen(self) -> bool:
        """Double the directions, and return whether there was memory for them and anything left to add."""
        return self.factor.nbytes * 2 <= MAX_FACTOR_BYTES and self._add_directions(len(self.directions))

    def _add_directions(self, count: int) -> bool:
        """Add the principal components of what the directions so far miss in a sample of the sites."""
        samples = []
        for table, share in zip(self.tables, self.shares, strict=True):
            size = min(len(table), 4 * max(count, 1) // len(self.tables) + 1)
            rows = np.sort(self._generator.choice(len(table), size, replace=False))
            samples.append(share * (table.output[rows] - table.capacity_factor[rows, None]))
        missed = np.concatenate(samples)
        negligible = 1e-10 * np.square(missed).sum()
        missed -= (missed @ self.directions.T) @ self.directions
        strength, mixes = eigh(missed @ missed.T)
        strongest = np.flatnonzero(strength > negligible)[-count:]
        new = mixes[:, strongest].T @ missed
        # The bound needs directions that are orthonormal to the last digit, so orthogonalise again.
        new = np.linalg.qr((new - (new @ self.directions.T) @ self.directions).T)[0]
        parts = [
            share / np.sqrt(len(new)) * (chunk @ new)
            for table, share in zip(self.tables, self.shares, strict=True)
            for chunk in _centred_rows(table)
        ]
        self.directions = np.concatenate([self.directions, new.T])
        self.factor = np.concatenate([self.factor, np.concatenate(parts)], axis=1)
        self.diagonal = np.einsum("ij,ij->i", self.factor, self.factor)
        return len(strongest) > 0


type Covariance = DenseCovariance | ProjectedCovariance


def covariance_of(tables: Sequence[SiteTable], capacity_mw: float) -> Covariance:
    """Return the covariance of the tables' sites, in order, for a portfolio of `capacity_mw`."""
    shares = [table.unit_mw / capacity_mw for table in tables]
    ends = np.cumsum([0, *map(len, tables)])
    if ends[-1] > MAX_DENSE_SITES:
        return ProjectedCovariance(tables, shares)
    matrix = np.empty((ends[-1], ends[-1]))
    for i, first in enumerate(tables):
        for j, second in enumerate(tables[: i + 1]):
            rows, columns = slice(ends[i], ends[i + 1]), slice(ends[j], ends[j + 1])
            np.multiply(_block(first, second), shares[i] * shares[j], out=matrix[rows, columns])
            if i != j:
                matrix[columns, rows] = matrix[rows, columns].T
    return DenseCovariance(matrix)


def _block(first: SiteTable, second: SiteTable) -> Floats:
    known = _blocks.setdefault(first, WeakKeyDictionary())
    if second not in known:
        steps = len(first.time)
        width = max(256, 2 * _CHUNK_VALUES // max(len(first), len(second)))
        total = np.zeros((len(first), len(second)))
        for start in range(0, steps, width):
            left = first.output[:, start : start + width] - first.capacity_factor[:, None]
            if first is second:
                total += left @ left.T  # NumPy sees the symmetry and halves the work
            else:
                total += left @ (second.output[:, start : start + width] - second.capacity_factor[:, None]).T
        total /= steps
        known[second] = total
    return known[second]


def _centred_rows(table: SiteTable) -> Iterator[Floats]:
    height = max(1, _CHUNK_VALUES // len(table.time))
    for start in range(0, len(table), height):
        yield table.output[start : start + height] - table.capacity_factor[start : start + height, None]
