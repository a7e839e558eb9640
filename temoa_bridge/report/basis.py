"""What the targets rest on: where the costs come from, and which law the reference scenario assumes."""

from temoa_bridge.report.findings import Findings
from temoa_bridge.report.wording import COSTS_TOPIC, LAW_TOPIC, capitalised, listed

_NOT_RECORDED = "These results were stored without a record of {}. Run the study again to add it."
_MAX_NAMED = 4


def cost_sentences(findings: Findings) -> list[str]:
    """Return the source of each cost. Subjects whose costs have the same source are told together."""
    subjects_by_source: dict[str, list[str]] = {}
    for topic, note in findings.results.notes[["topic", "note"]].to_numpy():
        if topic.startswith(COSTS_TOPIC):
            kind, _, name = topic.removeprefix(COSTS_TOPIC).partition(" ")
            subject = f"{kind} {name}" if kind == "the" else f"{kind} “{name}”"
            subjects_by_source.setdefault(note, []).append(subject)
    sentences = []
    for source, subjects in subjects_by_source.items():
        more = [f"{len(subjects) - _MAX_NAMED} more"] * (len(subjects) > _MAX_NAMED)
        sentences.append(
            f"{capitalised(listed(subjects[:_MAX_NAMED] + more))}: {source[:1].lower()}{source[1:]}"
        )
    return sentences or [_NOT_RECORDED.format("where the costs come from")] * bool(findings.targets)


def law_sentences(findings: Findings) -> list[str]:
    """Return the law of the reference scenario. Its levers come first, since they overrule the database."""
    notes = findings.results.notes
    of_database = list(notes.note[notes.topic == LAW_TOPIC]) or [_NOT_RECORDED.format("the database's law")]
    settings = findings.settings.get(findings.reference, {})
    subject = f"The scenario “{findings.reference}”" if len(findings.scenarios) > 1 else "The study"
    if settings:
        opening = f"{subject} sets: {'; '.join(setting.words for setting in settings.values())}."
        of_database[0] = f"Before these changes, the database is as follows. {of_database[0]}"
    else:
        opening = f"{subject} takes the database as it stands."
    credit = ["The candidates get no tax credit."] * ("tax_credit" not in settings)
    return [opening, *of_database, *credit]
