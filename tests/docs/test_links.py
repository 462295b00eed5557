"""The manual's links lead somewhere, and it names every command and option."""

import re

import pytest
import typer
from support import ROOT

from formation.cli import COMMANDS

PAGES = [ROOT / "README.md", ROOT / "demos/README.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)


def links(page):
    without_code = re.sub("`[^`]*`", "", prose(page))
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', without_code):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_its_heading(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_leads_to_every_page():
    assert set(ROOT.glob("docs/*.md")) <= {target for target, _ in links(ROOT / "README.md")}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.__name__)
def test_a_command_and_its_options_are_in_the_manual(command):
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    words = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", manual))
    app = typer.Typer(add_completion=False)
    app.command()(command)
    options = [one for one in typer.main.get_command(app).params if one.opts[0].startswith("-")]
    assert f"`formation {command.__name__}" in (ROOT / "docs/commands.md").read_text("utf-8")
    assert [one.opts for one in options if not one.hidden and not words & set(one.opts)] == []
