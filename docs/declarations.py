"""Reading the keys, commands and public names that the code declares, as Markdown for the manual."""

import ast
import importlib
import inspect
import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from typer.main import get_command

from offshore.common.settings import Settings
from offshore.devices.catalog import MODELS
from temoa_bridge.policy.levers import Levers
from temoa_bridge.study.study import Study

type Table = type[Settings]

# The order in which a reader meets them. Any other section follows these.
_FIRST_SECTIONS = ("system", "breakeven", "candidate", "technology", "portfolio", "frontier", "fused")


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|" + "---|" * len(headings), *map(line, rows)])


def own_meanings(table: type) -> dict[str, str]:
    """Return the docstring under each field that a class itself declares."""
    if not issubclass(table, Settings) or table is Levers:  # which is made at run time, and has no source
        return {}
    [declaration] = ast.parse(textwrap.dedent(inspect.getsource(table))).body
    return {
        field.target.id: below.value.value
        for field, below in pairwise(declaration.body)
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def meanings(table: Table) -> dict[str, str]:
    found: dict[str, str] = {}
    for base in table.__mro__:
        for key, text in own_meanings(base).items():
            found.setdefault(key, text)
    return found


def _parts(annotation: Any) -> Iterator[Any]:
    """Yield a type and all that it is made of."""
    annotation = getattr(annotation, "__value__", annotation)
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def _inner_table(field: FieldInfo) -> Table | None:
    parts = _parts(field.annotation)
    return next((part for part in parts if inspect.isclass(part) and issubclass(part, Settings)), None)


def _spelt(value: Any) -> str:
    """Return a default as a study would write it, or nothing if it is empty."""
    if value in (None, "", (), [], {}) or isinstance(value, Settings):
        return ""
    return f"{value:g}" if type(value) in (int, float) else f"`{json.dumps(value)}`"


def _key_row(key: str, field: FieldInfo, meaning: str) -> list[str]:
    choices = [
        f"`{json.dumps(choice)}`"
        for part in _parts(field.annotation)
        if get_origin(part) is Literal
        for choice in get_args(part)
    ]
    default = "required" if field.is_required() else _spelt(field.get_default(call_default_factory=True))
    if len(choices) > 1 and any(choice not in meaning and choice != default for choice in choices):
        meaning += f" One of {', '.join(dict.fromkeys(choices))}."
    return [f"`{key}`", default, meaning]


def _key_table(table: Table, described: dict[str, str]) -> str:
    keys = sorted(described, key=lambda key: not table.model_fields[key].is_required())
    rows = [_key_row(key, table.model_fields[key], described[key]) for key in keys]
    return markdown_table(["Key", "Default", "Meaning"], rows)


def study_sections(
    table: Table = Study, path: str = "", heading: str = "Top level"
) -> Iterator[tuple[str, Table]]:
    """Yield the heading and the class of each table of a study, those within it after it."""
    yield heading, table
    order = {name: place for place, name in enumerate(_FIRST_SECTIONS)} if table is Study else {}
    for key, field in sorted(table.model_fields.items(), key=lambda item: order.get(item[0], len(order))):
        if inner := _inner_table(field):
            kinds = {get_origin(part) for part in _parts(field.annotation)}
            name = f"{path}{key}.NAME" if dict in kinds else f"{path}{key}"
            brackets = "`[[{}]]`" if kinds & {list, tuple} else "`[{}]`"
            yield from study_sections(inner, f"{name}.", brackets.format(name))


def undescribed_study_keys() -> list[str]:
    return [
        f"{table.__name__}.{key}"
        for _, table in study_sections()
        for key, field in table.model_fields.items()
        if key not in meanings(table)
        and not _inner_table(field)
        and not (issubclass(table, Levers) and key in Levers.model_fields)
    ]


def study_keys() -> str:
    return "\n\n".join(
        f"## {heading}\n\n{_key_table(table, described)}"
        for heading, table in study_sections()
        if (described := meanings(table))
    )


def device_keys() -> str:
    """Describe each key once, under the list of the models that take it."""
    tables = {model: resolve_name(name) for model, name in MODELS.items()}
    rows: dict[tuple[str, ...], list[str]] = {}
    for model, table in tables.items():
        for key, text in meanings(table).items():
            rows.setdefault(tuple(_key_row(key, table.model_fields[key], text)), []).append(model)
    groups: dict[tuple[str, ...], list[tuple[str, ...]]] = {}
    for row, models in rows.items():
        groups.setdefault(tuple(models), []).append(row)
    return "\n\n".join(
        f"## {'Every model' if len(models) == len(tables) else ', '.join(f'`{model}`' for model in models)}\n\n"
        + markdown_table(["Key", "Default", "Meaning"], group)
        for models, group in sorted(groups.items(), key=lambda item: -len(item[0]))
    )


def _commands(group: Any, name: str) -> Iterator[tuple[str, Any]]:
    for word, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{name} {word}")
        else:
            yield f"{name} {word}", command


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        word = parameter.metavar or parameter.name.upper()
    elif parameter.is_flag:
        word = (
            parameter.secondary_opts if parameter.default and parameter.secondary_opts else parameter.opts
        )[0]
    else:
        word = parameter.opts[0]
    return word if parameter.required else f"[{word}]"


def command_reference(package: str, program: str) -> str:
    """List each command's usage, and then each option once for each meaning that it has."""
    application = importlib.import_module(f"{package}.cli").application()
    commands = dict(_commands(get_command(application), program))
    usages, options = [], {}
    for name, command in commands.items():
        usages.append([f"`{' '.join([name, *(_usage(each) for each in command.params)])}`", command.help])
        for each in command.params:
            if each.param_type_name == "option":
                flags = " / ".join(f"`{flag}`" for flag in [*each.opts, *each.secondary_opts])
                options.setdefault((flags, each.help), []).append(name.removeprefix(f"{program} "))
    shared = [flags for flags, _ in options]
    rows = [
        [flags + (f" ({', '.join(names)})" if shared.count(flags) > 1 else ""), meaning]
        for (flags, meaning), names in sorted(options.items())
    ]
    return f"{markdown_table(['Command', 'What it does'], usages)}\n\n{markdown_table(['Option', 'Meaning'], rows)}"


def python_reference(package: ModuleType) -> str:
    rows = []
    for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name)):
        public = getattr(package, name)
        call = name if inspect.isclass(public) else f"{name}({_arguments(public)})"
        rows.append([f"`{call}`", inspect.getdoc(public).split("\n\n")[0]])
    return markdown_table(["Name", "What it does"], rows)


def _arguments(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in parameters]
    return str(inspect.Signature(bare))[1:-1]
