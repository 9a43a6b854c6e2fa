"""`uavenv compile`"""

from typing import Annotated

from typer import Argument

from uavenv import load_scenario
from uavenv.physics.objective import OBJECTIVES
from uavenv.support import checks, compiling

from ..precompiling import jobs, pool

_EXAMPLES = ("paper", "city", "paper-fleet")  # one of each kind of world


def compile_kernels(scenario: Annotated[str, Argument(help=f"One of {', '.join(_EXAMPLES)}.")] = "paper") -> None:
    """Compile now, on several cores, what plan and evaluate would compile on their first run."""
    checks.choice("scenario", scenario, _EXAMPLES)
    if not compiling.is_kept():
        raise OSError("compiled code cannot be kept: see that NUMBA_CACHE_DIR is a writable folder with room")
    pool.expect(jobs.while_loading("rate"))
    example = load_scenario(scenario)
    every_job = [job for objective in OBJECTIVES for job in jobs.for_comparison(example, objective)]
    pool.expect(every_job)
    for job in reversed(every_job):  # the workers start from the other end
        job()
    print(f"The code for scenarios like {scenario} is compiled.")
