"""One simulated trial."""

from typing import NamedTuple

import pandas as pd

from ._command import call, private_folder
from ._inputs import Config


class Trial(NamedTuple):
    """The patients of one replicate. `historical` is None if the scenario has no historical controls."""

    current: pd.DataFrame
    historical: pd.DataFrame | None


def generate(
    config: Config, scenario: str | None = None, replicate: int = 1, *, quiet: bool = False, **options: object
) -> Trial:
    """Draw the patients that a study gives its methods in one replicate. A study with a grid needs `scenario`."""
    with private_folder() as scratch:
        options = {
            "scenario": scenario,
            "replicate": replicate,
            **options,
            "out": options.get("out") or scratch / "out",
        }
        tables = call("generate", [config], options, scratch, quiet).tables
    return Trial(tables["current"], tables.get("historical"))
