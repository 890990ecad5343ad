"""Every test runs in a folder of its own, with the bundled examples and its own folder for temporary files."""

import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import pytest

import npleap


@pytest.fixture(scope="session")
def bundle(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("bundle")
    npleap.command("init", folder, quiet=True)
    return folder


@pytest.fixture(autouse=True)
def temporary(bundle: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """The folder for temporary files. Both names hold what a shell would trip over."""
    monkeypatch.chdir(shutil.copytree(bundle, tmp_path / "my $tudy é"))
    folder = tmp_path / "temporary 'files'"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("MPLBACKEND", "agg")
    return folder


@pytest.fixture
def repository() -> Path:
    return Path(__file__).parents[3]


@pytest.fixture
def trial(bundle: Path) -> pd.DataFrame:
    return pd.read_csv(bundle / "examples/current.csv")


@pytest.fixture
def earlier(bundle: Path) -> pd.DataFrame:
    return pd.read_csv(bundle / "examples/historical.csv")


@pytest.fixture
def design() -> dict[str, Any]:
    return {
        "methods": ["km", "pooled"],
        "replicates": 6,
        "estimands": {"names": ["rmst-difference", "survival-difference"], "times": [6, 12], "horizon": 18},
        "decision": {"estimand": "rmst-difference"},
        "scenario": {
            "time_unit": "months",
            "baseline": {"model": "exponential", "median": 10},
            "current": {"patients": 60},
            "historical": {"patients": 50, "set": "redrawn"},
            "cutoff": {"follow_up": 24},
            "grid": [
                {"key": "effects.treatment.hazard_ratio", "values": [1, 0.5]},
                {"key": "historical.drift", "values": [0, 0.5]},
            ],
        },
    }


@pytest.fixture
def mock_binary(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Callable[..., Path]:
    """Put a script in the program's place, for what the real one cannot be made to do."""

    def install(body: str = "", version: str = npleap.__version__, tagged: bool = True) -> Path:
        path = tmp_path / "mock-npleap"
        path.write_text(
            f"#!{sys.executable}\nimport os, signal, sys, time\n"
            f"if '--tagged' in sys.argv and not {tagged}: sys.exit(2)\n"
            f"if sys.argv[-1] in ('--version', '--help'): print('npleap {version}'); sys.exit()\n{body}\n"
        )
        path.chmod(0o755)
        monkeypatch.setenv("NPLEAP_BINARY", str(path))
        return path

    return install
