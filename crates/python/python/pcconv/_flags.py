"""LAS's flags, which are stored as the bits of two attributes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Flag(NamedTuple):
    """Some bits of the column `holder`."""

    holder: str
    lowest_bit: int
    largest: int = 1

    def of(self, holder: "NDArray[Any]") -> "NDArray[Any]":
        """Take it out of its holder. A single bit is a bool, so that it can select rows."""
        numbers: NDArray[Any] = holder.astype("uint8") >> self.lowest_bit & self.largest
        return numbers.astype("bool" if self.largest == 1 else "uint8")


# As conditions spell them, and as laspy does.
FLAGS = {
    "synthetic": Flag("classification_flags", 0),
    "key_point": Flag("classification_flags", 1),
    "withheld": Flag("classification_flags", 2),
    "overlap": Flag("classification_flags", 3),
    "scanner_channel": Flag("scan_flags", 4, largest=3),
    "scan_direction": Flag("scan_flags", 6),
    "scan_direction_flag": Flag("scan_flags", 6),
    "edge_of_flight_line": Flag("scan_flags", 7),
}


def packed(columns: Mapping[str, "NDArray[Any]"]) -> dict[str, "NDArray[Any]"]:
    """Move each column that is named as a flag into its bits."""
    import numpy as np

    result = {name: column for name, column in columns.items() if name not in FLAGS}
    for name in filter(FLAGS.__contains__, columns):
        flag = FLAGS[name]
        numbers = _checked(name, columns[name], flag.largest)
        holder = result.get(flag.holder, np.zeros_like(numbers))
        if len(holder) != len(numbers):
            raise ValueError(
                f"the column '{name}' has {len(numbers)} numbers, but another has "
                f"{len(holder)}. Give one number for each point in every column."
            )
        others = 255 ^ flag.largest << flag.lowest_bit
        kept = _checked(flag.holder, holder, 255) & others
        result[flag.holder] = kept | numbers << flag.lowest_bit
    return result


def _checked(name: str, column: "NDArray[Any]", largest: int) -> "NDArray[Any]":
    import numpy as np

    if not np.isin(column, np.arange(largest + 1)).all():
        raise ValueError(
            f"the column '{name}' is named as a flag of LAS, but has other values than the "
            f"whole numbers from 0 to {largest}. Correct them, or rename the column."
        )
    return column.astype(np.uint8)
