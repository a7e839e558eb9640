"""Run each command on a release's stored inputs, and describe the files that it writes."""

import csv
import importlib
import os
import sqlite3
import sys
import warnings
from contextlib import chdir, closing, contextmanager
from pathlib import Path
from unittest.mock import patch

from matplotlib.figure import Figure
from PIL import Image

_CELL = "--candidate tidal --scenario base --year 2030"
# `sites` is first, since a release's study uses its site table.
COMMANDS = {
    "sites": "offshore sites inputs/sites.toml --out sites",
    "run": "temoa_bridge run inputs/study.toml --out run --workers 1",
    "verify": f"temoa_bridge verify inputs/study.toml --out run {_CELL}",
    "export": f"temoa_bridge export inputs/study.toml --out export {_CELL}",
    "frontier": "offshore frontier inputs/study.toml --out frontier",
    "fused": "offshore fused inputs/fused.toml --out fused",
    "kite": "offshore kite --out kite",
    "mobile": "offshore mobile --out mobile",
    "init": "temoa_bridge init init/study.toml --database inputs/system.sql",
    "import": "temoa_bridge import inputs/system.sql import/new.sqlite",
}
LONG_AGO_S = 1_000_000_000


@contextmanager
def blank_figures():
    """Save each figure as one blank dot, since drawing would take most of the time and of the space."""

    def save(_figure, target, **options):
        if "svg" in (options.get("format"), Path(str(target)).suffix[1:]):
            svg = '<svg xmlns="http://www.w3.org/2000/svg"/>\n'
            if isinstance(target, str | Path):
                Path(target).write_text(svg, encoding="utf-8")
            else:
                target.write(svg if hasattr(target, "encoding") else svg.encode())
        elif Path(str(target)).suffix == ".pdf":
            Path(target).write_text(
                f"%PDF-1.4\n/Creator ({options['metadata']['Creator']})\n", encoding="utf-8"
            )
        else:
            Image.new("1", (1, 1), 1).save(target, format="png")

    with patch.object(Figure, "savefig", save):
        yield


def run_line(line, folder):
    """Run a command line in `folder`, through the program's entry point."""
    package, *arguments = line.split()
    with chdir(folder), patch.object(sys, "argv", [package, *arguments]), blank_figures():
        try:
            with warnings.catch_warnings(action="ignore"):  # the stored study earns one on purpose
                importlib.import_module(f"{package}.cli").main()
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"`{line}` ended with status {stop.code}") from None


def run_commands(folder):
    """Run every command in `folder`, and describe the files that each wrote or replaced."""
    written = {}
    for name, line in COMMANDS.items():
        out = folder / ("run" if name == "verify" else name)
        out.mkdir(exist_ok=True)
        for path in _files_in(out):
            os.utime(path, (LONG_AGO_S, LONG_AGO_S))
        run_line(line, folder)
        new = [path for path in _files_in(out) if path.stat().st_mtime > LONG_AGO_S]
        written[name] = {path.relative_to(out).as_posix(): layout_of(path) for path in new}
    return written


def _files_in(folder):
    """Hidden files are the program's own, and no promise."""
    return sorted(path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))


def layout_of(path):
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            return {"columns": next(csv.reader(file), [])}
    if path.name == "results.sqlite":
        return {"tables": {name: columns for name, (columns, _) in stored_tables(path).items()}}
    return {}


def stored_tables(path):
    """Return the columns and rows of each table of a results.sqlite, read by SQLite alone."""
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
        names = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        cursors = {name: db.execute(f'SELECT * FROM "{name}"') for name in sorted(names)}
        return {
            name: ([column[0] for column in cursor.description], cursor.fetchall())
            for name, cursor in cursors.items()
        }
