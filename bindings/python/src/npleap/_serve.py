"""Makes a script one of npleap's methods."""

import io
import json
import math
import os
import random
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._errors import NpleapError

_USAGE = """\
a script that calls serve() is started by npleap, not by hand. Name it in a config:

    methods = ["km", "mine"]

    [method.mine]
    command = ["python", "{script}"]

and run that with npleap.run(config, allow_commands=True), or npleap run CONFIG --allow-commands"""


class Request(dict[str, Any]):
    """What npleap asks of one fit. ``request.times`` is ``request["times"]``, and so for the tables within it.

    It has `estimands`, a data frame of the `estimand` and `time` of each row that is wanted; `times`, `horizon`,
    `level`, `seed`, `ess`, `time_unit`, `outcome`, `adjust_for`, `margin` and `levels`; and the method's `options`.
    """

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no `{name}` here; the keys are: {', '.join(self) or 'none'}")
        return self[name]


Fit = Callable[[pd.DataFrame, pd.DataFrame, Request], object]


def serve(fit: Fit) -> None:
    """Answer npleap's requests with ``fit(current, historical, request)``, until there are no more.

    `current` and `historical` are data frames with the outcome's columns, `arm` and the covariates. `fit` returns a
    data frame, or a list of dicts, with `estimand`, `time`, `estimate`, `se`, `lower` and `upper`. Before each fit,
    `random` and numpy's global generator are seeded from ``request.seed``. An exception fails that one fit.
    """
    # Taken out, so that no process that `fit` starts can answer in this one's place.
    requests_pipe = os.environ.pop("NPLEAP_REQUESTS", None)
    answers_pipe = os.environ.pop("NPLEAP_ANSWERS", None)
    if requests_pipe is None or answers_pipe is None:
        script = Path(sys.argv[0]).name
        raise NpleapError(_USAGE.format(script=script if script.endswith(".py") else "mine.py"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The log should have what was printed just before a crash.
        sys.stdout.reconfigure(line_buffering=True)

    with Path(requests_pipe).open("rb") as requests, Path(answers_pipe).open("w", encoding="utf-8") as answers:
        print(json.dumps({"protocol": 1}), file=answers, flush=True)
        for line in requests:
            answer = _answer(fit, json.loads(line, object_hook=Request))
            sys.stdout.flush()
            sys.stderr.flush()
            print(answer, file=answers, flush=True)


def _answer(fit: Fit, message: Request) -> str:
    try:
        request = message.request
        current = _frame(message.current, request.levels)
        historical = _frame(message.historical, request.levels, like=current)
        request["estimands"] = _frame(request.estimands, {})
        random.seed(request.seed)
        np.random.seed(request.seed)
        rows = _rows(fit(current, historical, request))
        return json.dumps({"id": message.id, "rows": rows}, allow_nan=False)
    except Exception as error:  # noqa: BLE001 (Whatever the fit raises is its answer.)
        traceback.print_exc()
        reason = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
        return json.dumps({"id": message.id, "error": reason.encode(errors="replace").decode()})


def _frame(
    columns: Mapping[str, list[Any]], levels: Mapping[str, list[str]], like: pd.DataFrame | None = None
) -> pd.DataFrame:
    """`like` gives its types to columns without rows, so that stacking the two frames changes none."""
    arrays: dict[str, Any] = {}
    for name, values in columns.items():
        if name in levels:
            arrays[name] = pd.Categorical(values, categories=levels[name])
        elif not values and like is not None and name in like:
            arrays[name] = like[name].array[:0]
        elif values and isinstance(values[0], str):
            arrays[name] = values
        else:
            arrays[name] = np.array(values, dtype=float if None in values else None)
    return pd.DataFrame(arrays)


def _rows(result: Any) -> list[dict[str, object]]:
    """The result's rows, with all their columns: npleap checks them, and words the errors."""
    if isinstance(result, Mapping):
        is_one_row = all(np.ndim(value) == 0 for value in result.values())
        result = [result] if is_one_row else pd.DataFrame(dict(result))
    if isinstance(result, pd.DataFrame):
        result = _records(result)
    elif hasattr(result, "to_dicts"):  # polars
        result = result.to_dicts()
    if not isinstance(result, list | tuple) or not all(isinstance(row, Mapping) for row in result):
        raise TypeError(
            f"fit() returned a {type(result).__name__}; "
            "return a data frame with the columns estimand, time, estimate, se, lower and upper"
        )
    return [{str(name): _cell(value) for name, value in row.items()} for row in result]


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"fit() returned the column `{repeated}` twice; keep one")
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in frame.to_numpy(object).tolist()]


def _cell(value: Any) -> object:
    if isinstance(value, np.floating):
        value = float(value)
    elif isinstance(value, np.generic | np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, str | int) else str(value)
