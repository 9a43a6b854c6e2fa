"""Prints each requirement of pyproject.toml that has a lower limit, pinned at that limit, for `make oldest`."""

import re
import tomllib
from pathlib import Path

_LOWER_LIMIT = re.compile(r"(?P<name>[^<>=]+)>=(?P<version>[^,]+)")


def pins() -> list[str]:
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    groups = [settings["build-system"]["requires"], project["dependencies"], *project["optional-dependencies"].values()]
    limits = (_LOWER_LIMIT.match(requirement) for group in groups for requirement in group)
    return sorted({f"{limit['name']}=={limit['version']}" for limit in limits if limit})


if __name__ == "__main__":
    print(*pins(), sep="\n")
