"""Every example of the README, the manual and the notebook runs. They share one file, and so one model cache."""

import pytest

from tests.docs.examples import PAGES, page_name, run_steps, steps_of


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    text = page.read_text(encoding="utf-8")
    if "<!-- example:" not in text:
        pytest.skip("the page has no directions yet")
    monkeypatch.chdir(tmp_path)
    run_steps(steps_of(text), request.getfixturevalue)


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
        ("```sh\nmake demo\n```", "not one of our commands"),
        ("```python\nprint(36.0)\n```\n<!-- example: output -->\n```text\n37.0\n```", "was not printed"),
    ],
)
def test_a_wrong_example_fails(text, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError, match=complaint):
        run_steps(steps_of(text), None)
