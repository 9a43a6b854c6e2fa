"""Every use of numba's internals, but for the option `_nrt`. pyproject.toml allows only versions that have them."""

import contextlib
import gc
import hashlib
import os
import pickle
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

Stamp = Callable[[tuple[Any, ...]], str]
"""From a kernel's argument types to a digest of all the source that its machine code depends on."""

_LONGEST_WAIT_S = 120.0  # for another process's kernel. That process may be suspended, and this one can compile too
_POLL_S = 0.02  # a small share of the time that a kernel takes to compile


def attach_cache(dispatcher: Any, stamp: Stamp) -> None:
    """Keep the kernel's machine code on disk, if some folder is writable, and let one process at a time compile it."""
    try:
        cache = dispatcher._cache = _Cache(dispatcher.py_func, stamp)
    except RuntimeError:  # there is nowhere to cache
        return
    compile_plainly = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        # Numba's lock comes first, or two threads could each hold the lock that the other waits for.
        with global_compiler_lock, _without_collecting(), cache.claimed(signature, dispatcher.targetctx):
            return compile_plainly(signature)

    dispatcher.compile = compile_in_turn


def can_cache(function: Callable[..., Any]) -> bool:
    """Tell whether some folder would take this function's machine code."""
    try:
        CompileResultCacheImpl(function)
    except RuntimeError:
        return False
    return True


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the garbage collector, whose searches would take a tenth of the compiler's time."""
    with contextlib.ExitStack() as stack:
        if gc.isenabled():
            stack.callback(gc.enable)
            gc.disable()
        yield


def entry_point(dispatcher: Any, examples: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the machine code for arguments of the same types as `examples`, with no check of types at each call."""
    try:
        return dispatcher.get_overload(tuple(map(numba.typeof, examples)))
    except KeyError:  # it is not yet compiled for these types
        return dispatcher.compile(tuple(map(numba.typeof, examples)))


class _Cache:
    """A cache with one checksummed file for each kernel and signature. Numba calls its `*_overload` methods.

    Numba's own cache watches only the kernel's file, fails on a damaged one, shares an index between processes, and
    imports all that a compiler needs before it loads anything, which doubles start-up.
    """

    def __init__(self, function: Any, stamp: Stamp) -> None:
        self._numba = CompileResultCacheImpl(function)
        self._stamp = stamp
        self._name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        self.cache_path = self._numba.locator.get_cache_path()

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return the file for these argument types, on this processor and under these versions of numba and Python."""
        python_version = self._numba.filename_base.split(".")[-1]
        key = repr((signature, codegen.magic_tuple(), numba.__version__, python_version))
        return Path(self.cache_path, f"{self._name}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc")

    def _header(self, signature: Any, content: bytes) -> bytes:
        """Return a file's first line, which no longer matches once the source changes or the content is damaged."""
        return f"{self._stamp(tuple(signature))} {zlib.crc32(content)}".encode()

    def _holds(self, signature: Any, context: Any) -> bool:
        """Tell whether a file for these types is up to date. Only `load_overload` finds out if it is damaged."""
        with contextlib.suppress(Exception), self._path(signature, context.codegen()).open("rb") as file:
            return file.readline().startswith(self._stamp(tuple(signature)).encode())
        return False

    @contextlib.contextmanager
    def claimed(self, signature: Any, context: Any) -> Iterator[None]:
        """Unless these types are on disk, wait for any process that compiles them, and make others wait in turn."""
        with contextlib.ExitStack() as stack:
            if not self._holds(signature, context):
                from filelock import FileLock  # it is slow to import

                with contextlib.suppress(OSError, NotImplementedError):  # without a lock, work may only be done twice
                    lock = FileLock(self._path(signature, context.codegen()).with_suffix(".lock"))
                    stack.enter_context(lock.acquire(_LONGEST_WAIT_S, poll_interval=_POLL_S))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored machine code, or `None` to have it compiled."""
        with contextlib.suppress(Exception):  # whatever is wrong, compiling again puts it right
            header, content = self._path(signature, context.codegen()).read_bytes().split(b"\n", 1)
            if header == self._header(signature, content):
                rtsys.initialize(context)
                return self._numba.rebuild(context, pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store machine code. The file appears whole or not at all, so that processes can share the folder."""
        with contextlib.suppress(Exception):  # a full or read-only disk costs time, not the run
            if self._numba.check_cachable(compiled):
                content = dumps(self._numba.reduce(compiled))
                path = self._path(signature, compiled.codegen)
                scratch = path.with_suffix(f".{os.urandom(6).hex()}.partial")
                scratch.write_bytes(self._header(signature, content) + b"\n" + content)
                scratch.replace(path)
