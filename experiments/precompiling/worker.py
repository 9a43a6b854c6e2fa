"""A process that compiles the kernels which it is sent into the cache on disk.

It reads one call from each line of its input, and answers each with a line. It ends the moment that its input is
closed, and so with the command that started it, however that ends.
"""

import contextlib
import gc
import json
import os
import subprocess
import sys
import threading
from importlib.util import find_spec, module_from_spec
from queue import SimpleQueue

from uavenv.support import numba_internals
from uavenv.support.interrupts import postponed_interrupts

from .kernel_list import Call
from .signatures import from_json


class Worker:
    """The command's end of one such process. Raises `OSError` if none can be started."""

    def __init__(self) -> None:
        # It must import the same uavenv as this process, and nothing else from the current folder.
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with postponed_interrupts():
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # whatever is wrong with a kernel, the command says so if it calls it
                env=variables,
            )

    def compile(self, call: Call) -> bool:
        """Have a call compiled, wait for that, and return whether the process can take another."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            self._process.stdin.write(json.dumps(call).encode() + b"\n")
            self._process.stdin.flush()
            return bool(self._process.stdout.readline())
        except OSError:
            return False

    def kill(self) -> None:
        """End the process now. Any thread may call this, and `compile` then returns."""
        self._process.kill()

    def close(self) -> None:
        """End the process, wait for it and close its pipes."""
        with contextlib.suppress(OSError), self._process:
            self.kill()


def serve() -> None:
    """Compile calls until the input is closed, or until the disk takes no more."""
    lines: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin.buffer:
            lines.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()  # this process is short-lived, and numba keeps most of what it makes
    _open_agents_without_torch()
    while True:
        with contextlib.suppress(Exception):  # the list may be older than the kernel
            kernel, argument_types = Call(*from_json(json.loads(lines.get()))).resolve()
            kernel.compile(argument_types)
            if not numba_internals.is_stored(kernel, argument_types):
                os._exit(1)
        os.write(sys.stdout.fileno(), b"\n")


def _open_agents_without_torch() -> None:
    """Let the agents' kernels be imported without their package's `__init__`, which alone needs PyTorch.

    That saves seconds, and lets them be compiled before PyTorch is installed.
    """
    if spec := find_spec("uavenv.agents"):
        sys.modules[spec.name] = module_from_spec(spec)
