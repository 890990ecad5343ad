import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import tomli_w

import npleap


def test_a_dict_is_the_same_study_as_its_file(design: dict[str, Any]) -> None:
    Path("mine.toml").write_text(tomli_w.dumps(design))
    from_file = npleap.run("mine.toml")
    assert from_file.folder == Path("runs/mine").absolute()
    design["estimands"]["times"] = np.array([6, 12])
    from_dict = npleap.run({**design, "seed": None, "replicates": np.int64(6)})
    pd.testing.assert_frame_equal(from_dict.summary(), pd.read_parquet("runs/mine/summary.parquet"))
    pd.testing.assert_frame_equal(npleap.open_run(from_file).summary(), from_dict.summary())
    assert "Coverage" in repr(from_dict)
    assert npleap.run({**design, "seed": 2}).folder != from_dict.folder


def test_the_estimates_give_the_summary(design: dict[str, Any], monkeypatch: pytest.MonkeyPatch) -> None:
    study = npleap.run(design, "study")
    monkeypatch.chdir("examples")
    row = study.summary().query("method == 'pooled' and estimand == 'rmst-difference'").iloc[-1]
    rows = study.estimates(scenario=row["scenario"], method="pooled", estimand=["rmst-difference"])
    assert list(rows["replicate"]) == [1, 2, 3, 4, 5, 6]
    assert rows["estimate"].mean() - row["truth"] == pytest.approx(row["bias"])
    assert len(study.estimates()) == 4 * 6 * 2 * 3
    assert study.report("copy.html").read_bytes() == study.report().read_bytes()
    assert set(study.resume(replicates=8).summary()["replicates"]) == {8}


def test_frames_and_relative_paths_in_a_dict_resume(
    trial: pd.DataFrame, earlier: pd.DataFrame, capsys: pytest.CaptureFixture[str], temporary: Path
) -> None:
    scenario = {"file": Path("scenarios/paper.toml"), "current": {"covariates": trial}, "grid": []}
    config = {
        "methods": ["pooled"],
        "estimands": {"times": [12]},
        "scenario": scenario | {"historical": {"file": earlier}},
    }
    first = npleap.run(config, replicates=3)
    assert set(first.estimates()["matched"]) == {len(earlier)}
    assert npleap.run(config, replicates=5).folder == first.folder
    assert "Keeps 3 stored fits and computes 2" in capsys.readouterr().err
    assert list(temporary.iterdir()) == []
    assert set(first.resume(replicates=6).summary()["replicates"]) == {6}
    earlier.loc[0, "time"] = 1
    assert npleap.run(config, replicates=1).folder != first.folder


def test_a_bad_config_is_named(design: dict[str, Any]) -> None:
    with pytest.raises(npleap.NpleapError, match=r"^the config: `replicats`"):
        npleap.run({**design, "replicats": 3})
    with pytest.raises(TypeError, match=r"estimands\.times holds a NoneType"):
        npleap.run({**design, "estimands": {"times": [1, None]}})
    with pytest.raises(npleap.NpleapError, match="nowhere"):
        npleap.open_run("nowhere")


def test_shards_and_dry_runs_give_what_there_is(design: dict[str, Any]) -> None:
    assert "km" in repr(npleap.run(design, "study", dry_run=True))
    assert not Path("study").exists()
    assert npleap.run(design, "study", shard="1/2").summary()["partial"].all()
    assert not npleap.run(design, "study", shard="2/2").summary()["partial"].any()


def test_a_time_limit_warns_and_returns(design: dict[str, Any]) -> None:
    with pytest.warns(npleap.NpleapWarning, match="missing"):
        study = npleap.run(design, "study", replicates=1_000_000, max_time="0.2s")
    assert not json.loads(npleap.command("status", study, json=True).text)["complete"]


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["as a notebook", "as a terminal"])
def test_an_interrupt_saves_the_work(design: dict[str, Any], send: Callable[[int, int], None], temporary: Path) -> None:
    script = (
        "import signal, npleap; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"try: npleap.run({design!r}, 'study', replicates=1_000_000, threads=1)\n"
        "except KeyboardInterrupt: print(npleap.open_run('study').summary()['replicates'].max())"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        env={**os.environ, "TMPDIR": str(temporary)},
    ) as python:
        try:
            assert python.stderr is not None
            assert any(b"Computing" in line for line in python.stderr)
            time.sleep(0.3)
            send(python.pid, signal.SIGINT)
            saved, said = python.communicate(timeout=60)
        except BaseException:
            os.killpg(python.pid, signal.SIGKILL)
            raise
    assert int(saved) > 0
    assert b"make the same call again" in said
    assert list(temporary.iterdir()) == []
    with pytest.raises(ProcessLookupError):
        os.killpg(python.pid, 0)
    resumed, whole = npleap.run(design, "study", replicates=30), npleap.run(design, "whole", replicates=30)
    pd.testing.assert_frame_equal(resumed.summary(), whole.summary())


def test_generated_data_are_those_that_the_study_fits(design: dict[str, Any]) -> None:
    row = npleap.run(design).estimates(method="pooled", estimand="rmst-difference").iloc[-1]
    current, historical = npleap.generate(design, row["scenario"], row["replicate"])
    fit = npleap.analyze(current, historical, methods="pooled", time_unit="months", times=18)
    assert fit.query("estimand == 'rmst-difference'")["estimate"].item() == pytest.approx(row["estimate"], rel=1e-12)
    del design["scenario"]["historical"], design["scenario"]["grid"]
    assert npleap.generate({**design, "methods": ["km"]}).historical is None


def test_calibration_keeps_to_the_range_of_drift(design: dict[str, Any]) -> None:
    study = npleap.run(design, replicates=100)
    with pytest.warns(npleap.NpleapWarning, match="rough"):
        narrow, wide = (npleap.calibrate(study, level=0.1, drift=(-0.1, high)) for high in (0.1, 0.5))
    pooled = narrow["method"] == "pooled"
    assert (narrow["threshold"][pooled] < wide["threshold"][pooled]).all()
    assert "Threshold" in repr(wide)
    assert narrow.report().read_bytes() != wide.report().read_bytes()


def test_size_gives_the_sizes_that_the_program_wrote(design: dict[str, Any]) -> None:
    sizes = npleap.size(design, "sized", power=0.7, replicates=100)
    written = pd.read_csv("sized/size.csv")
    assert list(sizes["patients"]) == list(written["patients"])
    assert (sizes["power"] >= 0.7).all()
    assert "70% power" in repr(sizes)
    assert "The trial will randomise" in sizes.report().read_text()
    assert [label.get_text() for label in sizes.plot().axes[0].texts] == [str(size) for size in written["patients"]]

    too_few = npleap.size(design, "sized", power=0.99, replicates=100, max_patients=20)
    assert [label.get_text() for label in too_few.plot().axes[0].texts] == ["not reached"] * 2
