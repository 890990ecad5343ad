"""Simulate and analyse clinical trials that borrow historical controls.

This package is a thin layer around the npleap program. A keyword argument is the flag of the same name, so
``print(npleap.command("analyze", help=True))`` lists those of `analyze`.
"""

from ._analysis import Analysis, analyze
from ._binary import VERSION, binary
from ._command import Output, command
from ._design import Calibration, Sizes, calibrate, size
from ._errors import NpleapError, NpleapWarning
from ._generate import Trial, generate
from ._run import Run, open_run, run
from ._serve import Request, serve

__version__ = VERSION

__all__ = [
    "Analysis",
    "Calibration",
    "NpleapError",
    "NpleapWarning",
    "Output",
    "Request",
    "Run",
    "Sizes",
    "Trial",
    "analyze",
    "binary",
    "calibrate",
    "command",
    "generate",
    "open_run",
    "run",
    "serve",
    "size",
]
