"""How hot loops are compiled: numba, with a disk cache that loads quickly and may be absent.

| Mark            | For a function that                                   | What it saves                           |
|-----------------|-------------------------------------------------------|-----------------------------------------|
| `@kernel`       | Python or another kernel calls                        |                                         |
| `@inner`        | only kernels call                                     | time to compile                         |
| `@lean`         | makes no array and returns none                       | counting references at each call        |
| `@trusting`     | Python always calls with the same types               | checking them at each call              |
| `@inline`       | is a scalar helper                                    | the call, so that loops can vectorise   |
| `@method`       | is a method of a `NamedTuple`, and that kernels call  | the same                                |
| `@array_method` | is such a method, but makes or returns arrays         |                                         |

With `NUMBA_DISABLE_JIT=1` every kernel is the plain Python function, and can be stepped through.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted, overload_method

from . import numba_internals

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_KERNEL: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": True,  # counts references to arrays, even if the first caller does not
}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True}
# A helper's sums keep the order in which they are written.
_INLINE: dict[str, Any] = _KERNEL | {"fastmath": {"contract"}, "forceinline": True, "_nrt": False}

_taught: set[str] = set()  # the names of the methods that kernels may call


def kernel(function: F, **options: Any) -> F:
    """Compile `function` at its first call, and keep the machine code on disk where some folder is writable."""
    dispatcher = numba.njit(**_KERNEL | options)(function)
    if is_jitted(dispatcher):
        numba_internals.attach_cache(dispatcher, partial(_stamp, function))
    return cast(F, dispatcher)


def inner(function: F) -> F:
    """Compile a kernel that only other kernels may call. With no way in from Python, it compiles sooner."""
    return kernel(function, **_INNER)


def lean(function: F) -> F:
    """Compile a kernel that makes and returns no array. It counts no references, which can be most of a short call."""
    return kernel(function, _nrt=False)


def inline(function: F) -> F:
    """Compile a scalar helper into its callers, so that their loops can vectorise.

    It is `lean` too. It is kept on disk like any kernel, since Python may call it, as any `@method` can.
    """
    return kernel(function, **_INLINE)


def method(function: F) -> F:
    """Let kernels call this method of a `NamedTuple`.

    Classes may share a method's name, with its mark and its arguments. A kernel is compiled once for each class that it
    meets, so the choice costs nothing at run time, and an unused class is never compiled. No field may have that name.
    """
    _teach_numba(function, _INLINE)
    return function


def array_method(function: F) -> F:
    """Let kernels call this method of a `NamedTuple`, as `method` does, and let it make arrays.

    Python runs it as it is written, so it should only hand its work to kernels.
    """
    _teach_numba(function, _KERNEL | _INNER)
    return function


def specialised(function: F, *examples: Any) -> F:
    """Return a faster way into a kernel, which takes on trust that its arguments have the types of `examples`."""
    return cast(F, numba_internals.entry_point(function, examples)) if is_jitted(function) else function


def trusting(function: F) -> F:
    """Compile a kernel that is `specialised` at its first call, as tuples of many arrays take long to check."""
    dispatcher = kernel(function)
    entry: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = specialised(dispatcher, *arguments)
        return entry(*arguments)

    return cast(F, call)


def is_kept() -> bool:
    """Tell whether some folder takes the machine code, so that later runs need not compile it."""
    return numba_internals.can_cache(is_kept)


def _teach_numba(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Make numba look up the method of this name on the class of whichever `NamedTuple` it is called on."""
    name = function.__name__
    if name in _taught:
        return
    _taught.add(name)

    def resolve(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name)

    vars(resolve).update(__signature__=inspect.signature(function))  # by which numba passes the arguments
    settings: dict[str, Any] = {"jit_options": options, "strict": False}
    overload_method(numba.types.BaseNamedTuple, name, **settings)(resolve)


def _stamp(function: Any, argument_types: tuple[Any, ...]) -> str:
    """Return a digest of all the source that a kernel's machine code depends on, with its arguments' methods."""
    found = frozenset().union(*map(_sources, [function, *_classes(argument_types)]))
    return hashlib.sha256(" ".join(sorted(found)).encode()).hexdigest()


def _classes(numba_types: Any) -> Iterator[type]:
    """Yield the class of every `NamedTuple` among these types, and of those nested in them."""
    for numba_type in numba_types:
        if hasattr(numba_type, "instance_class"):
            yield numba_type.instance_class
            yield from _classes(numba_type.types)


@cache
def _sources(subject: Any) -> frozenset[str]:
    """Return digests of the file of a function, class or module, and in turn of all that it names in this package."""
    found: set[str] = set()
    seen, waiting = {subject}, [subject]  # each is visited once, as a method may name its own class
    while waiting:
        own, named = _own_sources(waiting.pop())
        found |= own
        waiting += named - seen
        seen |= named
    return frozenset(found)


@cache
def _own_sources(subject: Any) -> tuple[set[str], set[Any]]:
    """Return digests of a function, class or module alone, and the others of this package that it names."""
    found, named = {_file_digest(inspect.getfile(subject))}, set()
    for value in _named_by(subject):
        if isinstance(value, int | float | np.dtype):  # numba builds a constant's value into the machine code
            found.add(f"{subject.__name__}:{value}")
        elif inspect.isfunction(value) or inspect.isclass(value) or inspect.ismodule(value):
            home = value.__name__ if inspect.ismodule(value) else str(value.__module__)
            if home.startswith("uavenv."):
                named.add(value)
    return found, named


def _named_by(subject: Any) -> list[Any]:
    """Return the globals that a function uses, or the members of a class, with each kernel as its plain function."""
    named: list[Any] = []
    if inspect.isfunction(subject):
        named = [subject.__globals__.get(name) for name in subject.__code__.co_names]
    elif inspect.isclass(subject):
        named = [*vars(subject).values(), *subject.__bases__]
    named += [type(value) for value in named if isinstance(value, tuple)]  # a `NamedTuple` brings its methods
    return [getattr(value, "py_func", None) if is_jitted(value) else value for value in named]


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16]
