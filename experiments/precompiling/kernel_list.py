"""The recorded list of the kernels that each job calls, with the kernels that those call in turn."""

import json
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from uavenv.support.compiling import KERNELS
from uavenv.support.storage import read_json, write_bytes

from .signatures import Described, from_json, rebuild

PATH = Path(__file__).with_suffix(".json")


class Call(NamedTuple):
    """A kernel with the types of its arguments. Each is compiled apart."""

    kernel: str  # "module:name"
    signature: tuple[Described, ...]

    def resolve(self) -> tuple[Any, tuple[Any, ...]]:
        """Return the kernel itself and numba's types. Raises `ImportError` or another error if they are not there."""
        import_module(self.kernel.partition(":")[0])
        return KERNELS[self.kernel], tuple(map(rebuild, self.signature))


class Cost(NamedTuple):
    """What it takes to compile a call."""

    seconds: float  # of processor time, without the parts
    parts: tuple[Call, ...] = ()  # the listed kernels that it calls, which are compiled first


class KernelList(NamedTuple):
    """Python's calls in each job, in order, and their costs. A job has a name such as "city rate joint"."""

    jobs: Mapping[str, Sequence[Call]]
    costs: Mapping[Call, Cost]

    def calls_of(self, jobs: Iterable[str]) -> dict[Call, Cost]:
        """Return all that these jobs compile, each call once and after its parts. An unknown job has none."""
        found: dict[Call, Cost] = {}

        def add(calls: Iterable[Call]) -> None:
            for call in calls:
                if call not in found:
                    add(self.costs[call].parts)
                    found[call] = self.costs[call]

        add(call for job in jobs for call in self.jobs.get(job, ()))
        return found


def read(path: Path = PATH) -> KernelList:
    """Read the list. The file gives each type and call once, and otherwise by its place in that table."""
    data = read_json(path)
    described = from_json(data["types"])
    calls: list[Call] = []
    costs: dict[Call, Cost] = {}
    for kernel, arguments, seconds, parts in data["calls"]:
        calls.append(Call(kernel, tuple(described[place] for place in arguments)))
        costs[calls[-1]] = Cost(seconds, tuple(calls[place] for place in parts))
    return KernelList({job: [calls[place] for place in places] for job, places in data["jobs"]}, costs)


def write(listed: KernelList, path: Path = PATH) -> None:
    """Write the list, with a line for each type, call and job."""
    costs = listed.calls_of(listed.jobs)
    calls = list(costs)
    described = list(dict.fromkeys(argument for call in calls for argument in call.signature))
    tables: dict[str, list[Any]] = {
        "types": described,
        "calls": [
            [call.kernel, list(map(described.index, call.signature)), round(seconds, 2), list(map(calls.index, parts))]
            for call, (seconds, parts) in costs.items()
        ],
        "jobs": [[job, list(map(calls.index, its_calls))] for job, its_calls in listed.jobs.items()],
    }
    texts = (f'"{name}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for name, rows in tables.items())
    write_bytes(path, ("{" + ", ".join(texts) + "}\n").encode())
