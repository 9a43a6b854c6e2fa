"""The channels that a scenario can name. A new one is a file in this folder and a line in `NAMED_CHANNELS`.

The check of `channel`, its error message, the choice of the law and the tests of every law all read this table.
A named channel keeps the scenario's `reference_gain_db`: its law gives the gain relative to that, with lengths in
metres. Scenarios store only the name, so a released line must keep its numbers.
"""

from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name

from . import Law


def _builder(law: str, **parameters: float) -> Callable[[float], Law]:
    """Return the function that builds the law "file:Class" from `path_loss_exponent`, which is its first field.

    The parameters are its other fields. They become floats, as kernels are compiled once for each class of law.
    """
    floats = {name: float(value) for name, value in parameters.items()}
    return partial(resolve_name(f"{__package__}.{law}"), **floats)


NAMED_CHANNELS = {
    "suburban": _builder("elevation:Elevation", a=4.88, b=0.43, clear_db=0.1, blocked_db=21),
    "urban": _builder("elevation:Elevation", a=9.61, b=0.16, clear_db=1, blocked_db=20),
    "dense-urban": _builder("elevation:Elevation", a=12.08, b=0.11, clear_db=1.6, blocked_db=23),
    "high-rise": _builder("elevation:Elevation", a=27.23, b=0.08, clear_db=2.3, blocked_db=34),
}
