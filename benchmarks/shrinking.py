"""Pictures for print, made small enough for the docs."""

from pathlib import Path

from PIL import Image

_WIDEST = 1600  # pixels: twice the width of a page on GitHub, for fine screens


def shrink(source: Path, target: Path) -> None:
    """Copy a picture for print as one for the screen. Every version stays in the history, so it should be small."""
    with Image.open(source) as image:
        small = image.convert("RGB")
    small.thumbnail((_WIDEST, small.height), Image.Resampling.LANCZOS)
    small.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, "PNG", optimize=True)
