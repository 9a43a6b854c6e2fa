"""Writing frames as a GIF or an MP4."""

import contextlib
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..support.storage import StrPath, replacing

ENDINGS = (".gif", ".mp4")
_MOST_FRAMES = 81  # more are smoother, and make a larger file
_SECONDS = 8.0  # that a flight lasts on the screen, however long its mission is
_PAUSE_MS = 1500  # on a GIF's last frame, before it begins again
_PALETTE_FRAMES = 5  # that a GIF's colours are chosen from


def rows_shown(slots: int) -> list[int]:
    """Return the rows of a plan's positions that get a frame: all of a short plan's, and always the first and last."""
    return np.unique(np.linspace(0, slots, _MOST_FRAMES).round().astype(int)).tolist()


def find_ffmpeg() -> str:
    """Return the ffmpeg that is on the PATH, or else the one that the package imageio-ffmpeg carries."""
    if found := shutil.which("ffmpeg"):
        return found
    with contextlib.suppress(ImportError, RuntimeError):
        from imageio_ffmpeg import get_ffmpeg_exe

        return get_ffmpeg_exe()
    raise ValueError("an .mp4 file needs ffmpeg, and none was found: pip install imageio-ffmpeg, or save as .gif")


def write_video(frames: Sequence[np.ndarray], path: StrPath) -> None:
    """Write frames of (height, width, 3) bytes, whole or not at all, in the one of `ENDINGS` that the path has."""
    write = _write_mp4 if Path(path).suffix.lower() == ".mp4" else _write_gif
    with replacing(path) as scratch:
        write(frames, scratch)


def _write_gif(frames: Sequence[np.ndarray], path: Path) -> None:
    """Write a GIF with one palette and no dithering, so that what stands still neither flickers nor is stored again."""
    from PIL import Image

    sampled = np.linspace(0, len(frames) - 1, _PALETTE_FRAMES).astype(int)
    sample = Image.fromarray(np.vstack([frames[index] for index in sampled]))
    palette = sample.quantize(255).getpalette() or []  # the last of 256 is left to mean "unchanged"
    first, *rest = images = [Image.fromarray(indices) for indices in _nearest_colours(frames, palette)]
    for image in images:
        image.putpalette(palette)
    beginnings_ms = np.linspace(0, 1000 * _SECONDS, len(frames)).round(-1)  # a GIF counts in hundredths of a second
    durations_ms = [*np.diff(beginnings_ms).astype(int).tolist(), _PAUSE_MS]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)


def _nearest_colours(frames: Sequence[np.ndarray], palette: list[int]) -> Iterator[np.ndarray]:
    """Yield each frame as indices into a palette. Pillow's own search is coarse, and would turn the white grey."""
    from scipy.spatial import KDTree

    tree = KDTree(np.reshape(palette, (-1, 3)))
    nearest = np.full((256, 256, 256), -1, np.int16)  # by red, green and blue; filled in as colours are met
    for frame in frames:
        channels = tuple(np.moveaxis(frame, -1, 0))
        new_colours = frame[nearest[channels] < 0]
        if len(new_colours):
            _, nearest[tuple(new_colours.T)] = tree.query(new_colours)
        yield nearest[channels].astype(np.uint8)


def _write_mp4(frames: Sequence[np.ndarray], path: Path) -> None:
    """Write an MP4 in the pixel format that browsers and slides play, which needs an even width and height."""
    height, width, _ = frames[0].shape
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-r", str(len(frames) / _SECONDS)]
    target = ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p", "-f", "mp4", f"file:{path}"]
    command = [find_ffmpeg(), "-loglevel", "error", *source, "-i", "-", *target]
    done = subprocess.run(command, input=b"".join(frame.tobytes() for frame in frames), capture_output=True)
    if done.returncode:
        complaint = " ".join(done.stderr.decode(errors="replace").split()) or f"exit status {done.returncode}"
        raise ValueError(f"ffmpeg could not write the video ({complaint}): save as .gif")
