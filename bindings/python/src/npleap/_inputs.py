"""Writes the data frames and dicts among a call's arguments as the files that the program reads."""

import hashlib
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import tomli_w

from ._flags import elements, word
from ._frames import is_frame, write_frame

Location: TypeAlias = str | os.PathLike[str]
Config: TypeAlias = Location | Mapping[str, Any]


def as_path(location: Location) -> Path:
    return Path(location).expanduser()


class Inputs:
    """The files of one call. They hold patient data, so `folder` must be private, and removed afterwards."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.has_config = False
        self._names: dict[str, str] = {}

    def argument(self, value: object) -> str:
        """A positional argument, where a dict is a config."""
        return word(self.option("config" if isinstance(value, Mapping) else "data", value))

    def option(self, name: str, value: object) -> object:
        """The value itself, or the files that stand for it."""
        if name == "config" and isinstance(value, Mapping):
            return self._config(value)
        if is_frame(value):
            return self._file(name, value)
        # Several studies, each of which npleap names after its file.
        if isinstance(value, Mapping) and (name == "historical" or any(map(is_frame, value.values()))):
            return [self._file(word(study), data) for study, data in value.items()]
        if isinstance(value, list | tuple) and any(map(is_frame, value)):
            return [self.option(f"{name}-{number}", data) for number, data in enumerate(value, start=1)]
        return value

    def in_callers_terms(self, message: str) -> str:
        """Put the name that the caller knows in place of each temporary file's path."""
        for path, name in self._names.items():
            message = message.replace(path, name)
        # A dict has no lines.
        return re.sub(r"\bthe config, line \d+", "the config", message)

    def toml(self, config: Mapping[str, Any]) -> str:
        return tomli_w.dumps(self._plain(config, ()))

    def _new_path(self, stem: str, suffix: str, known_as: str) -> Path:
        path = Path(tempfile.mkdtemp(dir=self.folder)) / (stem + suffix)
        self._names[str(path)] = known_as
        return path

    def _file(self, name: str, data: Any) -> Path:
        if not name.strip() or "/" in name or "\0" in name:
            raise ValueError(f"{name!r} cannot name a study; use a name that is not blank and has no slash")
        if is_frame(data):
            path = self._new_path(name, ".parquet", known_as=f"the data frame `{name}`")
            write_frame(data, path)
            return path
        if not isinstance(data, str | os.PathLike):
            raise TypeError(f"the study `{name}` is a {type(data).__name__}; give a data frame or a path")
        source = as_path(data).absolute()
        link = self._new_path(name, ".data", known_as=os.fspath(data))
        link.symlink_to(source)
        # SAS keeps value labels in a file beside the data.
        for catalogue in (source.with_suffix(".sas7bcat"), source.with_name("formats.sas7bcat")):
            if catalogue.exists():
                link.with_suffix(".sas7bcat").symlink_to(catalogue)
                break
        return link

    def _config(self, config: Mapping[str, Any]) -> Path:
        path = self._new_path("study", ".toml", known_as="the config")
        path.write_text(self.toml(config), encoding="utf-8")
        self.has_config = True
        return path

    def _plain(self, value: Any, keys: tuple[str, ...]) -> Any:
        """The value in the types that TOML has. A key whose value is None is left out."""
        if is_frame(value):
            return str(self._file(".".join(keys).replace("/", " "), value))
        if isinstance(value, Mapping):
            return {word(key): self._plain(it, (*keys, word(key))) for key, it in value.items() if it is not None}
        if (items := elements(value)) is not None:
            return [self._plain(item, keys) for item in items]
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if not isinstance(value, str | int | float):
            raise TypeError(
                f"the config's {'.'.join(keys)} holds a {type(value).__name__}; "
                "give text, numbers, lists, dicts, paths or data frames"
            )
        return value


def default_folder(config: Config, suffix: str = "") -> Path:
    """A file's run is named after it. A dict's is named after its content, so that no two studies share a folder."""
    if not isinstance(config, Mapping):
        return Path("runs", Path(config).stem + suffix)
    with tempfile.TemporaryDirectory(prefix="npleap-") as scratch:
        inputs = Inputs(Path(scratch))
        content = inputs.in_callers_terms(inputs.toml(config)).encode()
        for path in sorted(Path(scratch).glob("*/*.parquet"), key=lambda path: path.name):
            content += path.read_bytes()
    return Path("runs", f"study-{hashlib.sha256(content).hexdigest()[:8]}{suffix}")
