"""A run's folder: a JSON config, and tensors in safetensors files that carry a checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from uavenv.physics.objective import is_separate
from uavenv.support import checks
from uavenv.support.storage import read_json, write_bytes, write_json

from .config import TrainConfig, uavs_of

Tensors = dict[str, torch.Tensor]

# Version 1 had no options, no 3-D, one scenario, and no `earlier_steps`. Version 2 had no waypoint control or `hold`.
# Version 3 had no fleets, and version 4 no policy "features", no separate data and no `memory`.
FORMAT_VERSION = 5
CONFIG, WEIGHTS, CHECKPOINT = "config.json", "weights.safetensors", "checkpoint.safetensors"


def write_config(folder: Path, config: TrainConfig, earlier_steps: list[int]) -> None:
    """Write the run's config, with the lengths that the run had before it was given more steps."""
    data = {"format_version": _earliest_version(config), "config": config.to_dict(), "earlier_steps": earlier_steps}
    write_json(folder / CONFIG, data)


def _earliest_version(config: TrainConfig) -> int:
    """Return the version to write: the earliest that holds the config, so that older releases can still read it."""
    if config.policy == "features" or config.memory or is_separate(config.objective):
        return FORMAT_VERSION
    if uavs_of(config) > 1:
        return 4
    return 3 if config.hold else 2


def read_earlier_steps(folder: Path) -> list[int]:
    """Return the lengths that the run had before it was given more steps."""
    steps = read_json(folder / CONFIG).get("earlier_steps", [])
    counts = steps if isinstance(steps, list) else [None]  # which the check refuses
    return [checks.whole_number("earlier_steps", count, 0) for count in counts]


def read_config(folder: Path) -> TrainConfig:
    """Return the checked config of the run in `folder`, from any version of the format so far."""
    data = read_json(folder / CONFIG)
    try:
        checks.format_version(data, "agent", FORMAT_VERSION)
        return TrainConfig.from_dict(data.get("config"))
    except ValueError as error:
        raise ValueError(f"{folder / CONFIG}: {error}") from error


def write_tensors(path: Path, tensors: Tensors, notes: dict[str, Any]) -> None:
    """Write tensors and JSON `notes` as one file, so that a kill cannot leave the two out of step."""
    text = json.dumps(notes)
    tensors = {name: value.contiguous() for name, value in tensors.items()}
    write_bytes(path, save(tensors, metadata={"notes": text, "sha256": _checksum(tensors, text)}))


def read_tensors(path: Path) -> tuple[Tensors, dict[str, Any]]:
    """Return the tensors and the notes in a file, if its checksum shows that it is whole."""
    if not path.is_file():
        raise ValueError(f"{path} is missing: the run has not reached a checkpoint, or was not copied whole")
    try:
        with safe_open(path, framework="pt") as file:
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
            metadata = file.metadata() or {}
        if metadata.get("sha256") != _checksum(tensors, metadata.get("notes", "")):
            raise ValueError("its checksum does not match")
        return tensors, json.loads(metadata["notes"])
    except (SafetensorError, OSError, ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}): restore it from a copy, or train again") from error


def _checksum(tensors: Tensors, notes: str) -> str:
    digest = hashlib.sha256(notes.encode())
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].numpy().tobytes())
    return digest.hexdigest()
