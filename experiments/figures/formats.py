"""The formats of pictures. This imports no matplotlib, so that a command can check its flag before any work."""

from uavenv.support import checks

FORMATS = ("png", "pdf", "svg")
FORMAT_HELP = "Of the pictures: png, pdf or svg."


def checked_format(name: str) -> str:
    """Return one of `FORMATS`, given in any case, with or without its dot."""
    return checks.choice("format", name.lower().removeprefix(".") if isinstance(name, str) else name, FORMATS)
