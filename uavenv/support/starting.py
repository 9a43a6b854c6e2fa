"""Ctrl-C while the `uavenv` command is still importing, when no code of its own could catch it.

The package imports this first. In the command, and nowhere else, the signal then ends the process without a traceback.
"""

import signal
import sys
import threading
from pathlib import Path


def _is_the_command() -> bool:
    """Say whether this process is `uavenv`, `python -m uavenv`, or a checkout's train.py or evaluate.py."""
    script = Path(sys.argv[0] if sys.argv else "")
    is_in_checkout = script.absolute().parent == Path(__file__).absolute().parents[2]
    is_module = sys.argv[:1] == ["-m"] and "uavenv" in sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]
    return is_module or script.stem == "uavenv" or (is_in_checkout and script.name in ("train.py", "evaluate.py"))


_has_usual_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
_is_quiet = _has_usual_handler and threading.current_thread() is threading.main_thread() and _is_the_command()
if _is_quiet:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def restore_interrupts() -> None:
    """Let Ctrl-C raise `KeyboardInterrupt` again, now that the imports are done."""
    if _is_quiet:
        signal.signal(signal.SIGINT, signal.default_int_handler)
