"""Shows progress in a terminal or a notebook."""

import importlib.util
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# A quicker phase shows no bar.
_DELAY_SECONDS = 0.3


@dataclass(frozen=True)
class Progress:
    """How far a phase of a job has come.

    Attributes:
        phase: A word such as "reading" or "building"; on a cluster, the stage's name.
        done: How many of `unit` are done. Headers can be wrong, so it may pass `total`.
        total: How many there are at most, or 0 if that is not known.
        unit: "points", or on a cluster "parts".
    """

    phase: str
    done: int
    total: int
    unit: str


class Display:
    """Passes progress on to the caller's function, or to a bar, or to nothing."""

    def __init__(self, choice: bool | Callable[[Progress], object] | None) -> None:
        if not (choice is None or isinstance(choice, bool) or callable(choice)):
            raise TypeError(f"progress={choice!r}: give True, False or a function.")
        self._choice = _is_watched() if choice is None else choice
        self._last: Progress | None = None
        self._bar: Any = None

    def show(self, now: Progress) -> None:
        """Show `now`, unless it has been shown."""
        last, self._last = self._last, now
        if callable(self._choice):
            if now != last:
                self._choice(now)
        elif self._choice:
            if last is None or last.phase != now.phase or last.done > now.done:
                self.close()
            self._draw(now)

    def _draw(self, now: Progress) -> None:
        if self._bar is None:
            self._bar = _bar_class()(
                desc=now.phase,
                total=now.total or None,
                unit=f" {now.unit}",
                unit_scale=now.unit == "points",
                delay=0 if now.unit == "parts" else _DELAY_SECONDS,
                miniters=0,
                leave=False,
            )
        self._bar.update(now.done - self._bar.n)

    def close(self) -> None:
        """Remove the bar. The next progress draws a new one."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    return _is_notebook() or sys.stderr is not None and sys.stderr.isatty()


def _bar_class() -> Any:
    # tqdm.auto would warn in a notebook that has no widgets, where text does as well.
    has_widgets = _is_notebook() and importlib.util.find_spec("ipywidgets")
    return importlib.import_module("tqdm.notebook" if has_widgets else "tqdm.std").tqdm
