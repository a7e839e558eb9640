"""A system's model, built by Temoa, reduced, and solved once without any candidate."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from offshore.common.disk import temporary_folder
from offshore.common.units import Mask
from temoa_bridge.engine.optima import Optimum, Policies, WarmStart, known, optimum_of, solve_optima, under
from temoa_bridge.engine.prices import implausible_price
from temoa_bridge.engine.pricing import (
    PRICING_MARGIN,
    PRICING_ROUNDS,
    Omitted,
    OptionWanted,
    leave_out,
    unused_options,
)
from temoa_bridge.engine.program import Measure, ModelError, Program, RowKind
from temoa_bridge.engine.reductions import merge_vintages, presolve
from temoa_bridge.engine.solver import BASIC, Basis
from temoa_bridge.engine.stock import write_database
from temoa_bridge.engine.template import CandidateTemplate, cut_out_template, template_technology
from temoa_bridge.engine.unjoined import UnjoinedLimits, unjoined_limits
from temoa_bridge.system.system import System

_RESTRICTING_S = 60.0  # it takes seconds as a rule, but stalls on a badly scaled model
_BARRED: WeakKeyDictionary[Program, dict[str, "Model"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Model:
    """`optima` is empty if the system is infeasible. It has no entry where lifting policies changes nothing."""

    program: Program
    template: CandidateTemplate
    unjoined: UnjoinedLimits
    optima: dict[Policies, Optimum]
    restricted: "Restricted | None" = None
    no_split: str = ""  # why the system could not be solved with its policies lifted
    implausible_price: float = np.nan  # per MWh, where the system price suggests a wrong unit

    @property
    def feasible(self) -> bool:
        return bool(self.optima)

    @property
    def objective(self) -> float:
        return self.optima[Policies.ALL].objective if self.feasible else np.nan

    def on_restricted[T](self, work: Callable[["Model"], T]) -> T:
        """Do some work on the smaller program, and again on the whole one if an option that it lacks might pay."""
        try:
            return work(self)
        except OptionWanted:
            return work(replace(self, restricted=None))

    def warm_start(self) -> WarmStart | None:
        options = self.restricted.options if self.restricted else None
        return WarmStart.of(self.program, self.optima, options) if self.feasible else None


@dataclass(frozen=True, eq=False)
class Restricted:
    """A smaller program, in which plants that are far from paying cannot run. It has the same optima as the whole."""

    options: Mask
    program: Program
    omitted: Omitted
    optima: dict[Policies, Optimum]


def build_model(system: System, start: WarmStart | None = None, *, reduce: bool = True) -> Model:
    whole = unreduced_model(system)
    return solve_model(reduced(whole) if reduce else whole, system, start, reduce=reduce)


def reduced(unsolved: Model) -> Model:
    return replace(unsolved, program=presolve(merge_vintages(unsolved.program)))


def solve_model(unsolved: Model, system: System, start: WarmStart | None, *, reduce: bool = True) -> Model:
    """Return the model with its optima."""
    program, template, unjoined = unsolved.program, unsolved.template, unsolved.unjoined
    limit_s = system.time_limit_s
    optima, no_split = solve_optima(program, start, limit_s)
    if not optima:
        return unsolved
    duals = [optimum.duals for optimum in optima.values()]
    return Model(
        program,
        template,
        unjoined,
        optima,
        _restricted(program, optima, limit_s) if reduce else None,
        no_split,
        implausible_price(program, template, duals, optima[max(optima)].readings, system),
    )


def without_building(model: Model, tech: str, limit_s: float) -> Model:
    """Return the model in which none of a plant may be built. It is solved once for all the cells that ask."""
    barred = _BARRED.setdefault(model.program, {})
    if tech not in barred:
        whole = model.program
        built = (whole.total_measures == Measure.NEW_CAPACITY) & (whole.total_labels == tech)
        program = replace(
            whole,
            matrix=sparse.vstack(
                [whole.matrix, sparse.csc_array(built[None, :] @ whole.totals)], format="csc"
            ),
            row_lower=np.append(whole.row_lower, -np.inf),
            row_upper=np.append(whole.row_upper, -whole.total_offset[built].sum()),
            row_kind=np.append(whole.row_kind, np.int8(RowKind.POLICY)),
            row_key=np.append(whole.row_key, 0),
        )
        basis = model.optima[Policies.ALL].basis
        start = Basis(basis.columns, np.append(basis.rows, np.int8(BASIC)))
        optimum = optimum_of(program, Policies.ALL, start, limit_s)
        barred[tech] = Model(
            program, model.template, model.unjoined, {Policies.ALL: optimum} if optimum else {}
        )
    return barred[tech]


def unreduced_model(system: System, other_costs: Sequence[System] = ()) -> Model:
    """Return Temoa's model, unsolved. It has a further set of totals at the costs of each of `other_costs`."""
    # Importing Temoa takes seconds, which a cached model saves.
    from temoa_bridge.engine.temoa_model import build_program

    with temporary_folder() as folder:
        template_rows, copies = template_technology(system), []
        for number, each in enumerate([system, *other_costs]):
            copies.append(folder / f"{number}.sqlite")
            write_database(each, template_rows, copies[-1])
        program, rows, columns = build_program(copies[0], system, copies[1:])
    unjoined = unjoined_limits(rows, program.row_key, system)
    program, template = cut_out_template(program, rows, columns, system)
    watched = np.isin(program.row_key, unjoined.row_key) & (program.row_kind == RowKind.ORDINARY)
    kinds = np.where(watched, RowKind.UNJOINED, program.row_kind).astype(np.int8)
    return Model(replace(program, row_kind=kinds), template, unjoined, {})


def _restricted(program: Program, optima: dict[Policies, Optimum], limit_s: float) -> Restricted | None:
    """Leave out the options that are far from paying, unless too little would go or finding them is slow."""
    deadline = time.monotonic() + min(limit_s, _RESTRICTING_S)
    options = unused_options(program, [optimum.values for optimum in optima.values()])
    for _ in range(PRICING_ROUNDS):
        restricted, omitted = leave_out(program, options)
        if not omitted.is_worthwhile:
            return None
        restricted_optima, wanted = {}, np.zeros_like(options)
        for policies, optimum in optima.items():
            cost = under(program, policies)[0]
            wanted |= omitted.wanted(cost, optimum.duals[omitted.rows], PRICING_MARGIN)
            if not wanted.any():
                start = omitted.smaller_basis(optimum.basis)
                if (left_s := deadline - time.monotonic()) <= 0:
                    return None
                try:
                    restricted_optima[policies] = known(optimum_of(restricted, policies, start, left_s))
                except ModelError:  # the whole program is solved already, and will do
                    return None
                wanted |= omitted.wanted(cost, restricted_optima[policies].duals, PRICING_MARGIN)
        if not wanted.any():
            return Restricted(options, restricted, omitted, restricted_optima)
        options = options & ~wanted
    return None
