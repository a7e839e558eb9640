"""Solved models on disk, by the hash of all that they depend on. A doubtful file is rebuilt."""

import hashlib
import io
import logging
import os
import zipfile
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from offshore.common.files import cache_folder, replacing
from temoa_bridge.engine.inputs import model_inputs
from temoa_bridge.engine.model import Model, Restricted, build_model
from temoa_bridge.engine.optima import Optimum, Policies, WarmStart
from temoa_bridge.engine.pricing import leave_out
from temoa_bridge.engine.program import Program
from temoa_bridge.engine.solver import TIME_LIMIT_KEY, Basis
from temoa_bridge.engine.template import CandidateTemplate
from temoa_bridge.engine.unjoined import UnjoinedLimits
from temoa_bridge.system.system import System

MAX_CACHE_BYTES = 2_000_000_000
_DIGEST_BYTES = 32
_RECORDS = {"program": Program, "template": CandidateTemplate, "unjoined": UnjoinedLimits}
_SPARSE_PARTS = ("data", "indices", "indptr")
_OPTIMUM_PARTS = ("values", "duals", "readings", "objective")

logger = logging.getLogger(__name__)


def open_model(system: System, start: WarmStart | None = None) -> Model:
    """Return the system's solved model: from the cache, or else built and then cached."""
    key = model_inputs(system).key
    with suppress(OSError):
        path = _path(key)
        if model := _decode(path.read_bytes(), key):
            with suppress(OSError):
                os.utime(path)
            return model
        logger.warning("The cached model %s is damaged, and is being rebuilt.", path)
    return cached(build_model(system, start), key)


def is_cached(key: str) -> bool:
    return os.path.isfile(_path(key))  # noqa: PTH113 - it is False, not an error, where the folder cannot be read


def cached(model: Model, key: str) -> Model:
    """Write a solved model to the cache, if that can be done, and return it."""
    if TIME_LIMIT_KEY in model.no_split:  # a later run may allow it more time
        return model
    path = _path(key)
    try:
        with replacing(path) as partial:
            partial.write_bytes(_encode(model, key))
        _evict(path.parent)
    except OSError as error:
        logger.warning("The model could not be cached in %s (%s).", path.parent, error.strerror)
    return model


def _path(key: str) -> Path:
    return cache_folder("models") / f"{key}.model"


def _evict(folder: Path) -> None:
    """Delete the files used longest ago, down to the size limit."""
    total = 0
    for path in sorted(folder.iterdir(), key=lambda file: -file.stat().st_mtime):
        total += path.stat().st_size
        if total > MAX_CACHE_BYTES:
            path.unlink(missing_ok=True)


def _encode(model: Model, key: str) -> bytes:
    arrays: dict[str, Any] = {"no_split": model.no_split, "implausible_price": model.implausible_price}
    for prefix in _RECORDS:
        record = getattr(model, prefix)
        for field in fields(record):
            value, name = getattr(record, field.name), f"{prefix}.{field.name}"
            if sparse.issparse(value):
                arrays |= {f"{name}.{part}": getattr(value, part) for part in (*_SPARSE_PARTS, "shape")}
            else:
                arrays[name] = value
    for prefix, optima in (
        ("whole", model.optima),
        ("restricted", model.restricted.optima if model.restricted else {}),
    ):
        for policies, optimum in optima.items():
            values = {"columns": optimum.basis.columns, "rows": optimum.basis.rows}
            values |= {name: getattr(optimum, name) for name in _OPTIMUM_PARTS}
            arrays |= {f"{prefix}.{policies.name}.{name}": value for name, value in values.items()}
    if model.restricted:
        arrays["restricted.options"] = model.restricted.options
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # compressing a model would take as long as solving it
    return _digest(buffer.getvalue(), key) + buffer.getvalue()


def _digest(payload: bytes, key: str) -> bytes:
    """The key is hashed in too, so that a sound file under another's name is not trusted."""
    return hashlib.sha256(key.encode() + payload).digest()


def _decode(content: bytes, key: str) -> Model | None:
    payload = content[_DIGEST_BYTES:]
    if content[:_DIGEST_BYTES] != _digest(payload, key) or not zipfile.is_zipfile(io.BytesIO(payload)):
        return None
    arrays = dict(np.load(io.BytesIO(payload), allow_pickle=False))

    def value(name: str) -> Any:
        if name in arrays:
            return arrays[name]
        parts = tuple(arrays[f"{name}.{part}"] for part in _SPARSE_PARTS)
        return sparse.csc_array(parts, shape=tuple(arrays[f"{name}.shape"]))

    def optima(prefix: str) -> dict[Policies, Optimum]:
        names = {policies: f"{prefix}.{policies.name}" for policies in Policies}
        return {
            policies: Optimum(
                Basis(arrays[f"{name}.columns"], arrays[f"{name}.rows"]),
                *(arrays[f"{name}.{part}"][()] for part in _OPTIMUM_PARTS),
            )
            for policies, name in names.items()
            if f"{name}.rows" in arrays
        }

    program, template, unjoined = (
        record(**{field.name: value(f"{prefix}.{field.name}") for field in fields(record)})
        for prefix, record in _RECORDS.items()
    )
    options = arrays.get("restricted.options")
    restricted = (
        None if options is None else Restricted(options, *leave_out(program, options), optima("restricted"))
    )
    return Model(
        program,
        template,
        unjoined,
        optima("whole"),
        restricted,
        str(arrays["no_split"]),
        float(arrays["implausible_price"]),
    )
