"""A design's threshold and size."""

from typing import TYPE_CHECKING

from . import _plots
from ._command import command
from ._inputs import Config, Location, as_path, default_folder
from ._result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Calibration(Result):
    """Each method's threshold, and its rate of success there: a data frame with a row for each scenario and method."""

    _main_table = "calibration"

    def plot(self) -> "Figure":  # type: ignore[override]
        """Draw the type I error and the power at the calibrated thresholds."""
        return _plots.calibrated_rates(self)


class Sizes(Result):
    """The least trial that reaches the power: a data frame with a row for each method."""

    _main_table = "size"

    def plot(self) -> "Figure":  # type: ignore[override]
        """Draw the patients that each method needs."""
        return _plots.sizes(self)


def calibrate(run: Location, *, quiet: bool = False, **options: object) -> Calibration:
    """Find each method's threshold that controls the type I error, and its power there.

    `run` is a `Run` or its folder. The options are the flags of ``npleap calibrate``::

        calibrate(study, level=0.025, drift=[-0.3, 0.3])
    """
    return Calibration._of(command("calibrate", as_path(run), quiet=quiet, **options), as_path(run))


def size(config: Config, out: Location | None = None, *, quiet: bool = False, **options: object) -> Sizes:
    """Find, for each method, the least trial that reaches a power, as in ``size("study.toml", power=0.8)``.

    `config` and `out` are as for `run`, and the other options are the flags of ``npleap size``.
    """
    folder = default_folder(config, "-size") if out is None else as_path(out)
    return Sizes._of(command("size", config, out=folder, quiet=quiet, **options), folder)
