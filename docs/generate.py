"""Rewrite the parts of the manual that follow from declarations in the code: `python docs/generate.py`.

Such a part lies between the lines `<!-- generated: NAME -->` and `<!-- end generated -->`.
"""

import importlib
import pkgutil
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import offshore
import temoa_bridge
from docs.declarations import command_reference, device_keys, markdown_table, python_reference, study_keys
from offshore.common.diagnostics import WarningKind
from offshore.common.settings import read_toml
from offshore.study.shipped_files import BUILT_IN_FOLDER
from offshore.study.study import built_in_studies
from temoa_bridge.policy.levers import lever_table
from temoa_bridge.results.columns import StoredColumn
from temoa_bridge.results.tables import TABLES

DOCS = Path(__file__).parent
_BLOCK = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end generated -->)", re.DOTALL)
_SHARED_BY = 3  # a column that this many tables declare alike is described once


def _column_table(columns: Iterable[StoredColumn]) -> str:
    return markdown_table(
        ["Column", "Unit", "Meaning"], ([f"`{each.name}`", each.unit, each.description] for each in columns)
    )


def column_reference() -> str:
    def said(column: StoredColumn) -> tuple[str, str]:
        return column.name, column.description

    declared = [column for table in TABLES.values() for column in table.columns.values()]
    counts = Counter(map(said, declared))
    shared = {said(column): column for column in declared if counts[said(column)] >= _SHARED_BY}
    sections = [f"## Columns that many tables have\n\n{_column_table(shared.values())}"]
    for name, table in TABLES.items():
        if columns := table.columns.values():
            place = f"`{name}.csv`." if table.csv else "In `results.sqlite` only."
            common = ", ".join(f"`{each.name}`" for each in columns if said(each) in shared)
            own = _column_table(each for each in columns if said(each) not in shared)
            lead_in = f" It has {common} and these columns." if common else ""
            sections.append(f"## {name}\n\n{place} {table.description}{lead_in}\n\n{own}")
    return "\n\n".join(sections)


def study_list() -> str:
    return markdown_table(
        ["Study", "Title"],
        ([f"`{name}`", read_toml(BUILT_IN_FOLDER / f"{name}.toml")["title"]] for name in built_in_studies()),
    )


def declared_warning_kinds() -> Iterator[WarningKind]:
    """Yield each kind that a module of either package holds, once for each such module."""
    for package in (offshore, temoa_bridge):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith(".__main__"):  # importing it would run the command
                module = importlib.import_module(found.name)
                yield from (value for value in vars(module).values() if isinstance(value, WarningKind))


def warning_list(kinds: Iterable[WarningKind]) -> str:
    by_code: dict[str, WarningKind] = {}
    for kind in kinds:
        if by_code.setdefault(kind.code, kind) is not kind:
            raise ValueError(f"Two kinds of warning have the code {kind.code!r}. Give each its own.")
    return markdown_table(
        ["Code", "Meaning", "Remedy"],
        ([f"`{code}`", kind.meaning, kind.remedy] for code, kind in sorted(by_code.items())),
    )


# By page, then by the block's name.
BLOCKS: dict[str, dict[str, Callable[[], str]]] = {
    "reference/commands.md": {
        "temoa-bridge": lambda: command_reference("temoa_bridge", "temoa-bridge"),
        "offshore": lambda: command_reference("offshore", "offshore"),
        "studies": study_list,
    },
    "reference/devices.md": {"keys": device_keys},
    "reference/outputs.md": {"columns": column_reference},
    "reference/python.md": {
        "temoa_bridge": lambda: python_reference(temoa_bridge),
        "offshore": lambda: python_reference(offshore),
    },
    "reference/study.md": {"keys": study_keys},
    "reference/levers.md": {"levers": lever_table},
    "results/warnings.md": {"warnings": lambda: warning_list(declared_warning_kinds())},
}


def regenerated(page: str, text: str) -> str:
    """Return a page's text with its blocks up to date."""
    blocks = BLOCKS.get(page, {})
    found = [match[2] for match in _BLOCK.finditer(text)]
    # A block that has lost its end would swallow the page up to the next block's.
    if sorted(found) != sorted(blocks) or text.count("<!-- generated:") != len(found):
        raise ValueError(f"{page} must have exactly the generated blocks {list(blocks)}, each with its end.")
    return _BLOCK.sub(lambda match: f"{match[1]}{blocks[match[2]]()}\n{match[3]}", text)


def outdated_pages(folder: Path = DOCS) -> dict[Path, str]:
    """Return the right text of each page that does not have it."""
    texts = {path: path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.md"))}
    return {
        path: right
        for path, text in texts.items()
        if (right := regenerated(path.relative_to(folder).as_posix(), text)) != text
    }


if __name__ == "__main__":
    for path, text in outdated_pages().items():
        path.write_text(text, encoding="utf-8")
        print(f"Rewrote {path.name}.")
