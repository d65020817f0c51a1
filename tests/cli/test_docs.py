import re

import pytest

from effectlint.cli.main import COMMANDS
from tests.cli.readme import BLOCK, README, with_real_output
from tests.projects import CHECKOUT

PAGES = [README, *sorted(CHECKOUT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def test_the_readme_shows_real_output():
    text = README.read_text("utf-8")
    assert len(BLOCK.findall(text)) == 2
    assert text == with_real_output(text), "run `python -m tests.cli.readme`"


def test_the_readme_links_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(README)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", re.sub(r"`.*?`", "", prose(page))):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(target).lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], name


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_documented(effectlint, command):
    options = set(re.findall(r"--[a-z][a-z-]+", effectlint(command, "--help").out)) - {"--help"}
    manual = "".join(page.read_text("utf-8") for page in PAGES if page.stem in ("usage", command))
    assert options and [option for option in options if option not in manual] == []
