"""Generate examples/tutorial.ipynb from docs/tutorial.md. Run it after every edit of that page."""

import json
import re
from collections.abc import Iterator
from typing import Any

from uavenv.support.storage import write_bytes

from .pages import DOCS, ROOT, blocks_of

PAGE, NOTEBOOK = DOCS / "tutorial.md", ROOT / "examples/tutorial.ipynb"
_PICTURE = re.compile(r"^(!\[|<img ).*\n+", re.MULTILINE)  # left out, as the notebook draws its own
_RELATIVE_LINK = re.compile(r"\]\((?!https?:|#)")
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def notebook() -> str:
    """Return the notebook's text: a cell for each Python block of the page, and one for what lies between two."""
    cells = [_cell(number, kind, text.strip()) for number, (kind, text) in enumerate(_parts()) if text.strip()]
    metadata = {"kernelspec": _KERNEL, "language_info": {"name": "python"}}
    content = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(content, indent=1, sort_keys=True, ensure_ascii=False) + "\n"  # as Jupyter writes it


def _parts() -> Iterator[tuple[str, str]]:
    """Yield the kind and the text of each cell."""
    lines, done = PAGE.read_text(encoding="utf-8").splitlines(keepends=True), 0
    for block in blocks_of(PAGE):
        if block.language == "python":
            yield "markdown", _from_the_notebooks_folder(lines[done : block.lines.start])
            yield "code", block.code
            done = block.lines.stop
    yield "markdown", _from_the_notebooks_folder(lines[done:])


def _from_the_notebooks_folder(lines: list[str]) -> str:
    """Return these lines of the page without their pictures, and with links that work from examples/."""
    return _RELATIVE_LINK.sub("](../docs/", _PICTURE.sub("", "".join(lines))).replace("../docs/../", "../")


def _cell(number: int, kind: str, text: str) -> dict[str, Any]:
    cell = {"cell_type": kind, "id": f"cell-{number}", "metadata": {}, "source": text.splitlines(keepends=True)}
    return cell | {"execution_count": None, "outputs": []} if kind == "code" else cell


if __name__ == "__main__":
    write_bytes(NOTEBOOK, notebook().encode())
    print(f"Wrote {NOTEBOOK}")
