"""Quick looks at results, drawn with matplotlib. The report has the full figures."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._errors import NpleapError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. With nine markers, 63 methods differ.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "osD^vP<X>"
_TITLES = {"mse": "MSE", "mse_ratio": "MSE ratio", "type_one_error": "Type I error", "model_se": "Model SE"}
_SHARES = ("coverage", "power", "type_one_error", "rejection_rate", "rate")
_PANELS_IN_A_ROW = 3
_PANEL_WIDTH = 3.2
_Z = 1.96


def intervals(estimates: pd.DataFrame, estimands: str | Sequence[str]) -> "Figure":
    """A forest plot, with a panel for each estimand and time."""
    if estimates["estimate"].isna().all():
        raise NpleapError("there is no estimate to plot; the columns `status` and `reason` say why")
    names = _chosen(estimands, _distinct(estimates["estimand"]), "estimand")
    rows = estimates[estimates["estimand"].isin(names)]
    methods = _distinct(rows["method"])
    panels = list(rows.groupby(_estimand_labels(rows), sort=False))
    figure, axes = _figure(len(panels), methods, row_height=0.28)
    for axis, (title, panel) in zip(axes, panels, strict=True):
        places = [methods.index(method) for method in panel["method"]]
        axis.hlines(places, panel["lower"], panel["upper"], color=_COLOURS[0])
        axis.plot(panel["estimate"], places, "o", color=_COLOURS[0], markersize=5)
        axis.set_title(str(title), fontsize="medium")
        if (value := _no_effect(panel["estimand"].iloc[0])) is not None:
            axis.axvline(value, color="grey", linewidth=0.8, zorder=0)
    return figure


def measures(summary: pd.DataFrame, measure: str | Sequence[str] | None, estimand: str | None) -> "Figure":
    measured = [name for name in summary.columns if f"{name}_mcse" in summary and summary[name].notna().any()]
    if not measured:
        raise NpleapError("the run has no finished replicates to plot; resume it first")
    if measure is None:
        of_estimand = summary if estimand is None else summary[summary["estimand"] == estimand]
        rates = [name for name in ("type_one_error", "power") if name in measured and of_estimand[name].notna().any()]
        measure = rates or [name for name in ("bias", "mse", "coverage") if name in measured] or measured[:1]
    names = _chosen(measure, measured, "measure")
    rows = summary.dropna(subset=names, how="all")
    estimands = _distinct(rows["estimand"])
    (estimand,) = _chosen(estimand or estimands[0], estimands, "estimand")
    rows = rows[rows["estimand"] == estimand]
    if rows["time"].nunique() > 1:
        return _curves(rows, names, estimand)
    panels = {_title(name): _measured(rows, name) for name in names}
    return _dots(panels, _estimand_labels(rows).iloc[0])


def calibrated_rates(calibration: pd.DataFrame) -> "Figure":
    rows = _measured(calibration, "rate")
    is_null = rows["hypothesis"] == "null"
    panels = {"Type I error": rows[is_null], "Power": rows[~is_null]}
    return _dots({title: panel for title, panel in panels.items() if len(panel)}, "At the calibrated thresholds")


def sizes(size: pd.DataFrame) -> "Figure":
    labels = size["method"].astype(str)
    if "scenario" in size and size["scenario"].nunique() > 1:
        labels = labels + ", " + size["scenario"].astype(str)
    patients = size["patients"].to_numpy(float, na_value=np.nan)
    figure, (axis,) = _figure(1, list(labels), row_height=0.35)
    bars = axis.barh(range(len(size)), np.nan_to_num(patients), color=_COLOURS[0], height=0.6)
    axis.bar_label(bars, ["not reached" if math.isnan(count) else f"{count:.0f}" for count in patients], padding=3)
    axis.margins(x=0.15)
    axis.set_xlabel("Patients")
    return figure


def _measured(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The rows with a measure's `value`, and how far its 95% Monte Carlo interval can reach `below` and `above` it."""
    value, margin = rows[measure], _Z * rows[f"{measure}_mcse"]
    below = margin.clip(upper=value) if measure in _SHARES or measure.startswith("mse") else margin
    above = margin.clip(upper=1 - value) if measure in _SHARES else margin
    return rows.assign(value=value, below=below, above=above)


def _bars(rows: pd.DataFrame) -> Any:
    return rows[["below", "above"]].to_numpy(float).T


def _dots(panels: dict[str, pd.DataFrame], title: str) -> "Figure":
    """A panel for each measure, with a row for each scenario and the methods side by side within it."""
    drawn = pd.concat(panels.values()).dropna(subset="value")
    scenarios, methods = _distinct(drawn["scenario"]), _distinct(drawn["method"])
    figure, axes = _figure(len(panels), scenarios, row_height=0.15 + 0.08 * len(methods))
    for axis, (name, panel) in zip(axes, panels.items(), strict=True):
        for index, method in enumerate(methods):
            rows = panel[panel["method"] == method].dropna(subset="value")
            offset = 0.8 * ((index + 0.5) / len(methods) - 0.5)
            places = [scenarios.index(scenario) + offset for scenario in rows["scenario"]]
            axis.errorbar(rows["value"], places, xerr=_bars(rows), linestyle="", label=method, **_style(index))
        for band in range(1, len(scenarios), 2):
            axis.axhspan(band - 0.5, band + 0.5, color="0.95", zorder=0)
        axis.set_title(name, fontsize="medium")
    _finish(figure, title)
    return figure


def _curves(rows: pd.DataFrame, names: list[str], estimand: str) -> "Figure":
    """A row of panels for each scenario, and a column for each measure, against time."""
    scenarios, methods = _distinct(rows["scenario"]), _distinct(rows["method"])
    figure = _new_figure(1 + _PANEL_WIDTH * max(len(names), 1.5), 1.2 + 1.9 * len(scenarios))
    grid = figure.subplots(len(scenarios), len(names), sharex=True, sharey="col", squeeze=False)
    for (row, column), axis in np.ndenumerate(grid):
        name, panel = names[column], rows[rows["scenario"] == scenarios[row]]
        for index, method in enumerate(methods):
            curve = _measured(panel[panel["method"] == method].sort_values("time"), name)
            bars = axis.errorbar(curve["time"], curve["value"], _bars(curve), label=method, **_style(index))
            bars.lines[2][0].set_alpha(0.3)
        axis.set_title(scenarios[row], fontsize="small")
        axis.set_ylabel(_title(name))
    for axis in grid[-1]:
        axis.set_xlabel("Time")
    _finish(figure, estimand)
    return figure


def _new_figure(width: float, height: float) -> "Figure":
    figure: Figure = import_extra("matplotlib.pyplot").figure(figsize=(width, height), layout="constrained")
    return figure


def _figure(panels: int, labels: list[str], row_height: float) -> tuple["Figure", list["Axes"]]:
    """Panels that share one list of labelled rows, which reads from the top."""
    columns = min(panels, _PANELS_IN_A_ROW)
    rows = math.ceil(panels / columns)
    label_width = 0.4 + 0.085 * max(map(len, labels))
    figure = _new_figure(label_width + _PANEL_WIDTH * max(columns, 1.5), 0.6 + rows * (0.7 + row_height * len(labels)))
    axes = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    axes[0].set_yticks(range(len(labels)), labels, parse_math=False)
    axes[0].set_ylim(len(labels) - 0.5, -0.5)
    for spare in axes[panels:]:
        spare.remove()
    return figure, axes[:panels]


def _finish(figure: "Figure", title: str) -> None:
    figure.suptitle(f"{title}\nBars are 95% Monte Carlo intervals", fontsize="medium")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = max(1, int(figure.get_figwidth() / (0.7 + 0.085 * max(map(len, labels)))))
    figure.legend(handles, labels, loc="outside lower center", ncols=min(columns, len(labels)), frameon=False)
    figure.set_figheight(figure.get_figheight() + 0.25 * math.ceil(len(labels) / columns))


def _style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        "linewidth": 1,
    }


def _title(measure: str) -> str:
    return _TITLES.get(measure, measure.replace("_", " ").capitalize())


def _estimand_labels(rows: pd.DataFrame) -> "pd.Series[str]":
    pairs = zip(rows["estimand"], rows["time"], strict=True)
    return pd.Series([name if pd.isna(time) else f"{name} at {time:g}" for name, time in pairs], index=rows.index)


def _no_effect(estimand: str) -> float | None:
    if estimand.startswith("log-") or estimand.endswith("-difference"):
        return 0
    return 1 if estimand.endswith("-ratio") else None


def _distinct(column: "pd.Series[Any]") -> list[str]:
    return list(dict.fromkeys(column))


def _chosen(wanted: str | Sequence[str], present: list[str], noun: str) -> list[str]:
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    absent = [name for name in names if name not in present]
    if absent or not names:
        named = f" `{absent[0]}`" if absent else ""
        raise NpleapError(f"there is no {noun}{named} to plot; choose among {', '.join(present)}")
    return names
