import re
from pathlib import Path
from typing import Any

import pytest


def test_the_walk_through_runs(repository: Path) -> None:
    page = (repository / "docs/python.md").read_text(encoding="utf-8")
    names: dict[str, Any] = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)  # noqa: S102

    assert "np-leap-scaled" in Path("analysis.html").read_text(encoding="utf-8")
    assert "Threshold" in Path("design.html").read_text(encoding="utf-8")
    assert list(names["rmst"]["method"]) == ["km", "np-leap-scaled"]
    assert names["draws"]["gamma"].shape[0] == 4
    assert names["summary"].query("method == 'pooled'")["type_one_error"].max() > 0.1
    cox, mine = (names["mine"].query(f"method == '{label}'")["estimate"].iloc[0] for label in ("cox", "mine"))
    assert mine == pytest.approx(cox, abs=0.1)
