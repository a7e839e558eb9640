"""Opening, creating and copying SQLite files. Reading one never changes it or its folder."""

import hashlib
import importlib.util
import os
import re
import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any
from urllib.parse import quote_from_bytes

from sqlite_utils import Database

from offshore.common.diagnostics import InputError
from offshore.common.disk import temporary_folder
from offshore.common.files import replacing

SQLITE_MAGIC = b"SQLite format 3\0"
_WAL_FORMAT_BYTE = 18  # of the file's header; 2 there means write-ahead logging
_LOCK_WAIT_S = 2.0
_SNAPSHOT_ATTEMPTS = 3


def quoted(identifier: str) -> str:
    """Return a table or column name that is safe to put in SQL."""
    return '"' + identifier.replace('"', '""') + '"'


def first_column(db: Database, sql: str, *parameters: object) -> list[Any]:
    return [row[0] for row in db.execute(sql, parameters)]


def is_result_table(name: str) -> bool:
    """Return whether a table, in any generation of the schema, holds what a run wrote."""
    return name.lower().startswith(("output", "myopic"))


def temoa_file(*parts: str) -> Path:
    """Return a data file of the installed Temoa, which takes seconds to import and so is only located."""
    spec = importlib.util.find_spec("temoa")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("Temoa is not installed. Install temoa 4.1.")
    return Path(spec.origin).parent.joinpath(*parts)


def current_schema() -> str:
    return temoa_file("db_schema", "temoa_schema_v4.sql").read_text(encoding="utf-8")


def file_uri(path: PurePath) -> str:
    """Return an absolute path as SQLite's URI.

    SQLite allows no host in a URI, so the server of a Windows network share stays in the path: file:////server/share.
    """
    text = path.as_posix()
    if isinstance(path, PureWindowsPath):  # the prefix of a long path means nothing in a URI
        text = re.sub(r"^//\?/(UNC/)?", lambda prefix: "//" if prefix[1] else "", text, flags=re.IGNORECASE)
    return "file://" + quote_from_bytes(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


@contextmanager
def open_database(path: str | Path, read_only: bool = False) -> Iterator[Database]:
    """Open an existing SQLite file. Changes are committed if the block finishes; it is always closed."""
    path = Path(path)
    header = _header(path)
    with ExitStack() as stack:
        uri = _read_only_uri(path, header, stack) if read_only else f"{file_uri(path.resolve())}?mode=rw"
        try:
            connection = stack.enter_context(closing(sqlite3.connect(uri, uri=True, timeout=_LOCK_WAIT_S)))
            connection.execute("PRAGMA trusted_schema = OFF")
            connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
        except sqlite3.Error as error:
            raise unreadable(path, error) from None
        yield Database(connection, execute_plugins=False)
        connection.commit()


@contextmanager
def create_database(path: str | Path) -> Iterator[Database]:
    """Yield an empty database in the current schema, which becomes `path` only if the block finishes."""
    with _new_file(Path(path)) as connection:
        connection.executescript(current_schema())
        # Temoa's own references reject valid rows, such as a limit on the group of regions "R1+R2".
        connection.execute("PRAGMA foreign_keys = OFF")
        yield Database(connection, execute_plugins=False)


def copy_database(source: str | Path, dest: str | Path) -> None:
    """Copy what is committed in `source`, its write-ahead log included, to one self-contained file."""
    source, dest = Path(source), Path(dest)
    refuse_same_file(source, dest)
    with open_database(source, read_only=True) as db, _new_file(dest) as copy:
        db.conn.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")


def refuse_same_file(source: Path, dest: Path) -> None:
    if source.exists() and dest.exists() and source.samefile(dest):
        raise InputError(f"{dest}: this is the source, which is never changed. Choose another destination.")


def content_hash(path: str | Path, left_out: Collection[str] = ()) -> str:
    """Return the SHA-256 of the input tables' rows, whatever their order, and whatever results are stored.

    `left_out` names the tables that do not count.
    """
    digest = hashlib.sha256()
    with open_database(path, read_only=True) as db:
        for table in sorted(db.table_names()):
            if is_result_table(table) or table.startswith("sqlite_") or table in left_out:
                continue
            columns = sorted(first_column(db, "SELECT name FROM pragma_table_info(?)", table))
            rows = db.execute(f"SELECT {', '.join(map(quoted, columns))} FROM {quoted(table)}")
            if lines := sorted(map(repr, rows)):
                digest.update("\n".join([repr((table, columns)), *lines, ""]).encode())
    return digest.hexdigest()


def unreadable(path: Path, error: sqlite3.Error) -> InputError:
    if "locked" in str(error):
        return InputError(f"{path}: another program has locked it. Commit or close it there, and try again.")
    return InputError(f"{path}: SQLite cannot read it ({error}). It may be damaged: get a fresh copy.")


def _header(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            header = stream.read(100)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if not header.startswith(SQLITE_MAGIC):
        raise InputError(f"{path}: not an SQLite database. Convert it with `temoa-bridge import`.")
    return header


def _read_only_uri(path: Path, header: bytes, stack: ExitStack) -> str:
    """Return how to read `path` without the side files that SQLite makes even to read a logged database."""
    path = path.resolve()
    if header[_WAL_FORMAT_BYTE : _WAL_FORMAT_BYTE + 1] != b"\2":
        return f"{file_uri(path)}?mode=ro"
    log = path.with_name(f"{path.name}-wal")
    if not log.exists() or log.stat().st_size == 0:
        return f"{file_uri(path)}?immutable=1"

    def stamps() -> list[tuple[int, int]]:
        return [(file.stat().st_size, file.stat().st_mtime_ns) for file in (path, log)]

    folder = stack.enter_context(temporary_folder())
    for _ in range(_SNAPSHOT_ATTEMPTS):
        before = stamps()
        shutil.copyfile(path, folder / "snapshot")
        shutil.copyfile(log, folder / "snapshot-wal")
        if stamps() == before:
            return f"{file_uri(folder / 'snapshot')}?mode=ro"
    raise InputError(f"{path}: another program keeps writing to it. Try again when that has finished.")


@contextmanager
def _new_file(path: Path) -> Iterator[sqlite3.Connection]:
    with replacing(path) as partial:
        with closing(sqlite3.connect(partial)) as connection:
            connection.execute("PRAGMA synchronous = OFF")
            yield connection
            connection.commit()
        # SQLite would replay the log of an earlier file of this name into the new one.
        for suffix in ("-wal", "-shm", "-journal"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
