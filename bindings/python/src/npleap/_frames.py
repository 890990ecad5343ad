"""Carries data frames to the program and back, as Parquet, which keeps their types and every digit."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._flags import word


def is_frame(value: object) -> bool:
    """Whether this is a table of pandas, Arrow or polars. polars is known by its method, so as not to import it."""
    return isinstance(value, pd.DataFrame | pa.Table) or hasattr(value, "write_parquet")


def write_frame(frame: Any, path: Path) -> None:
    import pyarrow.parquet as pq  # Slow to import, and `serve` never needs it.

    if not isinstance(frame, pd.DataFrame | pa.Table):
        frame.write_parquet(str(path))
        return
    with path.open("wb") as file:
        pq.write_table(_arrow_table(frame) if isinstance(frame, pd.DataFrame) else frame, file)


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    return {path.stem: pd.read_parquet(path) for path in sorted(folder.glob("*.parquet"))}


def numbered_categories(frame: Any) -> list[str]:
    """The categorical columns whose categories are numbers, such as stages 1 to 4."""
    if isinstance(frame, pd.DataFrame):
        table = _arrow_table(frame.select_dtypes("category"))
    else:
        table = frame if isinstance(frame, pa.Table) else frame.to_arrow()
    return [
        name
        for name, column in zip(table.column_names, table.columns, strict=True)
        if pa.types.is_dictionary(column.type)
        and pd.to_numeric(pd.Series(column.to_pylist(), dtype=object), errors="coerce").notna().any()
    ]


def _arrow_table(frame: pd.DataFrame) -> Any:
    """Convert column by column, so that an odd one that the analysis does not use cannot stop it."""
    columns = [(_column_name(name), column) for name, column in frame.items()]
    # A named index, as set_index("id") makes, is data. An unnamed one only labels the rows.
    taken = {name for name, _ in columns}
    for level, name in enumerate(frame.index.names):
        if name is not None and _column_name(name) not in taken:
            columns.append((_column_name(name), pd.Series(frame.index.get_level_values(level))))
    return pa.Table.from_arrays([_arrow_column(column) for _, column in columns], [name for name, _ in columns])


def _column_name(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return "_".join(_text(part) for part in parts if part != "")


def _arrow_column(column: "pd.Series[Any]") -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        # Categories of any type have names as text, those of pd.cut() too.
        names = pa.array([_text(category) for category in column.cat.categories], pa.string())
        codes = column.cat.codes.to_numpy()
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), names)
    if isinstance(column.dtype, pd.SparseDtype):
        column = pd.Series(np.asarray(column))
    if column.dtype == np.float16:
        column = column.astype(float)
    try:
        array = pa.array(column, from_pandas=True)
        if _fits_parquet(array.type):
            return array
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass
    # Mixed values, such as ages with one ">89", go as text. npleap then names those that it cannot read.
    return pa.array([None if gap else _text(it) for it, gap in zip(column, column.isna(), strict=True)], pa.string())


def _fits_parquet(kind: Any) -> bool:
    """Parquet has no union, no interval of the calendar, and no struct without fields, as empty dicts make."""
    if pa.types.is_union(kind) or pa.types.is_interval(kind) or (pa.types.is_struct(kind) and kind.num_fields == 0):
        return False
    return all(_fits_parquet(kind.field(index).type) for index in range(kind.num_fields))


def _text(value: object) -> str:
    text = word(value) if isinstance(value, float | np.floating) else str(value)
    return text.encode(errors="backslashreplace").decode()
