"""Read point clouds into NumPy, and convert them to Potree, COPC, 3D Tiles and more.

>>> import pcconv
>>> ground = pcconv.open("scan.laz").read(where="classification = 2")
>>> summary = pcconv.convert("scan.laz", "scan.copc.laz")
"""

from ._cloud import Cloud, open
from ._columns import Columns
from ._commands import convert, export, info, verify
from ._errors import DamagedError, EmptyError, PointCloudWarning, UnsupportedError
from ._native import VERSION as __version__
from ._nodes import AugmentedList, Node
from ._options import (
    ConvertOptions,
    ExportOptions,
    OpenOptions,
    ReadOptions,
    RunOptions,
    Selection,
)
from ._progress import Progress
from ._results import AttributeInfo, Info, Operation, Plan, Summary, Verdict, Written

__all__ = [
    "AttributeInfo",
    "AugmentedList",
    "Cloud",
    "Columns",
    "ConvertOptions",
    "DamagedError",
    "EmptyError",
    "ExportOptions",
    "Info",
    "Node",
    "OpenOptions",
    "Operation",
    "Plan",
    "PointCloudWarning",
    "Progress",
    "ReadOptions",
    "RunOptions",
    "Selection",
    "Summary",
    "UnsupportedError",
    "Verdict",
    "Written",
    "__version__",
    "convert",
    "export",
    "info",
    "open",
    "verify",
]
