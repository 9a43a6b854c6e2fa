"""All that a run needs to go on after its latest segment."""

from pathlib import Path

from uavenv.support.storage import write_csv

from .. import store
from . import Progress
from .model_state import prefixed, under

# The parts of a checkpoint, as the names of its tensors begin.
LATEST = "model"  # the model's state after the latest segment
BEST_RESTART = "tryout"  # its state at the end of the best restart so far
BEST_WEIGHTS = "best"  # the network that the run would return now


class Checkpoint:
    """The checkpoint in `folder`, or an empty one if there is none yet, of a run with this many `segments`."""

    def __init__(self, folder: Path, segments: int) -> None:
        self._folder = folder
        self._tensors: store.Tensors = {}
        self.curve: list[Progress] = []
        """One point for each finished segment."""
        self.best_restart_rate = -1.0
        if (folder / store.CHECKPOINT).exists():
            self._tensors, notes = store.read_tensors(folder / store.CHECKPOINT)
            # A run that was given more steps has done a smaller share of them than its points say.
            points = enumerate(notes["curve"], 1)
            self.curve = [Progress(*point)._replace(done=count / segments) for count, point in points]
            self.best_restart_rate = notes["best_tryout"]

    def part(self, name: str) -> store.Tensors:
        return under(name, self._tensors)

    def keep(self, name: str, tensors: store.Tensors) -> None:
        """Replace a part with copies of these tensors."""
        others = {key: value for key, value in self._tensors.items() if not key.startswith(f"{name}/")}
        self._tensors = others | prefixed(name, tensors)

    def save(self) -> None:
        notes = {"curve": self.curve, "best_tryout": self.best_restart_rate}
        store.write_tensors(self._folder / store.CHECKPOINT, self._tensors, notes)

    def write_results(self) -> None:
        """Write the files that are derived from the checkpoint: the agent's weights and the learning curve."""
        store.write_tensors(self._folder / store.WEIGHTS, self.part(BEST_WEIGHTS), {})
        write_csv(self._folder / "curve.csv", Progress._fields, self.curve)
