"""Reading the examples of a page, and running them in order in one folder.

Shell and Python blocks run as they stand, unless `<!-- example: DIRECTION -->` stands on the line above:

    write FILE, append FILE   Saves the block. A later example must name the file.
    add ARGUMENTS             Adds them to each command, as to keep it cheap or to name a loopback server.
    dry run                   Adds --dry-run to each `run`, for a study that takes minutes.
    output                    Each line must be in what the example before printed. "..." stands for anything.
    not run: REASON           Excuses the block.

Two more stand alone. `run COMMAND` is a command that readers need not see, and `given NAME` sets up a fixture.
"""

import importlib
import io
import os
import re
import shlex
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from unittest import mock
from urllib.parse import urlsplit

from markdown_it import MarkdownIt

from offshore.common import pool

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("[dsb]*/README.md"))]
PAGES = list(dict.fromkeys(PAGES))
PACKAGES = {"temoa-bridge": "temoa_bridge", "offshore": "offshore"}

_COMMENT = re.compile(r"<!-- example: (.*?) -->")
_HIDDEN_STEP = re.compile(r"(given|run) (.+)")
_BLOCK_DIRECTION = re.compile(r"(write|append|add|dry run|output|not run:) ?(.*)")


@dataclass(frozen=True)
class Step:
    line: int
    action: str  # sh, python, write, append, output or given
    code: str = ""
    argument: str = ""


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def steps_of(text):
    """Return what a page asks to be run. Refuse a block that is neither run nor excused."""
    steps, directions = [], {}
    for token in MarkdownIt().parse(text):
        line = token.map[0] + 1 if token.map else 0
        if token.type == "html_block" and (comment := _COMMENT.match(token.content)):
            if hidden := _HIDDEN_STEP.fullmatch(comment[1]):
                steps.append(Step(line, "given" if hidden[1] == "given" else "sh", hidden[2]))
            elif direction := _BLOCK_DIRECTION.fullmatch(comment[1]):
                directions[line + 1] = direction.groups()
            else:
                raise ValueError(f"line {line}: {comment[1]!r} is not a known direction")
        elif token.type in ("fence", "code_block") and token.info != "math":
            steps += _block_steps(line, token.info, token.content, *directions.pop(line, ("", "")))
    for line in directions:
        raise ValueError(f"line {line - 1}: no block follows this direction")
    _check_files_are_used(steps)
    return steps


def _block_steps(line, language, code, verb, argument):
    if verb == "not run:" and argument:
        return []
    if verb == "output" or (verb in ("write", "append") and argument):
        return [Step(line, verb, code, argument)]
    if language == "python" and not verb:
        return [Step(line, "python", code)]
    if language == "sh" and verb in ("", "add", "dry run"):
        return [Step(line, "sh", code, "--dry-run" if verb == "dry run" else argument)]
    raise ValueError(f"line {line}: this block is neither run nor marked 'not run: REASON'")


def _check_files_are_used(steps):
    for number, step in enumerate(steps):
        if step.action in ("write", "append") and not any(
            Path(step.argument).name in later.code for later in steps[number + 1 :]
        ):
            raise ValueError(f"line {step.line}: no later example uses {step.argument}")


def run_steps(steps, fixture):
    """Run the steps in the working folder. `fixture` sets up what a page says that it is given."""
    names, printed = {}, ""
    for step in steps:
        try:
            if step.action == "given":
                fixture(step.code)
            elif step.action == "output":
                _check_shown(step.code, printed)
            elif step.action in ("write", "append"):
                Path(step.argument).parent.mkdir(exist_ok=True)
                with Path(step.argument).open(step.action[0], encoding="utf-8") as file:
                    file.write(step.code)
            else:
                with redirect_stdout(io.StringIO()) as output:
                    exec(step.code, names) if step.action == "python" else _run_commands(step)
                print(printed := output.getvalue())
        except Exception as error:
            error.add_note(f"In the example at line {step.line}.")
            raise


def _check_shown(shown, printed):
    squeezed = " ".join(printed.split())
    for line in shown.splitlines():
        pattern = ".*?".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        assert re.search(pattern, squeezed), f"{line!r} was not printed"


def _run_commands(step):
    for line in step.code.replace("\\\n", " ").splitlines():
        if words := shlex.split(os.path.expandvars(line), comments=True):
            assert words[0] in PACKAGES, f"{words[0]} is not one of our commands"
            if step.argument != "--dry-run" or words[1] == "run":
                words += shlex.split(os.path.expandvars(step.argument))
            assert words[1] != "fetch" or _is_on_loopback(words), "a download needs a loopback --base-url"
            run_command(words)


def _is_on_loopback(words):
    return any(
        flag == "--base-url" and urlsplit(url).hostname == "127.0.0.1" for flag, url in pairwise(words)
    )


def run_command(words):
    """Run a command in this process, which saves importing Temoa and starting workers for each."""
    with (
        mock.patch.object(sys, "argv", words),
        mock.patch.object(pool, "default_workers", lambda: 1),
    ):
        try:
            importlib.import_module(f"{PACKAGES[words[0]]}.cli").main()
        except SystemExit as exited:
            assert not exited.code, f"`{shlex.join(words)}` exited with {exited.code}"
