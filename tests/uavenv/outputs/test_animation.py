import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

import uavenv
from tests.pictures import PAIR
from uavenv.experiments.cli import main
from uavenv.outputs import video
from uavenv.outputs.colours import UAV_COLOURS


def frames_of(path):
    with Image.open(path) as gif:
        return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


@pytest.mark.filterwarnings("error")
def test_gif_has_a_frame_for_each_position_in_which_each_route_grows(tmp_path):
    uavenv.Plan(PAIR.scenario.replace(antennas=(2, 2)), "rate", PAIR.positions_m, PAIR.powers_w).export(
        tmp_path / "a.GIF"
    )
    maps = np.array(frames_of(tmp_path / "a.GIF"))[:, :, :430]
    assert len(maps) == 5
    for colour in UAV_COLOURS[:2]:
        pixels = (np.abs(maps - 255 * np.array(to_rgb(colour))).max(axis=-1) < 9).sum(axis=(1, 2))
        assert (np.diff(pixels) > 0).all()


def test_gif_keeps_every_colour_of_frames_that_have_few(tmp_path):
    frames = np.random.default_rng(0).choice(np.array([0, 127, 252, 255], np.uint8), (3, 9, 9, 3))
    video.write_video(frames, tmp_path / "a.gif")
    assert np.array_equal(frames_of(tmp_path / "a.gif"), frames)


@pytest.mark.parametrize("count", [2, 81])
def test_a_gif_takes_eight_seconds_to_reach_its_last_frame(tmp_path, count):
    video.write_video([np.full((2, 2, 3), 255 * (n == count - 1), np.uint8) for n in range(count)], tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert sum([frame.info["duration"] for frame in ImageSequence.Iterator(gif)][:-1]) == 8000


def test_mp4_of_an_odd_size_decodes_to_its_frames(tmp_path):
    path = tmp_path / "-a:b.mp4"
    video.write_video([np.full((31, 45, 3), grey, np.uint8) for grey in (20, 120, 220)], path)
    command = [video.find_ffmpeg(), "-i", path, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    decoded = np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout, np.uint8)
    assert decoded.reshape(3, 32, 46, 3)[:, 9, 9, 0] == pytest.approx([20, 120, 220], abs=4)


def test_mp4_without_ffmpeg_is_refused_before_anything_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    assert main(["plan", "--out", str(tmp_path / "a.json"), "--out", str(tmp_path / "a.mp4")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "ffmpeg" in line
    assert not list(tmp_path.iterdir())


def test_ffmpeg_that_fails_leaves_nothing_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(video, "find_ffmpeg", lambda: sys.executable)  # which knows none of ffmpeg's options
    with pytest.raises(ValueError, match="ffmpeg could not write"):
        video.write_video([np.zeros((2, 2, 3), np.uint8)], tmp_path / "a.mp4")
    assert not list(tmp_path.iterdir())
