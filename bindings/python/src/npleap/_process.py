"""Runs the program, and lets it save its work if Python is interrupted."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from ._errors import NpleapWarning
from ._messages import Messages


def execute(words: Sequence[str], stdout: Path, messages: Messages) -> int:
    """Pass on the program's messages as they come, and return its exit code."""
    with (
        stdout.open("wb") as printed,
        subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=printed, stderr=subprocess.PIPE, env=_environment()
        ) as process,
    ):
        assert process.stderr is not None
        try:
            for line in process.stderr:
                messages.receive(line)
            return process.wait()
        except BaseException as cause:
            # A notebook may interrupt Python alone. A terminal signals npleap too, which takes the two as one.
            process.send_signal(signal.SIGINT if isinstance(cause, KeyboardInterrupt) else signal.SIGTERM)
            _wait_for_saving(process, process.stderr, messages)
            raise
        finally:
            messages.close()


def _wait_for_saving(process: "subprocess.Popen[bytes]", lines: Iterable[bytes], messages: Messages) -> None:
    while True:
        try:
            for line in lines:
                messages.receive(line)
            process.wait()
            return
        except KeyboardInterrupt:
            # npleap stops at once on a later interrupt.
            process.send_signal(signal.SIGINT)
        except (NpleapWarning, OSError):
            # Neither a warning that is turned into an error nor a closed stderr may cut the saving short.
            continue


def _environment() -> dict[str, str]:
    """With this interpreter's folder first, a method's command "python" is the caller's, with its packages."""
    folders = [str(Path(sys.executable).parent)] if sys.executable else []
    return {**os.environ, "PATH": os.pathsep.join([*folders, *os.get_exec_path()])}
