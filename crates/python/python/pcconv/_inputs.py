"""Hands paths, NumPy columns and laspy objects to the native module."""

import copy
import io
import os
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from . import _flags, _native
from ._options import Path
from ._watch import warn

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


class Table(Protocol):
    """A pandas DataFrame, or anything else whose items are named columns."""

    def items(self) -> Iterable[tuple[Any, Any]]:
        """Give each name with its column."""


class LasData(Protocol):
    """What laspy.read returns."""

    header: Any

    @property
    def points(self) -> Any:
        """Its records."""


Input: TypeAlias = "Path | Table | LasData | NDArray[Any]"
Inputs: TypeAlias = "Input | Iterable[Input]"

_KINDS = "a path, a mapping of columns, a DataFrame, an array of shape (n, 3) or a laspy object"


def each(given: object) -> list[Any]:
    """Take one input as a list of one."""
    is_one = is_path(given) or _is_table(given) or _is_array(given) or _is_las(given)
    return [given] if is_one or not isinstance(given, Iterable) else list(given)


def is_path(given: object) -> bool:
    """Whether it is a path or an address."""
    return isinstance(given, str | os.PathLike)


def collect(given: object, options: _native.Options) -> _native.Inputs:
    """Make the native list of one input or several."""
    inputs = _native.Inputs(options)
    items = each(given)
    for index, item in enumerate(items):
        place = f"inputs[{index}]" if len(items) > 1 else None
        if is_path(item):
            inputs.add_path(item)
        elif _is_las(item):
            inputs.add_file(place or "the laspy object", _las_file(item))
        elif _is_array(item):
            inputs.add_columns(place or "the array", _numbers(_array_columns(item)))
        elif _is_table(item):
            inputs.add_columns(place or "the columns", _numbers(item))
        else:
            kind = type(item).__name__
            raise TypeError(
                f"{place or 'the input'} is of the type {kind}. Give {_KINDS}."
            )
    return inputs


def _is_table(given: object) -> bool:
    return hasattr(given, "items")


def _is_array(given: Any) -> bool:
    # An array of strings or objects is a list of paths.
    return hasattr(given, "__array_interface__") and given.dtype.kind not in "OU"


def _is_las(given: object) -> bool:
    laspy = sys.modules.get("laspy")
    return laspy is not None and isinstance(
        given, laspy.LasData | laspy.ScaleAwarePointRecord
    )


def _with_header(points: Any) -> Any:
    """Records without a header are what laspy's chunk_iterator gives."""
    laspy = sys.modules["laspy"]
    header = laspy.LasHeader(point_format=points.point_format)
    header.scales = points.scales
    header.offsets = points.offsets
    return laspy.LasData(header, points)


def _las_file(las: Any) -> "NDArray[Any]":
    """Write a LAS file into memory, which keeps the records, the VLRs and the CRS."""
    import numpy as np

    if not isinstance(las, sys.modules["laspy"].LasData):
        las = _with_header(las)
    # laspy reads LAS 1.0 and COPC, but writes neither.
    header = copy.deepcopy(las.header)
    if header.version.minor == 0:
        header.version = header.version._replace(minor=1)
    for records in (header.vlrs, header.evlrs or []):
        records[:] = [record for record in records if record.user_id != "copc"]
    file = io.BytesIO()
    type(las)(header, las.points).write(file, do_compress=False)
    return np.frombuffer(file.getbuffer(), np.uint8)


def _array_columns(array: "NDArray[Any]") -> Mapping[str, "ArrayLike"]:
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim != 2 or array.shape[1] != 3:
        raise ValueError(
            f"the array has the shape {array.shape}, and not (n, 3). "
            "Give more columns by name, as a mapping."
        )
    return dict(zip("xyz", array.T, strict=True))


def _numbers(table: Table) -> dict[str, "NDArray[Any]"]:
    """Make each column a flat array of a type that the native module has."""
    columns = {}
    for name, column in table.items():
        if str(name) in columns:
            raise ValueError(f"two columns have the name '{name}'. Rename one.")
        columns[str(name)] = _column(str(name), column)
    if all(axis in columns and columns[axis].dtype == "int32" for axis in "XYZ"):
        warn(
            "X, Y and Z were taken as coordinates, but they look like the unscaled integers "
            "of LAS. If they are, give the laspy object, or its x, y and z.",
            "layout_guessed",
        )
    return _flags.packed(columns)


def _column(name: str, column: Any) -> "NDArray[Any]":
    import numpy as np

    if isinstance(column, np.ma.MaskedArray) and np.ma.is_masked(column):
        column = np.ma.filled(column.astype(np.float64), np.nan)
    array = np.asarray(column)
    if array.ndim != 1:
        raise ValueError(
            f"the column '{name}' has the shape {array.shape}. Give one number for each "
            "point, with colours as the columns red, green and blue."
        )
    if array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        raise TypeError(
            f"the column '{name}' holds {array.dtype}. Give it as whole numbers or floats "
            "of up to 64 bits, or leave it out."
        )
    stand_ins = {"bool": "uint8", "float16": "float32"}
    dtype = stand_ins.get(array.dtype.name, array.dtype.name)
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
