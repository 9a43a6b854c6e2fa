"""Every use of numba's internals. Each only saves time, and falls back on the public route if numba has changed."""

import contextlib
import hashlib
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numba

Stamp = Callable[[tuple[Any, ...]], str]
"""From a kernel's argument types to a digest of all the source that its machine code depends on."""


def counting_references(wanted: bool) -> dict[str, Any]:
    """Return the option that turns numba's reference counts on or off for one function."""
    from numba.core.cpu import CPUTargetOptions

    return {"_nrt": wanted} if hasattr(CPUTargetOptions, "_nrt") else {}


def without_machine_code() -> dict[str, Any]:
    """Return the option that spares a function machine code of its own, which is of no use if only kernels call it.

    Numba gives each caller a copy of the function's LLVM code, optimises that again, and makes machine code from it.
    """
    try:
        from llvmlite.binding import parse_assembly
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class Library(JITCodeLibrary):
        def _optimize_final_module(self: Any) -> None:
            """Run only the first of numba's two rounds, which inlines and prunes reference counts. Callers run both."""
            try:
                passes, builder = self._codegen._module_pass_manager(
                    loop_vectorize=False, slp_vectorize=False, opt=0, cost="cheap"
                )
                passes.run(self._final_module, builder)
            except (AttributeError, TypeError, ValueError):
                super()._optimize_final_module()

        def _finalize_final_module(self: Any) -> None:
            with contextlib.suppress(AttributeError, RuntimeError):
                self._finalized = True
                whole = self._get_module_for_linking()  # this keeps the copy for callers
                # Numba still stores the address of the function's "environment" in a global variable.
                kept = [str(variable) for variable in whole.global_variables if "NumbaEnv" in variable.name]
                self._final_module = parse_assembly("\n".join([f'target triple = "{whole.triple}"', *kept]))
            super()._finalize_final_module()

    class Pipeline(Compiler):
        def compile_extra(self: Any, function: Any) -> Any:
            with contextlib.suppress(AttributeError, TypeError):
                self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
                self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}


def attach_cache(dispatcher: Any, stamp: Stamp) -> None:
    """Keep the kernel's machine code on disk, if some folder is writable."""
    with contextlib.suppress(ImportError, AttributeError, RuntimeError):  # the last means "nowhere to cache"
        dispatcher._cache = _Cache(dispatcher.py_func, stamp)


def has_cache(dispatcher: Any) -> bool:
    """Tell whether some folder takes this kernel's machine code."""
    return isinstance(getattr(dispatcher, "_cache", None), _Cache)


def is_stored(dispatcher: Any, argument_types: tuple[Any, ...]) -> bool:
    """Tell whether the disk has this kernel's machine code for these types, from today's source."""
    return has_cache(dispatcher) and dispatcher._cache.holds(argument_types, dispatcher.targetctx)


def surround_compiling(dispatcher: Any, around: Callable[[tuple[Any, ...]], AbstractContextManager[None]]) -> None:
    """Have a kernel find or compile its code for some argument types within a context, in one thread at a time."""
    with contextlib.suppress(ImportError, AttributeError):
        from numba.core.compiler_lock import global_compiler_lock

        compile_plainly = dispatcher.compile

        def compile_within(signature: Any) -> Any:
            with global_compiler_lock, around(signature) if isinstance(signature, tuple) else contextlib.nullcontext():
                return compile_plainly(signature)

        dispatcher.compile = compile_within


def entry_point(dispatcher: Any, examples: tuple[Any, ...]) -> Callable[..., Any]:
    """Return the machine code for arguments of the same types as `examples`, with no check of types at each call."""
    try:
        return dispatcher.get_overload(tuple(map(numba.typeof, examples)))
    except KeyError:  # it is not yet compiled for these types
        return dispatcher.compile(tuple(map(numba.typeof, examples)))
    except AttributeError:  # numba has changed
        return dispatcher


class _Cache:
    """A cache with one checksummed file for each kernel and signature. Numba calls its `*_overload` methods.

    Numba's own cache watches only the kernel's file, fails on a damaged one, shares an index between processes, and
    imports all that a compiler needs before it loads anything, which doubles start-up.
    """

    def __init__(self, function: Any, stamp: Stamp) -> None:
        from numba.core.caching import CompileResultCacheImpl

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

    def holds(self, signature: Any, context: Any) -> bool:
        """Tell whether a file for these types is up to date. Only `load_overload` finds out if it is damaged."""
        with contextlib.suppress(Exception), self._path(signature, context.codegen()).open("rb") as file:
            return file.readline().startswith(self._stamp(tuple(signature)).encode())
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored machine code, or `None` to have it compiled."""
        with contextlib.suppress(Exception):  # whatever is wrong, compiling again puts it right
            from numba.core.runtime import rtsys

            header, content = self._path(signature, context.codegen()).read_bytes().split(b"\n", 1)
            if header == self._header(signature, content):
                rtsys.initialize(context)
                return self._numba.rebuild(context, pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store machine code. The file appears whole or not at all, so that processes can share the folder."""
        with contextlib.suppress(Exception):  # a full or read-only disk costs time, not the run
            from numba.core.serialize import dumps

            if self._numba.check_cachable(compiled):
                content = dumps(self._numba.reduce(compiled))
                path = self._path(signature, compiled.codegen)
                scratch = path.with_suffix(f".{os.urandom(6).hex()}.partial")
                scratch.write_bytes(self._header(signature, content) + b"\n" + content)
                scratch.replace(path)
