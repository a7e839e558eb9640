"""docs/reference/outputs.md against the files and tables of a real run."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from temoa_bridge.report import blocks

REFERENCE = (Path(__file__).parents[3] / "docs/reference/outputs.md").read_text(encoding="utf-8")
DESCRIBED_WITH_PORTFOLIOS = {"frontier", "layouts"}


def names_under(heading):
    """Return the names in the first column of the table under a heading."""
    section = re.search(rf"^#+ {heading}\n(.*?)(?=^#|\Z)", REFERENCE, re.MULTILINE | re.DOTALL)
    assert section, f"docs/reference/outputs.md has no section {heading}"
    return set(re.findall(r"`(.+?)`", " ".join(re.findall(r"^\|(.*?)\|", section[1], re.MULTILINE))))


def test_every_file_is_documented(awkward_run):
    documented = names_under("Files") | set(re.findall(r"^\| `\w+` \| `(\w+\.csv)`", REFERENCE, re.MULTILINE))
    assert documented == {path.name + "/" * path.is_dir() for path in awkward_run.glob("[!.]*")}


def test_every_column_is_documented_and_no_other(awkward_run):
    with closing(sqlite3.connect(awkward_run / "results.sqlite")) as store:
        tables = {name for (name,) in store.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        assert tables > DESCRIBED_WITH_PORTFOLIOS
        for table in tables - DESCRIBED_WITH_PORTFOLIOS:
            columns = {name for (name,) in store.execute("SELECT name FROM pragma_table_info(?)", [table])}
            assert names_under(table) == columns, table


def test_the_stated_limits_are_those_applied():
    for phrase in (
        f"{blocks.MAX_CANDIDATES} candidates in the figure, {blocks.MAX_SCENARIOS} scenarios",
        f"{blocks.MAX_HEAT_MAP_COLUMNS} columns",
        f"{blocks.MAX_BARS} bars, {blocks.MAX_TECHNOLOGIES} technologies",
        f"| {blocks.MAX_CURVES} candidates |",
        f"| {blocks.MAX_FRONTIERS} portfolios |",
        f"| {blocks.MAX_MAPS} portfolios of each |",
    ):
        assert phrase in REFERENCE
