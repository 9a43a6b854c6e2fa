"""The earlier names of modules that have moved. A pickled `Agent` names the module of each of its parts."""

import sys
from importlib import import_module
from types import SimpleNamespace

_MOVED = {
    "policies.decision_network": "legacy.decision_network",
    "policies.decision_policy": "legacy.decision_policy",
    "policies.decoders": "legacy.decoders",
    "policies.memory": "legacy.memory",
    "policies.wall_reflex": "legacy.wall_reflex",
    "route": "legacy.route",
    "route.memory": "legacy.route.memory",
    "route.policy": "legacy.route.policy",
}

for _earlier, _present in _MOVED.items():
    sys.modules[f"{__package__}.{_earlier}"] = import_module(f".{_present}", __package__)

# A pickled `SetPolicy` may hold one of these, which it drops as it is loaded.
vars(import_module(".policies.set_actions", __package__))["Spaces"] = SimpleNamespace
