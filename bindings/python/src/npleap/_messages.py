"""Shows the program's tagged messages as Python's warnings, lines on stderr and a progress bar."""

import re
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

from ._errors import warn

_TAGGED = re.compile(r"([a-z-]+)\t(.*)", re.DOTALL)
_ESCAPES = {"\\": "\\", "n": "\n", "r": "\r"}

# Work that takes fewer seconds than this needs no bar.
_BAR_DELAY = 0.5


class Messages:
    """`reword` may change a message's text, or give None to drop it."""

    def __init__(self, reword: Callable[[str], str | None], quiet: bool) -> None:
        self.errors: list[str] = []
        self.untagged: list[str] = []
        self.last_said = ""
        self._reword = reword
        self._quiet = quiet
        self._bar: Any = None
        self._began = time.monotonic()

    def receive(self, raw: bytes) -> None:
        line = raw.decode(errors="replace").removesuffix("\n")
        tagged = _TAGGED.fullmatch(line)
        if tagged is None:
            self.untagged.append(line)
            return
        kind, escaped = tagged.groups()
        if kind == "progress":
            self._advance(*map(int, escaped.split("\t")))
            return
        text = self._reword(re.sub(r"\\([\\nr])", lambda found: _ESCAPES[found[1]], escaped))
        if kind in ("started", "exit") or text is None:
            return
        if self._bar is not None:
            self._bar.clear()
        if kind == "error":
            self.errors.append(text)
        elif kind == "warning":
            warn(text)
        else:
            self.last_said = text
            if not self._quiet:
                print(f"note: {text}" if kind == "note" else text, file=sys.stderr)

    def complaint(self) -> str:
        """The errors; or else what was said about a wrong flag, without the advice that is for a shell."""
        untagged = "\n".join(self.untagged).strip().removeprefix("error: ")
        for_a_shell = r"\n+(?:Usage: |For more information| *tip: to pass )"
        return "\n".join(self.errors) or re.split(for_a_shell, untagged)[0]

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _advance(self, done: int, total: int) -> None:
        if self._quiet or time.monotonic() - self._began < _BAR_DELAY:
            return
        if self._bar is not None and (total != self._bar.total or done < self._bar.n):
            self.close()  # Another pass has begun.
        if self._bar is None:
            if done >= total:
                return
            self._bar = _progress_bar(done, total)
        self._bar.update(done - self._bar.n)
        if done >= total:
            self.close()


def _progress_bar(done: int, total: int) -> Any:
    with warnings.catch_warnings():
        # tqdm warns of a notebook without widgets, and then draws text, which serves as well.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    # A log file should not get ten lines a second.
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    interval = 0.1 if is_watched else 10
    return tqdm(total=total, initial=done, unit="", leave=not is_watched, mininterval=interval, maxinterval=10)
