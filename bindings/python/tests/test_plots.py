import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import npleap


@pytest.fixture(autouse=True)
def _close_figures() -> Iterator[None]:
    yield
    plt.close("all")


def titles(figure: Figure) -> list[str]:
    figure.savefig(io.BytesIO(), dpi=30)
    return [axis.get_title() for axis in figure.axes]


def points(figure: Figure, panel: int) -> list[float]:
    """Where the first series of a panel stands on the horizontal axis."""
    return list(np.asarray(figure.axes[panel].lines[0].get_xdata()))


@pytest.mark.parametrize(
    ("outcome", "first"),
    [("continuous", "mean-difference"), ("count", "rate-ratio"), ("repeated", "mean-difference at ")],
)
def test_every_outcome_plots(outcome: str, first: str) -> None:
    fit = npleap.analyze(f"examples/{outcome}/current.csv", outcome=outcome, methods="regression", time_unit="weeks")
    figure = fit.plot()
    assert titles(figure)[0].startswith(first)
    assert points(figure, 0) == [fit.summary()["estimate"][0]]
    config = Path(f"configs/{outcome}.toml")
    config.write_text(re.sub(r"(?m)^methods = .*", 'methods = ["regression"]', config.read_text()))
    assert titles(npleap.run(config, replicates=3).plot("bias"))


def test_an_analysis_plots_what_is_named(trial: pd.DataFrame, monkeypatch: pytest.MonkeyPatch) -> None:
    fit = npleap.analyze(trial, methods=["km", "cox"], time_unit="months", times=[6, 12])
    figure = fit.plot("survival-control")
    assert titles(figure) == ["survival-control at 6", "survival-control at 12"]
    assert points(figure, 1) == list(fit.query("estimand == 'survival-control' and time == 12")["estimate"])
    with pytest.raises(npleap.NpleapError, match="no estimand `rmst` to plot; choose among survival-difference"):
        fit.plot("rmst")
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ModuleNotFoundError, match="pip install matplotlib"):
        fit.plot()


def test_a_study_plots_its_decision_or_its_measures(design: dict[str, Any]) -> None:
    study = npleap.run(design, replicates=40)
    km = study.summary().query("method == 'km'")
    figure = study.plot()
    assert titles(figure) == ["Type I error", "Power"]
    assert points(figure, 1) == list(km["power"].dropna())
    curves = study.plot("mse", "survival-difference")
    assert titles(curves) == list(km["scenario"].unique())
    assert list(np.asarray(curves.axes[0].lines[0].get_ydata())) == list(km["mse"][1:3])
    with pytest.raises(npleap.NpleapError, match="choose among bias, mse"):
        study.plot("error")
    thresholds = npleap.calibrate(study, level=0.1)
    assert points(thresholds.plot(), 0) == list(thresholds.query("method == 'km' and hypothesis == 'null'")["rate"])


def test_an_analysis_of_one_arm_plots(trial: pd.DataFrame) -> None:
    fit = npleap.analyze(trial, methods="km", estimands="survival-control", time_unit="months", times=6)
    assert titles(fit.plot()) == ["survival-control at 6"]


def test_the_interval_of_a_rate_stays_between_0_and_1(design: dict[str, Any]) -> None:
    study = npleap.run(design, replicates=40)
    for figure in (study.plot(), study.plot("coverage"), npleap.calibrate(study, level=0.1).plot()):
        bars = [path.vertices for axis in figure.axes for lines in axis.collections for path in lines.get_paths()]
        ends = np.vstack(bars)[:, 0]
        assert np.nanmin(ends) >= 0
        assert np.nanmax(ends) <= 1
