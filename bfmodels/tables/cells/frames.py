"""A DataFrame of any library as a `Table`, and the files that are read through pandas."""

import io
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from bfmodels.common.deferred import from_extra, nw, pd
from bfmodels.common.errors import InputError
from bfmodels.common.quiet import quietly
from bfmodels.tables.cells.assembly import as_text, assembled, check_bytes, check_cells
from bfmodels.tables.cells.table import Table

_STATA_RELEASES = range(102, 116)  # later files start with a tag


def from_frame(source: Any) -> Table:
    if hasattr(source, "itertuples"):
        return _from_pandas(source)
    frame = nw.from_native(source, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not isinstance(frame, nw.DataFrame):
        raise InputError(
            "Expected a file's path, or a table of pandas, polars or Arrow, but got "
            f"{type(source).__name__}."
        )
    check_cells(len(frame), len(frame) * len(frame.columns))
    levels = {
        place: getattr(kind, "categories", ())
        for place, kind in enumerate(frame.schema.values())
        if isinstance(kind, nw.Categorical | nw.Enum)
    }
    return _table(frame.columns, frame.iter_rows(), levels)


def from_statistics_file(content: bytes) -> Table | None:
    """None unless the content is that of Parquet, SPSS or Stata."""
    kind: str
    read: Callable[[io.BytesIO], Any]
    if content.startswith(b"PAR1") and b"\0" in content:
        kind, read = "Parquet", _parquet
    elif content.startswith((b"$FL2", b"$FL3")):
        kind, read = "SPSS", _spss
    elif content.startswith(b"<stata_dta>") or _is_old_stata(content):
        kind, read = "Stata", pd.read_stata
    else:
        return None
    try:
        with quietly():
            frame = read(io.BytesIO(content))
    except InputError:
        raise
    except Exception as error:  # these readers have no one type for a damaged file
        raise InputError(
            f"Cannot read the {kind} file ({' '.join(str(error).split())}). Save it again, or as "
            ".csv."
        ) from None
    return _from_pandas(frame)


def _is_old_stata(content: bytes) -> bool:
    is_release = bool(content) and content[0] in _STATA_RELEASES
    return is_release and content[1:3] in (b"\x01\x01", b"\x02\x01")


def _parquet(file: io.BytesIO) -> Any:
    opened = from_extra("pyarrow.parquet", "parquet", "a Parquet file").ParquetFile(file)
    about = opened.metadata
    check_cells(about.num_rows, about.num_rows * about.num_columns)
    check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return opened.read().to_pandas()


def _spss(file: io.BytesIO) -> Any:
    reader = from_extra("pyreadstat", "spss", "an SPSS file")
    return reader.read_sav(file, apply_value_formats=True)[0]


def _from_pandas(source: Any) -> Table:
    check_cells(len(source), source.size)
    is_index_named = any(name is not None for name in source.index.names)
    frame = source.reset_index(allow_duplicates=True) if is_index_named else source
    levels = {
        place: kind.categories
        for place, kind in enumerate(frame.dtypes)
        if isinstance(kind, pd.CategoricalDtype)
    }
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return _table(frame.columns, rows, levels)


def _table(names: Iterable[Any], rows: Iterable[Any], levels: dict[int, Any]) -> Table:
    table = assembled(map(as_text, chain([names], rows)), 0, None, first_row=0)
    return replace(table, levels={column: as_text(own) for column, own in levels.items()})
