"""Finding the program, and hearing what it says."""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import pytest

import npleap

Mock = Callable[..., Path]


@pytest.mark.skipif("NPLEAP_BINARY" in os.environ, reason="the package is not installed from a wheel")
def test_the_wheels_binary_is_found_without_activating() -> None:
    found = subprocess.check_output([sys.executable, "-c", "import npleap; print(npleap.binary())"], env={"PATH": ""})
    assert Path(found.decode().strip()) == (Path(sys.executable).parent / "npleap").resolve()
    assert Path(npleap.__file__).with_name("py.typed").exists()


def test_a_wrong_binary_is_named(mock_binary: Mock, monkeypatch: pytest.MonkeyPatch) -> None:
    path = mock_binary(version="0.0.9")
    with pytest.raises(npleap.NpleapError, match=rf"{path} is npleap 0.0.9.*{npleap.__version__}.*NPLEAP_BINARY"):
        npleap.command("methods")
    mock_binary(tagged=False)
    with pytest.raises(npleap.NpleapError, match=rf"{path} is an early build.*NPLEAP_BINARY"):
        npleap.command("methods")
    monkeypatch.setenv("NPLEAP_BINARY", "/no/such/npleap")
    with pytest.raises(npleap.NpleapError, match="/no/such/npleap, which is not a program"):
        npleap.command("methods")


def test_importing_loads_no_optional_library() -> None:
    loaded = subprocess.check_output([sys.executable, "-c", "import sys, npleap; print(*sys.modules)"], text=True)
    assert not {"matplotlib", "arviz", "polars", "tqdm"} & set(loaded.split())


def test_any_subcommand_can_be_called() -> None:
    assert "np-leap" in repr(npleap.command("methods"))
    assert "--match-on" in npleap.command("analyze", help=True).text
    npleap.command("init", "-odd")
    assert Path("-odd/configs/quick.toml").exists()


def test_messages_are_unescaped(mock_binary: Mock, capsys: pytest.CaptureFixture[str]) -> None:
    lines = [
        "started\t1",
        "later\tnew é",
        "progress\t0\t9",
        "progress\t9\t9",
        "progress\t0\t4",
        "warning\t" + r"a\nb\\n",
    ]
    mock_binary(f"time.sleep(0.6); sys.stderr.buffer.write({os.linesep.join(lines).encode()!r})")
    with pytest.warns(npleap.NpleapWarning) as caught:
        npleap.command("run")
    assert [str(warning.message) for warning in caught] == ["a\nb\\n"]
    said = capsys.readouterr().err
    assert said.startswith("new é\n")
    assert "0/9" in said
    assert "0/4" in said


@pytest.mark.parametrize(
    ("body", "message"),
    [("os.kill(os.getpid(), 9)", "killed by signal 9"), ("sys.exit('thread main panicked')", "thread main panicked")],
)
def test_a_crash_is_an_error(mock_binary: Mock, body: str, message: str) -> None:
    mock_binary(body)
    with pytest.raises(npleap.NpleapError, match=message):
        npleap.command("run")


def test_a_warning_made_an_error_lets_the_program_save(mock_binary: Mock) -> None:
    mock_binary(
        "def save(*_):\n"
        "    print('warning\\tagain', file=sys.stderr); time.sleep(0.4); open('saved', 'w'); sys.exit(143)\n"
        "signal.signal(signal.SIGTERM, save); print('warning\\tfirst', file=sys.stderr); time.sleep(30)"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(npleap.NpleapWarning, match="first"):
            npleap.command("run")
    assert Path("saved").exists()


def test_a_killed_python_stops_the_program_and_leaves_no_data(
    mock_binary: Callable[..., Path], temporary: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    mock_binary(
        "signal.signal(signal.SIGTERM, lambda *_: (open('saved', 'w').close(), sys.exit(143)))\n"
        "print('info\\tready', file=sys.stderr, flush=True)\n"
        "time.sleep(60)"
    )
    monkeypatch.setenv("TMPDIR", str(temporary))
    script = "import npleap, pandas; npleap.analyze(pandas.read_csv('examples/current.csv'))"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as python:
        assert python.stderr is not None
        assert b"ready\n" in python.stderr
        assert list(temporary.rglob("*.parquet"))
        python.kill()
    deadline = time.monotonic() + 90
    while list(temporary.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert Path("saved").exists()
    assert not list(temporary.iterdir())
