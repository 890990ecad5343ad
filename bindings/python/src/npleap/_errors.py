"""npleap's errors and warnings, as Python's own."""

import importlib
import inspect
import warnings
from pathlib import Path
from types import ModuleType


class NpleapError(Exception):
    """An error of npleap. `exit_code` is the program's, or None if the program did not get to run."""

    __module__ = "npleap"

    def __init__(self, message: str, exit_code: int | None = None) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class NpleapWarning(UserWarning):
    """A warning of npleap."""

    __module__ = "npleap"


def warn(text: str) -> None:
    """Warn at the caller's own line, however deep in this package the warning arose."""
    package = Path(__file__).parent
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).parent == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, NpleapWarning, stacklevel=level)


def import_extra(module: str) -> ModuleType:
    """Import a library that is not installed with npleap, or say how to get it."""
    library = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != library:
            raise
        raise ModuleNotFoundError(f"this needs {library}; run: pip install {library}", name=library) from None
