"""Simulation studies, and the folders that hold them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from . import _plots
from ._command import Output, as_html, command
from ._inputs import Config, Location, as_path, default_folder
from ._result import save_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = str | Sequence[str] | None


class Run:
    """A study's results, from `run` or `open_run`. It can stand wherever the path of its folder is needed.

    Its tables are those of the moment when they were computed; `open_run` reads a folder afresh.
    """

    def __init__(self, folder: Path, output: Output) -> None:
        self.folder = folder.absolute()
        self._output = output

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result, by name."""
        # A shard, or a run that was stopped early, ends without a summary.
        if not self._output.tables:
            self._output = command("summarize", self.folder, quiet=True)
        return self._output.tables

    def summary(self) -> pd.DataFrame:
        """The measures and their Monte Carlo errors, with a row for each scenario, method, estimand and time."""
        return self.tables["summary"].copy()

    def estimates(self, scenario: Names = None, method: Names = None, estimand: Names = None) -> pd.DataFrame:
        """Every replicate's rows, or those of some scenarios, methods and estimands."""
        output = command("estimates", self.folder, scenario=scenario, method=method, estimand=estimand, quiet=True)
        return output.tables["estimates"]

    def report(self, path: Location | None = None) -> Path:
        """Bring the folder's HTML report up to date, and return its path, or that of a copy at `path`."""
        command("report", self.folder, quiet=True)
        page = self.folder / "report.html"
        return page if path is None else save_report(page.read_bytes(), path)

    def resume(self, *, quiet: bool = False, **options: object) -> "Run":
        """Compute what the folder lacks, such as more `replicates`, without the config."""
        return Run(self.folder, command("resume", self.folder, quiet=quiet, **options))

    def plot(self, measure: Names = None, estimand: str | None = None) -> "Figure":
        """Draw columns of the summary for one estimand, by scenario and method, with 95% Monte Carlo intervals.

        The default is the type I error and power if the study has a decision, and otherwise bias, MSE and coverage.
        """
        return _plots.measures(self.summary(), measure, estimand)

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"The run in {self.folder}\n\n{self._output!r}".rstrip()

    def _repr_html_(self) -> str:
        return as_html(repr(self))


def run(config: Config, out: Location | None = None, *, quiet: bool = False, **options: object) -> Run:
    """Run a study, or what its folder lacks of it.

    `config` is a TOML file, or a dict with the same keys. Paths in a dict start from the working directory, and a
    data frame can stand for any data file. The folder `out` is by default under runs/. The other options are the
    flags of ``npleap run``, such as `replicates` and `allow_commands`.

    An interrupt waits until the finished work is saved. The same call then resumes.
    """
    folder = default_folder(config) if out is None else as_path(out)
    return Run(folder, command("run", config, out=folder, quiet=quiet, **options))


def open_run(folder: Location) -> Run:
    """Summarise a stored run, finished or not."""
    return Run(as_path(folder), command("summarize", as_path(folder), quiet=True))
