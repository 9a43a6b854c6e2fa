"""How hot loops are compiled: numba, with a disk cache that loads quickly and may be absent."""

import contextlib
import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


@cache
def _checksums(function: Any) -> frozenset[int]:
    """Checksums of the source file of `function` and of every kernel that it calls."""
    found = {zlib.crc32(Path(inspect.getfile(function)).read_bytes())}
    for name in function.__code__.co_names:
        if callee := getattr(function.__globals__.get(name), "py_func", None):
            found |= _checksums(callee)
    return frozenset(found)


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own loader first imports all that a compiler needs, scipy.linalg included, which doubles start-up.
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # these are numba's internals: if they have changed, take its usual route
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full or read-only disk costs time, not the run
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba watches only a kernel's own file, and would keep stale code after a change to a kernel that it calls.
        return (*super()._index_key(sig, codegen), tuple(sorted(_checksums(self._py_func))))


def kernel(function: F) -> F:
    """Compile `function` at its first call, and keep the machine code on disk where some folder is writable."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # numba's word for "nowhere to cache"
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def inline(function: F) -> F:
    """Compile a scalar helper into its callers, so that their loops can vectorise."""
    options: dict[str, Any] = _OPTIONS | {"fastmath": {"contract"}, "forceinline": True}
    return cast(F, numba.njit(**options)(function))
