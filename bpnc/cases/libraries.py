"""The columns of the frames of pandas, polars and their like, with the values that their own CSV files show."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from bpnc.base.tabular import narwhals
from bpnc.cases.values import Distinct, distinct
from bpnc.errors import Error, UsageError


@contextmanager
def explained(lead: str, kind: type[Error] = Error) -> Iterator[None]:
    """Each library has errors of its own, and the panic of one that is written in Rust is not even an `Exception`."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError):
        raise
    except BaseException as error:
        reason = str(error).strip().partition("\n")[0]
        raise kind(f"{lead}: {reason}") from None


def _as_usage_errors() -> AbstractContextManager[None]:
    return explained("cannot read this data frame", UsageError)


def _is_pandas(frame: object) -> bool:
    return hasattr(frame, "iloc") and hasattr(frame, "set_axis")


def _is_arrow_dictionary(arrow_type: object) -> bool:
    """Whether this is Arrow's kind of category, which gives its float32 values as Python floats."""
    return hasattr(arrow_type, "index_type")


def _made_unique(keys: list[Any]) -> list[Any]:
    """Repeats renamed as pandas renames them when it reads a CSV file: z, z.1, z.2."""
    taken, repeats, unique = set(keys), dict[Any, int](), []
    for key in keys:
        if key not in repeats:
            repeats[key] = 0
            unique.append(key)
            continue
        while (renamed := f"{key}.{repeats[key] + 1}") in taken:
            repeats[key] += 1
        taken.add(renamed)
        unique.append(renamed)
    return unique


def wrapped(native: Any) -> tuple[Any, list[Any]]:
    """A frame as narwhals holds it, which allows no title twice, and the titles that it came with."""
    library = narwhals()
    with _as_usage_errors():
        keys = list(native.columns) if _is_pandas(native) else []
        if len(set(keys)) < len(keys):
            native = native.set_axis(_made_unique(keys), axis=1)
        frame = library.from_native(native)
        if hasattr(frame, "collect"):
            frame = frame.collect()
    return frame, keys or frame.columns


def of_numbers(array: Any) -> Distinct:
    """The numbers keep their type: a float32 prints as 0.7, and as a Python float it would be 0.699999988."""
    values, positions = np.unique(array, return_inverse=True)
    # Python's own numbers are quicker to work with, where they print the same.
    is_short_float = array.dtype.kind == "f" and array.dtype != np.float64
    return Distinct(list(values) if is_short_float else values.tolist(), positions)


def _of_pandas(series: Any) -> Distinct:
    dtype = series.dtype
    if dtype.name == "category":
        # pandas codes a missing value as -1, which sorts first.
        used, positions = np.unique(series.cat.codes.to_numpy(), return_inverse=True)
        categories = _of_pandas(series.cat.categories[used[used >= 0]].to_series()).each()
        missing = [None] if used[0] < 0 else []
        return Distinct([*missing, *categories], positions)
    if hasattr(dtype, "pyarrow_dtype") and _is_arrow_dictionary(dtype.pyarrow_dtype):
        return _of_pandas(series.astype(type(dtype)(dtype.pyarrow_dtype.value_type)))
    if isinstance(dtype, np.dtype) and dtype.kind in "iufb":
        return of_numbers(series.to_numpy())
    if dtype.kind == "f":  # nullable or sparse
        precision = dtype.subtype if hasattr(dtype, "subtype") else dtype.numpy_dtype
        return of_numbers(series.to_numpy(dtype=precision, na_value=np.nan))
    return distinct(series.tolist())


def _of_narwhals(series: Any) -> Distinct:
    dtype, library = series.dtype, narwhals()
    if series.implementation.is_pyarrow() and _is_arrow_dictionary((native := series.to_native()).type):
        return _of_narwhals(library.from_native(native.cast(native.type.value_type), series_only=True))
    # NumPy has no integers of 128 bits, and none that are missing.
    fits_numpy = dtype.is_integer() and dtype not in (library.Int128, library.UInt128) and not series.null_count()
    if dtype.is_float() or fits_numpy:
        array = series.to_numpy()
        if array.dtype.kind in "iuf":
            return of_numbers(array)
    return distinct(series.to_list())


def column_of(frame: Any, column: int, rows: slice) -> Distinct:
    """Some rows, at least one, of the column at a position in a frame that is `wrapped`."""
    with _as_usage_errors():
        if frame.implementation.is_pandas():
            return _of_pandas(frame.to_native().iloc[rows, column])
        return _of_narwhals(frame[:, column][rows])


def categories_of(frame: Any, column: int) -> list[str] | None:
    """Those of a column in their order, or none if they have no order. None if it is of another type."""
    library = narwhals()
    with _as_usage_errors():
        series = frame[:, column]
        if series.dtype not in (library.Categorical, library.Enum):
            return None
        if series.dtype == library.Enum:  # as which narwhals gives every ordered kind of pandas and polars
            return [*map(str, series.dtype.categories)]
        return []
