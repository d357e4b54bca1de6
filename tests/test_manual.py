"""The manual's links lead somewhere, and its tables of equations name real functions."""

import re

import pytest

from support.files import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_has_its_page_and_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("paper", ["syllables", "durations", "segments", "sequential"])
def test_each_equation_has_its_function(paper):
    page = (ROOT / f"docs/papers/{paper}.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\|.*\| (?:`(\S+\.py)`|The same) \| (.*) \|$", page)
    assert len(rows) >= 3
    for file, names in rows:
        if file:
            source = (ROOT / "dwell" / file).read_text("utf-8")
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"(?m)^(def|class) {name}\b", source)
