"""What the results that are data frames have in common."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from ._command import Output, as_html
from ._errors import NpleapError
from ._inputs import Location, as_path

if TYPE_CHECKING:
    from typing_extensions import Self


class Result(pd.DataFrame):
    """A result's main table. Frames that are derived from it, as by filtering, are plain ones."""

    # pandas keeps these attributes apart from the columns, and pickles them.
    _metadata = ["_output", "_report"]  # noqa: RUF012
    _main_table: ClassVar[str]
    _output: Output
    _report: bytes | None

    @classmethod
    def _of(cls, output: Output, folder: Path) -> "Self":
        if cls._main_table not in output.tables:
            raise NpleapError(f"npleap gave no table `{cls._main_table}`; it printed:\n{output}", output.exit_code)
        result = cls(output.tables[cls._main_table].copy())
        result._output = output
        # Read now, because the folder may be temporary, or come to hold a later result.
        report = folder / "report.html"
        result._report = report.read_bytes() if report.exists() else None
        return result

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result, by name."""
        return self._output.tables

    def report(self, path: Location | None = None) -> Path:
        """Save the self-contained HTML report, and return its path. Without one, the file lasts until Python exits."""
        if self._report is None:
            raise NpleapError("npleap wrote no report of this result")
        if path is None:
            path = Path(tempfile.mkdtemp(prefix="npleap-"))
            atexit.register(shutil.rmtree, path, ignore_errors=True)
        return save_report(self._report, path)

    def _is_unchanged(self) -> bool:
        """Once columns are added or edited, the tables that npleap printed no longer show this frame."""
        return hasattr(self, "_output") and self.equals(self.tables[self._main_table])

    def __repr__(self) -> str:
        return repr(self._output) if self._is_unchanged() else repr(pd.DataFrame(self))

    def _repr_html_(self) -> Any:
        if self._is_unchanged():
            return as_html(self._output.text)
        return pd.DataFrame(self)._repr_html_()  # type: ignore[operator]


def save_report(page: bytes, location: Location) -> Path:
    path = as_path(location).absolute()
    if path.is_dir():
        path /= "report.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(page)
    return path
