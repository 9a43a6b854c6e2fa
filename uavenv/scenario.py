"""A mission, stated once and checked once. Each entry of a `Scenario` is a *setting*."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .support import checks
from .support.checks import DoesNotFit as DoesNotFit  # where users' pickles and the planners find it
from .support.storage import StrPath, write_json
from .worlds import fleets, midway, radios, tasks
from .worlds import settings as open_world
from .worlds.airframe import Airframe
from .worlds.channel import Channel
from .worlds.geometry import CACHED_MAPS
from .worlds.shapes import Building, Zone

# Version 2 adds the open world, 3 real radios and fleets, and 4 separate data and a free end. A file gets the earliest
# version that will do.
FORMAT_VERSION = 4

# A larger mission is refused before it can fill the memory. Gains and powers have an entry for each node and slot.
MAX_NODES = 2_000
MAX_SLOTS = 20_000
MAX_NODE_SLOTS = 2_000_000

# The values allowed. They are far wider than any real mission needs, and only keep the arithmetic sound.
_RICIAN_FACTORS_DB = (-100.0, 100.0)
_RANGES = {
    "duration_s": (1e-6, 1e7),
    "max_speed_mps": open_world.SPEEDS_MPS,
    "altitude_m": open_world.ALTITUDES_M,
    "path_loss_exponent": (1.0, 8.0),
    "reference_gain_db": (-200.0, 100.0),
    "noise_dbm": (-250.0, 100.0),
    "snr_threshold_db": open_world.THRESHOLDS_DB,
    "phase_error_deg": (0.0, 180.0),
    "location_error_m": (0.0, 1e5),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario:
    """Nodes, budgets, flight limits and radio constants. All but `nodes_m` default to the paper's values.

    Lists and arrays are accepted and stored as tuples, so a scenario is immutable and can be a dictionary key.
    """

    nodes_m: tuple[tuple[float, float], ...]
    power_dbm: float | tuple[float, ...] = 30.0
    start_m: tuple[float, float] = (0.0, 0.0)
    end_m: tuple[float, float] = (200.0, 200.0)
    duration_s: float = 20.0
    max_speed_mps: float = 40.0
    slots: int = 128
    altitude_m: float = 50.0
    path_loss_exponent: float = 2.8
    reference_gain_db: float = -30.0
    noise_dbm: float = -60.0
    snr_threshold_db: float = 27.4
    phase_error_deg: float = 0.0
    rician_k_db: float | None = None
    location_error_m: float = 0.0
    node_names: tuple[str, ...] | None = None
    crs: str | None = None
    """The map projection of the `_m` coordinates, as pyproj reads it, where the nodes have a known place on Earth."""

    # The open world of docs/model.md. Any of these needs UAVDataCollect3D-v0.
    altitude_range_m: tuple[float, float] | None = None
    max_climb_mps: float = 5.0
    start_altitude_m: float | None = None
    node_heights_m: float | tuple[float, ...] = 0.0
    channel: str | Channel | None = None
    buildings: tuple[Building, ...] = ()
    blockage_loss_db: float = 20.0
    no_fly_zones: tuple[Zone, ...] = ()
    battery_j: float | None = None
    airframe: Airframe | None = None

    # The real radios of docs/model.md. These need UAVDataCollect3D-v0 too.
    peak_power_dbm: float | tuple[float, ...] | None = None
    antennas: tuple[int, int] = radios.ONE_ANTENNA
    sharing_snr_db: float | tuple[float, ...] | None = None

    # The fleet of docs/model.md. More than one UAV needs UAVDataCollectFleet-v0.
    uavs: int | tuple[Mapping[str, Any], ...] = 1
    min_separation_m: float = 0.0

    # What each node holds, for the objectives of docs/model.md.
    data_bits: float | tuple[float, ...] | None = None
    bandwidth_hz: float = 1e6

    end_radius_m: float | None = 0.0
    """The mission may end wherever the shortest way to `end_m` is at most this long; with `None`, anywhere."""

    if TYPE_CHECKING:  # the constructor takes lists and arrays, not only the tuples that it stores

        def __init__(self, **settings: Any) -> None: ...

    def __new__(cls, /, **settings: Any) -> "Scenario":
        """Refuse an unknown or a missing setting with advice, before `__init__` can raise a bare `TypeError`."""
        checks.known_keys("setting", settings, FIELDS)
        if "nodes_m" not in settings:
            raise ValueError("nodes_m is missing: give the nodes' positions in metres, as [[x, y], ...]")
        return super().__new__(cls)

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        """Give `__new__` the setting that it demands, when a scenario is copied or unpickled."""
        return (), {"nodes_m": self.nodes_m}

    def __post_init__(self) -> None:
        """Check every setting, and store it in its one immutable type."""
        tables = fleets.tables_of(self.uavs)
        if len(tables) == 1:  # what differs for the only UAV is the scenario's own
            vars(self).update(tables[0], uavs=1)
        clean: dict[str, Any] = {name: checks.number(name, getattr(self, name), *_RANGES[name]) for name in _RANGES}
        clean["slots"] = checks.whole_number("slots", self.slots, 1, MAX_SLOTS)
        clean["nodes_m"] = nodes = _nodes(self.nodes_m, clean["slots"])
        clean["power_dbm"] = _budgets(self.power_dbm, len(nodes))
        clean["node_names"] = _names(self.node_names, len(nodes))
        clean["start_m"] = checks.point("start_m", self.start_m)
        clean["end_m"] = checks.point("end_m", self.end_m)
        if self.end_radius_m is not _OFF["end_radius_m"]:
            clean["end_radius_m"] = tasks.end_radius(self.end_radius_m)
        if self.rician_k_db is not None:
            clean["rician_k_db"] = checks.number("rician_k_db", self.rician_k_db, *_RICIAN_FACTORS_DB)
        if not isinstance(self.crs, str | None):
            raise ValueError(f"crs is {checks.one_line(self.crs)}: give text such as 'EPSG:32611', or leave it out")
        vars(self).update(clean)
        if len(tables) == 1:
            self._check_time()
        # By identity, since a value that is not yet checked may be an array, or equal its default in another type.
        if any(getattr(self, name) is not off for name, off in _OFF.items()):
            vars(self).update(open_world.cleaned(self) | radios.cleaned(self) | tasks.cleaned(self))
            vars(self)["min_separation_m"] = fleets.separation(self.min_separation_m)
            if len(tables) == 1:
                open_world.check_flight(self)
            else:
                vars(self)["uavs"] = self._checked_uavs(tables)

    def _checked_uavs(self, tables: list[Mapping[str, Any]]) -> int | tuple[fleets.UavTable, ...]:
        """Check each UAV as a scenario of its own. Return their tables, or only their number if none differs."""
        if not any(tables):
            self._alone({})
            return len(tables)
        checked = []
        for number, table in enumerate(tables):
            try:
                alone = self._alone(table)
            except ValueError as error:
                raise ValueError(f"uavs[{number}]: {error}") from error
            checked.append(fleets.UavTable({name: getattr(alone, name) for name in table}))
        return tuple(checked)

    def _alone(self, table: Mapping[str, Any]) -> "Scenario":
        """Return the scenario in which the UAV with this table flies alone."""
        return self.replace(**table, uavs=1, min_separation_m=0.0)

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{name}={getattr(self, name)!r}' for name in self._shown())})"

    def _shown(self) -> list[str]:
        """Name the settings to show and save: not the open world's while off, so stored sweeps keep their digests."""
        return [name for name in FIELDS if name not in _OFF or getattr(self, name) != _OFF[name]]

    def _check_time(self) -> None:
        """Refuse a mission that is too short to fly straight from the start to where it may end."""
        distance, home = tasks.way_to_fly(self, math.dist(self.start_m, self.end_m)), tasks.home_in_words(self)
        if distance <= self.max_speed_mps * self.duration_s * open_world.JUST_IN_TIME:
            return
        if self.max_speed_mps == 0:
            raise ValueError(f"max_speed_mps is 0, but {home} is {distance:g} m from start_m: give a speed above 0")
        raise ValueError(
            f"duration_s is {self.duration_s:g}, too short to fly the {distance:g} m from start_m to {home} at "
            f"{self.max_speed_mps:g} m/s: give at least {np.ceil(1e3 * distance / self.max_speed_mps) / 1e3} s, "
            "or raise max_speed_mps"
        )

    @property
    def num_nodes(self) -> int:
        """The number of nodes, K."""
        return len(self.nodes_m)

    @property
    def num_uavs(self) -> int:
        """The number of UAVs, U."""
        return self.uavs if isinstance(self.uavs, int) else len(self.uavs)

    @property
    def each_uav(self) -> tuple["Scenario", ...]:
        """For each UAV, the scenario in which it flies alone."""
        return (self,) if self.uavs == 1 else _each_uav(self)

    @property
    def slot_s(self) -> float:
        """The length of one slot."""
        return self.duration_s / self.slots

    @property
    def reach_m(self) -> float:
        """The farthest that the UAV can move in one slot."""
        return self.max_speed_mps * self.slot_s

    @property
    def budgets_w(self) -> np.ndarray:
        """Each node's average power budget, (K,)."""
        return np.ones(self.num_nodes) * 10 ** (np.asarray(self.power_dbm) / 10 - 3)

    @property
    def is_deterministic(self) -> bool:
        """Whether phase error, fading and location error are all off."""
        return self.phase_error_deg == 0 and self.rician_k_db is None and self.location_error_m == 0

    @property
    def open_fields(self) -> tuple[str, ...]:
        """The names of the settings in use that the paper's model lacks. With none, this is that model."""
        return tuple(name for name in _BEYOND_THE_PAPER if getattr(self, name) != _OFF[name])

    def replace(self, /, **changes: Any) -> "Scenario":
        """Return a copy with some settings changed."""
        return Scenario(**(vars(self) | changes))

    def remaining(
        self,
        position_m: Any,
        slots_left: int,
        energy_left_j: Any,
        *,
        altitude_m: float | None = None,
        battery_left_j: float | None = None,
        data_left_bits: Any = None,
    ) -> "Scenario":
        """Return the rest of this mission from a state on the way, as a scenario that any planner takes.

        `energy_left_j` has one entry for each node. A node with none left gets a budget of −300 dBm. The last three
        are needed where the scenario has an `altitude_range_m`, a `battery_j` or `data_bits`.
        """
        if self.num_uavs > 1:
            raise DoesNotFit(f"uavs is {self.num_uavs}, and remaining takes the state of one: use it on each_uav[i]")
        changes = midway.settings_from_here(self, position_m, slots_left, energy_left_j, altitude_m, battery_left_j)
        return self.replace(**changes, data_bits=midway.data_left(self, data_left_bits))

    @property
    def format_version(self) -> int:
        """The earliest version of the file formats that can hold it."""
        in_use = {*self._shown(), *(name for table in fleets.tables_of(self.uavs) for name in table)}
        if not in_use.isdisjoint(tasks.SETTINGS):
            return FORMAT_VERSION
        if not in_use.isdisjoint(radios.SETTINGS + fleets.SETTINGS):
            return 3
        return 2 if self.open_fields else 1

    def to_dict(self) -> dict[str, Any]:
        """Return the settings in the types of JSON, without those of the open world that are off."""
        return {name: _plain(getattr(self, name)) for name in self._shown()}

    def save(self, path: StrPath) -> None:
        """Write a JSON scenario file that `load_scenario` reads."""
        indent = None if self.open_fields else 2  # a map would take a line for each coordinate
        write_json(path, {"format_version": self.format_version} | self.to_dict(), indent)


FIELDS = tuple(field.name for field in dataclasses.fields(Scenario))
"""The name of every setting."""
_OFF = {name: getattr(Scenario, name) for name in FIELDS[FIELDS.index("altitude_range_m") :]}
"""The settings that the first release lacked, which are the last ones, each with the value at which it is off."""
# A separation means nothing to one UAV, and the nodes' data changes no gain and no limit of flight.
_BEYOND_THE_PAPER = tuple(name for name in _OFF if name not in ("min_separation_m", "data_bits", "bandwidth_hz"))


@lru_cache(maxsize=CACHED_MAPS)
def _each_uav(fleet: Scenario) -> tuple[Scenario, ...]:
    """Return each UAV's own scenario. UAVs that are alike share one object."""
    tables = [fleets.UavTable(table) for table in fleets.tables_of(fleet.uavs)]
    alone = {table: fleet._alone(table) for table in set(tables)}
    return tuple(alone[table] for table in tables)


def _plain(value: Any) -> Any:
    """Turn tuples into lists and dataclasses into dictionaries, all the way down."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {name: _plain(part) for name, part in value.items()}
    return _plain(vars(value)) if hasattr(value, "__dict__") else value


def _nodes(nodes: Any, slots: int) -> tuple[tuple[float, float], ...]:
    """Check `nodes_m`, and that the mission is not too large."""
    if not checks.is_list(nodes) or len(nodes) == 0:
        raise ValueError(f"nodes_m is {checks.one_line(nodes)}: give at least one node, as [[x, y], ...] in metres")
    if len(nodes) > MAX_NODES:
        raise ValueError(f"nodes_m has {len(nodes):,} nodes, and the limit is {MAX_NODES:,}: split or thin the layout")
    if len(nodes) * slots > MAX_NODE_SLOTS:
        raise ValueError(
            f"slots is {slots:,} with {len(nodes):,} nodes, and the limit on their product is {MAX_NODE_SLOTS:,}: "
            f"give at most {MAX_NODE_SLOTS // len(nodes):,} slots"
        )
    rows = nodes.tolist() if isinstance(nodes, np.ndarray) else nodes
    return tuple(checks.point(f"nodes_m[{k}]", node) for k, node in enumerate(rows))


def _budgets(power: Any, count: int) -> float | tuple[float, ...]:
    """Check `power_dbm`: one number, or one for each node."""
    if not checks.is_list(power):
        return checks.number("power_dbm", power, *open_world.POWERS_DBM)
    if len(power) != count:
        raise ValueError(f"power_dbm has {len(power)} budgets for {count} nodes: give one number, or one for each node")
    return tuple(checks.number(f"power_dbm[{k}]", p, *open_world.POWERS_DBM) for k, p in enumerate(power))


def _names(names: Any, count: int) -> tuple[str, ...] | None:
    """Check `node_names`: none, or one for each node."""
    if names is None:
        return None
    if not checks.is_list(names) or len(names) != count or not all(isinstance(name, str) for name in names):
        raise ValueError(f"node_names is {checks.one_line(names)}: give {count} names in quotes, one for each node")
    return tuple(str(name) for name in names)


PAPER = Scenario(
    nodes_m=[
        *[(20, 10), (30, 28), (46, 0), (56, 24)],
        *[(94, 168), (100, 200), (112, 176)],
        *[(162, 0), (178, 40), (200, 6)],
    ]
)
"""The paper's own scenario: ten nodes in three clusters."""
