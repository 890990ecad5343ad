"""One call of any subcommand, on which the other functions build."""

import functools
import html
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ._binary import binary, placeholders
from ._errors import NpleapError, warn
from ._flags import flags
from ._frames import read_tables
from ._inputs import Inputs
from ._messages import Messages
from ._process import execute

WORK_IS_MISSING = 3


@dataclass(frozen=True, repr=False, eq=False)
class Output:
    """What a subcommand printed, the tables of its result by name, and its exit code: 0, or 3 if work is missing."""

    text: str
    tables: dict[str, pd.DataFrame]
    exit_code: int

    def __repr__(self) -> str:
        return self.text.rstrip()

    def _repr_html_(self) -> str:
        return as_html(self.text)


def as_html(text: str) -> str:
    return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(text.rstrip())}</pre>'


def command(subcommand: str, /, *arguments: object, quiet: bool = False, **options: object) -> Output:
    """Run any subcommand, as in ``command("check", "study.toml")`` or ``command("fit", data=pilot, ...)``.

    An option is the flag of that name, with hyphens for underscores. True gives a bare flag, None leaves it out,
    a list repeats it, and a dict gives KEY=VALUE for each entry. A data frame can stand for any data file, and a dict
    for a config. `quiet` hides notes and progress, but not warnings.
    """
    with private_folder() as scratch:
        return call(subcommand, arguments, options, scratch, quiet)


@contextmanager
def private_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="npleap-") as name:
        yield Path(name).resolve()


def call(
    subcommand: str, arguments: Sequence[object], options: Mapping[str, object], scratch: Path, quiet: bool
) -> Output:
    inputs = Inputs(scratch)
    positional = [inputs.argument(argument) for argument in arguments]
    files = {name: inputs.option(name, value) for name, value in options.items()}
    if inputs.has_config:
        files.setdefault("config_folder", Path.cwd())
    words = [str(binary()), "--tagged", f"--tables={scratch / 'tables'}", subcommand]
    words += flags(files, placeholders(subcommand))
    words += ["--", *positional] if positional else []

    messages = Messages(functools.partial(_reword, inputs), quiet)
    exit_code = execute(words, scratch, messages)
    if exit_code not in (0, WORK_IS_MISSING):
        raise NpleapError(messages.complaint() or _why_it_ended(exit_code, messages), exit_code)
    if exit_code == WORK_IS_MISSING:
        warn(messages.complaint() or f"`npleap {subcommand}` ended with work still missing.")
    text = (scratch / "stdout").read_text(encoding="utf-8", errors="replace")
    return Output(inputs.in_callers_terms(text), read_tables(scratch / "tables"), exit_code)


def _reword(inputs: Inputs, text: str) -> str | None:
    """Keep files that will be gone when the call returns out of the messages."""
    scratch = str(inputs.folder)
    if text.startswith((f"Wrote {scratch}", f"What the commands printed is in {scratch}")):
        return None
    return inputs.in_callers_terms(text.replace(f"{scratch}/out/logs/", ""))


def _why_it_ended(exit_code: int, messages: Messages) -> str:
    if exit_code < 0:
        return f"npleap was killed by signal {-exit_code}"
    if exit_code > 128:
        return f"npleap was stopped by signal {exit_code - 128}. {messages.last_said}".strip()
    return f"npleap ended with the exit code {exit_code}"
