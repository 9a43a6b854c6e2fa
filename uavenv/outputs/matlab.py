"""A plan as a MATLAB file."""

from typing import Any

import numpy as np

from ..support.storage import StrPath, replacing
from .columns import added_columns, degree_columns
from .track import Track, delivered_bits, flights, in_sight, takes_turns, times_s


def write_mat(track: Track, saved: dict[str, Any], path: StrPath) -> None:
    """Write what a saved plan holds, given in the types of JSON, and whatever else the CSV has."""
    from scipy.io import savemat  # slow to import

    with replacing(path) as scratch, open(scratch, "wb") as file:
        savemat(file, _for_matlab(saved) | _added_arrays(track), do_compression=True, oned_as="column")


def _added_arrays(track: Track) -> dict[str, np.ndarray]:
    """Return the added columns with NaN for an empty cell. Each UAV's own are laid out as `altitudes_m` is."""
    added = added_columns(track)
    each_uav = zip(added.own, flights(track), strict=True)
    tables = [dict(columns + degree_columns(track.scenario, flight)) for columns, flight in each_uav]
    own = {name: np.array([table[name] for table in tables], float) for name in tables[0]}
    shared = {name: np.array(values, float) for name, values in added.shared}
    shared |= {"time_s": times_s(track.scenario), "snr": track.snr}
    if track.scenario.buildings:
        seen = np.array([in_sight(*flight) for flight in flights(track)], float)
        shared["in_sight"] = seen.reshape(*track.altitudes_m.shape, -1)
    if takes_turns(track):
        shared["delivered_bits"] = delivered_bits(track)
    return {name: values.reshape(track.altitudes_m.shape) for name, values in own.items()} | shared


def _for_matlab(value: Any) -> Any:
    """Convert a value so that tables are saved as structs, lists of numbers as matrices and other lists as cells."""
    if isinstance(value, dict):
        return {key: _for_matlab(part) for key, part in value.items()}
    if isinstance(value, str):
        return value
    try:
        numbers = np.array([] if value is None else value)
        if numbers.dtype.kind in "fiu":
            return numbers.astype(float)  # MATLAB rounds whatever is computed from an integer
    except ValueError:  # rows of unequal length
        pass
    return np.fromiter(map(_for_matlab, value), object, len(value))
