"""Turns keyword arguments into flags, by one rule for all of them."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np


def flags(options: Mapping[str, object], placeholders: Mapping[str, str]) -> list[str]:
    """Spell each option as `--name=value`, which keeps a value such as -0.3 from being taken for a flag.

    `placeholders` has the flags that take a value, each with its form, such as LOW,HIGH.
    """
    words = []
    for name, value in options.items():
        flag = "--" + name.rstrip("_").replace("_", "-")
        # False is a value like any other in `event_value=False`; leaving that out would reverse the events.
        if isinstance(value, bool | np.bool_) and flag not in placeholders:
            words += [flag] if value else []
            continue
        try:
            texts = list(_values(value, in_toml=name == "set"))
        except TypeError as error:
            raise TypeError(f"{name}: {error}") from None
        if texts and re.fullmatch(r"\w+(,\w+)+", placeholders.get(flag, "")):
            texts = [",".join(texts)]
        words += [f"{flag}={text}" for text in texts]
    return words


def word(value: object) -> str:
    """One value as text, and a number with all its digits."""
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
        return str(int(value))
    if isinstance(value, float | np.floating):
        # So that 1e4 serves where a whole number is needed.
        return repr(float(value)).removesuffix(".0")
    raise TypeError(f"npleap cannot take a {type(value).__name__} here; give text, a number or a path")


def elements(value: object) -> list[object] | None:
    """The items of a list, tuple, array or the like; None for a single value."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return None
    # A set's order changes between sessions, and results should not.
    return sorted(value) if isinstance(value, set | frozenset) else list(value)


def _values(value: object, in_toml: bool) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield from _pairs(value, in_toml)
    elif (items := elements(value)) is not None:
        yield from map(word, items)
    elif value is not None:
        yield word(value)


def _pairs(table: Mapping[object, object], in_toml: bool) -> Iterator[str]:
    """KEY=VALUE for each entry, with the keys of nested tables joined by dots."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from (f"{word(key)}.{pair}" for pair in _pairs(value, in_toml))
        elif in_toml and value is not None:
            yield f"{word(key)}={_inline_toml(value)}"
        else:
            yield from (f"{word(key)}={text}" for text in _values(value, in_toml))


def _inline_toml(value: object) -> str:
    """A setting's value on one line, which tomli-w does not write."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline_toml(word(key))} = {_inline_toml(it)}" for key, it in value.items()) + "}"
    if (items := elements(value)) is not None:
        return "[" + ", ".join(map(_inline_toml, items)) + "]"
    if isinstance(value, str | os.PathLike):
        return json.dumps(word(value), ensure_ascii=False)
    return repr(float(value)) if isinstance(value, float | np.floating) else word(value)
