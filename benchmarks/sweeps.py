"""How a sweep scales with cores and with cells."""

import sys
import tempfile
from pathlib import Path

from .timing import watched


def _sweep(study: str, jobs: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study)
        arguments = [f"{folder}/study.toml", "--out", f"{folder}/out", "--jobs", str(jobs)]
        return watched([sys.executable, "-m", "uavenv", "sweep", *arguments])


def scaling() -> None:
    study = "methods = ['sca']\n[grid]\nduration_s = [15, 20, 25, 30]\npower_dbm = [26, 27, 28, 29, 30, 31]"
    one, two = (_sweep(study, jobs)[0] for jobs in (1, 2))
    print(f"24 cells of sca: {one:.1f} s with one worker, {two:.1f} s with two: {one / two:.2f} × as fast")
    (few_s, few_mb), (many_s, many_mb) = (
        _sweep(f"methods = ['straight']\nseeds = {n}\n[set]\nslots = 1", 2) for n in (1000, 10_000)
    )
    print(f"10,000 trivial cells: {many_s:.1f} s, {many_s / few_s:.1f} × the time of 1,000")
    print(f"10,000 trivial cells: {many_mb:.0f} MB, {many_mb / few_mb:.2f} × the memory of 1,000")
