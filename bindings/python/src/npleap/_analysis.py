"""The analysis of a real trial."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _plots
from ._command import call, private_folder
from ._errors import NpleapError, import_extra
from ._frames import is_frame
from ._inputs import Location, as_path
from ._result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _PolarsFrame(Protocol):
    def write_parquet(self, file: str) -> object: ...


Data: TypeAlias = pd.DataFrame | _PolarsFrame | Location


class Analysis(Result):
    """The estimates of an analysis: a data frame with a row for each method, estimand and time."""

    _main_table = "estimates"

    def estimates(self) -> pd.DataFrame:
        """The same rows as a plain data frame."""
        return pd.DataFrame(self, copy=True)

    def summary(self) -> pd.DataFrame:
        """The rows of the treatment's effects, also those that failed. An analysis of no effect gives all its rows."""
        columns = [
            "method",
            "estimand",
            "time",
            "estimate",
            "se",
            "lower",
            "upper",
            "prob_benefit",
            "conclusion",
            "status",
        ]
        # Without a time, this is a model's own coefficient, which comes unasked.
        is_parameter = (self["estimand"] == "log-hazard-ratio") & self["time"].isna()
        is_effect = self["estimand"].str.endswith(("-difference", "-ratio")) & ~is_parameter
        rows = self[is_effect] if is_effect.any() else self
        return rows[columns].reset_index(drop=True)

    def draws(self, method: str | None = None) -> dict[str, NDArray[np.float64]]:
        """One method's posterior draws: for each quantity, an array of chains by draws, as ArviZ takes them.

        `method` may be left out if only one has draws.
        """
        table = self.tables.get("draws", pd.DataFrame({"method": []}))
        sampled = list(table["method"].unique())
        if not sampled:
            raise NpleapError("no method of this analysis has posterior draws; add a Bayesian one, such as bnp")
        if method is None and len(sampled) == 1:
            method = sampled[0]
        if method not in sampled:
            raise NpleapError(f"choose one of the methods that have draws: {', '.join(sampled)}")
        rows = table[table["method"] == method].sort_values(["chain", "draw"])
        # An array needs chains of one length.
        rows = rows.groupby("chain").head(rows["chain"].value_counts().min())
        quantities = rows.drop(columns=["method", "chain", "draw"]).dropna(axis="columns", how="all")
        chains = rows["chain"].nunique()
        return {str(name): values.to_numpy(float, copy=True).reshape(chains, -1) for name, values in quantities.items()}

    def to_arviz(self, method: str | None = None) -> Any:
        """One method's posterior as ArviZ's own object: an InferenceData before ArviZ 1, and then a DataTree."""
        arviz, posterior = import_extra("arviz"), self.draws(method)
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def plot(self, estimand: str | Sequence[str] | None = None) -> "Figure":  # type: ignore[override]
        """Draw each method's estimate and interval, for the treatment's effects or for the estimands that are named."""
        if estimand is not None:
            return _plots.intervals(self.estimates(), estimand)
        effects = self.summary()
        return _plots.intervals(effects, list(effects.dropna(subset="estimate")["estimand"].unique()))


def analyze(
    current: Data,
    historical: Data | Sequence[Data] | Mapping[str, Data] | None = None,
    *,
    out: Location | None = None,
    quiet: bool = False,
    **options: object,
) -> Analysis:
    """Analyse a trial, with or without historical controls.

    `current` and `historical` are data frames or paths; several historical studies are a dict of them by name.
    `out` is a folder in which to keep the report, figures and tables. The other options are the flags of
    ``npleap analyze``, spelt as `command` describes::

        analyze(trial, earlier, time_unit="months", times=[12, 24], match_on=["age", "male"])
    """
    several = isinstance(historical, Mapping | list | tuple)
    if several and not historical:
        raise ValueError("`historical` holds no study; give None to analyse the trial alone")
    if not several and historical is not None:
        historical = _data("historical", historical)
    data = {"current": _data("current", current), "historical": historical}
    with private_folder() as scratch:
        folder = scratch / "out" if out is None else as_path(out)
        try:
            return Analysis._of(call("analyze", [], {**data, **options, "out": folder}, scratch, quiet), folder)
        finally:
            if out is None and not quiet:
                _show_logs(folder / "logs")


def _show_logs(folder: Path) -> None:
    """What a user's own methods printed, tracebacks too, would otherwise vanish with the temporary folder."""
    for log in sorted(folder.glob("*.log")):
        print(f"{log.name}:\n{log.read_text(encoding='utf-8', errors='replace').rstrip()}", file=sys.stderr)


def _data(name: str, value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return as_path(value)
    if not is_frame(value):
        raise TypeError(f"`{name}` is a {type(value).__name__}; give a pandas or polars DataFrame, or a file's path")
    return value
