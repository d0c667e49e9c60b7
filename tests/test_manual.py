"""The tutorial's commands give the output that it shows, and the manual's links lead somewhere."""

import re
import shlex
import sys

import pytest
from helpers import TOP, run

PAGES = [TOP / "README.md", TOP / "config" / "README.md", *sorted((TOP / "docs").glob("*.md"))]


def without_decimals(text):
    """The last digits of a probability may differ between processors."""
    return re.sub(r"(\d\.\d)\d+", r"\1", text)


@pytest.mark.slow
def test_the_tutorial_gives_the_output_that_it_shows(tmp_path):
    sessions = re.findall(r"```console\n(.*?)```", (TOP / "docs" / "tutorial.md").read_text(), re.DOTALL)
    steps = [step.splitlines() for session in sessions for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]]
    assert len(steps) > 5
    for command, *shown in steps:
        done = run(sys.executable, "-m", *shlex.split(command), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        printed = without_decimals(done.stderr + done.stdout)
        for piece in (piece.strip() for line in shown for piece in line.split("…")):
            assert without_decimals(piece) in printed, command
    assert (tmp_path / "family.svg").read_text() == (TOP / "docs" / "tutorial.svg").read_text()


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(TOP)))
def test_links_lead_to_a_page_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), (path, anchor)
