"""The manual's examples run, its links lead somewhere, and it names every key, command and public name."""

import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

import offshore
import temoa_bridge
from temoa_bridge.breakeven.offer import BreakevenSettings
from temoa_bridge.breakeven.uncertainty import UncertaintySettings
from temoa_bridge.candidates.candidate import CandidateSpec
from temoa_bridge.system.settings import DaySettings, LoadSettings, ReliabilitySettings, SystemSettings
from tests.temoa_bridge.suite.commands import temoa_bridge_command
from tests.temoa_bridge.systems import one_plant, write_study

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("[dsb]*/README.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", text_of(page), re.DOTALL)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in blocks("docs/tutorial/first-study.md"):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            with Path("study.toml").open("a") as study:
                study.write(code)
        else:
            for line in code.splitlines():
                finished = temoa_bridge_command(*shlex.split(line)[1:])
                assert finished.returncode == 0, finished.stdout + finished.stderr
    targets = (
        pd.read_csv("results/cost_targets.csv").set_index(["candidate", "year", "scenario"]).breakeven_lcoe
    )
    assert targets["my project", 2030, "HB 951 as enacted"] > targets["my project", 2030, "base"]
    assert pd.read_csv("results/verify.csv").agrees.tolist() == [True, True]


def test_the_python_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path, one_plant())
    for _, code in blocks("docs/reference/python.md"):
        exec(code, {})
    assert "36.0" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_toml(page):
    for language, code in blocks(page):
        if language == "toml":
            tomllib.loads(code)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_key_is_described():
    reference = text_of("docs/reference/study.md") + text_of("docs/concepts/system-value.md")
    tables = SystemSettings, BreakevenSettings, CandidateSpec, UncertaintySettings
    for table in (*tables, LoadSettings, ReliabilitySettings, DaySettings):
        assert not [key for key in table.model_fields if not re.search(rf"[`.]{key}[`\]]", reference)]


@pytest.mark.parametrize("package", [offshore, temoa_bridge])
def test_every_public_name_and_command_is_described(package):
    for name in package.__all__:
        assert getattr(package, name).__doc__ and f"`{name}" in text_of("docs/reference/python.md")
    cli = __import__(f"{package.__name__}.cli", fromlist=["application"])
    for name, command in get_command(cli.application()).commands.items():
        assert command.help and re.search(rf"[` ]{name}[` ]", text_of("docs/reference/commands.md"))
