"""A scenario's changes to the rows of a current-schema database: `[[scenario.edit]]`."""

import math
import sqlite3
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator
from sqlite_utils import Database

from offshore.common.diagnostics import InputError
from offshore.common.settings import Settings, suggestion
from temoa_bridge.database.connection import is_result_table, quoted

MAX_WHERE_VALUES = 30_000  # SQLite takes 32,766 values in one statement
_SQLITE_INTEGERS = range(-(2**63), 2**63)


def _storable(value: float | str) -> float | str:
    """Return a value in a form that SQLite can store, which for a very large integer is a float."""
    if isinstance(value, str):
        if any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in value):
            raise ValueError("the text has a character that a database cannot hold. Type it again")
    elif isinstance(value, int) and value not in _SQLITE_INTEGERS:
        try:
            return float(value)
        except OverflowError:
            raise ValueError("the number is too large for a database. Keep it below 1e308") from None
    return value


type Value = Annotated[int | float | str, AfterValidator(_storable)]

_OPTIONAL_COLUMNS = {"notes", "units", "description", "sector", "category", "sub_category", "sequence"}
# Columns whose values Temoa looks up in other tables, and where it looks.
_DECLARED_IN = {
    **dict.fromkeys(["tech", "primary_tech", "driven_tech"], (("technology", "tech"),)),
    **dict.fromkeys(
        ["tech_or_group", "sub_group", "super_group"], (("technology", "tech"), ("tech_group", "group_name"))
    ),
    **dict.fromkeys(["group_name", "tech_group"], (("tech_group", "group_name"),)),
    **dict.fromkeys(
        ["commodity", "input_comm", "output_comm", "emis_comm", "demand_name"], (("commodity", "name"),)
    ),
    **dict.fromkeys(["period", "vintage"], (("time_period", "period"),)),
    "region": (("region", "region"),),
    "season": (("time_season", "season"), ("time_season_sequential", "seas_seq")),
    "tod": (("time_of_day", "tod"),),
    "operator": (("operator", "operator"),),
}


class Edit(Settings):
    """One change: `set`, `add` to or `multiply` a column, `delete` rows, or `insert` rows."""

    table: str
    """An input table of Temoa's current schema."""
    where: dict[str, Value | list[Value]] = Field(default_factory=dict)
    """A value, or a list, for each column to match. By default, every row matches."""
    column: str | None = None
    """The column to change."""
    set: Value | None = None
    """Its new value, in the database's units."""
    add: float | None = None
    """An amount to add to it."""
    multiply: float | None = None
    """A factor on it."""
    delete: bool = False
    """Removes the matching rows."""
    insert: dict[str, Value] | list[dict[str, Value]] | None = None
    """A row to add, or a list of rows."""

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        changes_column = [key for key in ("set", "add", "multiply") if getattr(self, key) is not None]
        if len(changes_column) + self.delete + (self.insert is not None) != 1:
            raise ValueError("give exactly one of set, add, multiply, delete and insert.")
        if changes_column and self.column is None:
            raise ValueError(f"{changes_column[0]} needs column, the column to change.")
        if not changes_column and self.column is not None:
            raise ValueError("delete and insert work on whole rows. Remove column.")
        if self.insert is not None and (self.where or not self.insert):
            raise ValueError("insert takes one or more whole rows, and no where.")
        if empty := [column for column, values in self.where.items() if values == []]:
            raise ValueError(f"where.{empty[0]} is an empty list. Give at least one value.")
        if sum(len(_as_list(values)) for values in self.where.values()) > MAX_WHERE_VALUES:
            raise ValueError(f"where lists more than {MAX_WHERE_VALUES:,} values. Split the edit.")
        return self

    def __str__(self) -> str:
        if self.insert is not None:
            return f"insert {len(_as_list(self.insert))} row(s) into {self.table}"
        if self.delete:
            action = f"delete from {self.table}"
        elif self.multiply is not None:
            action = f"multiply {self.table}.{self.column} by {self.multiply:g}"
        elif self.add is not None:
            action = f"add {self.add:g} to {self.table}.{self.column}"
        else:
            action = f"set {self.table}.{self.column} to {self.set!r}"
        conditions = " and ".join(f"{column} = {values!r}" for column, values in self.where.items())
        return f"{action} where {conditions}" if conditions else action


def apply_edit(db: Database, edit: Edit) -> int:
    """Apply one edit, wholly or not at all, and return the number of rows that it changed."""
    try:
        table = _known(edit.table, [name for name in db.table_names() if not is_result_table(name)], "table")
        with db.atomic():
            if edit.insert is not None:
                return sum(_insert(db, table, row) for row in _as_list(edit.insert))
            return _change(db, table, edit)
    except sqlite3.IntegrityError as error:
        remedy = "Change the existing row instead" if "UNIQUE" in str(error) else "Keep to the allowed values"
        raise InputError(f"edit ({edit}): Temoa's schema forbids the result ({error}). {remedy}.") from None
    except InputError as error:
        raise InputError(f"edit ({edit}): {error}") from None


def _change(db: Database, table: str, edit: Edit) -> int:
    where: dict[str, list[Value]] = {
        _column(db, table, name): _as_list(values) for name, values in edit.where.items()
    }
    condition = " AND ".join(
        f"{quoted(column)} IN ({', '.join('?' * len(values))})" for column, values in where.items()
    )
    rows = f"WHERE {condition or 1}"
    parameters = [value for values in where.values() for value in values]
    column = None if edit.column is None else _column(db, table, edit.column)
    _require_each_value(db, table, where)

    if column is None:
        changed = db.execute(f"DELETE FROM {quoted(table)} {rows}", parameters).rowcount
    else:
        name = quoted(column)
        if edit.set is not None:
            _check_value(db, table, column, edit.set)
            formula, operand = "?", edit.set
        elif not _is_numeric(db, table, column):
            raise InputError(f"{column} holds text, so it can only be set.")
        elif edit.add is not None:
            formula, operand = f"{name} + ?", edit.add
        else:
            assert edit.multiply is not None
            formula, operand = f"{name} * ?", edit.multiply
        update = f"UPDATE {quoted(table)} SET {name} = {formula} {rows}"
        changed = db.execute(update, [operand, *parameters]).rowcount
        if db.execute(
            f"SELECT 1 FROM {quoted(table)} WHERE {name} IN (?, ?)", [math.inf, -math.inf]
        ).fetchone():
            raise InputError("the result is too large to be a number. Use a smaller value.")
    if not changed:
        raise InputError(
            f"no row of {table} has all of these values together. Loosen where."
            if where
            else f"{table} has no rows. Add them with insert."
        )
    return changed


def _require_each_value(db: Database, table: str, where: Mapping[str, list[Value]]) -> None:
    """Refuse a value that matches nothing, even in a list whose other values do: it is a misspelling."""
    for column, values in where.items():
        for value in values:
            if not db[table].count_where(f"{quoted(column)} = ?", [value]):
                remedy = suggestion(str(value), _distinct(db, table, column))
                raise InputError(f"no row of {table} has {column} = {value!r}. {remedy}")


def _insert(db: Database, table: str, given: Mapping[str, Value]) -> int:
    row = {_column(db, table, name): value for name, value in given.items()}
    missing = [
        column.name
        for column in db[table].columns
        if column.name not in row and column.name not in _OPTIONAL_COLUMNS and column.default_value is None
    ]
    if missing:
        raise InputError(f"the row lacks {', '.join(missing)}. Give a value for each.")
    for column, value in row.items():
        _check_value(db, table, column, value)
    names, marks = ", ".join(map(quoted, row)), ", ".join("?" * len(row))
    return db.execute(f"INSERT INTO {quoted(table)} ({names}) VALUES ({marks})", list(row.values())).rowcount


def _check_value(db: Database, table: str, column: str, value: Value) -> None:
    if isinstance(value, str) and _is_numeric(db, table, column):
        raise InputError(f"{column} = {value!r}: this column holds numbers. Write one, without quotes.")
    places = _DECLARED_IN.get(column, ())
    if not places or (table, column) in places or (table, column) == ("lifetime_survival_curve", "period"):
        return
    declared = [name for place in places for name in _distinct(db, *place)]
    names = [str(value)]
    if column == "region":
        declared.append("global")
        names = str(value).replace("-", "+").split("+")
    for name in names:
        if name not in declared:
            raise InputError(f"{column} = {name!r} is not in {places[0][0]}. {suggestion(name, declared)}")


def _distinct(db: Database, table: str, column: str) -> list[str]:
    rows = db.execute(f"SELECT DISTINCT {quoted(column)} FROM {quoted(table)} ORDER BY 1")
    return [str(value) for (value,) in rows if value is not None]


def _is_numeric(db: Database, table: str, column: str) -> bool:
    return db[table].columns_dict[column] in (int, float)


def _column(db: Database, table: str, name: str) -> str:
    return _known(name, list(db[table].columns_dict), f"column of {table}")


def _known(name: str, choices: list[str], kind: str) -> str:
    for choice in choices:
        if choice.lower() == name.lower():
            return choice
    raise InputError(f"{name!r} is not a {kind}. {suggestion(name, choices)}")


def _as_list[T](values: T | list[T]) -> list[T]:
    return values if isinstance(values, list) else [values]
