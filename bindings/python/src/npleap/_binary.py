"""Finds the npleap program, and checks that it is the one that this package was written for."""

import functools
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ._errors import NpleapError

VERSION = "0.1.0"

_REMEDY = "install this package again with pip, which brings its own, or set NPLEAP_BINARY to the right one"


def binary() -> Path:
    """The program in use: that of NPLEAP_BINARY, else the one installed with this package, else the one on PATH."""
    path = _find()
    _check(path, path.stat().st_mtime_ns)
    return path


def _find() -> Path:
    if chosen := os.environ.get("NPLEAP_BINARY"):
        found = shutil.which(str(Path(chosen).expanduser().absolute())) or shutil.which(chosen)
        if found is None:
            raise NpleapError(f"NPLEAP_BINARY is {chosen}, which is not a program; correct it, or unset it")
        return Path(found).absolute()
    for path in _usual_places():
        if path.is_file():
            return path.resolve()
    raise NpleapError(f"the npleap program was not found; {_REMEDY}")


def _usual_places() -> Iterator[Path]:
    from importlib import metadata  # Slow to import, and `serve` never needs it.

    # `pip install --target` puts programs here, and records another place.
    yield Path(__file__).parent.parent / "bin" / "npleap"
    # The installer's record finds the program of an environment that is not activated.
    for distribution in metadata.distributions(name="npleap"):
        yield from (Path(file.locate()) for file in distribution.files or [] if file.name == "npleap")
    if on_path := shutil.which("npleap"):
        yield Path(on_path)


def _ask(path: Path, *words: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            [path, *words],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise NpleapError(f"{path} cannot be run ({error.strerror}); {_REMEDY}") from None


@functools.cache
def _check(path: Path, modified: int) -> None:
    """`modified` only serves the cache, so that a program that is replaced is checked again."""
    answer = _ask(path, "--version")
    said = answer.stdout.strip()
    if answer.returncode != 0 or not said.startswith("npleap "):
        detail = (said or answer.stderr.strip() or "nothing").splitlines()[0]
        raise NpleapError(
            f"{path} is not a working npleap {VERSION}: asked for its version, it says {detail}; {_REMEDY}"
        )
    if said != f"npleap {VERSION}":
        raise NpleapError(f"{path} is {said}, but this Python package is npleap {VERSION}; {_REMEDY}")
    if _ask(path, "--tagged", "--version").returncode != 0:
        raise NpleapError(
            f"{path} is an early build of {said} that lacks --tagged, "
            f"which this Python package, npleap {VERSION}, needs; {_REMEDY}"
        )


def placeholders(subcommand: str) -> dict[str, str]:
    """The flags that the program's own help shows with a value, as in `--drift <LOW,HIGH>`, and what it shows."""
    path = binary()
    return _placeholders(path, path.stat().st_mtime_ns, subcommand)


@functools.cache
def _placeholders(path: Path, modified: int, subcommand: str) -> dict[str, str]:
    usage = _ask(path, subcommand, "--help").stdout
    return dict(re.findall(r"^ +(?:-\w, )?(--[\w-]+) <(.+?)>", usage, re.MULTILINE))
