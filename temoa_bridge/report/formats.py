"""Tables as Markdown, as LaTeX and as an Excel workbook. In each, a user's text stays text."""

import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from temoa_bridge.report.wording import Number, ReportTable, one_line

# Markup, table bars and mathematics, then the parts of an address that a viewer would turn into a link.
_SPECIAL = re.compile(r"[\\`*_\[\]|$~#@]|:(?=\S)|(?<=www)\.")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})

_PREAMBLE = r"""% Compiles as it stands. To use a table in a paper, copy it with the two lines marked "needed".
\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=18mm]{geometry}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage{array,booktabs,longtable} % needed
% A letter that pdflatex cannot set is printed as its code point. With a Unicode engine and font, make this {#2}.
\providecommand{\otherletter}[2]{{\scriptsize[U+#1]}\allowbreak} % needed
\begin{document}
"""
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu - pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SYMBOLS = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # after a row's end they would be read as its options
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "\N{MINUS SIGN}": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    **{chr(0x2080 + digit): rf"\textsubscript{{{digit}}}" for digit in range(10)},
    **{chr(0x3B1 + place): f"$\\{name}$" for place, name in enumerate(_GREEK.split()) if name != "-"},
    **{letter: f"$\\{name}$" for letter, name in zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITAL_GREEK.split(), strict=True)},
}
# What LaTeX reads from UTF-8 in the T1 encoding: Latin-1, most of Latin Extended-A, and some punctuation.
_KNOWN = frozenset(map(chr, [*range(0x20, 0x7F), *range(0xA1, 0x17F), *range(0x218, 0x21C)])) - set(
    "ĦħĸĿŀŉŦŧ"
)

_HEADING = {"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1}
_MAX_NAME_WIDTH = 45  # characters
_NOTES_WIDTH = 120


def markdown_document(title: str, tables: Sequence[ReportTable], notes: Sequence[str]) -> str:
    parts = [f"# {_markdown_text(title)}", *map(_markdown_table, tables), "## Notes"]
    return "\n\n".join([*parts, "".join(f"- {_markdown_text(note)}\n" for note in notes)])


def _markdown_table(table: ReportTable) -> str:
    def line(cells: Sequence[object]) -> str:
        return f"| {' | '.join(_markdown_text(str(cell)) for cell in cells)} |"

    alignments = "".join(" --- |" if column.is_text else " ---: |" for column in table.columns)
    return "\n".join(
        [
            f"## {_markdown_text(table.title)}\n",
            line(["Scenario", *(column.full_name for column in table.columns)]),
            f"| --- |{alignments}",
            *(line([row.scenario, *row.cells]) for row in table.rows),
        ]
    )


def _markdown_text(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)


_KNOWN |= set("\N{EN DASH}—\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}“”„†‡•…‰€™→←")
_LONG_WORD = re.compile(r"\S{20,}")
_BREAK = "\0"  # one_line leaves none in the text
_UNBROKEN_LINES = 12  # a scenario with no more stays on one page
_LINE_LETTERS = 110  # a table with fewer is not stretched across the page
_WIDEST_CELL = 34  # characters; longer names wrap


def latex_document(title: str, tables: Sequence[ReportTable], notes: Sequence[str]) -> str:
    items = "".join(f"\\item\\relax {escaped(note)}\n" for note in notes)
    return "\n".join(
        [
            _PREAMBLE,
            f"\\section*{{{escaped(title)}}}\n",
            *(_latex_table(table.with_scenarios_as_rows()) for table in tables),
            f"\\subsection*{{Notes}}\n\\begin{{itemize}}\\small\\raggedright\n{items}\\end{{itemize}}",
            "\\end{document}\n",
        ]
    )


def escaped(text: str) -> str:
    text = _LONG_WORD.sub(lambda word: _BREAK.join(word[0]), unicodedata.normalize("NFC", one_line(text)))
    return re.sub(r"([-,])(?=\1)", r"\1{}", "".join(map(_latex_letter, text)))  # -- and ,, would be ligatures


def _latex_letter(letter: str) -> str:
    if letter == _BREAK:
        return r"\allowbreak{}"
    if letter in _SYMBOLS:
        return _SYMBOLS[letter]
    return letter if letter in _KNOWN else f"\\otherletter{{{ord(letter):04X}}}{{{letter}}}"


def _latex_table(table: ReportTable) -> str:
    count = len(table.columns)
    shares = _width_shares(table)
    layout = "".join(
        f"\n  >{{\\ragged{'right' if column.is_text else 'left'}\\arraybackslash}}p{{{_latex_width(share)}}}"
        for column, share in zip(table.columns, shares, strict=True)
    )
    head = "\n".join(
        [r"\toprule", *_group_lines(table, shares), _latex_row([c.name for c in table.columns]), r"\midrule"]
    )
    lines = [
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
        f"\\begin{{longtable}}{{{layout}}}",
        f"\\caption{{{escaped(table.title)}}}" + f"\\label{{tab:{table.label}}}" * bool(table.label) + r"\\",
        f"{head}\n\\endfirsthead",
        f"\\caption[]{{{escaped(table.title)}, continued}}\\\\",
        f"{head}\n\\endhead",
        "\\bottomrule\n\\endfoot",
    ]
    for scenario, rows in table.by_scenario:
        if not scenario:
            lines += [_latex_row(row.cells) for row in rows]
            continue
        heading = f"\\raggedright\\textit{{Scenario: {escaped(scenario)}}}"
        lines.append(
            f"\\noalign{{\\smallskip}}\\multicolumn{{{count}}}{{p{{{_latex_width(sum(shares))}}}}}{{{heading}}}\\\\*"
        )
        is_short = sum(1 + len(str(row.cells[0])) // _WIDEST_CELL for row in rows) <= _UNBROKEN_LINES
        lines += [_latex_row(row.cells) + "*" * (is_short and row is not rows[-1]) for row in rows]
    return "\n".join([*lines, "\\end{longtable}\n\\endgroup\n"])


def _latex_row(cells: Sequence[object]) -> str:
    return " & ".join(escaped(str(cell)) for cell in cells) + r" \\"


def _group_lines(table: ReportTable, shares: Sequence[float]) -> list[str]:
    cells, rules, start = [], [], 0
    for name, count in table.groups:
        width = _latex_width(sum(shares[start : start + count]))
        cells.append(
            f"\\multicolumn{{{count}}}{{>{{\\centering\\arraybackslash}}b{{{width}}}}}{{{escaped(name)}}}"
        )
        rules += [f"\\cmidrule(l){{{start + 1}-{start + count}}}"] if name else []
        start += count
    return [" &\n".join(cells) + r" \\", "".join(rules)] if cells else []


def _width_shares(table: ReportTable) -> list[float]:
    """Share the line among the columns by their contents, so that one pass of LaTeX aligns them."""
    widths = []
    for place, column in enumerate(table.columns):
        longest = max((len(str(row.cells[place])) for row in table.rows), default=0)
        cell = min(longest, _WIDEST_CELL if place == 0 else _WIDEST_CELL // 2)
        widths.append(3 + max(cell, 7, *map(len, column.name.split())))
    return [int(1000 * width / max(sum(widths), _LINE_LETTERS)) / 1000 for width in widths]


def _latex_width(share: float) -> str:
    return f"\\dimexpr{share:.3f}\\linewidth-2\\tabcolsep\\relax"


def workbook_bytes(
    title: str, tables: Mapping[str, ReportTable], plain: pd.DataFrame, notes: Sequence[str]
) -> bytes:
    """Return a sheet for each table, one for the notes, and one for `plain` as it stands."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        for name, table in tables.items():
            _table_sheet(book, book.add_worksheet(name), table)
        _notes_sheet(book, book.add_worksheet("Notes"), title, notes)
        _plain_sheet(book, book.add_worksheet("All columns"), plain)
    return content.getvalue()


def _write_text(sheet: Worksheet, row: int, column: int, text: str, look: Format | None = None) -> None:
    """Never `sheet.write`, which makes formulas and links of text that looks like them."""
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *([look] if look else []))
    elif text:
        sheet.write_string(row, column, text, look)


def _table_sheet(book: Workbook, sheet: Worksheet, table: ReportTable) -> None:
    left, right = book.add_format(), book.add_format({"align": "right"})
    headings = {True: book.add_format(_HEADING), False: book.add_format(_HEADING | {"align": "right"})}
    group_heading = book.add_format(_HEADING | {"align": "center"})
    number_formats: dict[tuple[int, bool], Format] = {}
    _write_text(sheet, 0, 0, table.title, book.add_format({"bold": True, "font_size": 12}))
    _write_text(sheet, 1, 0, "The sheet Notes belongs with this table.", book.add_format({"italic": True}))
    start = 1
    for name, count in table.groups:
        if name:
            sheet.merge_range(2, start, 2, start + count - 1, "", group_heading)
            _write_text(sheet, 2, start, name, group_heading)
        start += count
    _write_text(sheet, 3, 0, "Scenario", headings[True])
    sheet.set_column(0, 0, _sheet_width([row.scenario for row in table.rows]))
    for place, column in enumerate(table.columns):
        _write_text(sheet, 3, place + 1, column.name, headings[column.is_text])
        sheet.set_column(place + 1, place + 1, _sheet_width([row.cells[place] for row in table.rows]))
    for line, row in enumerate(table.rows, start=4):
        _write_text(sheet, line, 0, row.scenario)
        for place, (column, cell) in enumerate(zip(table.columns, row.cells, strict=True), start=1):
            if isinstance(cell, Number):
                key = cell.digits, cell.separators
                if key not in number_formats:
                    pattern = "#,##" * cell.separators + f"{0:.{cell.digits}f}"
                    number_formats[key] = book.add_format({"num_format": pattern})
                sheet.write_number(line, place, cell.value, number_formats[key])
            else:
                _write_text(sheet, line, place, cell, left if column.is_text else right)
    sheet.freeze_panes(4, 2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0, 3)


def _sheet_width(cells: Sequence[object]) -> int:
    return 2 + min(max([11, *(len(str(cell)) for cell in cells)]), _MAX_NAME_WIDTH)


def _notes_sheet(book: Workbook, sheet: Worksheet, title: str, notes: Sequence[str]) -> None:
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.set_column(0, 0, _NOTES_WIDTH)
    _write_text(sheet, 0, 0, title, book.add_format({"bold": True, "font_size": 12}))
    for line, note in enumerate(notes, start=2):
        _write_text(sheet, line, 0, note, wrapped)


def _plain_sheet(book: Workbook, sheet: Worksheet, table: pd.DataFrame) -> None:
    heading = book.add_format({"bold": True})
    for place, name in enumerate(table.columns):
        _write_text(sheet, 0, place, name, heading)
        sheet.set_column(place, place, _sheet_width([name]))
        for line, value in enumerate(table[name].tolist(), start=1):
            if isinstance(value, str):
                _write_text(sheet, line, place, value)
            elif isinstance(value, bool):
                sheet.write_boolean(line, place, value)
            elif not pd.isna(value) and math.isfinite(value):
                sheet.write_number(line, place, value)
    sheet.freeze_panes(1, 2)
