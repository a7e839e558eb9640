"""Every example of the README, the manual and the notebook runs. They share one file, and so one model cache."""

import nbformat
import pandas as pd
import pytest

import temoa_bridge
from docs.illustrate import NOTEBOOK, executed_notebook
from tests.docs.examples import PAGES, page_name, run_steps, steps_of

SAVE_AS_FILES = """
import tomlkit
output.rename("capacity_factor").rename_axis("time").to_csv("profile.csv")
study["candidate"][0]["profile"] = "profile.csv"
open("study.toml", "w").write(tomlkit.dumps(study))
"""


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    run_steps(steps_of(page.read_text(encoding="utf-8")), request.getfixturevalue)


def printed_by(cells):
    return ["".join(output.get("text", "") for output in cell.get("outputs", [])).split() for cell in cells]


def test_the_notebook_prints_what_it_shows_and_what_files_would_give(tmp_path):
    executed = executed_notebook(tmp_path, SAVE_AS_FILES).cells[:-1]
    stored = nbformat.read(NOTEBOOK, as_version=4).cells
    assert printed_by(executed) == printed_by(stored), "Run `python -m docs.illustrate`."

    from_dict = temoa_bridge.read_results(tmp_path / "results")
    from_files = temoa_bridge.run(tmp_path / "study.toml", tmp_path / "from-files", report=False)
    pd.testing.assert_frame_equal(from_dict.cost_targets, from_files.cost_targets, check_exact=True)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```toml\na = 1\n```", "neither run nor marked"),
        ("```\noffshore --version\n```", "neither run nor marked"),
        ("Text\n\n    offshore --version\n", "neither run nor marked"),
        ("<!-- example: not run: -->\n```sh\nmake\n```", "neither run nor marked"),
        ("<!-- example: skip -->\n```sh\nmake\n```", "not a known direction"),
        ("<!-- example: dry run -->\n\nText", "no block follows"),
        ("<!-- example: write a.toml -->\n```toml\na = 1\n```", "no later example uses a.toml"),
    ],
)
def test_a_block_cannot_go_unrun_unnoticed(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        steps_of(text)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\ntemoa-bridge report nowhere\n```", "exited with 2"),
        ("```sh\noffshore fetch --help\n```", "needs a loopback"),
        ("```sh\nmake demo\n```", "not one of our commands"),
        ("```python\nprint(36.0)\n```\n<!-- example: output -->\n```text\n37.0\n```", "was not printed"),
    ],
)
def test_a_wrong_example_fails(text, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError, match=complaint):
        run_steps(steps_of(text), None)
