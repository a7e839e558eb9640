"""How numbers, statuses, names and tables are put to a reader, so that every output reads the same."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

NOT_RUN = "not run"
NONE_NEEDED = "none needed"
NOT_APPLICABLE = "n/a"
AS_PUBLISHED_NOTE = (
    "Today's costs are used as published, in money of their own years, and are not converted to the system's. "
    "The reductions leave out the inflation between those years."
)
UNSTEADY_MARK = "†"
NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"
# Topics of stored notes. That of costs goes on with its subject, as in "costs of technology wind".
LAW_TOPIC, COSTS_TOPIC = "law", "costs of "


@dataclass(frozen=True)
class Number:
    """A value that a spreadsheet keeps whole and that text shows rounded."""

    value: float
    digits: int = 0
    separators: bool = True  # between thousands

    def __str__(self) -> str:
        return f"{self.value:z{',' * self.separators}.{self.digits}f}"


def number(value: float, digits: int = 0) -> Number | str:
    return Number(float(value), digits) if math.isfinite(value) else NOT_APPLICABLE


def price(value: float) -> Number | str:
    """Whole dollars, unless that would leave fewer than two figures."""
    return number(value, 0 if value >= 10 else 1 if value >= 1 else 2)


def percent(value: float) -> str:
    """Whole percent, but a part is never rounded to nothing or to all."""
    if math.isnan(value):
        return NOT_APPLICABLE
    if 0 < value < 1:
        return "<1%"
    return ">99%" if 99 < value < 100 else f"{value:z.0f}%"


def megawatts(value: float) -> Number | str:
    return number(value, 0 if value >= 100 or value % 1 == 0 else 1)


def unique[T](values: Iterable[T]) -> list[T]:
    return list(dict.fromkeys(values))


def spoken(identifier: str) -> str:
    return identifier.replace("_", " ")


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, leave the other letters as they are."""
    return text[:1].upper() + text[1:]


def listed(items: Sequence[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def span(low: object, high: object) -> str:
    return str(low) if str(low) == str(high) else f"{low} to {high}"


def one_line(text: str) -> str:
    """Text from a database or a solver may hold line ends and control characters, which no format takes."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def short_labels(names: Sequence[str], limit: int) -> list[str]:
    """Cut names in the middle, since their ends tell points apart. Any that then look alike get their place."""
    tail = limit * 2 // 5
    labels = [
        one_line(name if len(name) <= limit else f"{name[: limit - tail - 1]}…{name[-tail:]}")
        for name in names
    ]
    uses = Counter(labels)
    return [f"{label} #{place}" if uses[label] > 1 else label for place, label in enumerate(labels, start=1)]


TableValue = str | Number


@dataclass(frozen=True)
class ReportColumn:
    name: str
    group: str = ""  # a heading over neighbouring columns
    is_text: bool = False  # text is set left, and values right

    @property
    def full_name(self) -> str:
        return f"{self.group}: {self.name}" if self.group else self.name


@dataclass(frozen=True)
class ReportRow:
    cells: list[TableValue]
    scenario: str = ""
    synthetic: bool = False


@dataclass(frozen=True)
class ReportTable:
    """The first column names the row."""

    title: str
    columns: list[ReportColumn]
    rows: list[ReportRow]
    label: str = ""  # by which a LaTeX document refers to it

    def without_empty_columns(self) -> "ReportTable":
        """Return the table without the columns that hold no value in any row."""
        kept = [
            place
            for place in range(len(self.columns))
            if place == 0 or any(row.cells[place] not in ("", NOT_APPLICABLE) for row in self.rows)
        ]
        rows = [replace(row, cells=[row.cells[place] for place in kept]) for row in self.rows]
        return replace(self, columns=[self.columns[place] for place in kept], rows=rows)

    def with_scenarios_as_rows(self) -> "ReportTable":
        """Where every row is about one candidate, name that once, and let the scenarios name the rows."""
        subjects = {row.cells[0] for row in self.rows}
        if len(subjects) > 1 or len(self.by_scenario) < 2:
            return self
        first = ReportColumn(f"Scenario, for “{subjects.pop()}”", is_text=True)
        rows = [ReportRow([row.scenario, *row.cells[1:]], synthetic=row.synthetic) for row in self.rows]
        return replace(self, columns=[first, *self.columns[1:]], rows=rows)

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each heading over the columns and how many it spans, or nothing if there is none."""
        groups = [(name, len(list(run))) for name, run in groupby(column.group for column in self.columns)]
        return groups if any(name for name, _ in groups) else []

    @property
    def group_starts(self) -> set[int]:
        """The places of the columns at which a heading begins or ends."""
        return set(accumulate(count for _, count in self.groups))

    @property
    def by_scenario(self) -> list[tuple[str, list[ReportRow]]]:
        return [(scenario, list(rows)) for scenario, rows in groupby(self.rows, lambda row: row.scenario)]
