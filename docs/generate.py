"""Rewrite the parts of the manual that follow from declarations in the code: `python docs/generate.py`.

Such a part lies between the lines `<!-- generated: NAME -->` and `<!-- end generated -->`.
"""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import offshore
import temoa_bridge
from offshore.common.diagnostics import WarningKind
from temoa_bridge.policy.levers import lever_table
from temoa_bridge.results.tables import TABLES

DOCS = Path(__file__).parent
_BLOCK = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end generated -->)", re.DOTALL)
_TYPE_WORDS = {
    "str": "text",
    "float64": "number",
    "int64": "integer",
    "bool": "true or false",
    "boolean": "true or false",
}


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|" + "---|" * len(headings), *map(line, rows)])


def table_list() -> str:
    return markdown_table(
        ["Table", "Also written as", "Rows"],
        (
            [f"`{name}`", f"`{name}.csv`" if table.csv else "", table.description]
            for name, table in TABLES.items()
        ),
    )


def column_reference() -> str:
    sections = []
    for name, table in TABLES.items():
        rows = [
            [f"`{each.name}`", each.heading, each.unit or _TYPE_WORDS[each.dtype.lower()], each.description]
            for each in table.columns.values()
        ]
        if rows:
            sections.append(
                f"### {name}\n\n{markdown_table(['Column', 'Heading', 'Unit or type', 'Meaning'], rows)}"
            )
    return "\n\n".join(sections)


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
    "reference/outputs.md": {"tables": table_list, "columns": column_reference},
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
