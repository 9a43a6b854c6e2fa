"""The `uavenv` command: its subcommands, and how errors reach the user."""

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer
from typer import Option

from uavenv import __version__
from uavenv.support.interrupts import INTERRUPTED, clean_interrupts
from uavenv.support.starting import restore_interrupts

from .commands.compile import compile_kernels
from .commands.evaluate import evaluate
from .commands.plan import plan
from .commands.reproduce import reproduce
from .commands.sweep import sweep
from .commands.terminal import is_interrupt
from .commands.train import train
from .precompiling import pool

_BAD_INPUT, _BAD_USAGE = 1, 2  # exit statuses, as is usual in a shell

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (plan, evaluate, train, sweep, reproduce):
    app.command()(command)
app.command("compile")(compile_kernels)


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context, version: Annotated[bool, Option("--version", help="Show it and exit.")] = False
) -> None:
    """UAV data collection with distributed beamforming: plan, train and compare."""
    if version or context.invoked_subcommand is None:
        print(f"uavenv {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Bad input gets one line on stderr, and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that cannot show a character is no reason to fail
    restore_interrupts()
    with warnings.catch_warnings(), clean_interrupts() as ctrl_c:
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            with pool.standing_by():
                return app(args=arguments, prog_name="uavenv", standalone_mode=False) or 0
        except BaseException as error:
            if ctrl_c.pressed or is_interrupt(error):  # a library may have turned it into an error of its own
                return INTERRUPTED
            if isinstance(error, ValueError | OSError):
                _complain("error", error)
                return _BAD_INPUT
            if isinstance(error, typer.TyperException):
                _complain("error", f"{error.format_message()} See --help.")
                return _BAD_USAGE
            raise


def _complain(kind: str, message: object) -> None:
    """Print a warning or an error on stderr, as one line."""
    print(f"{kind}: {' '.join(str(message).split())}", file=sys.stderr)
