"""The parts of the manual that docs/generate.py writes."""

import pytest

from docs import declarations, generate
from offshore.common.diagnostics import WarningKind

BLOCK = "<!-- generated: {} -->\nold\n<!-- end generated -->\n"


def test_the_generated_blocks_are_up_to_date():
    outdated = [path.name for path in generate.outdated_pages()]
    assert not outdated, f"{', '.join(outdated)}: out of date. Run `python docs/generate.py`."


def test_an_old_block_is_found_and_the_text_around_it_stays(tmp_path):
    page = tmp_path / "reference/outputs.md"
    page.parent.mkdir()
    page.write_text(f"Before\n{BLOCK.format('columns')}After\n")
    text = generate.outdated_pages(tmp_path)[page]
    assert [line for line in text.splitlines() if line.isalpha()] == ["Before", "After"]
    assert "| `breakeven_lcoe` | $/MWh |" in text


@pytest.mark.parametrize(
    "text",
    ["No block", BLOCK.format("misspelt"), f"<!-- generated: levers -->\nProse\n{BLOCK.format('levers')}"],
)
def test_a_missing_unknown_or_open_block_is_refused(text):
    with pytest.raises(ValueError, match="exactly the generated blocks"):
        generate.regenerated("reference/levers.md", text)


def test_two_kinds_of_warning_may_not_share_a_code():
    kind = WarningKind("same", "One | meaning.", "A remedy.")
    assert generate.warning_list([kind, kind]).splitlines()[2:] == [
        r"| `same` | One \| meaning. | A remedy. |"
    ]
    with pytest.raises(ValueError, match="'same'"):
        generate.warning_list([kind, WarningKind("same", "Another meaning.", "A remedy.")])


def test_every_study_key_has_a_docstring_for_the_reference():
    assert declarations.undescribed_study_keys() == []


def test_a_key_is_listed_under_its_table_with_its_default_and_choices():
    section = declarations.study_keys().split("## `[frontier]`")[1].split("##")[0]
    assert "| `gap` | 0.01 | A point is done" in section
    assert '| `method` | `"exact"` | `"two-stage"`' in section


def test_a_command_is_listed_with_its_flags():
    reference = declarations.command_reference("temoa_bridge", "temoa-bridge")
    assert "| `temoa-bridge run STUDY --out [--set] " in reference
    assert "| `temoa-bridge fetch sample [--base-url]` |" in reference
