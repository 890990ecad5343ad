"""Runs the program, and lets it save its work if Python is interrupted."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ._errors import NpleapWarning
from ._messages import Messages

# Input that ends without a line means that Python has died. npleap then gets a minute to save its work.
_WATCHER = """
read -r _ && exit
kill "$1"
waited=0
while [ $((waited += 1)) -le 60 ] && kill -0 "$1"; do sleep 1; done
rm -rf -- "$2"
"""


def execute(words: Sequence[str], scratch: Path, messages: Messages) -> int:
    """Pass on the program's messages as they come, and return its exit code. It prints to `stdout` in `scratch`."""
    with (
        (scratch / "stdout").open("wb") as printed,
        subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=printed, stderr=subprocess.PIPE, env=_environment()
        ) as process,
        _watched(process.pid, scratch),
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


@contextmanager
def _watched(pid: int, scratch: Path) -> Iterator[None]:
    """If Python is killed meanwhile, stop the program, and remove the temporary folder with its patients' data."""
    watcher = subprocess.Popen(
        ["/bin/sh", "-c", _WATCHER, "npleap-watcher", str(pid), scratch],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    finally:
        watcher.communicate(b"\n")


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
