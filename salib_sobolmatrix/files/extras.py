"""Libraries that are extras, and the forms that pyarrow reads: Parquet and Feather."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import pandas as pd

from ..limits import check_size, check_unpacked
from .contents import Address, Request


def extra(module: str, name: str, what: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(
            f"Reading {what} needs {module.partition('.')[0]}. Install it with: "
            f'pip install "salib-sobolmatrix[{name}]"'
        ) from None


def read_arrow(request: Request, data: bytes, form: str) -> pd.DataFrame:
    path = request.path
    what = f"{path}, a {form} file,"
    arrow = extra("pyarrow", "arrow", what)
    dataset, feather, parquet = (
        extra(f"pyarrow.{name}", "arrow", what) for name in ("dataset", "feather", "parquet")
    )

    def check(rows: int, columns: int, size: int = 0) -> None:
        check_size(runs=rows, columns=columns)
        check_unpacked(path, max(size, 8 * rows * columns), len(data))

    buffer = arrow.py_buffer(data)
    try:
        if form == "Parquet":
            file = parquet.ParquetFile(arrow.BufferReader(buffer))
            groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
            values = (g.column(i).num_values for g in groups for i in range(g.num_columns))
            size = max(8 * sum(values), sum(group.total_byte_size for group in groups))
            check(file.metadata.num_rows, file.metadata.num_columns, size)
            return _to_frame(request, file.read())
        if data.startswith(b"ARROW1"):
            fragment = dataset.IpcFileFormat().make_fragment(buffer)
            check(fragment.count_rows(), len(fragment.physical_schema))
        if not data.startswith(b"\xff"):
            return _to_frame(request, feather.read_table(arrow.BufferReader(buffer)))
        stream, batches, rows = arrow.ipc.open_stream(buffer), [], 0
        for batch in stream:
            batches.append(batch)
            check(rows := rows + len(batch), batch.num_columns)
        return _to_frame(request, arrow.Table.from_batches(batches, stream.schema))
    except (arrow.ArrowException, OSError, UnicodeError, KeyError):
        raise ValueError(
            f"{path} is a {form} file that is cut off or damaged. Copy or write it again."
        ) from None


def _to_frame(request: Request, table: Any) -> pd.DataFrame:
    """An Arrow table, with the fields of its structs as columns."""
    import pyarrow as arrow

    def fields(address: Address, column: Any) -> Iterator[tuple[Address, Any]]:
        if arrow.types.is_struct(column.type):
            for field, values in zip(column.type, column.flatten(), strict=True):
                yield from fields((*address, field.name), values)
        else:
            yield address, column

    if any(arrow.types.is_nested(kind) for kind in table.schema.types):
        outer = zip(table.column_names, table.columns, strict=True)
        found = [pair for name, column in outer for pair in fields((name,), column)]
        names, columns, reasons = [], [], {}
        for name, (_, column) in zip(request.names([a for a, _ in found], "."), found, strict=True):
            kind = column.type
            if any(kind.field(place).type.num_fields for place in range(kind.num_fields)):
                reasons[name] = "holds maps, or lists of lists or of structs"
            else:
                names.append(name)
                columns.append(column)
        request.leave_out(reasons, names)
        table = arrow.table(columns, names=names, metadata=table.schema.metadata)
    # Otherwise one missing value would turn whole numbers into floats, and round the long ones.
    return table.to_pandas(integer_object_nulls=True)
