"""A user's own method, run by the real program."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import npleap

USUAL: dict[str, Any] = {"time_unit": "months", "times": [12], "allow_commands": True}
EXPONENTIAL = {"command": ["python", "exponential.py"], "borrows": True}


def method(body: str, **keys: Any) -> dict[str, Any]:
    """A config whose method `mine` runs `body`, and then answers with `value` for every estimand."""
    Path("mine.py").write_text(
        "import pickle, random, sys\nimport numpy as np, npleap\n"
        f"def fit(current, historical, request):\n    value = 0.0\n    {body}\n"
        "    return request.estimands.assign(estimate=value, se=1, lower=value - 2, upper=value + 2)\n"
        "npleap.serve(fit)\n"
    )
    return {"methods": ["km", "mine"], "method": {"mine": {"command": ["python", "mine.py"], **keys}}}


@pytest.fixture
def exponential(repository: Path) -> None:
    shutil.copy(repository / "examples/methods/exponential.py", ".")


def test_a_fit_sees_the_data_and_the_request(trial: pd.DataFrame, earlier: pd.DataFrame) -> None:
    for frame in (trial, earlier):
        frame["site"] = np.where(frame["age"] > 60, "Zürich", "東京")
    body = "pickle.dump((current, historical, request, sys.prefix), open('seen', 'wb'))"
    config = method(body, borrows=True, options={"prior": {"sd": 2.5}})
    npleap.analyze(trial, earlier, config=config, adjust_for=["bmi", "site"], level=0.9, **USUAL)

    current, historical, request, prefix = pd.read_pickle("seen")
    assert prefix == sys.prefix
    for seen, given in [(current, trial), (historical, earlier)]:
        assert list(seen["site"].cat.categories) == request.levels.site
        columns = ["bmi", "site", "event", "arm", "time"]
        in_order = [
            frame[columns].astype({"site": str}).sort_values(columns, ignore_index=True) for frame in (seen, given)
        ]
        pd.testing.assert_frame_equal(in_order[0], in_order[1], rtol=1e-14)
    assert request.times == request["times"] == [12]
    assert (request.level, request.options.prior.sd) == (0.9, 2.5)
    with pytest.raises(AttributeError, match=r"no `time` here.*times"):
        _ = request.time


def test_random_numbers_depend_on_the_fit_alone(design: dict[str, Any]) -> None:
    design |= method("print('noise'); value = (random.random() + np.random.random()) / 10")
    one, two = (
        npleap.run(design, f"on-{threads}", threads=threads, allow_commands=True).estimates(method="mine")
        for threads in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two)
    assert one["estimate"].nunique() >= 6


def test_an_exception_costs_one_fit(design: dict[str, Any]) -> None:
    del design["scenario"]["grid"]
    design |= method("if not __import__('os').path.exists('once'): open('once', 'w'); raise ValueError('no\\nluck é')")
    rows = npleap.run(design, threads=1, allow_commands=True).estimates(method="mine", estimand="rmst-difference")
    assert list(rows["status"]).count("ok") == 5
    assert "ValueError: no luck é" in rows.query("status == 'failed'")["reason"].item()


def test_an_analysis_shows_what_the_script_printed(
    trial: pd.DataFrame, capsys: pytest.CaptureFixture[str], temporary: Path
) -> None:
    with pytest.warns(npleap.NpleapWarning, match="ZeroDivisionError") as caught:
        fit = npleap.analyze(trial, config=method("print('so far so good'); 1 / 0"), **USUAL)
    assert set(fit.query("method == 'mine'")["status"]) == {"failed"}
    said = capsys.readouterr().err
    assert "so far so good" in said
    assert "Traceback" in said
    assert str(temporary) not in said + str(caught[0].message)
    config = method("not Python at all")
    with pytest.warns(npleap.NpleapWarning, match=r"(?s)see mine-1\.log.*SyntaxError"):
        npleap.analyze(trial, config=config, **USUAL)


@pytest.mark.usefixtures("exponential")
@pytest.mark.parametrize("a0", [0, 0.7])
def test_the_example_gives_the_conjugate_posterior(trial: pd.DataFrame, earlier: pd.DataFrame, a0: float) -> None:
    config = {"methods": ["exponential"], "method": {"exponential": {**EXPONENTIAL, "options": {"a0": a0}}}}
    fit = npleap.analyze(trial, earlier, config=config, ess=40_000, **USUAL).set_index("estimand")

    totals = trial.groupby("arm")[["event", "time"]].sum()
    shape = totals["event"].to_numpy() + 0.5 + np.array([a0 * earlier["event"].sum(), 0])
    rate = totals["time"].to_numpy() + np.array([a0 * earlier["time"].sum(), 0])
    means = {
        "survival": (rate / (rate + 12)) ** shape,
        "rmst": rate / (shape - 1) * (1 - (rate / (rate + 12)) ** (shape - 1)),
        "median": math.log(2) * rate / (shape - 1),
    }
    for quantity, (control, treated) in means.items():
        row: Any = fit.loc[f"{quantity}-difference"]
        assert row["estimate"] == pytest.approx(treated - control, abs=4 * row["mcse"])
    assert set(fit["status"]) == {"ok"}


@pytest.mark.usefixtures("exponential")
def test_the_example_joins_the_quick_study() -> None:
    config = Path("configs/quick.toml").read_text(encoding="utf-8").replace("candidates = 1000", "candidates = 20")
    others = '"km", "cox", "vague", "napp", "rmix", "leap", "bnp", "np-leap"'
    config = config.replace(others, '"km", "exponential"').replace('reference = "bnp"', "")
    config += '[method.exponential]\ncommand = ["python", "../exponential.py"]\nborrows = true\noptions.a0 = 1\n'
    Path("configs/quick.toml").write_text(config, encoding="utf-8")
    with pytest.raises(npleap.NpleapError, match="--allow-commands"):
        npleap.run("configs/quick.toml")
    summary = npleap.run("configs/quick.toml", replicates=3, allow_commands=True).summary()
    mine, km = (summary.query(f"method == '{label}'") for label in ("exponential", "km"))
    assert len(mine) == 9 * 10
    assert set(mine["replicates"]) == {3}
    assert mine["model_se"].mean() < km["model_se"].mean()


def test_a_script_run_by_hand_says_how_it_is_used() -> None:
    method("pass")
    ended = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True, check=False)
    assert ended.returncode == 1
    assert 'command = ["python", "mine.py"]' in ended.stderr


def answer_of(result: object, monkeypatch: pytest.MonkeyPatch) -> Any:
    """What `serve` writes when the fit returns this. Plain files stand in for the pipes."""
    request = {"seed": 1, "levels": {}, "estimands": {"estimand": ["a"], "time": [None]}}
    Path("requests").write_text(json.dumps({"id": 7, "request": request, "current": {}, "historical": {}}))
    monkeypatch.setenv("NPLEAP_REQUESTS", "requests")
    monkeypatch.setenv("NPLEAP_ANSWERS", "answers")
    npleap.serve(lambda current, historical, request: result)
    greeting, answer = map(json.loads, Path("answers").read_text().splitlines())
    assert greeting == {"protocol": 1}
    return answer


ROW = {"estimand": "a", "time": None, "estimate": 0.1 + 0.2, "ess": 3}


@pytest.mark.parametrize(
    "result",
    [
        pd.DataFrame([ROW]).assign(time=np.inf),
        pd.DataFrame([ROW]).assign(time=np.nan).convert_dtypes().set_index("estimand"),
        [ROW | {"estimate": np.array(0.1 + 0.2), "ess": np.int32(3)}],
        {name: [value] for name, value in ROW.items()},
        ROW,
    ],
)
def test_any_table_is_an_answer(result: object, monkeypatch: pytest.MonkeyPatch) -> None:
    assert answer_of(result, monkeypatch) == {"id": 7, "rows": [ROW]}


def test_a_fit_that_returns_nothing_is_told_what_to(monkeypatch: pytest.MonkeyPatch) -> None:
    assert "returned a NoneType; return a data frame" in answer_of(None, monkeypatch)["error"]
