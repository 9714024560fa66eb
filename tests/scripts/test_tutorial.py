"""The tutorial's own commands, in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from neuro130.scripts.cli import app

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```sh\n(.*?)```", PAGE, re.S)
COMMANDS = [shlex.split(line)[1:] for block in BLOCKS for line in block.splitlines()]


def test_it_leads_from_init_to_tapeout_with_flags_that_exist():
    assert (COMMANDS[0][0], COMMANDS[-1]) == ("init", ["tapeout"])
    for name, *arguments in COMMANDS:
        typer.main.get_command(app).commands[name].make_context(name, arguments)


@pytest.mark.slow
def test_its_commands_pass_and_give_the_files_that_it_names(neuro130, tmp_path):
    for command in COMMANDS:
        run = neuro130(*command, cwd=tmp_path)
        assert run.returncode == 0, f"{command}\n{run.stdout}{run.stderr}"
    named = set(re.findall(r"`(out/[\w./]+)`", PAGE))
    assert len(named) > 4 and [name for name in named if not (tmp_path / name).exists()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_every_link_in_the_manual_leads_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []
