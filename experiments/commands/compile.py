"""`uavenv compile`"""

from typing import Annotated

from typer import Argument

from uavenv.support import checks

from ..precompiling import jobs, session

_EXAMPLES = tuple(jobs.EXAMPLES.values())


def compile_kernels(scenario: Annotated[str, Argument(help=f"One of {', '.join(_EXAMPLES)}.")] = "paper") -> None:
    """Compile now, on several cores, what plan and evaluate would compile on their first run."""
    session.current().expect(jobs.everything([checks.choice("scenario", scenario, _EXAMPLES)]))
    session.current().compile_expected()
    print(f"The code for scenarios like {scenario} is compiled.")
