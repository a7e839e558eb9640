"""Temoa builds its model through Pyomo, and this module turns it into a labelled matrix.

The loader and the component names are Temoa's internals; tests/temoa_bridge/engine/test_contract.py pins them.
"""

import gc
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.environ import Param
from temoa._internal.run_actions import build_instance
from temoa.components.costs import total_cost_rule
from temoa.data_io.hybrid_loader import HybridLoader

from offshore.common.units import Ints
from temoa_bridge.database.conversion.helpers import is_added
from temoa_bridge.engine.inputs import COST_TABLES
from temoa_bridge.engine.labels import CodedLabels, groups_of
from temoa_bridge.engine.linear_form import LinearForm
from temoa_bridge.engine.myopic_windows import config_for, window_instance
from temoa_bridge.engine.program import NO_BLOCK, RESERVE_MARGIN, Label, ModelError, Program, RowKind
from temoa_bridge.engine.totals import Totals, TotalsReader, stacked
from temoa_bridge.engine.unjoined import GROUP_CONSTRAINTS
from temoa_bridge.system.system import System

# Where the technology stands in a variable's index. Region and period lead, and the vintage follows it.
_TECH_POSITION = {
    "v_capacity": 2,
    "v_flow_out": 5,
    "v_flow_in": 5,
    "v_flex": 5,
    "v_curtailment": 5,
    "v_flow_out_annual": 3,
    "v_flex_annual": 3,
    "v_storage_level": 4,
    "v_storage_init": 3,
    "v_seasonal_storage_level": 3,
}
_SHARE_MANDATES = {
    "limit_activity_share_constraint",
    "limit_capacity_share_constraint",
    "limit_new_capacity_share_constraint",
    "renewable_portfolio_standard_constraint",
}
_FLOOR_MANDATES = {"limit_activity_constraint", "limit_capacity_constraint", "limit_new_capacity_constraint"}
_LIMITS = {"reserve_margin_constraint", "limit_emission_constraint", *_SHARE_MANDATES, *_FLOOR_MANDATES}


def build_program(
    database: Path, system: System, other_costs: Sequence[Path] = ()
) -> tuple[Program, list[Label], list[Label]]:
    """Return Temoa's model of `database`, and the labels of its rows and columns.

    It has a further set of totals for each of `other_costs`: databases that differ from this in their costs alone.
    """
    with _without_garbage_collection():
        return program_of(build_instance_of(database, system), system, other_costs)


def build_instance_of(database: Path, system: System) -> Any:
    with calling_temoa():
        return window_instance(database, system) if system.options.myopic else _instance(database, system)


@contextmanager
def calling_temoa() -> Iterator[None]:
    """Run Temoa's or Pyomo's code quietly, and turn whatever it raises into a ModelError."""
    with _without_garbage_collection(), _quiet():
        try:
            yield
        except ModelError:
            raise
        except Exception as error:  # Temoa raises plain Exception for a network that cannot balance
            raise ModelError(
                f"Temoa could not build the model: {' '.join(str(error).split())[:600]}"
            ) from error


def program_of(
    instance: Any, system: System, other_costs: Sequence[Path] = ()
) -> tuple[Program, list[Label], list[Label]]:
    """Return a Pyomo model as a program with labels. They are sorted, since Temoa's order changes between runs."""
    with _without_garbage_collection():
        with calling_temoa():
            form = LinearForm(instance)
        if not all(variable.is_continuous() for variable in form.variables):
            raise ModelError("the model has integer variables, so its break-even need not be unique")
        rows, columns = form.rows, form.columns
        coded_rows, coded_columns = CodedLabels(rows), CodedLabels(columns)
        reader = TotalsReader(instance, system, form.variables, coded_columns)
        sets = [reader.read(form.cost, form.constant_cost)]
        for database in other_costs:
            with calling_temoa():
                sets.append(reader.read(*form.cost_of(_objective_at(instance, database, system))))
        blocks = _blocks(coded_columns)
        row_order, column_order = coded_rows.order(), coded_columns.order(blocks)
        program = _program(form, system, stacked(sets), coded_rows, coded_columns, blocks)
        program = program.keeping(row_order, column_order)
        program.matrix.sort_indices()
        return program, [rows[i] for i in row_order.tolist()], [columns[j] for j in column_order.tolist()]


def _instance(database: Path, system: System) -> Any:
    portal = HybridLoader.data_portal_from_data(_loaded(database, system))
    return build_instance(portal, silent=True, extensions=config_for(database, system).extensions)


def _loaded(database: Path, system: System) -> dict[str, Any]:
    with closing(sqlite3.connect(database)) as connection:
        return dict(HybridLoader(connection, config_for(database, system)).create_data_dict())


def _objective_at(instance: Any, database: Path, system: System) -> Any:
    """Give a built model the costs of another database, and let Temoa's own rule write its objective again."""
    loaded = _loaded(database, system)
    for name in COST_TABLES:
        costs, allowed = loaded.get(name, {}), getattr(instance, name).index_set()
        if name == "cost_emission":  # its index holds only the prices that the first database has
            allowed = allowed.domain
        instance.del_component(name)
        instance.add_component(name, Param(allowed, initialize=costs))
    return total_cost_rule(instance)


def _program(
    form: LinearForm,
    system: System,
    totals: Totals,
    coded_rows: CodedLabels,
    coded_columns: CodedLabels,
    blocks: Ints,
) -> Program:
    rows = form.rows
    bounds = np.array([variable.bounds for variable in form.variables], float)  # NaN where there is none
    kinds, keys = np.full(len(rows), RowKind.ORDINARY, np.int8), coded_rows.keys()
    for name in _LIMITS:
        places = coded_rows.named(name)
        kinds[places] = [_row_kind(rows[i], system) for i in places.tolist()]
    limits = sorted(np.flatnonzero(kinds != RowKind.ORDINARY).tolist(), key=rows.__getitem__)
    capped = [_capped_co2(rows[i], system) for i in limits]
    return Program(
        matrix=form.matrix,
        row_lower=form.row_lower,
        row_upper=form.row_upper,
        row_kind=kinds,
        row_key=keys,
        column_lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        column_upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        column_block=blocks,
        column_is_capacity=np.isin(np.arange(len(blocks)), coded_columns.named("v_capacity")),
        column_key=coded_columns.keys(),
        totals=totals.matrix[:, :-1],
        total_offset=totals.matrix[:, [-1]].toarray().ravel(),
        total_measures=np.array([label.measure for label in totals.labels], np.int64),
        total_labels=np.array([label.tech for label in totals.labels]),
        total_regions=np.array([label.region for label in totals.labels]),
        total_periods=np.array([label.period for label in totals.labels]),
        limit_key=keys[limits],
        limit_words=np.array([_limit_words(rows[i], system) for i in limits], str),
        limit_co2=np.array([emission for emission, _ in capped], str),
        limit_period=np.array([period for _, period in capped], np.int64),
    )


def _blocks(columns: CodedLabels) -> Ints:
    """Return each column's block. They are numbered in the order of region, period, technology and vintage."""
    parts = np.full((len(columns.codes), 4), -1)
    for name, position in _TECH_POSITION.items():
        if len(places := columns.named(name)):
            parts[places] = columns.codes[np.ix_(places, 1 + np.array([0, 1, position, position + 1]))]
    in_block, blocks = parts[:, 0] >= 0, np.full(len(parts), NO_BLOCK)
    blocks[in_block] = groups_of(parts[in_block])
    return blocks


def _row_kind(label: Label, system: System) -> RowKind:
    name, index = label
    if name == "reserve_margin_constraint":
        return RowKind.RESERVE
    if name == "limit_emission_constraint" and not is_added(index[2]):  # the import's own are fuel shares
        return RowKind.CARBON if index[2] in system.co2 else RowKind.POLICY
    if name in _SHARE_MANDATES or (name in _FLOOR_MANDATES and index[-1] == "ge"):
        return RowKind.POLICY
    return RowKind.ORDINARY


def _limit_words(label: Label, system: System) -> str:
    name, index = label
    if name == "reserve_margin_constraint":
        return RESERVE_MARGIN
    if name == "limit_emission_constraint":
        return "the CO2 cap" if index[2] in system.co2 else f"the limit on {index[2]}"
    group = index[GROUP_CONSTRAINTS[name.removesuffix("_constraint")].groups[0]]
    if name == "renewable_portfolio_standard_constraint":
        return f"the portfolio standard for {group}"
    return f"the floor on {group}" if name in _FLOOR_MANDATES else f"the limit on the share of {group}"


def _capped_co2(label: Label, system: System) -> tuple[str, int]:
    """Return the CO2 that a row limits in the candidate's region, and the period."""
    if _row_kind(label, system) != RowKind.CARBON:
        return "", 0
    regions, period, emission, _ = label[1]
    return (emission, period) if regions == "global" or system.region in regions.split("+") else ("", 0)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pyomo makes millions of objects that all stay alive, and collecting in between only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _quiet() -> Iterator[None]:
    """Temoa and Pyomo log pages of notices; a real fault also reaches us as an exception."""
    loggers = [logging.getLogger(name) for name in ("temoa", "pyomo")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
