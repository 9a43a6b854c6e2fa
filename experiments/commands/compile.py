"""`uavenv compile`"""

from typing import Annotated

from typer import Argument

from uavenv import load_scenario
from uavenv.support import checks, compiling

from ..precompiling import jobs, pool

_SHARED, _SEPARATE = ("rate", "outage"), ("min-rate", "collected")
# One scenario of each kind of world, with the objectives that it is meant for.
_EXAMPLES = {
    "paper": _SHARED,
    "city": _SHARED,
    "paper-fleet": _SHARED,
    "six-users": _SEPARATE,
    "city-harvest": _SEPARATE,
}


def compile_kernels(scenario: Annotated[str, Argument(help=f"One of {', '.join(_EXAMPLES)}.")] = "paper") -> None:
    """Compile now, on several cores, what plan and evaluate would compile on their first run."""
    objectives = _EXAMPLES[checks.choice("scenario", scenario, _EXAMPLES)]
    if not compiling.is_kept():
        raise OSError("compiled code cannot be kept: see that NUMBA_CACHE_DIR is a writable folder with room")
    pool.expect(jobs.while_loading(objectives[0]))
    example = load_scenario(scenario)
    every_job = [job for objective in objectives for job in jobs.for_comparison(example, objective)]
    pool.expect(every_job)
    for job in reversed(every_job):  # the workers start from the other end
        job()
    print(f"The code for scenarios like {scenario} is compiled.")
