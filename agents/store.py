"""A run's folder: a JSON config, and tensors in safetensors files that carry a checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from uavenv.support import checks
from uavenv.support.storage import read_json, write_bytes, write_json

from .config import TrainConfig
from .training.models import Tensors

FORMAT_VERSION = 2  # version 1 had no options, no 3-D, one scenario, and no `earlier_steps`
CONFIG, WEIGHTS, CHECKPOINT = "config.json", "weights.safetensors", "checkpoint.safetensors"


def write_config(folder: Path, config: TrainConfig, earlier_steps: list[int]) -> None:
    data = {"format_version": FORMAT_VERSION, "config": config.to_dict(), "earlier_steps": earlier_steps}
    write_json(folder / CONFIG, data)


def read_earlier_steps(folder: Path) -> list[int]:
    """The lengths that the run had before it was given more steps."""
    steps = read_json(folder / CONFIG).get("earlier_steps", [])
    return [checks.whole_number("earlier_steps", count, 0) for count in (steps if isinstance(steps, list) else [None])]


def read_config(folder: Path) -> TrainConfig:
    data = read_json(folder / CONFIG)
    try:
        checks.format_version(data, "agent", FORMAT_VERSION)
        return TrainConfig.from_dict(data.get("config"))
    except ValueError as error:
        raise ValueError(f"{folder / CONFIG}: {error}") from error


def write_tensors(path: Path, tensors: Tensors, notes: dict[str, Any]) -> None:
    text = json.dumps(notes)
    tensors = {name: value.contiguous() for name, value in tensors.items()}
    write_bytes(path, save(tensors, metadata={"notes": text, "sha256": _checksum(tensors, text)}))


def read_tensors(path: Path) -> tuple[Tensors, dict[str, Any]]:
    if not path.is_file():
        raise ValueError(f"{path} is missing: the run has not reached a checkpoint, or was not copied whole")
    try:
        with safe_open(path, framework="pt") as file:
            tensors, metadata = {name: file.get_tensor(name).clone() for name in file.keys()}, file.metadata() or {}  # noqa: SIM118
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
