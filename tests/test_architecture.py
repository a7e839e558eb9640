"""Two rules of the design: each command is one library call, and a technology's name selects no code."""

import sys

import pandas as pd
import pytest
import typer

import offshore
import offshore.cli
import temoa_bridge
import temoa_bridge.cli
from tests.temoa_bridge.candidates.builders import SLICING, hours, site_portfolio
from tests.temoa_bridge.systems import one_plant, run_study

CALLS = {
    "offshore frontier": "solve_frontiers",
    "offshore fused": "solve_fused",
    "offshore kite": "design_kites",
    "offshore mobile": "solve_mobile",
    "offshore sites": "store_sites",
    **{f"offshore fetch {name}": "fetch_resource" for name in ("wtk", "ww3", "hycom", "ndbc", "bathymetry")},
    "temoa_bridge run": "run",
    "temoa_bridge init": "write_study_template",
    "temoa_bridge import": "import_database",
    "temoa_bridge inspect": "inspect_database",
    "temoa_bridge report": "write_report",
    "temoa_bridge compare": "compare",
    "temoa_bridge export": "export",
    "temoa_bridge verify": "verify",
    "temoa_bridge fetch nc-reference": "fetch_nc_reference",
    "temoa_bridge fetch sample": "fetch_sample",
}


def commands_of(command, name):
    if not hasattr(command, "commands"):
        return {name: command}
    return {
        line: leaf
        for word, each in command.commands.items()
        for line, leaf in commands_of(each, f"{name} {word}").items()
    }


COMMANDS = {
    line: command
    for package in (offshore, temoa_bridge)
    for line, command in commands_of(
        typer.main.get_command(package.cli.application()), package.__name__
    ).items()
}


class Called(Exception):
    """Ends a command at its first public function, with that function's name and arguments."""


@pytest.fixture
def first_call(monkeypatch, tmp_path):
    """Return what runs a command with every public function replaced, so that nothing is solved or fetched."""

    def stop_at(name):
        def stop(*arguments, **keywords):
            raise Called(name, arguments, keywords)

        return stop

    public = {
        name: getattr(package, name) for package in (offshore, temoa_bridge) for name in package.__all__
    }
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith(("offshore.", "temoa_bridge.")):
            for name, function in public.items():
                if not isinstance(function, type) and vars(module).get(name) is function:
                    monkeypatch.setattr(module, name, stop_at(name))
    monkeypatch.chdir(tmp_path)

    def call(command, values):
        with pytest.raises(Called) as stopped:
            command.callback(**values)
        return stopped.value.args

    return call


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_hands_every_option_to_one_public_function(line, first_call, tmp_path):
    command = COMMANDS[line]
    values = {option.name: "one" for option in command.params}
    if line == "temoa_bridge run":
        assert first_call(command, values)[0] == "dry_run"
        values["dry_run"] = False
    call = first_call(command, values)
    assert call[0] == CALLS[line] and not list(tmp_path.iterdir())
    for name in values:  # each is changed alone
        assert first_call(command, values | {name: "other"}) != call, f"{name} does not reach {call[0]}"


def test_the_name_of_a_technology_changes_no_result(tmp_path):
    time = hours()[::3]
    outputs = pd.DataFrame({"a": 0.2 + 0.02 * time.hour, "b": 0.7 - 0.02 * time.hour}, time)
    more = site_portfolio(tmp_path, outputs, [3e7, 4e7], units=2, points=2, capacity_credit=None)
    names = ["sea", "wind", "wave", "current", "kite"]
    study = "".join(more.replace("sea", name).replace('"p"', f'"of {name}"') for name in names)
    settings = SLICING | {"day_starts_at": 0}
    results = run_study(tmp_path, one_plant().reserve_margin(0.2), study, settings=settings)
    for table in (results.frontier, results.layouts, results.cost_targets):
        first, *others = (
            table[table.portfolio == f"of {name}"].select_dtypes("number").reset_index(drop=True)
            for name in names
        )
        assert len(first) >= 2
        for other in others:
            pd.testing.assert_frame_equal(other, first, check_exact=True)
