"""Ordinary data frames of all kinds give the result of the plain one."""

import decimal
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import npleap


def estimates(frame: Any, **options: Any) -> list[float]:
    fit = npleap.analyze(frame, methods="cox", time_unit="months", times=12, quiet=True, **options)
    return list(fit["estimate"])


def with_odd_columns(frame: pd.DataFrame) -> pd.DataFrame:
    rows = len(frame)
    odd: dict[Any, Any] = {
        "lists": [[1, "a"]] * rows,
        "vectors": [np.arange(3)] * rows,
        "dicts": [{}] * rows,
        "objects": [object()] * rows,
        "complex": np.full(rows, 1j),
        "huge": [10**30] * rows,
        "half": np.ones(rows, np.float16),
        "dates": pd.date_range("2020-01-01", periods=rows, tz="UTC"),
        "periods": pd.period_range("2020-01", periods=rows, freq="M"),
        "intervals": pd.interval_range(0, rows),
        "offsets": [pd.DateOffset(months=1)] * rows,
        "nothing": [None] * rows,
        "no categories": pd.Categorical([None] * rows),
        "surrogate": pd.Series(["\udce9"] * rows, dtype=object),
        7: 1,
        "": 2,
    }
    return pd.concat([frame, pd.DataFrame(odd), frame[["bmi"]]], axis="columns")


CHANGES: dict[str, Callable[[pd.DataFrame], Any]] = {
    "odd columns": with_odd_columns,
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda frame: frame.astype(object),
    "logical": lambda frame: frame.astype({"event": bool, "arm": bool}),
    "categories": lambda frame: frame.astype({"event": float}).astype({"event": "category", "arm": "category"}),
    "sparse": lambda frame: frame.astype({"event": pd.SparseDtype(int, 0)}),
    "decimal": lambda frame: frame.assign(time=frame["time"].astype(str).map(decimal.Decimal)),
    "timedelta": lambda frame: frame.assign(time=pd.to_timedelta(frame["time"] * 365.25 / 12, unit="D")),
    "index": lambda frame: frame.set_index(["id", "arm"]),
    "index and column": lambda frame: frame.set_index("id", drop=False),
    "repeated index": lambda frame: frame.set_axis([0] * len(frame)),
    "two headers": lambda frame: frame.set_axis(pd.MultiIndex.from_product([list(frame), [""]]), axis="columns"),
    "polars": lambda frame: pl.DataFrame(frame.to_dict("list")),
    "arrow table": lambda frame: pa.table(frame.to_dict("list")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_same_data_give_the_same_result(trial: pd.DataFrame, change: str) -> None:
    expected = estimates("examples/current.csv", adjust_for="age")
    assert estimates(CHANGES[change](trial), adjust_for="age") == pytest.approx(expected, rel=1e-9)


def test_numbered_and_cut_categories_are_factors(trial: pd.DataFrame) -> None:
    numbered = trial.assign(band=pd.cut(trial["age"], [0, 60, 68, 120], labels=False))
    expected = estimates(numbered, adjust_for="band", factor="band")
    assert estimates(numbered, adjust_for="band") != pytest.approx(expected)
    assert estimates(numbered.astype({"band": "category"}), adjust_for="band") == pytest.approx(expected)
    in_polars = pl.DataFrame(numbered.to_dict("list")).cast({"band": pl.String}).cast({"band": pl.Categorical})
    assert estimates(in_polars, adjust_for=["BAND"]) == pytest.approx(expected)
    with pytest.warns(npleap.NpleapWarning, match="add factor='band'"):
        estimates(in_polars, config={"adjust_for": ["band"]})
    cut = trial.assign(band=pd.cut(trial["age"], [0, 60, 68, 120, 200]))
    assert estimates(cut, adjust_for="band") == pytest.approx(expected)


def test_text_stays_text(trial: pd.DataFrame, earlier: pd.DataFrame) -> None:
    ids = ["=1+1", "007", "7", "NA", "患者 $(ls)", *earlier["id"][5:]]
    labelled = trial.assign(arm=trial["arm"].map({0: "-placébo; 'a'", 1: "新薬"})).rename(columns={"arm": "bras à"})
    options: dict[str, Any] = {"arm": "bras à", "control": "-placébo; 'a'"}
    assert estimates(labelled, **options) == estimates(trial)
    historical = earlier.assign(id=ids).drop(columns="arm")
    fit = npleap.analyze(labelled, historical, methods="leap", time_unit="months", times=12, ess=200, **options)
    assert set(fit.tables["exchangeability"]["id"]) == set(ids)


def test_false_can_be_the_code_of_an_event(trial: pd.DataFrame) -> None:
    alive = trial.assign(alive=trial["event"] == 0).drop(columns="event")
    assert estimates(alive, event="alive", event_value=False, drop_missing=False) == estimates(trial)


@pytest.mark.parametrize("dtype", ["float", "Int64", "object", "category"])
def test_a_missing_value_is_named_or_dropped(trial: pd.DataFrame, dtype: Any) -> None:
    gappy = trial.assign(event=trial["event"].where(trial.index != 6).astype(dtype))
    with pytest.raises(npleap.NpleapError, match=r"row 7\b"):
        estimates(gappy)
    assert estimates(gappy, drop_missing=True) == estimates(trial.drop(index=6))


def test_what_is_ambiguous_is_refused(trial: pd.DataFrame) -> None:
    with pytest.raises(npleap.NpleapError, match="`time`"):
        estimates(pd.concat([trial, trial[["time"]] * 2], axis="columns"))
    with pytest.raises(npleap.NpleapError, match=">89"):
        estimates(trial.assign(age=[">89", *trial["age"][1:]]), adjust_for="age")
    with pytest.raises(npleap.NpleapError, match="date"):
        estimates(trial.assign(time=pd.date_range("2020-01-01", periods=len(trial))))
