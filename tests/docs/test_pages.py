"""The manual holds together: its links and pictures resolve, and what is generated from a page is up to date."""

import dataclasses
import json
import re
from collections import Counter
from functools import cache
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
from PIL import Image

import uavenv
from benchmarks import notebook, pictures
from benchmarks.pages import DOCS, PAGES, ROOT, blocks_of, tokens_of

ALL_PAGES = [*PAGES, ROOT / "CONTRIBUTING.md"]


def targets_on(page):
    """Return where a page's links and pictures lead, in Markdown or in HTML, unless that is outside the project."""
    tokens = [each for token in tokens_of(page) for each in (token, *(token.children or []))]
    targets = [token.attrs[name] for token in tokens for name in ("href", "src") if name in token.attrs]
    html = " ".join(token.content for token in tokens if token.type.startswith("html"))
    return [target for target in targets + re.findall(r'(?:href|src)="(.*?)"', html) if not urlsplit(target).scheme]


@cache
def anchors_of(page):
    """Return the anchors that GitHub gives a page's headings. One that is repeated gets a number."""
    tokens, seen, anchors = tokens_of(page), Counter(), set()
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            anchor = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
            seen[anchor] += 1
    return anchors


def file_of(target, page):
    path = unquote(urlsplit(target).path)
    return (page.parent / path).resolve() if path else page


def broken_targets(page):
    def resolves(target):
        file, anchor = file_of(target, page), unquote(urlsplit(target).fragment)
        return file.exists() and (not anchor or file.suffix != ".md" or anchor in anchors_of(file))

    return [target for target in targets_on(page) if not resolves(target)]


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_links_anchors_and_pictures_resolve(page):
    assert broken_targets(page) == []


def test_a_broken_link_anchor_or_picture_is_noticed(tmp_path):
    good = "[a](#the-joint-planner-v0) [b](page.md#twice-1) [c](https://example.org/x) `[d](code.md)`"
    bad = '[e](gone.md) [f](page.md#twice-2) ![g](gone.png)\n\n| h |\n|---|\n| [i](#gone) |\n\n<img src="gone.gif">'
    (tmp_path / "page.md").write_text(f"# The `joint` planner, v0\n## Twice\n## Twice\n{good}\n{bad}\n")
    assert broken_targets(tmp_path / "page.md") == ["gone.md", "page.md#twice-2", "gone.png", "#gone", "gone.gif"]


def test_one_command_draws_every_picture():
    drawn = [name for recipe in pictures.RECIPES.values() for name in recipe.pictures]
    assert sorted(drawn) == sorted(path.name for path in pictures.IMAGES.iterdir())


def test_a_picture_is_redrawn_for_the_screen(tmp_path):
    pictures.main(["learning", "--out", str(tmp_path)])
    for name in pictures.RECIPES["learning"].pictures:
        with Image.open(tmp_path / name) as redrawn, Image.open(pictures.IMAGES / name) as shown:
            assert redrawn.size == pytest.approx(shown.size, rel=0.02)


def test_the_model_names_every_setting():
    model = (DOCS / "model.md").read_text(encoding="utf-8")
    assert [field.name for field in dataclasses.fields(uavenv.Scenario) if f"`{field.name}`" not in model] == []


def test_notebook_is_the_tutorial_without_outputs():
    """So `test_blocks.py` runs the notebook's cells when it runs the page's blocks."""
    stored = notebook.NOTEBOOK.read_text(encoding="utf-8")
    assert stored == notebook.notebook(), "run python -m benchmarks.notebook"
    cells = [cell for cell in json.loads(stored)["cells"] if cell["cell_type"] == "code"]
    blocks = [block.code for block in blocks_of(notebook.PAGE) if block.language == "python"]
    assert ["".join(cell["source"]) + "\n" for cell in cells] == blocks
    assert not any(cell["outputs"] for cell in cells)
    links = re.findall(r"\]\(([^)#]+)", stored)
    assert [link for link in links if not (notebook.NOTEBOOK.parent / link).exists()] == []
