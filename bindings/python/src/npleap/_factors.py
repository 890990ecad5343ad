"""Keeps a categorical covariate a factor when its categories are numbers."""

import os
import re
from collections.abc import Mapping
from typing import Any

from ._errors import warn
from ._flags import elements
from ._frames import is_frame, numbered_categories
from ._inputs import as_path


def factors_of(studies: list[Any], options: Mapping[str, Any]) -> list[str]:
    """The value for `factor`, without which npleap reads a covariate that holds 1, 2, 3 as a number."""
    factors = _names(options.get("factor"))
    covariates = [name.lower() for name in _names(options.get("adjust_for")) + _names(options.get("match_on"))]
    for column in dict.fromkeys(name for frame in _frames(studies) for name in numbered_categories(frame)):
        if column.lower() in map(str.lower, factors):
            continue
        if column.lower() in covariates:
            factors.append(column)
        # A config may name covariates too. Only npleap knows which it uses, and it refuses a factor that is not used.
        elif re.search(rf"\b{re.escape(column)}\b", _settings_text(options), re.IGNORECASE):
            warn(f"`{column}` has numbered categories. To adjust for it as a factor, add factor={column!r}.")
    return factors


def _frames(studies: Any) -> list[Any]:
    if isinstance(studies, Mapping):
        return _frames(list(studies.values()))
    if isinstance(studies, list | tuple):
        return [frame for study in studies for frame in _frames(study)]
    return [studies] if is_frame(studies) else []


def _names(value: object) -> list[str]:
    items = [] if value is None else elements(value)
    return [name.strip() for item in ([value] if items is None else items) for name in str(item).split(",")]


def _settings_text(options: Mapping[str, Any]) -> str:
    config = options.get("config")
    if isinstance(config, str | os.PathLike) and as_path(config).is_file():
        config = as_path(config).read_text(encoding="utf-8", errors="replace")
    return f"{config or ''} {options.get('set') or ''}"
