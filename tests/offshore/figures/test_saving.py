from matplotlib.figure import Figure

from offshore.common.outputs import figure_files
from offshore.common.unrecorded_outputs import _is_figure
from offshore.figures import save_figure, styled


@styled()
def line_figure():
    figure = Figure(figsize=(2, 2))
    figure.subplots().plot([1, 2])
    return figure


def test_the_pdf_is_a_vector_with_truetype_fonts_and_the_same_every_time(tmp_path):
    for stem in ("first", "second"):
        save_figure(line_figure(), tmp_path, stem)
    assert {path.name for path in tmp_path.iterdir()} == set(figure_files(["first", "second"]))
    pdf = (tmp_path / "first.pdf").read_bytes()
    assert pdf == (tmp_path / "second.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert not any(mark in pdf for mark in (b"/Type3", b"/CreationDate", b"/Subtype /Image"))


def test_a_pdf_that_another_program_made_is_not_taken_for_ours(tmp_path):
    save_figure(line_figure(), tmp_path, "ours")
    line_figure().savefig(tmp_path / "theirs.pdf")
    assert _is_figure(tmp_path / "ours.pdf")
    assert not _is_figure(tmp_path / "theirs.pdf")
