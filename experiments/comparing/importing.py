"""Methods that are named as `my_module:name`: finding them, and telling a planner from a policy."""

import hashlib
import importlib
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from uavenv import Policy
from uavenv.support import checks
from uavenv.support.storage import StrPath

_POLICY_ATTRIBUTES = ("predict", "control", "hold", "observation_space", "action_space", "env_id", "forward")


def names_an_import(name: str) -> bool:
    """Return whether this is `module:name`. A path that exists never is, nor one such as C:\\runs\\a or C:/runs/a."""
    module, colon, attribute = name.partition(":")
    if module.endswith(".py") and attribute.isidentifier() and Path(module).is_file():
        raise ValueError(f"{name!r} names a file: run from its folder, and write {Path(module).stem}:{attribute}")
    dotted_names = all(part.isidentifier() for part in [*module.split("."), *attribute.split(".")])
    return bool(colon) and dotted_names and not Path(name).exists()


def load(name: str, folders: Sequence[StrPath] = ()) -> Any:
    """Import `module:name` from the first of `folders` that has it, from the current folder, or from Python's path.

    The folders stay on that path, as the module may import its neighbours later.
    """
    module_name, _, attribute = name.partition(":")
    for folder in reversed([*folders, Path.cwd()]):
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()  # the file may have been written a moment ago
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import {name}: {_why_not(error, module_name)}") from error
    try:
        return pkgutil.resolve_name(name)
    except AttributeError as error:
        public = [entry for entry in vars(module) if not entry.startswith("_")]
        raise ValueError(f"{module_name} has no {attribute}: {checks.suggest(attribute, public)}") from error


def _why_not(error: BaseException, module_name: str) -> str:
    """Return in one line why a module could not be imported, with the place in it that failed."""
    if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
        return f"there is no module {error.name}, and no folder of that whole name. Run from the folder that holds it"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def is_planner(name: str, method: Any) -> bool:
    """Return whether a callable or a model takes (scenario, objective), as against an observation.

    The number of arguments decides. Where either would do, their names must; nothing is called to find out.
    """
    if inspect.isclass(method):
        raise ValueError(f"{name} is a class: name an instance of it")
    if isinstance(method, Policy) or any(hasattr(method, attribute) for attribute in _POLICY_ATTRIBUTES):
        return False
    unclear = ValueError(
        f"cannot tell whether {name} is a planner or a policy: name its arguments (scenario, objective) or "
        "(observation), or put a policy in uavenv.Policy"
    )
    try:
        signature = inspect.signature(method)
    except (TypeError, ValueError) as error:
        raise unclear from error
    first, second, *_ = [*signature.parameters, "", ""]
    takes_one, takes_two = _takes(signature, 1), _takes(signature, 2)
    if takes_one and (not takes_two or first.startswith("obs")):
        return False
    if takes_two and not first.startswith("obs") and (not takes_one or first == "scenario" or second == "objective"):
        return True
    raise unclear


def _takes(signature: inspect.Signature, arguments: int) -> bool:
    try:
        signature.bind(*[None] * arguments)
    except TypeError:
        return False
    return True


def fingerprint(name: str, method: Any) -> str:
    """Return a digest of an imported method: its module's file, and any weights and statistics that it holds.

    Other files that the module reads or imports are not followed.
    """
    path = getattr(sys.modules[name.partition(":")[0]], "__file__", None)
    digest = hashlib.sha256(Path(path).read_bytes().replace(b"\r\n", b"\n") if path else b"")
    for content in _learned_parts(method):
        digest.update(content)
    return digest.hexdigest()


def _learned_parts(method: Any) -> Iterator[bytes]:
    """Yield the weights and a normaliser's statistics, of a policy in any form or of each of a list of runs."""
    if isinstance(method, list | tuple):
        for run in method:
            yield from _learned_parts(run)
        return
    if isinstance(method, str | Path):  # a run's folder
        yield from (path.read_bytes() for path in Path(method).glob("weights.safetensors"))
        return
    model = method.model if isinstance(method, Policy) else method
    # A network is the policy itself, or an attribute of it, as in Stable-Baselines3's models and our agents.
    for network in (model, *getattr(model, "__dict__", {}).values()):
        if hasattr(network, "named_parameters") and not inspect.isclass(network):
            yield from (tensor.detach().cpu().double().numpy().tobytes() for tensor in network.state_dict().values())
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    if normaliser is not None and normaliser.norm_obs:
        statistics = normaliser.obs_rms
        for running in statistics.values() if isinstance(statistics, dict) else [statistics]:
            yield np.array([running.mean, running.var]).tobytes()
