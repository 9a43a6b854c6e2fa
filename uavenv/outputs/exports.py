"""Choosing a format for other programs by a file's ending."""

from pathlib import Path
from typing import Any

from ..scenario import Scenario
from ..support.storage import StrPath
from . import video
from .geojson import write_geojson
from .kml import write_kml
from .matlab import write_mat
from .track import Track

_MAP_ENDINGS = (".geojson", ".kml")
ENDINGS = (".mat", *_MAP_ENDINGS, *video.ENDINGS)


def listed(endings: tuple[str, ...]) -> str:
    """Return the endings as a phrase, for a message."""
    return f"{', '.join(endings[:-1])} or {endings[-1]}"


def check_possible(scenario: Scenario, ending: str) -> None:
    """Refuse a format that cannot be written for this scenario or on this machine. Commands ask before they plan."""
    if ending in _MAP_ENDINGS and not scenario.crs:
        raise ValueError(
            f"a {ending} file needs a place on Earth, and the scenario has no crs: read the nodes in latitude and "
            "longitude, set crs, or save as .json, .csv or .mat"
        )
    if ending == ".mp4":
        video.find_ffmpeg()


def export(track: Track, saved: dict[str, Any], path: StrPath) -> None:
    """Write a plan in the format of one of `ENDINGS`. `saved` is what its JSON file holds."""
    ending = Path(path).suffix.lower()
    if ending not in ENDINGS:
        raise ValueError(f"path is {str(path)!r}: give a name that ends in {listed(ENDINGS)}")
    check_possible(track.scenario, ending)
    if ending == ".mat":
        write_mat(track, saved, path)
    elif ending == ".kml":
        write_kml(track, path)
    elif ending == ".geojson":
        write_geojson(track, path)
    else:
        from .animation import write_animation  # matplotlib is slow to import

        write_animation(track, path)
