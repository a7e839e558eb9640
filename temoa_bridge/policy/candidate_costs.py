"""Levers on the candidates' own costs. They leave the database alone, so they need no new model."""

from temoa_bridge.policy.declaration import Lever, LeverKind, ScenarioEffects
from temoa_bridge.policy.scenario_database import ScenarioDatabase
from temoa_bridge.policy.values import factor, fraction


@LeverKind(
    key="candidate_loan_rate",
    label="Loan rate of candidates",
    phrase="candidates' loan rate {value}",
    is_fraction=True,
    value=fraction(0, 0.5),
    unit="per year",
    tables=(),
    description=(
        "Works out every candidate's capital charge again, from its capital cost and life, at this real rate. "
        "It needs a known capital cost."
    ),
)
def set_candidate_loan_rate(database: ScenarioDatabase, lever: Lever) -> ScenarioEffects:
    note = f"Every candidate borrows at {lever.value_text} a year."
    return ScenarioEffects((note,), candidate_loan_rate=lever.value)


@LeverKind(
    key="candidate_cost_factor",
    label="Cost factor of candidates",
    phrase="candidates' costs \N{MULTIPLICATION SIGN} {value}",
    value=factor(0.001, 20),
    tables=(),
    description="Multiplies every candidate's capital, fixed and variable costs.",
)
def scale_candidate_costs(database: ScenarioDatabase, lever: Lever) -> ScenarioEffects:
    note = f"Every candidate's costs are multiplied by {lever.value_text}."
    return ScenarioEffects((note,), candidate_cost_factor=lever.value)
