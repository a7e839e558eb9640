"""docs/reference/outputs.md against the files and tables of a real run."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

REFERENCE = (Path(__file__).parents[3] / "docs/reference/outputs.md").read_text(encoding="utf-8")
DESCRIBED_IN_PROSE = {"frontier", "layouts", "site_summary"}
INTERNAL = {"finished_work", "checksums"}


def names_under(heading):
    """Return the names in the first column of the table under a heading, and those that it shares."""
    section = re.search(rf"^#+ {heading}\n(.*?)(?=^#|\Z)", REFERENCE, re.MULTILINE | re.DOTALL)
    assert section, f"docs/reference/outputs.md has no section {heading}"
    listed = re.findall(r"^\|(.*?)\|", section[1], re.MULTILINE) + re.findall(r"It has (.*)", section[1])
    return set(re.findall(r"`(.+?)`", " ".join(listed)))


def test_every_file_is_documented(awkward_run):
    documented = names_under("Files") | set(re.findall(r"^`(\w+\.csv)`", REFERENCE, re.MULTILINE))
    assert documented == {path.name + "/" * path.is_dir() for path in awkward_run.glob("[!.]*")}


def test_every_column_is_documented_and_no_other(awkward_run):
    with closing(sqlite3.connect(awkward_run / "results.sqlite")) as store:
        tables = {name for (name,) in store.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        assert tables > DESCRIBED_IN_PROSE
        for table in tables - DESCRIBED_IN_PROSE - INTERNAL:
            columns = {name for (name,) in store.execute("SELECT name FROM pragma_table_info(?)", [table])}
            assert names_under(table) == columns, table
