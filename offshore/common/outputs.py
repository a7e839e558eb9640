"""Writing into a folder that may hold the user's files too, and leaving nothing of an earlier run in it.

A command wraps its work in `writing_outputs`. Every file that it then writes through `offshore.common.files` is
checked and entered in the folder's record, with its hash. A file is ours only while it has a recorded hash.
"""

import json
import logging
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path, PureWindowsPath

from filelock import FileLock, Timeout

from offshore.common.diagnostics import InputError
from offshore.common.disk import naming_full_disk
from offshore.common.files import PARTIAL_PREFIX, output_folder, sha256_of, write_guard, write_text
from offshore.common.unrecorded_outputs import keep_copies, recognised_outputs

RECORD_FILE = ".outputs.json"
RECORD_FORMAT = 1
_LOCK_WAIT_S = 1
_MAX_LISTED = 20

logger = logging.getLogger(__name__)


@dataclass
class _Written:
    command: str
    sha256: list[str]  # while the file is being replaced, both the old hash and the new


class OutputFolder:
    """The files of one command in one folder. Names are relative to the folder, with forward slashes."""

    def __init__(self, path: Path, command: str, names: Collection[str], inputs: Iterable[Path]) -> None:
        self.path, self._command = path, command
        self._folders = {(path / name).parent.resolve(): name.rpartition("/")[0] for name in ("file", *names)}
        self._inputs = {each.resolve() for each in inputs}
        stored = _read_record(path / RECORD_FILE)
        self._has_record = stored is not None
        self._record = stored or {}
        if stored is None:
            for name, writer in recognised_outputs(path).items():
                self._record[name] = _Written(writer, [sha256_of(path / name)])
        self._earlier_removed = False

    def is_ours(self, name: str) -> bool:
        """Return whether a command of ours wrote this file, and nobody has changed it since."""
        path = self.path / name
        return name in self._record and path.is_file() and sha256_of(path) in self._record[name].sha256

    def is_changed(self, name: str) -> bool:
        return name in self._record and (self.path / name).is_file() and not self.is_ours(name)

    def refuse_losses(self, names: Iterable[str]) -> None:
        """Raise InputError if writing these files would replace anything but our own earlier results."""
        problems = list(dict.fromkeys(filter(None, map(self._obstacle, names))))
        if len(problems) > _MAX_LISTED:
            problems[_MAX_LISTED:] = [f"... and {len(problems) - _MAX_LISTED} more."]
        if problems:
            raise InputError("\n".join(problems))

    def _obstacle(self, name: str) -> str:
        path, remedy = self.path / name, "Move or delete it, or choose another folder."
        if "/" in name and os.path.lexists(path.parent) and not path.parent.is_dir():
            return f"{path.parent}: the results need a folder of this name. {remedy}"
        if not os.path.lexists(path):
            return ""
        if path.resolve() in self._inputs:
            return f"{path}: a result of the same name would replace this input. Choose another --out."
        if self.is_ours(name):
            return ""
        if self.is_changed(name):
            return f"{path}: it was changed after this tool wrote it, and a result would replace it. {remedy}"
        return f"{path}: this tool has no record of writing it, and a result would replace it. {remedy}"

    def remove_earlier(self) -> None:
        """Remove what this command wrote before. This happens by itself just before the first new file appears."""
        if not self._earlier_removed:
            self._earlier_removed = True
            self.remove([name for name, written in self._record.items() if written.command == self._command])

    def remove(self, names: Iterable[str]) -> None:
        """Remove files that are out of date. Any that is an input, or has been changed, stays."""
        for name in names:
            path = self.path / name
            if path.resolve() in self._inputs:
                continue
            if self.is_ours(name):
                path.unlink()
            if self.is_changed(name):
                logger.warning(
                    "%s is from an earlier run. It has been changed since, so it was left alone.", path
                )
            else:
                self._record.pop(name, None)
        self._save_record()

    def set_aside(self, name: str) -> None:
        """Rename a database of ours that another program has written to, with any log that SQLite keeps beside it."""
        path = self.path / name
        has_log = name in self._record and path.is_file() and Path(f"{path}-wal").exists()
        if (has_log or self.is_changed(name)) and path.resolve() not in self._inputs:
            number = 1
            while os.path.lexists(kept := path.with_stem(f"{path.stem}-earlier-{number}")):
                number += 1
            for suffix in ("", "-wal", "-shm"):
                if (part := Path(f"{path}{suffix}")).exists():
                    part.rename(f"{kept}{suffix}")
            logger.warning("%s has been written to since it was made, so it is kept as %s.", path, kept.name)

    @contextmanager
    def placing(self, partial: Path, path: Path) -> Iterator[None]:
        """Wrap the renaming of `partial` to `path`. The record is written first, so a kill leaves no stranger."""
        subfolder = self._folders.get(path.parent.resolve())
        if subfolder is None or path.name.startswith((PARTIAL_PREFIX, RECORD_FILE)):
            yield
            return
        name = f"{subfolder}/{path.name}".removeprefix("/")
        self.refuse_losses([name])
        self.remove_earlier()
        earlier = self._record.get(name, _Written(self._command, []))
        digest = sha256_of(partial)
        self._record[name] = _Written(earlier.command, [*earlier.sha256, digest])
        self._save_record()
        yield
        self._record[name] = _Written(self._command, [digest])
        self._save_record()

    def rewrite(self, name: str, text: str) -> None:
        """Replace a file that another command wrote, and leave it that command's."""
        command, self._command = self._command, self._record[name].command
        removed, self._earlier_removed = self._earlier_removed, True
        try:
            write_text(self.path / name, text)
        finally:
            self._command, self._earlier_removed = command, removed

    def prepare(self) -> None:
        """Clear what a killed command left half-written, and record the files that were known only by evidence."""
        for folder in self._folders:
            for leftover in folder.glob(f"{PARTIAL_PREFIX}*"):
                leftover.unlink()
        if self._record and not self._has_record:
            keep_copies(self.path, self._record)
            self._save_record()

    def _save_record(self) -> None:
        files = {name: asdict(written) for name, written in sorted(self._record.items())}
        write_text(self.path / RECORD_FILE, json.dumps({"format": RECORD_FORMAT, "files": files}, indent=1))


@contextmanager
def writing_outputs(
    out: str | Path,
    command: str,
    names: Collection[str],
    inputs: Iterable[Path] = (),
    *,
    databases: Collection[str] = (),
) -> Iterator[OutputFolder]:
    """Hold a folder for a command, having made sure that its files, `names`, would replace nothing of the user's.

    A file that is not among `names` is checked too, but only when it is written. Its subfolder must be in `names`.
    `databases` are those of `names` that Temoa is meant to write to. A changed one is renamed instead of refused.
    """
    held = write_guard.get()
    if isinstance(held, OutputFolder) and held.path == Path(out):  # a step of a command that holds the folder
        held.refuse_losses(names)
        yield held
        return
    with locked_folder(out) as path:
        folder = OutputFolder(path, command, names, inputs)
        folder.refuse_losses(name for name in names if name not in databases or not folder.is_changed(name))
        folder.prepare()
        for name in databases:
            folder.set_aside(name)
        token = write_guard.set(folder)
        try:
            yield folder
        finally:
            write_guard.reset(token)


def check_outputs(out: str | Path, names: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse what `writing_outputs` would refuse, without creating or changing anything."""
    OutputFolder(Path(out), "", names, inputs).refuse_losses(names)


def figure_files(stems: Iterable[str], subfolder: str = "") -> list[str]:
    """Return the names of the files that saving these figures writes."""
    kinds = ("svg", "png", "pdf")
    return [f"{subfolder}/{stem}.{kind}".removeprefix("/") for stem in stems for kind in kinds]


@contextmanager
def locked_folder(out: str | Path) -> Iterator[Path]:
    """Hold an output folder for this process alone. The system frees the lock if the process dies."""
    folder = output_folder(out)
    lock = FileLock(folder / ".lock", timeout=_LOCK_WAIT_S)
    with naming_full_disk(folder):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder}: another run is writing here. Wait for it, or choose another folder."
            ) from None
    try:
        yield folder
    finally:
        with suppress(OSError):
            if [path.name for path in folder.iterdir()] == [".lock"]:  # a refused command leaves nothing
                (folder / ".lock").unlink()
        lock.release()


def _read_record(path: Path) -> dict[str, _Written] | None:
    """Return None if there is no record, or a damaged one."""
    try:
        record = json.loads(path.read_bytes())
        is_later = record["format"] > RECORD_FORMAT
        files = {} if is_later else {name: _Written(**entry) for name, entry in record["files"].items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    if is_later:
        raise InputError(
            f"{path}: its format is {record['format']}, but this release reads up to {RECORD_FORMAT}. Upgrade it."
        )
    return {
        name: written
        for name, written in files.items()
        if isinstance(written.sha256, list) and _is_inside(PureWindowsPath(name))
    }


def _is_inside(name: PureWindowsPath) -> bool:
    return not name.anchor and ".." not in name.parts
