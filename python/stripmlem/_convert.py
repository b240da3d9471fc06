"""Python's values, as the library takes them."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _core

AnyPath = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def whole(name: str, value: float, least: int, most: int) -> int:
    if not (least <= value <= most and value == int(value)):
        raise ValueError(f"{name} is {value!r}; it must be a whole number from {least} to {most}")
    return int(value)


def optional(value: float | None) -> float | None:
    return None if value is None else float(value)


def thread_count(threads: int | None) -> int:
    return 0 if threads is None else whole("threads", threads, 1, 4096)


def pair(name: str, values: Sequence[float]) -> tuple[float, float]:
    if isinstance(values, str | bytes) or np.shape(values) != (2,):
        raise ValueError(f"{name} is {values!r}; it must be two numbers")
    return float(values[0]), float(values[1])


def strip_pair(strips: Sequence[int] | None) -> tuple[int, int] | None:
    if strips is None:
        return None
    pair("strips", strips)
    return whole("a strip", strips[0], 0, 10**9), whole("a strip", strips[1], 0, 10**9)


def switch(name: str, value: object) -> bool:
    """True or False for any spelling of them but a string, since "no" would be true."""
    if isinstance(value, str | bytes):
        raise ValueError(f"{name} is {value!r}; it must be True or False")
    return bool(value)


def file_name(path: AnyPath, role: str = "path") -> bytes:
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"{role} is a {type(path).__name__}; it must be the name of a file")
    name = os.fsencode(path)
    if b"\0" in name:
        raise ValueError(f"the file's name {name!r} holds a null byte")
    return name


def real_values(name: str, values: ArrayLike) -> NDArray[Any]:
    """`values` as an array of floats or integers, without a copy if they are one."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; drop or fill them first")
    array = np.asarray(values)
    if array.dtype.kind not in "fiuO":
        raise ValueError(f"{name} has the type {array.dtype}; it must hold real numbers")
    try:
        return array.astype(np.float64) if array.dtype.kind == "O" else array
    except TypeError as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from error


def real_array(name: str, values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """`values` themselves if they are contiguous and of that type, or else a converted copy."""
    array = real_values(name, values)
    with np.errstate(over="ignore"):  # The library names the value that is not finite.
        return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def image_array(name: str, values: ArrayLike | None) -> NDArray[np.float64] | None:
    if values is None:
        return None
    array = real_array(name, values, np.float64)
    if array.ndim != 2:
        raise ValueError(f"{name} has the shape {array.shape}; it must be an image")
    return array


def _column_names(table: Any) -> list[Any] | None:
    """Those of anything that gives its columns by name, in any of the usual ways."""
    if hasattr(table, "dtype") and isinstance(table.dtype, np.dtype):
        return None if table.dtype.names is None else list(table.dtype.names)
    for attribute in ("column_names", "columns", "keys", "fields"):
        if hasattr(table, attribute):
            names = getattr(table, attribute)
            return list(names() if callable(names) else names) or None
    return None


def event_array(events: Any) -> tuple[NDArray[np.float32], list[str]]:
    """Rows of z_u, z_d and dl in mm, and the warnings about their columns."""
    names = _column_names(events)
    notes: list[str] = []
    if names is None:
        array = real_array("events", events, np.float32)
    else:
        places, scales, notes = _core.table_columns([str(name) for name in names])
        columns = [real_values(f"the column {names[i]!r}", events[names[i]]) for i in places]
        if any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
            raise ValueError("the events' columns must each hold one number per event")
        array = np.empty((len(columns[0]), 3), np.float32)
        rows = 1 << 14  # So many stay in the cache while their three columns are filled.
        with np.errstate(over="ignore"):
            for first in range(0, len(array), rows):
                part = slice(first, first + rows)
                for place, column in enumerate(columns):
                    array[part, place] = column[part].astype(np.float64) * scales[place]
    if array.ndim != 2 or array.shape[1] != 3:
        raise ValueError(f"events has the shape {array.shape}; it must be (n, 3)")
    return array, notes
