"""The manual's notebook runs, and its dict with a Series gives the same table as files do."""

from pathlib import Path

import nbformat
import pandas as pd
from nbclient import NotebookClient

import temoa_bridge

NOTEBOOK = Path(__file__).parents[1] / "docs/tutorial/notebook.ipynb"
SAVE_AS_FILES = """
import tomlkit
output.rename("capacity_factor").rename_axis("time").to_csv("profile.csv")
study["candidate"][0]["profile"] = "profile.csv"
open("study.toml", "w").write(tomlkit.dumps(study))
"""


def test_the_notebook_gives_the_table_that_files_give(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(SAVE_AS_FILES))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = notebook.cells[3].outputs[-1]["data"]
    assert "my wind farm" in shown["text/html"] and len(shown["text/plain"]) < 2000

    from_dict = temoa_bridge.read_results(tmp_path / "results")
    from_files = temoa_bridge.run(tmp_path / "study.toml", tmp_path / "from-files", report=False)
    assert from_dict.warnings.empty and set(from_dict.cost_targets.status) == {"found"}
    pd.testing.assert_frame_equal(from_dict.cost_targets, from_files.cost_targets, check_exact=True)
