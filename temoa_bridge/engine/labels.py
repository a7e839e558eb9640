"""Temoa's names of rows and columns as a table of integers, which is quick to sort, group and hash."""

import hashlib
from collections.abc import Collection
from itertools import chain

import numpy as np
import pandas as pd

from offshore.common.units import Ints
from temoa_bridge.engine.program import Label

_MIXING_FACTOR, _MIXING_SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)


class CodedLabels:
    """`codes` has a row for each label: its name, its index, and -1 after its end. Codes sort as the values do."""

    def __init__(self, labels: Collection[Label]) -> None:
        lengths = np.array([len(index) for _, index in labels], np.int64)
        parts = chain((name for name, _ in labels), chain.from_iterable(index for _, index in labels))
        found, values = pd.factorize(np.fromiter(parts, object), use_na_sentinel=False)
        order = sorted(range(len(values)), key=lambda code: (isinstance(values[code], str), values[code]))
        self.values = values[order].tolist()
        ranks = np.argsort(order).astype(np.int32)[found]
        self.codes = np.full((len(labels), 1 + lengths.max(initial=0)), -1, np.int32)
        self.codes[:, 0] = ranks[: len(labels)]
        self.codes[:, 1:][np.arange(self.codes.shape[1] - 1) < lengths[:, None]] = ranks[len(labels) :]

    def named(self, name: str) -> Ints:
        """Return the places of the labels that have a name."""
        code = self.values.index(name) if name in self.values else -1
        return np.flatnonzero(self.codes[:, 0] == code)

    def order(self, *first: Ints) -> Ints:
        """Return the order that sorts the labels, by any `first` before all else."""
        return np.lexsort((*self.codes.T[::-1], *first[::-1]))

    def keys(self) -> Ints:
        """Return a hash of each label, which is the same in every run and among any other labels."""
        digests = b"".join(
            hashlib.blake2b(repr(value).encode(), digest_size=8).digest() for value in self.values
        )
        of_value, keys = np.frombuffer(digests, np.uint64), np.zeros(len(self.codes), np.uint64)
        for codes in self.codes.T:
            mixed = (keys ^ of_value[codes]) * _MIXING_FACTOR if len(codes) else keys
            keys = np.where(codes < 0, keys, mixed ^ (mixed >> _MIXING_SHIFT))
        return keys.view(np.int64)


def groups_of(codes: Ints) -> Ints:
    """Return each row's group of equal rows, numbered in sorted order."""
    order = np.lexsort(codes.T[::-1])
    starts = np.ones(len(order), bool)
    starts[1:] = (np.diff(codes[order], axis=0) != 0).any(axis=1)
    groups = np.empty(len(order), np.int64)
    groups[order] = np.cumsum(starts) - 1
    return groups
