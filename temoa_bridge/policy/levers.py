"""All the declared levers, and what follows from them: a study's keys, labels for reports and the manual's table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, create_model

from offshore.common.money import DollarYear
from offshore.common.settings import Name, Settings
from temoa_bridge.policy import candidate_costs, carbon, costs, credits, fleet, mandates
from temoa_bridge.policy.declaration import DeclaredLever, Lever, LeverKind, ScenarioKey
from temoa_bridge.policy.values import NONE

# Levers are applied in the order of these modules, and within a module from top to bottom. The fleet comes first,
# so that a price reaches the years that a longer life adds. Credits follow costs, since they reduce them.
LEVERS = {
    declared.kind.key: declared
    for module in (fleet, costs, credits, carbon, mandates, candidate_costs)
    for declared in vars(module).values()
    if isinstance(declared, DeclaredLever)
}
SCENARIO_KEYS: dict[str, ScenarioKey] = {
    key.key: key for declared in LEVERS.values() for key in (declared.kind, *declared.kind.qualifiers)
}
EDIT_KEY = "edit"  # under which a scenario's raw edits are listed beside its levers


def _field(declared: ScenarioKey) -> Any:
    """Return the type and the default of a key in a study."""
    value = declared.value.annotation
    if not declared.takes_name:
        return value | None, None

    def named(written: Any) -> Any:
        if not isinstance(written, dict) or any(str(name).isdecimal() for name in written):
            raise ValueError(f"say which fuel or technology it is for, as in {declared.key}.NAME = ...")
        return written

    by_name = dict[Name, value]  # type: ignore[valid-type]
    return Annotated[by_name, BeforeValidator(named)], Field(default_factory=dict)


if TYPE_CHECKING:  # mypy cannot follow a class that is made at run time

    class Levers(Settings):
        dollar_year: DollarYear | None = None

else:
    Levers = create_model(
        "Levers",
        __base__=Settings,
        __module__=__name__,
        __doc__="The levers of a study's table. One that takes a name holds a dict, with a value for each name.",
        dollar_year=(DollarYear | None, None),
        **{key: _field(declared) for key, declared in SCENARIO_KEYS.items()},
    )


def levers_in(table: Levers, dollar_year: int | None) -> Iterator[Lever]:
    """Yield the levers that a table sets, with its money marked as dollars of `dollar_year`."""
    for key, declared in SCENARIO_KEYS.items():
        written = getattr(table, key)
        for subject, value in (written if declared.takes_name else {"": written}).items():
            if value is not None:
                yield Lever(key, subject, value, dollar_year if declared.is_money(value) else None)


class LeverLabel(NamedTuple):
    words: str
    unit: str  # empty for a factor, a fraction, a year, or a value that is no number
    is_fraction: bool = False


def lever_label(full_key: str) -> LeverLabel:
    """Return the words and the unit for a key as a study writes it, such as "fuel_price_factor.gas".

    A key that this version does not know, as results of another version may hold, is its own label.
    """
    key, _, subject = full_key.partition(".")
    if key not in SCENARIO_KEYS:
        return LeverLabel("Edits of the database" if full_key == EDIT_KEY else full_key, "")
    declared = SCENARIO_KEYS[key]
    return LeverLabel(declared.label.format(name=subject), declared.unit, declared.is_fraction)


def lever_phrase(full_key: str, value: str) -> str:
    """Return a lever at a value that is in words already, as it stands in a sentence: "gas price 5 $/MMBtu"."""
    key, _, subject = full_key.partition(".")
    if value == NONE:
        return f"no {lever_noun(full_key)}"
    if key in SCENARIO_KEYS and (phrase := SCENARIO_KEYS[key].phrase):
        return phrase.format(name=subject, value=value)
    return f"{lever_noun(full_key)}{':' * (full_key == EDIT_KEY)} {value}"


def lever_noun(full_key: str) -> str:
    """Return a lever's label as it stands within a sentence."""
    words = lever_label(full_key).words
    return words if words[1:2].isupper() else words[:1].lower() + words[1:]


def lever_table() -> str:
    """Return the manual's table of levers, in Markdown and in the order in which they are applied."""
    lines = ["| Lever | Value | Unit | What it does | Tables |", "|---|---|---|---|---|"]
    for key, declared in SCENARIO_KEYS.items():
        tables = declared.tables if isinstance(declared, LeverKind) else ()
        cells = (
            f"`{key}.NAME`" if declared.takes_name else f"`{key}`",
            declared.value.words,
            declared.unit,
            declared.description,
            ", ".join(f"`{table}`" for table in tables),
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
