"""How a lever is declared, what it is once a scenario sets it, and what it hands on to the candidates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from temoa_bridge.policy.values import ValueType


@dataclass(frozen=True)
class Lever:
    """One lever, at the value that a scenario gives it."""

    key: str
    subject: str  # the fuel or technology, for a lever that takes one
    value: Any
    dollar_year: int | None = None  # of the value, if that is money
    # A lever that changes nothing is an error, unless it is one value of a grid or overrides the parent scenario.
    may_change_nothing: bool = False

    @property
    def full_key(self) -> str:
        """The key as a study writes it, such as "fuel_price_factor.gas"."""
        return f"{self.key}.{self.subject}" if self.subject else self.key

    @property
    def value_text(self) -> str:
        if isinstance(self.value, tuple):
            return "; ".join(map(str, self.value)) or "none"
        if isinstance(self.value, bool):
            return str(self.value).lower()
        return f"{self.value:g}" if isinstance(self.value, float) else str(self.value)

    @property
    def text(self) -> str:
        return f"{self.value_text} ({self.dollar_year} dollars)" if self.dollar_year else self.value_text


@dataclass(frozen=True)
class TaxCredit:
    """A credit that the parts of a candidate can claim, if their technology and vintage qualify.

    A portfolio's parts are named by their `[technology.NAME]`, and a plain candidate's one part by its
    `technology` key or else its name.
    """

    technologies: tuple[str, ...]
    first_vintage: int = 0
    last_vintage: int = 9999
    investment_share: float = 0.0  # of capital cost
    production_per_mwh: float = 0.0  # in the database's dollar year
    production_years: int = 10


@dataclass(frozen=True)
class ScenarioEffects:
    """What a scenario, or one of its levers, did to the database, and what it does to the candidates."""

    changes: tuple[str, ...] = ()  # whole sentences, to be shown as notes
    capacity_credit: float | Literal["elcc"] | None = None  # replaces each candidate's own
    tax_credits: tuple[TaxCredit, ...] = ()
    candidate_groups: tuple[str, ...] = ()  # the technology groups that candidates join
    candidate_loan_rate: float | None = None  # replaces each candidate's own
    candidate_cost_factor: float | None = None

    @property
    def reprices_candidates(self) -> bool:
        return self.candidate_loan_rate is not None or self.candidate_cost_factor is not None

    def followed_by(self, later: "ScenarioEffects") -> "ScenarioEffects":
        return ScenarioEffects(
            self.changes + later.changes,
            self.capacity_credit if later.capacity_credit is None else later.capacity_credit,
            self.tax_credits + later.tax_credits,
            self.candidate_groups + later.candidate_groups,
            self.candidate_loan_rate if later.candidate_loan_rate is None else later.candidate_loan_rate,
            later.candidate_cost_factor or self.candidate_cost_factor,
        )


type LeverFunction = Callable[..., ScenarioEffects | None]


@dataclass(frozen=True, kw_only=True)
class ScenarioKey:
    """A key that a scenario or a grid can set: a lever, or a key that only qualifies one."""

    key: str
    label: str  # in words, for reports; {name} stands for its fuel or technology
    phrase: str = ""  # the same with its {value}, where that does not simply follow the label
    is_fraction: bool = False  # whether a study writes as a fraction what a reader expects in percent
    value: ValueType
    description: str  # for the manual
    unit: str = ""
    takes_name: bool = False  # whether it is written as key.NAME, for a fuel or technology
    # Tells whether a value holds money, which is then in dollars of the scenario's `dollar_year`.
    is_money: Callable[[Any], bool] = lambda value: False


@dataclass(frozen=True, kw_only=True)
class LeverKind(ScenarioKey):
    """The declaration of a lever. Write it as a decorator of the function that applies the lever.

    The function is given the `ScenarioDatabase`, the `Lever`, and each qualifier that the scenario sets as a keyword
    argument. It edits the database, and the rows that it changed are reported for it. It returns
    `ScenarioEffects` if it has more to say, or if the lever bears on the candidates too.
    """

    tables: tuple[str, ...]  # all that it may edit; with none, it must not read the database either
    qualifiers: tuple[ScenarioKey, ...] = ()

    def __call__(self, apply: LeverFunction) -> "DeclaredLever":
        return DeclaredLever(self, apply)


@dataclass(frozen=True)
class DeclaredLever:
    """A lever's declaration together with its function."""

    kind: LeverKind
    apply: LeverFunction
