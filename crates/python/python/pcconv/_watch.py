"""Runs native calls in a thread, so that the caller's own stays Python's.

Only that thread gets Ctrl-C, and only there do warnings and progress reach the right
filter and the right notebook cell.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from types import FrameType
from typing import Any, Self, TypeVar

from . import _native
from ._errors import PointCloudWarning
from ._options import simplified
from ._progress import Display, Progress

T = TypeVar("T")

PAUSE_SECONDS = 0.05


class Watch:
    """One job's options, progress and warnings. Leaving its `with` block stops the job.

    Attributes:
        ignored: The codes and the messages of the warnings that are not given.
        warned: The messages of those that have been given.
    """

    def __init__(self, keywords: Mapping[str, Any], **as_they_are: object) -> None:
        is_quiet = keywords.get("quiet") and not callable(keywords.get("progress"))
        self.display = Display(False if is_quiet else keywords.get("progress"))
        self.ignored: set[str] = set()
        self.warned: set[str] = set()
        self.monitor = _native.Monitor()
        self.options = _native.Options(simplified(keywords) | as_they_are, self.monitor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.monitor.cancel()
        self.display.close()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Call `function`. If anything is raised meanwhile, stop it first."""
        future = _start(function, arguments)
        try:
            while not wait([future], PAUSE_SECONDS).done:
                self._report()
        except BaseException:
            self.monitor.cancel()
            # It leaves its files in order. A second Ctrl-C does not wait for that.
            while not wait([future], PAUSE_SECONDS).done:
                pass
            raise
        self._report()
        return future.result()

    def _report(self) -> None:
        news = self.monitor.news()
        for warning in news["warnings"]:
            if self.ignored.isdisjoint([warning["code"], warning["message"]]):
                # A warning would break the bar's line.
                self.display.close()
                self.warned.add(warning["message"])
                warn(**warning)
        if news["progress"] is not None:
            self.display.show(Progress(**news["progress"]))


def call(function: Callable[..., T], *arguments: object) -> T:
    """Call a function that has no options, and that Ctrl-C need not wait for."""
    future = _start(function, arguments)
    while not wait([future], PAUSE_SECONDS).done:
        pass
    return future.result()


def _start(function: Callable[..., T], arguments: tuple[object, ...]) -> Future[T]:
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="pcconv", daemon=True).start()
    return future


def warn(message: str, code: str) -> None:
    """Give a warning, in the name of the code that called this package."""
    warnings.warn(PointCloudWarning(message, code), stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """Count the frames up to the first outside this package, which a warning names."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        depth += 1
    return depth
