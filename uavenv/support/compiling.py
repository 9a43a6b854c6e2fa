"""How hot loops are compiled: numba, with a disk cache that loads quickly and may be absent.

With `NUMBA_DISABLE_JIT=1` every kernel is the plain Python function, and can be stepped through.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted, overload_method

from . import numba_internals

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_KERNEL: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
    **numba_internals.counting_references(True),
}
_INNER: dict[str, Any] = _KERNEL | {"no_cpython_wrapper": True}
_INLINE: dict[str, Any] = (
    _KERNEL | {"fastmath": {"contract"}, "forceinline": True} | numba_internals.counting_references(False)
)


def kernel(function: F, **options: Any) -> F:
    """Compile `function` at its first call, and keep the machine code on disk where some folder is writable."""
    dispatcher = numba.njit(**_KERNEL | options)(function)
    if is_jitted(dispatcher):
        numba_internals.attach_cache(dispatcher, partial(_stamp, function))
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """A kernel that only other kernels may call. With no way in from Python, it compiles sooner."""
    return cast(F, numba.njit(**_INNER)(function))


def lean(function: F) -> F:
    """A kernel that makes no array and returns none. It counts no references, which can take most of a short call."""
    return kernel(function, **numba_internals.counting_references(False))


def inline(function: F) -> F:
    """Compile a scalar helper into its callers, so that their loops can vectorise. It is `lean` too."""
    return cast(F, numba.njit(**_INLINE)(function))


def method(function: F) -> F:
    """Let kernels call this method of a `NamedTuple`.

    Classes may share a method's name. A kernel is compiled once for each class that it meets, so the choice between
    them costs nothing at run time, and a class that is not used is never compiled. No field may have that name.
    """
    _teach_numba(function.__name__)
    return function


def specialised(function: F, *examples: Any) -> F:
    """A kernel for arguments of exactly the types of `examples`, which it then takes on trust: a faster call."""
    return cast(F, numba_internals.entry_point(function, examples)) if is_jitted(function) else function


def trusting(function: F) -> F:
    """A kernel that is `specialised` at its first call. For tuples of many arrays, whose types take long to check."""
    dispatcher, entries = kernel(function), list[Callable[..., Any]]()

    def call(*arguments: Any) -> Any:
        if not entries:
            entries.append(specialised(dispatcher, *arguments))
        return entries[0](*arguments)

    return cast(F, call)


def on_first_compilation(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this, call `announce` once if anything has to be compiled."""
    once = cache(announce)

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            once()

        def on_end(self, _: Any) -> None:
            """Numba demands this."""

    return event.install_listener("numba:compile", Listener())


@cache
def _teach_numba(name: str) -> None:
    inlined = cache(inline)
    options: dict[str, Any] = {"jit_options": _INLINE, "strict": False}

    @overload_method(numba.types.BaseNamedTuple, name, **options)
    def resolve(self: Any, *arguments: Any) -> Any:
        compiled = inlined(getattr(self.instance_class, name))
        return lambda self, *arguments: compiled(self, *arguments)


def _stamp(function: Any, argument_types: tuple[Any, ...]) -> str:
    found = frozenset().union(*map(_sources, [function, *_classes(argument_types)]))
    return hashlib.sha256(" ".join(sorted(found)).encode()).hexdigest()


def _classes(numba_types: Any) -> Iterator[type]:
    for numba_type in numba_types:
        if hasattr(numba_type, "instance_class"):
            yield numba_type.instance_class
            yield from _classes(numba_type.types)


@cache
def _sources(subject: Any) -> frozenset[str]:
    """Digests of the file of a function, class or module, and of the kernels and constants that it names."""
    found = {_file_digest(inspect.getfile(subject))}
    named = list(vars(subject).values()) if inspect.isclass(subject) else []
    if inspect.isfunction(subject):
        named = [subject.__globals__.get(name) for name in subject.__code__.co_names]
    for value in (getattr(value, "py_func", None) if is_jitted(value) else value for value in named):
        if isinstance(value, int | float | np.dtype):
            found.add(f"{subject.__name__}:{value}")
        elif inspect.isfunction(value) or inspect.isclass(value) or inspect.ismodule(value):
            home = value.__name__ if inspect.ismodule(value) else str(value.__module__)
            if home.startswith("uavenv.") and value is not subject:
                found |= _sources(cast(Any, value))
    return frozenset(found)


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16]
