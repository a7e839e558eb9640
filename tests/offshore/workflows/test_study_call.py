"""What the calls on a study, and their commands, share: warnings, strictness and how results are shown."""

import sys
import warnings

import pandas as pd
import pytest

import offshore
from offshore.cli import main
from offshore.common.diagnostics import WarningKind
from offshore.sites import technology
from offshore.workflows import fused, study_call
from tests.offshore.portfolio.fused.test_command import STUDY, write_study

GUESS = WarningKind("made-up", "A guess that only this test makes.", "None.")
NAME = "<b>both</b>"
CALLS = {
    "frontier": lambda *arguments, **keys: offshore.solve_frontiers(*arguments, figures=False, **keys),
    "fused": lambda *arguments, **keys: offshore.solve_fused(*arguments, figures=False, **keys),
    "sites": lambda *arguments, **keys: offshore.store_sites(*arguments, maps=False, **keys),
}
every_call = pytest.mark.parametrize("command", CALLS)


@pytest.fixture
def study(tmp_path):
    text = STUDY.replace("10, 100, 120, 160", "160").replace("both at $5 & 50%", NAME)
    return write_study(tmp_path, text)


@pytest.fixture
def guessing(monkeypatch):
    read = technology.read_own_sites

    def read_with_a_guess(*arguments, **keys):
        GUESS.warn("sites", "Set <i>key</i>.")
        return read(*arguments, **keys)

    monkeypatch.setattr(technology, "read_own_sites", read_with_a_guess)


def run_command(monkeypatch, command, study, *flags):
    monkeypatch.setattr(fused, "_draw", lambda *_: None)
    no_figures = {"frontier": ["--no-figures"], "fused": [], "sites": ["--no-maps"]}[command]
    arguments = [command, str(study), "--out", str(study.parent / "out"), *no_figures, *flags]
    monkeypatch.setattr(sys, "argv", ["offshore", *arguments])
    with pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code


@every_call
def test_a_clean_study_has_no_warning(command, study, tmp_path):
    with warnings.catch_warnings(action="error", category=offshore.InputWarning):
        results = CALLS[command](str(study), str(tmp_path / "out"), strict=True)
    assert results.warnings.empty and repr(results).endswith(", 0 warnings>")
    assert (tmp_path / "out/warnings.csv").read_text() == "code,topic,text\n"


@every_call
def test_a_warning_reaches_python_the_record_and_the_file(command, study, tmp_path, guessing):
    with pytest.warns(offshore.InputWarning, match="made-up") as caught:
        results = CALLS[command](study, tmp_path / "out")
    assert len(caught) == 1
    for table in (results.warnings, pd.read_csv(tmp_path / "out/warnings.csv")):
        assert table.to_numpy().tolist() == [["made-up", "sites", "Set <i>key</i>."]]
    page = results._repr_html_()
    assert "Set &lt;i&gt;key" in page and "<i>" not in page and "<b>" not in page and "<table" in page


@every_call
def test_strict_exits_2_before_solving_or_writing(command, study, guessing, monkeypatch, capsys):
    monkeypatch.setattr(study_call, "solve_portfolios", lambda *_: pytest.fail("it began to solve"))
    assert run_command(monkeypatch, command, study, "--strict") == 2
    assert "[made-up]" in capsys.readouterr().err
    assert not list(study.parent.glob("out/*"))


@every_call
def test_the_terminal_shows_the_answer_then_warnings_then_where_the_notes_are(
    command, study, guessing, monkeypatch, capsys
):
    assert run_command(monkeypatch, command, study) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if line]
    assert "LCOE ($/MWh)" in lines[0] and "_" not in lines[0]
    assert lines[-2].endswith("[made-up]")
    notes = (study.parent / "out" / lines[-1].removesuffix(".").rpartition("/")[2]).read_text()
    assert "no dollar year" in notes and not any("dollar year" in line for line in lines)
    assert ("radius_km is not given" in notes) == (command == "frontier")


@every_call
def test_warnings_csv_never_replaces_an_input(command, study, tmp_path):
    (tmp_path / "wind.csv").rename(tmp_path / "warnings.csv")
    with pytest.raises(offshore.InputError, match="would replace this input"):
        CALLS[command](study, tmp_path, overrides=["technology.wind.output=warnings.csv"])


def test_the_version_flag(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["offshore", "--version"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert capsys.readouterr().out == f"offshore-temoa {offshore.__version__}\n"
