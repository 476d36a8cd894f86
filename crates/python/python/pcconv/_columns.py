"""Reads a stream of points into NumPy arrays.

NumPy is imported where it is used, so that the command starts without it.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._names import Choice, Element, Names

if TYPE_CHECKING:
    from numpy.typing import NDArray

Columns: TypeAlias = dict[str, "NDArray[Any]"]

# Points whose number is not known are read in blocks of so many, and then joined.
_BLOCK_POINTS = 1_000_000


class ColumnReader:
    """Takes the chosen columns from a native reader. Its calls release the GIL."""

    def __init__(self, reader: _native.Reader, chosen: Choice) -> None:
        self._reader = reader
        self._chosen = chosen
        self._dtypes = _dtypes(reader)

    @classmethod
    def choosing(cls, reader: _native.Reader, attributes: object) -> "ColumnReader":
        """Choose x, y and z and these `attributes` of all that `reader` has."""
        return cls(reader, Names(_dtypes(reader)).choose(attributes))

    def batch(self, size: int) -> Columns | None:
        """Read the next `size` points, or as many as are left, or else return None."""
        return self._take(size) if self._reader.has_more() else None

    def all(self) -> Columns:
        """Read all points that are left."""
        import numpy as np

        blocks = [self._take(self._reader.stated_points or 0)]
        while (block := self.batch(_BLOCK_POINTS)) is not None:
            blocks.append(block)
        if len(blocks) == 1:
            return blocks[0]
        # Column by column, so that only one column is ever held twice.
        return {
            name: np.concatenate([block.pop(name) for block in blocks])
            for name in self._chosen
        }

    def _take(self, most: int) -> Columns:
        import numpy as np

        elements = {origin.element for origin in self._chosen.values()}
        arrays = {e: np.empty(most, self._dtypes[e]) for e in elements}
        count = self._reader.fill(
            [arrays[e].view(np.uint8) if e in arrays else None for e in self._dtypes]
        )
        if count < most:
            for element in elements:
                arrays[element] = arrays[element][:count].copy()
        return {
            name: arrays[element] if flag is None else flag.of(arrays[element])
            for name, (element, flag) in self._chosen.items()
        }


def _dtypes(reader: _native.Reader) -> dict[Element, str]:
    return {Element(c["attribute"], c["element"]): c["dtype"] for c in reader.columns()}
