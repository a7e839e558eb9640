"""results.sqlite: the tables that users read, as DataFrames, and the finished work that a later run can reuse."""

import dataclasses
import hashlib
import json
import logging
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from offshore.common.diagnostics import InputError, InputWarning, WarningKind, pass_on, warnings_table
from offshore.common.disk import naming_full_disk
from offshore.common.files import replacing
from temoa_bridge.database.connection import quoted
from temoa_bridge.results.tables import TABLES, Results, check_declared

RESULTS_FILE = "results.sqlite"
RESULTS_FORMAT = 2  # which added the table of checksums
_APPLICATION_ID = 0x54424B45
_READER_WAIT_S = 60
_ROWS_AT_A_TIME = 50_000
_SQL_TYPES = {"b": "BOOLEAN", "i": "INTEGER", "u": "INTEGER", "f": "REAL"}
_DTYPES = {"BOOLEAN": "bool", "INTEGER": "int64", "REAL": "float64", "TEXT": "str"}
_DTYPES_WITH_GAPS = {"BOOLEAN": "boolean", "INTEGER": "Int64"}

EARLIER_CHECK = WarningKind(
    "earlier-check",
    "The results were stored before warnings had codes, with a note that starts with CHECK.",
    "Do what the text says, and run the study again.",
)
DAMAGED = WarningKind(
    "damaged-results",
    "A table of results.sqlite no longer matches its checksum.",
    "Run the study into this folder again: it restores the tables, and reuses all sound work.",
)

logger = logging.getLogger(__name__)


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._damaged_keys: set[str] = set()

    def finished(self, key: str) -> Any | None:
        """Return a record of finished work, or None if there is none that can be trusted."""
        row = self._connection.execute(
            "SELECT CAST(outcome AS BLOB) FROM finished_work WHERE key = ?", [key]
        ).fetchone()
        if row is None or key in self._damaged_keys:
            return None
        if self._checksum(key) == _record_checksum(key, row[0] or b""):
            return json.loads(row[0])
        self._damaged_keys.add(key)
        logger.warning("A stored record in %s is damaged, so that work has to be done again.", RESULTS_FILE)
        return None

    def save(
        self,
        *,
        finished: Mapping[str, Any] | None = None,
        replace: Mapping[str, pd.DataFrame] | None = None,
        append: Mapping[str, pd.DataFrame] | None = None,
        keep_only: Collection[str] | None = None,
    ) -> None:
        """Make all the changes in one transaction, so that a killed run leaves all of them or none."""
        tables = [*(replace or {}).items(), *(append or {}).items()]
        for name, table in tables:
            check_declared(name, table)
        execute = self._connection.execute
        with self._connection:
            execute("BEGIN IMMEDIATE")
            if not self._has_checksums():
                execute("CREATE TABLE checksums (name TEXT PRIMARY KEY, checksum TEXT NOT NULL)")
                execute(f"PRAGMA user_version = {RESULTS_FORMAT}")
            for key, outcome in (finished or {}).items():
                text = json.dumps(outcome)
                execute("REPLACE INTO finished_work VALUES (?, ?)", [key, text])
                self._set_checksum(key, _record_checksum(key, text.encode()))
                self._damaged_keys.discard(key)
            if keep_only is not None:
                kept = "(SELECT value FROM json_each(?))"
                execute(f"DELETE FROM finished_work WHERE key NOT IN {kept}", [json.dumps(list(keep_only))])
                execute(
                    f"DELETE FROM checksums WHERE name NOT IN {kept}", [json.dumps([*keep_only, *TABLES])]
                )
            for name, table in (replace or {}).items():
                self._create(name, table)
            for name, table in tables:
                self._append(name, table)

    def _create(self, name: str, table: pd.DataFrame) -> None:
        columns = (
            f"{quoted(column)} {_SQL_TYPES.get(dtype.kind, 'TEXT')}" for column, dtype in table.dtypes.items()
        )
        self._connection.execute(f"DROP TABLE IF EXISTS {quoted(name)}")
        self._connection.execute(f"CREATE TABLE {quoted(name)} ({', '.join(columns)})")
        self._set_checksum(name, _rows_checksum(self._declared(name).items()))

    def _append(self, name: str, table: pd.DataFrame) -> None:
        execute = self._connection.execute
        (last,) = execute(f"SELECT coalesce(max(rowid), 0) FROM {quoted(name)}").fetchone()
        for first in range(0, len(table), _ROWS_AT_A_TIME):
            rows = table.iloc[first : first + _ROWS_AT_A_TIME].to_numpy(object, copy=True)
            rows[pd.isna(rows)] = None
            self._connection.executemany(
                f"INSERT INTO {quoted(name)} VALUES ({', '.join('?' * table.shape[1])})", rows.tolist()
            )
        if (checksum := self._checksum(name)) is not None:
            # Read back, since SQLite may store a value under another type than it was given.
            added = execute(f"SELECT * FROM {quoted(name)} WHERE rowid > ?", [last])
            self._set_checksum(name, _rows_checksum(added, checksum))

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, or an empty one if the run that wrote the store had none of that name."""
        declared = self._declared(name)
        if not declared:
            return pd.DataFrame(columns=[], dtype=object)
        cursor = self._connection.execute(f"SELECT * FROM {quoted(name)} ORDER BY rowid")
        try:
            parts = [_typed(cursor.fetchmany(_ROWS_AT_A_TIME), declared)]
            while rows := cursor.fetchmany(_ROWS_AT_A_TIME):
                parts.append(_typed(rows, declared))
        except (ValueError, TypeError, KeyError):
            raise sqlite3.DatabaseError(f"the table {name} holds a value of the wrong type") from None
        return pd.concat(parts, ignore_index=True)

    def is_damaged(self, name: str) -> bool:
        """Return whether a table differs from what was stored. Format 1 has no checksums to tell by."""
        if (stored := self._checksum(name)) is None:
            return False
        declared = self._declared(name)
        rows = self._connection.execute(f"SELECT * FROM {quoted(name)}") if declared else []
        return stored != _rows_checksum(chain(declared.items(), rows))

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Read the store as it is now, even if a run is adding to it."""
        with self._connection:
            self._connection.execute("BEGIN")
            yield

    def _declared(self, name: str) -> dict[str, str]:
        return dict(self._connection.execute("SELECT name, type FROM pragma_table_info(?)", [name]))

    def _has_checksums(self) -> bool:
        return bool(self._declared("checksums"))

    def _checksum(self, name: str) -> str | None:
        if not self._has_checksums():
            return None
        query = "SELECT CAST(checksum AS BLOB) FROM checksums WHERE name = ?"
        row = self._connection.execute(query, [name]).fetchone()
        return row[0].decode(errors="replace") if row else None

    def _set_checksum(self, name: str, checksum: str) -> None:
        self._connection.execute("REPLACE INTO checksums VALUES (?, ?)", [name, checksum])


def _record_checksum(key: str, outcome: bytes) -> str:
    """The key is hashed in too, so that a sound record under another's key is not trusted."""
    return hashlib.sha256(key.encode() + outcome).hexdigest()


def _rows_checksum(rows: Iterable[tuple[Any, ...]], earlier: str = "0") -> str:
    """Return a sum of the rows' hashes, so that rows can be added without reading the earlier ones again."""
    total = sum(int.from_bytes(hashlib.sha256(ascii(row).encode()).digest()) for row in rows)
    return f"{(int(earlier, 16) + total) % 2**256:064x}"


def _typed(rows: list[Any], declared: Mapping[str, str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(declared), dtype=object)
    for column, sql_type in declared.items():
        has_gaps = sql_type in _DTYPES_WITH_GAPS and table[column].isna().any()
        values = table[column].fillna("") if sql_type == "TEXT" else table[column]
        table[column] = values.astype((_DTYPES_WITH_GAPS if has_gaps else _DTYPES)[sql_type])
    return table


@contextmanager
def open_store(folder: Path, *, create: bool = False) -> Iterator[Store]:
    path = folder / RESULTS_FILE
    if not path.is_file():
        if not create:
            raise InputError(f"{folder}: there is no {RESULTS_FILE} here. Give the --out folder of a run.")
        with replacing(path, guarded=False) as partial, closing(sqlite3.connect(partial)) as connection:
            connection.executescript(
                f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {RESULTS_FORMAT};"
                "CREATE TABLE finished_work (key TEXT PRIMARY KEY, outcome TEXT NOT NULL);"
            )
    try:
        with (
            naming_full_disk(folder),
            closing(sqlite3.connect(path, timeout=_READER_WAIT_S, isolation_level=None)) as connection,
        ):
            application, version = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version")
            )
            if application != _APPLICATION_ID:
                raise InputError(
                    f"{path}: this is not a store of ours, so it was left alone. Choose another folder."
                )
            if version > RESULTS_FORMAT:
                raise InputError(
                    f"{path}: its format is {version}, but this release reads up to {RESULTS_FORMAT}. Upgrade it."
                )
            yield Store(connection)
    except sqlite3.DatabaseError as error:
        remedy = (
            "Close any program that has it open"
            if "locked" in str(error) or "readonly" in str(error)
            else "If it is damaged, move it away and run the study again"
        )
        raise InputError(
            f"{path}: SQLite cannot use it ({error}). {remedy}, or choose another folder."
        ) from None


def read_results(folder: str | Path) -> Results:
    """Return the results that a run stored, finished or not. Nothing is solved or written.

    Parameters
    ----------
    folder : str or pathlib.Path
        The output folder of a run, which holds results.sqlite.

    Returns
    -------
    Results
        Every table. A table or column that is newer than the stored run is empty.

    Raises
    ------
    InputError
        If the folder has no results.sqlite that this release can read.

    Examples
    --------
    >>> import pandas as pd
    >>> import temoa_bridge
    >>> flat = pd.Series(0.5, pd.date_range("2021", periods=8760, freq="h", tz="UTC"))
    >>> candidate = {"name": "flat", "profile": flat, "capacity_mw": 100, "capex_per_kw": 6000, "loan_rate": 0.08}
    >>> study = {"system": {"database": "nc"}, "breakeven": {"years": [2030]}, "candidate": [candidate]}
    >>> _ = temoa_bridge.run(study, "results", report=False)
    >>> temoa_bridge.read_results("results").cost_targets.capacity_mw.tolist()
    [100.0]
    """
    return stored_results(Path(folder))


def stored_results(folder: Path, *, refuse_damage: bool = False) -> Results:
    """Return a store's tables. Damage is a warning or, if `refuse_damage` and the run finished, an error."""
    with open_store(folder) as store, store.snapshot():
        stored = {name: store.table(name) for name in TABLES}
        damaged = [name for name in TABLES if store.is_damaged(name)]
    if stored["warnings"].columns.empty:
        stored["warnings"] = warnings_table(
            InputWarning(EARLIER_CHECK.code, row.topic, row.note)
            for row in stored["notes"].itertuples()
            if row.note.startswith("CHECK")
        )
    results = Results(**{name: TABLES[name].completed(table) for name, table in stored.items()})
    if not damaged:
        return results
    text = f"These tables were damaged or edited after the run stored them: {', '.join(damaged)}. {DAMAGED.remedy}"
    if refuse_damage and results.complete:  # its sound files must not give way to damaged ones
        raise InputError(f"{folder / RESULTS_FILE}: {text}")
    warning = InputWarning(DAMAGED.code, RESULTS_FILE, text)
    pass_on([warning])
    warnings = pd.concat([warnings_table([warning]), results.warnings], ignore_index=True)
    return dataclasses.replace(results, warnings=warnings)
