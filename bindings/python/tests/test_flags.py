from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from npleap._flags import flags


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"tipping_point": True, "dry_run": np.False_, "seed": None, "match_on": []}, ["--tipping-point"]),
        ({"control": False}, ["--control=false"]),
        ({"drift": np.array([-0.1 - 0.2, 1])}, ["--drift=-0.30000000000000004", "--drift=1"]),
        ({"ess": 1e4, "seed": np.uint64(2**63 + 1)}, ["--ess=10000", "--seed=9223372036854775809"]),
        ({"factor": {"b", "a"}, "times": pd.Series([3])}, ["--factor=a", "--factor=b", "--times=3"]),
        ({"range": (-1, 0.5)}, ["--range=-1,0.5"]),
        ({"from_": Path("a b")}, ["--from=a b"]),
        ({"missing": {"age": [998, 999]}}, ["--missing=age=998", "--missing=age=999"]),
        ({"set": "m.a0=0.3"}, ["--set=m.a0=0.3"]),
        ({"set": {"m": {"command": ["a", 'b"'], "x": "1"}}}, ['--set=m.command=["a", "b\\""]', '--set=m.x="1"']),
        ({"set": {"m.betas": [{"a": 1.0, "b": True}]}}, ['--set=m.betas=[{"a" = 1.0, "b" = true}]']),
    ],
)
def test_keywords_become_flags(options: dict[str, object], expected: list[str]) -> None:
    assert flags(options, {"--control": "VALUE", "--range": "LOW,HIGH"}) == expected


@pytest.mark.parametrize("value", [pd.Timedelta(days=1), np.timedelta64(1, "D"), [None], b"12"])
def test_other_values_are_refused(value: object) -> None:
    with pytest.raises(TypeError, match=r"^times: npleap cannot take"):
        flags({"times": value}, {})
