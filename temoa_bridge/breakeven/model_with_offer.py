"""A solved model with one offer added to it, which stays in the solver from one probe to the next."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from offshore.common.units import KW_PER_MW, Floats
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.optima import Policies, under
from temoa_bridge.engine.pricing import OptionWanted
from temoa_bridge.engine.program import ModelError, Total, positions
from temoa_bridge.engine.solver import AT_LOWER, AT_UPPER, BASIC, Basis, Solver
from temoa_bridge.engine.template import ANY_VINTAGE

# A reward on output that only breaks ties. It must be above the solver's tolerance in any unit of money.
_TIE_BREAK_PER_MWH, _LEAST_TIE_BREAK = 1e-3, 1e-6


@dataclass(frozen=True, eq=False)
class Forced:
    """The optimum with a given capacity forced in. Money is the objective's."""

    capacity: Floats  # by vintage, in the database's unit
    flows: Floats  # the offer's own
    values: Floats  # of the system's columns
    duals: Floats  # of the system's rows
    avoided: Floats  # how much lower each of the program's totals is than without the offer
    saving: float  # of the whole system, net of the offer's cost
    marginal_saving: float  # the same, for one more unit of capacity
    marginal_reserve_value: float  # the part of it that is earned in the reserve margin
    firm_capacity_value: float  # what that part would be if all of the unit were firm
    last_period_value: float  # what one more unit earns in the last period, less its variable cost
    slice_values: Floats  # the saving from one more unit of capacity factor in each slice


class ModelWithOffer:
    """Adds a capacity column per vintage, the flows of each period it runs in, and a last row for its size."""

    def __init__(self, model: Model, offer: Offer, policies: Policies = Policies.ALL) -> None:
        self.offer = offer
        self._template, self._restricted = model.template, model.restricted
        self._program, self._optimum = (
            (model.restricted or model).program,
            (model.restricted or model).optima[policies],
        )
        program, template = self._program, model.template
        row_count, column_count = program.matrix.shape
        self._system_cost, lower, upper = under(program, policies)
        self._whole_cost = under(model.program, policies)[0] if model.restricted else self._system_cost

        service = self._service_by_block()
        self._flow_vintage, self._flow = np.nonzero(service[:, template.flow_block] > 0)
        own_vintage, own_row = np.nonzero((service[:, template.row_block] > 0) & template.row_is_own)
        # Where each of the template's rows lands, for each vintage.
        landing = np.tile(positions(template.row_key, program.row_key), (len(offer.vintages), 1))
        landing[own_vintage, own_row] = row_count + np.arange(len(own_row))
        self._size_row = row_count + len(own_row)
        self._columns = column_count + np.arange(len(offer.vintages) + len(self._flow))

        built_in = np.equal.outer(offer.system.periods, offer.vintages).astype(float)
        unscaled = template.capacity @ service.T + template.new_capacity @ built_in
        self._refuse_rows(unscaled)
        per_capacity = unscaled * self._row_scales()[:, None]
        in_last_period = service * (template.block_period == len(offer.system.periods) - 1)
        self._landing = landing
        self._in_last_period = (template.capacity @ in_last_period.T).T * self._row_scales()
        self._reserve_rows = landing[0, template.row_is_reserve]
        self._counted_in_reserve = per_capacity[template.row_is_reserve]
        self._firm_in_reserve = unscaled[template.row_is_reserve]
        sliced = template.row_slice[own_row] >= 0
        self._limits = (
            row_count + np.flatnonzero(sliced),
            own_vintage[sliced],
            template.row_slice[own_row[sliced]],
        )
        self._limit_per_profile = unscaled[own_row[sliced], own_vintage[sliced]]
        added = self._added_columns(per_capacity, landing)
        padded = program.matrix.copy()
        padded.resize((self._size_row + 1, column_count))
        # A finite bound that never binds lets the dual simplex method start without a first phase.
        roomy = 2 * offer.candidate.capacity_mw / offer.system.units.capacity_mw
        own_upper = np.concatenate([np.full(len(offer.vintages), roomy), np.full(len(self._flow), np.inf)])
        self.multiplier = 0.0  # at which the offer is priced in the solver now
        self._solver = Solver(
            sparse.hstack([padded, added], format="csc"),
            np.concatenate([self._system_cost, self._own_costs(self.multiplier)]),
            (
                np.append(program.column_lower, np.zeros(len(own_upper))),
                np.append(program.column_upper, own_upper),
            ),
            (np.r_[lower, template.row_lower[own_row], 0.0], np.r_[upper, template.row_upper[own_row], 0.0]),
            offer.system.time_limit_s,
        )
        self._solver.start_from(self._basis_at_zero_size(added, np.isinf(template.row_upper[own_row])))

    def force(self, size_mw: float, multiplier: float) -> Forced | None:
        """Build exactly `size_mw`. Returns None if a limit of the system leaves no room for it."""
        size = size_mw / self.offer.system.units.capacity_mw
        self._price(multiplier)
        self._solver.set_row_limits(self._size_row, size, size)
        if not self._solver.solve():
            if self._restricted:
                raise OptionWanted
            return None
        return self._forced(size)

    def _forced(self, size: float) -> Forced:
        values, duals = self._proven_solution()
        program, multiplier = self._program, self.multiplier
        system_values, own_values = values[: self._columns[0]], values[self._columns]
        capacity, flows = np.split(own_values, [len(self.offer.vintages)])
        cost = self._system_cost @ system_values + self._own_costs(multiplier) @ own_values
        limit_row, limit_vintage, limit_slice = self._limits
        reserve_duals = duals[self._reserve_rows]
        return Forced(
            slice_values=np.bincount(
                limit_slice, duals[limit_row] * self._limit_per_profile * capacity[limit_vintage]
            ),
            capacity=capacity,
            flows=flows,
            values=system_values,
            duals=duals[: program.matrix.shape[0]],
            avoided=self._optimum.readings - program.totals @ system_values - program.total_offset,
            saving=float(self._optimum.objective - program.total_offset[Total.COST] - cost),
            marginal_saving=float(-duals[self._size_row]),
            marginal_reserve_value=float(reserve_duals @ self._counted_in_reserve @ capacity / size),
            last_period_value=float(
                capacity @ (duals[self._landing] * self._in_last_period).sum(axis=1) / size
            ),
            firm_capacity_value=float(reserve_duals @ self._firm_in_reserve @ capacity / size),
        )

    def force_with_least_curtailment(self, size_mw: float, multiplier: float) -> Forced | None:
        """As `force`. Where several plans cost the same, take the one that uses the most of the offer's output."""
        offer, template = self.offer, self._template
        years = (offer.system.period_years[template.flow_period] * template.flow_is_output)[self._flow]
        per_year = _TIE_BREAK_PER_MWH * offer.system.units.activity_mwh * offer.money_per_dollar
        discount = (template.period_weights / offer.system.period_years)[
            template.flow_period[self._flow]
        ].min()
        reward = np.append(np.zeros(len(offer.vintages)), max(per_year * discount, _LEAST_TIE_BREAK) * years)
        # First the size and then the costs, since each change has a simplex method that takes few steps for it.
        if self.force(size_mw, self.multiplier) is None:
            return None
        self._price(multiplier)
        self._solver.set_costs(self._columns, self._own_costs(multiplier) - reward)
        try:
            self._solver.solve_feasible(only_costs_changed=True)
            return self._forced(size_mw / offer.system.units.capacity_mw)
        finally:
            self._solver.set_costs(self._columns, self._own_costs(multiplier))

    def built_mw(self, size_mw: float, multiplier: float) -> float:
        """Offer up to `size_mw`, and return how much the system chooses to build."""
        unit_mw = self.offer.system.units.capacity_mw
        self._price(multiplier)
        # With no lower limit, HiGHS keeps the size where it is and does not start again from zero.
        self._solver.set_row_limits(self._size_row, -np.inf, size_mw / unit_mw)
        self._solver.solve_feasible(only_costs_changed=True)
        return float(self._proven_solution()[0][self._columns[: len(self.offer.vintages)]].sum() * unit_mw)

    def own_cost(self, forced: Forced, multiplier: float, *, credited: bool = True) -> float:
        """Return what the offer adds to the objective in a solution, at any multiplier."""
        return float(self._own_costs(multiplier, credited) @ np.append(forced.capacity, forced.flows))

    def discounted_mwh(self, forced: Forced) -> float:
        """Return the available energy, weighted as the objective weights an annual cost."""
        kw = forced.capacity * self.offer.system.units.capacity_mw * KW_PER_MW
        return float(
            kw @ self.offer.service @ self._template.period_weights * self.offer.candidate.mwh_per_kw_year
        )

    def delivered_mwh(self, forced: Forced) -> float:
        """Return the energy that the system takes, over the whole horizon."""
        template, system = self._template, self.offer.system
        years = (system.period_years[template.flow_period] * template.flow_is_output)[self._flow]
        return float(forced.flows @ years * system.units.activity_mwh)

    def _service_by_block(self) -> Floats:
        """Return (vintage, block of the template): the share of the block's period in which the vintage runs."""
        template = self._template
        stands_for = np.equal.outer(self.offer.vintages, template.block_vintage)
        return self.offer.service[:, template.block_period] * (
            stands_for | (template.block_vintage == ANY_VINTAGE)
        )

    def _refuse_rows(self, per_capacity: Floats) -> None:
        entered = per_capacity.any(axis=1)
        entered[self._template.operation[:, self._flow].indices] = True
        if refusals := [str(why) for why in self._template.row_refusal[entered] if why]:
            raise ModelError(refusals[0])

    def _proven_solution(self) -> tuple[Floats, Floats]:
        """Return the solution, if its duals prove that no option which the restricted program lacks would pay."""
        values, duals = self._solver.solution()
        if (
            self._restricted
            and self._restricted.omitted.wanted(self._whole_cost, duals[: len(self._optimum.duals)]).any()
        ):
            raise OptionWanted
        return values, duals

    def _price(self, multiplier: float) -> None:
        if multiplier != self.multiplier:
            self.multiplier = multiplier
            self._solver.set_costs(self._columns, self._own_costs(multiplier))

    def _own_costs(self, multiplier: float, credited: bool = True) -> Floats:
        offer, template = self.offer, self._template
        capacity = offer.capacity_costs(multiplier, credited=credited) * (
            offer.service @ template.period_weights
        )
        activity = np.outer(offer.activity_costs(multiplier, credited=credited), template.period_weights)
        flows = (
            activity[self._flow_vintage, template.flow_period[self._flow]]
            * template.flow_is_output[self._flow]
        )
        return np.concatenate([capacity, flows])

    def _row_scales(self) -> Floats:
        """Return the factor on each of the template's capacity coefficients."""
        offer, template = self.offer, self._template
        profile = offer.candidate.profile[template.row_slice]
        dynamic = offer.system.options.reserve_margin == "dynamic"
        firm = profile * offer.derate[template.row_slice] if dynamic else offer.capacity_credit
        return np.where(template.row_is_reserve, firm, np.where(template.row_slice >= 0, profile, 1.0))

    def _added_columns(self, per_capacity: Floats, landing: np.ndarray) -> sparse.csc_array:
        vintage_count = len(self.offer.vintages)
        row, vintage = np.nonzero(per_capacity)
        flows = sparse.coo_array(self._template.operation[:, self._flow])
        rows = [
            landing[vintage, row],
            np.full(vintage_count, self._size_row),
            landing[self._flow_vintage[flows.col], flows.row],
        ]
        columns = [vintage, np.arange(vintage_count), vintage_count + flows.col]
        values = [per_capacity[row, vintage], np.ones(vintage_count), flows.data]
        return sparse.csc_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))),
            shape=(self._size_row + 1, len(self._columns)),
        )

    def _basis_at_zero_size(self, added: sparse.csc_array, own_row_is_floor: np.ndarray) -> Basis:
        """Extend the model's optimal basis: a flow runs at its limit wherever the system's price rewards it."""
        row_count, vintage_count = len(self._optimum.duals), len(self.offer.vintages)
        by_row = added.tocsr()
        own = sparse.csc_array(by_row[row_count : self._size_row])
        rewarded = by_row[:row_count].T @ self._optimum.duals > self._own_costs(self.multiplier)
        running = rewarded & (np.diff(own.indptr) == 1) & (np.arange(own.shape[1]) >= vintage_count)
        tight, first = np.unique(own.indices[own.indptr[:-1][running]], return_index=True)
        columns, rows = np.full(own.shape[1], AT_LOWER, np.int8), np.full(own.shape[0] + 1, BASIC, np.int8)
        columns[np.flatnonzero(running)[first]] = BASIC
        rows[tight] = np.where(own_row_is_floor[tight], AT_LOWER, AT_UPPER)
        columns[vintage_count - 1], rows[-1] = BASIC, AT_UPPER
        return Basis(
            np.append(self._optimum.basis.columns, columns), np.append(self._optimum.basis.rows, rows)
        )
