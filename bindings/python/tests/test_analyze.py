import json
import pickle
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import npleap

USUAL: dict[str, Any] = {"time_unit": "months", "times": [12, 24], "ess": 200, "quiet": True}


def test_every_digit_is_the_programs(trial: pd.DataFrame, earlier: pd.DataFrame) -> None:
    trial["time"] *= np.pi / 3
    trial.to_csv("trial.csv", index=False)
    flags = "--current trial.csv --historical examples/historical.csv --time-unit months --ess 200 --format json"
    flags += f" --times {10 / 3} --methods km,np-leap --match-on age,male"
    printed = subprocess.run([npleap.binary(), "analyze", *flags.split()], capture_output=True, check=True).stdout
    expected = pd.DataFrame(json.loads(printed)["estimates"])

    options = {**USUAL, "times": [10 / 3], "methods": ["km", "np-leap"], "match_on": ("age", "male")}
    fit = npleap.analyze(trial, earlier, **options)
    assert isinstance(fit, pd.DataFrame)
    for column in ["time", "estimate", "se", "lower", "upper"]:
        np.testing.assert_array_equal(fit[column], expected[column])
    assert {"balance", "borrowing", "exchangeability", "rows", "draws"} <= set(fit.tables)


def test_an_error_has_the_programs_text(trial: pd.DataFrame) -> None:
    flags = ["--current=examples/current.csv", "--time-unit=months", "--times=12", "--time=a\\nb"]
    said = subprocess.run([npleap.binary(), "analyze", *flags], capture_output=True, text=True, check=False).stderr
    with pytest.raises(npleap.NpleapError) as raised:
        npleap.analyze("examples/current.csv", time="a\\nb", **USUAL)
    assert f"error: {raised.value}\n" == said
    assert raised.value.exit_code == 1
    with pytest.raises(npleap.NpleapError, match=r"^the data frame `current`.*`time`"):
        npleap.analyze(trial.drop(columns="time"), **USUAL)


def test_a_misspelt_keyword_is_an_error(trial: pd.DataFrame) -> None:
    with pytest.raises(npleap.NpleapError, match=r"(?s)--mach-on.*--match-on") as raised:
        npleap.analyze(trial, mach_on="age", **USUAL)
    assert raised.value.exit_code == 2
    assert "Usage" not in str(raised.value)


def test_warnings_point_at_the_caller_and_notes_go_to_stderr(
    trial: pd.DataFrame, capsys: pytest.CaptureFixture[str], temporary: Path
) -> None:
    with pytest.warns(npleap.NpleapWarning, match="^These methods cannot adjust") as caught:
        npleap.analyze(trial, methods="km", adjust_for="age", time_unit="months", times=12)
    assert caught[0].filename == __file__
    said = capsys.readouterr()
    assert "note: Not adjusted: km." in said.err
    assert "104 read" in said.err
    assert str(temporary) not in said.err
    assert said.out == ""
    npleap.analyze(trial, methods="km", **USUAL)
    assert capsys.readouterr().err == ""


def test_no_files_are_left(trial: pd.DataFrame, temporary: Path) -> None:
    before = set(Path().rglob("*"))
    fit = npleap.analyze(trial, methods="km", **USUAL)
    with pytest.raises(npleap.NpleapError):
        npleap.analyze(trial, methods="none", **USUAL)
    assert list(temporary.iterdir()) == []
    assert set(Path().rglob("*")) == before
    assert "Kaplan-Meier" in fit.report("new/page.html").read_text()
    assert fit.report().parent.stat().st_mode & 0o077 == 0


def test_out_keeps_the_files(trial: pd.DataFrame) -> None:
    fit = npleap.analyze(trial, methods="km", out="kept", **USUAL)
    assert fit.report().read_bytes() == Path("kept/report.html").read_bytes()


def test_several_studies_take_their_keys_as_names(trial: pd.DataFrame, earlier: pd.DataFrame) -> None:
    earlier[200:].rename(columns={"time": "days"}).to_csv("other.csv", index=False)
    studies: Any = {"Zürich v1.2": earlier[:200], "west": "other.csv"}
    fit = npleap.analyze(trial, studies, methods="leap", historical_time="west:days", **USUAL)
    assert {"gamma-Zürich v1.2", "gamma-west"} <= set(fit["estimand"])
    assert fit.tables["exchangeability"]["study"].value_counts().to_dict() == {"Zürich v1.2": 200, "west": 143}
    listed = npleap.analyze(trial, [earlier[:200], earlier[200:]], methods="leap", **USUAL)
    assert {"gamma-historical-1", "gamma-historical-2"} <= set(listed["estimand"])


@pytest.mark.parametrize(
    ("historical", "remedy"),
    [({}, "give None"), ({"../a": pd.DataFrame()}, "no slash"), ({"a": 3}, "a data frame or"), (np.eye(2), "pandas")],
)
def test_bad_historical_data_get_a_remedy(trial: pd.DataFrame, historical: Any, remedy: str) -> None:
    with pytest.raises((TypeError, ValueError), match=remedy):
        npleap.analyze(trial, historical, **USUAL)


def test_settings_reach_the_method(trial: pd.DataFrame, earlier: pd.DataFrame) -> None:
    def estimates(**options: Any) -> list[float]:
        return list(npleap.analyze(trial, earlier, methods="power-prior", **options, **USUAL)["estimate"])

    by_flag = estimates(set={"power-prior": {"a0": 0.1}})
    assert by_flag == estimates(config={"method": {"power-prior": {"a0": np.float64(0.1)}}})
    assert by_flag != estimates()


def test_draws_are_those_behind_the_estimates(trial: pd.DataFrame, earlier: pd.DataFrame) -> None:
    fit = npleap.analyze(trial, earlier, methods=["km", "bnp", "leap"], chains=3, **USUAL)
    draws, table = fit.draws("leap"), fit.tables["draws"]
    row = fit[(fit["method"] == "leap") & (fit["estimand"] == "rmst-difference")]
    assert draws["rmst-difference-24"].mean() == pytest.approx(row["estimate"].item(), rel=1e-6)
    np.testing.assert_array_equal(draws["gamma"][1], table.query("method == 'leap' and chain == 2")["gamma"])
    assert "gamma" not in fit.draws("bnp")
    posterior = fit.to_arviz("leap").posterior
    assert posterior.sizes["chain"] == 3
    np.testing.assert_array_equal(posterior["gamma"], draws["gamma"])
    for method in [None, "km"]:
        with pytest.raises(npleap.NpleapError, match="have draws: bnp, leap"):
            fit.draws(method)
    with pytest.raises(npleap.NpleapError, match="no method"):
        npleap.analyze(trial, methods="km", **USUAL).draws()


def test_a_result_behaves_as_a_data_frame(trial: pd.DataFrame) -> None:
    fit = npleap.analyze(trial, methods=["km", "a<b"], set={"a<b.model": "cox"}, **USUAL)
    assert "95% interval" in repr(fit)
    assert "a&lt;b" in fit._repr_html_()
    assert type(fit[fit["method"] == "km"]) is pd.DataFrame
    assert len(pd.concat([fit, fit])) == 2 * len(fit)
    assert set(fit.summary()["estimand"]) == {
        "survival-difference",
        "rmst-difference",
        "median-difference",
        "hazard-ratio",
    }
    restored = pickle.loads(pickle.dumps(fit))
    assert repr(restored) == repr(fit)
    assert restored.report().read_bytes() == fit.report().read_bytes()
    fit["mine"] = 1
    assert "mine" in repr(fit)
    assert "<table" in fit._repr_html_()


def test_a_summary_keeps_the_effects_that_have_no_estimate(trial: pd.DataFrame) -> None:
    early = trial.assign(event=trial["event"].where(trial["time"] < 5, 0))
    config = {"methods": ["km", "mine"], "method": {"mine": {"command": ["false"]}}}
    with pytest.warns(npleap.NpleapWarning):
        fit = npleap.analyze(
            early, config=config, allow_commands=True, estimands="median-difference", time_unit="months", times=4
        )
    assert list(fit.summary()["status"]) == ["not-reached", "failed"]
    with pytest.raises(npleap.NpleapError, match="no estimate to plot"):
        fit.plot()


def test_an_unknown_keyword_gets_no_advice_for_a_shell() -> None:
    with pytest.raises(npleap.NpleapError, match=r"'--zzz' found$"):
        npleap.run("configs/quick.toml", zzz=True)
