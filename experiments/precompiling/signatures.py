"""Numba's types as nested tuples of text and numbers, which JSON can hold and another process can read."""

from ast import literal_eval
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any

import numba
import numpy as np

Described = Any
"""The name of a simple type, or a tuple of a kind, such as "array" or a `NamedTuple`'s path, and its parts."""

types: Any = numba.types  # whose stubs lack the parts of a tuple

_SIMPLE: dict[str, Any] = {
    str(simple): simple
    for simple in (*types.number_domain, types.boolean, types.none, numba.typeof(np.random.default_rng(0)))
}


def describe(numba_type: Any) -> Described:
    """Return a type as plain data. One that `rebuild` cannot make again is given by its name alone."""
    if isinstance(numba_type, types.NestedArray):  # within a record
        return "nested array", describe(numba_type.dtype), numba_type.shape
    if isinstance(numba_type, types.ListType):
        return "list", describe(numba_type.item_type)
    if isinstance(numba_type, types.Array):
        return "array", describe(numba_type.dtype), numba_type.ndim, numba_type.layout, numba_type.mutable
    if isinstance(numba_type, types.Record):
        members = ((name, describe(member), numba_type.offset(name)) for name, member in numba_type.members)
        return "record", numba_type.size, numba_type.aligned, *members
    if isinstance(numba_type, types.BaseNamedTuple):
        named = numba_type.instance_class
        return f"{named.__module__}:{named.__qualname__}", *map(describe, numba_type.types)
    if isinstance(numba_type, types.BaseTuple):
        return "tuple", *map(describe, numba_type.types)
    if isinstance(numba_type, types.IntegerLiteral | types.BooleanLiteral):  # a constant that one kernel gives another
        return "literal", repr(numba_type.literal_value)
    return str(numba_type)


def rebuild(described: Described) -> Any:
    """Return the type that `describe` was given."""
    if isinstance(described, str):
        return _SIMPLE[described]
    kind, *parts = described
    if kind == "array":
        element, dimensions, layout, is_mutable = parts
        return types.Array(rebuild(element), dimensions, layout, readonly=not is_mutable)
    if kind == "nested array":
        return types.NestedArray(rebuild(parts[0]), parts[1])
    if kind == "list":
        return types.ListType(rebuild(*parts))
    if kind == "literal":
        return types.literal(literal_eval(*parts))
    if kind == "record":
        size, is_aligned, *members = parts
        placed = [(name, {"type": rebuild(member), "offset": offset}) for name, member, offset in members]
        return types.Record(placed, size, is_aligned)
    return types.BaseTuple.from_types(
        [rebuild(part) for part in parts], None if kind == "tuple" else resolve_name(kind)
    )


def from_json(data: Any) -> Described:
    """Return a description as it was before JSON turned its tuples into lists."""
    return tuple(map(from_json, data)) if isinstance(data, list) else data


def differences(listed: Described, met: Described) -> Iterator[tuple[Described, Described]]:
    """Yield each `NamedTuple` within `listed` that `met` has something else for, and what it has."""
    if listed != met and not isinstance(listed, str) and ":" in listed[0]:
        yield listed, met
        if listed[0] == met[0]:
            for parts in zip(listed[1:], met[1:], strict=False):
                yield from differences(*parts)


def substituted(described: Described, substitutes: Mapping[Described, Described]) -> Described:
    """Return a description with these types, wherever they are nested, replaced by others."""
    if not isinstance(described, tuple):
        return described
    return substitutes.get(described) or tuple(substituted(part, substitutes) for part in described)
