"""The code blocks and the commands in a page of the manual, for its pictures, the notebook and the tests."""

import shlex
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


class Block(NamedTuple):
    """A fenced block of code."""

    language: str
    code: str
    lines: range  # of the page, from 0, with both fences


def tokens_of(page: Path) -> list[Token]:
    """Parse a page as GitHub does: CommonMark, with tables."""
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def blocks_of(page: Path) -> list[Block]:
    """Return a page's fenced blocks, in order."""
    fences = (token for token in tokens_of(page) if token.type == "fence")
    return [Block(token.info.strip(), token.content, range(*token.map)) for token in fences if token.map]


def commands_in(script: str) -> list[list[str]]:
    """Return the words of each command in a shell block, without the comments. `a && b` is two commands."""
    lines = (shlex.split(line, comments=True) for line in script.replace("\\\n", " ").splitlines())
    return [list(words) for line in lines for joins, words in groupby(line, "&&".__eq__) if not joins]
